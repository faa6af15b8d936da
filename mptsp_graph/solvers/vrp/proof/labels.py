"""Compiled dynamic programming: every way to have served some stops, less those that cannot win.

A label is a row of `Progress` with the set of stops served. It loses to one with the same set and
last stop that is no later in any scenario and has cost no more, since leaving later never
arrives sooner. It is dropped once a bound on its best end is no better than the best tour so far.
"""

from typing import NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_inline, compiled_no_alloc, compiled_subroutine
from mptsp_graph.solvers.vrp.kernel.route_cost import evaluate_route
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import (
    LATE,
    LOADS,
    ROAD,
    USUAL,
    VALUE,
    VIOLATION,
    Progress,
    passed,
    start_route,
    step,
)
from mptsp_graph.solvers.vrp.kernel.tables import NO_LEG, TravelTimeTable

SET_BITS = 60


class Labels(NamedTuple):
    """By row. `closed` is the cost of the routes that have ended. A lost label's `bound` is inf.

    Labels whose set and last stop hash alike are chained from `heads` through `chain`.
    """

    served: Ints
    last: Ints
    vehicles: Ints
    closed: Floats
    bound: Floats
    parent: Ints
    chain: Ints
    heads: Ints


class Prospects(NamedTuple):
    """Lower bounds on what is still to come, for the stops of `visits`.

    `expected` and `soonest` are the times from leaving a stop to reaching another by any way, on
    average and on any day. `entering` is the least expected leg into each stop. For few stops,
    `rest[set, k]` is the least expected driving from `visits[k]` through the stops outside it.
    """

    visits: Ints
    expected: Floats
    soonest: Floats
    entering: Floats
    rest: Floats
    most_vehicles: int


@compiled_no_alloc
def begin(
    table: TravelTimeTable, rules: RoutingData, progress: Progress, labels: Labels, departure: float
) -> None:
    """Write the first label, which has served no stop."""
    start_route(table, rules, progress, 0, departure, 0)
    for s in range(table.weights.size):
        progress.misses[0, s] = 0
    for word in range(labels.served.shape[1]):
        labels.served[0, word] = 0
    labels.last[0], labels.vehicles[0], labels.closed[0], labels.bound[0] = (
        rules.vehicles[0].start,
        0,
        0,
        0,
    )


