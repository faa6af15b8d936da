"""The segment cache: prefix and suffix summaries of routes, to estimate a move in constant time.

The cache uses the static `ProxyMatrix`, and is stored in the `NODE` records (see `state.py`). It
models loads, route limits, one time window for each stop and the shift, and relaxes every other
constraint. It only proposes and rejects moves: each accepted move is simulated.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import maximum, minimum
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.duration_segment import (
    DurationSegment,
    merge,
    read_segment,
    visit_segment,
    write_segment,
)
from mptsp_graph.solvers.vrp.search.state import Routes, Workspace, time_from, time_to
from mptsp_graph.solvers.vrp.search.usage_cache import update_usage


@compiled_inline
def update_segments(
    times: Floats,
    data: RoutingData,
    work: Workspace,
    routes: Routes,
    vehicle: int,
    padding: float,
    first: int,
    last: int,
) -> None:
    """Update a route's nodes and summary, after a change of the positions from `first` to `last`.

    `times` is the proxy matrix. In the duration segments, times are lengthened by `padding`.
    """
    visits, summary = routes.visits[vehicle], routes.summaries[vehicle]
    vehicle_data, nodes = data.vehicles[vehicle], work.nodes
    first, end = max(first, 1), summary.size + 1
    for position in range(first, end + 1):
        i, j = visits[position - 1], visits[position]
        previous, node, visit = nodes[i], nodes[j], data.visits[j]
        if position <= last + 1:
            previous.leg = time_to(times, previous.row, node.row) if summary.size else 0.0
            previous.next, node.previous, node.vehicle = j, i, vehicle
        node.position = position
        node.forward_time = previous.forward_time + previous.leg
        node.visit_costs = (
            previous.visit_costs + vehicle_data.service_cost * visit.service - visit.prize
        )
        node.load = previous.load + data.loads[j, 0]
    end_node = nodes[visits[end]]
    summary.proxy_travel_time = end_node.forward_time
    cost = vehicle_data.fixed_cost + vehicle_data.travel_cost * end_node.forward_time
    summary.proxy_cost = cost + end_node.visit_costs if summary.size else 0.0
    if data.has_loads and not data.has_one_load:  # With one plain load, `node.load` is enough.
        _update_trip_loads(data, work, routes, vehicle)
    update_usage(data, work, routes, vehicle, first)
    if not data.has_time_limits:
        return

    # Prefix segments, forwards from the change.
    time_factor = 1 + padding
    earliest = latest = summary.departure
    if data.separate_departures:
        earliest, latest = vehicle_data.first, vehicle_data.last
    service = data.visits[vehicle_data.start].service * time_factor
    write_segment(nodes[vehicle_data.start].before, DurationSegment(service, 0.0, earliest, latest))
    before = read_segment(nodes[visits[first - 1]].before)
    for position in range(first, end + 1):
        i, j = visits[position - 1], visits[position]
        break_time = vehicle_data.break_duration if summary.break_after == i else 0.0
        leg = nodes[i].leg * time_factor + break_time
        before = merge(before, leg, visit_segment(data.visits[j], time_factor))
        write_segment(nodes[j].before, before)
    summary.best_departure = minimum(before.earliest_start, vehicle_data.last)

    # Suffix segments, backwards from the change.
    write_segment(end_node.after, visit_segment(data.visits[visits[end]], time_factor))
    after = read_segment(nodes[visits[min(last + 1, end)]].after)
    for position in range(min(last, end - 1), 0, -1):
        i = visits[position]
        break_time = vehicle_data.break_duration if summary.break_after == i else 0.0
        leg = nodes[i].leg * time_factor + break_time
        after = merge(visit_segment(data.visits[i], time_factor), leg, after)
        write_segment(nodes[i].after, after)


@compiled_inline
def _update_trip_loads(data: RoutingData, work: Workspace, routes: Routes, vehicle: int) -> None:
    """Fill in `work.trip_loads` for each trip of a route."""
    visits, size = routes.visits[vehicle], routes.summaries[vehicle].size
    trip_loads = work.trip_loads
    for kind in range(trip_loads.shape[1]):
        demand, pickup = 2 * kind, 2 * kind + 1  # Columns of `data.loads`.
        start = 0
        while start <= size:
            # The trip sets out with the demand of all its stops.
            end, on_board = start + 1, 0.0
            while not data.visits[visits[end]].is_depot:
                on_board += data.loads[visits[end], demand]
                end += 1
            peak, picked_up = -np.inf, 0.0
            for position in range(start, end):
                visit = visits[position]
                on_board += data.loads[visit, pickup] - data.loads[visit, demand]
                peak = maximum(peak, on_board)
                picked_up += data.loads[visit, pickup]
                leg = trip_loads[visit, kind]
                leg.peak_before, leg.peak_after, leg.picked_up = peak, on_board, picked_up
            for position in range(end - 2, start - 1, -1):
                leg, next_leg = (
                    trip_loads[visits[position], kind],
                    trip_loads[visits[position + 1], kind],
                )
                leg.peak_after = maximum(leg.peak_after, next_leg.peak_after)
            start = end


@compiled_inline
def added_excess_load(
    data: RoutingData, work: Workspace, after: int, visit: int, via_reload: bool
) -> float:
    """The rise in excess load if `visit` is inserted after `after`, perhaps via a reload."""
    vehicle = work.nodes[after].vehicle
    if data.has_one_load:
        spare = data.capacities[vehicle, 0] - work.nodes[data.vehicles[vehicle].start + 1].load
        return float(maximum(data.loads[visit, 0] - maximum(spare, 0.0), 0.0))
    excess = 0.0  # Several kinds of load, pickups or reloads.
    for kind in range(data.capacities.shape[1] if data.has_loads else 0):
        leg = work.trip_loads[after, kind]
        before, later = leg.peak_before, leg.peak_after
        allowed = maximum(maximum(before, later), data.capacities[vehicle, kind])
        if via_reload:
            before = later = later - leg.picked_up
        demand, pickup = data.loads[visit, 2 * kind], data.loads[visit, 2 * kind + 1]
        excess += maximum(maximum(before + demand, later + pickup) - allowed, 0.0)
    return excess


@compiled_inline
def update_reverse_times(times: Floats, work: Workspace, vehicle: int) -> None:
    """Fill in `reverse_time` along a current route, for the moves that reverse a piece of it."""
    visits, reverse_time = work.current.visits[vehicle], 0.0
    for position in range(2, work.current.summaries[vehicle].size + 1):
        previous, node = work.nodes[visits[position - 1]], work.nodes[visits[position]]
        previous.reverse_time = reverse_time
        reverse_time += time_from(times, previous.row, node.row)
        node.reverse_time = reverse_time
