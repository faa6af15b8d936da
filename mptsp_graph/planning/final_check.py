"""The last step of `solve`: no method's plan is returned unless it keeps every hard constraint."""

import logging

from mptsp_graph.constraints.base import Violation
from mptsp_graph.constraints.registry import HARD_CONSTRAINTS, describe
from mptsp_graph.constraints.violations import by_constraint, remedies, summarise
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)


def require_feasible(method: str, problem: Problem, planned: Evaluation, seed: int) -> None:
    """Refuse a plan that breaks a hard constraint in the scenarios that it was planned on.

    The error is not a `NoTourError`: the method failed, and a feasible plan may well exist.
    """
    violations = planned.violations
    if violations and problem.service_distribution is not None and _depend_on_time(violations):
        from mptsp_graph.solvers.vrp.search_problem import SearchProblem  # Slow to import.

        # `planned` has new draws of service, so check again on those that the search used.
        routes = [simulated.route for simulated in planned.driven]
        violations = simulate_and_check(
            SearchProblem.of(problem, seed=seed).planned, routes
        ).violations
    if not violations:
        return
    broken = describe(HARD_CONSTRAINTS[name] for name in by_constraint(violations))
    is_search = method in ("exact", "search")
    advice = [f"Raise {option('time_limit')}" if is_search else "Use exact or search"]
    if method == "da" and _depend_on_time(violations):
        advice.append(f"allow for slow days with a larger {option('padding')}")
    raise InputError(
        f"The {method} method cannot keep {broken} here: in its plan, {summarise(violations)}. "
        f"{', or '.join([*advice, *remedies(violations)])}."
    )


def warn_if_infeasible_elsewhere(overall: Evaluation) -> None:
    """Say when a plan breaks a hard constraint on days that it was not planned on."""
    if not overall.is_feasible:
        logger.warning(
            "The plan keeps every hard constraint on the days that it was planned on. Over all "
            "days, %s.",
            summarise(overall.violations),
        )


def _depend_on_time(violations: list[Violation]) -> bool:
    return all(HARD_CONSTRAINTS[violation.constraint].depends_on_time for violation in violations)
