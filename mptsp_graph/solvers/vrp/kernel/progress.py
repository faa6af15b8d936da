"""The state of partly simulated routes, which `stepping.step` extends by one visit at a time.

`routing_data.py` defines visits. `TOTALS` and `LOAD` are NumPy record types, and times are in the
instance's unit.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable, aligned_zeros

# Values of `TOTALS.break_after` that do not name a visit.
BREAK_PENDING, NO_BREAK = -1, -2

TOTALS = np.dtype(
    [
        # Sums along the route, as expectations over the scenarios. Each also appears in
        # `clear_totals`, `copy_running_totals` and the search's `_reuse_segment`.
        ("travel_time", "f8"),
        ("service_time", "f8"),
        ("lateness", "f8"),
        ("risk", "f8"),  # How narrowly the arrivals precede the windows' closing times.
        ("partial_violation", "f8"),  # Violated loads, limits, skills, break and missing legs.
        ("distance", "f8"),
        ("prize", "f8"),  # The total prize of the optional stops served.
        ("change_cost", "f8"),  # The cost of the differences from an earlier plan.
        # The range of `Progress.clock` over the scenarios.
        ("earliest_time", "f8"),
        ("latest_time", "f8"),
        ("break_after", "i8"),  # The visit that the break followed.
        # The evaluation of a finished route, by `evaluate_route`.
        ("violation", "f8"),  # The total over all hard constraints, or 0 if the route is feasible.
        ("objective", "f8"),
        ("expected_cost", "f8"),  # Breaks ties where the objective is a chance.
        ("tie_break", "f8"),  # Travel time and risk, which break the remaining ties.
        ("energy", "f8"),  # A smooth stand-in for the objective, which the annealing minimises.
    ],
    align=True,
)
# For one kind of load, on the trip since the last depot: the most on board, and the pickups so far.
LOAD = np.dtype([("peak", "f8"), ("picked_up", "f8")], align=True)


class Progress(NamedTuple):
    """The states of partial routes. Each row is a route from its start up to some visit.

    Attributes
    ----------
    clock
        Rows × scenarios: the time at which the vehicle leaves that visit.
    misses
        Rows × scenarios: the number of time windows missed so far.
    totals, loads
        A `TOTALS` for each row, and a `LOAD` for each row and kind of load.
    """

    clock: Floats
    misses: Floats
    totals: Any
    loads: Any

    @classmethod
    def of(cls, rows: int, table: TravelTimeTable, data: RoutingData) -> Self:
        """Allocate `rows` rows, for the scenarios and the precision of `table`."""
        shape, dtype = (rows, table.weights.size), table.times.dtype
        return cls(
            clock=aligned_zeros(shape, dtype),
            misses=aligned_zeros(shape, dtype),
            totals=np.zeros(rows, TOTALS),
            loads=np.zeros((rows, data.capacities.shape[1]), LOAD),
        )


@compiled_inline
def clear_totals(progress: Progress, row: int) -> None:
    """Reset a row's totals and loads to those of an unused vehicle."""
    route = progress.totals[row]
    route.travel_time = route.service_time = route.lateness = route.risk = 0.0
    route.partial_violation = route.distance = route.prize = route.change_cost = 0.0
    route.earliest_time = route.latest_time = 0.0
    route.break_after = NO_BREAK
    route.violation = route.objective = route.expected_cost = route.tie_break = route.energy = 0.0
    for kind in range(progress.loads.shape[1]):
        trip = progress.loads[row, kind]
        trip.peak = trip.picked_up = 0.0


@compiled_inline
def copy_running_totals(source: Any, target: Any) -> None:
    """Copy a `TOTALS` without its evaluation. Assigning the whole record is slower in Numba."""
    target.travel_time = source.travel_time
    target.service_time = source.service_time
    target.lateness = source.lateness
    target.risk = source.risk
    target.partial_violation = source.partial_violation
    target.distance = source.distance
    target.prize = source.prize
    target.change_cost = source.change_cost
    target.earliest_time = source.earliest_time
    target.latest_time = source.latest_time
    target.break_after = source.break_after
