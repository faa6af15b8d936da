"""Capacity: the load on board never exceeds the vehicle's capacity.

A *demand* is delivered to a stop, and a *pickup* is collected from it.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mptsp_graph.constraints.base import Constraint, HardConstraint, VehicleBound, Violation
from mptsp_graph.constraints.simulation import Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.option_names import option


class Capacity(HardConstraint):
    """The load on board must never exceed the vehicle's capacity.

    A vehicle leaves the depot with its stops' demands, and loads their pickups on the way.
    """

    name = "capacity"
    label = "a capacity"
    violation_phrase = "be overloaded"
    limits_route = True
    depends_on_order = False
    depends_on_vehicle = False
    only_restricts = True
    in_dynamic_program = True

    def applies(self, problem: Problem) -> bool:
        return problem.fleet.may_overload

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        problem = simulation.problem
        names = problem.fleet.load_names
        for route in simulation.routes:
            vehicle, loads = route.vehicle, route.most_loads
            for kind in np.flatnonzero(loads > vehicle.load_limit):
                unit = f" {names[kind]}" if len(names) > 1 else ""
                yield self.violation(
                    f"the capacity of {vehicle.capacity[kind]:g}{unit} is exceeded by vehicle "
                    f"{vehicle.name} ({loads[kind]:g})",
                    _remedy(problem),
                    route=route,
                    excess=loads[kind] - vehicle.capacity[kind],
                )

    def vehicle_bound(self, problem: Problem) -> VehicleBound | None:
        fleet = problem.fleet
        if any(vehicle.reload is not None for vehicle in fleet.kinds):
            return None
        total = fleet.demands[:, 0].sum()
        largest = max(vehicle.capacity[0] for vehicle in fleet.kinds)
        reason = f"the demands, {total:g} in all, do not fit in vehicles of {largest:g}"
        return VehicleBound(fleet.min_trips_by_load, reason, _remedy(problem))

    def repair(self, problem: Problem, route: Route) -> Route:
        """If the vehicle may reload, let it do so before each stop that would overload it."""
        fleet = problem.fleet
        vehicle = fleet.vehicles[route.vehicle]
        if vehicle.reload is None:
            return route
        stops: list[int] = []
        peak = collected = empty = np.zeros(len(fleet.load_names))
        for stop in route.stops.tolist():
            demand, pickup = fleet.demands[stop], fleet.pickups[stop]
            if stop == vehicle.start:
                peak = collected = empty
            elif (np.maximum(peak + demand, collected + pickup) > vehicle.load_limit).any():
                if peak.any():
                    stops.append(vehicle.start)
                peak = collected = empty
            # A demand is on board all the way to its stop, so it adds to every earlier load.
            collected = collected + pickup
            peak = np.maximum(peak + demand, collected)
            stops.append(stop)
        if len(stops) == len(route.stops):
            return route
        return replace(route, stops=np.array(stops, dtype=np.int64), break_after=None)


def _remedy(problem: Problem) -> str:
    if problem.workday.fleet:
        return f"raise the capacity in {option('fleet')}"
    return f"raise {option('capacity')}"


class SeveralLoads(Constraint):
    """There are several kinds of load, such as weight and volume. `Capacity` checks each."""

    name = "several_loads"
    label = "several kinds of load"
    depends_on_order = False
    depends_on_vehicle = False
    only_restricts = True

    def applies(self, problem: Problem) -> bool:
        return problem.fleet.may_overload and problem.fleet.demands.shape[1] > 1


class Pickups(Constraint):
    """Stops have pickups, so the order decides whether the `Capacity` is exceeded."""

    name = "pickups"
    label = "pickups"
    only_restricts = True

    def applies(self, problem: Problem) -> bool:
        return problem.fleet.may_overload and bool(problem.fleet.pickups.any())
