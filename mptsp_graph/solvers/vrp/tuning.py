"""Every setting of the search, with its reason. None of them changes which plans are feasible."""

from typing import NamedTuple


class Shares(NamedTuple):
    """Each phase's share of the time that is left when it begins. Most phases end early."""

    # With `vehicles="auto"`, saving a vehicle matters more than shortening the routes.
    fewest_vehicles: float = 0.5
    # The plan on average times is the search's start, and the baseline for its gain.
    averages: float = 0.1
    # A few draws of service times settle the routes' broad shape, and all draws then the detail.
    few_draws: float = 0.45
    # Annealing a fleet undoes most of its initial solution, and a single tour starts from a TSP.
    first_routes: float = 0.1
    # If no feasible solution is found, the remaining time goes to finding the cause and a remedy.
    first_feasible: float = 0.5
    # Annealing may end with a tiny violation, which a short repair removes.
    before_repair: float = 0.9
    # Tight windows allow so few orders that a brief search and a quick proof solve the problem.
    first_try: float = 0.2
    # The time left after the main search goes to updating the plan on average times.
    main: float = 0.96
    # A large problem's long legs are estimated, so the search repeats once those in use are read.
    on_estimates: float = 0.85
    # The unbalanced plan shows what balance costs, so it gets about as long as the balanced one.
    before_balance: float = 0.45
    # A small problem is likely to be proved, and a larger one may be. A bound needs only a moment.
    before_likely_proof: float = 0.5
    before_proof: float = 0.92
    before_bound: float = 0.98


class Scales(NamedTuple):
    """Sizes, and costs. A cost is in typical legs: the median time from a stop to a near one."""

    # In good routes, a stop's successor is nearly always among this many nearest stops.
    neighbours: int = 24
    # Between routes that tie, an arrival this near to a closing time counts as a risk.
    margin: float = 6.0
    # The proxy matrix's error in the cost of a move, in units of `ProxyMatrix.detour`. It is large
    # with time-dependent travel or costs in money, and small with several scenarios.
    large_proxy_error: float = 0.3
    small_proxy_error: float = 0.02
    # The saving needed to change a stop's vehicle, or its predecessor, from an earlier plan.
    vehicle_change: float = 2.0
    leg_change: float = 0.5
    # The number of draws of service times. Fewer let the search overfit, and more are slow.
    draws_times_stops: int = 2**17
    min_draws: int = 128
    max_draws: int = 2048
    few_draws: int = 96
    # With more stops, PyVRP's first iteration takes seconds, and the annealing soon does better.
    pyvrp_stops: int = 400
    # If the table of times would be larger, only the legs to near stops are stored.
    table_bytes: int = 600_000_000
    near_legs: int = 48
    # The other legs' estimates are lengthened by this factor, as they vary less than true times.
    far_leg: float = 1.05


class Annealing(NamedTuple):
    """Penalty management. Passing through infeasible solutions connects distant feasible ones."""

    initial_penalty: tuple[float, float] = (0.5, 4)
    # After each level of temperature, the penalty rises if less than the target share of the moves
    # began from a feasible solution, and otherwise falls.
    moves_per_level: int = 2500
    target_feasible: float = 0.3
    penalty_increase: float = 2.0
    penalty_decrease: float = 0.75
    # Where waits absorb detours the objective is flat, so the tie-break must steer the search.
    tie_weight: tuple[float, float] = (0.005, 0.1)
    # About a twentieth of a second on one scenario, so that a time limit or Ctrl-C is noticed.
    moves_per_call: int = 200_000


class Ruin(NamedTuple):
    """Ruin and recreate. The first four are close to Christiaens and Vanden Berghe's values."""

    max_string_length: float = 10.0
    mean_removed: int = 10
    # The chance that the preserved middle of a split string grows by one more visit.
    split_growth: float = 0.9
    blink_rate: float = 0.01
    # Removing strings cannot move a whole route to another kind of vehicle, or open a route or a
    # cluster of optional stops that pays off only after several insertions. These three can.
    vehicle_exchange_rate: float = 0.05
    new_route_rate: float = 0.02
    max_prize_bonus: float = 3.0
    # A stop is tried beside this many neighbours. More are slower, and no better.
    neighbours: int = 12
    # The chance of trying every position, for a stop with no good one beside its neighbours.
    full_scan_rate: float = 0.05
    # One ruin and recreate takes about as long as this many small moves.
    effort: int = 40


class Reheating(NamedTuple):
    """One vehicle's short annealing runs. A pair is a range from which each run draws."""

    stops: tuple[float, float] = (10, 70)
    first_temperature: tuple[float, float] = (0.15, 1.2)  # In units of `ProxyMatrix.detour`.
    cooling_ratio: float = 30  # The first temperature divided by the last.
    moves_per_stop: int = 1200
    # The whole route is reheated once each stop has been reheated this often without a gain.
    reheats_before_restart: int = 16
    # With n stops, the search ends after reheating `patience * n**2.5` stops without a gain.
    patience: float = 0.8


class Cooling(NamedTuple):
    """A fleet's long annealing runs, in which most of the effort goes to ruin and recreate."""

    first_temperature: float = 2.0  # In typical legs.
    last_temperature: float = 0.04
    # An earlier plan, or one found on few draws of service, starts cooler, to preserve its shape.
    warm_temperature: float = 0.3
    ruin_share: float = 0.85
    # The length of a run grows with the square of the number of stops, up to a cap for each stop.
    ruins_per_pair_of_stops: int = 100
    max_ruins_per_stop: int = 20_000
    max_idle_coolings: int = 2
    # From this size, two threads do better with half the routes each than with independent runs.
    min_routes_to_split: int = 8
    min_stops_to_split: int = 150


class Repair(NamedTuple):
    """Short runs at a low temperature, from the stops of a fleet's infeasible routes."""

    # The penalty is at least this, and makes even a tiny violation cost this many typical legs.
    min_penalty: float = 30
    min_cost_in_legs: float = 30
    ruins_per_stop: int = 5
    # A run that leaves more than this share of the violation is idle. A cooling then takes over.
    progress: float = 0.8
    max_idle_runs: int = 2


class BalanceTuning(NamedTuple):
    """Balancing: a route longer than `fair` times the mean pays for the square of its excess."""

    fair: float = 0.93
    # These weights are tried in turn, so that balance costs no more than it must.
    prices: tuple[float, ...] = (6, 40)
    max_spread: float = 1.15
    # Late windows can keep a long route long. Then each route pays for its distance from this share
    # of the longest, and the cost of time itself keeps the routes a little shorter than that.
    level: float = 0.96
    level_prices: tuple[float, ...] = (6, 25)
    # The share of the remaining time that each attempt may take.
    shortening: float = 0.25
    levelling: float = 0.55


SHARES = Shares()
SCALES = Scales()
ANNEALING = Annealing()
RUIN = Ruin()
REHEATING = Reheating()
COOLING = Cooling()
REPAIR = Repair()
BALANCE = BalanceTuning()
