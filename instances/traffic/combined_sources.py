"""Treat several sources of traffic as one, with the union of their scenarios and periods."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.traffic.gps.track_source import TrackSource
from mptsp_graph.instances.traffic.links.link_source import LinkSource
from mptsp_graph.instances.traffic.observations import Observations, TrafficSource
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import listing

_DATED = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class CombinedSources:
    """All the traffic sources of a build. It implements `TrafficSource` itself."""

    sources: Sequence[TrafficSource]

    @property
    def name(self) -> str:
        """The sources' names, for messages."""
        return listing(dict.fromkeys(source.name for source in self.sources), 3)

    @property
    def read_as(self) -> str:
        """The units in which the sources' values were read, for messages."""
        return " and ".join(dict.fromkeys(source.read_as for source in self.sources))

    @property
    def is_simulated(self) -> bool:
        """Whether any source marks its traffic as simulated."""
        return any(source.is_simulated for source in self.sources)

    @property
    def has_tracks(self) -> bool:
        """Whether any source is GPS tracks."""
        return any(isinstance(source, TrackSource) for source in self.sources)

    @cached_property
    def scenarios(self) -> list[str]:
        """The names of all scenarios. Dates from several sources are sorted."""
        names = list(dict.fromkeys(name for source in self.sources for name in source.scenarios))
        is_dated = len(self.sources) > 1 and all(map(_DATED.match, names))
        return sorted(names) if is_dated else names

    @cached_property
    def periods(self) -> list[int] | None:
        """The starts of all periods in seconds after midnight, or None if there are none."""
        return sorted({start for source in self.sources for start in source.periods or []}) or None

    @property
    def column_count(self) -> int:
        """The number of travel times per street: scenarios times periods."""
        return len(self.scenarios) * len(self.periods or [0])

    def breaks(self) -> set[str]:
        """Return the ids of the nodes at which any source needs a street to end."""
        return {node for source in self.sources for node in source.breaks()}

    def covers_any(self, pieces: Pieces) -> bool:
        """Whether an area is wide enough for every source."""
        return all(source.covers_any(pieces) for source in self.sources)

    def closed_streets(self, network: StreetsWithPieces) -> Ints:
        """Return the streets that some table marks as closed at all times."""
        closed = [
            source.closed_streets(network)
            for source in self.sources
            if isinstance(source, LinkSource)
        ]
        return np.asarray(np.concatenate([np.empty(0, dtype=np.int64), *closed]))

    def visiting(self, stops: Stops) -> "CombinedSources":
        """Return a copy in which GPS tracks report their stay points at these stops as visits."""
        return CombinedSources(
            [
                replace(source, stops=stops) if isinstance(source, TrackSource) else source
                for source in self.sources
            ]
        )

    def on(self, network: StreetsWithPieces) -> Observations:
        """Match every source to the streets, and concatenate the observations."""
        parts = self.each_on(network)
        if len(parts) == 1:
            return parts[0]
        visits = [part.visits for part in parts if part.visits is not None]
        return Observations(
            streets=np.concatenate([part.streets for part in parts]),
            columns=np.concatenate([part.columns for part in parts]),
            seconds=np.concatenate([part.seconds for part in parts]),
            shares=np.concatenate([part.shares for part in parts]),
            unmatched=[item for part in parts for item in part.unmatched],
            notes=[note for part in parts for note in part.notes],
            warnings=[warning for part in parts for warning in part.warnings],
            represents_city=any(part.represents_city for part in parts),
            visits=pd.concat(visits, ignore_index=True) if visits else None,
        )

    def each_on(self, network: StreetsWithPieces) -> list[Observations]:
        """Return each source's observations, renumbered to the combined columns."""
        parts = [source.on(network) for source in self.sources]
        return [
            replace(part, columns=self._columns_of(source)[part.columns])
            for source, part in zip(self.sources, parts, strict=True)
        ]

    def _columns_of(self, source: TrafficSource) -> Ints:
        """Return the combined column for each of one source's columns."""
        numbers = {name: number for number, name in enumerate(self.scenarios)}
        periods = self.periods or [0]
        first_columns = len(periods) * np.array([numbers[name] for name in source.scenarios])
        return np.ravel(
            np.add.outer(first_columns, np.searchsorted(periods, source.periods or [0]))
        )
