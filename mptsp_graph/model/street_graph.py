"""The street network as the imputation methods see it, with a dissimilarity between streets.

The dissimilarity is a weighted Euclidean distance over place, direction, length and road class. It
picks the observed streets from which an unobserved one is imputed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mptsp_graph.runtime.aliases import Floats, Ints

# The weights of the dissimilarity. Its unit is the median length of a street.
_SIDEWAYS_WEIGHT = 3.0
_RIGHT_ANGLE_DISTANCE = 20.0
_DOUBLE_LENGTH_DISTANCE = 2.5
_ROAD_CLASS_DISTANCE = 12.0
# The k-d tree ignores the sideways weight, so extra candidates are fetched and ranked again.
_SPARE_CANDIDATES = 36
_STREETS_PER_BATCH = 8192
_MIN_STRAIGHT_COSINE = np.cos(np.radians(35))


@dataclass(frozen=True, eq=False)
class StreetGraph:
    """A directed graph of streets. Every array has one row for each street.

    Attributes
    ----------
    tails, heads
        The junctions at which each street starts and ends.
    starts, ends
        The coordinates of those junctions in metres, of shape (streets, 2).
    metres, free_seconds
        Length, and free-flow travel time.
    ranks
        The road class, as a small integer.
    observation_groups
        Equal for streets that one row of a traffic table covers. They share one measurement, so
        they are never each other's neighbours and are held out together in cross-validation.
    """

    tails: Ints
    heads: Ints
    starts: Floats
    ends: Floats
    metres: Floats
    free_seconds: Floats
    ranks: Ints
    observation_groups: Ints

    @cached_property
    def middles(self) -> Floats:
        """Each street's midpoint, in median street lengths so that all cities have one scale."""
        return np.asarray((self.starts + self.ends) / 2 / np.median(self.metres))

    @cached_property
    def bearings(self) -> Floats:
        """Each street's direction as a unit vector, or zero for a loop."""
        chords = self.ends - self.starts
        return np.asarray(chords / np.maximum(np.hypot(*chords.T), 1e-6)[:, None])

    @cached_property
    def turns(self) -> Ints:
        """Every pair of a street and one that starts where it ends, of shape (2, turns)."""
        shape = len(self.tails), int(max(self.tails.max(), self.heads.max())) + 1
        into, out_of = (
            csr_array((np.ones(shape[0], bool), (np.arange(shape[0]), ends)), shape)
            for ends in (self.heads, self.tails)
        )
        return np.array((into @ out_of.T).nonzero(), dtype=np.int64)

    @cached_property
    def roads(self) -> Ints:
        """Each street's road: a chain of streets in which each is the straightest way on."""
        count = len(self.tails)
        straightness = (self.bearings[self.turns[0]] * self.bearings[self.turns[1]]).sum(axis=1)
        joined = straightness > _MIN_STRAIGHT_COSINE
        for side in self.turns:
            best = np.full(count, -1.0)
            np.maximum.at(best, side, straightness)
            joined &= straightness == best[side]
        adjacency = csr_array((joined[joined], tuple(self.turns[:, joined])), (count, count))
        return np.asarray(connected_components(adjacency, directed=False)[1])

    def offsets(self, streets: Ints, others: Ints) -> tuple[Floats, Floats]:
        """Return how far ahead of each street, and how far to its left, the other one lies."""
        east, north = np.moveaxis(self.middles[others] - self.middles[streets], -1, 0)
        x, y = np.moveaxis(self.bearings[streets], -1, 0)
        is_loop = (x == 0) & (y == 0)
        ahead = np.where(is_loop, east, east * x + north * y)
        left = np.where(is_loop, north, north * x - east * y)
        return ahead, left

    def dissimilarity(self, streets: Ints, others: Ints) -> Floats:
        """Return the dissimilarity of `streets` and `others`, which are broadcast together.

        Streets in line are closer than streets side by side. It is infinite within an observation
        group.
        """
        squares = ((self._coordinates[others] - self._coordinates[streets]) ** 2).sum(axis=-1)
        squares += (_SIDEWAYS_WEIGHT**2 - 1) * self.offsets(streets, others)[1] ** 2
        return np.where(
            self.observation_groups[streets] == self.observation_groups[others],
            np.inf,
            np.sqrt(squares),
        )

    def most_similar(self, streets: Ints, among: Ints, count: int) -> tuple[Ints, Floats]:
        """Find the `count` streets of `among` that are most similar to each of `streets`.

        Return their indices and dissimilarities, both of shape (streets, count), closest first.
        """
        tree = KDTree(self._coordinates[among])
        neighbour_ranks = np.arange(min(count + _SPARE_CANDIDATES, len(among))) + 1
        found, distances = [], []
        for part in np.array_split(streets, len(streets) // _STREETS_PER_BATCH + 1):
            others = among[tree.query(self._coordinates[part], neighbour_ranks)[1]]
            distance = self.dissimilarity(part[:, None], others)
            order = np.argsort(distance, axis=1, kind="stable")[:, :count]
            found.append(np.take_along_axis(others, order, 1))
            distances.append(np.take_along_axis(distance, order, 1))
        return np.concatenate(found), np.concatenate(distances)

    @cached_property
    def _coordinates(self) -> Floats:
        """Each street as a point in the space in which dissimilarity is measured."""
        x, y = self.bearings.T
        # With the angle doubled, the two directions of a road are alike.
        axes = np.column_stack([x * x - y * y, 2 * x * y]) * _RIGHT_ANGLE_DISTANCE / 2
        lengths, classes = (
            np.log2(self.metres) * _DOUBLE_LENGTH_DISTANCE,
            self.ranks * _ROAD_CLASS_DISTANCE,
        )
        return np.column_stack([self.middles, axes, lengths, classes])
