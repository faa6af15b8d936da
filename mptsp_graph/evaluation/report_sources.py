"""What the report reads from a `Plan` and from an `Evaluation`.

Both classes print themselves through the report, so it cannot import them. These protocols stand
in for them. Each is a frozen dataclass only to declare its attributes as read-only.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from mptsp_graph.constraints.base import Violation
from mptsp_graph.evaluation.forecast.figures import Forecast
from mptsp_graph.evaluation.rounds import Round
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import Floats, StopId


@dataclass(frozen=True)
class Measured(Protocol):
    """Figures that were measured on some set of scenarios."""

    expected_time: float
    objective: float
    windows_kept_chance: float | None
    on_time_chance: float | None


@dataclass(frozen=True)
class HoldoutSource(Measured, Protocol):
    """See `Holdout`."""

    scenarios: int
    expected_time_interval: tuple[float, float]
    objective_interval: tuple[float, float]
    windows_kept_interval: tuple[float, float] | None
    on_time_interval: tuple[float, float] | None


@dataclass(frozen=True)
class CommonSource(Measured, Protocol):
    """The attributes that a plan and an evaluation share."""

    forecast: Forecast | None
    chance_if_service_varies: float | None
    cost: float | None
    expected_lateness: float
    expected_late_stops: float
    rounds: list[Round]
    unserved: list[StopId]
    time_unit: str | None
    traffic: str
    workday: Workday


@dataclass(frozen=True)
class PlanSource(CommonSource, Protocol):
    """See `Plan`."""

    status: str
    lower_bound: float | None
    gap_percent: float | None
    predicted_time: float | None
    method: str
    solver: str
    embedding: str | None
    seconds: float
    scenarios: int
    planned_scenarios: int
    departure: str | None
    holdout: HoldoutSource | None
    on_averages: Measured | None

    def _comparison_facts(self) -> dict[str, str]: ...


@dataclass(frozen=True)
class EvaluationSource(CommonSource, Protocol):
    """See `Evaluation`."""

    scenarios: Sequence[str]
    probabilities: Floats
    days: int
    draws: int
    departure: int | None
    last_done: Floats
    goal: Objective
    late_weight: float
    has_windows: bool
    value_of_choice: float
    _violations: list[Violation] | None

    def clock(self, elapsed: float) -> str: ...
    def quantile(self, level: float) -> float: ...
