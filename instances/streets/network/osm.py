"""Street networks from OpenStreetMap files: `.osm.pbf`, and XML that may be compressed."""

import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import iterparse

from pyproj import CRS

from mptsp_graph.instances.streets.network import tags as osm_tags
from mptsp_graph.instances.streets.network.network import Network, Piece

Places = Mapping[Hashable, tuple[float, float]]
Way = tuple[int, list[int], osm_tags.Tags]


def read_pbf(path: Path) -> Network:
    """Read an `.osm.pbf` extract."""
    from pyrosm import OSM

    with warnings.catch_warnings(action="ignore"):
        extract = OSM(str(path), keep_node_info=True, engine="in_memory", progress=False)
        found = extract.get_network("all", nodes=True, extra_attributes=list(osm_tags.TAGS))
    nodes, edges = found or (None, None)
    if nodes is None or edges is None:
        return _network([], {})
    ways = edges.drop_duplicates("id")
    tags = ways[[name for name in osm_tags.TAGS if name in ways]].to_dict("records")
    places = dict(zip(nodes["id"], zip(nodes["lon"], nodes["lat"], strict=True), strict=True))
    return _network(zip(ways["id"], ways["nodes"], tags, strict=True), places)


def read_xml(file: IO[bytes]) -> Network:
    """Read OSM XML."""
    places: dict[Hashable, tuple[float, float]] = {}
    ways: list[Way] = []
    for _, element in iterparse(file):
        if element.get("action") == "delete" or element.get("visible") == "false":
            pass
        elif element.tag == "node":
            about = element.attrib
            places[int(about["id"])] = float(about["lon"]), float(about["lat"])
        elif element.tag == "way":
            tags = {tag.attrib["k"]: tag.attrib["v"] for tag in element.iter("tag")}
            if "highway" in tags:
                nodes = [int(node.attrib["ref"]) for node in element.iter("nd")]
                ways.append((int(element.attrib["id"]), nodes, tags))
        if element.tag in ("node", "way", "relation"):
            element.clear()
    return _network(ways, places)


def _network(ways: Iterable[Way], places: Places) -> Network:
    return Network.from_pieces(list(_pieces(ways, places)), places, CRS(4326))


def _pieces(ways: Iterable[Way], places: Places) -> Iterator[Piece]:
    """Split drivable ways at their nodes. A clipped way keeps the parts that the file has."""
    for way, nodes, tags in ways:
        if (road := osm_tags.road_class(tags)) is None:
            continue
        about = (str(way),), road.rank, osm_tags.free_kph(tags, road)
        forward, backward = osm_tags.directions(tags)
        for tail, head in pairwise(nodes):
            if tail != head and tail in places and head in places:
                if forward:
                    yield Piece(tail, head, *about)
                if backward:
                    yield Piece(head, tail, *about)
