"""Split streets into segments at the stops, so that every stop is a node of the network."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.runtime.aliases import Floats, Ints

# Places on a street that are closer than this are one place.
_SAME_PLACE_METRES = 0.05


@dataclass(frozen=True)
class Segments:
    """Directed pieces of streets, sorted by street.

    Segment `k` leads from node `tails[k]` to node `heads[k]`. It covers street `streets[k]` from
    the fraction `starts[k]` to the fraction `ends[k]` of its length. The nodes are the network's
    junctions, followed by the points at which streets were cut.
    """

    tails: Ints
    heads: Ints
    streets: Ints
    starts: Floats
    ends: Floats
    node_count: int

    @classmethod
    def uncut(cls, network: StreetArrays) -> Self:
        """One segment for each street."""
        count = len(network.tails)
        return cls(
            tails=network.tails,
            heads=network.heads,
            streets=np.arange(count),
            starts=np.zeros(count),
            ends=np.ones(count),
            node_count=network.junction_count,
        )

    @property
    def shares(self) -> Floats:
        """How much of its street each segment covers."""
        return self.ends - self.starts

    def lines(self, network: StreetArrays) -> tuple[Floats, Ints]:
        """Return all segments' points in the network's CRS, and each segment's first index."""
        sizes, parts, done = np.diff(network.first_point)[self.streets], [], 0
        for segment in np.flatnonzero(self.shares < 1):
            street = self.streets[segment]
            line = part_of_street(network, street, self.starts[segment], self.ends[segment])
            parts += [network.points[done : network.first_point[street]], line]
            sizes[segment], done = len(line), network.first_point[street + 1]
        return np.concatenate([*parts, network.points[done:]]), np.append(0, np.cumsum(sizes))


def cut_streets(network: StreetArrays, streets: Ints, along: Floats) -> tuple[Segments, Ints]:
    """Cut the network at the points that lie `along[k]` metres along `streets[k]`.

    Both directions of a two-way road are cut. Return the segments, and the node of each point.
    """
    # For each street, the fraction of its length at each cut, mapped to the cut's node.
    cuts: dict[int, dict[float, int]] = defaultdict(dict)
    nodes, count = [], network.junction_count
    for street, metres in zip(streets.tolist(), along.tolist(), strict=True):
        length = network.metric_lines[street].length
        known = {1: network.heads[street], 0: network.tails[street], **cuts[street]}
        distance, node = min((abs(share * length - metres), node) for share, node in known.items())
        if distance > _SAME_PLACE_METRES:
            node, count = count, count + 1
            for cut_street, share in _same_road(network, street, metres / length):
                cuts[cut_street][share] = node
        nodes.append(node)

    sizes = np.ones(len(network.tails), dtype=np.int64)
    sizes[list(cuts)] = [len(street_cuts) + 1 for street_cuts in cuts.values()]
    segment_streets, firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
    tails, heads = network.tails[segment_streets], network.heads[segment_streets]
    starts, ends = np.zeros(len(segment_streets)), np.ones(len(segment_streets))
    for street, street_cuts in cuts.items():
        pairs = pairwise(range(firsts[street], firsts[street] + sizes[street]))
        for (before, after), (share, node) in zip(pairs, sorted(street_cuts.items()), strict=True):
            heads[before] = tails[after] = node
            ends[before] = starts[after] = share
    return Segments(tails, heads, segment_streets, starts, ends, count), np.array(nodes)


def part_of_street(network: StreetArrays, street: int, start: float, end: float) -> Floats:
    """Return the points of a street between two fractions of its length, in its CRS."""
    span = slice(*network.first_point[street : street + 2])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(network.metric_points[span], axis=0).T)))
    start, end = start * along[-1], end * along[-1]
    distances = np.concatenate([[start], along[(start < along) & (along < end)], [end]])
    return np.column_stack([np.interp(distances, along, axis) for axis in network.points[span].T])


def _same_road(network: StreetArrays, street: int, share: float) -> list[tuple[int, float]]:
    """Find the streets that have this street's ends and pass through its point at `share`.

    These are normally the road's two directions. Return each with the point's fraction along it.
    """
    lines, ends = network.metric_lines, [network.tails[street], network.heads[street]]
    point = lines[street].interpolate(share, normalized=True)
    same_ends = np.flatnonzero((network.tails == ends[0]) | (network.tails == ends[1]))
    same_ends = same_ends[network.tails[same_ends] + network.heads[same_ends] == sum(ends)]
    return [
        (other, share if other == street else lines[other].project(point, normalized=True))
        for other in same_ends.tolist()
        if lines[other].distance(point) <= _SAME_PLACE_METRES
    ]
