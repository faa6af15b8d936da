"""A plan: the order of the stops, what it costs, and what is proved about it."""

from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any

from mptsp_graph.evaluation.balance import Balance
from mptsp_graph.evaluation.changes import Changes
from mptsp_graph.evaluation.forecast.figures import Forecast
from mptsp_graph.evaluation.holdout import Holdout
from mptsp_graph.evaluation.report import Report
from mptsp_graph.evaluation.rounds import Round
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.display import Displayable
from mptsp_graph.runtime.errors import unknown_name_error

_STATUSES = ("optimal", "feasible")


@dataclass(frozen=True)
class OnAverages:
    """The figures of a baseline plan made on average times, on the held-out scenarios if any."""

    expected_time: float
    objective: float
    windows_kept_chance: float | None
    on_time_chance: float | None = None


@dataclass(frozen=True, repr=False)
class Plan(Displayable):
    """The result of `solve`: the routes, their figures, and what is proved about them.

    Printing a plan gives its report. Times are in the instance's unit.

    Attributes
    ----------
    tour
        The stops in order, from the start, which is not repeated at the end. For a fleet, its
        `routes` one after another.
    expected_time
        The tour's mean time over all the instance's scenarios, waiting and service included.
        A fleet's times add up.
    objective
        The value minimised, recomputed from the scenarios planned on.
    lower_bound
        No tour has a lower `objective` than this. None if the method proves nothing.
    status
        `optimal` only when proved for all the instance's scenarios, else `feasible`: it keeps
        every hard constraint in the scenarios planned on.
    solver
        `highs`, `gurobi`, or `none` where no solver was needed.
    predicted_time
        A surrogate's prediction of `objective`. It is not a cost.
    embedding
        How a network was put into the solver's model.
    planned_scenarios
        How many of the instance's `scenarios` the method saw.
    driving_time
        The expected time on the road.
    windows_kept_chance, expected_lateness, expected_late_stops
        On the instance's scenarios: the share in which no stop is late, and the mean sum of
        lateness and number of late stops.
    on_time_chance
        The share of the instance's scenarios in which every deadline is met. This is an in-sample
        share. The on-time chance on days to come is `forecast.chance`.
    holdout
        The figures on the scenarios that were held out of planning, if any were.
    departure
        The time of day at which the vehicles leave, if the day has one.
    on_averages
        With a clock, windows or a fleet: the figures of a baseline plan made on average times.
    vehicles
        For each of the `routes`: its vehicle's name, its departure and the place of its break.
    cost
        The vehicles' expected cost in money, if the fleet has costs.
    unserved, unserved_reasons
        The optional stops that are left out, and why each is.
    forecast
        How often every window and deadline will be kept on days to come. None if there is no
        window or deadline, or if nothing varies.
    chance_if_service_varies
        With fixed service, the forecast's chance if service varied by 50%.
    balance, changes
        What the option `balance` cost, and the differences from `from_plan`.
    fingerprint
        A digest of the instance and the options. Outputs show `status` and `lower_bound` only
        while it matches. None in a plan that was stored before format 4.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> plan = mp.solve(mp.generate_instance(stops=5, scenarios=4))
    >>> len(plan.tour), plan.status
    (5, 'optimal')
    """

    tour: list[StopId]
    expected_time: float
    objective: float
    lower_bound: float | None
    status: str
    method: str
    solver: str
    seconds: float
    scenarios: int
    planned_scenarios: int
    time_unit: str | None
    traffic: str
    workday: Workday = field(default_factory=Workday)
    on_time_chance: float | None = None
    holdout: Holdout | None = None
    predicted_time: float | None = None
    embedding: str | None = None
    driving_time: float | None = None
    windows_kept_chance: float | None = None
    expected_lateness: float = 0.0
    expected_late_stops: float = 0.0
    departure: str | None = None
    on_averages: OnAverages | None = None
    vehicles: list[Round] = field(default_factory=list)
    cost: float | None = None
    unserved: list[StopId] = field(default_factory=list)
    unserved_reasons: dict[str, str] = field(default_factory=dict)
    balance: Balance | None = None
    changes: Changes | None = None
    forecast: Forecast | None = None
    chance_if_service_varies: float | None = None
    fingerprint: str | None = None

    def __post_init__(self) -> None:
        if self.status not in _STATUSES:
            raise unknown_name_error("status", self.status, _STATUSES)
        if self.traffic not in TRAFFIC_LABELS:
            raise unknown_name_error("kind of traffic", self.traffic, TRAFFIC_LABELS)

    @property
    def rounds(self) -> list[Round]:
        """The named routes: `vehicles` if they match `tour`, or else `tour` split at each depot."""
        if [stop for vehicle in self.vehicles for stop in vehicle.stops] == list(self.tour):
            return self.vehicles
        depots = {*self.tour[:1], *(vehicle.stops[0] for vehicle in self.vehicles if vehicle.stops)}
        starts = [place for place, stop in enumerate(self.tour) if stop in depots]
        spans = enumerate(pairwise([*starts, len(self.tour)]), 1)
        return [Round(str(k), list(self.tour[first:end])) for k, (first, end) in spans]

    @property
    def routes(self) -> list[list[StopId]]:
        """Each used vehicle's stops, from its start. The start is repeated at a reload."""
        return [list(vehicle.stops) for vehicle in self.rounds]

    @property
    def gap_percent(self) -> float | None:
        """How far below `objective` the optimum may lie, in percent of it."""
        if self.lower_bound is None:
            return None
        return 100 * (self.objective - self.lower_bound) / self.objective if self.objective else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain values, ready for JSON, with ids as text."""
        values: dict[str, Any] = asdict(self) | {"tour": [str(stop) for stop in self.tour]}
        values["routes"] = [[str(stop) for stop in route] for route in self.routes]
        values["vehicles"] = [
            {key: value for key, value in vars(vehicle).items() if key != "stops"}
            for vehicle in self.rounds
        ]
        values["unserved"] = [str(stop) for stop in self.unserved]
        values["workday"] = {key.rstrip("_"): value for key, value in values["workday"].items()}
        for key in ("start", "end"):
            if values["workday"][key] is not None:
                values["workday"][key] = str(values["workday"][key])
        if self.predicted_time is None:
            del values["predicted_time"], values["embedding"]
        return values | {"gap_percent": self.gap_percent}

    def facts(self) -> dict[str, str]:
        """The report in words, by label, as it is printed."""
        return Report.of(self).facts()

    def _comparison_facts(self) -> dict[str, str]:
        """For the report: what balancing cost, and what changed from the earlier plan."""
        facts: dict[str, str] = {}
        if self.balance is not None:
            is_chance = bool(self.workday.goal(self.time_unit).terms.late)
            facts |= self.balance.facts(self.time_unit, is_chance=is_chance)
        if self.changes is not None:
            facts |= self.changes.facts()
        return facts
