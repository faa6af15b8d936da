"""`solve`: from an instance to a plan whose figures are recomputed from the scenarios."""

import logging
import time
from collections.abc import Mapping
from typing import Any, Unpack

import networkx as nx

from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import sample_columns, split_columns
from mptsp_graph.model.workday import Workday, WorkdayOptions
from mptsp_graph.plans.driving import drive
from mptsp_graph.plans.holdout import Holdout, warn_of_thin_tail
from mptsp_graph.plans.plan import Plan
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.methods import find_method, run_method
from mptsp_graph.solvers.solution import Settings, Solution, closes
from mptsp_graph.solvers.warm_up import warm_up

logger = logging.getLogger(__name__)


def solve(
    G: nx.MultiDiGraph,
    *,
    method: str = "exact",
    solver: str = "auto",
    scenarios: int | None = None,
    holdout: float | None = None,
    time_limit: float | None = 30,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    **workday: Unpack[WorkdayOptions],
) -> Plan:
    """Choose the order of the stops.

    A time limit or Ctrl-C returns the best tour so far, with its bound if the method has one.

    Parameters
    ----------
    G
        The instance, with any edits made to it.
    method
        `exact`, `search`, `de`, `da`, `distance`, or a surrogate: `ffnn`, `gnn`, `linear`.
    solver
        `highs`, `gurobi`, or `auto`, which takes Gurobi only where its licence allows.
    scenarios
        Plan on a random sample of this many scenarios.
    holdout
        Keep this share of the scenarios out of planning, and report the plan on them.
    time_limit
        Seconds, or None for no limit.
    seed
        Decides the sample and every other random choice.
    options
        A surrogate's options, such as `{"tours": 50_000, "refine": True}` or `{"model": path}`.
    **workday
        The objective, the route's shape, service times and the clock: see `WorkdayOptions`.
    """
    day = Workday().updated(**workday)
    find_method(method)
    warm_up(risk=day.objective != "mean")
    began = time.perf_counter()
    settings = Settings(solver, Budget(time_limit), seed, dict(options or {}))
    with settings.budget.ended_by_ctrl_c():
        whole = Problem.from_graph(G, day)
        seen, unseen = _choose_scenarios(whole, scenarios, holdout, seed)
        problem = whole if seen is None else whole.on_scenarios(seen)
        solution = run_method(method, problem, settings)
    if settings.budget.interrupted:
        logger.warning("Interrupted: this is the best tour so far.")
    seconds = time.perf_counter() - began

    overall, planned = drive(whole, solution.tour), drive(problem, solution.tour)
    warn_of_thin_tail(problem.objective, planned.times, planned.probabilities, "planning")
    bound = _reported_bound(solution, planned.objective)
    return Plan(
        tour=overall.tour,
        expected_time=overall.expected_time,
        objective=planned.objective,
        lower_bound=bound,
        status="optimal" if solution.proved and seen is None else "feasible",
        method=method,
        solver=solution.solver,
        seconds=seconds,
        scenarios=len(overall.scenarios),
        planned_scenarios=len(planned.scenarios),
        time_unit=whole.time_unit,
        traffic=traffic_of(G),
        workday=day,
        on_time_chance=overall.on_time_chance,
        holdout=None if unseen is None else _hold_out(whole, unseen, solution.tour, seed),
        predicted_time=solution.predicted,
        embedding=solution.embedding,
    )


def _choose_scenarios(
    problem: Problem, count: int | None, holdout: float | None, seed: int
) -> tuple[Ints | None, Ints | None]:
    """The scenarios to plan on and those to hold out. None stands for all, and for none."""
    probabilities = problem.probabilities
    possible = int((probabilities > 0).sum())
    if holdout is None:
        if count is None or count == possible:
            return None, None
        return sample_columns(probabilities, count, seed), None
    if not 0 < holdout < 1:
        raise InputError(f"holdout is a share between 0 and 1, such as 0.3, not {holdout:g}.")
    rest = possible - max(round(holdout * possible), 1)
    seen, unseen = split_columns(probabilities, rest, seed)
    if count is not None and count > rest:
        raise InputError(
            f"Only {rest} scenarios are left to plan on after the holdout. Ask for fewer."
        )
    return seen if count is None else sample_columns(probabilities, count, seed), unseen


def _hold_out(problem: Problem, unseen: Ints, tour: Ints, seed: int) -> Holdout:
    trial = drive(problem.on_scenarios(unseen), tour)
    warn_of_thin_tail(problem.objective, trial.times, trial.probabilities, "held-out")
    return Holdout.measure(trial.times, trial.probabilities, problem.objective, seed)


def _reported_bound(solution: Solution, objective: float) -> float | None:
    if solution.lower_bound is None:
        return None
    return objective if closes(solution.lower_bound, objective) else max(solution.lower_bound, 0.0)
