"""Check an evaluation against the hard constraints of its problem."""

import logging
from dataclasses import replace

from mptsp_graph.constraints.base import Violation
from mptsp_graph.constraints.simulation import Simulation
from mptsp_graph.constraints.violations import (
    as_sentence,
    by_constraint,
    find_violations,
    remedies,
    summarise,
)
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.simulation import REQUIRED_SHARE_OF_DRAWS, simulate
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route

logger = logging.getLogger(__name__)

# With random service, a plan is fitted to the draws that the search saw, and does a little worse
# on new ones. Without this margin, about half of all tight plans would count as infeasible.
_MARGIN_ON_NEW_DRAWS = 0.05


def simulate_and_check(problem: Problem, routes: list[Route], traffic: str = "given") -> Evaluation:
    """Simulate routes, and find their violations."""
    return with_violations(problem, simulate(problem, routes, traffic))


def with_violations(problem: Problem, evaluation: Evaluation) -> Evaluation:
    """The evaluation, with its `violations` and `is_feasible`."""
    simulation = Simulation(
        problem, evaluation.driven, evaluation.probabilities, _tolerance(problem)
    )
    return replace(evaluation, _violations=find_violations(simulation))


def warn_of_violations(violations: list[Violation]) -> None:
    """Give one warning for each hard constraint that is broken."""
    for group in by_constraint(violations).values():
        [remedy] = remedies(group)
        logger.warning("%s Change the routes, or %s.", as_sentence(summarise(group)), remedy)


def _tolerance(problem: Problem) -> float:
    """Return the share of the scenarios in which a vehicle may exceed a time limit."""
    if problem.drawn_service is not None:
        return 1 - REQUIRED_SHARE_OF_DRAWS
    if problem.service_distribution is not None:
        return 1 - REQUIRED_SHARE_OF_DRAWS + _MARGIN_ON_NEW_DRAWS
    return 0.0
