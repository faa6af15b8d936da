"""Coverage: each required stop is served once, and each optional stop at most once.

An optional stop has a *price*, which is the penalty for leaving it unserved.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from collections.abc import Iterator

import numpy as np

from mptsp_graph.constraints.base import Constraint, HardConstraint, Violation
from mptsp_graph.constraints.simulation import Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import listing
from mptsp_graph.runtime.option_names import option


class RequiredStops(HardConstraint):
    """Every stop without a price is served, and no stop is served twice."""

    name = "required_stops"
    label = "required stops"
    violation_phrase = "serve a stop twice"
    may_need_more_vehicles = False
    depends_on_order = False

    def applies(self, problem: Problem) -> bool:
        """Return False, since every method already serves each stop once, as in a plain TSP."""
        return False

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        problem = simulation.problem
        visits = np.zeros(problem.size, dtype=np.int64)
        for route in simulation.routes:
            np.add.at(visits, route.route.stops, 1)
        customers = problem.visits
        is_required = np.isinf(problem.fleet.prices[customers])
        missing = [problem.stops[k] for k in customers[is_required & (visits[customers] == 0)]]
        if missing:
            yield self.violation(
                f"the required stop {listing(missing)} is not served",
                f"give the stop a price with {option('optional')}",
                stops=missing,
                excess=len(missing),
            )
        if repeated := [problem.stops[k] for k in customers[visits[customers] > 1]]:
            yield self.violation(
                f"stop {listing(repeated)} is served more than once",
                "list each stop once",
                stops=repeated,
                excess=len(repeated),
            )


class OptionalStops(Constraint):
    """A stop with a price may be left out, at that price."""

    name = "optional_stops"
    label = "optional stops"
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return bool(np.isfinite(problem.fleet.prices).any())