@compiled_no_alloc
def extend(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    labels: Labels,
    ahead: Prospects,
    ceiling: Floats,
    departure: float,
    first: int,
    end: int,
    row: int,
    last_row: int,
) -> int:
    """Serve one more stop after each label from `first` up to `end`, writing from `row` on.

    Return the next free row, or -1 past `last_row`. `ceiling` is the value to beat and its tie.
    """
    restarted = len(labels.last) - 1
    for label in range(first, end):
        if labels.bound[label] == np.inf:
            continue
        for new_vehicle in range(2 if 0 < labels.vehicles[label] < ahead.most_vehicles else 1):
            source = label
            if new_vehicle:
                source = restarted
                if not _end_route(table, rules, progress, labels, label, source, departure):
                    break
                start_route(table, rules, progress, 0, departure, source)
            here = labels.last[source]
            for k in range(len(ahead.visits)):
                stop = ahead.visits[k]
                leg = table.legs[rules.visits[here].place, stop]
                if _has(labels, label, k) or leg.paths == NO_LEG:
                    continue
                if row > last_row:
                    return -1
                step(table, rules, progress, 0, departure, 0.0, source, row, here, stop)
                if (
                    progress.sums[row, LOADS] > rules.capacities[0, 0]
                    or rules.hard * progress.sums[row, LATE]
                ):
                    continue
                for word in range(labels.served.shape[1]):
                    labels.served[row, word] = labels.served[label, word]
                labels.served[row, k // SET_BITS] |= 1 << (k % SET_BITS)
                labels.last[row], labels.parent[row] = stop, label
                labels.vehicles[row] = max(labels.vehicles[label], 1) + new_vehicle
                labels.closed[row] = labels.closed[source]
                bound, usual = _bound(table, rules, progress, labels, ahead, row, k, departure)
                labels.bound[row] = bound
                if _beats(rules, bound, usual, ceiling) and _admit(
                    table, rules, progress, labels, row
                ):
                    row += 1
    return row


@compiled_no_alloc
def conclude(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    labels: Labels,
    ceiling: Floats,
    departure: float,
    first: int,
    end: int,
) -> int:
    """End the labels that have served every stop. Return the best, or -1, and lower `ceiling`."""
    best, row = -1, len(labels.last) - 1
    for label in range(first, end):
        if labels.bound[label] < np.inf and _end_route(
            table, rules, progress, labels, label, row, departure
        ):
            value = progress.sums[row, VALUE] if rules.terms.late else labels.closed[row]
            if _beats(rules, value, labels.closed[row], ceiling):
                best, ceiling[0], ceiling[1] = label, value, labels.closed[row]
    return best


@compiled_inline
def _beats(rules: RoutingData, value: float, usual: float, ceiling: Floats) -> bool:
    if not rules.terms.late:
        return bool(value < ceiling[0] * (1 - 1e-9))
    ties = value < ceiling[0] + 1e-10 and usual < ceiling[1] * (1 - 1e-9)
    return bool(value < ceiling[0] - 1e-10 or ties)


@compiled_inline
def _has(labels: Labels, label: int, k: int) -> bool:
    return bool(labels.served[label, k // SET_BITS] >> (k % SET_BITS) & 1)


@compiled_subroutine
def _end_route(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    labels: Labels,
    label: int,
    row: int,
    departure: float,
) -> bool:
    """Drive to the route's end, into `row`, and say whether that is feasible."""
    start = rules.vehicles[0].start
    step(table, rules, progress, 0, departure, 0.0, label, row, labels.last[label], start + 1)
    evaluate_route(table, rules, progress, 0, departure, row)
    cost = progress.sums[row, USUAL] if rules.terms.late else progress.sums[row, VALUE]
    labels.closed[row], labels.last[row] = labels.closed[label] + cost, start
    return bool(progress.sums[row, VIOLATION] == 0)


@compiled_inline
def _bound(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    labels: Labels,
    ahead: Prospects,
    row: int,
    last_visit: int,
    departure: float,
) -> tuple[float, float]:
    """The least objective and the least `USUAL` of any end. Each is convex in the times."""
    vehicle, here, terms = rules.vehicles[0], labels.last[row], rules.terms
    home = rules.visits[vehicle.start + 1]
    end, latest = home.place, passed(table, home.closes)
    spare_vehicles = ahead.most_vehicles - labels.vehicles[row]
    now = latest_now = 0.0
    for s in range(table.weights.size):
        now += table.weights[0, s] * progress.clock[row, s]
        latest_now = max(latest_now, progress.clock[row, s]) if s else progress.clock[row, s]
    road, service, load = ahead.entering[end], home.service, progress.sums[row, LOADS]
    late = max(now + ahead.expected[here, end] - latest, 0.0)
    finish = max(now + ahead.expected[here, end], home.opens)
    cutoff = latest - ahead.soonest[here, end]
    for k in range(len(ahead.visits)):
        if not _has(labels, row, k):
            stop = ahead.visits[k]
            visit, latest = rules.visits[stop], passed(table, rules.visits[stop].closes)
            road, service = road + ahead.entering[stop], service + visit.service
            load += rules.loads[stop, 0]
            if spare_vehicles == 0:  # Another vehicle could be there sooner.
                arrival = now + ahead.expected[here, stop]
                late += max(arrival - latest, 0.0)
                leaves = max(arrival, visit.opens) + visit.service
                finish = max(finish, leaves + ahead.expected[stop, end])
                cutoff = min(cutoff, latest - ahead.soonest[here, stop])
    if len(ahead.rest):
        road = ahead.rest[labels.served[row, 0], last_visit]
    own_time = finish + home.service - departure
    time = max(now - departure + road + service, own_time)
    own_time = own_time if spare_vehicles else time
    if load > rules.capacities[0, 0] * (spare_vehicles + 1) or own_time > vehicle.shift:
        return np.inf, np.inf
    if rules.hard and (late > 0 or latest_now > cutoff):
        return np.inf, np.inf
    cost = labels.closed[row] + rules.late_weight * (progress.sums[row, LATE] + late)
    if terms.late:
        to_come = ahead.soonest[here, end] if spare_vehicles else service
        cutoff, missed = min(cutoff, departure + terms.deadline - to_come), 0.0
        for s in range(table.weights.size):
            missed += table.weights[0, s] * (
                progress.misses[row, s] > 0 or progress.clock[row, s] > cutoff
            )
        return missed, cost + time
    if rules.on_road:
        return cost + progress.sums[row, ROAD] + road, 0.0
    overtime = (
        0.0 if np.isnan(terms.deadline) else terms.excess * max(own_time - terms.deadline, 0.0)
    )
    return cost + time + overtime, 0.0


@compiled_inline
def _admit(
    table: TravelTimeTable, rules: RoutingData, progress: Progress, labels: Labels, row: int
) -> bool:
    """Chain a new label in, unless it loses. Those that lose to it leave the chain."""
    mixed = labels.last[row]
    for word in range(labels.served.shape[1]):
        mixed = (mixed * 1_000_003 + labels.served[row, word]) % 2_147_483_629
    slot, before = mixed % len(labels.heads), -1
    other = labels.heads[slot]
    while other >= 0:
        alike = labels.last[other] == labels.last[row]
        for word in range(labels.served.shape[1]):
            alike = alike and labels.served[other, word] == labels.served[row, word]
        if alike and _dominates(table, rules, progress, labels, other, row):
            return False
        if alike and _dominates(table, rules, progress, labels, row, other):
            labels.bound[other] = np.inf
            if before < 0:
                labels.heads[slot] = labels.chain[other]
            else:
                labels.chain[before] = labels.chain[other]
        else:
            before = other
        other = labels.chain[other]
    labels.chain[row], labels.heads[slot] = labels.heads[slot], row
    return True


@compiled_inline
def _dominates(
    table: TravelTimeTable, rules: RoutingData, progress: Progress, labels: Labels, a: int, b: int
) -> bool:
    clock, misses, sums = progress
    dearer = (
        labels.closed[a] - labels.closed[b] + rules.late_weight * (sums[a, LATE] - sums[b, LATE])
    )
    dearer += rules.on_road * (sums[a, ROAD] - sums[b, ROAD])
    if (
        dearer > 0
        or labels.vehicles[a] > labels.vehicles[b]
        or sums[a, LOADS] > sums[b, LOADS] * (1 + 1e-12)
    ):
        return False
    # Under a clock, a later vehicle may spend less time on the road.
    must_tie = rules.on_road and rules.has_clock
    for s in range(clock.shape[1]):
        if clock[a, s] > clock[b, s] or (must_tie and clock[a, s] != clock[b, s]):
            return False
        if rules.terms.late and misses[a, s] > 0 and misses[b, s] == 0:
            return False
    return True
