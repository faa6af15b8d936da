"""The search for one vehicle: many short annealing runs, each of which reheats part of the route.

The parts of a long route settle independently, so one long run rarely optimises them all. To
*reheat* a part is to anneal it again from a high temperature. Here each part is reheated many
times, and keeps its best order. When no part improves, the search restarts by reheating the whole
route.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution, best_of
from mptsp_graph.solvers.vrp.search.annealing_parameters import (
    draw_log_uniform,
    draw_parameters,
    moves_per_call,
)
from mptsp_graph.solvers.vrp.tuning import REHEATING


def reheat_parts(
    annealer: Annealer, best: Solution, vehicle: Ints, budget: Budget, patience: float
) -> Solution:
    """Improve a route until `patience` runs out. With `patience=0`, stop once it is feasible."""
    visits, current = annealer.vrp.visits, best
    max_idle = (patience or 0.1) * REHEATING.patience * len(visits) ** 2.5
    # The numbers of stops reheated since the best and the current route last improved.
    best_idle = current_idle = 0
    while best_idle <= max_idle and not budget.expired and (patience or not best.is_feasible):
        restart = current_idle > REHEATING.reheats_before_restart * len(visits)
        focus = visits if restart else _draw_part(annealer, current)
        result = _reheat(annealer, current, vehicle, focus, budget, restart=restart)
        best_idle = 0 if result.rank.improves_on(best.rank) else best_idle + len(focus)
        has_moved_on = restart or result.rank.improves_on(current.rank)
        current_idle = 0 if has_moved_on else current_idle + len(focus)
        current = result if restart else best_of(result, current)
        best = best_of(best, result)
    return best


def _draw_part(annealer: Annealer, solution: Solution) -> Ints:
    """Draw the stops to reheat: segments around a stop and up to two of its neighbours."""
    vrp, rng, order = annealer.vrp, annealer.rng, solution.stops
    stop, num_segments = rng.choice(vrp.visits), rng.integers(1, 4)
    radius = int(draw_log_uniform(REHEATING.stops, rng) / num_segments / 2) + 2
    neighbours = rng.choice(vrp.model.proxy.successors[stop], num_segments - 1)
    seeds = np.append(stop, neighbours).astype(np.int64)
    centres = np.flatnonzero((order[:, None] == seeds).any(axis=1))
    near = order.take(centres[:, None] + np.arange(-radius, radius + 1), mode="clip")
    return np.intersect1d(np.append(seeds, near), vrp.visits)


def _reheat(
    annealer: Annealer,
    start: Solution,
    vehicle: Ints,
    focus: Ints,
    budget: Budget,
    *,
    restart: bool,
) -> Solution:
    """Reheat the stops in `focus` and cool them again, and return the best route found.

    The first third of the run counts only if it beats the start. Otherwise the start itself would
    usually be returned. A `restart` begins hotter.
    """
    vrp, rng, moves = annealer.vrp, annealer.rng, REHEATING.moves_per_stop * len(focus)
    if restart:
        first = vrp.model.proxy.detour * (2 * max(REHEATING.first_temperature))
    else:
        first = vrp.model.proxy.detour * draw_log_uniform(REHEATING.first_temperature, rng)
    # Only ruin and recreate can add or drop an optional visit.
    uses_ruin = vrp.data.visits["is_optional"].any() or rng.random() < 0.2
    schedule = draw_parameters(vrp, rng, ruin_share=0.5 if uses_ruin else 0.0)
    last = first / REHEATING.cooling_ratio
    if restart:
        last /= 3
    if vrp.problem.windows.exist and schedule.tie_weight > 0:
        last /= 3  # The tie-break's small differences count only at a low temperature.
    steps = max(3, moves // moves_per_call(vrp))
    temperatures = np.geomspace(first, last, steps + 1)
    early = annealer.begin(start, vehicle)
    for k in range(steps):
        if budget.expired:
            break
        schedule = schedule._replace(
            first_temperature=temperatures[k], last_temperature=temperatures[k + 1]
        )
        schedule = schedule._replace(penalty=annealer.walk(schedule, moves // steps, focus))
        if k + 1 == steps // 3:
            early = annealer.best
            annealer.forget()
    late = annealer.best  # With no step since `forget`, it ranks last.
    return best_of(late, early) if early.rank < start.rank or budget.expired else late
