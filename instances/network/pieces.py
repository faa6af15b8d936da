"""The form in which every reader returns streets: directed pieces of road between nodes.

A way is a line as the source has it. A road is one direction of a way, and a piece is the part of a
road between two consecutive nodes. `simplifying` merges pieces into streets.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.instances.network.tags import Road
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import require_memory

# The fields of `Pieces.rows`. `metres` and `seconds` are the source's figures, or NaN. `key` tells
# parallel edges apart, and `bends` are the points between a piece's two nodes, or None.
_ROW = np.dtype(
    [
        *((name, np.int32) for name in ("tail", "head", "road")),
        *((name, float) for name in ("metres", "seconds")),
        *((name, object) for name in ("key", "bends")),
    ]
)
_BLANK_ROW = (0, 0, 0, np.nan, np.nan, "0", None)
_BYTES_PER_PIECE = 2000


@dataclass(frozen=True, eq=False)
class Layer:
    """The columns of a layer of lines, with their roles.

    Road `r` is row `row_of_road[r]` of `found.table`, counted from 0. An even road runs along its
    line, and an odd one against it.
    """

    found: FoundColumns
    row_of_road: Ints


@dataclass(frozen=True, eq=False)
class Pieces:
    """The source's directed edges, to which observations and turn restrictions refer.

    Attributes
    ----------
    crs
        The CRS of all coordinates.
    rows
        A structured array with a row for each piece. `tail` and `head` index the nodes, and `road`
        indexes `roads`.
    node_ids, places, barriers
        Each node's id in the source, its coordinates, and the `Access` that its barrier allows.
    frontier
        Marks the nodes that also lie on roads that were left out as too far from the stops.
    is_osm
        Whether the data comes from OpenStreetMap, and so needs its attribution.
    bans
        The sequences of pieces that turn restrictions forbid.
    nodes_elsewhere, ways_elsewhere
        The ids of the nodes and ways of the roads that were left out.
    notes
        Sentences for the user about what was read.
    layer
        The attribute table, if the source is a GIS layer.
    roads_are_paired
        Whether road `2w` runs along way `w` as it was drawn, and road `2w + 1` against it.
    """

    crs: CRS
    rows: NDArray[Any]
    roads: list[Road]
    node_ids: NDArray[Any]
    places: Floats
    barriers: Ints
    frontier: Bools
    is_osm: bool
    bans: Sequence[tuple[int, ...]] = ()
    nodes_elsewhere: NDArray[Any] = field(default_factory=lambda: np.empty(0, dtype=object))
    ways_elsewhere: NDArray[Any] = field(default_factory=lambda: np.empty(0, dtype=object))
    notes: Sequence[str] = ()
    layer: Layer | None = None
    roads_are_paired: bool = True

    def closing(self, chosen: Bools, reason: str) -> Self:
        """Return a copy in which the chosen pieces are closed, for this reason."""
        rows = self.rows.copy()
        roads, numbers = np.unique(rows["road"][chosen], return_inverse=True)
        rows["road"][chosen] = len(self.roads) + numbers
        closed = [self.roads[road]._replace(closed=reason) for road in roads]
        layer = self.layer and Layer(
            self.layer.found, np.append(self.layer.row_of_road, self.layer.row_of_road[roads])
        )
        return replace(self, rows=rows, roads=[*self.roads, *closed], layer=layer)

    def of_road(self, name: str, dtype: type = object) -> NDArray[Any]:
        """Return a field of each piece's `Road`, such as "kph"."""
        values: NDArray[Any] = np.fromiter(
            map(attrgetter(name), self.roads), dtype, len(self.roads)
        )
        return np.asarray(values[self.rows["road"]])

    def trace(self, chosen: Ints, firsts: Bools) -> tuple[Floats, Ints]:
        """Return the points along the chosen pieces, and the index of each piece's last point.

        `firsts` marks the pieces that start a new line. Any other continues from the piece before
        it.
        """
        rows = self.rows[chosen]
        counts = np.array([0 if bends is None else len(bends) for bends in rows["bends"]], int)
        ends = np.cumsum(firsts + counts + 1) - 1
        points = np.empty((ends[-1] + 1 if len(ends) else 0, 2))
        points[ends] = self.places[rows["head"]]
        points[(ends - counts - 1)[firsts]] = self.places[rows["tail"][firsts]]
        for row in np.flatnonzero(counts):
            points[ends[row] - counts[row] : ends[row]] = rows["bends"][row]
        return points, ends


