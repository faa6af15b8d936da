"""Active learning: retrain a surrogate on the tours around its predicted optimum."""

from dataclasses import replace

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.deterministic_schedule import DeterministicSchedule
from mptsp_graph.surrogates.tours import label_tours, neighbours

_ITERATIONS = 3


def refine(
    model: Surrogate, problem: Problem, tours: Ints, values: Floats, settings: Settings
) -> None:
    """Retrain `model` in place for a few iterations, and keep the weights of the best tour.

    `tours` and `values` are the original training set. Random tours are far from any good tour, so
    the model is unconstrained just where it is optimised. Each iteration labels the model's best
    tour and its neighbours, from one move away to nearly random. With time windows, the neighbours
    are at most four moves away and no later than that tour on mean travel times.
    """
    rng = np.random.default_rng(settings.seed)
    count = max(len(tours) // 2, 10)
    best_value, best_weights = np.inf, model.weights
    for iteration in track(range(_ITERATIONS + 1), "Refining", _ITERATIONS + 1):
        tour = model.propose(problem, settings)
        # The unrefined model is never kept: its tour may be good by luck, but its prediction is
        # not.
        if iteration > 0 and (value := label_tours(problem, tour[None])[0]) <= best_value:
            best_value, best_weights = value, dict(model.weights)
        if iteration == _ITERATIONS or settings.budget.expired:
            break
        moves = np.geomspace(1, 4 if problem.is_vrp else 2 * problem.size, count).astype(int)
        near = neighbours(problem, tour, np.append(0, moves), rng)
        if problem.is_vrp:
            average = DeterministicSchedule(
                problem, problem.fixed_path_times, problem.departures[0]
            )
            near = average.with_no_more_lateness(tour, near)
        new_tours = np.concatenate([tours[: count // 2], near])
        new_values = np.concatenate([values[: count // 2], label_tours(problem, near)])
        model.fit(
            problem, new_tours, new_values, replace(settings, seed=settings.seed + iteration + 1)
        )
    model.weights = best_weights
