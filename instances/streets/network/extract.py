"""An OpenStreetMap extract of any size, indexed so that only the roads near the stops are read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mptsp_graph.instances.streets.network.opl import parse_tags, read_opl
from mptsp_graph.instances.streets.network.pieces import bounding_boxes, spans
from mptsp_graph.runtime.aliases import Bools, Ints
from mptsp_graph.runtime.limits import require_memory

_BYTES_PER_WAY_NODE = 80
CROP = "Crop the extract to the area of your stops."
_WAYS_PER_BLOCK = 2**16


class Relation(NamedTuple):
    """`members` are a kind (`n`, `w` or `r`), an id and a role."""

    members: list[tuple[str, int, str]]
    tags: str


class Extract:
    """Every road's nodes and box as arrays. The tags stay in the scratch file until asked for.

    Way `w` runs through the nodes `way_nodes[first_node[w]:first_node[w + 1]]`, which number
    `node_ids` and `places`. Both kinds of id are sorted. A node that the file lacks is at NaN.
    """

    def __init__(self, opl: Path, deleted: list[str]) -> None:
        self._opl = opl
        self.node_tags: dict[int, str] = {}
        refs = self._read_ways(deleted)
        self.node_ids = _distinct(refs)
        self.way_nodes: Ints = np.empty(len(refs), np.int32 if len(refs) < 2**31 else np.int64)
        for first in range(0, len(refs), 2**20):
            block = slice(first, first + 2**20)
            self.way_nodes[block] = np.searchsorted(self.node_ids, refs[block])
        del refs
        self.places = np.full((len(self.node_ids), 2), np.nan)
        self._read_nodes(deleted)
        self._join_at_antimeridian()
        self.boxes = np.empty((len(self.way_ids), 4))
        for first in range(0, len(self.way_ids), _WAYS_PER_BLOCK):
            firsts = self.first_node[first : first + _WAYS_PER_BLOCK + 1]
            points = self.places[self.way_nodes[firsts[0] : firsts[-1]]]
            self.boxes[first : first + _WAYS_PER_BLOCK] = bounding_boxes(
                points, firsts[:-1] - firsts[0]
            )
        pa.default_memory_pool().release_unused()

    def way_tags(self, chosen: Bools) -> Iterator[dict[str, str]]:
        """Read the tags of the chosen ways."""
        with self._opl.open("rb") as file:
            for start in self._line_starts[chosen].tolist():
                file.seek(start)
                yield parse_tags(file.readline().split(b" ")[1][1:].decode(errors="replace"))

    def _read_ways(self, deleted: list[str]) -> Ints:
        blocks: list[tuple[NDArray[Any], ...]] = [(np.empty(0, dtype=np.int64),) * 4]
        relations: dict[str, Relation] = {}
        total = 0
        for kind, (ids, tags, members), starts in read_opl(self._opl, "wr", deleted):
            if kind == "r":
                found = map(_relation, members.to_pylist(), tags.to_pylist())
                relations.update(zip(ids.to_pylist(), found, strict=True))
                continue
            lines = pc.match_substring(members, ",")  # A way of one node is no line.
            refs = pc.split_pattern(pc.binary_replace_slice(members.filter(lines), 0, 1, ""), ",n")
            columns = ids.filter(lines), pc.list_value_length(refs), refs.flatten()
            blocks.append((*map(_whole_numbers, columns), starts[np.asarray(lines)]))
            total += len(blocks[-1][2])
            require_memory(_BYTES_PER_WAY_NODE * total, "Indexing the roads", CROP)
        ids, sizes, refs, starts = map(np.concatenate, zip(*blocks, strict=True))
        del blocks
        self.relations = list(relations.values())
        if not (np.diff(ids) > 0).all():
            order = np.unique(ids, return_index=True)[1]
            refs = refs[spans((np.cumsum(sizes) - sizes)[order], sizes[order])]
            ids, sizes, starts = ids[order], sizes[order], starts[order]
        self.way_ids, self._line_starts = ids, starts
        self.first_node = np.append(0, np.cumsum(sizes))
        return np.asarray(refs)

    def _read_nodes(self, deleted: list[str]) -> None:
        for _, (ids, tags, x, y), _ in read_opl(self._opl, "n", deleted):
            numbers = positions(self.node_ids, _whole_numbers(ids))
            wanted = (numbers >= 0) & (pc.binary_length(x).to_numpy() > 0)
            for axis, degrees in enumerate((x, y)):
                self.places[numbers[wanted], axis] = pc.cast(degrees.filter(wanted), pa.float64())
            wanted &= np.asarray(pc.match_substring_regex(tags, "(^|,)(barrier=|maxheight)"))
            self.node_tags.update(
                zip(numbers[wanted].tolist(), tags.filter(wanted).to_pylist(), strict=True)
            )

    def _join_at_antimeridian(self) -> None:
        """OpenStreetMap cuts a road there, with one node at 180° east and one at 180° west."""
        east, west = (np.flatnonzero(self.places[:, 0] == side) for side in (180, -180))
        for node in west:
            for twin in east[np.abs(self.places[east, 1] - self.places[node, 1]) < 1e-5][:1]:
                self.way_nodes[self.way_nodes == node] = twin


def positions(ordered: Ints, wanted: Ints) -> Ints:
    """Where each of `wanted` stands among sorted numbers, or -1."""
    if not len(ordered):
        return np.full(len(wanted), -1)
    found = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[found] == wanted, found, -1)


def _distinct(numbers: Ints) -> Ints:
    """As `np.unique`, whose hash table would take several times the memory."""
    ordered = np.sort(numbers)
    return np.asarray(ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0])


def _whole_numbers(column: Any) -> Ints:
    return np.array(pc.cast(column, pa.int64()))


def _relation(members: str, tags: str) -> Relation:
    parts = (member.partition("@") for member in members.split(",") if member)
    return Relation([(name[0], int(name[1:]), role) for name, _, role in parts], tags)
