"""The search for a fleet: long annealing runs over all routes, mostly by ruin and recreate.

A *cooling* is one run from the initial to the final temperature. A large problem is split into
two halves, which two threads anneal at once.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution, best_of
from mptsp_graph.solvers.vrp.search.annealing_parameters import draw_parameters, moves_per_call
from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import COOLING, RUIN

_MIN_STEPS = 12
# The share of the time limit that passes before the clock can speed a cooling up. Without it, a
# slow first step would make a cooling that ends in time depend on more than its seed.
_GRACE = 0.03
_STEPS_PER_SPLIT = 3


class _Half(NamedTuple):
    """One thread's subproblem."""

    start: Solution
    vehicles: Ints
    stops: Ints


def cool(
    annealer: Annealer, best: Solution, vehicles: Ints, budget: Budget, patience: float
) -> Solution:
    """Repeat coolings from the best solution while they improve it.

    With `patience=0`, stop at the first feasible solution. With a `patience` between 0 and 1, make
    one short cooling.
    """
    vrp, idle_coolings = annealer.vrp, 0
    repeats = patience in (0, 1)
    while idle_coolings < (COOLING.max_idle_coolings if repeats else 1) and not budget.expired:
        before, penalty = best, 0.0
        annealer.begin(best, vehicles)
        for schedule, moves in _cooling_steps(
            vrp, annealer.rng, budget, patience, moves_per_call(vrp)
        ):
            if not patience and best.is_feasible:
                return best
            penalty = annealer.walk(
                schedule._replace(penalty=penalty or schedule.penalty), moves, vrp.visits
            )
            best = best_of(best, annealer.best)
            if annealer.needs_spare_vehicles(vehicles):
                annealer.begin(annealer.current, vehicles)
        idle_coolings = 0 if repeats and best.rank.improves_on(before.rank) else idle_coolings + 1
    return best


def suits_halves(vrp: SearchProblem, solution: Solution) -> bool:
    """Whether the problem is large enough to split, and has no shared departure to choose."""
    is_large = (
        len(solution.routes) >= COOLING.min_routes_to_split
        and len(vrp.visits) >= COOLING.min_stops_to_split
    )
    is_coupled = not vrp.data.separate_departures and len(vrp.problem.departures) > 1
    return is_large and not is_coupled


def cool_in_halves(
    vrp: SearchProblem,
    best: Solution,
    vehicles: Ints,
    budget: Budget,
    patience: float,
    rng: np.random.Generator,
) -> Solution:
    """Make one cooling on two threads, each with half the routes, split anew at each step."""
    annealers = [Annealer(vrp, thread_rng) for thread_rng in rng.spawn(2)]
    penalties, current = [0.0, 0.0], best

    def anneal_half(side: int, half: _Half, schedule: CoolingSchedule, moves: int) -> None:
        annealers[side].begin(half.start, half.vehicles, half.stops)
        schedule = schedule._replace(penalty=penalties[side] or schedule.penalty)
        share_of_moves = 1 + moves * len(half.stops) // len(vrp.visits)
        penalties[side] = annealers[side].walk(schedule, share_of_moves, half.stops)

    max_moves = 2 * _STEPS_PER_SPLIT * moves_per_call(vrp)
    with ThreadPoolExecutor(min(thread_count(), 2)) as pool:
        for schedule, moves in _cooling_steps(vrp, rng, budget, patience, max_moves):
            halves = _split(vrp, current, vehicles, rng)
            list(pool.map(anneal_half, range(2), halves, repeat(schedule), repeat(moves)))
            current = _join(annealers[0].current, annealers[1].current)
            joined_best = _join(annealers[0].best, annealers[1].best)
            best = best_of(best, annealers[0].begin(joined_best, vehicles))
    return best


def _cooling_steps(
    vrp: SearchProblem, rng: np.random.Generator, budget: Budget, patience: float, max_moves: int
) -> Iterator[tuple[CoolingSchedule, int]]:
    """Yield the schedule and the number of moves for each step of one cooling.

    The temperature falls with the moves made or with the time used, whichever is further on. A low
    `patience` makes the cooling shorter and starts it cooler, so that it only refines its start.
    """
    size, effort, seconds = len(vrp.visits), patience or 0.1, budget.remaining
    ruins_per_stop = min(COOLING.ruins_per_pair_of_stops * size, COOLING.max_ruins_per_stop)
    total_moves = effort * RUIN.effort * size * ruins_per_stop
    moves = int(np.clip(total_moves / _MIN_STEPS, RUIN.effort, max_moves))
    last = vrp.leg * COOLING.last_temperature
    is_warm_start = vrp.has_many_draws or vrp.problem.earlier is not None
    hottest = COOLING.warm_temperature if is_warm_start else COOLING.first_temperature
    first = last * (hottest / COOLING.last_temperature) ** effort**0.2
    moves_share = time_share = 0.0
    while (progress := max(moves_share, time_share)) < 1 and not budget.expired:
        moves_share += moves / total_moves
        high, low = first * (last / first) ** np.minimum([progress, max(moves_share, progress)], 1)
        schedule = draw_parameters(vrp, rng, COOLING.ruin_share)
        yield schedule._replace(first_temperature=high, last_temperature=low), moves
        if seconds < math.inf:
            time_share = (1 - budget.remaining / seconds - _GRACE) / (1 - _GRACE)


def _split(
    vrp: SearchProblem, solution: Solution, vehicles: Ints, rng: np.random.Generator
) -> list[_Half]:
    """Halve the routes and unserved stops, by which of two random stops they are nearer to."""
    visits = vrp.visits
    from_one, from_other = vrp.usual[rng.choice(visits, 2, replace=False)]
    difference = from_one - from_other
    routes = sorted(solution.routes, key=lambda route: float(difference[route.stops].mean()))
    sizes = np.cumsum([len(route.stops) for route in routes])
    cut = int(np.abs(sizes - sizes[-1] / 2).argmin()) + 1 if routes else 0
    first, second = Solution(routes[:cut], solution.breaks), Solution(routes[cut:], solution.breaks)
    in_first = difference <= np.median(difference[visits])
    in_first[first.stops], in_first[second.stops] = True, False
    spare = rng.permutation(np.setdiff1d(vehicles, solution.vehicles))
    return [
        _Half(first, np.append(first.vehicles, spare[::2]), visits[in_first[visits]]),
        _Half(second, np.append(second.vehicles, spare[1::2]), visits[~in_first[visits]]),
    ]


def _join(one: Solution, other: Solution) -> Solution:
    return Solution(one.routes + other.routes, one.breaks | other.breaks)
