"""Node a layer of lines: find where they join, and where they nearly do (undershoots).

Lines join by their shared points, unless their levels or junction ids keep them apart. A "step" is
the straight segment from one point of a line to the next, and is known by its first point.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mptsp_graph.runtime.aliases import Bools, Floats, Ints

_SAME_POINT_METRES = 0.02
_SAME_JUNCTION_METRES = 25
_SAME_HEIGHT = 0.5
# How near a dead end may come to a line without a warning, and any end where there are no ids.
_DEAD_END_MISS_METRES, _MISS_METRES = 3, 0.5
_SHORT_LINE_METRES = 10


@dataclass(frozen=True, eq=False)
class Lines:
    """The vertices of a layer's lines.

    Attributes
    ----------
    points
        Rows of x, y and height, line after line.
    ways
        The index of each point's line.
    scale
        The metres in one unit of x and of y.
    ids, levels
        The junction id and the level at both ends of each line, with shape (lines, 2). A missing
        id is -1.
    """

    points: Floats
    ways: Ints
    scale: Floats
    ids: Ints
    levels: Floats

    @cached_property
    def metres(self) -> Floats:
        """The points in approximate metres, which suffice to tell what is near."""
        return np.asarray(self.points[:, :2] * self.scale)

    @cached_property
    def ends(self) -> Ints:
        """The first and last point of each line."""
        lasts = np.flatnonzero(np.append(self.ways[:-1] != self.ways[1:], True))
        return np.column_stack([np.append(0, lasts[:-1] + 1), lasts])

    @cached_property
    def steps(self) -> Ints:
        """The first point of every step."""
        return np.flatnonzero(self.ways[:-1] == self.ways[1:])

    def steps_near(self, points: Ints, metres: float) -> tuple[Ints, Ints, Floats]:
        """Find the steps near these points. Return the point, step and distance of each pair."""
        shapes = shapely.linestrings(self.metres[np.column_stack([self.steps, self.steps + 1])])
        places = shapely.points(self.metres[points])
        point, step = shapely.STRtree(shapes).query(places, "dwithin", metres)
        return points[point], self.steps[step], shapely.distance(places[point], shapes[step])

    def with_t_junctions(self) -> Self:
        """Give a line a point where another ends on it. Lines that only cross stay apart."""
        ends = self.ends.ravel()
        ends = ends[np.unique(self.metres[ends], axis=0, return_index=True)[1]]
        end, step, _ = self.steps_near(ends, _SAME_POINT_METRES)
        behind, ahead = (np.hypot(*(self.metres[end] - self.metres[step + k]).T) for k in (0, 1))
        new = np.flatnonzero(np.minimum(behind, ahead) > _SAME_POINT_METRES)
        new = new[np.argsort(behind[new])]
        at, tees = step[new] + 1, self.points[end[new]]
        low, high = self.points[at - 1, 2], self.points[at, 2]
        tees[:, 2] = low + (high - low) * behind[new] / (behind + ahead)[new]
        points, ways = np.insert(self.points, at, tees, 0), np.insert(self.ways, at, self.ways[at])
        return type(self)(points, ways, self.scale, self.ids, self.levels)

    def share_a_level(self, one: Ints, other: Ints) -> Bools:
        """Mark the pairs of points that may be at the same level.

        A point inside a line may be at any level between those of the line's ends.
        """
        spans = np.sort(self.levels, axis=1)[self.ways]
        spans[self.ends] = self.levels[:, :, None]
        spans[:, 1] += _SAME_HEIGHT
        return np.asarray((spans[one, 0] <= spans[other, 1]) & (spans[other, 0] <= spans[one, 1]))


def join(lines: Lines) -> Ints:
    """Return each point's node. Coincident points share one, unless levels or ids separate them."""
    one, other = KDTree(lines.metres).query_pairs(_SAME_POINT_METRES, output_type="ndarray").T
    ids = np.full(len(lines.ways), -1)
    ids[lines.ends] = np.where(scattered_ids(lines), -1, lines.ids)
    joins = _ids_agree(lines, ids, one, other) & ~_cross_at_heights(lines, one, other)
    # Ends with one id join even over a gap.
    named = np.flatnonzero(ids >= 0)
    alike = named[KDTree(ids[named, None]).query_pairs(0.5, output_type="ndarray")].T
    one, other = np.hstack([[one[joins], other[joins]], alike])
    level = lines.share_a_level(one, other)
    return _components(len(ids), one[level], other[level])


def scattered_ids(lines: Lines) -> Bools:
    """The ends whose id also names a place far away, and so cannot be trusted."""
    places = pd.DataFrame(lines.metres[lines.ends.ravel()]).groupby(lines.ids.ravel())
    spread = (places.transform("max") - places.transform("min")).max(axis=1).to_numpy()
    return np.asarray((spread.reshape(-1, 2) > _SAME_JUNCTION_METRES) & (lines.ids >= 0))


