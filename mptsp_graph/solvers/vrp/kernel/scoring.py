"""Evaluate many given routes from Python, with the search's compiled simulation.

The *energy* is a smoothed objective. `routing_data.py` defines visits, and `progress.py` the rows
in which routes are simulated.
"""

from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_no_alloc
from mptsp_graph.solvers.vrp.kernel.lanes import broadcast, lane_count, store
from mptsp_graph.solvers.vrp.kernel.progress import Progress
from mptsp_graph.solvers.vrp.kernel.route_cost import evaluate_route
from mptsp_graph.solvers.vrp.kernel.route_limits import excess_usage
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import ENERGY, VIOLATION, start_route, step
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable


def score_routes(
    table: TravelTimeTable,
    data: RoutingData,
    visits: Ints,
    departures: Floats | float,
    vehicle: int = 0,
) -> Floats:
    """Return the `VIOLATION` and `ENERGY` of each row of `visits`. A short row is padded with -1.

    The break is taken after the first visit that ends, on average, after the break's window opens.
    """
    visits, progress = np.array(visits, dtype=np.int64, order="C"), Progress.of(1, table, data)
    departure_of_each: Any = np.full(len(visits), departures, dtype=float)
    scores = np.empty((len(visits), 2))
    _score(table, data, progress, int(vehicle), visits, departure_of_each, scores)
    return scores


@compiled_no_alloc
def _score(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    vehicle: int,
    visits: Ints,
    departures: Floats,
    scores: Floats,
) -> None:
    """Simulate each route in turn in row 0 of `progress`, and fill in `scores`."""
    vehicle_data, misses = data.vehicles[vehicle], progress.misses
    end, break_from = vehicle_data.start + 1, vehicle_data.break_opens
    for route in range(len(visits)):
        departure = departures[route]
        start_route(table, data, progress, vehicle, departure, 0)
        for s in range(0, misses.shape[1], lane_count(misses)):
            store(misses, 0, s, broadcast(misses, 0))
        previous, position = vehicle_data.start, 0
        while previous != end:
            has_more = position < visits.shape[1] and visits[route, position] >= 0
            visit = visits[route, position] if has_more else end
            step(table, data, progress, vehicle, departure, break_from, 0, 0, previous, visit)
            previous, position = visit, position + 1
        excess = excess_usage(data, vehicle, visits[route], 0, position - 1)
        progress.totals[0].partial_violation += excess
        evaluate_route(table, data, progress, vehicle, departure, 0)
        scores[route, VIOLATION] = progress.totals[0].violation
        scores[route, ENERGY] = progress.totals[0].energy
