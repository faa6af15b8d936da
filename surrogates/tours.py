"""Tours to learn from, held as rows of stop positions, and their labels."""

from collections.abc import Callable

import numpy as np

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.solvers.tsp.search import nearest, penalised
from mptsp_graph.surrogates.plausible import plausible_tours
from mptsp_graph.surrogates.real_day import day_values

_SWAPS_PER_STOP = 5


def label(problem: Problem, tours: Ints) -> Floats:
    """The value that a surrogate learns: the objective, which is a time.

    The chance of being late is 1 for nearly every random tour, and would teach nothing. So for
    `on-time` the label is the expected time, plus the deadline weighted by that chance.
    """
    if problem.is_real_day:
        return day_values(problem, tours)
    if not problem.objective.terms.late:
        return problem.score(tours)
    means = tour_costs(problem.expected_times, tours) + problem.total_service
    return np.asarray(means + problem.objective.terms.deadline * problem.score(tours))


def sample_tours(problem: Problem, count: int, rng: np.random.Generator, budget: Budget) -> Ints:
    """Draw the tours that a surrogate learns from: random ones, or plausible ones on a real day."""
    require_memory(
        24 * count * problem.size, f"Learning from {count:,} tours", "Use fewer --tours."
    )
    if problem.is_real_day:
        return plausible_tours(problem, count, rng, budget)
    return random_tours(problem, count, rng)


def random_tours(problem: Problem, count: int, rng: np.random.Generator) -> Ints:
    """Draw tours at random, all on allowed legs."""
    size = problem.size
    if problem.allowed.sum() == size * (size - 1):
        return rng.permuted(np.tile(np.arange(size, dtype=np.int16), (count, 1)), axis=1)
    # Most orders would use a missing leg: walk away from one tour by swaps that do not.
    first = find_tour(np.where(problem.allowed, rng.random((size, size)), np.inf), Settings())
    tours, rows = np.tile(first.astype(np.int16), (count, 1)), np.arange(count)
    for _ in range(_SWAPS_PER_STOP * size):
        i, j = rng.integers(size, size=(2, count))
        tours[rows, i], tours[rows, j] = tours[rows, j], tours[rows, i]
        legs = [(tours[rows, k - 1], tours[rows, k % size]) for k in (i, i + 1, j, j + 1)]
        back = ~np.all([problem.allowed[leg] for leg in legs], axis=0)
        i, j, undone = i[back], j[back], rows[back]
        tours[undone, i], tours[undone, j] = tours[undone, j], tours[undone, i]
    return tours


def neighbours(problem: Problem, tour: Ints, moves: Ints, rng: np.random.Generator) -> Ints:
    """Make one tour for each entry of `moves`, that many random moves away from `tour`.

    A move brings a stop next to one of its nearest, by a reversal or by moving it there.
    """
    near = nearest(penalised(problem.first_stage_costs), 12)
    tours, places = np.tile(tour.astype(np.int16), (len(moves), 1)), np.arange(problem.size)
    for move in range(moves.max()):
        rows = np.flatnonzero(moves > move)
        current = tours[rows]
        i = rng.integers(problem.size, size=(len(rows), 1))
        other = near[np.take_along_axis(current, i, 1), rng.integers(near.shape[1], size=i.shape)]
        j = (current == other).argmax(axis=1, keepdims=True)
        low, high = np.minimum(i, j) + 1, np.maximum(i, j)
        reversal = low + high - places
        relocation = np.where(places == low, high, places - 1)
        moved = np.where(rng.random(i.shape) < 0.5, reversal, relocation)
        trial = np.take_along_axis(
            current, np.where((low <= places) & (places <= high), moved, places), 1
        )
        allowed = problem.allowed[trial, np.roll(trial, -1, axis=1)].all(axis=1)
        tours[rows[allowed]] = trial[allowed]
    return tours


def local_minimum(
    predict: Callable[[Ints], Floats],
    problem: Problem,
    tour: Ints,
    settings: Settings,
    admitted: Callable[[Ints], Ints] = lambda tours: tours,
) -> Ints:
    """Descend through random moves, among the tours that `admitted` keeps."""
    rng, idle = np.random.default_rng(settings.seed), 0
    while idle < 5 and not settings.budget.expired:
        near = neighbours(problem, tour, np.append(0, rng.integers(1, 3, 2000)), rng)
        trials = np.vstack([near[:1], admitted(near[1:])])
        best = int(predict(trials).round(6).argmin())
        tour, idle = trials[best], 0 if best else idle + 1
    return tour.astype(np.int64)
