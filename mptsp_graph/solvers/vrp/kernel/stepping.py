"""The compiled route simulation: one leg at a time, in all scenarios, on time-dependent times.

Each loop over `s` handles a vector of scenarios at once (see `lanes.py`). The tests compare this
with the plain simulation in `mptsp_graph.evaluation`, from which all reported figures come.

A *row* is a partial route in `Progress` (see `progress.py`), and its *clock* is the current time in
each scenario. `routing_data.py` defines visits, and `tables.py` the travel times.
"""

from typing import Any

import numpy as np

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import (
    Lanes,
    broadcast,
    horizontal_max,
    horizontal_min,
    horizontal_sum,
    lane_count,
    load,
    maximum,
    minimum,
    store,
    where_greater,
)
from mptsp_graph.solvers.vrp.kernel.progress import (
    BREAK_PENDING,
    NO_BREAK,
    Progress,
    clear_totals,
    copy_running_totals,
)
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.tables import NO_LEG, TravelTimeTable

# The columns that `scoring.score_routes` returns.
VIOLATION, ENERGY = range(2)


@compiled_inline
def start_route(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    vehicle: int,
    departure: float,
    row: int,
) -> None:
    """Write into `row` a route that is about to leave its start. The caller clears its misses."""
    clock, route, vehicle_data = progress.clock, progress.totals[row], data.vehicles[vehicle]
    start, departures = vehicle_data.start, broadcast(clock, departure)
    earliest, latest = broadcast(clock, np.inf), broadcast(clock, -np.inf)
    for s in range(0, clock.shape[1], lane_count(clock)):
        now = departures + load(table.service, start, s * table.service_stride)
        earliest, latest = minimum(earliest, now), maximum(latest, now)
        store(clock, row, s, now)
    clear_totals(progress, row)
    route.service_time = data.visits[start].service
    route.earliest_time, route.latest_time = horizontal_min(earliest), horizontal_max(latest)
    break_closes = break_origin(data, vehicle, departure) + vehicle_data.break_closes
    route.break_after = BREAK_PENDING if departure < break_closes else NO_BREAK


@compiled_inline
def break_origin(data: RoutingData, vehicle: int, departure: float) -> float:
    """The moment from which a vehicle's break times count: its departure, or else midnight."""
    return departure if data.vehicles[vehicle].break_is_relative else 0.0


@compiled_inline
def step(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    vehicle: int,
    departure: float,
    break_from: float,
    source: int,
    row: int,
    i: int,
    j: int,
) -> None:
    """Extend the route in row `source` from its last visit `i` to `j`, and write it to `row`.

    A pending break comes first if `i` ends, on average, no earlier than `break_from`, which counts
    from `break_origin`. The break therefore falls at the same place in every scenario.
    """
    totals, here, there = progress.totals, data.visits[i], data.visits[j]
    if row != source:
        copy_running_totals(totals[source], totals[row])
    route = totals[row]
    if data.has_loads:
        _update_loads(data, progress, vehicle, source, row, j)
    if route.break_after == BREAK_PENDING:
        origin = break_origin(data, vehicle, departure)
        is_free_end = there.place == len(table.legs) - 1
        if not is_free_end and _expected_time(table, progress.clock, source) >= origin + break_from:
            _take_break(table, data, progress, vehicle, origin, source, row, i)
            source = row
    leg = table.legs[here.place, there.place]
    _travel_and_serve(table, data, progress, source, row, leg, j)
    route.service_time += there.service
    route.prize += there.prize
    is_empty_trip = here.is_depot and there.is_depot
    if leg.paths == NO_LEG or is_empty_trip or not data.serves[data.vehicles[vehicle].kind, j]:
        route.partial_violation += data.infeasible_leg_penalty
    if len(data.lengths):
        route.distance += data.lengths[here.place, there.place]
    if there.earlier_vehicle >= 0:
        if vehicle != there.earlier_vehicle:
            route.change_cost += data.vehicle_change_cost
        if here.place != there.earlier_place:
            route.change_cost += data.leg_change_cost


