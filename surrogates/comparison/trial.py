"""One method trained on some scenarios and scored on others: a row of a comparison or a study."""

from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.simulation import schedule_routes, simulate
from mptsp_graph.model.feasibility import check_tour_may_exist
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.service_distribution import ServiceDistribution
from mptsp_graph.planning.advice import SERVICE_NOISE
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.methods import (
    BUILT_IN,
    MEAN_ONLY,
    find_method,
    run_method,
    with_padded_service,
)
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.solvers.warm_up import warm_up
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.comparison.accuracy import measure_errors
from mptsp_graph.surrogates.comparison.names import (
    DEFAULT,
    NOISE_BASELINE,
    split_padding,
)
from mptsp_graph.surrogates.comparison.time_limit import WatchedBudget
from mptsp_graph.surrogates.tours import label_tours
from mptsp_graph.surrogates.training import optimise, prepare
from mptsp_graph.surrogates.vrp import is_one_tour, softened, with_times


@dataclass(frozen=True)
class Trial:
    """The result of one method on one split of the scenarios.

    `row` holds its figures by column name. `on_train` and `on_test` are the same plan, simulated on
    each set of scenarios. `model` is the trained surrogate, if the method is one.
    `hit_time_limit` is whether the limit ended its solve.
    """

    row: dict[str, Any]
    tour: Ints
    on_train: Evaluation
    on_test: Evaluation
    hit_time_limit: bool
    model: Surrogate | None = None


class _Outcome(NamedTuple):
    """What a method returned. `assumed` is the problem with the travel times that it planned on."""

    solution: MethodResult
    row: dict[str, Any]
    assumed: Problem
    hit_time_limit: bool
    model: Surrogate | None = None


def run_trial(
    name: str, train: Problem, test: Problem, settings: Settings, time_limit: float | None
) -> Trial:
    """Run a method. The limit is for its solve alone, so that training never depends on a clock."""
    method, padding = split_padding(name)
    planned_on = train
    if name == NOISE_BASELINE:
        method, planned_on = DEFAULT, _with_noisy_service(train)
    find_method(method)
    warm_up(risk=not train.objective.is_linear, vrp=train.is_vrp)
    if not train.shares_work:
        check_tour_may_exist(train)
    if method in BUILT_IN:
        outcome = _run_built_in(method, padding, planned_on, settings, time_limit)
    else:
        outcome = _run_surrogate(method, train, test, settings, time_limit)
    tour = outcome.solution.tour
    # Departures and breaks are part of the plan, so they are chosen on the training scenarios.
    routes = schedule_routes(planned_on, outcome.solution.routes or tour)
    # Hard windows can be guaranteed only on the training scenarios. Elsewhere lateness is priced.
    on_train, on_test = simulate(softened(train), routes), simulate(softened(test), routes)
    true = float(label_tours(train, tour[None])[0]) if is_one_tour(train) else on_train.objective
    row = {
        "method": name,
        **outcome.row,
        "solver": outcome.solution.solver,
        "true_time": true,
        "train_time": on_train.expected_time,
        "test_time": on_test.expected_time,
        "test_objective": on_test.objective,
    }
    if planned_on is not train:  # A proof would be of the noisy problem.
        row["proved"] = False
    if train.windows.exist:
        assumed = outcome.assumed
        as_assumed = on_train if assumed is train else simulate(softened(assumed), routes)
        row["foretold_chance"] = as_assumed.windows_kept_chance
        row["windows_kept_chance"] = on_test.windows_kept_chance
    return Trial(row, tour, on_train, on_test, outcome.hit_time_limit, outcome.model)


def _with_noisy_service(problem: Problem) -> Problem:
    """The problem that `solve` would see with a `service_spread` of `SERVICE_NOISE`."""
    spreads = np.full(problem.size, SERVICE_NOISE)
    return replace(
        problem,
        service_distribution=ServiceDistribution.log_normal(problem.service, spreads),
        workday=replace(problem.workday, service_spread=SERVICE_NOISE),
    )


def _run_built_in(
    method: str, padding: float, train: Problem, settings: Settings, time_limit: float | None
) -> _Outcome:
    # Padded times may make hard windows infeasible, and the baseline should still give a plan.
    problem = softened(train) if method == "da" else train
    # A baseline that can minimise only the mean does so, and is scored on the true objective.
    if method in MEAN_ONLY and not train.objective.is_linear:
        problem = problem.with_objective(Objective(deadline=train.objective.deadline))
    began, budget = perf_counter(), WatchedBudget(time_limit)
    limited = replace(settings, budget=budget, options={}, padding=padding)
    solution = run_method(method, problem, limited)
    hit_time_limit = budget.ran_out and not solution.proved
    row = {"solve_seconds": perf_counter() - began, "proved": solution.proved and problem is train}
    assumed = train
    if method == "da" and train.windows.exist:
        times = train.paths.least(train.paths.usual_times()) * (1 + padding)
        assumed = with_times(with_padded_service(train, padding), times[:, None, None], np.ones(1))
    return _Outcome(solution, row, assumed, hit_time_limit)


def _run_surrogate(
    method: str, train: Problem, test: Problem, settings: Settings, time_limit: float | None
) -> _Outcome:
    trained = prepare(method, train, settings)
    model, began, budget = trained.model, perf_counter(), WatchedBudget(time_limit)
    solution = optimise(model, train, replace(settings, budget=budget))
    hit_time_limit = budget.ran_out
    row: dict[str, Any] = {
        "solve_seconds": perf_counter() - began,
        "proved": False,
        "label_seconds": trained.label_seconds,
        "train_seconds": trained.train_seconds,
        "predicted_time": solution.predicted,
        "embedding": solution.embedding,
    }
    if is_one_tour(train):
        row |= measure_errors(model, train, test, settings.seed)
    assumed = model.traffic_in_mind(train) if train.windows.exist else train
    return _Outcome(solution, row, assumed, hit_time_limit, model)
