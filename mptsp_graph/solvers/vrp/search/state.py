"""What the search works on: its routes, and all that it keeps about them between calls."""

from typing import Any, NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import Progress
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable

# In place of a vehicle: the visit is left out, waits to be put back, or belongs to the other core.
LEFT_OUT, LOOSE, ELSEWHERE = -1, -2, -3

# `size` counts the visits between the start and the end. The last three are from the outline.
HEAD = np.dtype(
    [("size", "i8")]
    + [(name, "f8") for name in ("departure", "break_from", "rested", "base", "road", "best_start")]
)
# A visit's place in its route. `driven_from` is the visit before it when its row was driven, `leg`
# the guide's time to the next, and `ahead` and `back` the guide's sums from the start, each way.
# `row` is its place's in the guide. An unsigned number spares the check for a negative index.
SPOT = np.dtype(
    [("vehicle", "i4"), ("driven_from", "i4")]
    + [(name, "u4") for name in ("position", "previous", "next", "row")]
    + [(name, "f8") for name in ("leg", "ahead", "back", "paid", "load")]
    + [("before", "f8", 4), ("after", "f8", 4)]
)


class Routes(NamedTuple):
    """Vehicle `v` makes `visits[v, : heads[v].size + 2]`, from its start to its end."""

    visits: Ints
    heads: Any


class NeighbourGuide(NamedTuple):
    """One matrix of usual times between places, and each visit's neighbours on it.

    Waiting for memory would take most of a large day's search. So `times` is float32, has each leg
    beside its reverse, and gives near places near `rows`, which are by visit.
    `successors` and `predecessors` mind the windows, and `around` does not. Each row of `orders`
    ranks the visits for putting back. `detour` is a typical difference between two near legs, and
    `doubt` how far the guide may misjudge a move.
    """

    times: Floats
    rows: Ints
    successors: Ints
    predecessors: Ints
    around: Ints
    orders: Floats
    detour: float
    doubt: float


class Model(NamedTuple):
    """A day for the compiled search. With one scenario, `table` is empty and `typical` is exact."""

    table: TravelTimeTable
    typical: TravelTimeTable
    rules: RoutingData
    guide: NeighbourGuide


class Work(NamedTuple):
    """The current routes, and room for a move.

    A move writes the vehicles in `touched` (counted by its first entry) into `candidate`. `vehicles`
    are those in play. `aboard` is the outline's, by visit and kind of load.
    """

    current: Routes
    candidate: Routes
    spots: Any
    aboard: Floats
    vehicles: Ints
    touched: Ints
    loose: Ints
    offers: Ints
    bounds: Floats
    rng_state: Ints


class State(NamedTuple):
    """One core's search. `rank` is that of `best`: `BREACH`, `VALUE`, `USUAL` and `TIE` in turn."""

    work: Work
    full: Progress
    rough: Progress
    pieces: Ints
    best: Routes
    rank: Floats


class CoolingSchedule(NamedTuple):
    """How a stretch of the search goes, as its temperature falls from `first` to `last`.

    It weighs a unit of violation by `price` at first, and of `TIE` by `tie`. `ruins` is the
    share of its work that goes to ruin and recreate, which pads the guide's times by `padding`.
    """

    first: float
    last: float
    price: float = 1.0
    tie: float = 0.0
    ruins: float = 0.0
    padding: float = 0.0


@compiled_inline
def to(times: Floats, row: int, other: int) -> float:
    """The guide's time from one place to another."""
    return np.float64(times[row, 2 * other])


@compiled_inline
def back_from(times: Floats, row: int, other: int) -> float:
    """The guide's time of the reverse leg."""
    return np.float64(times[row, 2 * other + 1])


@compiled_inline
def copy_route(source: Routes, target: Routes, vehicle: int) -> None:
    """Copy one vehicle's visits and settings."""
    target.heads[vehicle] = source.heads[vehicle]
    old, new = source.visits[vehicle], target.visits[vehicle]
    for position in range(np.uint64(source.heads[vehicle].size + 2)):
        new[position] = old[position]


@compiled_inline
def is_touched(work: Work, vehicle: int) -> bool:
    """Whether the move in hand has a draft of this vehicle's route."""
    found = False
    for k in range(work.touched[0]):
        found |= work.touched[k + 1] == vehicle
    return found


@compiled_inline
def touch(work: Work, vehicle: int) -> None:
    """Begin a draft of a vehicle's route, unless there is one."""
    if not is_touched(work, vehicle):
        work.touched[0] += 1
        work.touched[work.touched[0]] = vehicle
        copy_route(work.current, work.candidate, vehicle)


@compiled_inline
def draw_uniform(rng_state: Ints) -> float:
    """A number from 0 up to 1, by Knuth's congruential generator, as Numba's own is slow."""
    rng_state[0] = rng_state[0] * 6364136223846793005 + 1442695040888963407
    return float(((rng_state[0] >> 24) & (2**40 - 1)) * 2.0**-40)


@compiled_inline
def draw_index(rng_state: Ints, count: int) -> int:
    """A whole number from 0 up to `count`."""
    return int(draw_uniform(rng_state) * count)
