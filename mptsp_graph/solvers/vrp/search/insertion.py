"""Cheapest insertion with blinks: where a removed visit costs least, by the segment cache.

An insertion point is the visit that the new one would follow. To *blink* is to skip a point at
random, which diversifies the greedy choice (Christiaens and Vanden Berghe, 2020).

`segment_cache.py` describes the cache, and `work` is a `Workspace` (see `state.py`).
"""

from typing import NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import maximum
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.duration_segment import merge, read_segment, visit_segment
from mptsp_graph.solvers.vrp.search.rng import draw_uniform
from mptsp_graph.solvers.vrp.search.segment_cache import added_excess_load
from mptsp_graph.solvers.vrp.search.state import Workspace, time_from, time_to
from mptsp_graph.solvers.vrp.search.usage_cache import added_excess_usage


class InsertionParameters(NamedTuple):
    """The parameters by which insertions are compared.

    Attributes
    ----------
    penalty, padding
        The cost of a unit of violation, and the share by which times are lengthened.
    wait_weight
        The share of a change in waiting time that counts as cost.
    blink_rate
        The chance of skipping an insertion point.
    """

    penalty: float
    padding: float
    wait_weight: float
    blink_rate: float


@compiled_inline
def cheapest_insertion(
    times: Floats,
    data: RoutingData,
    work: Workspace,
    visit: int,
    num_points: int,
    max_cost: float,
    parameters: InsertionParameters,
) -> tuple[int, bool, bool]:
    """Choose among the first `num_points` of `work.insertion_points`.

    Return the best point (-1 if none costs less than `max_cost`), whether to reload on the way from
    it, and whether it is a good one: in a route that is in use, and at next to no penalty.
    """
    penalty, blink_rate = parameters.penalty, parameters.blink_rate
    most_promising = _bound_insertions(times, data, work, visit, num_points, parameters)
    salt = draw_uniform(work.rng)
    best, best_reloads, is_good = -1, False, False
    # Turn -1 tries the point with the lowest bound, whose cost then prunes most of the others.
    for turn in range(-min(num_points, 1), num_points):
        k = most_promising if turn < 0 else turn
        if work.insertion_bounds[k] >= max_cost:
            continue
        after = work.insertion_points[k]
        work.insertion_bounds[k] = np.inf
        # A hash in [0, 1) and not a new draw, so that a point listed twice gets no second chance.
        chance = (after + 1) * 7919.137 * (1 + salt)
        chance -= np.floor(chance)
        if chance < blink_rate:
            continue
        node = work.nodes[after]
        load_penalty = penalty * added_excess_load(data, work, after, visit, False)
        may_reload = data.vehicles[node.vehicle].reload >= 0 and not data.visits[after].is_depot
        reloads = may_reload and (chance > 0.3 if load_penalty else chance > 1 - blink_rate)
        if reloads:
            load_penalty = penalty * added_excess_load(data, work, after, visit, True)
        cost, penalties = _insertion_cost(times, data, work, visit, after, reloads, parameters)
        penalties += load_penalty + penalty * added_excess_usage(data, work, after, visit, reloads)
        if cost + penalties < max_cost:
            best, best_reloads, max_cost = after, reloads, cost + penalties
            is_good = penalties <= 1e-3 * abs(cost) and node.leg > 0
    return best, best_reloads, is_good


