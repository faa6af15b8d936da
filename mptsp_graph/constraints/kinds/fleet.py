"""The fleet: how many vehicles there are, and how they differ.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from collections.abc import Iterator

from mptsp_graph.constraints.base import Constraint, HardConstraint, Violation
from mptsp_graph.constraints.simulation import Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.option_names import option


class FleetSize(HardConstraint):
    """Each vehicle drives one route at most."""

    name = "vehicles"
    label = "several vehicles"
    violation_phrase = "drive a second route"
    needs_several_vehicles = True
    may_need_more_vehicles = False
    depends_on_order = False
    depends_on_vehicle = False
    only_restricts = True
    in_dynamic_program = True

    def applies(self, problem: Problem) -> bool:
        return len(problem.fleet.vehicles) > 1

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        routes = len(simulation.routes)
        drivers = {route.route.vehicle for route in simulation.routes}
        available = min(len(drivers), len(simulation.problem.fleet.vehicles))
        if routes > available:
            yield self.violation(
                f"there are {routes} routes for {counted(available, 'vehicle')}",
                f"give more vehicles, with {option('vehicles')} or in {option('fleet')}",
                excess=routes - available,
            )


class HeterogeneousFleet(Constraint):
    """The vehicles differ in more than their names."""

    name = "heterogeneous_fleet"
    label = "vehicles of different kinds"
    depends_on_order = False
    depends_on_vehicle = False

    def applies(self, problem: Problem) -> bool:
        return len(problem.fleet.kinds) > 1


class SeparateDepartures(Constraint):
    """Each vehicle has a separate departure time, which is chosen from a range."""

    name = "separate_departures"
    label = "vehicles that choose their departures"
    needs_several_vehicles = True
    depends_on_order = False
    depends_on_vehicle = False
    only_restricts = True

    def applies(self, problem: Problem) -> bool:
        fleet = problem.fleet
        has_choice = any(len(vehicle.departures) > 1 for vehicle in fleet.kinds)
        return has_choice and not fleet.shares_departure
