"""Random service times.

The class attributes are explained in `Constraint` (`constraints/base.py`).
"""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem


class RandomService(Constraint):
    """Service times vary from day to day, so each scenario includes a sample of them."""

    name = "random_service"
    label = "service that varies"
    in_surrogate_label = True
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return problem.service_distribution is not None or problem.drawn_service is not None

    def needs_simulation(self, problem: Problem) -> bool:
        """Only risk needs simulation, since service adds the same mean time to every tour."""
        return not problem.objective.is_linear