@compiled_inline
def _travel_and_serve(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    source: int,
    row: int,
    leg: Any,
    visit: int,
) -> None:
    """Advance the clocks over a `LEG`, any wait for a time window, and the service of `visit`."""
    clock, misses, route = progress.clock, progress.misses, progress.totals[row]
    there, zero, one = data.visits[visit], broadcast(clock, 0), broadcast(clock, 1)
    first_path, num_paths, scale = leg.first, leg.paths, broadcast(clock, leg.scale)
    periods = (0, 0)  # The first and the last period that a scenario leaves in.
    if lane_count(clock) > 1:
        periods = _period_at(table, route.earliest_time), _period_at(table, route.latest_time)
    opens = broadcast(clock, there.opens)
    closes = broadcast(clock, there.closes * (1 + minimum(table.rounding, 0.0)))
    late_from = broadcast(clock, with_tolerance(table, there.closes))
    margin, risky_from = broadcast(clock, data.margin), broadcast(clock, there.closes - data.margin)
    # Time warp: lateness at a hard window is penalised but does not delay the later stops, which
    # helps the search back to feasibility.
    warp_from = late_from if data.hard_windows and not data.tolerance else broadcast(clock, np.inf)
    travel_time = lateness = risk = zero
    earliest, latest = broadcast(clock, np.inf), broadcast(clock, -np.inf)
    column = 0  # Of `table.times`, which is reused where several draws of service share a day.
    for s in range(0, clock.shape[1], lane_count(clock)):
        now, weight = load(clock, source, s), load(table.weights, 0, s)
        if lane_count(clock) == 1:
            period = _period_at(table, horizontal_sum(now))
            periods = period, period
        time = (
            scale * _fastest_time(table, first_path, num_paths, periods, column, now)
            if num_paths > 0
            else zero
        )
        arrival = now + time
        late_by = where_greater(arrival, late_from, arrival - closes, zero)
        into_margin = minimum(maximum(arrival - risky_from, zero), margin)
        travel_time += weight * time
        lateness += weight * late_by
        risk += weight * into_margin * into_margin
        if data.counts_misses:
            store(misses, row, s, load(misses, source, s) + where_greater(late_by, zero, one, zero))
        now = maximum(where_greater(arrival, warp_from, closes, arrival), opens)
        for gap in range(data.gaps.shape[1]):  # Between two windows, wait for the next.
            gap_start = broadcast(clock, with_tolerance(table, data.gaps[visit, gap, 0]))
            gap_end = broadcast(clock, data.gaps[visit, gap, 1])
            now = where_greater(now, gap_start, maximum(now, gap_end), now)
        now += load(table.service, visit, s * table.service_stride)
        store(clock, row, s, now)
        earliest, latest = minimum(earliest, now), maximum(latest, now)
        column += lane_count(clock)
        if column == table.times.shape[1]:
            column = 0
    route.travel_time += horizontal_sum(travel_time)
    route.lateness += horizontal_sum(lateness)
    route.risk += horizontal_sum(risk) * data.risk_weight
    route.earliest_time, route.latest_time = horizontal_min(earliest), horizontal_max(latest)


@compiled_inline
def _fastest_time(
    table: TravelTimeTable,
    first_path: int,
    num_paths: int,
    periods: tuple[int, int],
    column: int,
    now: Lanes,
) -> Lanes:
    """The time of a leg's fastest path when leaving at `now`, interpolated between period starts.

    The scenarios are in only a few `periods`. Computing each of those for all lanes is faster than
    gathering a different row for each lane.
    """
    times, starts, count = table.times, table.period_starts, len(table.period_starts)
    if count == 1:
        return load(times, first_path, column)
    now = minimum(maximum(now, broadcast(times, starts[0])), broadcast(times, starts[count - 1]))
    time = zero = broadcast(times, 0)
    first_period, last_period = periods
    for period in range(first_period, last_period + 1):
        share = (now - broadcast(times, starts[period])) * broadcast(
            times, table.period_rates[period]
        )
        fastest = broadcast(times, np.inf)
        for path in range(first_path, first_path + num_paths):
            at_start = load(times, path * count + period, column)
            at_end = load(times, path * count + period + 1, column)
            fastest = minimum(fastest, at_start + share * (at_end - at_start))
        # A lane with a negative share is in an earlier period, and keeps that period's time.
        time = fastest if period == first_period else where_greater(zero, share, time, fastest)
    return time


