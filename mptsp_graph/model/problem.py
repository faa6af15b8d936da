"""`Problem`: an instance and the options of a working day, as the arrays that solvers read."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.earlier_routes import earlier_routes
from mptsp_graph.model.fleet import Fleet
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.route import Route
from mptsp_graph.model.service_distribution import ServiceDistribution
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.windows import Windows
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import Bools, Floats, Ints, StopId
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option


class ConstraintTraits(Protocol):
    """The members of `constraints.base.Constraint` that `Problem` uses. See that class."""

    needs_several_vehicles: ClassVar[bool]
    may_need_more_vehicles: ClassVar[bool]
    limits_route: ClassVar[bool]

    def applies(self, problem: "Problem") -> bool:
        """Whether the problem has this constraint."""

    def needs_simulation(self, problem: "Problem") -> bool:
        """Whether it makes the problem more than a TSP."""


@dataclass(frozen=True, eq=False)
class Problem:
    """An instance as stops × stops arrays, with `inf` where no leg is allowed.

    A tour is an array of stop positions, read as a cycle. An open route is a cycle too: the leg
    back to the start takes no time, and is allowed only from a stop where the route may end. So
    no method needs to know the shape of the route. `start`, `end` and `departures` refer to the
    first vehicle.

    With time-dependent travel times, time windows or a fleet, the problem is a time-dependent VRP
    with time windows (VRPTW). The arrays then hold averages over the working hours, and only
    simulating the routes gives their cost.

    Attributes
    ----------
    service, service_distribution, drawn_service
        Each stop's mean service time, its distribution if it is random, and the draws that
        `with_draws` sets (stops × scenarios).
    trusts_given_costs
        Whether the first-stage costs in a SIPLIB benchmark file are valid for these scenarios.
    priced_lengths, longest_lengths
        Stops × stops: the length of each leg's usually quickest path, on which a cost per length is
        paid, and of the longest path that may be taken, which a limit on distance counts. Each is
        None if nothing needs it.
    unused_depots
        The ids of the depots that are left out of the arrays, because no vehicle uses them.
    possible_constraints
        Every constraint of the registry. `constraints` holds those that apply.
    points
        Stops × 2: the coordinates, or None if any stop lacks them.
    """

    paths: PathArrays
    objective: Objective
    service: Floats
    points: Floats | None
    time_unit: str | None
    windows: Windows
    fleet: Fleet
    workday: Workday
    trusts_given_costs: bool = True
    drawn_service: Floats | None = None
    priced_lengths: Floats | None = None
    service_distribution: ServiceDistribution | None = None
    unused_depots: tuple[StopId, ...] = ()
    longest_lengths: Floats | None = None
    possible_constraints: tuple[ConstraintTraits, ...] = field(kw_only=True)

    def on_scenarios(self, chosen: Ints, *, trusts_given_costs: bool = False) -> Self:
        """Restrict the problem to some scenarios, which voids a file's first-stage costs."""
        paths = self.paths.on_scenarios(chosen)
        drawn = None if self.drawn_service is None else self.drawn_service[:, chosen]
        return replace(
            self, paths=paths, drawn_service=drawn, trusts_given_costs=trusts_given_costs
        )

    def with_draws(self, days: Ints, service: Floats, probabilities: Floats) -> Self:
        """The problem whose scenario `s` is day `days[s]` with the service `service[:, s]`."""
        paths = replace(self.paths.on_scenarios(days), probabilities=probabilities)
        return replace(self, paths=paths, drawn_service=service, trusts_given_costs=False)

    def with_objective(self, objective: Objective) -> Self:
        """The same problem with another objective, which decides whether shifts are hard."""
        # Minimising the number of vehicles needs a hard shift, whatever the objective.
        hard = self.workday.has_fleet and (self.fleet.fewest or not objective.prices_deadline)
        return replace(self, objective=objective, fleet=self.fleet.with_shifts(hard=hard))

    def with_vehicles(self, vehicles: list[Vehicle]) -> Self:
        """The same stops, for other vehicles."""
        return replace(self, fleet=replace(self.fleet, vehicles=vehicles))

    @property
    def start(self) -> int:
        """The position of the first vehicle's start."""
        return self.fleet.vehicles[0].start

    @property
    def end(self) -> int | None:
        """The position of the first vehicle's end, or None if it ends at its last stop."""
        return self.fleet.vehicles[0].end

    @property
    def departures(self) -> Floats:
        """The first vehicle's allowed departure times."""
        return self.fleet.vehicles[0].departures

    @cached_property
    def visits(self) -> Ints:
        """The positions of the stops that are not depots."""
        return np.setdiff1d(np.arange(self.size), self.fleet.depots)

    @property
    def balance(self) -> bool:
        """Whether to even out the durations of the routes."""
        return self.workday.balance

    @cached_property
    def earlier(self) -> list[Route] | None:
        """The routes of `from_plan`, without stops that have since been added or removed."""
        routes = self.workday.from_plan
        return None if routes is None else earlier_routes(routes, self.stops, self.fleet)

    @property
    def leg_lengths(self) -> Floats:
        """Stops × stops: the length of the usually quickest path, or zeros if none is needed."""
        lengths = self.priced_lengths
        return np.zeros((self.size, self.size)) if lengths is None else lengths

    @cached_property
    def constraints(self) -> tuple[ConstraintTraits, ...]:
        """The constraints that apply to this problem."""
        found = [c for c in self.possible_constraints if c.applies(self)]
        # When vehicles are minimised, one is enough unless some constraint may prevent it.
        one_is_enough = self.fleet.fewest and not any(c.may_need_more_vehicles for c in found)
        if one_is_enough or len(self.fleet.vehicles) == 1:
            found = [c for c in found if not c.needs_several_vehicles]
        return tuple(found)

    @cached_property
    def is_vrp(self) -> bool:
        """Whether routes must be simulated, because their cost is not a sum over their legs."""
        return any(constraint.needs_simulation(self) for constraint in self.constraints)

    @property
    def is_real_day(self) -> bool:
        """An alias of `is_vrp`, which users' surrogates may read."""
        return self.is_vrp

    @property
    def shares_work(self) -> bool:
        """Whether there may be several vehicles, or a limit to what one can do."""
        has_several = len(self.fleet.vehicles) > 1 and not self.fleet.fewest
        return has_several or any(constraint.limits_route for constraint in self.constraints)

    @cached_property
    def distinct_days(self) -> tuple[PathArrays, Ints]:
        """The paths on each distinct day of traffic, and the index of each scenario's day."""
        if self.paths.columns is None or self.drawn_service is None:
            return self.paths, np.arange(len(self.probabilities))
        _, firsts, days = np.unique(self.paths.columns, return_index=True, return_inverse=True)
        return self.paths.on_scenarios(firsts), days

    @property
    def stops(self) -> list[StopId]:
        """The ids of the stops, by position."""
        return self.paths.stops

    @property
    def size(self) -> int:
        """The number of stops."""
        return len(self.paths.stops)

    @property
    def probabilities(self) -> Floats:
        """The probability of each scenario."""
        return self.paths.probabilities

    @property
    def is_round_trip(self) -> bool:
        """Whether the vehicle drives back to the start."""
        return self.end == self.start

    @property
    def total_service(self) -> float:
        """The time at stops that the objective counts, which is the same for every tour."""
        return 0.0 if self.objective.on_road_only else float(self.service.sum())

    @cached_property
    def allowed(self) -> Bools:
        """Stops × stops: whether a tour may use each leg."""
        return np.isfinite(self.leg_matrix(np.zeros(len(self.paths.origins))))

    @cached_property
    def expected_times(self) -> Floats:
        """Each leg's expected time, when the driver takes the quickest path on the day."""
        return self.leg_matrix(self.paths.expected_quickest())

    @cached_property
    def fixed_path_times(self) -> Floats:
        """Each leg's expected time on the one path that is quickest on average.

        On a large instance with a clock, it is the estimate of `usual_times`.
        """
        return self.leg_matrix(self.paths.least(self.paths.usual_times()))

    @cached_property
    def first_stage_costs(self) -> Floats:
        """The paper's `c`: as a SIPLIB file gives it, else the mean over paths and scenarios."""
        costs = self.paths.column("first_stage_cost")
        if not self.trusts_given_costs or np.isnan(costs).any():
            costs = self.paths.path_means()
        totals = np.add.reduceat(costs, self.paths.first_path[:-1])
        return self.leg_matrix(totals / self.paths.path_counts)

    @cached_property
    def arc_lengths(self) -> Floats | None:
        """Each arc's shortest path length, or else its straight-line distance, or else None."""
        lengths = self.paths.column("length")
        if not np.isnan(lengths).any():
            return self.paths.least(lengths)
        if self.points is None:
            return None
        offsets = self.points[self.paths.origins] - self.points[self.paths.destinations]
        return np.asarray(np.hypot(*offsets.T))

    @property
    def distances(self) -> Floats | None:
        """`arc_lengths` as a matrix."""
        return None if self.arc_lengths is None else self.leg_matrix(self.arc_lengths)

    @cached_property
    def scenario_times(self) -> Floats:
        """Each leg's quickest time in each scenario: stops × stops × scenarios."""
        shape = (self.size, self.size, len(self.probabilities))
        require_memory(
            8 * np.prod(shape, dtype=float),
            "The table of leg times by scenario",
            f"Plan on a sample, as with {option('scenarios', 50)}.",
        )
        times = np.full(shape, np.inf)
        for arcs, block in self.paths.quickest_blocks():
            times[self.paths.origins[arcs], self.paths.destinations[arcs]] = block
        return self._closed_into_cycle(times)

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether the objective of every tour equals that of its reverse, leg by leg."""
        times = self.expected_times if self.objective.is_linear else self.scenario_times
        return is_symmetric(times)

    def leg_matrix(self, values: Floats) -> Floats:
        """Arrange one value for each arc as a stops × stops matrix. See `_closed_into_cycle`."""
        return self._closed_into_cycle(self.paths.matrix(values))

    def tour_times(self, tours: Ints) -> Floats:
        """The time of each tour (a row) in each scenario, service included."""
        times = np.full((len(tours), len(self.probabilities)), self.total_service)
        for origins, destinations in zip(tours.T, np.roll(tours, -1, axis=1).T, strict=True):
            times += self.scenario_times[origins, destinations]
        return times

    def score(self, tours: Ints) -> Floats:
        """The objective of each tour (a row)."""
        if self.objective.is_linear:
            return np.asarray(tour_costs(self.expected_times, tours) + self.total_service)
        step = max(1, 2**18 // len(self.probabilities))
        batches = (self.tour_times(tours[row : row + step]) for row in range(0, len(tours), step))
        return np.hstack([self.objective.values(t, self.probabilities) for t in batches])

    def from_start(self, tour: Ints) -> Ints:
        """Rotate a cycle so that it begins at the start."""
        return np.roll(tour, -int(np.argmax(tour == self.start)))

    def routes_of(self, tour: Ints) -> list[Route]:
        """Split a giant tour (all routes in sequence) into routes, at each visit to the start."""
        parts = np.split(tour, np.flatnonzero(tour == self.start)[1:])
        last = len(self.fleet.vehicles) - 1
        return [
            Route(min(k, last), part[np.isin(part, self.visits)]) for k, part in enumerate(parts)
        ]

    def tour_of(self, route: Route) -> Ints:
        """Return a route's stops as one array, with its start and any different end."""
        vehicle = self.fleet.vehicles[route.vehicle]
        end = [] if vehicle.end in (None, vehicle.start) else [vehicle.end]
        return np.array([vehicle.start, *route.stops, *end])

    def _closed_into_cycle(self, times: Floats) -> Floats:
        """If the route does not return to its start, add a leg back to it that costs nothing."""
        if not self.is_round_trip:
            times[:, self.start] = 0 if self.end is None else np.inf
            if self.end is not None:
                times[self.end] = np.inf
                times[self.end, self.start] = 0
        times[self.start, self.start] = 0 if self.size == 1 else np.inf
        return times


def tour_costs(costs: Floats, tours: Ints) -> Any:
    """Sum a stops × stops matrix around one tour, or around each row of `tours`."""
    return costs[tours, np.roll(tours, -1, axis=-1)].sum(axis=-1)


def is_symmetric(times: Floats) -> bool:
    """Whether each leg equals its reverse, but for the rounding of a sum."""
    return bool(np.allclose(times, times.swapaxes(0, 1), rtol=1e-12, atol=0))
