"""An OpenStreetMap extract of any size, indexed so that only the roads near the stops are read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mptsp_graph.instances.network.opl import (
    RESTRICTION_TYPES,
    ROAD_TAGS,
    Objects,
    has_tag,
    parse_tags,
    read_opl,
    whole_numbers,
)
from mptsp_graph.instances.network.pieces import bounding_boxes, spans
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.limits import require_memory

_BYTES_PER_WAY_NODE = 80
CROP_ADVICE = "Crop the extract to the area of your stops."
_WAYS_PER_BLOCK, _NODES_PER_BLOCK = 2**16, 2**20


class Relation(NamedTuple):
    """`members` are a kind (`n`, `w` or `r`), an id and a role."""

    members: list[tuple[str, int, str]]
    tags: str


class Extract:
    """Every road's nodes and box as arrays. The tags stay in the scratch file until asked for.

    Way `w` runs through the nodes `way_nodes[first_node[w]:first_node[w + 1]]`, which are indexes
    into `node_ids` and `places` (longitude and latitude). `way_ids` and `node_ids` are sorted. A
    node that the file lacks has NaN coordinates. If an object comes in several versions, the newest
    is used, and `has_history` says whether any way did.
    """

    def __init__(self, opl: Path) -> None:
        self._opl = opl
        refs, placed, places = self._read_ways()
        self.node_ids = _distinct(refs)
        self.way_nodes: Ints = np.empty(len(refs), np.int32 if len(refs) < 2**31 else np.int64)
        for first in range(0, len(refs), _NODES_PER_BLOCK):
            block = slice(first, first + _NODES_PER_BLOCK)
            self.way_nodes[block] = np.searchsorted(self.node_ids, refs[block])
        del refs
        self.places = np.full((len(self.node_ids), 2), np.nan)
        self.places[np.searchsorted(self.node_ids, placed)] = places
        self._read_nodes()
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
                yield parse_tags(file.readline().split(b" ")[3][1:].decode(errors="replace"))

    def _read_ways(self) -> tuple[Ints, Ints, Floats]:
        """Index the roads and the turn restrictions.

        Returns the node ids of all roads in order, and then the ids and the coordinates of the
        nodes whose coordinates are given on the ways themselves.
        """
        blocks: list[tuple[NDArray[Any], ...]] = [(np.empty(0, dtype=np.int64),) * 5]
        placed: list[Ints] = [np.empty(0, dtype=np.int64)]
        places: list[Floats] = [np.empty((0, 2))]
        relations: dict[int, tuple[int, Relation | None]] = {}
        total = 0
        for objects in read_opl(self._opl, "wr"):
            if objects.kind == "r":
                _update_relations(relations, objects)
                continue
            tags, members = objects.fields
            is_line = np.asarray(pc.match_substring(members, ","))  # One node makes no line.
            is_road = objects.visible & is_line & has_tag(tags, ROAD_TAGS)
            nodes = pc.split_pattern(
                pc.binary_replace_slice(members.filter(is_road), 0, 1, ""), ",n"
            )
            sizes = np.zeros(len(is_road), dtype=np.int64)
            sizes[is_road] = pc.list_value_length(nodes)
            refs, has_place, points = _way_nodes(nodes.flatten())
            blocks.append((objects.ids, objects.versions, sizes, refs, objects.starts))
            placed.append(refs[has_place])
            places.append(points)
            total += len(refs) + len(sizes) // 2 + len(points)
            require_memory(_BYTES_PER_WAY_NODE * total, "Indexing the roads", CROP_ADVICE)
        ids, versions, sizes, refs, starts = map(np.concatenate, zip(*blocks, strict=True))
        del blocks
        self.relations = [relation for _, relation in relations.values() if relation]
        self.has_history = False
        on_ways, points = np.concatenate(placed), np.concatenate(places)
        if not (np.diff(ids) > 0).all():
            # Overpass repeats a way without its tags for `out skel`, so the tagged copy wins.
            order = np.lexsort((sizes > 0, versions, ids))
            repeated = np.diff(ids[order]) == 0
            self.has_history = bool((repeated & (np.diff(versions[order]) > 0)).any())
            order = order[np.append(~repeated, True)]
            refs = refs[spans((np.cumsum(sizes) - sizes)[order], sizes[order])]
            ids, sizes, starts = ids[order], sizes[order], starts[order]
            kept = np.isin(on_ways, refs)
            on_ways, points = on_ways[kept], points[kept]
        self.way_ids, self._line_starts = ids[sizes > 0], starts[sizes > 0]
        self.first_node = np.append(0, np.cumsum(sizes[sizes > 0]))
        return np.asarray(refs), on_ways, points

    def _read_nodes(self) -> None:
        """Read the coordinates of the roads' nodes, and the tags of barriers and height limits."""
        newest = np.zeros(len(self.node_ids), dtype=np.int32)
        tagged: dict[int, tuple[int, str]] = {}
        for nodes in read_opl(self._opl, "n"):
            versions, visible = nodes.versions, nodes.visible
            tags, x, y = nodes.fields
            numbers = sorted_indexes(self.node_ids, nodes.ids)
            wanted = numbers >= 0
            np.maximum.at(newest, numbers[wanted], versions[wanted].astype(np.int32))
            wanted[wanted] = versions[wanted] == newest[numbers[wanted]]
            self.places[numbers[wanted & ~visible]] = np.nan
            placed = wanted & visible & (pc.binary_length(x).to_numpy() > 0)
            for axis, degrees in enumerate((x, y)):
                self.places[numbers[placed], axis] = pc.cast(degrees.filter(placed), pa.float64())
            wanted &= np.asarray(pc.match_substring_regex(tags, "(^|,)(barrier=|maxheight)"))
            found = zip(versions[wanted].tolist(), tags.filter(wanted).to_pylist(), strict=True)
            tagged.update(zip(numbers[wanted].tolist(), found, strict=True))
        self.node_tags = {n: tags for n, (version, tags) in tagged.items() if version == newest[n]}

    def _join_at_antimeridian(self) -> None:
        """OpenStreetMap cuts a road there, with one node at 180° east and one at 180° west."""
        east, west = (np.flatnonzero(self.places[:, 0] == side) for side in (180, -180))
        for node in west:
            for twin in east[np.abs(self.places[east, 1] - self.places[node, 1]) < 1e-5][:1]:
                self.way_nodes[self.way_nodes == node] = twin


