"""A limit on the distance that one vehicle drives.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from mptsp_graph.constraints.route_limit import RouteLimit
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.distances import format_distance
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats


class MaxDistance(RouteLimit):
    """A route's total length, over all its trips, must not exceed `max_distance`."""

    name = "max_distance"
    label = "a limit on distance"
    noun = "distance"
    violation_phrase = "exceed its limit on distance"

    def leg_usage(self, problem: Problem) -> Floats:
        """Return stops × stops lengths, each of the longest path that traffic may select."""
        assert problem.longest_lengths is not None  # `build_problem` sets it for this limit.
        return problem.longest_lengths

    def format_amount(self, problem: Problem, amount: float) -> str:
        return format_distance(amount, in_metres=problem.time_unit in SECONDS_PER_UNIT)
