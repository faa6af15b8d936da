"""The arrays that the compiled search reads and updates.

Compiled code cannot allocate, so everything is allocated once, by `Annealer`. A move edits the
*candidate* routes, and they replace the *current* routes if the move is accepted.

`kernel/routing_data.py` defines visits and places, and `segment_cache.py` the segment cache.
"""

from typing import Any, NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.progress import Progress
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable

# Values of `NODE.vehicle` for a visit that is in no route.
UNSERVED = -1
REMOVED = -2  # Taken out by the ruin step, and waiting to be reinserted.
OUT_OF_SCOPE = -3  # In the part of the problem that another thread is searching.

# One record for each vehicle's route. The segment cache fills in the last three fields.
ROUTE_SUMMARY = np.dtype(
    [
        ("size", "i8"),  # The number of visits between the start and the end.
        ("departure", "f8"),
        ("break_from", "f8"),  # The break follows the first visit that usually ends after this.
        ("break_after", "i8"),  # The visit that it did follow, or `NO_BREAK`.
        ("proxy_cost", "f8"),
        ("proxy_travel_time", "f8"),
        ("best_departure", "f8"),  # The earliest departure that minimises waits and time warp.
    ]
)

# One record for each visit: where it is in its route, and the segment cache's sums up to it.
# Indices are unsigned, which spares Numba's check for a negative index.
NODE = np.dtype(
    [
        ("vehicle", "i4"),
        ("simulated_from", "i4"),  # Its predecessor when its row of `Progress` was simulated.
        ("position", "u4"),
        ("previous", "u4"),
        ("next", "u4"),
        ("row", "u4"),  # Its place's row in the proxy matrix.
        ("leg", "f8"),  # The proxy time to the next visit.
        ("forward_time", "f8"),  # The sum of the legs from the route's start.
        ("reverse_time", "f8"),  # That sum if each leg were driven in reverse.
        ("visit_costs", "f8"),  # The cost of service so far, less the prizes collected.
        ("load", "f8"),  # The demand so far, of the first kind of load.
        ("before", "f8", 4),  # The `DurationSegment` from the route's start through this visit.
        ("after", "f8", 4),  # The `DurationSegment` from this visit to the route's end.
    ]
)

# For the leg that leaves a visit, and one kind of load. A trip runs from depot to depot.
TRIP_LOAD = np.dtype(
    [
        ("peak_before", "f8"),  # The highest load of the trip, up to and including this leg.
        ("peak_after", "f8"),  # The highest load from this leg on.
        ("picked_up", "f8"),  # What the trip has picked up before this leg.
    ]
)

# For one visit and one route limit: what the legs up to it use, as driven and in reverse.
USAGE = np.dtype([("forward", "f8"), ("reverse", "f8")])


class Routes(NamedTuple):
    """A route for each vehicle, with its `ROUTE_SUMMARY` in `summaries`.

    Vehicle `v` makes `visits[v, : summaries[v].size + 2]`, including its start and its end.
    """

    visits: Ints
    summaries: Any


class ProxyMatrix(NamedTuple):
    """A static travel-time matrix that stands in for the time-dependent, stochastic times.

    Attributes
    ----------
    times
        Places × (2 × places), read by `time_to` and `time_from`. Cache misses dominate a large
        search, so it is float32, has each leg beside its reverse, and gives near places near rows.
    rows
        Each visit's row in `times`.
    successors, predecessors
        Visits × neighbours: the stops most likely to follow and to precede, given the time windows.
    adjacent
        Visits × neighbours: the nearest stops by travel time alone, starting with the stop itself.
    insertion_orders
        Orders × visits: sort keys for reinserting removed visits.
    detour
        A typical difference between two short legs from one stop.
    error
        The scale of the matrix's error in the cost of a move.
    """

    times: Floats
    rows: Ints
    successors: Ints
    predecessors: Ints
    adjacent: Ints
    insertion_orders: Floats
    detour: float
    error: float


class Model(NamedTuple):
    """The problem at three levels of detail: all scenarios, their mean, and a static matrix.

    With only one scenario, `table` is empty and `typical` is exact.
    """

    table: TravelTimeTable
    typical: TravelTimeTable
    data: RoutingData
    proxy: ProxyMatrix


