"""Costs in money: for using a vehicle, for its time and for its distance.

The class attributes are explained in `Constraint` (`constraints/base.py`).
"""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem


class MoneyCosts(Constraint):
    """The vehicles have costs, so the objective is money and a bound on time does not hold."""

    name = "costs"
    label = "costs in money"
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return problem.fleet.in_money
