"""The base class of the limits on a sum over a route's legs, such as its stops or its distance.

The literature calls such a sum a resource. The search, the checks, the refusals and the bound on
the number of vehicles all work from `RouteLimit.leg_usage`, so a subclass needs no compiled code.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from mptsp_graph.constraints.base import HardConstraint, VehicleBound, Violation
from mptsp_graph.constraints.simulation import Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.option_names import option

# A route that uses exactly its limit is feasible, whatever the rounding of the sum.
LIMIT_SLACK = 1e-9


class RouteLimit(HardConstraint):
    """A limit on a resource: each leg uses a fixed amount, and a route's total is capped.

    `name` is also the name of the option that is declared with `vehicle_limit`. A reload does not
    reset the sum.

    Attributes
    ----------
    noun
        The name of the resource, for a message: "the {noun} limit".
    """

    noun: ClassVar[str]
    limits_route = True
    depends_on_vehicle = False
    only_restricts = True

    @abstractmethod
    def leg_usage(self, problem: Problem) -> Floats:
        """Return each leg's usage, as stops × stops: at least 0, and perhaps `inf` if missing."""

    @abstractmethod
    def format_amount(self, problem: Problem, amount: float) -> str:
        """Write an amount with its unit."""

    def applies(self, problem: Problem) -> bool:
        return any(self.name in vehicle.limits for vehicle in problem.fleet.kinds)

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        problem = simulation.problem
        for route in simulation.routes:
            vehicle, stops = route.vehicle, route.route.stops
            if self.name not in vehicle.limits:
                continue
            places = [vehicle.start, *stops]
            if vehicle.end is not None:
                places.append(vehicle.end)
            used = float(self.leg_usage(problem)[places[:-1], places[1:]].sum())
            limit = vehicle.limit(self.name)
            if used <= limit * (1 + LIMIT_SLACK):
                continue
            message = (
                f"the route of vehicle {vehicle.name} has "
                f"{self.describe_excess(problem, used, limit)}"
            )
            only_stop = route.stops[1:2] if len(stops) == 1 else []
            if only_stop:
                message += f", for stop {only_stop[0]} alone"
            yield self.violation(
                message, self.remedy(problem), route=route, stops=only_stop, excess=used - limit
            )

    def vehicle_bound(self, problem: Problem) -> VehicleBound | None:
        """Bound the fleet's size by the least usage of any leg into each required stop."""
        largest = max(vehicle.limit(self.name) for vehicle in problem.fleet.kinds)
        required = problem.visits[np.isinf(problem.fleet.prices[problem.visits])]
        if largest == math.inf or not len(required):
            return None
        entering = self.leg_usage(problem)[:, required]
        entering[required, np.arange(len(required))] = np.inf
        total = float(entering.min(axis=0).sum())
        if total == math.inf:  # No leg enters some stop, which is not this limit's doing.
            return None
        reason = (
            f"the routes have at least {self.format_amount(problem, total)} in all, and a "
            f"vehicle's {self.noun} limit is at most {self.format_amount(problem, largest)}"
        )
        vehicles = min(math.ceil(total / (largest * (1 + LIMIT_SLACK))), len(required))
        return VehicleBound(max(vehicles, 1), reason, self.remedy(problem))

    def describe_excess(self, problem: Problem, used: float, limit: float) -> str:
        """Compare an amount with the limit that it exceeds, even if the two print the same."""
        amount, allowed = self.format_amount(problem, used), self.format_amount(problem, limit)
        over = "just over" if amount == allowed else "over"
        return f"{amount}, {over} the {self.noun} limit of {allowed}"

    def remedy(self, problem: Problem) -> str:
        """Return a clause on how to raise the limit. The fleet's table overrides the option."""
        rows = problem.workday.fleet or []
        places = []
        if any(self.name in row for row in rows):
            places.append(f"{self.name} in {option('fleet')}")
        if getattr(problem.workday, self.name) is not None:
            places.append(option(self.name))
        return f"raise {' or '.join(places)}"
