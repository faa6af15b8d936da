"""The compiled evaluation of a finished route: its violations and its objective.

The results go into the route's `TOTALS` record (see `progress.py`). The *energy* is a smoothed
objective, which the annealing minimises. `Terms`, in `model/objective.py`, defines the objective
and its *level*.
"""

import numpy as np

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import (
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
from mptsp_graph.solvers.vrp.kernel.progress import BREAK_PENDING, Progress
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import (
    beyond_tolerance,
    break_origin,
    overrun,
    with_tolerance,
)
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable


@compiled_inline
def evaluate_route(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    vehicle: int,
    departure: float,
    row: int,
) -> None:
    """Fill in the evaluation fields of `TOTALS`, for a row that has reached its vehicle's end.

    Money is converted to time at the fleet's rate. A missed deadline is added to the row's misses.
    """
    clock, misses, route = progress.clock, progress.misses, progress.totals[row]
    terms, vehicle_data = data.terms, data.vehicles[vehicle]
    if route.break_after == BREAK_PENDING:  # Then the route must end before the break is overdue.
        break_closes = break_origin(data, vehicle, departure) + vehicle_data.break_closes
        route.partial_violation += overrun(
            table, data, clock, row, with_tolerance(table, break_closes)
        )
        route.break_after = vehicle_data.start + 1

    # The distribution of the route's duration, relative to the objective's level.
    time_left = (vehicle_data.shift_end - departure) * (1 + DEADLINE_SLACK)
    if np.isnan(vehicle_data.level):  # CVaR, whose level is the value at risk.
        level = _quantile(table, clock, row, terms.alpha) - departure
    else:
        level = minimum(vehicle_data.level, time_left)
    zero, departures, levels = (
        broadcast(clock, 0),
        broadcast(clock, departure),
        broadcast(clock, level),
    )
    deadline = broadcast(clock, level + (departure + level) * table.rounding)
    means = excesses = window_misses = any_misses = zero
    for s in range(0, clock.shape[1], lane_count(clock)):
        weight, duration = load(table.weights, 0, s), load(clock, row, s) - departures
        means += weight * duration
        excesses += weight * maximum(duration - levels, zero)
        if data.counts_misses:
            count = load(misses, row, s)
            window_misses += where_greater(count, zero, weight, zero)
            count += where_greater(duration, deadline, broadcast(clock, 1), zero)
            any_misses += where_greater(count, zero, weight, zero)
            store(misses, row, s, count)
    mean, excess, late_chance = (
        horizontal_sum(means),
        horizontal_sum(excesses),
        horizontal_sum(any_misses),
    )

    route.violation = route.partial_violation
    if vehicle_data.shift < np.inf:
        latest_end = departure + minimum(vehicle_data.shift, time_left)
        route.violation += overrun(table, data, clock, row, latest_end * (1 + table.rounding))
    if data.hard_windows:
        share = horizontal_sum(window_misses) if data.tolerance else 1.0
        route.violation += beyond_tolerance(data, route.lateness, share)

    imbalance = maximum(
        maximum(mean - data.max_balanced_duration, data.min_balanced_duration - mean), 0.0
    )
    other_costs = (
        vehicle_data.fixed_cost
        + vehicle_data.length_cost * route.distance
        + data.late_weight * route.lateness
    )
    other_costs += route.change_cost + data.imbalance_weight * imbalance * imbalance - route.prize
    route.expected_cost = vehicle_data.time_cost * mean + other_costs
    route.tie_break = route.travel_time + route.risk
    if terms.late:  # A chance alone is too flat for the search to follow.
        route.objective = late_chance
        route.energy = (
            route.expected_cost + data.late_weight * excess + data.miss_penalty * late_chance
        )
    else:
        time = terms.mean * mean + terms.level * level + terms.excess * excess
        paid_time = route.travel_time if data.travel_time_only else time
        route.objective = route.energy = vehicle_data.time_cost * paid_time + other_costs
    route.energy += vehicle_data.nominal_travel_cost * route.travel_time


@compiled_inline
def _quantile(table: TravelTimeTable, clock: Floats, row: int, alpha: float) -> float:
    """The weighted `alpha`-quantile of a row's clock, by bisection, which needs no sorting."""
    lows = highs = load(clock, row, 0)
    for s in range(0, clock.shape[1], lane_count(clock)):
        lows, highs = minimum(lows, load(clock, row, s)), maximum(highs, load(clock, row, s))
    low, high, zero = horizontal_min(lows), horizontal_max(highs), broadcast(clock, 0)
    target = alpha - (1e-10 if lane_count(clock) == 1 else 1e-6)  # Allows for rounded weights.
    while low < high:
        middle = broadcast(
            clock, low + (high - low) * 0.49
        )  # So that it never rounds up to `high`.
        # The weight up to the middle, and the nearest values on either side of it.
        weight, below, above = zero, broadcast(clock, low), broadcast(clock, high)
        for s in range(0, clock.shape[1], lane_count(clock)):
            value = load(clock, row, s)
            weight += where_greater(value, middle, zero, load(table.weights, 0, s))
            below = where_greater(value, middle, below, maximum(below, value))
            above = where_greater(value, middle, minimum(above, value), above)
        if horizontal_sum(weight) >= target:
            high = horizontal_max(below)
        else:
            low = horizontal_min(above)
    return float(low)
