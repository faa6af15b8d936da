"""Merge a source's pieces of road into streets, as in osmnx's graph simplification.

Readers produce `Pieces`, the source's edges. A chain of pieces with no junction between them
becomes one street.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.instances.network.chains import chain_pieces, split_at_barriers
from mptsp_graph.instances.network.crs import LON_LAT, degrees_east, ground_metres, reproject
from mptsp_graph.instances.network.network import NO_ROADS, ClosedRoads, StreetArrays
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.rules import Access
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError

# Lengths divide times, so none is quite zero.
_SHORTEST_METRES = 0.01


@dataclass(frozen=True, eq=False)
class StreetsWithPieces(StreetArrays):
    """Streets that remember the source's edges, by whose ids tables of traffic name them.

    Attributes
    ----------
    pieces
        The source's edges, from which the streets were made.
    piece_streets, piece_metres
        Each piece's street, or -1 if it is closed, and its length.
    first_pieces
        Each street's first piece.
    """

    pieces: Pieces
    piece_streets: Ints
    piece_metres: Floats
    first_pieces: Ints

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

        rows = pieces.rows[ordered]
        # Geodesic lengths do not depend on `middle`, and so not on how much of the map was read.
        degrees = reproject(points, pieces.crs, LON_LAT)
        geometry_metres, geometry_units = (
            _piece_lengths(steps, first_point, piece_ends)
            for steps in (
                ground_metres(degrees[:-1], degrees[1:]),
                np.hypot(*np.diff(points, axis=0).T),
            )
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
            crs=pieces.crs,
            middle=middle,
            piece_streets=streets,
            piece_metres=piece_metres,
            first_pieces=ordered[first],
            tails=ends[0],
            heads=ends[1],
            metres=np.add.reduceat(metres, first),
            free_seconds=np.add.reduceat(seconds, first),
            roads=pieces.roads,
            street_roads=rows["road"][first],
            points=points,
            first_point=first_point,
            gates=pieces.barriers[nodes[junctions]] == Access.LOCAL,
            frontier=pieces.frontier[nodes[junctions]],
            bans=[run for run in bans if min(run) >= 0],
            closed=_closed_roads(pieces, np.flatnonzero(streets < 0)),
            is_osm=pieces.is_osm,
        )


def _forced_ends(pieces: Pieces, breaks: Collection[str]) -> Bools:
    """The nodes at which a street must end, even where there is no choice to make."""
    ends = pieces.frontier | (pieces.barriers != Access.OPEN)
    ends[pieces.rows["head"][[piece for run in pieces.bans for piece in run[:-1]]]] = True
    if breaks:
        ends |= np.array([str(node) in breaks for node in pieces.node_ids.tolist()])
    return np.asarray(ends)


def _closed_roads(pieces: Pieces, closed: Ints) -> ClosedRoads:
    points, ends = pieces.trace(closed, np.ones(len(closed), dtype=bool))
    return ClosedRoads(points, np.append(0, ends + 1), pieces.of_road("closed")[closed])


def _piece_lengths(steps: Floats, first_point: Ints, piece_ends: Ints) -> Floats:
    """Add up each piece's `steps`, which are the distances from every point to the next."""
    steps = np.append(0, steps)
    steps[first_point[:-1]] = 0  # From the end of one street to the start of another
    return np.add.reduceat(steps, np.append(0, piece_ends[:-1] + 1))
