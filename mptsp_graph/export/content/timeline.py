"""The vehicles' days on one axis of time, for the figure and for the page alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.export.content.summary import percent, varies
from mptsp_graph.export.content.ticks import round_times
from mptsp_graph.export.content.vehicles import has_loads, loads_in_words
from mptsp_graph.export.content.visits import Kind, Visit, list_visits
from mptsp_graph.parsing.durations import format_duration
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

    trip: Evaluation
    visits: list[Visit]

    @classmethod
    def of(cls, G: nx.MultiDiGraph, trip: Evaluation) -> Self:
        """List the visits of routes as driven."""
        return cls(trip, list_visits(G, trip))

    @property
    def is_drawn(self) -> bool:
        """Whether there is more to show than a list of arrivals."""
        pauses = any(visit.kind in (Kind.BREAK, Kind.RELOAD) for visit in self.visits)
        return self.trip.has_windows or pauses or any(map(self.trip.delay, self.trip.driven))

    @cached_property
    def end(self) -> float:
        """Where the axis ends. One freak day does not squeeze the others into a corner."""
        usual = max((visit.spread[2] + visit.stay for visit in self.visits), default=0)
        return (1.08 if varies(self.trip) else 1.04) * usual or 1.0

    @cached_property
    def origin(self) -> float:
        """The first departure. Without a clock it is 0, unless the times are plain numbers."""
        if (per_unit := SECONDS_PER_UNIT.get(self.trip.time_unit or "")) is not None:
            return (self.trip.departure or 0) / per_unit
        return min((route.departure for route in self.trip.driven), default=0.0)

    @cached_property
    def at_risk(self) -> list[Visit]:
        """The stops that cause most failures or, with no forecast, the latest. The worst first."""
        risky = [visit for visit in self.visits if visit.late_chance]
        risky.sort(key=lambda visit: (-visit.late_chance, -visit.lateness.max()))
        if self.trip.forecast is None:
            return risky[:_MOST_RISKS_NAMED]
        worst = {str(visit.stop): visit for visit in reversed(risky) if visit.promise}
        named = {worst.get(own.stop) for own in self.trip.forecast.risky_stops}
        return [visit for visit in risky if visit in named]

    def ticks(self, most: int) -> dict[float, str]:
        """Round times of day on the axis, with their labels."""
        times = round_times(self.origin, self.origin + self.end, self.trip.time_unit, most)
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
        """A vehicle's median day in one line: when it is out, its stops, its reloads and its break."""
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
        if self.trip.time_unit in SECONDS_PER_UNIT:
            return self.trip.clock(elapsed)
        return f"{self.origin + elapsed:.{self.decimals}f}"

    @property
    def decimals(self) -> int:
        """How many decimals a plain cost is shown with."""
        return 0 if self.end >= 100 else 2

    def briefly(self, duration: float) -> str:
        """A wait or a lateness, to the minute from a minute on. Empty if there is none."""
        if not duration:
            return ""
        if self.trip.time_unit not in SECONDS_PER_UNIT:
            return f"{duration:.3g}" if duration < 100 else f"{duration:.0f}"
        seconds = max(duration * SECONDS_PER_UNIT[self.trip.time_unit], 1)
        return (
            f"{seconds / 60:.0f} min" if 59.5 <= seconds < 3600 else format_duration(seconds, "s")
        )

    def title(self, visit: Visit) -> str:
        """What the driver does: a stop's label, or such as `Break, 30 min`."""
        if visit.kind in (Kind.BREAK, Kind.RELOAD):
            return ", ".join(filter(None, [visit.kind.title(), self.briefly(visit.stay)]))
        return "Return" if visit.kind is Kind.RETURN else visit.label

    def note(self, visit: Visit) -> str:
        """Where a pause is taken, and what a trip sets out with."""
        parts = [f"at {visit.label}"] * (visit.kind in (Kind.BREAK, Kind.RELOAD))
        parts += ["on days that last this long"] * bool(np.isnan(visit.arrivals).any())
        if visit.kind in (Kind.START, Kind.RELOAD) and has_loads(self.trip):
            aboard = self.trip.driven[visit.vehicle].loads[visit.number]
            parts += [f"load on leaving: {loads_in_words(self.trip, aboard)}"] * bool(aboard.any())
        return "; ".join(parts)

    def wait(self, visit: Visit) -> str:
        """The expected wait. Seconds of it come from a rare early day, and would only distract."""
        per_unit = SECONDS_PER_UNIT.get(self.trip.time_unit or "")
        return "" if per_unit and visit.wait * per_unit < 59.5 else self.briefly(visit.wait)

    def late(self, visit: Visit) -> str:
        """The chance of being late or, on a single day, by how much. Empty if never late."""
        if not varies(self.trip):
            return self.briefly(float(visit.lateness[0]))
        if visit.late_chance == 1 and self.trip.forecast:  # No day to come is certain.
            return ">99%"
        return percent(visit.late_chance) if visit.late_chance else ""

    def window(self, visit: Visit) -> str:
        """A visit's windows in words. Empty if it has none."""
        return ", ".join(self._span(*ends) for ends in visit.windows)

    def promise(self, visit: Visit) -> str:
        """The window that can be promised 19 times in 20. Empty if that is not known."""
        return self._span(*visit.promise) if visit.promise else ""

    def _span(self, *ends: float) -> str:
        opens, closes = (self.when(end) if np.isfinite(end) else "" for end in ends)
        if opens and closes:
            return f"{opens}–{closes}"
        return f"from {opens}" if opens else f"by {closes}"

    def _in_view(self, bars: list[Bar]) -> list[Bar]:
        return [Bar(kind, *(min(max(t, 0), self.end) for t in ends)) for kind, *ends in bars]
