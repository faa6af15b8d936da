"""A plan: the order of the stops, what it costs, and how sure that is."""

from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any

from mptsp_graph.evaluation.balance import Balance
from mptsp_graph.evaluation.changes import Changes
from mptsp_graph.evaluation.forecast.figures import Forecast
from mptsp_graph.evaluation.holdout import Holdout
from mptsp_graph.evaluation.rounds import Round
from mptsp_graph.evaluation.shared_facts import cost_facts, forecast_facts, on_time_facts
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.model.workday import Workday
from mptsp_graph.parsing.durations import format_duration, format_time
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.display import Displayable
from mptsp_graph.runtime.errors import counted, listing, unknown_name_error

_STATUSES = ("optimal", "feasible")


@dataclass(frozen=True)
class OnAverages:
    """How a plan made on average times fares: on the unseen scenarios, if some were held out."""

    expected_time: float
    objective: float
    windows_kept_chance: float | None
    on_time_chance: float | None = None


@dataclass(frozen=True, repr=False)
class Plan(Displayable):
    """The result of `solve`. Times are in the instance's unit.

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
        `optimal` only when proved for all the instance's scenarios, else `feasible`: it keeps every
        hard constraint in the scenarios planned on.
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
        The chance that no stop is late, and the mean sum of lateness and number of late stops.
    departure
        The time of day at which the vehicles leave, if the day has one.
    on_averages
        On a real day, the figures of a plan made on average times, to set beside this one's.
    vehicles
        Whose each of the `routes` is, when it leaves, and where its break falls.
    cost
        The vehicles' expected cost in money, if the fleet has costs.
    unserved, unserved_reasons
        The optional stops that are left out, and why each is.
    forecast
        How often every window and deadline will be kept on days to come. None where nothing is
        promised or nothing varies.
    chance_if_service_varies
        With fixed service, the forecast's chance if service varied by 50%.
    balance, changes
        What `balance` cost, and what is not as in `from_plan`.
    fingerprint
        A digest of the instance and the options. Outputs show `status` and `lower_bound` only
        while it matches. None in a plan that was stored before format 4.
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
        """`vehicles`, or if `tour` is all there is or was changed, its parts from each depot."""
        if [stop for own in self.vehicles for stop in own.stops] == list(self.tour):
            return self.vehicles
        depots = {*self.tour[:1], *(own.stops[0] for own in self.vehicles if own.stops)}
        starts = [place for place, stop in enumerate(self.tour) if stop in depots]
        spans = enumerate(pairwise([*starts, len(self.tour)]), 1)
        return [Round(str(k), list(self.tour[first:end])) for k, (first, end) in spans]

    @property
    def routes(self) -> list[list[StopId]]:
        """The stops of each vehicle that is used, from its start, which comes again for a reload."""
        return [list(own.stops) for own in self.rounds]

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
            {key: value for key, value in vars(own).items() if key != "stops"}
            for own in self.rounds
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
        """The plan in words."""
        unit = self.time_unit
        goal = self.workday.goal(unit)
        sampled = self.planned_scenarios < self.scenarios
        vehicles, weight = (
            len(self.routes),
            self.workday.price_of_lateness * self.workday.has_windows,
        )
        together = f", for {vehicles} vehicles together" if vehicles > 1 else ""
        facts = forecast_facts(self, self.scenarios)
        facts["Expected time"] = format_time(self.expected_time, unit) + together
        kinds = {"in_money": self.cost is not None, "leaves_out": bool(self.unserved)}
        if sampled or goal.name != "mean" or weight or any(kinds.values()):
            planned = counted(self.planned_scenarios, "scenario")
            scope = f", on the {planned} planned on" if sampled else ""
            facts["Objective"] = goal.describe(self.objective, unit, weight, **kinds) + scope
        facts |= cost_facts(self.cost, self.unserved)
        if self.balance:
            facts |= self.balance.facts(unit, is_chance=bool(goal.terms.late))
        if self.changes:
            facts |= self.changes.facts()
        facts["Status"] = self._verdict(sampled)
        if self.lower_bound is not None and self.gap_percent:
            bound = goal.format(self.lower_bound, unit, in_money=self.cost is not None)
            facts["Lower bound"] = f"{bound}, a gap of {self.gap_percent:.2f}%"
        if self.predicted_time is not None:
            facts["Prediction"] = f"{self.predicted_time:.2f} (the surrogate's guess, not a cost)"
        facts |= on_time_facts(self, unit) | self._holdout_facts() | self._gain_facts()
        how = [self.method, *([] if self.solver == "none" else [f"on {self.solver}"])]
        how += [f"through {self.embedding}"] if self.embedding else []
        facts["Method"] = f"{' '.join(how)}, {self.seconds:.2f} s"
        facts["Scenarios"] = f"{self.scenarios}, {TRAFFIC_LABELS[self.traffic]}"
        if self.departure is not None:
            facts["Departure"] = self.departure
        if vehicles == 1:
            facts["Tour"] = f"{counted(len(self.tour), 'stop')}: {listing(self.tour, 8)}"
        return facts

    def _verdict(self, sampled: bool) -> str:
        if self.status == "optimal":
            return "optimal (proved)"
        if sampled and self.gap_percent == 0:
            return "feasible (proved best only for the scenarios planned on)"
        return "feasible (not proved optimal)"

    def _holdout_facts(self) -> dict[str, str]:
        if (held := self.holdout) is None:
            return {}

        def time(value: float, interval: tuple[float, float], in_money: bool = False) -> str:
            unit = None if in_money else self.time_unit
            times = (format_duration(v, unit) for v in (value, *interval))
            return "{} (95% interval {} to {})".format(*times)

        mean = time(held.expected_time, held.expected_time_interval)
        facts = {f"On {counted(held.scenarios, 'unseen scenario')}": f"expected time {mean}"}
        is_time = not self.workday.goal(self.time_unit).terms.late
        if is_time and abs(held.objective - held.expected_time) > 1e-9 * held.objective:
            facts["  objective"] = time(
                held.objective, held.objective_interval, self.cost is not None
            )
        for title, chance, interval in (
            ("  every window kept", held.windows_kept_chance, held.windows_kept_interval),
            ("  deadline met", held.on_time_chance, held.on_time_interval),
        ):
            if chance is not None and interval is not None:
                facts[title] = "{:.1%} (95% interval {:.1%} to {:.1%})".format(chance, *interval)
        return facts

    def _gain_facts(self) -> dict[str, str]:
        if (other := self.on_averages) is None:
            return {}
        own = self.holdout or self
        gains = [
            f"{promise} on {ours:.0%} of days against {theirs:.0%}"
            for promise, ours, theirs in (
                ("every window kept", own.windows_kept_chance, other.windows_kept_chance),
                ("the deadline met", own.on_time_chance, other.on_time_chance),
            )
            if ours is not None and theirs is not None
        ]
        longer = own.expected_time - other.expected_time
        by = format_duration(abs(longer), self.time_unit)
        is_same = by == format_duration(0, self.time_unit)
        gains.append(
            "the same time" if is_same else f"{by} {'longer' if longer > 0 else 'shorter'}"
        )
        days = "on the unseen days" if self.holdout else "on these same days"
        return {"Against planning on averages": f"{', '.join(gains)} ({days})"}
