"""Time-dependent travel times: a leg's time depends on when it is driven.

The class attributes are explained in `Constraint` (`constraints/base.py`).
"""

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.model.problem import Problem


class TimeDependentTravel(Constraint):
    """Travel times depend on the time of day, because the instance has several periods."""

    name = "clock"
    label = "a clock"
    in_surrogate_label = True
    depends_on_vehicle = False
    only_restricts = True
    in_dynamic_program = True

    def applies(self, problem: Problem) -> bool:
        return problem.paths.is_time_dependent
