"""Which of a plan's claims hold for the instance that it is exported with.

A *claim* is a result that only the solver can give: a proof of optimality, a lower bound, or a
comparison with another plan.
"""

import logging
import math
from dataclasses import replace

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.fingerprint import was_made_for
from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.budget import Budget

logger = logging.getLogger(__name__)

_SECONDS_TO_PROVE_AGAIN = 2.0


def with_valid_claims(G: nx.MultiDiGraph, plan: Plan) -> Plan:
    """The plan, without its proof and its comparisons if they were made for another instance.

    A plan from before format 4 has no fingerprint, so its proof is kept only if it is repeated.
    """
    has_proof = plan.status == "optimal" or plan.lower_bound is not None
    if not (has_proof or plan.on_averages or plan.balance):
        return plan
    unproved = replace(plan, status="feasible", lower_bound=None)
    if plan.fingerprint is None:
        if not has_proof or _can_prove_again(build_problem(G, plan.workday), plan):
            return plan
        logger.info(
            "This plan does not record the instance that it was solved on, so its proof and lower "
            "bound are not shown. Solve again to renew them."
        )
        return unproved
    if was_made_for(G, plan):
        return plan
    logger.info(
        "The instance is not the one that this plan was solved on, so its proof, lower bound and "
        "comparisons are not shown. Solve again to renew them."
    )
    return replace(unproved, on_averages=None, balance=None)


def _can_prove_again(problem: Problem, plan: Plan) -> bool:
    """Whether the plan is an optimal tour of a plain TSP, which takes only a moment to check."""
    if plan.status != "optimal" or problem.is_vrp or not problem.objective.is_linear:
        return False
    positions = {str(stop): position for position, stop in enumerate(problem.stops)}
    if sorted(map(str, plan.tour)) != sorted(positions):
        return False
    tour = np.array([[positions[str(stop)] for stop in plan.tour]])
    if not math.isclose(problem.score(tour)[0], plan.objective):
        return False
    # Only such old plans need the solvers, which are slow to import.
    from mptsp_graph.solvers.methods import run_method
    from mptsp_graph.solvers.solution import Settings, closes

    best = run_method("exact", problem, Settings(budget=Budget(_SECONDS_TO_PROVE_AGAIN)))
    return best.lower_bound is not None and closes(best.lower_bound, plan.objective)
