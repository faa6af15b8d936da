"""One method trained on some scenarios and scored on others: a row of a comparison or a study."""

from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any

import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.simulation import schedule_routes, simulate
from mptsp_graph.model.feasibility import check_tour_may_exist
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.methods import (
    BUILT_IN,
    MEAN_ONLY,
    find_method,
    run_method,
    with_padded_service,
)
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.warm_up import warm_up
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.comparison.accuracy import measure_errors
from mptsp_graph.surrogates.comparison.lineup import without_padding
from mptsp_graph.surrogates.tours import label_tours
from mptsp_graph.surrogates.training import optimise, prepare
from mptsp_graph.surrogates.vrp import is_one_tour, softened, with_times


@dataclass(frozen=True)
class Trial:
    """`row` holds plain values, and `model` is a surrogate's.

    `planned` is the plan on the training scenarios, and `trip` is the same plan on the unseen ones.
    """

    row: dict[str, Any]
    tour: Ints
    planned: Evaluation
    trip: Evaluation
    model: Surrogate | None = None


def run_trial(
    name: str, train: Problem, test: Problem, settings: Settings, time_limit: float | None
) -> Trial:
    """Run a method. The limit is for its solve alone, so that training never depends on a clock."""
    method, padding = without_padding(name)
    find_method(method)
    warm_up(risk=not train.objective.is_linear, real_day=train.is_vrp)
    if not train.shares_work:
        check_tour_may_exist(train)
    row: dict[str, Any] = {"method": name}
    model, in_mind = None, train
    if method in BUILT_IN:
        # A baseline that knows only the mean plans for the mean, and is judged like the rest.
        # Padded times may leave no way to keep hard windows, which is no reason to give no tour.
        problem = softened(train) if method == "da" else train
        if method in MEAN_ONLY and not train.objective.is_linear:
            problem = problem.with_objective(Objective(deadline=train.objective.deadline))
        began = perf_counter()
        limited = replace(settings, budget=Budget(time_limit), options={}, padding=padding)
        solution = run_method(method, problem, limited)
        row |= {"solve_seconds": perf_counter() - began}
        row |= {"proved": solution.proved and problem is train}
        if method == "da" and train.windows.exist:
            times = train.paths.least(train.paths.usual_times()) * (1 + padding)
            padded = with_padded_service(train, padding)
            in_mind = with_times(padded, times[:, None, None], np.ones(1))
    else:
        trained = prepare(method, train, settings)
        model, began = trained.model, perf_counter()
        solution = optimise(model, train, replace(settings, budget=Budget(time_limit)))
        row |= {"solve_seconds": perf_counter() - began, "proved": False}
        row |= {"label_seconds": trained.label_seconds, "train_seconds": trained.train_seconds}
        row |= {"predicted_time": solution.predicted, "embedding": solution.embedding}
        if is_one_tour(train):
            row |= measure_errors(model, train, test, settings.seed)
        if train.windows.exist:
            in_mind = model.traffic_in_mind(train)
    tour = solution.tour
    # Departures and breaks are a part of the plan: the unseen scenarios have no say in them.
    routes = schedule_routes(train, solution.routes or tour)
    # Hard windows bind the scenarios planned on. On the others, a miss must have its price.
    seen, unseen = (simulate(softened(days), routes) for days in (train, test))
    true = float(label_tours(train, tour[None])[0]) if is_one_tour(train) else seen.objective
    row |= {"solver": solution.solver, "true_time": true, "train_time": seen.expected_time}
    row |= {"test_time": unseen.expected_time, "test_objective": unseen.objective}
    if train.windows.exist:
        foreseen = seen if in_mind is train else simulate(softened(in_mind), routes)
        row |= {"foretold_chance": foreseen.windows_kept_chance}
        row |= {"windows_kept_chance": unseen.windows_kept_chance}
    return Trial(row, tour, seen, unseen, model)