class Workspace(NamedTuple):
    """The current routes, and the buffers in which a move is built.

    Attributes
    ----------
    nodes, trip_loads, usage
        The segment cache: a `NODE` for each visit, a `TRIP_LOAD` by visit and kind of load, and a
        `USAGE` by visit and route limit.
    vehicles
        The vehicles that the search may use, sorted by kind.
    changed, num_changed
        The first `num_changed[0]` of `changed` are the vehicles whose routes the move changes.
        Only their candidate routes are valid.
    removed
        The visits that the ruin step took out.
    insertion_points, insertion_bounds
        The visits after which a removed one may be inserted, and a lower bound on the cost of each.
    rng
        The state of the random number generator, in one element.
    """

    current: Routes
    candidate: Routes
    nodes: Any
    trip_loads: Any
    usage: Any
    vehicles: Ints
    changed: Ints
    num_changed: Ints
    removed: Ints
    insertion_points: Ints
    insertion_bounds: Floats
    rng: Ints


class SolutionRank(NamedTuple):
    """The key by which solutions are compared, lexicographically. Lower is better.

    `expected_cost` is 0 unless the objective is a chance, whose many ties it breaks.
    """

    violation: float
    objective: float
    expected_cost: float
    tie_break: float

    def improves_on(self, other: "SolutionRank") -> bool:
        """Whether this is better by more than the final tie-break."""
        return self._replace(tie_break=0) < other._replace(tie_break=0)


class State(NamedTuple):
    """The complete state of one thread's search.

    Attributes
    ----------
    in_scenarios, on_typical
        The current routes, simulated on `Model.table` and on `Model.typical`.
    pieces
        The small move under consideration: 2 routes × `PIECES_PER_ROUTE` records of `PIECE`.
    best, best_rank
        The best routes so far, and the values of their `SolutionRank`.
    """

    work: Workspace
    in_scenarios: Progress
    on_typical: Progress
    pieces: Any
    best: Routes
    best_rank: Floats


class CoolingSchedule(NamedTuple):
    """The parameters of one call of `anneal`, over which the temperature falls geometrically.

    Attributes
    ----------
    penalty
        The initial cost of a unit of violation of the hard constraints.
    tie_weight
        The cost of a unit of a route's `tie_break`.
    ruin_share
        The share of the effort that goes to ruin and recreate.
    padding
        The share by which the segment cache lengthens times, to allow for slow days.
    """

    first_temperature: float
    last_temperature: float
    penalty: float = 1.0
    tie_weight: float = 0.0
    ruin_share: float = 0.0
    padding: float = 0.0


@compiled_inline
def time_to(times: Floats, row: int, other: int) -> float:
    """The proxy time from the place of `row` to that of `other`."""
    return np.float64(times[row, 2 * other])


@compiled_inline
def time_from(times: Floats, row: int, other: int) -> float:
    """The proxy time to the place of `row` from that of `other`."""
    return np.float64(times[row, 2 * other + 1])


@compiled_inline
def copy_summary(source: Any, target: Any) -> None:
    """Copy a `ROUTE_SUMMARY`. Assigning the whole record is slower in Numba."""
    target.size = source.size
    target.departure = source.departure
    target.break_from = source.break_from
    target.break_after = source.break_after
    target.proxy_cost = source.proxy_cost
    target.proxy_travel_time = source.proxy_travel_time
    target.best_departure = source.best_departure


@compiled_inline
def copy_route(source: Routes, target: Routes, vehicle: int) -> None:
    """Copy one vehicle's visits and summary."""
    copy_summary(source.summaries[vehicle], target.summaries[vehicle])
    old, new = source.visits[vehicle], target.visits[vehicle]
    for position in range(np.uint64(source.summaries[vehicle].size + 2)):
        new[position] = old[position]


@compiled_inline
def is_changed(work: Workspace, vehicle: int) -> bool:
    """Whether the move being built has a candidate route for this vehicle."""
    found = False
    for k in range(work.num_changed[0]):
        found |= work.changed[k] == vehicle
    return found


@compiled_inline
def start_change(work: Workspace, vehicle: int) -> None:
    """Copy a vehicle's current route to the candidate, unless the move already changes it."""
    if not is_changed(work, vehicle):
        work.changed[work.num_changed[0]] = vehicle
        work.num_changed[0] += 1
        copy_route(work.current, work.candidate, vehicle)
