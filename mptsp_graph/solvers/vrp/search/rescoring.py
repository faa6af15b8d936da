"""Drive a move's candidate, as little of it as possible, and keep its rows if the move is made.

The search's `Progress` has a row for each visit, and a last one for trials. The row of a vehicle's end
holds the verdict on its route.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline, compiled_subroutine
from mptsp_graph.solvers.vrp.kernel.lanes import highest, load, most, repeated, store, width
from mptsp_graph.solvers.vrp.kernel.route_cost import evaluate_route
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import (
    ENERGY,
    FAULTS,
    LATE,
    LATEST,
    LOADS,
    NO_BREAK,
    RESTED,
    RUNNING,
    SOONEST,
    TIE,
    VIOLATION,
    Progress,
    start_route,
    step,
)
from mptsp_graph.solvers.vrp.kernel.tables import TravelTimeTable
from mptsp_graph.solvers.vrp.search.state import Work

# In place of `room`: the candidate is accepted, and is to be driven into the visits' own rows.
COMMIT = np.nan


@compiled_inline
def energy(sums: Floats, row: int, price: float, tie: float) -> float:
    """What the annealing minimises, for one route."""
    return float(sums[row, ENERGY] + price * sums[row, VIOLATION] + tie * sums[row, TIE])


@compiled_subroutine
def simulate_candidate(
    table: TravelTimeTable,
    rules: RoutingData,
    progress: Progress,
    work: Work,
    price: float,
    tie: float,
    room: float,
) -> float:
    """Return the candidate's rise in energy, or `inf` once its faults cost more than `room`."""
    sums, trial, keeps = progress.sums, len(progress.sums) - 1, np.isnan(room)
    per_late = rules.late_weight + price * (rules.hard and not rules.tolerance)
    rise = 0.0
    for k in range(work.touched[0]):
        vehicle = work.touched[k + 1]
        visits, head = work.candidate.visits[vehicle], work.candidate.heads[vehicle]
        end, position = visits[head.size + 1], _first_change(work, vehicle)
        if position > head.size + 1:
            continue
        rise -= energy(sums, end, price, tie)
        if head.size == 0:
            if keeps:
                _stay_home(progress, end)
            continue
        row = source = visits[max(position - 1, 0)] if keeps or position > 1 else trial
        if position <= 1:
            start_route(table, rules, progress, vehicle, head.departure, source)
            for s in range(0, progress.misses.shape[1] * rules.counts_misses, width(table.times)):
                store(progress.misses, source, s, repeated(table.times, 0))
            position = 1
        while position <= head.size + 1:
            i, j = visits[position - 1], visits[position]
            row = j if keeps else trial
            step(
                table, rules, progress, vehicle, head.departure, head.break_from, source, row, i, j
            )
            source, position = row, position + 1
            if keeps:
                continue
            if per_late * sums[row, LATE] + price * sums[row, FAULTS] > room:
                return np.inf
            follows = position <= head.size and work.spots[visits[position]].driven_from == j
            if follows and rules.may_skip and (rules.adds_up or _in_step(progress, row, j)):
                while (
                    position <= head.size
                    and work.spots[visits[position]].driven_from == visits[position - 1]
                ):
                    position += 1
                _skip(progress, row, j, visits[position - 1])
        evaluate_route(table, rules, progress, vehicle, head.departure, row)
        rise += energy(sums, row, price, tie)
    return rise


@compiled_inline
def _first_change(work: Work, vehicle: int) -> int:
    """The first position that the candidate drives otherwise, which is past its end if none."""
    old, new = work.current.heads[vehicle], work.candidate.heads[vehicle]
    if old.departure != new.departure or old.break_from != new.break_from:
        return 0
    before, after, position = work.current.visits[vehicle], work.candidate.visits[vehicle], 1
    while position <= new.size + 1 and before[position] == after[position]:
        position += 1
    return position


@compiled_inline
def _in_step(progress: Progress, row: int, visit: int) -> bool:
    """Whether a wait has brought the trial back to the times that the visit had before."""
    clock, _, sums = progress
    if sums[row, SOONEST] != sums[visit, SOONEST] or sums[row, LATEST] != sums[visit, LATEST]:
        return False
    apart = repeated(clock, 0)
    for s in range(0, clock.shape[1], width(clock)):
        now, then = load(clock, row, s), load(clock, visit, s)
        apart = most(apart, most(now - then, then - now))
    return bool(highest(apart) == 0)


@compiled_inline
def _skip(progress: Progress, row: int, visit: int, later: int) -> None:
    """Carry a trial from `visit` to `later` along a stretch that goes as it went before."""
    clock, misses, sums = progress
    for s in range(0, clock.shape[1], width(clock)):
        store(clock, row, s, load(clock, later, s) + (load(clock, row, s) - load(clock, visit, s)))
        more = load(misses, later, s) - load(misses, visit, s)
        store(misses, row, s, load(misses, row, s) + more)
    for column in range(RUNNING):
        sums[row, column] += sums[later, column] - sums[visit, column]
    for column in range(LOADS, sums.shape[1]):
        sums[row, column] += sums[later, column] - sums[visit, column]
    sums[row, SOONEST], sums[row, LATEST] = sums[later, SOONEST], sums[later, LATEST]


@compiled_inline
def _stay_home(progress: Progress, row: int) -> None:
    for s in range(progress.misses.shape[1]):
        progress.misses[row, s] = 0
    for column in range(progress.sums.shape[1]):
        progress.sums[row, column] = 0
    progress.sums[row, RESTED] = NO_BREAK
