"""Simulated annealing of routes, on all the scenarios at once."""

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline, compiled_no_alloc, compiled_subroutine
from mptsp_graph.solvers.vrp.kernel.lanes import if_above, load, repeated, total, width
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import RESTED, TIE, USUAL, VALUE, VIOLATION
from mptsp_graph.solvers.vrp.search.filters import passes
from mptsp_graph.solvers.vrp.search.recreate import recreate
from mptsp_graph.solvers.vrp.search.rescoring import COMMIT, simulate_candidate
from mptsp_graph.solvers.vrp.search.ruin import ruin
from mptsp_graph.solvers.vrp.search.segment_cache import outline, sum_backwards
from mptsp_graph.solvers.vrp.search.state import (
    LEFT_OUT,
    CoolingSchedule,
    Model,
    NeighbourGuide,
    State,
    Work,
    copy_route,
    draw_uniform,
)
from mptsp_graph.solvers.vrp.search.timing import nearest_departure, retime
from mptsp_graph.solvers.vrp.tuning import ANNEALING, RUIN


@compiled_no_alloc
def anneal(model: Model, state: State, heat: CoolingSchedule, focus: Ints, moves: int) -> float:
    """Try moves that begin from the stops in `focus`. Return the price of violation at the end.

    With no `moves`, take up the candidate of every vehicle in play, and put in the stops of `focus`.
    """
    work, rules, guide = state.work, model.rules, model.guide
    if moves == 0:
        _begin(model, state, heat, focus)
        return heat.price
    used = stops = 0
    for vehicle in work.vehicles:
        _outline(guide, rules, work, vehicle, heat.padding)
        used, stops = (
            used + (work.current.heads[vehicle].size > 0),
            stops + work.current.heads[vehicle].size,
        )
    is_feasible, price = _keep_if_best(model, state), heat.price
    levels = max(1, moves // (ANNEALING.moves_a_level * (1 + RUIN.work * (heat.ruins > 0.5))))
    odds = heat.ruins / RUIN.work
    ruins, retimes = odds / (odds + 1 - heat.ruins), rules.retimes * used / (8 * max(stops, 1))
    for level in range(levels):
        temperature = heat.first * (heat.last / heat.first) ** ((level + 0.5) / levels)
        left, lawful = moves // levels, 0
        while left > 0:
            kind, loose, work.touched[0] = draw_uniform(work.rng_state), -1, 0
            if kind < ruins:
                loose = ruin(guide, rules, work, focus, stops / max(used, 1))
                loose = recreate(guide, rules, work, loose, price, heat.padding, RUIN.far_looks)
            elif kind > 1 - retimes:
                retime(rules, work)
            spent = 1 if loose < 0 else RUIN.work
            left, lawful = left - spent, lawful + spent * is_feasible
            if passes(model, state, focus, loose >= 0, temperature, price, heat.tie):
                _make(model, state, heat.padding, loose)
                is_feasible = _keep_if_best(model, state)
            elif loose >= 0:
                _undo(guide, rules, work, heat.padding, loose)
        # Breaking a hard constraint is priced so that the walk does so for part of the time.
        too_cheap = lawful < ANNEALING.lawful_share * (moves // levels)
        price = min(max(price * (ANNEALING.dearer if too_cheap else ANNEALING.cheaper), 0.05), 1e5)
    return price


@compiled_subroutine
def _make(model: Model, state: State, padding: float, loose: int) -> None:
    """Let the candidate replace the current routes."""
    table, typical, rules, guide = model
    work = state.work
    simulate_candidate(typical, rules, state.rough, work, 0.0, 0.0, COMMIT)
    if table.weights.size:
        simulate_candidate(table, rules, state.full, work, 0.0, 0.0, COMMIT)
    for k in range(loose):
        work.spots[work.loose[k]].driven_from = -1
    for k in range(work.touched[0]):
        vehicle = work.touched[k + 1]
        copy_route(work.candidate, work.current, vehicle)
        visits, head = work.current.visits[vehicle], work.current.heads[vehicle]
        head.rested = state.full.sums[visits[head.size + 1], RESTED]
        for position in range(1, head.size + 1):
            work.spots[visits[position]].driven_from = visits[position - 1]
        _outline(guide, rules, work, vehicle, padding)


@compiled_inline
def _undo(
    guide: NeighbourGuide, rules: RoutingData, work: Work, padding: float, loose: int
) -> None:
    for k in range(loose):
        work.spots[work.loose[k]].vehicle = LEFT_OUT
    for k in range(work.touched[0]):
        _outline(guide, rules, work, work.touched[k + 1], padding)


@compiled_subroutine
def _outline(
    guide: NeighbourGuide, rules: RoutingData, work: Work, vehicle: int, padding: float
) -> None:
    outline(
        guide.times,
        rules,
        work,
        work.current,
        vehicle,
        padding,
        0,
        work.current.heads[vehicle].size,
    )
    sum_backwards(guide.times, work, vehicle)


@compiled_subroutine
def _begin(model: Model, state: State, heat: CoolingSchedule, missing: Ints) -> None:
    work, rules = state.work, model.rules
    work.touched[0] = len(work.vehicles)
    for k in range(len(work.vehicles)):
        vehicle = work.touched[k + 1] = work.vehicles[k]
        work.current.heads[vehicle].departure = np.nan  # So that all of the candidate is driven.
    for k in range(len(missing)):
        work.loose[k] = missing[k]
    recreate(model.guide, rules, work, len(missing), heat.price, heat.padding, 1.0)
    for vehicle in work.vehicles:
        head = work.candidate.heads[vehicle]
        if np.isnan(head.departure):
            head.departure = nearest_departure(rules.vehicles[vehicle], head.best_start)
    _make(model, state, heat.padding, 0)
    _keep_if_best(model, state)


@compiled_subroutine
def _keep_if_best(model: Model, state: State) -> bool:
    """Say whether the routes keep every hard constraint."""
    table, rules, work, sums = model.table, model.rules, state.work, state.full.sums
    breach = value = usual = tie = 0.0
    for vehicle in work.vehicles:
        row = rules.vehicles[vehicle].start + 1
        breach, value = breach + sums[row, VIOLATION], value + sums[row, VALUE]
        usual, tie = usual + sums[row, USUAL], tie + sums[row, TIE]
    if rules.terms.late:  # Chances do not add up: it is the days on which any route misses.
        misses = state.full.misses
        missed = zero = repeated(misses, 0)
        for s in range(0, misses.shape[1], width(misses)):
            count = zero
            for vehicle in work.vehicles:
                count += load(misses, rules.vehicles[vehicle].start + 1, s)
            missed += if_above(count, zero, load(table.weights, 0, s), zero)
        value = np.round(total(missed), 6) if table.weights.size else min(value, 1.0)
        rank = (breach, value, usual + rules.prizes, tie)
    else:
        rank = (breach, value + rules.prizes, 0.0, tie)
    for k in range(len(rank)):
        if rank[k] > state.rank[k] * (1 + 1e-11):
            break
        if rank[k] < state.rank[k] * (1 - 1e-11):
            for entry in range(len(rank)):
                state.rank[entry] = rank[entry]
            for vehicle in work.vehicles:
                copy_route(work.current, state.best, vehicle)
            break
    return breach == 0
