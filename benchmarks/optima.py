"""Published optima: SIPLIB (Gobbato, Perboli and Maggioni) and TSPLIB95 (Reinelt)."""

# The stochastic optimum (RP), and the expected time of the mean-value tour (EEV).
SIPLIB = {
    "MPTSPs_D0_50": (23544.19, 24537.31),
    "MPTSPs_D3_50": (11898.72, 12173.42),
    "MPTSPs_D1_100": (22094.01, 22855.65),
}
TSPLIB_UP_TO_100 = {
    "burma14.tsp": 3323,
    "gr17.tsp": 2085,
    "br17.atsp": 39,
    "ulysses22.tsp": 7013,
    "bays29.tsp": 2020,
    "bayg29.tsp": 1610,
    "ftv33.atsp": 1286,
    "p43.atsp": 5620,
    "att48.tsp": 10628,
    "ry48p.atsp": 14422,
    "manhattan50.atsp": 11554,
    "berlin52.tsp": 7542,
    "ft53.atsp": 6905,
    "ftv70.atsp": 1950,
    "kroA100.tsp": 21282,
    "kro124p.atsp": 36230,
    "manhattan100.atsp": 14035,
}
TSPLIB_LARGER = {
    "ftv170.atsp": 2755,
    "manhattan200.atsp": 22613,  # best known
    "a280.tsp": 2579,
    "rbg323.atsp": 1326,
    "pcb442.tsp": 50778,
    "dsj1000.tsp": 18660188,
    "pr1002.tsp": 259045,
}
