"""The recreate step of ruin and recreate: insert each removed visit where it costs least.

`work` is a `Workspace` (see `state.py`). `insertion.py` defines insertion points and blinks. A
*prize* is the reward for serving an optional stop.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline, compiled_subroutine
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.insertion import InsertionParameters, cheapest_insertion
from mptsp_graph.solvers.vrp.search.rng import draw_index, draw_uniform
from mptsp_graph.solvers.vrp.search.segment_cache import update_segments
from mptsp_graph.solvers.vrp.search.state import UNSERVED, ProxyMatrix, Workspace, start_change
from mptsp_graph.solvers.vrp.tuning import RUIN

# The attempts to insert a visit. Each is made only if the one before found no good point.
_NEAR_POINTS, _ALL_POINTS, _ALL_POINTS_WITHOUT_BLINKS = range(3)


@compiled_subroutine
def recreate(
    proxy: ProxyMatrix,
    data: RoutingData,
    work: Workspace,
    num_removed: int,
    penalty: float,
    padding: float,
    full_scan_rate: float,
) -> int:
    """Insert the first `num_removed` of `work.removed` into the candidate routes.

    `full_scan_rate` is the chance of trying every insertion point for a stop that has no good one
    beside its neighbours. Reloads that are added or dropped are appended to `work.removed`, so that
    the move can be undone. Return that list's new length.
    """
    rng, nodes, removed, candidate = work.rng, work.nodes, work.removed, work.candidate
    num_listed = num_removed
    for k in range(work.num_changed[0]):
        vehicle = work.changed[k]
        if data.has_reloads:
            num_listed = _drop_needless_reloads(data, work, vehicle, num_listed)
        size = candidate.summaries[vehicle].size
        update_segments(proxy.times, data, work, candidate, vehicle, padding, 0, size)
    _sort_removed(proxy.insertion_orders, work, num_removed)
    for k in range(num_removed):
        if data.visits[removed[k]].is_depot:
            nodes[removed[k]].vehicle = UNSERVED

    wait_weight = 0.95 * draw_uniform(rng)
    # Prizes are scaled at random. In a remote cluster of optional stops, the first never pays for
    # the journey there, and dropping any one alone never saves that journey.
    prize_factor = 1 + RUIN.max_prize_bonus * draw_uniform(rng) ** 4
    prize_factor *= min(10 * draw_uniform(rng), 1.0)
    # A tiny problem blinks more, as greedy insertion alone reaches few of its solutions.
    blink_rate = RUIN.blink_rate + draw_uniform(rng) * min(4 / len(proxy.adjacent), 0.8) ** 2
    opens_route = draw_uniform(rng) < RUIN.new_route_rate

    num_empty = _list_empty_routes(data, work)
    for k in range(num_removed):
        visit = removed[k]
        visit_data = data.visits[visit]
        if visit_data.is_depot:
            continue
        worth = visit_data.prize * prize_factor if visit_data.is_optional else np.inf
        after, reloads, is_good = -1, False, False
        for attempt in range(_ALL_POINTS_WITHOUT_BLINKS + 1):
            if attempt >= _ALL_POINTS:
                num_points, max_cost = _list_all_points(work, num_empty), worth
            elif opens_route and k == 0:
                num_points, max_cost = num_empty, np.inf
            else:
                num_points, max_cost = _list_near_points(proxy, data, work, visit, num_empty), worth
            blinks = 0.0 if attempt == _ALL_POINTS_WITHOUT_BLINKS else blink_rate
            parameters = InsertionParameters(penalty, padding, wait_weight, blinks)
            after, reloads, is_good = cheapest_insertion(
                proxy.times, data, work, visit, num_points, max_cost, parameters
            )
            scans_all = (
                attempt == _NEAR_POINTS and not is_good and draw_uniform(rng) < full_scan_rate
            )
            must_retry = after < 0 and worth == np.inf
            if not (scans_all or must_retry):
                break
        if after < 0:
            nodes[visit].vehicle = UNSERVED
            continue
        vehicle, position = nodes[after].vehicle, nodes[after].position + 1
        start_change(work, vehicle)
        _insert(work, vehicle, position, visit)
        last = position
        reload = _unused_reload(data, work, vehicle) if reloads else -1
        if reload >= 0:
            _insert(work, vehicle, position, reload)
            removed[num_listed] = reload
            num_listed += 1
            last += 1
        update_segments(proxy.times, data, work, candidate, vehicle, padding, position, last)
        if candidate.summaries[vehicle].size == 1:
            num_empty = _list_empty_routes(data, work)
    return num_listed


@compiled_inline
def _list_empty_routes(data: RoutingData, work: Workspace) -> int:
    """Begin the insertion points with one empty route of each kind. Return how many."""
    count, last_kind = 0, -1
    for vehicle in work.vehicles:
        start, kind = data.vehicles[vehicle].start, data.vehicles[vehicle].kind
        if kind != last_kind and work.nodes[start].next == start + 1:
            work.insertion_points[count], last_kind = start, kind
            count += 1
    return count


@compiled_inline
def _list_near_points(
    proxy: ProxyMatrix, data: RoutingData, work: Workspace, visit: int, count: int
) -> int:
    """Append the points beside a visit's neighbours, and at both ends of the changed routes.

    `count` is the number of insertion points so far, and the new number is returned.
    """
    nodes, points = work.nodes, work.insertion_points
    for k in range(min(proxy.successors.shape[1], RUIN.neighbours)):
        predecessor, successor = proxy.predecessors[visit, k], nodes[proxy.successors[visit, k]]
        # To avoid a branch, each point is written, and counted only if it is in a route.
        points[count] = predecessor
        count += nodes[predecessor].vehicle >= 0
        points[count] = successor.previous
        count += successor.vehicle >= 0
    for k in range(min(work.num_changed[0], RUIN.mean_removed)):
        start = data.vehicles[work.changed[k]].start
        points[count], points[count + 1] = start, nodes[start + 1].previous
        count += 2
    return count


@compiled_inline
def _list_all_points(work: Workspace, count: int) -> int:
    """Append every insertion point to the first `count`, and return the new number."""
    for vehicle in work.vehicles:
        visit = work.current.visits[vehicle, 0]
        end = visit + 1
        while visit != end:
            work.insertion_points[count] = visit
            count += 1
            visit = work.nodes[visit].next
    return count


@compiled_inline
def _sort_removed(orders: Floats, work: Workspace, count: int) -> None:
    """Shuffle the removed visits, and then insertion-sort them by a random row of `orders`."""
    removed, keys = work.removed, orders[draw_index(work.rng, len(orders))]
    for k in range(1, count):
        other = draw_index(work.rng, k + 1)
        removed[k], removed[other] = removed[other], removed[k]
    for k in range(1, count):
        visit, position = removed[k], k
        while position and keys[removed[position - 1]] > keys[visit]:
            removed[position] = removed[position - 1]
            position -= 1
        removed[position] = visit


@compiled_inline
def _insert(work: Workspace, vehicle: int, position: int, visit: int) -> None:
    visits, summary = work.candidate.visits[vehicle], work.candidate.summaries[vehicle]
    for later in range(summary.size + 1, position - 1, -1):
        visits[later + 1] = visits[later]
    visits[position] = visit
    summary.size += 1


@compiled_inline
def _unused_reload(data: RoutingData, work: Workspace, vehicle: int) -> int:
    """Return a reload visit that is in no route and suits this vehicle, or -1."""
    last_reload = len(data.visits) - 2 * len(data.vehicles) - 1
    for visit in range(last_reload, -1, -1):
        if not data.visits[visit].is_depot:
            break
        if (
            work.nodes[visit].vehicle == UNSERVED
            and data.serves[data.vehicles[vehicle].kind, visit]
        ):
            return visit
    return -1


@compiled_inline
def _drop_needless_reloads(
    data: RoutingData, work: Workspace, vehicle: int, num_listed: int
) -> int:
    """Drop the reloads that come first, last or twice in a row, or that the vehicle cannot make.

    They are appended to the first `num_listed` of `work.removed`, whose new length is returned.
    """
    visits, summary = work.candidate.visits[vehicle], work.candidate.summaries[vehicle]
    write_at = 1
    for position in range(1, summary.size + 2):
        visit, previous = visits[position], visits[write_at - 1]
        is_depot, is_end = data.visits[visit].is_depot, position > summary.size
        is_empty_trip = is_depot and data.visits[previous].is_depot
        is_unsuitable = is_depot and not data.serves[data.vehicles[vehicle].kind, visit]
        dropped = -1
        if is_end and is_empty_trip and write_at > 1:
            dropped, visits[write_at - 1] = previous, visit
        elif not is_end and (is_empty_trip or is_unsuitable):
            dropped = visit
        else:
            visits[write_at] = visit
            write_at += 1
        if dropped >= 0:
            work.nodes[dropped].vehicle, work.removed[num_listed] = UNSERVED, dropped
            num_listed += 1
    summary.size = write_at - 2
    return num_listed
