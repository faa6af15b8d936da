"""How likely the promises are to be kept, in the same words for a plan and an evaluation."""

from typing import Protocol

from mptsp_graph.evaluation.forecast.figures import Forecast, fixed_service_line
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import counted, listing


class OnTimeFigures(Protocol):
    """The figures that a plan and an evaluation share."""

    @property
    def forecast(self) -> Forecast | None: ...
    @property
    def chance_if_service_varies(self) -> float | None: ...
    @property
    def on_time_chance(self) -> float | None: ...
    @property
    def windows_kept_chance(self) -> float | None: ...
    @property
    def expected_lateness(self) -> float: ...
    @property
    def expected_late_stops(self) -> float: ...


def forecast_facts(figures: OnTimeFigures, days: int) -> dict[str, str]:
    """The forecast in words, or why there is none, and what it assumes of service."""
    facts = {} if figures.forecast is None else figures.forecast.facts()
    is_promised = (figures.windows_kept_chance, figures.on_time_chance) != (None, None)
    if is_promised and days == 1 and not facts:
        facts["Forecast"] = "none, since one day with fixed service shows nothing of how days vary"
    if figures.chance_if_service_varies is not None:
        facts["  fixed service"] = fixed_service_line(figures.chance_if_service_varies)
    return facts


def cost_facts(cost: float | None, unserved: list[StopId]) -> dict[str, str]:
    """The money and the stops left out, where there are any."""
    facts = {} if cost is None else {"Expected cost": f"{cost:,.2f}"}
    if unserved:
        facts["Left out"] = f"{counted(len(unserved), 'optional stop')}: {listing(unserved, 8)}"
    return facts


def on_time_facts(figures: OnTimeFigures, time_unit: str | None) -> dict[str, str]:
    """The chances that apply, in words."""
    facts, own = {}, ", on the instance's own days" * (figures.forecast is not None)
    if figures.windows_kept_chance is not None:
        facts["Chance of keeping every window"] = f"{figures.windows_kept_chance:.1%}{own}"
    if figures.expected_lateness:
        lateness = format_duration(figures.expected_lateness, time_unit)
        facts["Late stops a day"] = f"{figures.expected_late_stops:.2f}, by {lateness} in all"
    if figures.on_time_chance is not None:
        facts["Chance of meeting the deadline"] = f"{figures.on_time_chance:.1%}{own}"
    return facts
