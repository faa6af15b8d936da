"""Balance: the routes of the vehicles in use should have about the same duration.

The class attributes are explained in `Constraint` (`constraints/base.py`).
"""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem


class BalancedDays(Constraint):
    """The routes' durations should be about equal, even if that worsens the objective."""

    name = "balance"
    label = "balanced days"
    needs_several_vehicles = True
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return problem.balance
