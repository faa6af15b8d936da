"""The compiled route simulation, a leg at a time in all scenarios.

The tests compare it with the plain simulation, from which the reported figures come.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import (
    Lanes,
    highest,
    if_above,
    least,
    load,
    lowest,
    most,
    repeated,
    store,
    total,
    width,
)
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.tables import NO_LEG, TravelTimeTable, aligned

# Columns of `Progress.sums`. First, expectations that add up along a route. `FAULTS` are the hard
# rules broken so far, `PRIZE` the prices of the optional stops served, and `CHANGES` the price of
# straying from an earlier plan.
ROAD, SERVICE, LATE, RISK, FAULTS, LENGTH, PRIZE, CHANGES = range(8)
RUNNING = 8
# The soonest and the latest of the scenarios' clocks, and the visit that the break followed.
SOONEST, LATEST, RESTED = range(8, 11)
NOT_YET, NO_BREAK = -1, -2
# The verdict on a whole route: its violation of the hard constraints, its objective, the two values
# that break ties in turn, and the smooth stand-in for the objective that the search minimises.
VIOLATION, VALUE, USUAL, TIE, ENERGY = range(11, 16)
# Then two for each kind of load: the most on board on this trip, and what it has picked up.
LOADS = 16


class Progress(NamedTuple):
    """Each row is a route as far as some visit: when the vehicle leaves it, and its misses so far."""

    clock: Floats
    misses: Floats
    sums: Floats

    @classmethod
    def of(cls, rows: int, table: TravelTimeTable, rules: RoutingData) -> Self:
        """Make room."""
        shape, kind = (rows, table.weights.size), table.times.dtype
        sums = np.zeros((rows, LOADS + rules.loads.shape[1]))
        return cls(aligned(shape, kind), aligned(shape, kind), sums)


@compiled_inline
def start_route(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    vehicle: int,
    departure: float,
    row: int,
) -> None:
    """Begin a route. Its misses are left as they are."""
    clock, _, sums = progress
    start, leaves = rules.vehicles[vehicle].start, repeated(clock, departure)
    soonest, latest = repeated(clock, np.inf), repeated(clock, -np.inf)
    for s in range(0, clock.shape[1], width(clock)):
        now = leaves + load(table.service, start, s * table.varies)
        soonest, latest = least(soonest, now), most(latest, now)
        store(clock, row, s, now)
    for column in range(sums.shape[1]):
        sums[row, column] = 0
    sums[row, SERVICE] = rules.visits[start].service
    sums[row, SOONEST], sums[row, LATEST] = lowest(soonest), highest(latest)
    break_closes = break_origin(rules, vehicle, departure) + rules.vehicles[vehicle].break_closes
    sums[row, RESTED] = NOT_YET if departure < break_closes else NO_BREAK


@compiled_inline
def break_origin(rules: RoutingData, vehicle: int, departure: float) -> float:
    """The moment from which a vehicle's break times count: its departure, or else midnight."""
    return float(rules.vehicles[vehicle].break_is_relative * departure)


@compiled_inline
def step(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    vehicle: int,
    departure: float,
    break_from: float,
    source: int,
    row: int,
    i: int,
    j: int,
) -> None:
    """Drive from visit `i` in the state of `source`, and serve `j`, into `row`.

    The break comes first, if it is due and `i` is usually done by `break_from`, which counts from
    `break_origin`. So it falls at the same place in every scenario.
    """
    sums, here, there = progress.sums, rules.visits[i], rules.visits[j]
    if row != source:
        for column in range(RESTED + 1):
            sums[row, column] = sums[source, column]
    if rules.has_loads:
        _carry(rules, sums, vehicle, source, row, j)
    if sums[row, RESTED] == NOT_YET:
        origin, is_free_end = (
            break_origin(rules, vehicle, departure),
            there.place == len(table.legs) - 1,
        )
        if not is_free_end and _mean(table, progress.clock, source) >= origin + break_from:
            _take_break(table, rules, progress, vehicle, origin, source, row, i)
            source = row
    leg = table.legs[here.place, there.place]
    _drive(table, rules, progress, source, row, leg, j)
    sums[row, SERVICE] += there.service
    sums[row, PRIZE] += there.prize
    empty_trip = here.is_depot and there.is_depot
    if leg.paths == NO_LEG or empty_trip or not rules.serves[rules.vehicles[vehicle].kind, j]:
        sums[row, FAULTS] += rules.per_fault
    if len(rules.lengths):
        sums[row, LENGTH] += rules.lengths[here.place, there.place]
    if there.earlier_vehicle >= 0:
        sums[row, CHANGES] += rules.per_new_vehicle * (vehicle != there.earlier_vehicle)
        sums[row, CHANGES] += rules.per_new_leg * (here.place != there.earlier_place)


