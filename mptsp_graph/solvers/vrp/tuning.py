"""Every setting of the search, with its reason. None changes which plans are lawful."""

from typing import NamedTuple


class Shares(NamedTuple):
    """Each step's share of the time that is left when it begins. Most end early by themselves."""

    # With `--vehicles auto`, a vehicle saved matters more than any shortening of the routes.
    fewest_vehicles: float = 0.5
    # The plan on average times is the search's start, and what its gain is measured against.
    averages: float = 0.1
    # Few draws of service settle the routes' broad shape, and all of them the detail.
    few_draws: float = 0.45
    # A fleet's cooling forgets most of its start, and one vehicle's start is a quick TSP.
    first_routes: float = 0.1
    # If no lawful routes turn up, the rest goes to finding out why, and what would do.
    lawful: float = 0.5
    # A fleet's cooling may end a second short of lawful, which a moment's mending removes.
    before_mending: float = 0.9
    # Tight windows leave so few orders that a brief search and a quick proof settle the day.
    first_try: float = 0.2
    # What is left brings the plan on averages up to date.
    main: float = 0.96
    # A large day's far legs are estimates, so its search is repeated with those that it drives.
    on_estimates: float = 0.85
    # The uneven plan says what even days cost, so it deserves about as long as they do.
    before_balance: float = 0.45
    # A small day is likely to be proved, and a larger one may be. A bound needs only a moment.
    before_likely_proof: float = 0.5
    before_proof: float = 0.92
    before_bound: float = 0.98


class Scales(NamedTuple):
    """Sizes, and prices in typical legs, which are the times from a stop to a near one."""

    # Good routes rarely go further than this many neighbours.
    neighbours: int = 24
    # Among routes that tie, an arrival this near to a closing time counts as a risk.
    margin: float = 6.0
    # In detours: how far the guide misjudges a move under a clock or money, and in scenarios.
    doubts: tuple[float, float] = (0.3, 0.02)
    # A change to an earlier plan must save this much: a stop's new vehicle, or new stop before it.
    new_vehicle: float = 2.0
    new_leg: float = 0.5
    # Fewer draws of service let the search fit their luck, and more cost it too many moves.
    draws_times_stops: int = 2**17
    draws: tuple[int, int] = (128, 2048)
    few_draws: int = 96
    # On more stops, PyVRP's first step takes seconds, and the cooling soon does better.
    pyvrp_stops: int = 400
    # Beyond this, only the near legs' times are held. A far leg is taken to be a little slow, as
    # its estimate varies less than it does.
    table_bytes: int = 600_000_000
    near_legs: int = 48
    far_leg: float = 1.05


class Annealing(NamedTuple):
    """How a broken rule is priced. A walk that breaks some finds lawful routes that lie apart."""

    first_price: tuple[float, float] = (0.5, 4)
    moves_a_level: int = 2500
    lawful_share: float = 0.3
    dearer: float = 2.0
    cheaper: float = 0.75
    # Where waits absorb detours the objective is flat, and what breaks its ties must steer.
    tie: tuple[float, float] = (0.005, 0.1)
    # About a twentieth of a second on one scenario, so that a time limit or Ctrl-C is noticed.
    moves_at_once: int = 200_000


class Ruin(NamedTuple):
    """The large move. The first four are near the values of Christiaens and Vanden Berghe."""

    longest_string: float = 10.0
    mean_removed: int = 10
    longer_middle: float = 0.9
    blinks: float = 0.01
    # No string moves a whole route to another kind of vehicle, or begins one that pays only later.
    vehicle_exchanges: float = 0.05
    new_routes: float = 0.02
    most_hope: float = 3.0
    # A stop is offered the places beside this many neighbours. More are slower, and no better.
    neighbours: int = 12
    # How often a stop with no good place among its neighbours is offered every place.
    far_looks: float = 0.05
    # It takes about as long as this many small moves.
    work: int = 40


class Melting(NamedTuple):
    """One vehicle's short coolings. Each draws from these ranges, since no one value suits all days."""

    stops: tuple[float, float] = (10, 70)
    first_temperature: tuple[float, float] = (0.15, 1.2)  # In the guide's `detour`.
    cooled_by: float = 30
    moves_a_stop: int = 1200
    # All is melted once each stop has been melted this often in vain.
    idle_melts: int = 16
    # The search ends after this many stops, times their number to the power 2.5, brought nothing.
    patience: float = 0.8


class Cooling(NamedTuple):
    """A fleet's long coolings, in which most of the work goes to the large move."""

    first_temperature: float = 2.0  # In typical legs.
    last_temperature: float = 0.04
    # An earlier plan, or one found on few draws of service, is only warmed, to keep its shape.
    warm_temperature: float = 0.3
    ruins: float = 0.85
    # Large moves in one cooling: the first times the square of the stops, up to the second a stop.
    length: tuple[int, int] = (100, 20_000)
    idle_coolings: int = 2
    # With this many routes and stops, the cores do better on half the routes each than as rivals.
    halved_from: tuple[int, int] = (8, 150)


class Mending(NamedTuple):
    """Short, cold walks from the stops of a fleet's unlawful routes."""

    # A second of breach is worth a detour of this many, and the least breach one of some legs.
    price: float = 30
    legs: float = 30
    ruins_a_stop: int = 5
    # A walk that leaves more than this share of the breach is idle. A cooling then takes over.
    progress: float = 0.8
    idle_walks: int = 2


class BalanceTuning(NamedTuple):
    """A day longer than `fair` times the mean pays for the square of its excess."""

    fair: float = 0.93
    # Each price is tried in turn, so that evenness costs no more than it must.
    prices: tuple[float, ...] = (6, 40)
    even_enough: float = 1.15
    # Late windows keep a long day long. Then every day pays for its distance from this share of
    # the longest, and the cost of time itself holds the days a little below that.
    level: float = 0.96
    level_prices: tuple[float, ...] = (6, 25)
    # The share of the time left that each try may take.
    shortening: float = 0.25
    levelling: float = 0.55


SHARES, SCALES, ANNEALING, RUIN = Shares(), Scales(), Annealing(), Ruin()
MELTING, COOLING, MENDING, BALANCE = Melting(), Cooling(), Mending(), BalanceTuning()