def sorted_indexes(ordered: Ints, wanted: Ints) -> Ints:
    """The index of each of `wanted` in the sorted array `ordered`, or -1 if it is absent."""
    if not len(ordered):
        return np.full(len(wanted), -1)
    found = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[found] == wanted, found, -1)


def _distinct(numbers: Ints) -> Ints:
    """As `np.unique`, whose hash table would take several times the memory."""
    ordered = np.sort(numbers)
    return np.asarray(ordered[np.diff(ordered, prepend=ordered[:1] - 1) > 0])


def _way_nodes(nodes: Any) -> tuple[Ints, Bools, Floats]:
    """Parse nodes such as `12xy` and `12x7.5y45` into ids, which have coordinates, and those."""
    nodes = pc.ascii_rtrim(nodes, "xy")
    has_place = np.asarray(pc.match_substring(nodes, "x"))
    if not has_place.any():
        return whole_numbers(nodes), has_place, np.empty((0, 2))
    parts = pc.split_pattern(pc.replace_substring(nodes, "y", "x"), "x")
    points = pc.cast(pc.list_slice(parts.filter(has_place), 1).flatten(), pa.float64())
    return whole_numbers(pc.list_element(parts, 0)), has_place, np.reshape(points, (-1, 2))


def _update_relations(known: dict[int, tuple[int, Relation | None]], objects: Objects) -> None:
    """Keep each relation's newest version, with None if that is no turn restriction."""
    tags, members = objects.fields
    restricts = objects.visible & has_tag(tags, {"type": RESTRICTION_TYPES})
    for k, (name, version) in enumerate(zip(objects.ids, objects.versions, strict=True)):
        if name not in known or (version, restricts[k]) > (known[name][0], False):
            found = _relation(members[k].as_py(), tags[k].as_py()) if restricts[k] else None
            known[name] = version, found


def _relation(members: str, tags: str) -> Relation:
    parts = (member.partition("@") for member in members.split(",") if member)
    return Relation([(name[0], int(name[1:]), role) for name, _, role in parts], tags)
