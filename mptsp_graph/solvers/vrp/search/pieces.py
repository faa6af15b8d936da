"""A small move, described as new routes that are concatenated from pieces of the current ones.

`pieces` is 2 × `PIECES_PER_ROUTE`, with a row for each new route. A row's first piece is the
unchanged beginning of that route, so it also names the route's vehicle.

A *piece* is a slice of a current route, perhaps reversed. A *proxy cost* is a cost on the static
`ProxyMatrix` (see `state.py`).
"""

from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.state import Workspace, copy_summary, time_to

PIECES_PER_ROUTE = 5
# The slice `first:end` of a vehicle's current visits, not counting its start.
PIECE = np.dtype(
    [("vehicle", "i8"), ("first", "i8"), ("end", "i8"), ("is_reversed", "?")], align=True
)


@compiled_inline
def set_piece(piece: Any, vehicle: int, first: int, end: int, reverse: bool) -> None:
    """Fill in a `PIECE`."""
    piece.vehicle, piece.first, piece.end = vehicle, first, end
    piece.is_reversed = reverse and end - first > 1


@compiled_inline
def estimate_route(
    times: Floats, data: RoutingData, work: Workspace, pieces: Any, route: int
) -> tuple[float, float]:
    """Return a new route's change in proxy cost, and its excess load, in constant time."""
    vehicle, nodes, visits = pieces[route, 0].vehicle, work.nodes, work.current.visits
    vehicle_data, summary = data.vehicles[vehicle], work.current.summaries[vehicle]
    last_row = nodes[vehicle_data.start].row
    travel_time, demand, is_used = 0.0, 0.0, False
    for k in range(PIECES_PER_ROUTE):
        piece = pieces[route, k]
        if piece.end > piece.first:
            head, tail = visits[piece.vehicle, piece.first + 1], visits[piece.vehicle, piece.end]
            demand += nodes[tail].load - nodes[visits[piece.vehicle, piece.first]].load
            if piece.is_reversed:
                travel_time += nodes[tail].reverse_time - nodes[head].reverse_time
                head, tail = tail, head
            else:
                travel_time += nodes[tail].forward_time - nodes[head].forward_time
            travel_time += time_to(times, last_row, nodes[head].row)
            last_row, is_used = nodes[tail].row, True
    if is_used:
        travel_time += time_to(times, last_row, nodes[vehicle_data.start + 1].row)
    added_vehicles = int(is_used) - int(summary.size > 0)
    delta = vehicle_data.travel_cost * (travel_time - summary.proxy_travel_time)
    delta += vehicle_data.fixed_cost * added_vehicles
    return delta, 0.0 if data.has_reloads else max(demand - data.capacities[vehicle, 0], 0.0)


@compiled_inline
def write_candidate(work: Workspace, pieces: Any, num_routes: int) -> None:
    """Concatenate the pieces into candidate routes."""
    work.num_changed[0] = num_routes
    for route in range(num_routes):
        vehicle = work.changed[route] = pieces[route, 0].vehicle
        new, size = work.candidate.visits[vehicle], 0
        for k in range(PIECES_PER_ROUTE):
            piece = pieces[route, k]
            old = work.current.visits[piece.vehicle]
            first, end, is_reversed = piece.first, piece.end, piece.is_reversed
            for offset in range(end - first):
                new[size + offset + 1] = old[end - offset if is_reversed else first + offset + 1]
            size += end - first
        new[size + 1] = new[0] + 1  # A vehicle's end is numbered just after its start.
        copy_summary(work.current.summaries[vehicle], work.candidate.summaries[vehicle])
        work.candidate.summaries[vehicle].size = size
