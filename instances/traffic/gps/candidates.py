"""The candidates of map matching: the points on nearby streets where each cluster may lie.

A *cluster* is a group of consecutive GPS fixes at about one position (see `clusters.py`).
"""

from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.network.pieces import spans
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled

REACH_METRES = 60.0

_MOST_CANDIDATES = 16
_CELL_METRES = 50.0
_MOST_CELLS = 4_000_000


class StreetIndex(NamedTuple):
    """A spatial index: the streets cut into straight segments, sorted into the cells of a grid.

    Attributes
    ----------
    segments
        Segments × 5: the start's x and y, the extent in x and y, and the start's metres along the
        street. No segment is longer than a cell, and each is in the cell of its midpoint.
    streets
        The street of each segment.
    first_segment
        The first segment of each cell, with the cells row by row.
    lengths
        Each street's length in metres, measured along its geometry.
    west, south, cell, columns, rows
        The grid's corner, the size of a cell, and the numbers of cells.
    """

    segments: Floats
    streets: Ints
    first_segment: Ints
    lengths: Floats
    west: float
    south: float
    cell: float
    columns: int
    rows: int

    @staticmethod
    def of(network: StreetArrays) -> "StreetIndex":
        """Index a network, in its metres."""
        points, count = network.metric_points, len(network.tails)
        starts = np.delete(np.arange(len(points)), network.first_point[1:] - 1)
        streets = np.repeat(np.arange(count), np.diff(network.first_point) - 1)
        vectors = points[starts + 1] - points[starts]
        metres = np.hypot(*vectors.T)
        lengths = np.bincount(streets, metres, count)
        before = np.cumsum(metres) - metres - (np.cumsum(lengths) - lengths)[streets]
        corner, size = points.min(axis=0), np.ptp(points, axis=0)
        cell = max(_CELL_METRES, float(np.sqrt(size.prod() / _MOST_CELLS)))
        cuts = (metres // cell).astype(int) + 1
        parents = np.repeat(np.arange(len(cuts)), cuts)
        done = spans(np.zeros_like(cuts), cuts) / cuts[parents]
        segments = np.column_stack(
            [
                points[starts[parents]] + done[:, None] * vectors[parents],
                vectors[parents] / cuts[parents, None],
                before[parents] + done * metres[parents],
            ]
        )
        columns, rows = (size // cell + 1).astype(int).tolist()
        column, row = ((segments[:, :2] + segments[:, 2:4] / 2 - corner) // cell).astype(int).T
        cells = row.clip(0, rows - 1) * columns + column.clip(0, columns - 1)
        order = np.argsort(cells, kind="stable")
        return StreetIndex(
            segments[order],
            streets[parents[order]].astype(np.int32),
            np.append(0, np.cumsum(np.bincount(cells, minlength=rows * columns))),
            np.maximum(lengths, 0.01),
            float(corner[0]),
            float(corner[1]),
            cell,
            columns,
            rows,
        )


class Candidates(NamedTuple):
    """For each cluster, the nearby `streets` in order of distance, padded with -1.

    Each array is clusters × candidates. A street's nearest point lies `along` metres from the
    street's start, and `away` metres from the cluster.
    """

    streets: Ints
    along: Floats
    away: Floats


# A cluster's row lists each street once. The test `-1 < streets[...] != street` holds for an entry
# that is filled with another street, so the scan stops at this street's entry or at an empty one.
@compiled
def find_candidates(index: StreetIndex, points: Floats) -> Candidates:
    """Find the streets within reach of each point."""
    shape = len(points), _MOST_CANDIDATES
    streets = np.full(shape, -1, np.int32)
    along, away = np.zeros(shape, np.float32), np.full(shape, REACH_METRES, np.float32)
    segments, margin = index.segments, REACH_METRES + index.cell / 2
    for cluster in range(len(points)):
        x, y = points[cluster, 0], points[cluster, 1]
        if not abs(x) + abs(y) < 1e8:
            continue
        left = max(int((x - margin - index.west) // index.cell), 0)
        right = min(int((x + margin - index.west) // index.cell), index.columns - 1)
        bottom = max(int((y - margin - index.south) // index.cell), 0)
        top = min(int((y + margin - index.south) // index.cell), index.rows - 1)
        for row in range(bottom, top + 1 if left <= right else bottom):
            cells = row * index.columns
            for segment in range(
                index.first_segment[cells + left], index.first_segment[cells + right + 1]
            ):
                dx, dy = x - segments[segment, 0], y - segments[segment, 1]
                east, north = segments[segment, 2], segments[segment, 3]
                squared = east * east + north * north + 1e-12
                share = min(max((dx * east + dy * north) / squared, 0.0), 1.0)
                distance = np.sqrt((dx - share * east) ** 2 + (dy - share * north) ** 2)
                if distance >= away[cluster, -1]:
                    continue
                # Insertion sort. It replaces its street's entry, or else the furthest one.
                street, place = index.streets[segment], 0
                while place < _MOST_CANDIDATES - 1 and -1 < streets[cluster, place] != street:
                    place += 1
                if distance >= away[cluster, place]:
                    continue
                while place and away[cluster, place - 1] > distance:
                    streets[cluster, place] = streets[cluster, place - 1]
                    along[cluster, place] = along[cluster, place - 1]
                    away[cluster, place] = away[cluster, place - 1]
                    place -= 1
                streets[cluster, place], away[cluster, place] = street, distance
                along[cluster, place] = segments[segment, 4] + share * np.sqrt(squared)
    return Candidates(streets, along, away)
