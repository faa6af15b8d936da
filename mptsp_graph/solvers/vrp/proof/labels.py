"""The compiled labelling algorithm: forward dynamic programming with dominance and bounding.

A label is a partial solution: a row of `Progress`, with the set of stops served. It is dominated by
a label with the same set and last stop that is no later in any scenario and has cost no more. That
is valid by the FIFO property. A label is also pruned if its lower bound cannot beat the incumbent.
The fleet is homogeneous, so vehicle 0 stands for every vehicle.

The *incumbent* is the best solution known so far. `Progress` is in `kernel/progress.py`.
"""

from typing import NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_inline, compiled_no_alloc, compiled_subroutine
from mptsp_graph.solvers.vrp.kernel.progress import Progress
from mptsp_graph.solvers.vrp.kernel.route_cost import evaluate_route
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import start_route, step, with_tolerance
from mptsp_graph.solvers.vrp.kernel.tables import NO_LEG, TravelTimeTable

BITS_PER_WORD = 60
# The entries of `incumbent`, an array that describes the best solution so far.
OBJECTIVE, EXPECTED_COST = range(2)


class Labels(NamedTuple):
    """The labels, by row of `Progress`.

    Attributes
    ----------
    served
        Labels × words: a bit set of indices into `CompletionBounds.visits`.
    last, vehicles, finished_cost
        The last visit, the number of routes begun, and the cost of those that have ended.
    bound
        A lower bound on the objective of any completion. It is inf for a dominated label.
    parent
        The label that this one extends.
    next_in_bucket, buckets
        A chained hash table on the set and last stop: each label's successor, and each first label.
    """

    served: Ints
    last: Ints
    vehicles: Ints
    finished_cost: Floats
    bound: Floats
    parent: Ints
    next_in_bucket: Ints
    buckets: Ints


class CompletionBounds(NamedTuple):
    """Data for lower bounds on the cost of completing a label.

    Attributes
    ----------
    visits
        The stops to serve.
    expected, fastest
        Places × places: the shortest time by way of any stops, on average and on the fastest day.
    cheapest_entry
        The shortest expected leg into each place.
    held_karp
        Sets × stops: the least expected travel from a stop through all stops outside the set. It is
        empty if there are too many stops.
    """

    visits: Ints
    expected: Floats
    fastest: Floats
    cheapest_entry: Floats
    held_karp: Floats
    max_vehicles: int


@compiled_no_alloc
def write_first_label(
    table: TravelTimeTable, data: RoutingData, progress: Progress, labels: Labels, departure: float
) -> None:
    """Write the first label, which has served no stop."""
    start_route(table, data, progress, 0, departure, 0)
    for s in range(table.weights.size):
        progress.misses[0, s] = 0
    for word in range(labels.served.shape[1]):
        labels.served[0, word] = 0
    labels.last[0] = data.vehicles[0].start
    labels.vehicles[0] = 0
    labels.finished_cost[0] = labels.bound[0] = 0