@compiled_inline
def _period_at(table: TravelTimeTable, now: float) -> int:
    """The period that contains a time of day, or the nearest one."""
    starts, count = table.period_starts, len(table.period_starts)
    if count == 1:
        return 0
    now = minimum(maximum(now, starts[0]), starts[count - 1])
    period = np.int64(table.cells[np.uint32((now - starts[0]) * table.cells_per_unit)])
    while now > starts[period + 1]:
        period += 1
    return int(period)


@compiled_inline
def _update_loads(
    data: RoutingData, progress: Progress, vehicle: int, source: int, row: int, visit: int
) -> None:
    """Add a visit's demand, on board since the depot, and its pickup. A depot ends the trip."""
    for kind in range(data.capacities.shape[1]):
        old, new = progress.loads[source, kind], progress.loads[row, kind]
        demand, pickup = data.loads[visit, 2 * kind], data.loads[visit, 2 * kind + 1]
        picked_up = old.picked_up + pickup
        peak = maximum(old.peak + demand, picked_up)
        if data.visits[visit].is_depot:
            progress.totals[row].partial_violation += maximum(
                peak - data.capacities[vehicle, kind], 0.0
            )
            peak = picked_up = 0.0
        new.peak, new.picked_up = peak, picked_up


@compiled_inline
def _take_break(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    vehicle: int,
    origin: float,
    source: int,
    row: int,
    visit: int,
) -> None:
    """Take the break after `visit`, waiting for its window, which counts from `origin`."""
    clock, misses, route = progress.clock, progress.misses, progress.totals[row]
    vehicle_data = data.vehicles[vehicle]
    opens, closes = origin + vehicle_data.break_opens, origin + vehicle_data.break_closes
    duration = vehicle_data.break_duration
    route.partial_violation += overrun(table, data, clock, source, with_tolerance(table, closes))
    for s in range(0, clock.shape[1], lane_count(clock)):
        start = maximum(load(clock, source, s), broadcast(clock, opens))
        store(clock, row, s, start + broadcast(clock, duration))
        store(misses, row, s, load(misses, source, s))
    route.earliest_time = maximum(route.earliest_time, opens) + duration
    route.latest_time = maximum(route.latest_time, opens) + duration
    route.break_after = visit


@compiled_inline
def with_tolerance(table: TravelTimeTable, limit: float) -> float:
    """The latest time that still meets `limit`, allowing for floating-point rounding."""
    return float(limit * (1 + DEADLINE_SLACK + table.rounding))


@compiled_inline
def overrun(
    table: TravelTimeTable, data: RoutingData, clock: Floats, row: int, limit: float
) -> float:
    """The expected time by which a row's clock exceeds a hard limit, less the tolerated part."""
    zero, limits = broadcast(clock, 0), broadcast(clock, limit)
    amount = share = zero
    for s in range(0, clock.shape[1], lane_count(clock)):
        now, weight = load(clock, row, s), load(table.weights, 0, s)
        amount += weight * maximum(now - limits, zero)
        share += where_greater(now, limits, weight, zero)
    return beyond_tolerance(data, horizontal_sum(amount), horizontal_sum(share))


@compiled_inline
def beyond_tolerance(data: RoutingData, amount: float, share: float) -> float:
    """The part of a violation that counts, where it occurs in `share` of the scenarios."""
    return amount * (1 - data.tolerance / share) if share > data.tolerance else 0.0


@compiled_inline
def _expected_time(table: TravelTimeTable, clock: Floats, row: int) -> float:
    mean = broadcast(clock, 0)
    for s in range(0, clock.shape[1], lane_count(clock)):
        mean += load(table.weights, 0, s) * load(clock, row, s)
    return float(horizontal_sum(mean))