class RoadMap(Protocol):
    """All the roads of a source, of which a build takes those around its stops."""

    @property
    def boxes(self) -> Floats:
        """The west, south, east and north of each road, in degrees."""

    @property
    def piece_count(self) -> int:
        """About how many pieces all the roads make."""

    def pieces(self, chosen: Bools) -> Pieces:
        """The pieces of the roads whose boxes are chosen."""


@dataclass(frozen=True, eq=False)
class WholeMap:
    """A `RoadMap` whose pieces are all in memory, with a bounding box for each piece."""

    everything: Pieces
    boxes: Floats

    @classmethod
    def of(cls, pieces: Pieces) -> Self:
        """Find the boxes of the pieces."""
        count = len(pieces.rows)
        points, ends = pieces.trace(np.arange(count), np.ones(count, dtype=bool))
        degrees = reproject(points, pieces.crs, LON_LAT)
        if not (np.abs(degrees) <= (360, 90)).all():
            raise InputError(
                f"The network's coordinates do not fit its CRS, {pieces.crs.name}. Correct it."
            )
        return cls(pieces, bounding_boxes(degrees, np.append(0, ends + 1)[:-1]))

    @property
    def piece_count(self) -> int:
        """How many pieces there are."""
        return len(self.everything.rows)

    def pieces(self, chosen: Bools) -> Pieces:
        """Keep the chosen pieces, and the rest of their ways."""
        whole, rows = self.everything, self.everything.rows
        reached = {whole.roads[road].ways for road in np.unique(rows["road"][chosen])} - {()}
        is_on_reached_way = np.array([road.ways in reached for road in whole.roads], bool)
        chosen = chosen | is_on_reached_way[rows["road"]]
        require_streets_fit(chosen.sum())
        others = rows[~chosen]
        touched = np.zeros(len(whole.places), dtype=bool)
        touched[others["tail"]] = touched[others["head"]] = True
        ways = {way for road in np.unique(others["road"]) for way in whole.roads[road].ways}
        numbers = np.cumsum(chosen) - 1
        bans = (list(run) for run in whole.bans)
        return replace(
            whole,
            rows=whole.rows[chosen],
            bans=[tuple(numbers[run].tolist()) for run in bans if chosen[run].all()],
            frontier=touched,
            nodes_elsewhere=whole.node_ids[touched],
            ways_elsewhere=np.array(list(ways), dtype=object),
        )


def require_streets_fit(pieces: int) -> None:
    """Refuse an area whose streets and turns would not fit in memory."""
    require_memory(
        _BYTES_PER_PIECE * pieces,
        "The street network",
        "Crop the map to where you deliver, and split stops that lie far apart into several "
        "instances.",
    )


def blank_rows(count: int) -> NDArray[Any]:
    """Rows for `Pieces`, to be filled in."""
    return np.repeat(np.array([_BLANK_ROW], dtype=_ROW), count)


def rows_of_ways(nodes: Ints, ways: Ints, roads: Sequence[Road]) -> NDArray[Any]:
    """Split ways at their nodes. Way `w` is `roads[2w]` forwards, and `roads[2w + 1]` backwards.

    `nodes` lists them way by way, with -1 for one that the source lacks. A direction that is
    closed is left out, but a way that is closed altogether stays, so that a warning can name it.
    """
    tails, heads = nodes[:-1], nodes[1:]
    steps = np.flatnonzero((ways[:-1] == ways[1:]) & (tails != heads) & (tails >= 0) & (heads >= 0))
    is_included = np.array([not road.closed for road in roads], dtype=bool).reshape(-1, 2)
    is_included[:, 0] |= ~is_included[:, 1]
    step, backwards = np.nonzero(is_included[ways[steps]])
    rows = blank_rows(len(step))
    rows["tail"], rows["head"] = nodes[steps[step] + backwards], nodes[steps[step] + 1 - backwards]
    rows["road"] = 2 * ways[steps[step]] + backwards
    return rows


def bounding_boxes(points: NDArray[Any], firsts: Ints) -> NDArray[Any]:
    """Return the bounding box of each run of points that starts at `firsts`. NaN is ignored."""
    return np.hstack([np.fmin.reduceat(points, firsts), np.fmax.reduceat(points, firsts)])


def first_name(names: Iterable[str | None]) -> str:
    """The first of a road's names that is not blank."""
    return next((name.strip() for name in names if name and name.strip()), "")


def spans(firsts: Ints, sizes: Ints) -> Ints:
    """Concatenate `range(first, first + size)` for each first and size."""
    return np.asarray(
        np.repeat(firsts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
    )