def near_misses(lines: Lines, nodes: Ints, is_open: Bools) -> tuple[Ints, Floats]:
    """The ends of open lines that stop just short of another, and their gaps, narrowest first."""
    steps = lines.steps[is_open[lines.ways[lines.steps]]]
    # Count each node's neighbours. A pair of nodes is packed into one integer to drop duplicates.
    links = np.unique(np.sort(nodes[np.column_stack([steps, steps + 1])]) @ [len(nodes), 1])
    degrees = np.bincount(np.concatenate(np.divmod(links, len(nodes))), minlength=len(nodes))
    end, step, gap = lines.steps_near(lines.ends[is_open].ravel(), _DEAD_END_MISS_METRES)
    is_level = lines.share_a_level(end, step) | lines.share_a_level(end, step + 1)
    is_level &= _height_gap(lines, end, step) <= _SAME_HEIGHT
    is_dead_end, touches = degrees[nodes[end]] == 1, gap <= _SAME_POINT_METRES
    # A dead end that touches a line at another level suggests a wrong level.
    is_close = (gap < _MISS_METRES) & (lines.ids < 0).all()
    is_miss = np.where(touches, is_dead_end, is_level & (is_dead_end | is_close))
    is_miss &= is_open[lines.ways[step]]
    # A line that is reached from the end, if only by short lines, is not missed.
    lengths = np.hypot(*(lines.metres[steps + 1] - lines.metres[steps]).T)
    totals = np.bincount(lines.ways[steps], lengths, len(is_open))
    short = steps[totals[lines.ways[steps]] < _SHORT_LINE_METRES]
    cluster_keys = _components(len(nodes), nodes[short], nodes[short + 1])[nodes] * len(is_open)
    is_miss &= ~np.isin(cluster_keys[end] + lines.ways[step], cluster_keys + lines.ways)
    order = np.flatnonzero(is_miss)[np.argsort(gap[is_miss], kind="stable")]
    end, gap = end[order], gap[order]
    # Two ends that miss each other are one gap.
    pairs = KDTree(lines.metres[end]).query_pairs(_DEAD_END_MISS_METRES, output_type="ndarray")
    firsts = np.setdiff1d(np.arange(len(end)), pairs[:, 1])
    return end[firsts], gap[firsts]


def _components(count: int, one: Ints, other: Ints) -> Ints:
    """Label the connected components of `count` items, given the pairs that are linked."""
    links = coo_array((np.ones(len(one)), (one, other)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def _ids_agree(lines: Lines, ids: Ints, one: Ints, other: Ints) -> Bools:
    """Mark the pairs of coincident points whose junction ids let them join.

    A line with an id at both ends has no junction between them, unless a dead end meets it.
    """
    end_ids = np.sort(ids[lines.ends], axis=1)
    count = ids.max() + 1
    # Points may join if their labels are equal. An end's label is its id, and an inner point's is
    # its line's pair of ids, because a street's two directions may be two coincident lines.
    line_labels = np.where(end_ids[:, 0] < 0, -1, count * (1 + end_ids[:, 0]) + end_ids[:, 1])
    labels = line_labels[lines.ways]
    labels[lines.ends] = ids[lines.ends]
    is_dead_end = (ids >= 0) & (np.bincount(ids + 1)[ids + 1] == 1)
    is_inner = labels >= count
    is_tee = (is_dead_end[one] & is_inner[other]) | (is_dead_end[other] & is_inner[one])
    a, b = labels[one], labels[other]
    return np.asarray((a == b) | (np.minimum(a, b) < 0) | is_tee)


def _height_gap(lines: Lines, one: Ints, other: Ints) -> Floats:
    return np.asarray(np.abs(lines.points[one, 2] - lines.points[other, 2]))


def _cross_at_heights(lines: Lines, one: Ints, other: Ints) -> Bools:
    """Mark the pairs of coincident points at which one line passes over another.

    Lines at different heights still join, as a bridge does its approach. They cross only if the
    steps that leave the place (its arms), sorted by angle, alternate between low and high.
    """
    differs = _height_gap(lines, one, other) > _SAME_HEIGHT
    places = _components(len(lines.ways), one, other)
    steps = np.column_stack([lines.steps, lines.steps + 1])
    arms = np.vstack([steps, steps[:, ::-1]])
    arms = arms[np.isin(places[arms[:, 0]], places[one[differs]])]
    x, y = (lines.metres[arms[:, 1]] - lines.metres[arms[:, 0]]).T
    arms = arms[np.lexsort((np.arctan2(y, x), places[arms[:, 0]])), 0]
    around = np.split(arms, np.flatnonzero(np.diff(places[arms])) + 1)
    crossings = [places[points[0]] for points in around if _alternate(lines.points[points, 2])]
    return np.asarray(differs & np.isin(places[one], crossings))


def _alternate(heights: NDArray[Any]) -> bool:
    """Whether the arms around a place go low, high, low, high."""
    if len(heights) < 4:
        return False
    levels = np.unique(heights)
    highs = (heights >= high for low, high in combinations(levels, 2) if high - low > _SAME_HEIGHT)
    return any((high != np.roll(high, 1)).sum() >= 4 for high in highs)
