"""The shape of a street network, as the ways of filling unobserved streets see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mptsp_graph.runtime.aliases import Floats, Ints

# What a difference between two streets counts for, in lengths of a typical street.
_ACROSS = 3.0
_AT_RIGHT_ANGLES = 20.0
_TWICE_AS_LONG = 2.5
_ANOTHER_CLASS = 12.0
_SPARE_CANDIDATES = 36
_STREETS_AT_ONCE = 8192
_STRAIGHT_ON = np.cos(np.radians(35))


@dataclass(frozen=True, eq=False)
class StreetGraph:
    """Street `s` leads from junction `tails[s]`, at `starts[s]` in metres, to `heads[s]`.

    One row of a table may cover several streets. These twins share a number in `twins`, and are
    never neighbours: a street that nobody observed has no twin to copy from.
    """

    tails: Ints
    heads: Ints
    starts: Floats
    ends: Floats
    metres: Floats
    free_seconds: Floats
    ranks: Ints
    twins: Ints

    @cached_property
    def middles(self) -> Floats:
        """Where each street lies, in lengths of a typical street, so that any city looks alike."""
        return np.asarray((self.starts + self.ends) / 2 / np.median(self.metres))

    @cached_property
    def bearings(self) -> Floats:
        """Each street's direction as a unit vector, or zero for a loop."""
        chords = self.ends - self.starts
        return np.asarray(chords / np.maximum(np.hypot(*chords.T), 1e-6)[:, None])

    @cached_property
    def turns(self) -> Ints:
        """Two rows: a street, and one that begins where it ends."""
        shape = len(self.tails), int(max(self.tails.max(), self.heads.max())) + 1
        into, out_of = (
            csr_array((np.ones(shape[0], bool), (np.arange(shape[0]), ends)), shape)
            for ends in (self.heads, self.tails)
        )
        return np.array((into @ out_of.T).nonzero(), dtype=np.int64)

    @cached_property
    def roads(self) -> Ints:
        """Number the roads: chains of streets in which each is the straightest way on."""
        count = len(self.tails)
        straightness = (self.bearings[self.turns[0]] * self.bearings[self.turns[1]]).sum(axis=1)
        joined = straightness > _STRAIGHT_ON
        for side in self.turns:
            best = np.full(count, -1.0)
            np.maximum.at(best, side, straightness)
            joined &= straightness == best[side]
        links = csr_array((joined[joined], tuple(self.turns[:, joined])), (count, count))
        return np.asarray(connected_components(links, directed=False)[1])

    def offsets(self, streets: Ints, others: Ints) -> tuple[Floats, Floats]:
        """How far ahead of each street, and how far to its left, the other one lies."""
        east, north = np.moveaxis(self.middles[others] - self.middles[streets], -1, 0)
        x, y = np.moveaxis(self.bearings[streets], -1, 0)
        is_loop = (x == 0) & (y == 0)
        return np.where(is_loop, east, east * x + north * y), np.where(
            is_loop, north, north * x - east * y
        )

    def unlikeness(self, streets: Ints, others: Ints) -> Floats:
        """How far apart streets are in place, bearing, length and class.

        Streets in line are nearer than those side by side. Twins are infinitely far apart.
        """
        squares = ((self._traits[others] - self._traits[streets]) ** 2).sum(axis=-1)
        squares += (_ACROSS**2 - 1) * self.offsets(streets, others)[1] ** 2
        return np.where(self.twins[streets] == self.twins[others], np.inf, np.sqrt(squares))

    def most_alike(self, streets: Ints, among: Ints, count: int) -> tuple[Ints, Floats]:
        """For each street, the `count` that are most like it, in order, and their unlikeness."""
        tree = KDTree(self._traits[among])
        wanted = np.arange(min(count + _SPARE_CANDIDATES, len(among))) + 1
        found, distances = [], []
        for part in np.array_split(streets, len(streets) // _STREETS_AT_ONCE + 1):
            others = among[tree.query(self._traits[part], wanted)[1]]
            apart = self.unlikeness(part[:, None], others)
            order = np.argsort(apart, axis=1, kind="stable")[:, :count]
            found.append(np.take_along_axis(others, order, 1))
            distances.append(np.take_along_axis(apart, order, 1))
        return np.concatenate(found), np.concatenate(distances)

    @cached_property
    def _traits(self) -> Floats:
        x, y = self.bearings.T
        # With the angle doubled, the two directions of a road are alike.
        axes = np.column_stack([x * x - y * y, 2 * x * y]) * _AT_RIGHT_ANGLES / 2
        lengths, classes = np.log2(self.metres) * _TWICE_AS_LONG, self.ranks * _ANOTHER_CLASS
        return np.column_stack([self.middles, axes, lengths, classes])
