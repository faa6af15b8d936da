"""The base classes of constraints, and the `Violation` that a failed check reports.

A *trait* is a class-level flag that tells the methods how a constraint behaves. The constraints
themselves are in `kinds/`. See "Constraints" in docs/architecture.md.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from mptsp_graph.constraints.simulation import RouteOutcome, Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import StopId


@dataclass(frozen=True)
class Violation:
    """One way in which a plan breaks a hard constraint.

    Attributes
    ----------
    constraint
        The constraint's name, such as `capacity` or `shift`.
    message, remedy
        What is wrong and what would allow it, each as a clause.
    vehicle, stops
        The name of the vehicle and the ids of the stops at fault, where there are any.
    excess
        The amount by which the limit is exceeded: an expected time, a load or a count.
    chance
        The probability of the scenarios in which the limit is exceeded.
    """

    constraint: str
    message: str
    remedy: str
    vehicle: str | None
    stops: tuple[str, ...]
    excess: float
    chance: float

    def __str__(self) -> str:
        return self.message


class VehicleBound(NamedTuple):
    """A lower bound on the number of vehicles, with its reason and remedy as clauses."""

    vehicles: int
    reason: str
    remedy: str


class Constraint(ABC):
    """A feature of a problem beyond a plain TSP: a hard limit, a price or a choice.

    Each trait defaults to the value that is safe for an unknown constraint, so a method that does
    not know a new constraint refuses the problem.

    Attributes
    ----------
    name, label
        The identifier in a `Violation`, and the phrase in a message: "cannot model {label}".
    needs_several_vehicles
        Whether the constraint has no effect when a single vehicle serves every stop.
    may_need_more_vehicles
        Whether the constraint can be infeasible for one vehicle but feasible for several.
    limits_route
        Whether the constraint caps the work of one route. Methods for a single tour refuse it.
    depends_on_order
        Whether the order of a route's stops matters, and not only which stops they are.
    depends_on_vehicle
        Whether the same stops, reached at the same times, may be judged differently in another
        route.
    only_restricts
        Whether the constraint only forbids or lengthens routes, so that a lower bound which ignores
        it is still valid.
    in_dynamic_program
        Whether the exact dynamic program (`solvers/vrp/proof/`) models the constraint.
    in_surrogate_label
        Whether one vehicle still serves every stop, and a tour's label (the value that a surrogate
        learns for it) accounts for the constraint in full.
    """

    name: ClassVar[str]
    label: ClassVar[str]

    needs_several_vehicles: ClassVar[bool] = False
    may_need_more_vehicles: ClassVar[bool] = False
    limits_route: ClassVar[bool] = False
    depends_on_order: ClassVar[bool] = True
    depends_on_vehicle: ClassVar[bool] = True
    only_restricts: ClassVar[bool] = False
    in_dynamic_program: ClassVar[bool] = False
    in_surrogate_label: ClassVar[bool] = False

    @abstractmethod
    def applies(self, problem: Problem) -> bool:
        """Whether a method must take this into account, beyond solving a TSP."""

    def needs_simulation(self, problem: Problem) -> bool:
        """Whether the constraint, if it applies, needs the VRP search instead of a TSP solver."""
        return True

    def limits(self, problem: Problem) -> Sequence[float]:
        """Return the constraint's limits, which must match those a surrogate was trained with.

        By default these are each vehicle's limit under the option that has the constraint's name.
        """
        return [vehicle.limit(self.name) for vehicle in problem.fleet.vehicles]


class HardConstraint(Constraint):
    """A constraint that no feasible plan breaks. It is checked even where it seems not to apply.

    Attributes
    ----------
    depends_on_time
        Whether slow traffic or service can cause a violation.
    violation_phrase
        A verb phrase for the violation, as in "vehicle 2 would {violation_phrase}".
    """

    may_need_more_vehicles = True
    depends_on_time: ClassVar[bool] = False
    violation_phrase: ClassVar[str]

    @abstractmethod
    def violations(self, simulation: Simulation) -> Iterable[Violation]:
        """Find where the simulated routes break this constraint."""

    def vehicle_bound(self, problem: Problem) -> VehicleBound | None:
        """Return a lower bound on the number of vehicles, or None if there is no quick one.

        Fleet minimisation stops at this number, and a smaller fleet is refused.
        """
        return None

    def repair(self, problem: Problem, route: Route) -> Route:
        """Change a route so that it satisfies this constraint, if there is an obvious way.

        The error for an infeasible problem uses this to find out which other constraint stands in
        the way.
        """
        return route

    def violation(
        self,
        message: str,
        remedy: str,
        *,
        excess: float,
        route: RouteOutcome | None = None,
        stops: Sequence[StopId] = (),
        chance: float = 1.0,
    ) -> Violation:
        """Make a violation of this constraint."""
        return Violation(
            constraint=self.name,
            message=message,
            remedy=remedy,
            vehicle=None if route is None else route.vehicle.name,
            stops=tuple(str(stop) for stop in stops),
            excess=float(excess),
            chance=chance,
        )
