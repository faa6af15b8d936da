"""A limit on the number of stops that one vehicle serves.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

import numpy as np

from mptsp_graph.constraints.route_limit import RouteLimit
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import counted


class MaxStops(RouteLimit):
    """A vehicle serves at most `max_stops` stops, not counting its start, end and reloads."""

    name = "max_stops"
    label = "a limit on stops"
    noun = "stop"
    violation_phrase = "exceed its limit on stops"
    depends_on_order = False

    def applies(self, problem: Problem) -> bool:
        """A limit that allows every stop changes nothing."""
        return any(kind.limit(self.name) < len(problem.visits) for kind in problem.fleet.kinds)

    def leg_usage(self, problem: Problem) -> Floats:
        """A leg counts as one stop unless it leads to a depot."""
        is_served = np.zeros(problem.size)
        is_served[problem.visits] = 1
        return np.broadcast_to(is_served, (problem.size, problem.size))

    def format_amount(self, problem: Problem, amount: float) -> str:
        return counted(round(amount), "stop")
