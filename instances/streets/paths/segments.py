"""Streets cut at the stops."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.runtime.aliases import Floats, Ints

# Places on a street that are closer than this are one place.
_SAME_PLACE_METRES = 0.05


@dataclass(frozen=True)
class Segments:
    """Each segment covers its street from the share `starts` to the share `ends` of its length.

    They are in the order of their streets. Nodes past the network's junctions are cuts.
    """

    tails: Ints
    heads: Ints
    streets: Ints
    starts: Floats
    ends: Floats
    node_count: int

    @classmethod
    def uncut(cls, network: Network) -> Self:
        """One segment for each street."""
        count = len(network.tails)
        whole = np.arange(count), np.zeros(count), np.ones(count)
        return cls(network.tails, network.heads, *whole, network.junction_count)

    @property
    def shares(self) -> Floats:
        """How much of its street each segment covers."""
        return self.ends - self.starts

    def lines(self, network: Network) -> tuple[Floats, Ints]:
        """The points of all segments in the network's CRS, and the first point of each."""
        sizes, parts, done = np.diff(network.first_point)[self.streets], [], 0
        for segment in np.flatnonzero(self.shares < 1):
            street = self.streets[segment]
            line = part_of_street(network, street, self.starts[segment], self.ends[segment])
            parts += [network.points[done : network.first_point[street]], line]
            sizes[segment], done = len(line), network.first_point[street + 1]
        return np.concatenate([*parts, network.points[done:]]), np.append(0, np.cumsum(sizes))


def cut_streets(network: Network, streets: Ints, along: Floats) -> tuple[Segments, Ints]:
    """Give a node to each place, so many metres along a street, in both directions."""
    cuts: dict[int, dict[float, int]] = defaultdict(dict)
    nodes, count = [], network.junction_count
    for street, metres in zip(streets.tolist(), along.tolist(), strict=True):
        length = network.metric_lines[street].length
        known = {1: network.heads[street], 0: network.tails[street], **cuts[street]}
        apart, node = min((abs(share * length - metres), node) for share, node in known.items())
        if apart > _SAME_PLACE_METRES:
            node, count = count, count + 1
            for twin, share in _same_road(network, street, metres / length):
                cuts[twin][share] = node
        nodes.append(node)

    sizes = np.ones(len(network.tails), dtype=np.int64)
    sizes[list(cuts)] = [len(marks) + 1 for marks in cuts.values()]
    owners, firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
    tails, heads = network.tails[owners], network.heads[owners]
    starts, ends = np.zeros(len(owners)), np.ones(len(owners))
    for street, marks in cuts.items():
        pairs = pairwise(range(firsts[street], firsts[street] + sizes[street]))
        for (before, after), (share, node) in zip(pairs, sorted(marks.items()), strict=True):
            heads[before] = tails[after] = node
            ends[before] = starts[after] = share
    return Segments(tails, heads, owners, starts, ends, count), np.array(nodes)


def part_of_street(network: Network, street: int, start: float, end: float) -> Floats:
    """A street between two shares of its length, drawn in the network's CRS."""
    span = slice(*network.first_point[street : street + 2])
    along = np.append(0, np.cumsum(np.hypot(*np.diff(network.metric_points[span], axis=0).T)))
    start, end = start * along[-1], end * along[-1]
    marks = np.concatenate([[start], along[(start < along) & (along < end)], [end]])
    return np.column_stack([np.interp(marks, along, axis) for axis in network.points[span].T])


def _same_road(network: Network, street: int, share: float) -> list[tuple[int, float]]:
    """The streets that share this one's ends and pass through the point: both directions."""
    lines, ends = network.metric_lines, [network.tails[street], network.heads[street]]
    point = lines[street].interpolate(share, normalized=True)
    alike = np.flatnonzero((network.tails == ends[0]) | (network.tails == ends[1]))
    alike = alike[network.tails[alike] + network.heads[alike] == sum(ends)]
    return [
        (twin, share if twin == street else lines[twin].project(point, normalized=True))
        for twin in alike.tolist()
        if lines[twin].distance(point) <= _SAME_PLACE_METRES
    ]
