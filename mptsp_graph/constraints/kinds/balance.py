"""Balance: the vehicles that are used should have working days of about the same length."""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem


class BalancedDays(Constraint):
    """A soft constraint: the objective may worsen so that the durations become even."""

    name = "balance"
    label = "balanced days"
    needs_several_vehicles = True
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return problem.balance
