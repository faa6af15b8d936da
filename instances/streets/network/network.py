"""A drivable street network as arrays, made from the pieces that a reader finds."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import shapely
from pyproj import CRS, Transformer

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError

# Lengths divide times, so none is quite zero.
_SHORTEST_METRES = 0.01


class Piece(NamedTuple):
    """A directed edge as the source has it: what traffic observations are keyed by."""

    tail: Hashable
    head: Hashable
    ways: tuple[str, ...]
    rank: int
    kph: float
    key: Hashable = 0
    metres: float = np.nan
    bends: Floats | None = None


@dataclass(frozen=True, eq=False)
class Network:
    """Directed streets: the pieces of one way, from one junction to the next.

    Street `s` runs through `points[first_point[s]:first_point[s + 1]]`, in the network's CRS.
    `metric_points` are the same in metres.
    """

    crs: CRS
    metric_crs: CRS
    is_osm: bool
    pieces: list[Piece]
    piece_streets: Ints
    piece_metres: Floats
    tails: Ints
    heads: Ints
    metres: Floats
    free_seconds: Floats
    ranks: Ints
    points: Floats
    metric_points: Floats
    first_point: Ints

    @classmethod
    def from_pieces(
        cls, pieces: list[Piece], places: Mapping[Hashable, tuple[float, float]], crs: CRS
    ) -> Self:
        """Join pieces into streets. `places` gives the coordinates of their ends."""
        if not pieces:
            raise InputError("The network has no drivable roads. Use an extract with streets.")
        chains = list(_chains(pieces))
        sizes = np.array([len(chain) for chain in chains])
        ordered = [pieces[number] for chain in chains for number in chain]
        streets = np.repeat(np.arange(len(chains)), sizes)
        first_piece = np.cumsum(sizes) - sizes
        points, piece_ends = _trace(ordered, set(first_piece.tolist()), places)
        first_point = np.append(0, piece_ends[first_piece + sizes - 1] + 1)
        metric_crs = _local_projection(points, crs)
        metric = reproject(points, crs, metric_crs)

        steps = np.append(0, np.hypot(*np.diff(metric, axis=0).T))
        steps[first_point[:-1]] = 0
        traced = np.diff(np.cumsum(steps)[piece_ends], prepend=0)
        given = np.array([piece.metres for piece in ordered])
        metres = np.maximum(np.where(given >= 0, given, traced), _SHORTEST_METRES)
        seconds = 3.6 * metres / [piece.kph for piece in ordered]
        junctions: dict[Hashable, int] = defaultdict(lambda: len(junctions))
        return cls(
            crs=crs,
            metric_crs=metric_crs,
            is_osm=any(piece.ways for piece in ordered),
            pieces=ordered,
            piece_streets=streets,
            piece_metres=metres,
            tails=np.array([junctions[pieces[chain[0]].tail] for chain in chains]),
            heads=np.array([junctions[pieces[chain[-1]].head] for chain in chains]),
            metres=np.add.reduceat(metres, first_piece),
            free_seconds=np.add.reduceat(seconds, first_piece),
            ranks=np.array([pieces[chain[0]].rank for chain in chains], dtype=np.int8),
            points=points,
            metric_points=metric,
            first_point=first_point,
        )

    @property
    def junction_count(self) -> int:
        """The number of places where streets end."""
        return int(max(self.tails.max(), self.heads.max())) + 1

    def metric_lines(self) -> np.ndarray:
        """Each street as a shapely line, in metres."""
        streets = np.repeat(np.arange(len(self.tails)), np.diff(self.first_point))
        return np.asarray(shapely.linestrings(self.metric_points, indices=streets))


def reproject(points: Floats, source: CRS, target: CRS) -> Floats:
    """Carry rows of x and y from one CRS to another. Points that have no image become `inf`."""
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(points[:, 0].tolist(), points[:, 1].tolist()))


def _local_projection(points: Floats, crs: CRS) -> CRS:
    middle = points[np.argsort(points[:, 0])[len(points) // 2]]
    [(longitude, latitude)] = reproject(middle[None], crs, CRS(4326))
    if not (np.isfinite(points).all() and abs(longitude) <= 360 and abs(latitude) <= 90):
        raise InputError(f"The network's coordinates do not fit its CRS, {crs.name}. Correct it.")
    return CRS(proj="aeqd", lon_0=longitude, lat_0=latitude, datum="WGS84")


def _chains(pieces: list[Piece]) -> Iterator[list[int]]:
    """Group pieces that follow each other through nodes where there is no choice to make."""
    leaving: dict[Hashable, list[int]] = defaultdict(list)
    sources: dict[Hashable, list[Hashable]] = defaultdict(list)
    for number, piece in enumerate(pieces):
        leaving[piece.tail].append(number)
        sources[piece.head].append(piece.tail)
    following = {}
    for number, piece in enumerate(pieces):
        exits, entries = leaving[piece.head], sources[piece.head]
        targets = {pieces[other].head for other in exits}
        neighbours = targets.union(entries)
        one_way = len(exits) == len(entries) == 1
        two_way = len(exits) == len(entries) == len(targets) == len(set(entries)) == 2
        if (one_way or two_way) and len(neighbours) == 2 and piece.head not in neighbours:
            onward = next(other for other in exits if pieces[other].head != piece.tail)
            if _is_one_road(piece, pieces[onward]):
                following[number] = onward
    followers = set(following.values())
    for number in range(len(pieces)):
        if number not in followers:
            chain = [number]
            while chain[-1] in following:
                chain.append(following.pop(chain[-1]))
            yield chain
    # What is left are rings with no junction on them.
    yield from ([number] for number in following)


def _is_one_road(first: Piece, second: Piece) -> bool:
    """A street's time is spread evenly along it, so only parts of one way may be joined."""
    return bool(first.ways) and first.ways == second.ways and first.bends is second.bends is None


def _trace(
    pieces: list[Piece], firsts: set[int], places: Mapping[Hashable, tuple[float, float]]
) -> tuple[Floats, Ints]:
    """List the points of all streets, and the point at which each piece ends."""
    points: list[tuple[float, float]] = []
    ends = []
    for number, piece in enumerate(pieces):
        if number in firsts:
            points.append(places[piece.tail])
        if piece.bends is not None:
            points.extend(map(tuple, piece.bends.tolist()))
        points.append(places[piece.head])
        ends.append(len(points) - 1)
    return np.array(points, dtype=float), np.array(ends)
