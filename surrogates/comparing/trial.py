"""One method trained on some scenarios and scored on others: a row of a comparison or a study."""

from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Any

import numpy as np

from mptsp_graph.model.feasibility import check_tour_may_exist
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.plans.driving import drive
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.methods import BUILT_IN, MEAN_ONLY, find_method, run_method
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.warm_up import warm_up
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.tours import label, random_tours
from mptsp_graph.surrogates.training import optimise, prepare

_TOURS_MEASURED = 2000


@dataclass(frozen=True)
class Trial:
    """`row` holds plain values. `samples` are the true and predicted values of fresh tours."""

    row: dict[str, Any]
    tour: Ints
    history: list[tuple[float, float]] = field(default_factory=list)
    samples: tuple[Floats, Floats] | None = None


def run_trial(
    method: str, train: Problem, test: Problem, settings: Settings, time_limit: float | None
) -> Trial:
    """Run a method. The limit is for its solve alone, so that training never depends on a clock."""
    find_method(method)
    warm_up(risk=not train.objective.is_linear)
    check_tour_may_exist(train)
    row: dict[str, Any] = {"method": method}
    if method in BUILT_IN:
        # A baseline that knows only the mean plans for the mean, and is judged like the rest.
        problem = train.with_objective(Objective() if method in MEAN_ONLY else train.objective)
        began = perf_counter()
        solution = run_method(
            method, problem, replace(settings, budget=Budget(time_limit), options={})
        )
        row |= {
            "solve_seconds": perf_counter() - began,
            "proved": solution.proved and problem.objective == train.objective,
        }
        trial = Trial(row, solution.tour)
    else:
        trained = prepare(method, train, settings)
        began = perf_counter()
        solution = optimise(trained.model, train, replace(settings, budget=Budget(time_limit)))
        row |= {"solve_seconds": perf_counter() - began, "proved": False}
        row |= {"label_seconds": trained.label_seconds, "train_seconds": trained.train_seconds}
        row |= {"predicted_time": solution.predicted, "embedding": solution.embedding}
        trial = Trial(
            row,
            solution.tour,
            trained.model.history,
            _measure(trained.model, train, settings.seed, row),
        )
    seen, unseen = drive(train, solution.tour), drive(test, solution.tour)
    row |= {"solver": solution.solver, "true_time": float(label(train, solution.tour[None])[0])}
    row |= {"train_time": seen.expected_time, "test_time": unseen.expected_time}
    row |= {"test_objective": unseen.objective}
    return trial


def _measure(
    model: Surrogate, problem: Problem, seed: int, row: dict[str, Any]
) -> tuple[Floats, Floats]:
    """Add the errors on the first training tours and on fresh ones, and return the fresh values."""
    count = min(model.options.tours, _TOURS_MEASURED)
    for prefix, rng in (
        ("train_", np.random.default_rng(seed)),
        ("", np.random.default_rng([seed, 1])),
    ):
        tours = random_tours(problem, model.options.tours if prefix else _TOURS_MEASURED, rng)
        tours = tours[:count] if prefix else tours
        true, predicted = label(problem, tours), model.predict(problem, tours)
        # As in the paper, errors are set against the recourse, not against the whole time.
        recourse = true - tour_costs(problem.first_stage_costs, tours) - problem.total_service
        if np.allclose(recourse, 0, atol=1e-6 * true.max()):  # One path a leg leaves no recourse.
            recourse = true
        misses = np.abs(predicted - true)
        row[f"{prefix}mae"] = float(misses.mean())
        row[f"{prefix}mape"] = float(100 * (misses / np.maximum(np.abs(recourse), 1e-9)).mean())
        row[f"{prefix}r2"] = float(1 - (misses**2).mean() / max(recourse.var(), 1e-18))
    return true, predicted
