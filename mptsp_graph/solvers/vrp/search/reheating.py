"""One vehicle's search: many short coolings, each of one part of the route.

A long route's parts settle apart from each other, so one long cooling rarely gets them all right.
Here each part is reheated again and again, and keeps its best order. When no part improves, the
whole route is reheated.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution, best_of
from mptsp_graph.solvers.vrp.search.annealing_parameters import draw, draw_parameters, moves_at_once
from mptsp_graph.solvers.vrp.tuning import MELTING


def reheat_parts(
    walker: Annealer, best: Solution, vehicle: Ints, budget: Budget, patience: float
) -> Solution:
    """Improve on a route until `patience` runs out. With `patience=0`, stop once feasible."""
    visits, current = walker.day.visits, best
    enough = (patience or 0.1) * MELTING.patience * len(visits) ** 2.5
    idle = stalled = 0
    while idle <= enough and not budget.expired and (patience or not best.is_feasible):
        anew = stalled > MELTING.idle_melts * len(visits)
        focus = visits if anew else _part(walker, current)
        found = _melt(walker, current, vehicle, focus, budget, anew=anew)
        idle = 0 if found.rank[:3] < best.rank[:3] else idle + len(focus)
        stalled = 0 if anew or found.rank[:3] < current.rank[:3] else stalled + len(focus)
        current = found if anew else best_of(found, current)
        best = best_of(best, found)
    return best


def _part(walker: Annealer, found: Solution) -> Ints:
    """Stretches of the route, around a stop and some of its neighbours."""
    day, rng, order = walker.day, walker.rng, found.stops
    stop, count = rng.choice(day.visits), rng.integers(1, 4)
    reach = int(draw(MELTING.stops, rng) / count / 2) + 2
    seeds = np.append(stop, rng.choice(day.model.guide.successors[stop], count - 1)).astype(
        np.int64
    )
    centres = np.flatnonzero((order[:, None] == seeds).any(axis=1))
    near = order.take(centres[:, None] + np.arange(-reach, reach + 1), mode="clip")
    return np.intersect1d(np.append(seeds, near), day.visits)


def _melt(
    walker: Annealer, start: Solution, vehicle: Ints, focus: Ints, budget: Budget, *, anew: bool
) -> Solution:
    """Reheat the stops in `focus` and cool them again, and return the best route found.

    The first third of the cooling counts only if it beats the start. Otherwise the start itself
    would usually be returned.
    """
    day, rng, moves = walker.day, walker.rng, MELTING.moves_a_stop * len(focus)
    hottest = 2 * MELTING.first_temperature[1] if anew else draw(MELTING.first_temperature, rng)
    first = day.model.guide.detour * hottest
    # Only the large move adds or drops a visit.
    chooses = day.rules.visits["is_optional"].any()
    heat = draw_parameters(day, rng, ruins=0.5 * (chooses or rng.random() < 0.2))
    last = first / MELTING.cooled_by / (1 + 2 * anew)
    last /= 1 + 2 * day.problem.windows.exist * (heat.tie > 0)
    steps = max(3, moves // moves_at_once(day))
    temperatures, early = np.geomspace(first, last, steps + 1), walker.begin(start, vehicle)
    for step in range(steps):
        if budget.expired:
            break
        heat = heat._replace(first=temperatures[step], last=temperatures[step + 1])
        heat = heat._replace(price=walker.walk(heat, moves // steps, focus))
        if step + 1 == steps // 3:
            early = walker.best
            walker.forget()
    late = walker.best  # With no step since `forget`, it ranks last.
    return best_of(late, early) if early.rank < start.rank or budget.expired else late
