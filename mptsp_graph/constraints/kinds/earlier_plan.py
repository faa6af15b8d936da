"""Stability: stay close to an earlier plan (`from_plan`), unless a change saves enough.

The class attributes are explained in `Constraint` (`constraints/base.py`).
"""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem


class EarlierPlan(Constraint):
    """Moving a stop from its place in the earlier plan has a price."""

    name = "earlier_plan"
    label = "an earlier plan"

    def applies(self, problem: Problem) -> bool:
        return problem.earlier is not None
