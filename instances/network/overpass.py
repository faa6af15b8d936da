"""Answers of the Overpass API, as JSON: their objects, and the remark that they are cut short."""

import html
import json
import re
from pathlib import Path
from typing import Any

import osmium

from mptsp_graph.instances.network.osm_writer import osm_writer
from mptsp_graph.runtime.archive import open_decompressed
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path
from mptsp_graph.runtime.limits import check_unpacked_size, require_memory

# Bytes of memory that parsing takes for each byte of JSON.
_JSON_GROWTH = 12


def is_overpass_json(path: Path) -> bool:
    """Whether a file is Overpass's JSON, under whatever name it was saved."""
    if not path.is_file():
        return False
    with open_decompressed(path) as file:
        head = file.read(4000).replace(b"\0", b"")
    return bool(re.match(rb'[^[<{]{0,9}\{[^[]*"elements"\s*:\s*\[', head))


def convert_overpass_json(path: Path, target: Path) -> Path:
    """Write a file of Overpass's JSON as a `.osm.pbf`."""
    content = bytearray()
    with open_decompressed(path) as file:
        while block := file.read(2**24):
            content += block
            check_unpacked_size(path, len(content))
            require_memory(_JSON_GROWTH * len(content), str(path), "Download it as XML.")
    answer = json.loads(content)
    require_complete(answer.get("remark", ""))
    return write_elements(answer["elements"], target)


def is_incomplete(remark: str) -> bool:
    """Whether a remark says that the server ran out of time or memory."""
    return "error" in remark.lower()


def require_complete(remark: str) -> None:
    """Refuse a saved answer that lacks some of its streets."""
    if is_incomplete(remark):
        raise InputError(
            "this download is incomplete, so streets may be missing. Overpass remarked: "
            f"{html.unescape(remark).strip()[:200]!r}. Download it again with a longer [timeout:] "
            "or a smaller area. To use it as it is, delete the remark from the file's end."
        )


def node_id_at(lon: float, lat: float) -> int:
    """Derive an id for a node that has only coordinates, so that ways which meet there join."""
    return -(round((lon + 180) * 1e7) * 1_800_000_001 + round((lat + 90) * 1e7))


def write_elements(elements: list[dict[str, Any]], path: Path) -> Path:
    """Write the `elements` of an answer as a `.osm.pbf`, with the places that `out geom` gives."""
    objects = osmium.osm.mutable
    places: dict[int, tuple[float, float]] = {}
    with atomic_path(path) as temporary, osm_writer(temporary) as writer:
        for element in elements:
            # A deleted object keeps neither its tags nor its place, and so is no part of a road.
            kept = element if element.get("visible", True) else {}
            common: dict[str, Any] = {
                "id": int(element.get("id", 0)),
                "version": int(element.get("version", 0)),
                "tags": {name: str(value) for name, value in kept.get("tags", {}).items()},
            }
            if element["type"] == "node":
                place = _place(kept) if "lon" in kept else None
                writer.add_node(objects.Node(location=place, **common))
            elif element["type"] == "way":
                points = [at and _place(at) for at in kept.get("geometry", [])]
                nodes = [*map(int, kept.get("nodes", []))]
                nodes = nodes or [node_id_at(*at) if at else 0 for at in points]
                places |= {node: at for node, at in zip(nodes, points, strict=False) if at}
                writer.add_way(objects.Way(nodes=nodes, **common))
            elif element["type"] == "relation":
                members = [
                    (m["type"][0], int(m["ref"]), m["role"]) for m in kept.get("members", [])
                ]
                writer.add_relation(objects.Relation(members=members, **common))
            elif element["type"] not in ("area", "count"):
                raise InputError(
                    f"an element has the unknown type {element['type']!r}. Download it again."
                )
        listed = {int(one["id"]) for one in elements if one["type"] == "node"}
        for node in places.keys() - listed:
            writer.add_node(objects.Node(id=node, location=places[node]))
    return path


def _place(point: dict[str, Any]) -> tuple[float, float]:
    lon, lat = float(point["lon"]), float(point["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise InputError(f"{lon}, {lat} is no longitude and latitude. Download it again.")
    return lon, lat
