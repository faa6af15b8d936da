"""A plan: the order of the stops, what it costs, and how sure that is."""

from dataclasses import asdict, dataclass, field
from typing import Any

from mptsp_graph.model.durations import format_time
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.model.workday import Workday
from mptsp_graph.plans.holdout import Holdout
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.display import Displayable
from mptsp_graph.runtime.errors import listing, unknown

_STATUSES = ("optimal", "feasible")


@dataclass(frozen=True, repr=False)
class Plan(Displayable):
    """The result of `solve`. Times are in the instance's unit.

    Attributes
    ----------
    tour
        The stops in order, from the start, which is not repeated at the end.
    expected_time
        The tour's mean time over all the instance's scenarios, service included.
    objective
        The value minimised, recomputed from the scenarios planned on.
    lower_bound
        No tour has a lower `objective` than this. None if the method proves nothing.
    status
        `optimal` only when proved for all the instance's scenarios, else `feasible`.
    solver
        `highs`, `gurobi`, or `none` where no solver was needed.
    predicted_time
        A surrogate's prediction of `objective`. It is not a cost.
    embedding
        How a network was put into the solver's model.
    planned_scenarios
        How many of the instance's `scenarios` the method saw.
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

    def __post_init__(self) -> None:
        if self.status not in _STATUSES:
            raise unknown("status", self.status, _STATUSES)
        if self.traffic not in TRAFFIC_LABELS:
            raise unknown("kind of traffic", self.traffic, TRAFFIC_LABELS)

    @property
    def gap_percent(self) -> float | None:
        """How far below `objective` the optimum may lie, in percent of it."""
        if self.lower_bound is None:
            return None
        return 100 * (self.objective - self.lower_bound) / self.objective if self.objective else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain values, ready for JSON, with ids as text."""
        values: dict[str, Any] = asdict(self) | {"tour": [str(stop) for stop in self.tour]}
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
        facts = {"Expected time": format_time(self.expected_time, unit)}
        if sampled or not goal.is_linear:
            scope = f", on the {self.planned_scenarios} scenarios planned on" if sampled else ""
            facts["Objective"] = goal.describe(self.objective, unit) + scope
        facts["Status"] = self._verdict(sampled)
        if self.lower_bound is not None and self.gap_percent:
            bound = goal.format(self.lower_bound, unit)
            facts["Lower bound"] = f"{bound}, a gap of {self.gap_percent:.2f}%"
        if self.predicted_time is not None:
            facts["Prediction"] = f"{self.predicted_time:.2f} (the surrogate's guess, not a cost)"
        if self.on_time_chance is not None:
            facts["Chance of meeting the deadline"] = f"{self.on_time_chance:.1%}"
        facts |= self._holdout_facts()
        how = [self.method, *([] if self.solver == "none" else [f"on {self.solver}"])]
        how += [f"through {self.embedding}"] if self.embedding else []
        facts["Method"] = f"{' '.join(how)}, {self.seconds:.2f} s"
        facts["Scenarios"] = f"{self.scenarios}, {TRAFFIC_LABELS[self.traffic]}"
        facts["Tour"] = f"{len(self.tour)} stops: {listing(self.tour, 8)}"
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
        goal = self.workday.goal(self.time_unit)
        facts = {
            f"On {held.scenarios} unseen scenarios": "expected time {:.2f} "
            "(95% interval {:.2f} to {:.2f})".format(
                held.expected_time, *held.expected_time_interval
            )
        }
        if goal.terms.excess:
            facts["  objective"] = "{:.2f} (95% interval {:.2f} to {:.2f})".format(
                held.objective, *held.objective_interval
            )
        if held.on_time_chance is not None and held.on_time_interval is not None:
            facts["  deadline met"] = "{:.1%} (95% interval {:.1%} to {:.1%})".format(
                held.on_time_chance, *held.on_time_interval
            )
        return facts
