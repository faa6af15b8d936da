"""Snap stops to the road that serves them, in the part of the network that holds them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.network.rules import SNAP_HANDICAPS
from mptsp_graph.instances.paths.segments import Segments, part_of_street
from mptsp_graph.instances.paths.turns import Turns
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

_PARTS_TRIED = 5
# A road that is nearer by less than this is not worth a warning.
_NEARER_METRES = 5


@dataclass(frozen=True)
class Snaps:
    """For each stop: its street, the metres along it, and its distance from there."""

    streets: Ints
    along: Floats
    distances: Floats

    def select(self, chosen: Bools) -> Self:
        """Keep some of the stops."""
        return type(self)(self.streets[chosen], self.along[chosen], self.distances[chosen])


class StopSnapper:
    """The streets that can all be reached from each other, and lie nearest to the most stops.

    `places` are the stops in metres, and `limit` the furthest that one may be from its road.
    """

    def __init__(self, network: Network, places: Floats, limit: float) -> None:
        self.network, self._limit = network, limit
        self._stops = shapely.points(np.where(np.isfinite(places), places, np.nan))
        self._stops[~np.isfinite(places).all(axis=1)] = None
        self._lines, self._kinds = network.metric_lines, network.of_street("kind")
        self.usable = self._best_part(Turns(network, Segments.uncut(network)))

    def snap(self) -> Snaps:
        """Find each stop's road. One without coordinates or roads is infinitely far."""
        handicaps = np.array([SNAP_HANDICAPS[kind] for kind in self._kinds])
        levels = sorted({*SNAP_HANDICAPS.values()})
        options = [self._nearest(self._lines, self.usable & (handicaps == h)) for h in levels]
        streets, distances = map(np.array, zip(*options, strict=True))
        scores = np.where(distances <= self._limit, distances + np.c_[levels], 1e12 + distances)
        best = scores.argmin(axis=0), np.arange(len(self._stops))
        along = shapely.line_locate_point(self._lines[streets[best]], self._stops)
        return Snaps(streets[best], along, distances[best])

    def points(self, snaps: Snaps) -> Floats:
        """Where the stops lie on the road, in the network's CRS."""
        shares = snaps.along / np.maximum(shapely.length(self._lines[snaps.streets]), 1e-9)
        pairs = zip(snaps.streets, shares, strict=True)
        return np.array([part_of_street(self.network, street, at, at)[0] for street, at in pairs])

    def hindrances(self, snaps: Snaps) -> list[str]:
        """Say what is wrong with each stop's nearest road, if it was dropped or is cut off."""
        closed, reasons = self.network.closed_lines()
        lines = np.append(closed, self._lines[~self.usable])
        cut_off = "cut off from the other stops, or cannot be both reached and left"
        found, distances = self._nearest(lines, np.ones(len(lines), dtype=bool))
        return [
            "" if not nearer else reasons[line] if line < len(closed) else cut_off
            for line, nearer in zip(
                found, distances + _NEARER_METRES < snaps.distances, strict=True
            )
        ]

    def _best_part(self, turns: Turns) -> Bools:
        parts, streets = turns.parts, turns.segment_of
        if parts.max() < 0:
            return np.zeros(len(self._lines), dtype=bool)
        of_street = np.full(len(self._lines), -1)
        np.maximum.at(of_street, streets, parts)
        nearest, distances = self._nearest(self._lines, of_street >= 0)
        votes = np.bincount(of_street[nearest[distances <= self._limit]])
        largest = np.bincount(parts[parts >= 0], self.network.metres[streets[parts >= 0]]).argmax()
        favoured = np.argsort(-votes, kind="stable")[: min(_PARTS_TRIED, np.count_nonzero(votes))]
        choices = [
            np.bincount(streets[parts == part], minlength=len(self._lines)) > 0
            for part in dict.fromkeys([largest, *favoured])
        ]

        def remoteness(usable: Bools) -> tuple[int, float]:
            distances = self._nearest(self._lines, usable)[1]
            served = np.isfinite(distances) & (distances <= self._limit)
            return -served.sum(), distances[served].sum()

        return min(choices, key=remoteness) if len(choices) > 1 else choices[0]

    def _nearest(self, lines: NDArray[Any], among: Bools) -> tuple[Ints, Floats]:
        """Each stop's nearest line, and its distance."""
        numbers, known = np.flatnonzero(among), ~shapely.is_missing(self._stops)
        nearest, distances = np.zeros(len(known), dtype=int), np.full(len(known), np.inf)
        if len(numbers):
            nearest[known] = numbers[shapely.STRtree(lines[numbers]).nearest(self._stops[known])]
            distances[known] = shapely.distance(lines[nearest[known]], self._stops[known])
        return nearest, distances
