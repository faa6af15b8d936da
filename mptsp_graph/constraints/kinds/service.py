"""Random service times."""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.rules import Rule


class RandomService(Constraint):
    """The time at a stop varies from day to day, so the scenarios hold draws of it."""

    name = "random_service"
    label = "service that varies"
    flag = Rule.VARYING_SERVICE
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return problem.service_distribution is not None or problem.drawn_service is not None
