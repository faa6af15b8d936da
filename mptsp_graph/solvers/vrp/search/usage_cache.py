"""The segment cache's part for route limits: prefix sums, to check a move in constant time.

*Usage* is the amount of a limited resource, such as distance, that legs consume (see
`constraints/route_limit.py`). `work` is a `Workspace` (see `state.py`).
"""

from typing import Any

from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import maximum
from mptsp_graph.solvers.vrp.kernel.route_limits import usage_between
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.state import Routes, Workspace


@compiled_inline
def update_usage(
    data: RoutingData, work: Workspace, routes: Routes, vehicle: int, first: int
) -> None:
    """Update `work.usage` along a route, from position `first`. An empty route uses nothing."""
    visits, size = routes.visits[vehicle], routes.summaries[vehicle].size
    for limit in range(data.usage_limits.shape[1]):
        for position in range(first, size + 2):
            i, j = visits[position - 1], visits[position]
            previous, sums = work.usage[i, limit], work.usage[j, limit]
            sums.forward = previous.forward + usage_between(data, limit, i, j) if size else 0.0
            is_between_visits = 1 < position <= size
            sums.reverse = (
                previous.reverse + usage_between(data, limit, j, i) if is_between_visits else 0.0
            )


@compiled_inline
def added_excess_usage(
    data: RoutingData, work: Workspace, after: int, visit: int, via_reload: bool
) -> float:
    """The rise in excess usage if `visit` is inserted after `after`, perhaps via a reload."""
    node, usage, excess = work.nodes[after], work.usage, 0.0
    start = data.vehicles[node.vehicle].start
    for limit in range(data.usage_limits.shape[1]):
        if via_reload:
            added = usage_between(data, limit, after, start)
            added += usage_between(data, limit, start, visit)
        else:
            added = usage_between(data, limit, after, visit)
        added += usage_between(data, limit, visit, node.next)
        added -= usage[node.next, limit].forward - usage[after, limit].forward
        spare = data.usage_limits[node.vehicle, limit] - usage[start + 1, limit].forward
        excess += maximum(added - maximum(spare, 0.0), 0.0)
    return excess


@compiled_inline
def excess_usage_of_pieces(data: RoutingData, work: Workspace, pieces: Any, route: int) -> float:
    """By how much the new route that is joined from `pieces[route]` exceeds its limits."""
    vehicle, visits, excess = pieces[route, 0].vehicle, work.current.visits, 0.0
    start = data.vehicles[vehicle].start
    for limit in range(data.usage_limits.shape[1]):
        last, used = start, 0.0
        for k in range(pieces.shape[1]):
            piece = pieces[route, k]
            if piece.end <= piece.first:
                continue
            head, tail = visits[piece.vehicle, piece.first + 1], visits[piece.vehicle, piece.end]
            if piece.is_reversed:
                used += work.usage[tail, limit].reverse - work.usage[head, limit].reverse
                head, tail = tail, head
            else:
                used += work.usage[tail, limit].forward - work.usage[head, limit].forward
            used += usage_between(data, limit, last, head)
            last = tail
        if last != start:
            used += usage_between(data, limit, last, start + 1)
        excess += maximum(used - data.usage_limits[vehicle, limit], 0.0)
    return excess
