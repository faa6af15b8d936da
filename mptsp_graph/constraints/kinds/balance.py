"""Balance: the vehicles that are used should have working days of about the same length."""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.rules import Rule


class BalancedDays(Constraint):
    """A wish, which costs some of the objective."""

    name = "balance"
    label = "balanced days"
    flag = Rule.BALANCE
    needs_several_vehicles = True
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return problem.balance
