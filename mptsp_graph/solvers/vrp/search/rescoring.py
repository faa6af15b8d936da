"""Incremental evaluation of a move: simulate only the parts of the candidate routes that changed.

The search's `Progress` has a row for each visit of the current routes, and a last, scratch row for
trying a candidate. The row of a vehicle's end holds the evaluation of its whole route.

`state.py` defines the *current* and *candidate* routes, and `kernel/progress.py` defines
`Progress`. The *penalised energy* is the smoothed objective plus the penalty for violations.
"""

from typing import Any

import numpy as np

from mptsp_graph.runtime.compiled import compiled_inline, compiled_subroutine
from mptsp_graph.solvers.vrp.kernel.lanes import (
    broadcast,
    horizontal_max,
    lane_count,
    load,
    maximum,
    store,
)
from mptsp_graph.solvers.vrp.kernel.progress import Progress, clear_totals
from mptsp_graph.solvers.vrp.kernel.route_cost import evaluate_route
from mptsp_graph.solvers.vrp.kernel.route_limits import excess_usage
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import start_route, step
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable
from mptsp_graph.solvers.vrp.search.state import Workspace

# In place of a `cutoff`: the candidate is accepted, so it is simulated into the visits' rows.
COMMIT = np.nan


@compiled_inline
def penalised_energy(route: Any, penalty: float, tie_weight: float) -> float:
    """What the annealing minimises, from the `TOTALS` of a finished route."""
    return float(route.energy + penalty * route.violation + tie_weight * route.tie_break)


@compiled_subroutine
def simulate_candidate(
    table: TravelTimeTable,
    data: RoutingData,
    progress: Progress,
    work: Workspace,
    penalty: float,
    tie_weight: float,
    cutoff: float,
) -> float:
    """Return the candidate's rise in penalised energy over the current routes.

    Give up and return `inf` as soon as a route's lateness and violations cost more than `cutoff`.
    """
    totals, nodes = progress.totals, work.nodes
    scratch, commits = len(totals) - 1, np.isnan(cutoff)
    late_penalty = data.late_weight + (penalty if data.hard_windows and not data.tolerance else 0.0)
    delta = 0.0
    for k in range(work.num_changed[0]):
        vehicle = work.changed[k]
        visits, summary = work.candidate.visits[vehicle], work.candidate.summaries[vehicle]
        size, departure, break_from = summary.size, summary.departure, summary.break_from
        end, position = visits[size + 1], _first_change(work, vehicle)
        if position > size + 1:
            continue
        delta -= penalised_energy(totals[end], penalty, tie_weight)
        if size == 0:
            if commits:
                _record_empty_route(progress, end)
            continue
        row = source = visits[max(position - 1, 0)] if commits or position > 1 else scratch
        if position <= 1:
            start_route(table, data, progress, vehicle, departure, source)
            if data.counts_misses:
                for s in range(0, progress.misses.shape[1], lane_count(table.times)):
                    store(progress.misses, source, s, broadcast(table.times, 0))
            position = 1
        while position <= size + 1:
            i, j = visits[position - 1], visits[position]
            row = j if commits else scratch
            step(table, data, progress, vehicle, departure, break_from, source, row, i, j)
            source = row
            position += 1
            if commits:
                continue
            if (
                late_penalty * totals[row].lateness + penalty * totals[row].partial_violation
                > cutoff
            ):
                return np.inf
            # Where the next legs are those of a current route, reuse any results that still hold.
            is_old_leg = position <= size and nodes[visits[position]].simulated_from == j
            if (
                is_old_leg
                and data.may_reuse_segments
                and (data.is_additive or _has_same_times(progress, row, j))
            ):
                while (
                    position <= size
                    and nodes[visits[position]].simulated_from == visits[position - 1]
                ):
                    position += 1
                _reuse_segment(progress, row, j, visits[position - 1])
        totals[row].partial_violation += excess_usage(data, vehicle, visits, 1, size + 1)
        evaluate_route(table, data, progress, vehicle, departure, row)
        delta += penalised_energy(totals[row], penalty, tie_weight)
    return delta


@compiled_inline
def _first_change(work: Workspace, vehicle: int) -> int:
    """The first position at which the candidate route differs, or one past its end if none does."""
    old, new = work.current.summaries[vehicle], work.candidate.summaries[vehicle]
    if old.departure != new.departure or old.break_from != new.break_from:
        return 0
    current, candidate, position = work.current.visits[vehicle], work.candidate.visits[vehicle], 1
    while position <= new.size + 1 and current[position] == candidate[position]:
        position += 1
    return position


@compiled_inline
def _has_same_times(progress: Progress, row: int, visit: int) -> bool:
    """Whether `row` leaves `visit` at its current times in every scenario, as after a wait."""
    clock, new, old = progress.clock, progress.totals[row], progress.totals[visit]
    if new.earliest_time != old.earliest_time or new.latest_time != old.latest_time:
        return False
    difference = broadcast(clock, 0)
    for s in range(0, clock.shape[1], lane_count(clock)):
        new_time, old_time = load(clock, row, s), load(clock, visit, s)
        difference = maximum(difference, maximum(new_time - old_time, old_time - new_time))
    return bool(horizontal_max(difference) == 0)


@compiled_inline
def _reuse_segment(progress: Progress, row: int, first: int, last: int) -> None:
    """Advance `row` from visit `first` to `last`, as the current route advances."""
    clock, misses, totals, loads = progress
    for s in range(0, clock.shape[1], lane_count(clock)):
        store(clock, row, s, load(clock, last, s) + (load(clock, row, s) - load(clock, first, s)))
        added_misses = load(misses, last, s) - load(misses, first, s)
        store(misses, row, s, load(misses, row, s) + added_misses)
    route, start, end = totals[row], totals[first], totals[last]
    route.travel_time += end.travel_time - start.travel_time
    route.service_time += end.service_time - start.service_time
    route.lateness += end.lateness - start.lateness
    route.risk += end.risk - start.risk
    route.partial_violation += end.partial_violation - start.partial_violation
    route.distance += end.distance - start.distance
    route.prize += end.prize - start.prize
    route.change_cost += end.change_cost - start.change_cost
    route.earliest_time, route.latest_time = end.earliest_time, end.latest_time
    for kind in range(loads.shape[1]):  # No segment is reused where there are pickups.
        loads[row, kind].peak += loads[last, kind].peak - loads[first, kind].peak


@compiled_inline
def _record_empty_route(progress: Progress, row: int) -> None:
    """Write the evaluation of an unused vehicle, which costs nothing."""
    for s in range(progress.misses.shape[1]):
        progress.misses[row, s] = 0
    clear_totals(progress, row)
