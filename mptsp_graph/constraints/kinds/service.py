"""Random service times."""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem


class RandomService(Constraint):
    """The time at a stop varies from day to day, so the scenarios hold draws of it."""

    name = "random_service"
    label = "service that varies"
    in_surrogate_label = True
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return problem.service_distribution is not None or problem.drawn_service is not None

    def needs_simulation(self, problem: Problem) -> bool:
        """Service adds the same to the mean of every tour, so only risk is affected."""
        return not problem.objective.is_linear
