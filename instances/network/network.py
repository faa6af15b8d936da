"""The drivable street network, as arrays.

Readers produce `Pieces`, the source's edges. Here, chains of pieces with no junction between them
are merged into streets, as in osmnx's graph simplification.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from mptsp_graph.instances.network.chains import chain_pieces, split_at_barriers
from mptsp_graph.instances.network.crs import degrees_east, local_projection, reproject
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.rules import Access
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError

NO_ROADS = "The network has no drivable roads. Use an extract with streets."
# Lengths divide times, so none is quite zero.
_SHORTEST_METRES = 0.01


@dataclass(frozen=True, eq=False)
class StreetArrays:
    """A directed graph whose edges are streets and whose nodes are junctions.

    A street is one direction of one way, from a junction to the next.

    Attributes
    ----------
    pieces
        The source's edges, from which the streets were made.
    metric_crs
        A local projection in metres.
    piece_streets, piece_metres
        Each piece's street, or -1 if it is closed, and its length.
    first_pieces, tails, heads
        Each street's first piece, and the junctions at which it starts and ends.
    metres, free_seconds, ranks
        Each street's length, free-flow time and rank of road class (0 is a motorway).
    points, metric_points, first_point
        Street `s` runs through `points[first_point[s]:first_point[s + 1]]`, in the network's CRS.
        `metric_points` are the same in `metric_crs`.
    gates
        Marks the junctions with a barrier that may be passed only to reach a stop.
    frontier
        Marks the junctions from which roads lead out of the part of the map that was read.
    bans
        The sequences of streets that turn restrictions forbid.
    """

    pieces: Pieces
    metric_crs: CRS
    piece_streets: Ints
    piece_metres: Floats
    first_pieces: Ints
    tails: Ints
    heads: Ints
    metres: Floats
    free_seconds: Floats
    ranks: Ints
    points: Floats
    metric_points: Floats
    first_point: Ints
    gates: Bools
    frontier: Bools
    bans: list[tuple[int, ...]]

    @classmethod
    def from_pieces(
        cls, pieces: Pieces, middle: tuple[float, float], breaks: Collection[str] = ()
    ) -> Self:
        """Join pieces into streets, which also end at the nodes whose ids are in `breaks`.

        `middle` is the longitude and latitude of the centre of the local projection.
        """
        usable = np.flatnonzero(~pieces.of_road("closed", bool))
        if not len(usable):
            raise InputError(NO_ROADS)
        tails, heads, nodes = split_at_barriers(pieces, usable)
        order, starts_street = chain_pieces(
            pieces, usable, tails, heads, _forced_ends(pieces, breaks)[nodes]
        )
        ordered, first = usable[order], np.flatnonzero(starts_street)
        last = np.append(first[1:], len(ordered)) - 1
        points, piece_ends = pieces.trace(ordered, starts_street)
        first_point = np.append(0, piece_ends[last] + 1)
        # Keep a network that crosses the antimeridian in one piece.
        if pieces.crs.is_geographic and np.ptp(points[:, 0]) > 180:
            points[:, 0] = middle[0] + degrees_east(points[:, 0], middle[0])
        metric_crs = local_projection(*middle)
        metric = reproject(points, pieces.crs, metric_crs)

        rows = pieces.rows[ordered]
        geometry_metres, geometry_units = (
            _piece_lengths(line, first_point, piece_ends) for line in (metric, points)
        )
        # After consolidating, osmnx gives lengths in the CRS's own units, whatever those are.
        is_in_crs_units = np.isclose(rows["metres"], geometry_units, 1e-3) & ~np.isclose(
            geometry_units, geometry_metres, 5e-3
        )
        metres = np.where((rows["metres"] >= 0) & ~is_in_crs_units, rows["metres"], geometry_metres)
        metres = np.maximum(metres, _SHORTEST_METRES)
        seconds_by_speed = 3.6 * metres / pieces.of_road("kph", float)[ordered]
        seconds = np.where(rows["seconds"] > 0, rows["seconds"], seconds_by_speed)

        streets, piece_metres = np.full(len(pieces.rows), -1), np.zeros(len(pieces.rows))
        streets[ordered], piece_metres[ordered] = np.cumsum(starts_street) - 1, metres
        ends = np.stack([tails[order[first]], heads[order[last]]])
        junctions, ends = np.unique(ends, return_inverse=True)
        bans = (tuple(streets[list(run)].tolist()) for run in pieces.bans)
        return cls(
            pieces=pieces,
            metric_crs=metric_crs,
            piece_streets=streets,
            piece_metres=piece_metres,
            first_pieces=ordered[first],
            tails=ends[0],
            heads=ends[1],
            metres=np.add.reduceat(metres, first),
            free_seconds=np.add.reduceat(seconds, first),
            ranks=pieces.of_road("rank", np.int8)[ordered[first]],
            points=points,
            metric_points=metric,
            first_point=first_point,
            gates=pieces.barriers[nodes[junctions]] == Access.LOCAL,
            frontier=pieces.frontier[nodes[junctions]],
            bans=[run for run in bans if min(run) >= 0],
        )

    @property
    def crs(self) -> CRS:
        """The CRS of `points`."""
        return self.pieces.crs

    @property
    def junction_count(self) -> int:
        """The number of places where streets end."""
        return len(self.frontier)

    def of_street(self, name: str, dtype: type = object) -> NDArray[Any]:
        """Return a field of each street's `Road`, such as "name"."""
        return np.asarray(self.pieces.of_road(name, dtype)[self.first_pieces])

    @cached_property
    def metric_lines(self) -> NDArray[Any]:
        """Each street as a shapely line, in metres."""
        streets = np.repeat(np.arange(len(self.tails)), np.diff(self.first_point))
        return np.asarray(shapely.linestrings(self.metric_points, indices=streets))

    def closed_lines(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The pieces that a vehicle may not use, as lines in metres, and the reason for each."""
        closed = np.flatnonzero(self.piece_streets < 0)
        points, ends = self.pieces.trace(closed, np.ones(len(closed), dtype=bool))
        numbers = np.repeat(np.arange(len(closed)), np.diff(ends, prepend=-1))
        lines = shapely.linestrings(reproject(points, self.crs, self.metric_crs), indices=numbers)
        return np.asarray(lines), self.pieces.of_road("closed")[closed]


def _forced_ends(pieces: Pieces, breaks: Collection[str]) -> Bools:
    """The nodes at which a street must end, even where there is no choice to make."""
    ends = pieces.frontier | (pieces.barriers != Access.OPEN)
    ends[pieces.rows["head"][[piece for run in pieces.bans for piece in run[:-1]]]] = True
    if breaks:
        ends |= np.array([str(node) in breaks for node in pieces.node_ids.tolist()])
    return np.asarray(ends)


def _piece_lengths(points: Floats, first_point: Ints, piece_ends: Ints) -> Floats:
    """Return the length of each piece's geometry, in the unit of `points`."""
    steps = np.append(0, np.hypot(*np.diff(points, axis=0).T))
    steps[first_point[:-1]] = 0
    return np.add.reduceat(steps, np.append(0, piece_ends[:-1] + 1))
