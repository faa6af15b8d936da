"""The summary of an instance that `mptsp info` prints."""

from dataclasses import dataclass
from typing import Any, Self

import networkx as nx

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.instance import TRAFFIC_LABELS, depot_of, traffic_of
from mptsp_graph.model.visits.log import VisitLog, describe_counts
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.display import Displayable
from mptsp_graph.runtime.errors import counted, listing
from mptsp_graph.runtime.option_names import option


@dataclass(frozen=True, repr=False)
class Overview(Displayable):
    """An instance's size, units and source of traffic.

    `missing_arcs` counts the ordered pairs of stops that have no path. `coverage` says how much of
    the traffic was observed. `largest_snap_distance` is the furthest that a stop lies from its
    road, in metres.
    """

    name: str
    stops: int
    paths: int
    scenarios: int
    periods: list[str] | None
    missing_arcs: int
    depot: str
    crs: str | None
    time_unit: str | None
    traffic: str
    coverage: dict[str, Any] | None
    skipped_stops: list[str]
    largest_snap_distance: float | None
    visits: dict[str, int] | None = None

    @classmethod
    def of(cls, G: nx.MultiDiGraph) -> Self:
        """Summarise an instance."""
        paths, crs = PathArrays.from_graph(G), G.graph.get("crs")
        unit = G.graph.get("time_unit", "s")
        snaps = [metres for _, metres in G.nodes(data="snap_distance") if metres is not None]
        return cls(
            name=str(G.graph.get("name", "")),
            stops=len(G),
            paths=len(paths.keys),
            scenarios=len(paths.probabilities),
            periods=_period_names(paths.periods, unit),
            missing_arcs=len(G) * (len(G) - 1) - len(paths.origins),
            depot=str(paths.stops[depot_of(G)]),
            crs=None if crs is None else str(crs),
            time_unit=unit,
            traffic=traffic_of(G),
            coverage=G.graph.get("coverage"),
            skipped_stops=list(G.graph.get("skipped_stops", [])),
            largest_snap_distance=max(snaps, default=None),
            visits=None if (log := VisitLog.of(G)) is None else log.counts(),
        )

    def facts(self) -> dict[str, str]:
        """Return the summary as labels and text, in the order in which they are shown."""
        gaps = ""
        if self.missing_arcs:
            gaps = f" (none for {counted(self.missing_arcs, 'pair')} of stops)"
        facts = {
            "Name": self.name,
            "Stops": f"{self.stops:,}, with the depot {self.depot}",
            "Paths": f"{self.paths:,}{gaps}",
            "Scenarios": f"{self.scenarios:,}, {TRAFFIC_LABELS[self.traffic]}",
        }
        if self.periods:
            ends = " to ".join(dict.fromkeys((self.periods[0], self.periods[-1])))
            facts["Periods"] = f"{len(self.periods):,}, starting {ends}"
        facts["Time unit"] = self.time_unit or "none (plain costs)"
        facts["CRS"] = (self.crs or "none")[:80]
        if self.coverage:
            facts |= _coverage_facts(self.coverage)
        if self.visits:
            facts["Past visits"] = describe_counts(self.visits)
        if self.largest_snap_distance is not None:
            facts["Furthest from a road"] = f"{self.largest_snap_distance:.0f} m"
        if self.skipped_stops:
            facts["Skipped stops"] = listing(self.skipped_stops)
        return facts


def _period_names(periods: Floats | None, time_unit: str | None) -> list[str] | None:
    """Format the periods' starts as times of day, or as numbers if there is no time unit."""
    if periods is None:
        return None
    if time_unit not in SECONDS_PER_UNIT:
        return [f"{start:g}" for start in periods]
    return [exact_clock(start * SECONDS_PER_UNIT[time_unit]) for start in periods]


def _coverage_facts(coverage: dict[str, Any]) -> dict[str, str]:
    """Describe how much of the traffic was observed, and how the rest was imputed."""
    kind = "street" if "streets_observed" in coverage else "travel"
    facts = {"Coverage": f"{coverage['times_observed']:.1%} of {kind} times observed"}
    if fill := coverage.get("fill"):
        gaps = (
            counted(coverage["times_filled"], "time") if "times_filled" in coverage else "the rest"
        )
        error = coverage.get("hidden_errors", {}).get(fill)
        tested = "" if error is None else f" ({error:.0%} error in cross-validation)"
        facts["Filled in"] = f"{gaps}, by {option('fill', fill)}{tested}"
    return facts