@compiled_no_alloc
def extend_labels(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    labels: Labels,
    bounds: CompletionBounds,
    incumbent: Floats,
    departure: float,
    first: int,
    end: int,
    row: int,
    last_row: int,
) -> int:
    """Extend each label in `first:end` by each unserved stop, in the same route or in a new one.

    New labels are written from `row` on. Return the next free row, or -1 if `last_row` is exceeded.
    """
    scratch = len(labels.last) - 1
    for label in range(first, end):
        if labels.bound[label] == np.inf:
            continue
        may_start_route = 0 < labels.vehicles[label] < bounds.max_vehicles
        for new_vehicle in range(2 if may_start_route else 1):
            source = label
            if new_vehicle:
                source = scratch
                if not _end_route(table, data, progress, labels, label, source, departure):
                    break
                start_route(table, data, progress, 0, departure, source)
            here = labels.last[source]
            for k in range(len(bounds.visits)):
                stop = bounds.visits[k]
                leg = table.legs[data.visits[here].place, stop]
                if _has_served(labels, label, k) or leg.paths == NO_LEG:
                    continue
                if row > last_row:
                    return -1
                step(table, data, progress, 0, departure, 0.0, source, row, here, stop)
                if progress.loads[row, 0].peak > data.capacities[0, 0] or (
                    data.hard_windows and progress.totals[row].lateness > 0
                ):
                    continue
                for word in range(labels.served.shape[1]):
                    labels.served[row, word] = labels.served[label, word]
                labels.served[row, k // BITS_PER_WORD] |= 1 << (k % BITS_PER_WORD)
                labels.last[row], labels.parent[row] = stop, label
                labels.vehicles[row] = max(labels.vehicles[label], 1) + new_vehicle
                labels.finished_cost[row] = labels.finished_cost[source]
                bound, expected_cost = _lower_bound(
                    table, data, progress, labels, bounds, row, k, departure
                )
                labels.bound[row] = bound
                if _beats(data, bound, expected_cost, incumbent) and _add_if_undominated(
                    table, data, progress, labels, row
                ):
                    row += 1
    return row


@compiled_no_alloc
def finish_labels(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    labels: Labels,
    incumbent: Floats,
    departure: float,
    first: int,
    end: int,
) -> int:
    """End the routes of complete labels. Return the best and update `incumbent`, or return -1."""
    best, row = -1, len(labels.last) - 1
    for label in range(first, end):
        if labels.bound[label] < np.inf and _end_route(
            table, data, progress, labels, label, row, departure
        ):
            value = progress.totals[row].objective if data.terms.late else labels.finished_cost[row]
            if _beats(data, value, labels.finished_cost[row], incumbent):
                best, incumbent[OBJECTIVE], incumbent[EXPECTED_COST] = (
                    label,
                    value,
                    labels.finished_cost[row],
                )
    return best


@compiled_inline
def _beats(data: RoutingData, value: float, expected_cost: float, incumbent: Floats) -> bool:
    """Whether a value improves on the incumbent. The expected cost breaks ties between chances."""
    if not data.terms.late:
        return bool(value < incumbent[OBJECTIVE] * (1 - 1e-9))
    ties = value < incumbent[OBJECTIVE] + 1e-10 and expected_cost < incumbent[EXPECTED_COST] * (
        1 - 1e-9
    )
    return bool(value < incumbent[OBJECTIVE] - 1e-10 or ties)


@compiled_inline
def _has_served(labels: Labels, label: int, k: int) -> bool:
    return bool(labels.served[label, k // BITS_PER_WORD] >> (k % BITS_PER_WORD) & 1)


@compiled_subroutine
def _end_route(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    labels: Labels,
    label: int,
    row: int,
    departure: float,
) -> bool:
    """Extend a label to its route's end, into `row`, and return whether the route is feasible."""
    start = data.vehicles[0].start
    step(table, data, progress, 0, departure, 0.0, label, row, labels.last[label], start + 1)
    evaluate_route(table, data, progress, 0, departure, row)
    cost = progress.totals[row].expected_cost if data.terms.late else progress.totals[row].objective
    labels.finished_cost[row], labels.last[row] = labels.finished_cost[label] + cost, start
    return bool(progress.totals[row].violation == 0)


@compiled_inline
def _lower_bound(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    labels: Labels,
    bounds: CompletionBounds,
    row: int,
    last_visit: int,
    departure: float,
) -> tuple[float, float]:
    """Bound the objective and the expected cost of any completion. Both are inf if none exists.

    They are convex in the travel times, so by Jensen's inequality mean times give a lower bound.
    """
    vehicle, here, terms = data.vehicles[0], labels.last[row], data.terms
    end_visit = data.visits[vehicle.start + 1]
    end, latest = end_visit.place, with_tolerance(table, end_visit.closes)
    spare_vehicles = bounds.max_vehicles - labels.vehicles[row]
    now = latest_now = 0.0
    for s in range(table.weights.size):
        now += table.weights[0, s] * progress.clock[row, s]
        latest_now = max(latest_now, progress.clock[row, s]) if s else progress.clock[row, s]
    travel_time, service, demand = (
        bounds.cheapest_entry[end],
        end_visit.service,
        progress.loads[row, 0].peak,
    )
    late = max(now + bounds.expected[here, end] - latest, 0.0)
    finish = max(now + bounds.expected[here, end], end_visit.opens)
    # Leaving after the cutoff misses some window, even on the fastest day.
    cutoff = latest - bounds.fastest[here, end]
    for k in range(len(bounds.visits)):
        if not _has_served(labels, row, k):
            stop = bounds.visits[k]
            visit, latest = data.visits[stop], with_tolerance(table, data.visits[stop].closes)
            travel_time, service = (
                travel_time + bounds.cheapest_entry[stop],
                service + visit.service,
            )
            demand += data.loads[stop, 0]
            if spare_vehicles == 0:  # Another vehicle could be there sooner.
                arrival = now + bounds.expected[here, stop]
                late += max(arrival - latest, 0.0)
                leaves = max(arrival, visit.opens) + visit.service
                finish = max(finish, leaves + bounds.expected[stop, end])
                cutoff = min(cutoff, latest - bounds.fastest[here, stop])
    if len(bounds.held_karp):
        travel_time = bounds.held_karp[labels.served[row, 0], last_visit]
    route_duration = finish + end_visit.service - departure
    time = max(now - departure + travel_time + service, route_duration)
    route_duration = route_duration if spare_vehicles else time
    if demand > data.capacities[0, 0] * (spare_vehicles + 1) or route_duration > vehicle.shift:
        return np.inf, np.inf
    if data.hard_windows and (late > 0 or latest_now > cutoff):
        return np.inf, np.inf
    cost = labels.finished_cost[row] + data.late_weight * (progress.totals[row].lateness + late)
    if terms.late:
        remaining = bounds.fastest[here, end] if spare_vehicles else service
        cutoff, late_chance = min(cutoff, departure + terms.deadline - remaining), 0.0
        for s in range(table.weights.size):
            late_chance += table.weights[0, s] * (
                progress.misses[row, s] > 0 or progress.clock[row, s] > cutoff
            )
        return late_chance, cost + time
    if data.travel_time_only:
        return cost + progress.totals[row].travel_time + travel_time, 0.0
    overtime = (
        0.0
        if np.isnan(terms.deadline)
        else terms.excess * max(route_duration - terms.deadline, 0.0)
    )
    return cost + time + overtime, 0.0


@compiled_inline
def _add_if_undominated(
    table: TravelTimeTable, data: RoutingData, progress: Progress, labels: Labels, row: int
) -> bool:
    """Add a label to the hash table and remove those that it dominates, or return False."""
    state_hash = labels.last[row]
    for word in range(labels.served.shape[1]):
        state_hash = (state_hash * 1_000_003 + labels.served[row, word]) % 2_147_483_629
    bucket, before = state_hash % len(labels.buckets), -1
    other = labels.buckets[bucket]
    while other >= 0:
        is_same_state = labels.last[other] == labels.last[row]
        for word in range(labels.served.shape[1]):
            is_same_state = is_same_state and labels.served[other, word] == labels.served[row, word]
        if is_same_state and _dominates(table, data, progress, labels, other, row):
            return False
        if is_same_state and _dominates(table, data, progress, labels, row, other):
            labels.bound[other] = np.inf
            if before < 0:
                labels.buckets[bucket] = labels.next_in_bucket[other]
            else:
                labels.next_in_bucket[before] = labels.next_in_bucket[other]
        else:
            before = other
        other = labels.next_in_bucket[other]
    labels.next_in_bucket[row], labels.buckets[bucket] = labels.buckets[bucket], row
    return True


@compiled_inline
def _dominates(
    table: TravelTimeTable, data: RoutingData, progress: Progress, labels: Labels, a: int, b: int
) -> bool:
    """Whether label `a` is at least as good as `b`, which has the same set and last stop."""
    clock, misses, totals, loads = progress
    extra_cost = (
        labels.finished_cost[a]
        - labels.finished_cost[b]
        + data.late_weight * (totals[a].lateness - totals[b].lateness)
    )
    if data.travel_time_only:
        extra_cost += totals[a].travel_time - totals[b].travel_time
    if (
        extra_cost > 0
        or labels.vehicles[a] > labels.vehicles[b]
        or loads[a, 0].peak > loads[b, 0].peak * (1 + 1e-12)
    ):
        return False
    # With time-dependent travel, a later vehicle may spend less time travelling.
    must_tie = data.travel_time_only and data.is_time_dependent
    for s in range(clock.shape[1]):
        if clock[a, s] > clock[b, s] or (must_tie and clock[a, s] != clock[b, s]):
            return False
        if data.terms.late and misses[a, s] > 0 and misses[b, s] == 0:
            return False
    return True
