"""The compiled main loop: simulated annealing for the time-dependent, stochastic VRPTW.

Each iteration tries a small move, a ruin and recreate, or a change of timing. Infeasible routes are
allowed at a penalty, which adapts so that the routes are feasible for a target share of the time.

`state.py` defines the *current* and *candidate* routes. Small moves are in `moves.py`, ruin and
recreate in `ruin.py` and `recreate.py`, and changes of timing in `timing.py`.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline, compiled_no_alloc, compiled_subroutine
from mptsp_graph.solvers.vrp.kernel.lanes import (
    broadcast,
    horizontal_sum,
    lane_count,
    load,
    where_greater,
)
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.filters import try_move
from mptsp_graph.solvers.vrp.search.recreate import recreate
from mptsp_graph.solvers.vrp.search.rescoring import COMMIT, simulate_candidate
from mptsp_graph.solvers.vrp.search.rng import draw_uniform
from mptsp_graph.solvers.vrp.search.ruin import ruin
from mptsp_graph.solvers.vrp.search.segment_cache import update_reverse_times, update_segments
from mptsp_graph.solvers.vrp.search.state import (
    UNSERVED,
    CoolingSchedule,
    Model,
    ProxyMatrix,
    SolutionRank,
    State,
    Workspace,
    copy_route,
)
from mptsp_graph.solvers.vrp.search.timing import nearest_departure, propose_timing
from mptsp_graph.solvers.vrp.tuning import ANNEALING, RUIN

_MIN_PENALTY, _MAX_PENALTY = 0.05, 1e5
# Values that differ by less than this share are equal but for rounding.
_RANK_TOLERANCE = 1e-11


@compiled_no_alloc
def anneal(model: Model, state: State, schedule: CoolingSchedule, focus: Ints, moves: int) -> float:
    """Try moves that start from the stops in `focus`, and return the adapted penalty.

    `moves` is the effort, counted in small moves. With `moves=0`, initialise the search instead:
    insert the stops of `focus` into the candidate routes, and make those current. One entry point
    serves both, so that their shared subroutines become machine code only once.
    """
    work, data, proxy = state.work, model.data, model.proxy
    penalty, padding, ruin_share = schedule.penalty, schedule.padding, schedule.ruin_share
    if moves == 0:
        _initialise(model, state, schedule, focus)
        return penalty
    num_routes = num_stops = 0
    for vehicle in work.vehicles:
        _cache_current_route(proxy, data, work, vehicle, padding)
        size = work.current.summaries[vehicle].size
        num_routes += size > 0
        num_stops += size
    is_feasible = _update_best(model, state)

    effort_per_move = 1 + RUIN.effort if ruin_share > 0.5 else 1
    levels = max(1, moves // (ANNEALING.moves_per_level * effort_per_move))
    ruin_odds = ruin_share / RUIN.effort
    ruin_rate = ruin_odds / (ruin_odds + 1 - ruin_share)
    timing_rate = num_routes / (8 * max(num_stops, 1)) if data.has_timing_choices else 0.0
    cooling = schedule.last_temperature / schedule.first_temperature
    for level in range(levels):
        temperature = schedule.first_temperature * cooling ** ((level + 0.5) / levels)
        effort_left, feasible_effort = moves // levels, 0
        while effort_left > 0:
            work.num_changed[0] = 0
            choice = draw_uniform(work.rng)
            is_ruin, num_removed, effort = choice < ruin_rate, 0, 1
            if is_ruin:
                num_removed = ruin(proxy, data, work, focus, num_stops / max(num_routes, 1))
                num_removed = recreate(
                    proxy, data, work, num_removed, penalty, padding, RUIN.full_scan_rate
                )
                effort = RUIN.effort
            elif choice > 1 - timing_rate:
                propose_timing(data, work)
            effort_left -= effort
            if is_feasible:
                feasible_effort += effort
            if try_move(model, state, focus, is_ruin, temperature, penalty, schedule.tie_weight):
                _accept_candidate(model, state, padding, num_removed)
                is_feasible = _update_best(model, state)
            elif is_ruin:
                _undo_ruin(proxy, data, work, padding, num_removed)
        is_too_low = feasible_effort < ANNEALING.target_feasible * (moves // levels)
        penalty *= ANNEALING.penalty_increase if is_too_low else ANNEALING.penalty_decrease
        penalty = min(max(penalty, _MIN_PENALTY), _MAX_PENALTY)
    return penalty


@compiled_subroutine
def _accept_candidate(model: Model, state: State, padding: float, num_removed: int) -> None:
    """Make the candidate routes current, and update their simulations and the segment cache."""
    table, typical, data, proxy = model
    work = state.work
    simulate_candidate(typical, data, state.on_typical, work, 0.0, 0.0, COMMIT)
    if table.weights.size:
        simulate_candidate(table, data, state.in_scenarios, work, 0.0, 0.0, COMMIT)
    for k in range(num_removed):
        work.nodes[work.removed[k]].simulated_from = -1
    for k in range(work.num_changed[0]):
        vehicle = work.changed[k]
        copy_route(work.candidate, work.current, vehicle)
        visits, summary = work.current.visits[vehicle], work.current.summaries[vehicle]
        summary.break_after = state.in_scenarios.totals[visits[summary.size + 1]].break_after
        for position in range(1, summary.size + 1):
            work.nodes[visits[position]].simulated_from = visits[position - 1]
        _cache_current_route(proxy, data, work, vehicle, padding)


@compiled_inline
def _undo_ruin(
    proxy: ProxyMatrix, data: RoutingData, work: Workspace, padding: float, num_removed: int
) -> None:
    """Restore the segment cache, which a rejected ruin and recreate has overwritten."""
    for k in range(num_removed):
        work.nodes[work.removed[k]].vehicle = UNSERVED
    for k in range(work.num_changed[0]):
        _cache_current_route(proxy, data, work, work.changed[k], padding)


@compiled_subroutine
def _cache_current_route(
    proxy: ProxyMatrix, data: RoutingData, work: Workspace, vehicle: int, padding: float
) -> None:
    size = work.current.summaries[vehicle].size
    update_segments(proxy.times, data, work, work.current, vehicle, padding, 0, size)
    update_reverse_times(proxy.times, work, vehicle)


@compiled_subroutine
def _initialise(model: Model, state: State, schedule: CoolingSchedule, missing: Ints) -> None:
    """Insert the `missing` stops, choose each departure that is NaN, and accept the candidate."""
    work, data = state.work, model.data
    work.num_changed[0] = len(work.vehicles)
    for k in range(len(work.vehicles)):
        vehicle = work.changed[k] = work.vehicles[k]
        # NaN differs from every departure, so the whole candidate route will be simulated.
        work.current.summaries[vehicle].departure = np.nan
    for k in range(len(missing)):
        work.removed[k] = missing[k]
    recreate(model.proxy, data, work, len(missing), schedule.penalty, schedule.padding, 1.0)
    for vehicle in work.vehicles:
        summary = work.candidate.summaries[vehicle]
        if np.isnan(summary.departure):
            summary.departure = nearest_departure(data.vehicles[vehicle], summary.best_departure)
    _accept_candidate(model, state, schedule.padding, 0)
    _update_best(model, state)


@compiled_subroutine
def _update_best(model: Model, state: State) -> bool:
    """Record the current routes if they are the best so far. Return whether they are feasible."""
    table, data, work = model.table, model.data, state.work
    violation = objective = expected_cost = tie_break = 0.0
    for vehicle in work.vehicles:
        route = state.in_scenarios.totals[data.vehicles[vehicle].start + 1]
        violation += route.violation
        objective += route.objective
        expected_cost += route.expected_cost
        tie_break += route.tie_break
    if data.terms.late:  # Chances do not add up: weigh the scenarios in which any route is late.
        misses = state.in_scenarios.misses
        late_chance = zero = broadcast(misses, 0)
        for s in range(0, misses.shape[1], lane_count(misses)):
            count = zero
            for vehicle in work.vehicles:
                count += load(misses, data.vehicles[vehicle].start + 1, s)
            late_chance += where_greater(count, zero, load(table.weights, 0, s), zero)
        objective = (
            np.round(horizontal_sum(late_chance), 6) if table.weights.size else min(objective, 1.0)
        )
        rank = SolutionRank(violation, objective, expected_cost + data.prizes, tie_break)
    else:
        rank = SolutionRank(violation, objective + data.prizes, 0.0, tie_break)
    for k in range(len(rank)):  # Compare lexicographically.
        if rank[k] > state.best_rank[k] * (1 + _RANK_TOLERANCE):
            break
        if rank[k] < state.best_rank[k] * (1 - _RANK_TOLERANCE):
            for field in range(len(rank)):
                state.best_rank[field] = rank[field]
            for vehicle in work.vehicles:
                copy_route(work.current, state.best, vehicle)
            break
    return violation == 0
