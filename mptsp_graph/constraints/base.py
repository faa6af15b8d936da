"""What every constraint declares, and what it is shown when routes are checked."""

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
        By how much the limit is passed: an expected time, a load or a count.
    chance
        The share of days on which it is passed.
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
    """Something that a problem may have beyond a plain TSP: a hard limit, a price or a choice.

    Each trait defaults to the value that is safe for an unknown constraint, so a method that does
    not know a new one declines it.

    Attributes
    ----------
    name, label
        Its name in a `Violation`, and its words in a message: "cannot model {label}".
    needs_several_vehicles
        It has no effect where one vehicle does all the work.
    may_need_more_vehicles
        One vehicle may be unable to keep it, where several can.
    limits_route
        It caps the work of one route, so methods that plan a single tour decline it.
    depends_on_order
        It depends on the order of a route's stops, and not only on which stops they are.
    depends_on_vehicle
        The same stops, reached at the same times, may be judged differently in another route.
    only_restricts
        It only forbids or lengthens routes, so a lower bound that ignores it still holds.
    in_dynamic_program
        The exact dynamic program models it.
    in_surrogate_label
        One vehicle still serves every stop, and the value that a surrogate learns for each order
        of the stops accounts for it in full.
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
        """Whether, where it applies, it sends the problem to the VRP search."""
        return True

    def limits(self, problem: Problem) -> Sequence[float]:
        """The numbers that define it here. A trained surrogate refuses a problem with others.

        By default they are each vehicle's limit under the option that has the constraint's name.
        """
        return [vehicle.limit(self.name) for vehicle in problem.fleet.vehicles]


class HardConstraint(Constraint):
    """A constraint that no feasible plan breaks. It is checked even where it seems not to apply.

    Attributes
    ----------
    depends_on_time
        A slow day can break it.
    breaking
        What a vehicle does that breaks it: "vehicle 2 would {breaking}".
    """

    may_need_more_vehicles = True
    depends_on_time: ClassVar[bool] = False
    breaking: ClassVar[str]

    @abstractmethod
    def violations(self, simulation: Simulation) -> Iterable[Violation]:
        """Find where the simulated routes break this constraint."""

    def vehicle_bound(self, problem: Problem) -> VehicleBound | None:
        """How many vehicles this constraint alone calls for, if that is quick to compute.

        The search for the fewest vehicles stops at this number, and a smaller fleet is refused.
        """
        return None

    def repair(self, problem: Problem, route: Route) -> Route:
        """Change a route so that it keeps this constraint, if there is an obvious way.

        A refusal uses this to find out which other constraint stands in the way.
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
