"""Reloads: a vehicle may return to its start for another trip.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from collections.abc import Iterator

from mptsp_graph.constraints.base import HardConstraint, Violation
from mptsp_graph.constraints.simulation import Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.option_names import option


class Reloads(HardConstraint):
    """Only a vehicle with a reload time makes more than one trip."""

    name = "reloads"
    label = "reloads"
    violation_phrase = "have to reload"
    may_need_more_vehicles = False

    def applies(self, problem: Problem) -> bool:
        return any(vehicle.reload is not None for vehicle in problem.fleet.kinds)

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        for route in simulation.routes:
            if route.reloads and route.vehicle.reload is None:
                yield self.violation(
                    f"vehicle {route.vehicle.name} returns to reload, but has no reload time",
                    f"say how long a reload takes, as in {option('reload', '15min')}",
                    route=route,
                    excess=len(route.reloads),
                )
