"""Snap each stop to the nearest usable street.

Every stop must be reachable from every other, so all are snapped to one strongly connected
component of the network, with its turn restrictions. Ordinary streets are preferred to motorways,
tunnels, flyovers and ferries.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.network.rules import SNAP_HANDICAPS
from mptsp_graph.instances.paths.segments import Segments, part_of_street
from mptsp_graph.instances.paths.turns import Turns
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

_COMPONENTS_TRIED = 5
# Added to the score of a street beyond the distance limit, so that any street within it wins.
_OUT_OF_RANGE_PENALTY = 1e12
# A road that is nearer by less than this is not worth a warning.
_NEARER_METRES = 5


@dataclass(frozen=True)
class Snaps:
    """For each stop: its street, its position along it, and its distance from it, in metres."""

    streets: Ints
    along: Floats
    distances: Floats

    def select(self, chosen: Bools) -> Self:
        """Return the snaps of the chosen stops."""
        return type(self)(self.streets[chosen], self.along[chosen], self.distances[chosen])


class StopSnapper:
    """Snaps stops to the strongly connected component of a network that serves them best.

    `places` are the stops' coordinates in the network's metric CRS, and `limit` is the greatest
    distance from a stop to its street. `usable` marks the streets of the chosen component.

    `outlines` has the geometry of each stop that is an area or a line, and None for the others. If
    such a stop's place is beyond the limit, it is snapped from its point nearest to a street.
    """

    def __init__(
        self,
        network: StreetArrays,
        places: Floats,
        limit: float,
        outlines: NDArray[Any] | None = None,
    ) -> None:
        self.network, self._limit = network, limit
        self._stops = shapely.points(np.where(np.isfinite(places), places, np.nan))
        self._stops[~np.isfinite(places).all(axis=1)] = None
        self._lines, self._kinds = network.metric_lines, network.of_street("kind")
        self.usable = self._best_component(Turns(network, Segments.uncut(network)))
        if outlines is not None and not shapely.is_missing(outlines).all() and self.usable.any():
            self._move_to_edges(outlines)

    def snap(self) -> Snaps:
        """Find each stop's street. The distance is infinite if it has no coordinates or no street.

        Each kind of road has a handicap in metres. The nearest street is found for each handicap,
        and the one with the least sum of distance and handicap is chosen.
        """
        street_handicaps = np.array([SNAP_HANDICAPS[kind] for kind in self._kinds])
        handicaps = np.unique(list(SNAP_HANDICAPS.values()))
        candidates = [
            self._nearest(self._lines, self.usable & (street_handicaps == handicap))
            for handicap in handicaps
        ]
        # Both have the shape (handicaps, stops).
        streets, distances = map(np.array, zip(*candidates, strict=True))
        penalties = np.where(distances <= self._limit, handicaps[:, None], _OUT_OF_RANGE_PENALTY)
        best = (distances + penalties).argmin(axis=0), np.arange(len(self._stops))
        along = shapely.line_locate_point(self._lines[streets[best]], self._stops)
        return Snaps(streets[best], along, distances[best])

    def points(self, snaps: Snaps) -> Floats:
        """Return the snapped positions in the network's CRS, with shape (stops, 2)."""
        shares = snaps.along / np.maximum(shapely.length(self._lines[snaps.streets]), 1e-9)
        pairs = zip(snaps.streets, shares, strict=True)
        return np.array([part_of_street(self.network, street, at, at)[0] for street, at in pairs])

    def obstacles(self, snaps: Snaps) -> list[str]:
        """Say for each stop why a nearer road cannot be used, or "" if there is no nearer road."""
        closed_lines, closure_reasons = self.network.closed_lines()
        unusable = np.append(closed_lines, self._lines[~self.usable])
        nearest, distances = self._nearest(unusable, np.ones(len(unusable), dtype=bool))
        reasons = []
        for line, is_nearer in zip(
            nearest, distances + _NEARER_METRES < snaps.distances, strict=True
        ):
            if not is_nearer:
                reasons.append("")
            elif line < len(closed_lines):
                reasons.append(closure_reasons[line])
            else:
                reasons.append("cut off from the other stops, or cannot be both reached and left")
        return reasons

    def _move_to_edges(self, outlines: NDArray[Any]) -> None:
        """Move each area that is out of range to its point nearest to a usable street."""
        _, distances = self._nearest(self._lines, self.usable)
        has_size = np.isfinite(shapely.length(outlines)) & ~shapely.is_missing(self._stops)
        is_moved = has_size & (distances > self._limit)
        lines = self._lines[self.usable]
        nearest = lines[shapely.STRtree(lines).nearest(outlines[is_moved])]
        links = shapely.shortest_line(outlines[is_moved], nearest)
        self._stops[is_moved] = shapely.get_point(links, 0)

    def _best_component(self, turns: Turns) -> Bools:
        """Mark the streets of the component that serves the most stops, at the least distance.

        The candidates are the longest component, and those that are nearest to the most stops.
        """
        # Each state of the turn graph lies on a street, and in a component or in none (-1).
        components, streets = turns.parts, turns.segment_of
        in_a_component = components >= 0
        if not in_a_component.any():
            return np.zeros(len(self._lines), dtype=bool)
        component_of_street = np.full(len(self._lines), -1)
        np.maximum.at(component_of_street, streets, components)
        nearest, distances = self._nearest(self._lines, component_of_street >= 0)
        votes = np.bincount(component_of_street[nearest[distances <= self._limit]])
        most_voted = np.argsort(-votes, kind="stable")[
            : min(_COMPONENTS_TRIED, np.count_nonzero(votes))
        ]
        lengths = np.bincount(
            components[in_a_component], self.network.metres[streets[in_a_component]]
        )
        candidates = [
            np.bincount(streets[components == component], minlength=len(self._lines)) > 0
            for component in dict.fromkeys([lengths.argmax(), *most_voted])
        ]

        def cost(usable: Bools) -> tuple[int, float]:
            _, distances = self._nearest(self._lines, usable)
            served = np.isfinite(distances) & (distances <= self._limit)
            return -served.sum(), distances[served].sum()

        return min(candidates, key=cost) if len(candidates) > 1 else candidates[0]

    def _nearest(self, lines: NDArray[Any], among: Bools) -> tuple[Ints, Floats]:
        """Return each stop's nearest line of those marked by `among`, and its distance."""
        numbers, known = np.flatnonzero(among), ~shapely.is_missing(self._stops)
        nearest, distances = np.zeros(len(known), dtype=int), np.full(len(known), np.inf)
        if len(numbers):
            nearest[known] = numbers[shapely.STRtree(lines[numbers]).nearest(self._stops[known])]
            distances[known] = shapely.distance(lines[nearest[known]], self._stops[known])
        return nearest, distances
