"""Sample and label the tours that surrogates are trained on, and search among nearby tours.

A set of tours is an array of shape (tours, stops). Each row lists stop indices in visiting order.
"""

from collections.abc import Callable

import numpy as np

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import surrogate_option
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.solvers.tsp.search import nearest, penalised
from mptsp_graph.surrogates.annealed_tours import plausible_tours
from mptsp_graph.surrogates.vrp import day_values

_SWAPS_PER_STOP = 5


def label_tours(problem: Problem, tours: Ints) -> Floats:
    """Return the value that a surrogate learns for each tour: its objective, which is a time.

    The `on-time` objective is the exception. The chance of being late is 1 for nearly every random
    tour, so the label is the expected time plus the deadline multiplied by that chance.
    """
    if problem.is_vrp:
        return day_values(problem, tours)
    if not problem.objective.terms.late:
        return problem.score(tours)
    means = tour_costs(problem.expected_times, tours) + problem.total_service
    return np.asarray(means + problem.objective.terms.deadline * problem.score(tours))


def sample_tours(problem: Problem, count: int, rng: np.random.Generator, budget: Budget) -> Ints:
    """Draw `count` training tours: uniformly, or by annealing if times depend on the clock."""
    require_memory(
        24 * count * problem.size,
        f"Learning from {count:,} tours",
        f"Use fewer, as with {surrogate_option('tours', 1000)}.",
    )
    if problem.is_vrp:
        return plausible_tours(problem, count, rng, budget)
    return random_tours(problem, count, rng)


def random_tours(problem: Problem, count: int, rng: np.random.Generator) -> Ints:
    """Draw `count` random tours that use only legs that exist."""
    size = problem.size
    if problem.allowed.sum() == size * (size - 1):
        return rng.permuted(np.tile(np.arange(size, dtype=np.int16), (count, 1)), axis=1)
    # Most permutations would use a missing leg. Start from one feasible tour, swap random stops,
    # and undo each swap that makes it infeasible.
    first = find_tour(np.where(problem.allowed, rng.random((size, size)), np.inf), Settings())
    tours, rows = np.tile(first.astype(np.int16), (count, 1)), np.arange(count)
    for _ in range(_SWAPS_PER_STOP * size):
        i, j = rng.integers(size, size=(2, count))
        tours[rows, i], tours[rows, j] = tours[rows, j], tours[rows, i]
        legs = [(tours[rows, k - 1], tours[rows, k % size]) for k in (i, i + 1, j, j + 1)]
        is_infeasible = ~np.all([problem.allowed[leg] for leg in legs], axis=0)
        i, j, undone = i[is_infeasible], j[is_infeasible], rows[is_infeasible]
        tours[undone, i], tours[undone, j] = tours[undone, j], tours[undone, i]
    return tours


def neighbours(problem: Problem, tour: Ints, moves: Ints, rng: np.random.Generator) -> Ints:
    """Return one tour for each entry of `moves`, that many random moves away from `tour`.

    A move puts a stop next to one of its 12 nearest, by 2-opt (reversal) or by relocation. A move
    that needs a missing leg is skipped.
    """
    near = nearest(penalised(problem.first_stage_costs), 12)
    tours, positions = np.tile(tour.astype(np.int16), (len(moves), 1)), np.arange(problem.size)
    for move in range(moves.max()):
        rows = np.flatnonzero(moves > move)
        current = tours[rows]
        i = rng.integers(problem.size, size=(len(rows), 1))
        other = near[np.take_along_axis(current, i, 1), rng.integers(near.shape[1], size=i.shape)]
        j = (current == other).argmax(axis=1, keepdims=True)
        low, high = np.minimum(i, j) + 1, np.maximum(i, j)
        reversal = low + high - positions
        relocation = np.where(positions == low, high, positions - 1)
        moved = np.where(rng.random(i.shape) < 0.5, reversal, relocation)
        trial = np.take_along_axis(
            current, np.where((low <= positions) & (positions <= high), moved, positions), 1
        )
        allowed = problem.allowed[trial, np.roll(trial, -1, axis=1)].all(axis=1)
        tours[rows[allowed]] = trial[allowed]
    return tours


def local_minimum(
    predict: Callable[[Ints], Floats],
    problem: Problem,
    tour: Ints,
    settings: Settings,
    keep_allowed: Callable[[Ints], Ints] = lambda tours: tours,
) -> Ints:
    """Improve `tour` under `predict` by stochastic local search.

    Each iteration takes the best of 2,000 random neighbours, and five iterations in a row without a
    gain end the search. `keep_allowed` filters the neighbours.
    """
    rng, failures = np.random.default_rng(settings.seed), 0
    while failures < 5 and not settings.budget.expired:
        near = neighbours(problem, tour, np.append(0, rng.integers(1, 3, 2000)), rng)
        trials = np.vstack([near[:1], keep_allowed(near[1:])])
        best = int(predict(trials).round(6).argmin())
        tour = trials[best]
        failures = failures + 1 if best == 0 else 0  # Row 0 is the current tour.
    return tour.astype(np.int64)