@compiled_inline
def _drive(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    source: int,
    row: int,
    leg: Any,
    j: int,
) -> None:
    clock, misses, sums = progress
    there, zero, one = rules.visits[j], repeated(clock, 0), repeated(clock, 1)
    first, paths, scale = leg.first, leg.paths, repeated(clock, leg.scale)
    periods = (0, 0)
    if width(clock) > 1:
        periods = _period(table, sums[row, SOONEST]), _period(table, sums[row, LATEST])
    opens, latest = repeated(clock, there.opens), repeated(clock, passed(table, there.closes))
    closes = repeated(clock, there.closes * (1 + least(table.rounding, 0.0)))
    margin, warned = repeated(clock, rules.margin), repeated(clock, there.closes - rules.margin)
    # A hard window's lateness is not passed on, which leaves the search a way back.
    forgiven = latest if rules.hard and not rules.tolerance else repeated(clock, np.inf)
    road = late = risk = zero
    soonest, last, day = repeated(clock, np.inf), repeated(clock, -np.inf), 0
    for s in range(0, clock.shape[1], width(clock)):
        now, weight = load(clock, source, s), load(table.weights, 0, s)
        if width(clock) == 1:
            period = _period(table, total(now))
            periods = period, period
        time = scale * _quickest(table, first, paths, periods, day, now) if paths > 0 else zero
        arrival = now + time
        over = if_above(arrival, latest, arrival - closes, zero)
        near = least(most(arrival - warned, zero), margin)
        road, late, risk = road + weight * time, late + weight * over, risk + weight * near * near
        if rules.counts_misses:
            store(misses, row, s, load(misses, source, s) + if_above(over, zero, one, zero))
        now = most(if_above(arrival, forgiven, closes, arrival), opens)
        for gap in range(rules.gaps.shape[1]):
            shut = repeated(clock, passed(table, rules.gaps[j, gap, 0]))
            now = if_above(now, shut, most(now, repeated(clock, rules.gaps[j, gap, 1])), now)
        now += load(table.service, j, s * table.varies)
        store(clock, row, s, now)
        soonest, last = least(soonest, now), most(last, now)
        day = 0 if day + width(clock) == table.times.shape[1] else day + width(clock)
    sums[row, ROAD] += total(road)
    sums[row, LATE] += total(late)
    sums[row, RISK] += total(risk) * rules.per_risk
    sums[row, SOONEST], sums[row, LATEST] = lowest(soonest), highest(last)


@compiled_inline
def _quickest(
    table: TravelTimeTable, first: int, paths: int, periods: tuple[int, int], day: int, now: Lanes
) -> Lanes:
    """Go through the few periods that the scenarios are in, rather than look up each one's own."""
    times, starts, count = table.times, table.periods, table.periods.shape[1]
    if count == 1:
        return load(times, first, day)
    now = least(most(now, repeated(times, starts[0, 0])), repeated(times, starts[0, count - 1]))
    time = zero = repeated(times, 0)
    for k in range(periods[0], periods[1] + 1):
        share = (now - repeated(times, starts[0, k])) * repeated(times, starts[1, k])
        best = repeated(times, np.inf)
        for path in range(first, first + paths):
            then = load(times, path * count + k, day)
            best = least(best, then + share * (load(times, path * count + k + 1, day) - then))
        time = best if k == periods[0] else if_above(zero, share, time, best)
    return time


@compiled_inline
def _period(table: TravelTimeTable, now: float) -> int:
    starts, count = table.periods, table.periods.shape[1]
    if count == 1:
        return 0
    now = least(most(now, starts[0, 0]), starts[0, count - 1])
    k = np.int64(table.cells[np.uint32((now - starts[0, 0]) * table.cells_per_unit)])
    while now > starts[0, k + 1]:
        k += 1
    return int(k)


@compiled_inline
def _carry(rules: RoutingData, sums: Floats, vehicle: int, source: int, row: int, j: int) -> None:
    """A stop's demand was on board since the trip began. A depot ends the trip."""
    for kind in range(rules.capacities.shape[1]):
        column = LOADS + 2 * kind
        picked = sums[source, column + 1] + rules.loads[j, 2 * kind + 1]
        peak = most(sums[source, column] + rules.loads[j, 2 * kind], picked)
        if rules.visits[j].is_depot:
            sums[row, FAULTS] += most(peak - rules.capacities[vehicle, kind], 0.0)
            peak = picked = 0.0
        sums[row, column], sums[row, column + 1] = peak, picked


@compiled_inline
def _take_break(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    vehicle: int,
    origin: float,
    source: int,
    row: int,
    visit: int,
) -> None:
    """Take the break after `visit`, waiting for its span to open. It counts from `origin`."""
    clock, misses, sums = progress
    vehicle_data = rules.vehicles[vehicle]
    opens, closes = origin + vehicle_data.break_opens, origin + vehicle_data.break_closes
    sums[row, FAULTS] += overrun(table, rules, clock, source, passed(table, closes))
    earliest, length = repeated(clock, opens), repeated(clock, vehicle_data.break_duration)
    for s in range(0, clock.shape[1], width(clock)):
        store(clock, row, s, most(load(clock, source, s), earliest) + length)
        store(misses, row, s, load(misses, source, s))
    for end in (SOONEST, LATEST):
        sums[row, end] = most(sums[row, end], opens) + vehicle_data.break_duration
    sums[row, RESTED] = visit


@compiled_inline
def passed(table: TravelTimeTable, moment: float) -> float:
    """The time after which a moment has passed, whatever the rounding of a sum."""
    return float(moment * (1 + DEADLINE_SLACK + table.rounding))


@compiled_inline
def overrun(
    table: TravelTimeTable, rules: RoutingData, clock: Floats, row: int, limit: float
) -> float:
    """How far the scenarios pass a hard limit, but for the share of them that may."""
    zero, end = repeated(clock, 0), repeated(clock, limit)
    amount = share = zero
    for s in range(0, clock.shape[1], width(clock)):
        now, weight = load(clock, row, s), load(table.weights, 0, s)
        amount += weight * most(now - end, zero)
        share += if_above(now, end, weight, zero)
    return beyond_tolerance(rules, total(amount), total(share))


@compiled_inline
def beyond_tolerance(rules: RoutingData, amount: float, share: float) -> float:
    """The part of a violation that counts, where it occurs in `share` of the scenarios."""
    return amount * (1 - rules.tolerance / share) if share > rules.tolerance else 0.0


@compiled_inline
def _mean(table: TravelTimeTable, clock: Floats, row: int) -> float:
    mean = repeated(clock, 0)
    for s in range(0, clock.shape[1], width(clock)):
        mean += load(table.weights, 0, s) * load(clock, row, s)
    return float(total(mean))
