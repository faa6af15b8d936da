"""Skills: a stop may be served only by a vehicle with the skills that the stop requires.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from collections.abc import Iterator

from mptsp_graph.constraints.base import HardConstraint, Violation
from mptsp_graph.constraints.simulation import Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import listing


class Skills(HardConstraint):
    """A vehicle may serve only the stops whose needs it meets, which `Vehicle.serves` marks."""

    name = "skills"
    label = "skills"
    violation_phrase = "serve a stop whose needs it does not meet"
    depends_on_order = False

    def applies(self, problem: Problem) -> bool:
        return not all(vehicle.serves.all() for vehicle in problem.fleet.kinds)

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        ids = simulation.problem.stops
        for route in simulation.routes:
            if unmet := [ids[stop] for stop in route.route.stops if not route.vehicle.serves[stop]]:
                name = route.vehicle.name
                yield self.violation(
                    f"vehicle {name} does not meet the needs of stop {listing(unmet)}",
                    "give more vehicles those skills",
                    route=route,
                    stops=unmet,
                    excess=len(unmet),
                )
