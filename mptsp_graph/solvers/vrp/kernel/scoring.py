"""Judge many routes at once, by the search's own compiled driving."""

from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_no_alloc
from mptsp_graph.solvers.vrp.kernel.lanes import repeated, store, width
from mptsp_graph.solvers.vrp.kernel.route_cost import evaluate_route
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import Progress, start_route, step
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable


def score_routes(
    table: TravelTimeTable,
    rules: RoutingData,
    visits: Ints,
    departures: Floats | float,
    vehicle: int = 0,
) -> Floats:
    """A row of `Progress.sums` for each row of visits, which may end early with -1.

    The vehicle takes its break at the first stop that it usually leaves within the break's span.
    """
    visits, progress = np.array(visits, dtype=np.int64, order="C"), Progress.of(1, table, rules)
    leaves: Any = np.full(len(visits), departures, dtype=float)
    scores = np.empty((len(visits), progress.sums.shape[1]))
    _score(table, rules, progress, int(vehicle), visits, leaves, scores)
    return scores


@compiled_no_alloc
def _score(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    vehicle: int,
    visits: Ints,
    departures: Floats,
    scores: Floats,
) -> None:
    vehicle_data, misses = rules.vehicles[vehicle], progress.misses
    for route in range(len(visits)):
        start_route(table, rules, progress, vehicle, departures[route], 0)
        for s in range(0, misses.shape[1], width(misses)):
            store(misses, 0, s, repeated(misses, 0))
        last, position = vehicle_data.start, 0
        while last != vehicle_data.start + 1:
            goes_on = position < visits.shape[1] and visits[route, position] >= 0
            visit = visits[route, position] if goes_on else vehicle_data.start + 1
            step(
                table,
                rules,
                progress,
                vehicle,
                departures[route],
                vehicle_data.break_opens,
                0,
                0,
                last,
                visit,
            )
            last, position = visit, position + 1
        evaluate_route(table, rules, progress, vehicle, departures[route], 0)
        for column in range(scores.shape[1]):
            scores[route, column] = progress.sums[0, column]
