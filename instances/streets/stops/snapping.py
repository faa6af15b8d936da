"""Snap stops to the nearest point of a usable road, and cut the streets there."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError

# Places on a street that are closer than this are one place.
_SAME_PLACE_METRES = 0.05


@dataclass(frozen=True)
class Snaps:
    """For each stop: its street, the metres along it, and its distance from there."""

    streets: Ints
    along: Floats
    distances: Floats

    def select(self, chosen: Bools) -> "Snaps":
        """Keep some of the stops."""
        return Snaps(self.streets[chosen], self.along[chosen], self.distances[chosen])


@dataclass(frozen=True)
class Segments:
    """The usable streets cut at the stops, sorted by tail and head. Each is a share of a street."""

    tails: Ints
    heads: Ints
    streets: Ints
    shares: Floats
    lines: list[Floats]
    stop_nodes: Ints
    node_count: int


class Roads:
    """The largest part of a network in which every street can be both reached and left."""

    def __init__(self, network: Network) -> None:
        self.network = network
        ends, size = (network.tails, network.heads), network.junction_count
        links = csr_array((np.ones(len(network.tails)), ends), shape=(size, size))
        _, parts = connected_components(links, connection="strong")
        inside = parts[network.tails] == parts[network.heads]
        if not inside.any():
            raise InputError(
                "No road of the network can be both reached and left. Use a larger one."
            )
        largest = np.bincount(parts[network.tails], network.metres * inside).argmax()
        self._usable = np.flatnonzero(inside & (parts[network.tails] == largest))
        self._lines = network.metric_lines()
        self._index = shapely.STRtree(self._lines[self._usable])

    def snap(self, points: Floats) -> Snaps:
        """Snap points given in metres. One without coordinates is infinitely far."""
        count = len(points)
        snaps = Snaps(np.zeros(count, dtype=int), np.zeros(count), np.full(count, np.inf))
        known = np.isfinite(points).all(axis=1)
        places = shapely.points(points[known])
        streets = self._usable[self._index.nearest(places)]
        snaps.streets[known] = streets
        snaps.along[known] = shapely.line_locate_point(self._lines[streets], places)
        snaps.distances[known] = shapely.distance(self._lines[streets], places)
        return snaps

    def points(self, snaps: Snaps) -> Floats:
        """Where the stops lie on the road, in the network's CRS."""
        pairs = zip(snaps.streets, snaps.along, strict=True)
        return np.array([self._between(street, along, along)[0] for street, along in pairs])

    def cut(self, snaps: Snaps) -> Segments:
        """Give each stop a node, on both directions of its street."""
        network, lengths = self.network, shapely.length(self._lines)
        cuts: dict[int, dict[float, int]] = defaultdict(dict)
        stop_nodes, nodes = [], network.junction_count
        for street, along in zip(snaps.streets.tolist(), snaps.along.tolist(), strict=True):
            known = {
                0: network.tails[street],
                lengths[street]: network.heads[street],
                **cuts[street],
            }
            apart, closest = min((abs(place - along), node) for place, node in known.items())
            if apart <= _SAME_PLACE_METRES:
                stop_nodes.append(closest)
                continue
            for twin, place in self._same_road(street, along):
                cuts[twin][place] = nodes
            stop_nodes.append(nodes)
            nodes += 1

        rows, lines = [], []
        for street in self._usable.tolist():
            tail, head, length = network.tails[street], network.heads[street], lengths[street]
            if not cuts.get(street):
                rows.append((tail, head, street, 1.0))
                lines.append(network.points[slice(*network.first_point[street : street + 2])])
                continue
            marks = [(0, tail), *sorted(cuts[street].items()), (length, head)]
            for (start, start_node), (end, end_node) in pairwise(marks):
                rows.append((start_node, end_node, street, (end - start) / length))
                lines.append(self._between(street, start, end))
        order = sorted(range(len(rows)), key=rows.__getitem__)
        tails, heads, streets, shares = (
            np.array(column)[order] for column in zip(*rows, strict=True)
        )
        lines = [lines[row] for row in order]
        return Segments(tails, heads, streets, shares, lines, np.array(stop_nodes), nodes)

    def _same_road(self, street: int, along: float) -> list[tuple[int, float]]:
        """The streets that share this one's ends and pass through the point: both directions."""
        network, point = self.network, self._lines[street].interpolate(along)
        ends = {network.tails[street], network.heads[street]}
        near = self._usable[self._index.query(point, "dwithin", _SAME_PLACE_METRES)]
        twins = [s for s in near.tolist() if {network.tails[s], network.heads[s]} == ends]
        return [
            (twin, along if twin == street else self._lines[twin].project(point)) for twin in twins
        ]

    def _between(self, street: int, start: float, end: float) -> Floats:
        """Part of a street, measured in metres and drawn in the network's CRS."""
        span = slice(*self.network.first_point[street : street + 2])
        steps = np.hypot(*np.diff(self.network.metric_points[span], axis=0).T)
        along = np.append(0, np.cumsum(steps))
        marks = np.concatenate([[start], along[(start < along) & (along < end)], [end]])
        return np.column_stack(
            [np.interp(marks, along, axis) for axis in self.network.points[span].T]
        )