@compiled_inline
def _bound_insertions(
    times: Floats,
    data: RoutingData,
    work: Workspace,
    visit: int,
    num_points: int,
    parameters: InsertionParameters,
) -> int:
    """Fill in `work.insertion_bounds`, and return the index of the lowest.

    No branch depends on a travel time, so the processor can fetch many of them at once.
    """
    penalty, padding, wait_weight, _ = parameters
    nodes, new_visit, time_factor = work.nodes, data.visits[visit], 1 + padding
    row, demand = nodes[visit].row, data.loads[visit, 0]
    time_warp_penalty = data.time_warp_penalty + (penalty if data.hard_windows else 0.0)
    opens, closes, service = new_visit.opens, new_visit.closes, new_visit.service * time_factor
    best, lowest = np.int64(0), np.inf
    for k in range(np.uint64(num_points)):
        node = nodes[work.insertion_points[k]]
        next_node, vehicle = nodes[node.next], np.uint32(node.vehicle)
        vehicle_data = data.vehicles[vehicle]
        leg_in, leg_out = time_from(times, row, node.row), time_to(times, row, next_node.row)
        rate = vehicle_data.travel_cost - wait_weight * vehicle_data.service_cost
        bound = rate * (leg_in + leg_out - node.leg)
        if data.has_one_load:
            spare = data.capacities[vehicle, 0] - nodes[np.uint32(vehicle_data.start + 1)].load
            bound += penalty * maximum(demand - maximum(spare, 0.0), 0.0)
        if data.has_time_limits:
            before, due = read_segment(node.before), read_segment(next_node.after).latest_start
            leaves = before.earliest_start + before.duration - before.time_warp
            arrival = leaves + leg_in * time_factor
            time_warp = maximum(arrival - closes, 0.0)
            next_arrival = maximum(arrival - time_warp, opens) + service + leg_out * time_factor
            time_warp += maximum(next_arrival - due, 0.0)
            old_time_warp = maximum(leaves + node.leg * time_factor - due, 0.0)
            bound += time_warp_penalty * maximum(time_warp - old_time_warp, 0.0)
        work.insertion_bounds[k] = bound
        best, lowest = (np.int64(k), bound) if bound < lowest else (best, lowest)
    return int(best)


@compiled_inline
def _insertion_cost(
    times: Floats,
    data: RoutingData,
    work: Workspace,
    visit: int,
    after: int,
    via_reload: bool,
    parameters: InsertionParameters,
) -> tuple[float, float]:
    """The cost of inserting `visit` after `after`, and its penalties for times and skills."""
    penalty, padding, wait_weight, _ = parameters
    nodes, new_visit, time_factor = work.nodes, data.visits[visit], 1 + padding
    node, row = nodes[after], nodes[visit].row
    vehicle, next_node = data.vehicles[node.vehicle], nodes[node.next]
    leg_in, leg_out = time_from(times, row, node.row), time_to(times, row, next_node.row)
    reload_time = 0.0
    if via_reload:
        depot_row, reload_time = nodes[vehicle.start].row, vehicle.reload
        leg_in = time_from(times, depot_row, node.row) + time_from(times, row, depot_row)
    penalties = 0.0 if data.serves[vehicle.kind, visit] else penalty * data.infeasible_leg_penalty
    detour, service = leg_in + leg_out - node.leg, new_visit.service + reload_time
    cost = vehicle.travel_cost * detour + vehicle.service_cost * service
    if after == vehicle.start and node.next == vehicle.start + 1:  # The route was empty.
        cost += vehicle.fixed_cost
    if new_visit.earlier_vehicle >= 0 and new_visit.earlier_vehicle != node.vehicle:
        cost += data.vehicle_change_cost
    if data.has_time_limits:
        has_break = work.current.summaries[node.vehicle].break_after == after
        break_time = vehicle.break_duration if has_break else 0.0
        time_in = leg_in * time_factor + reload_time + break_time
        new = merge(read_segment(node.before), time_in, visit_segment(new_visit, time_factor))
        new = merge(new, leg_out * time_factor, read_segment(next_node.after))
        old = read_segment(nodes[vehicle.start + 1].before)
        added_wait = new.duration - old.duration - (detour + service) * time_factor
        cost += wait_weight * vehicle.service_cost * added_wait
        time_warp_penalty = data.time_warp_penalty + (penalty if data.hard_windows else 0.0)
        penalties += time_warp_penalty * maximum(new.time_warp - old.time_warp, 0.0)
        allowed = maximum(old.duration - old.time_warp, vehicle.target_duration)
        overtime = maximum(new.duration - new.time_warp - allowed, 0.0)
        penalties += overtime * (penalty if vehicle.shift < np.inf else data.overtime_penalty)
    return cost, penalties
