"""The compiled evaluation of a finished route: its violations and its objective."""

import numpy as np

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import (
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
from mptsp_graph.solvers.vrp.kernel.stepping import (
    CHANGES,
    ENERGY,
    FAULTS,
    LATE,
    LENGTH,
    NOT_YET,
    PRIZE,
    RESTED,
    RISK,
    ROAD,
    TIE,
    USUAL,
    VALUE,
    VIOLATION,
    Progress,
    beyond_tolerance,
    break_origin,
    overrun,
    passed,
)
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable


@compiled_inline
def evaluate_route(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    vehicle: int,
    departure: float,
    row: int,
) -> None:
    """Fill in the verdict's columns. Money is counted as time, at the fleet's own rate."""
    clock, misses, _ = progress
    terms, vehicle_data, sums = rules.terms, rules.vehicles[vehicle], progress.sums[row]
    if sums[RESTED] == NOT_YET:  # A route without its break must end before the span closes.
        break_closes = break_origin(rules, vehicle, departure) + vehicle_data.break_closes
        sums[FAULTS] += overrun(table, rules, clock, row, passed(table, break_closes))
        sums[RESTED] = vehicle_data.start + 1
    time_left = (vehicle_data.shift_end - departure) * (1 + DEADLINE_SLACK)
    level = vehicle_data.level
    if np.isnan(level):
        level = _quantile(table, clock, row, terms.alpha) - departure
    else:
        level = least(level, time_left)
    zero, leaves, limit = repeated(clock, 0), repeated(clock, departure), repeated(clock, level)
    due = repeated(clock, level + (departure + level) * table.rounding)
    means = excesses = late_days = missed_days = zero
    for s in range(0, clock.shape[1], width(clock)):
        weight, time = load(table.weights, 0, s), load(clock, row, s) - leaves
        means, excesses = means + weight * time, excesses + weight * most(time - limit, zero)
        if rules.counts_misses:
            count = load(misses, row, s)
            late_days += if_above(count, zero, weight, zero)
            count += if_above(time, due, repeated(clock, 1), zero)
            missed_days += if_above(count, zero, weight, zero)
            store(misses, row, s, count)
    mean, excess, missed = total(means), total(excesses), total(missed_days)

    sums[VIOLATION] = sums[FAULTS]
    if vehicle_data.shift < np.inf:
        latest_end = departure + least(vehicle_data.shift, time_left)
        sums[VIOLATION] += overrun(table, rules, clock, row, latest_end * (1 + table.rounding))
    if rules.hard:
        share = total(late_days) if rules.tolerance else 1.0
        sums[VIOLATION] += beyond_tolerance(rules, sums[LATE], share)

    uneven = most(most(mean - rules.fair_time, rules.least_time - mean), 0.0)
    others = (
        vehicle_data.fixed_cost
        + vehicle_data.length_cost * sums[LENGTH]
        + rules.late_weight * sums[LATE]
    )
    others += sums[CHANGES] + rules.per_unfairness * uneven * uneven - sums[PRIZE]
    sums[USUAL], sums[TIE] = vehicle_data.time_cost * mean + others, sums[ROAD] + sums[RISK]
    if terms.late:
        sums[VALUE] = missed
        sums[ENERGY] = sums[USUAL] + rules.late_weight * excess + rules.miss_price * missed
    else:
        time = terms.mean * mean + terms.level * level + terms.excess * excess
        sums[VALUE] = vehicle_data.time_cost * (sums[ROAD] if rules.on_road else time) + others
        sums[ENERGY] = sums[VALUE]
    sums[ENERGY] += vehicle_data.free_road * sums[ROAD]


@compiled_inline
def _quantile(table: TravelTimeTable, clock: Floats, row: int, alpha: float) -> float:
    """Close in on the quantile by halves, which needs no room to sort in."""
    lows = highs = load(clock, row, 0)
    for s in range(0, clock.shape[1], width(clock)):
        lows, highs = least(lows, load(clock, row, s)), most(highs, load(clock, row, s))
    low, high, zero = lowest(lows), highest(highs), repeated(clock, 0)
    wanted = alpha - (1e-10 if width(clock) == 1 else 1e-6)
    while low < high:
        middle = repeated(clock, low + (high - low) * 0.49)
        reached, below, above = zero, repeated(clock, low), repeated(clock, high)
        for s in range(0, clock.shape[1], width(clock)):
            value = load(clock, row, s)
            reached += if_above(value, middle, zero, load(table.weights, 0, s))
            below = if_above(value, middle, below, most(below, value))
            above = if_above(value, middle, least(above, value), above)
        low, high = (low, highest(below)) if total(reached) >= wanted else (lowest(above), high)
    return float(low)
