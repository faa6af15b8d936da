"""Tours to learn from, held as rows of stop positions, and their labels."""

import numpy as np

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.solvers.tsp.search import nearest, penalised

_SWAPS_PER_STOP = 5


def label(problem: Problem, tours: Ints) -> Floats:
    """The value that a surrogate learns: the objective, which is a time.

    The chance of being late is 1 for nearly every random tour, and would teach nothing. So for
    `on-time` the label is the expected time, plus the deadline weighted by that chance.
    """
    if not problem.objective.terms.late:
        return problem.score(tours)
    means = tour_costs(problem.expected_times, tours) + problem.total_service
    return np.asarray(means + problem.objective.terms.deadline * problem.score(tours))


def random_tours(problem: Problem, count: int, rng: np.random.Generator) -> Ints:
    """Draw tours at random, all on allowed legs."""
    size = problem.size
    require_memory(24 * count * size, f"Learning from {count:,} tours", "Use fewer --tours.")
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
