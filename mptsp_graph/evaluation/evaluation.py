"""The result of simulating a plan's routes in every scenario, and the figures derived from it."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from mptsp_graph.constraints.base import Violation
from mptsp_graph.evaluation.forecast.figures import Forecast
from mptsp_graph.evaluation.forecast.outlook import QUANTILES, Outlook, RouteOutlook
from mptsp_graph.evaluation.report import Report
from mptsp_graph.evaluation.rounds import Round, written_departure
from mptsp_graph.evaluation.simulated_route import Leg, SimulatedRoute
from mptsp_graph.model.fleet import Fleet
from mptsp_graph.model.objective import Objective, quantile
from mptsp_graph.model.workday import Workday
from mptsp_graph.parsing.times_of_day import format_clock
from mptsp_graph.parsing.units import seconds_per_unit
from mptsp_graph.runtime.aliases import Bools, Floats, Ints, StopId
from mptsp_graph.runtime.display import Displayable


class _DeadlineGroup(NamedTuple):
    """The vehicles that share a deadline, and so an objective.

    The arrays have a row for each of these vehicles.
    """

    goal: Objective
    time_costs: Floats
    counted_times: Floats


class Forecaster(Protocol):
    """Simulates an evaluation's routes on generated future scenarios."""

    def outlook(self, evaluation: "Evaluation") -> Outlook | None: ...
    def chance_if_service_varies(self, evaluation: "Evaluation") -> float | None: ...


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayable):
    """The result of `evaluate`: a plan's times in every scenario, in the instance's time unit.

    Printing an evaluation gives its report. An array "by scenario" has the scenarios on its last
    axis, in the order of `scenarios` and `probabilities`.

    Attributes
    ----------
    driven
        The simulated route of each vehicle that is used.
    goal, late_weight
        The objective, and the price of a unit of lateness in units of time.
    departure
        The first vehicle's departure in seconds after midnight, or None without times of day.
    unserved_prices, unserved_reasons
        For each optional stop that is left out: the penalty paid, and the reason in words.
    draws
        The number of samples of service times for each of the instance's scenarios. A scenario is
        repeated this many times in a row. It is 1 if service times are fixed.
    traffic
        The source of the travel times: "observed", "simulated" or "given".

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(stops=5, scenarios=4)
    >>> evaluation = mp.evaluate(G, list(G))
    >>> evaluation.arrivals.shape, evaluation.is_feasible
    ((5, 4), True)
    """

    driven: list[SimulatedRoute]
    scenarios: list[str]
    probabilities: Floats
    goal: Objective
    late_weight: float
    workday: Workday
    departure: int | None
    time_unit: str | None
    traffic: str
    fleet: Fleet
    unserved_prices: dict[StopId, float]
    unserved_reasons: dict[str, str] = field(default_factory=dict)
    draws: int = 1
    forecaster: Forecaster | None = None
    _violations: list[Violation] | None = None

    @property
    def violations(self) -> list[Violation]:
        """Each way in which the routes break a hard constraint, in any of these scenarios."""
        if self._violations is None:
            raise RuntimeError("These routes were not checked. Use simulate_and_check.")
        return self._violations

    @property
    def is_feasible(self) -> bool:
        """Whether the routes satisfy every hard constraint, and serve every required stop."""
        return not self.violations

    @cached_property
    def outlook(self) -> Outlook | None:
        """The forecast with each route's future arrivals. None if nothing is forecast."""
        return None if self.forecaster is None else self.forecaster.outlook(self)

    @property
    def forecast(self) -> Forecast | None:
        """The on-time chance. None if there is no window or deadline, or if nothing varies."""
        return self.outlook.forecast if self.has_promises and self.outlook else None

    @cached_property
    def chance_if_service_varies(self) -> float | None:
        """With fixed service, the forecast's chance if service varied by 50%."""
        return None if self.forecaster is None else self.forecaster.chance_if_service_varies(self)

    @cached_property
    def route_outlooks(self) -> list[RouteOutlook]:
        """Each route's arrivals and chances, from the forecast or else from the scenarios."""
        if self.outlook:
            return self.outlook.routes
        return [RouteOutlook.of(route, self.probabilities, self.time_unit) for route in self.driven]

    @property
    def days(self) -> int:
        """The number of the instance's scenarios that were simulated."""
        return len(self.scenarios) // self.draws

    @property
    def rounds(self) -> list[Round]:
        """Each vehicle's name, stops, departure and break, in the form that a plan stores."""
        timed = self.departure is not None or self.workday.has_departure
        return [
            Round(
                route.vehicle.name,
                route.stops,
                written_departure(route.departure, self.time_unit) if timed else None,
                None if route.rest is None else route.rest.after,
            )
            for route in self.driven
        ]

    @property
    def unserved(self) -> list[StopId]:
        """The optional stops that are left out."""
        return list(self.unserved_prices)

    @property
    def routes(self) -> list[list[StopId]]:
        """The stops of each vehicle in order, from the depot."""
        return [route.stops for route in self.driven]

    @cached_property
    def tour(self) -> list[StopId]:
        """The routes, one after another."""
        return [stop for route in self.driven for stop in route.stops]

    @cached_property
    def legs(self) -> list[Leg]:
        """The legs of all the routes, in order."""
        return [leg for route in self.driven for leg in route.legs]

    @cached_property
    def route_times(self) -> Floats:
        """Each route's time (a row) in each scenario, waiting and service included."""
        return self._rows([route.times for route in self.driven])

    @cached_property
    def times(self) -> Floats:
        """The time of all the routes together, in each scenario."""
        return np.asarray(self.route_times.sum(axis=0))

    @cached_property
    def arrivals(self) -> Floats:
        """The time from its vehicle's departure to each stop of `tour` (a row), by scenario."""
        return self._rows([route.arrivals for route in self.driven])

    @cached_property
    def lateness(self) -> Floats:
        """How late each stop of `tour` (a row) is in each scenario. Row 0 is for the return."""
        return self._rows([route.lateness for route in self.driven])

    @property
    def has_windows(self) -> bool:
        """Whether any stop has a window."""
        ends = (end for route in self.driven for end in (route.opens, route.closes, route.gaps))
        return any(np.isfinite(end).any() for end in ends)

    @property
    def has_promises(self) -> bool:
        """Whether there is any time window or deadline."""
        return self.has_windows or self.goal.deadline is not None

    @cached_property
    def counted_times(self) -> Floats:
        """The part of `route_times` that the objective counts, as routes × scenarios."""
        on_road = self.goal.on_road_only
        return self._rows([route.driving for route in self.driven]) if on_road else self.route_times

    @property
    def expected_time(self) -> float:
        """The mean of `times`."""
        return float(self.times @ self.probabilities)

    @property
    def driving_time(self) -> float:
        """The expected time on the road."""
        return float(sum(route.driving @ self.probabilities for route in self.driven))

    @property
    def objective(self) -> float:
        """The value of the objective."""
        return self.objective_on(slice(None), self.probabilities)

    def objective_on(self, scenarios: Ints | slice, weights: Floats) -> float:
        """Return the objective on some scenarios.

        Costs are summed over the routes. For `on-time`, a scenario fails if any route is late.
        """
        if self.goal.terms.late:
            return float(~self.promises_kept[scenarios] @ weights)
        lateness = self.late_weight * self._total_lateness[scenarios] @ weights
        value = self.fleet.money_per_time * lateness + self._scenario_independent_cost
        for objective, rates, times in self._by_deadline:
            value += (rates * objective.values(times[:, scenarios], weights)).sum()
        return float(value)

    @property
    def cost(self) -> float | None:
        """The vehicles' expected cost, if they have costs, without any penalties."""
        return float(sum(map(self._cost, self.driven))) if self.fleet.in_money else None

    @cached_property
    def deadlines_met(self) -> Bools:
        """In each scenario, whether every vehicle finishes by its deadline."""
        return np.asarray(self._rows([route.in_time for route in self.driven]).all(axis=0))

    @cached_property
    def promises_kept(self) -> Bools:
        """In each scenario, whether every time window and deadline is met."""
        return np.asarray(self.deadlines_met & ~self.lateness.any(axis=0))

    @property
    def on_time_chance(self) -> float | None:
        """The in-sample share of scenarios in which every deadline is met, if there is any.

        The on-time chance on days to come is `forecast.chance`.
        """
        return None if self.goal.deadline is None else self._chance(self.deadlines_met)

    @property
    def last_done(self) -> Floats:
        """The time from the first departure until the last vehicle is done, in each scenario."""
        ends = [route.times + self.delay(route) for route in self.driven]
        return np.asarray(self._rows(ends).max(axis=0, initial=0))

    def delay(self, route: SimulatedRoute) -> float:
        """Return the time from the first vehicle's departure to the departure of this route."""
        return route.departure - self._first_departure

    @property
    def windows_kept_chance(self) -> float | None:
        """The in-sample share of scenarios in which no stop is late, if there are windows."""
        return self._chance(~self.lateness.any(axis=0)) if self.has_windows else None

    @property
    def expected_lateness(self) -> float:
        """The mean of the lateness summed over the stops."""
        return float(self.lateness.sum(axis=0) @ self.probabilities)

    @property
    def expected_late_stops(self) -> float:
        """The mean number of late stops."""
        return float((self.lateness > 0).sum(axis=0) @ self.probabilities)

    @property
    def value_of_choice(self) -> float:
        """The expected time saved by choosing paths on the day, over one fixed path a leg."""
        weights = self.probabilities
        return float(
            sum((leg.path_times @ weights).min() - leg.times @ weights for leg in self.legs)
        )

    def quantile(self, level: float) -> float:
        """The value of `times` that is not exceeded with probability `level`."""
        return float(quantile(self.times, self.probabilities, level))

    def schedule(self) -> list[dict[str, Any]]:
        """A table with a row for each stop: its arrival, lateness and a window to quote."""
        rows, has_windows = [], self.has_windows
        has_breaks_or_reloads = any(route.vehicle.pause or route.reloads for route in self.driven)
        for vehicle, (route, outlook) in enumerate(
            zip(self.driven, self.route_outlooks, strict=True), 1
        ):
            for sequence, stop in enumerate(route.stops):
                elapsed = dict(zip(QUANTILES, outlook.arrivals[:, sequence].tolist(), strict=True))
                row: dict[str, Any] = {"vehicle": vehicle} if self.workday.has_fleet else {}
                if self.names_vehicles:
                    row["vehicle_name"] = route.vehicle.name
                row |= {"sequence": sequence, "stop": str(stop)}
                row |= {f"arrive_{name}": time for name, time in elapsed.items()}
                if self.departure is not None:
                    row |= {f"clock_{name}": self.clock(t, route) for name, t in elapsed.items()}
                if has_windows:
                    row["window_opens"] = self.moment(route.opens[sequence], route)
                    row["window_closes"] = self.moment(route.closes[sequence], route)
                    if route.gaps.size:
                        row["window_spans"] = self._spans(route, sequence)
                    row["expected_wait"] = float(outlook.waits[sequence])
                    row["late_chance"] = float(outlook.late_chances[sequence])
                if self.outlook:
                    ends = (
                        outlook.promises[:, sequence] if route.is_visit(sequence) else [np.inf] * 2
                    )
                    row["promise_opens"], row["promise_closes"] = (
                        self.moment(t, route) for t in ends
                    )
                if has_breaks_or_reloads:
                    row["then"] = _what_follows(route, sequence)
                rows.append(row)
        return rows

    def vehicles(self) -> list[dict[str, Any]]:
        """One row a vehicle: its name, stops, load, time and break, and its chances."""
        weights, has_windows, names = self.probabilities, self.has_windows, self.fleet.load_names
        return [
            {
                "vehicle": vehicle,
                "name": named.name,
                "departure": named.departure,
                "stops": self._stops_served(route),
                "load": route.load,
                "loads": dict(zip(names, route.most_loads.tolist(), strict=True)),
                "reloads": len(route.reloads),
                "break_after": named.break_after,
                "break_start": self._break_start(route, self.route_outlooks[vehicle - 1]),
                "expected_time": float(route.times @ weights),
                "driving_time": float(route.driving @ weights),
                "cost": self._cost(route) if self.fleet.in_money else None,
                "forecast_chance": self.outlook.vehicle_chances[vehicle - 1]
                if self.forecast and self.outlook
                else None,
                "on_time_chance": None
                if route.vehicle.deadline is None
                else self._chance(route.in_time),
                "windows_kept_chance": self._chance(~route.lateness.any(axis=0))
                if has_windows
                else None,
            }
            for vehicle, (route, named) in enumerate(zip(self.driven, self.rounds, strict=True), 1)
        ]

    @cached_property
    def names_vehicles(self) -> bool:
        """Whether the vehicles have names other than their numbers in this plan."""
        return any(route.vehicle.name != str(k) for k, route in enumerate(self.driven, 1))

    @property
    def names_vans(self) -> bool:
        """An alias of `names_vehicles`."""
        return self.names_vehicles

    def clock(self, elapsed: float, route: SimulatedRoute | None = None) -> str:
        """The time of day at `elapsed` after a route's departure, by default the earliest one."""
        elapsed += 0 if route is None else self.delay(route)
        seconds = elapsed * seconds_per_unit(self.time_unit, "A time of day")
        return format_clock((self.departure or 0) + seconds)

    def moment(self, elapsed: float, route: SimulatedRoute) -> str | float | None:
        """Return the time of day, or `elapsed` if there are no times of day. None if infinite."""
        if not np.isfinite(elapsed):
            return None
        return float(elapsed) if self.departure is None else self.clock(elapsed, route)

    def to_dict(self) -> dict[str, Any]:
        """The evaluation as plain values, ready for JSON."""
        return {
            "tour": [str(stop) for stop in self.tour],
            "routes": [[str(stop) for stop in route] for route in self.routes],
            "is_feasible": self.is_feasible,
            "violations": [asdict(violation) for violation in self.violations],
            "expected_time": self.expected_time,
            "driving_time": self.driving_time,
            "objective": self.objective,
            "cost": self.cost,
            "unserved": [str(stop) for stop in self.unserved],
            "unserved_reasons": self.unserved_reasons,
            "quantiles": {name: self.quantile(level) for name, level in QUANTILES.items()},
            "forecast": None if self.forecast is None else asdict(self.forecast),
            "chance_if_service_varies": self.chance_if_service_varies,
            "on_time_chance": self.on_time_chance,
            "windows_kept_chance": self.windows_kept_chance,
            "expected_lateness": self.expected_lateness,
            "expected_late_stops": self.expected_late_stops,
            "value_of_choice": self.value_of_choice,
            "departure": None if self.departure is None else self.clock(0),
            "time_unit": self.time_unit,
            "traffic": self.traffic,
            "scenarios": self.scenarios,
            "times": self.times.tolist(),
            "schedule": self.schedule(),
            "vehicles": self.vehicles(),
            "legs": [
                {
                    "origin": str(leg.origin),
                    "destination": str(leg.destination),
                    "expected_time": float(leg.times @ self.probabilities),
                    "shares": dict(zip(map(str, leg.keys), leg.shares.tolist(), strict=True)),
                }
                for leg in self.legs
            ],
        }

    def facts(self) -> dict[str, str]:
        """The lines of the printed report, as a mapping from label to text."""
        return Report.of(self).facts()

    def _chance(self, happens: Bools | np.bool) -> float:
        """The total probability of the scenarios in which something happens."""
        return round(float(happens @ self.probabilities), 12)

    def _rows(self, rows: list[Any]) -> Floats:
        """Stack arrays by scenario, of which there may be none."""
        return np.vstack([np.empty((0, len(self.probabilities))), *rows])

    @cached_property
    def _first_departure(self) -> float:
        return min((route.departure for route in self.driven), default=0.0)

    @cached_property
    def _total_lateness(self) -> Floats:
        return np.asarray(self.lateness.sum(axis=0))

    @cached_property
    def _scenario_independent_cost(self) -> float:
        return sum(route.standing_cost for route in self.driven) + sum(
            self.unserved_prices.values()
        )

    @cached_property
    def _by_deadline(self) -> list[_DeadlineGroup]:
        """Group the vehicles by deadline."""
        vehicles, groups = [route.vehicle for route in self.driven], []
        for deadline in dict.fromkeys(vehicle.deadline for vehicle in vehicles):
            rows = [k for k, vehicle in enumerate(vehicles) if vehicle.deadline == deadline]
            rates = np.array([vehicles[k].time_cost for k in rows])
            groups.append(
                _DeadlineGroup(self.goal.until(deadline), rates, self.counted_times[rows])
            )
        return groups

    def _stops_served(self, route: SimulatedRoute) -> int:
        """Count a route's visits. Its last stop counts, unless a fleet table makes it a depot."""
        entries = len(route.stops) - 1 if self.workday.fleet is None else len(route.route.stops)
        return entries - len(route.reloads)

    def _cost(self, route: SimulatedRoute) -> float:
        return route.standing_cost + route.vehicle.time_cost * float(
            route.times @ self.probabilities
        )

    def _break_start(self, route: SimulatedRoute, outlook: RouteOutlook) -> str | float | None:
        return None if outlook.rest is None else self.moment(float(outlook.rest[1]), route)

    def _spans(self, route: SimulatedRoute, row: int) -> str | None:
        """All of a row's windows, in the notation of a column of windows."""
        spans = ([self.moment(end, route) for end in span] for span in route.spans(row))
        texts = (
            [f"{end:.10g}" if isinstance(end, float) else end or "" for end in span]
            for span in spans
        )
        return "; ".join(" - ".join(ends).strip() for ends in texts if any(ends)) or None


def _what_follows(route: SimulatedRoute, row: int) -> str:
    """Describe any break or reload at this row of the schedule."""
    actions = ["reload"] if row in route.reloads else []
    if route.rest is not None and route.rest.duration and route.rest.after == row:
        actions.append("break")
    return ", ".join(actions)
