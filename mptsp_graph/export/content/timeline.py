"""The vehicles' days on one axis of time, for the figure and for the page alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.report import has_variation
from mptsp_graph.evaluation.report_tables import format_lateness, has_loads
from mptsp_graph.evaluation.wording import (
    format_brief_duration,
    format_moment,
    format_span,
    format_wait,
)
from mptsp_graph.export.content.ticks import tick_times
from mptsp_graph.export.content.vehicles import loads_in_words
from mptsp_graph.export.content.visits import Kind, Visit, list_visits
from mptsp_graph.parsing.units import SECONDS_PER_UNIT

_MOST_RISKS_NAMED = 5


class Bar(NamedTuple):
    """A stretch of the axis. `kind` says how it is drawn, and is its class on the page."""

    kind: str
    first: float
    last: float


@dataclass(frozen=True)
class Timeline:
    """The visits of all the vehicles in order, and an axis that holds them."""

    evaluation: Evaluation
    visits: list[Visit]

    @classmethod
    def of(cls, G: nx.MultiDiGraph, evaluation: Evaluation) -> Self:
        """List the visits of simulated routes."""
        return cls(evaluation, list_visits(G, evaluation))

    @property
    def is_drawn(self) -> bool:
        """Whether there is more to show than a list of arrivals."""
        has_break_or_reload = any(visit.kind in (Kind.BREAK, Kind.RELOAD) for visit in self.visits)
        return (
            self.evaluation.has_windows
            or has_break_or_reload
            or any(map(self.evaluation.delay, self.evaluation.driven))
        )

    @cached_property
    def end(self) -> float:
        """Where the axis ends. It follows the 90% quantile, which outliers do not stretch."""
        usual = max((visit.spread[2] + visit.stay for visit in self.visits), default=0)
        return (1.08 if has_variation(self.evaluation) else 1.04) * usual or 1.0

    @cached_property
    def origin(self) -> float:
        """The first departure. Without a clock it is 0, unless the times are plain numbers."""
        if (per_unit := SECONDS_PER_UNIT.get(self.evaluation.time_unit or "")) is not None:
            return (self.evaluation.departure or 0) / per_unit
        return min((route.departure for route in self.evaluation.driven), default=0.0)

    @cached_property
    def at_risk(self) -> list[Visit]:
        """The stops that cause most failures or, with no forecast, the latest. The worst first."""
        risky = [visit for visit in self.visits if visit.late_chance]
        risky.sort(key=lambda visit: (-visit.late_chance, -visit.lateness.max()))
        if self.evaluation.forecast is None:
            return risky[:_MOST_RISKS_NAMED]
        worst = {str(visit.stop): visit for visit in reversed(risky) if visit.promise}
        named = {worst.get(risky_stop.stop) for risky_stop in self.evaluation.forecast.risky_stops}
        return [visit for visit in risky if visit in named]

    def ticks(self, most: int) -> dict[float, str]:
        """Round times of day on the axis, with their labels."""
        times = tick_times(self.origin, self.origin + self.end, self.evaluation.time_unit, most)
        labels = {self.when(time - self.origin): time - self.origin for time in reversed(times)}
        return {time: label for label, time in reversed(labels.items())}

    def bars(self, visit: Visit) -> list[Bar]:
        """What a visit's row shows, from the back to the front."""
        early, median, late = visit.spread
        bars = [
            Bar("window closing" if closes <= self.end else "window", opens, closes)
            for opens, closes in visit.windows
            if closes > 0 and opens <= self.end
        ]
        if visit.promise:
            bars.append(Bar("promise", *visit.promise))
        if visit.kind in (Kind.BREAK, Kind.RELOAD):
            bars.append(Bar(visit.kind, median, median + visit.stay))
        else:
            bars.append(Bar("likely", early, late))
        return self._in_view(bars)

    def day(self, vehicle: int) -> list[Bar]:
        """A vehicle's median day in one row: its time out, stops, reloads and break."""
        visits = [visit for visit in self.visits if visit.vehicle == vehicle]
        bars = [Bar("out", visits[0].spread[1], visits[-1].spread[1] + visits[-1].stay)]
        for visit in visits:
            median = visit.spread[1]
            if visit.kind is Kind.STOP:
                bars.append(Bar("call risky" if visit.risk == 2 else "call", median, median))
            elif visit.kind in (Kind.BREAK, Kind.RELOAD):
                bars.append(Bar(visit.kind, median, median + visit.stay))
        return self._in_view(bars)

    def when(self, elapsed: float) -> str:
        """A time of day, or hours and minutes since the departure, or a plain cost."""
        if self.evaluation.time_unit in SECONDS_PER_UNIT:
            return self.evaluation.clock(elapsed)
        return format_moment(self.origin + elapsed)

    def briefly(self, duration: float) -> str:
        """A wait or a lateness, to the minute from a minute on. Empty if there is none."""
        return format_brief_duration(duration, self.evaluation.time_unit)

    def title(self, visit: Visit) -> str:
        """What the driver does: a stop's label, or such as `Break, 30 min`."""
        if visit.kind in (Kind.BREAK, Kind.RELOAD):
            return ", ".join(filter(None, [visit.kind.title(), self.briefly(visit.stay)]))
        return "Return" if visit.kind is Kind.RETURN else visit.label

    def note(self, visit: Visit) -> str:
        """Where a break or reload takes place, and what is on board when a trip begins."""
        parts = []
        if visit.kind in (Kind.BREAK, Kind.RELOAD):
            parts.append(f"at {visit.label}")
        if np.isnan(visit.arrivals).any():
            parts.append("on days that last this long")
        if visit.kind in (Kind.START, Kind.RELOAD) and has_loads(self.evaluation):
            aboard = self.evaluation.driven[visit.vehicle].loads[visit.number]
            if aboard.any():
                parts.append(f"load on leaving: {loads_in_words(self.evaluation, aboard)}")
        return "; ".join(parts)

    def wait(self, visit: Visit) -> str:
        """The expected wait, or empty text if it is negligible."""
        return format_wait(visit.wait, self.evaluation.time_unit)

    def late(self, visit: Visit) -> str:
        """The chance of being late or, on a single day, by how much. Empty if never late."""
        return format_lateness(self.evaluation, visit.late_chance, float(visit.lateness[0]))

    def window(self, visit: Visit) -> str:
        """A visit's windows in words. Empty if it has none."""
        return ", ".join(self._span(*ends) for ends in visit.windows)

    def promise(self, visit: Visit) -> str:
        """The window that can be promised 19 times in 20. Empty if that is not known."""
        return self._span(*visit.promise) if visit.promise else ""

    def _span(self, *ends: float) -> str:
        opens, closes = (self.when(end) if np.isfinite(end) else "" for end in ends)
        return format_span(opens, closes)

    def _in_view(self, bars: list[Bar]) -> list[Bar]:
        return [Bar(kind, *(min(max(t, 0), self.end) for t in ends)) for kind, *ends in bars]
