"""A fleet's search: long coolings of all its routes, mostly by ruin and recreate."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution, best_of
from mptsp_graph.solvers.vrp.search.annealing_parameters import draw_parameters, moves_at_once
from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import COOLING, RUIN

_FEWEST_STEPS = 12
# A slow first step must not hurry a cooling that will end in time, as the seed alone decides that.
_GRACE = 0.03
_STEPS_A_HALVING = 3


def cool(
    walker: Annealer, best: Solution, vehicles: Ints, budget: Budget, patience: float
) -> Solution:
    """Anneal repeatedly while that helps. With `patience=0`, stop at the first feasible routes."""
    day, idle = walker.day, 0
    while idle < (COOLING.idle_coolings if patience in (0, 1) else 1) and not budget.expired:
        before, price = best, 0.0
        walker.begin(best, vehicles)
        for heat, moves in _schedule(day, walker.rng, budget, patience, moves_at_once(day)):
            if not patience and best.is_feasible:
                return best
            price = walker.walk(heat._replace(price=price or heat.price), moves, day.visits)
            best = best_of(best, walker.best)
            if walker.is_short_of(vehicles):
                walker.begin(walker.current, vehicles)
        idle = 0 if best.rank[:3] < before.rank[:3] and patience in (0, 1) else idle + 1
    return best


def suits_halves(day: SearchProblem, found: Solution) -> bool:
    """Whether the routes are many, and no choice binds them all."""
    routes, stops = COOLING.halved_from
    is_bound = not day.rules.own_departures and len(day.problem.departures) > 1
    return len(found.routes) >= routes and len(day.visits) >= stops and not is_bound


def cool_in_halves(
    day: SearchProblem,
    best: Solution,
    vehicles: Ints,
    budget: Budget,
    patience: float,
    rng: np.random.Generator,
) -> Solution:
    """One cooling, in which each core has half of the routes, and the halves change often."""
    walkers, prices, current = (
        [Annealer(day, core_rng) for core_rng in rng.spawn(2)],
        [0.0, 0.0],
        best,
    )

    def walk(
        side: int, part: tuple[Solution, Ints, Ints], heat: CoolingSchedule, moves: int
    ) -> None:
        walkers[side].begin(*part)
        heat = heat._replace(price=prices[side] or heat.price)
        prices[side] = walkers[side].walk(
            heat, 1 + moves * len(part[2]) // len(day.visits), part[2]
        )

    at_once = 2 * _STEPS_A_HALVING * moves_at_once(day)
    with ThreadPoolExecutor(min(thread_count(), 2)) as pool:
        for heat, moves in _schedule(day, rng, budget, patience, at_once):
            parts = _halves(day, current, vehicles, rng)
            list(pool.map(walk, range(2), parts, [heat] * 2, [moves] * 2))
            current = _joined(*(walker.current for walker in walkers))
            merge = _joined(*(walker.best for walker in walkers))
            best = best_of(best, walkers[0].begin(merge, vehicles))
    return best


def _schedule(
    day: SearchProblem, rng: np.random.Generator, budget: Budget, patience: float, at_once: int
) -> Iterator[tuple[CoolingSchedule, int]]:
    """The steps of one cooling, which hurries if it would not end in time.

    Little patience makes it short and starts it cooler, so that it mends its start.
    """
    size, effort, seconds = len(day.visits), patience or 0.1, budget.remaining
    work = effort * RUIN.work * size * min(COOLING.length[0] * size, COOLING.length[1])
    moves = int(np.clip(work / _FEWEST_STEPS, RUIN.work, at_once))
    last = day.leg * COOLING.last_temperature
    keeps_shape = day.has_many_draws or day.problem.earlier is not None
    hottest = COOLING.warm_temperature if keeps_shape else COOLING.first_temperature
    first = last * (hottest / COOLING.last_temperature) ** effort**0.2
    done = hurried = 0.0
    while (progress := max(done, hurried)) < 1 and not budget.expired:
        done += moves / work
        ends = first * (last / first) ** np.minimum([progress, max(done, progress)], 1)
        yield draw_parameters(day, rng, COOLING.ruins)._replace(first=ends[0], last=ends[1]), moves
        if seconds < math.inf:
            hurried = (1 - budget.remaining / seconds - _GRACE) / (1 - _GRACE)


def _halves(
    day: SearchProblem, found: Solution, vehicles: Ints, rng: np.random.Generator
) -> list[tuple[Solution, Ints, Ints]]:
    """Part the routes, the spare vehicles and the stops, by which of two stops they lie nearer to."""
    one, other = day.usual[rng.choice(day.visits, 2, replace=False)]
    leaning, visits = one - other, day.visits
    routes = sorted(found.routes, key=lambda route: float(leaning[route.stops].mean()))
    sizes = np.cumsum([len(route.stops) for route in routes])
    cut = int(np.abs(sizes - sizes[-1] / 2).argmin()) + 1 if routes else 0
    is_first = leaning <= np.median(leaning[visits])
    sides = [Solution(half, found.breaks) for half in (routes[:cut], routes[cut:])]
    is_first[sides[0].stops], is_first[sides[1].stops] = True, False
    spare = rng.permutation(np.setdiff1d(vehicles, found.vehicles))
    return [
        (side, np.append(side.vehicles, spare[k::2]), visits[is_first[visits] != k])
        for k, side in enumerate(sides)
    ]


def _joined(one: Solution, other: Solution) -> Solution:
    return Solution(one.routes + other.routes, one.breaks | other.breaks)
