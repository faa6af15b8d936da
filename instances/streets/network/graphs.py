"""Street networks from osmnx graphs, in memory or saved as GraphML."""

import ast
import logging
from collections.abc import Hashable, Iterator
from typing import IO, Any

import networkx as nx
import numpy as np
import shapely
from pyproj import CRS

from mptsp_graph.instances.streets.network import tags as osm_tags
from mptsp_graph.instances.streets.network.crs import parse_crs
from mptsp_graph.instances.streets.network.network import Network, Piece
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError

logger = logging.getLogger(__name__)


def read_graphml(file: IO[bytes]) -> Network:
    """Read GraphML as any version of osmnx saved it: all values text, lists as Python text."""
    graph = nx.read_graphml(file, force_multigraph=True)
    for _, _, edge in graph.edges(data=True):
        for name, value in edge.items():
            if name == "geometry":
                edge[name] = shapely.from_wkt(value)
            elif name in ("osmid", "reversed", *osm_tags.TAGS) and str(value).startswith("["):
                edge[name] = ast.literal_eval(value)
    return from_graph(graph)


def from_graph(graph: nx.Graph) -> Network:
    """Take the drivable edges of a graph. If no edge has a `highway` tag, all are roads."""
    try:
        places = {node: (float(at["x"]), float(at["y"])) for node, at in graph.nodes.items()}
    except (KeyError, TypeError, ValueError) as error:
        raise InputError("Every node of the network needs numeric x and y. Add them.") from error
    edges = list(_directed_edges(graph))
    is_tagged = any("highway" in edge for *_, edge in edges)
    pieces = []
    for tail, head, key, edge in edges:
        road = osm_tags.road_class(edge) if is_tagged else osm_tags.ROAD_CLASSES["road"]
        # osmnx adds a reverse edge to ways that are one-way without a tag that says so.
        backwards = osm_tags.values(edge, "reversed") == ["true"]
        two_way = osm_tags.values(edge, "oneway") == ["false"]
        if road is None or (backwards and two_way and osm_tags.is_one_way_by_nature(edge)):
            continue
        metres, seconds = float(edge.get("length", np.nan)), float(edge.get("travel_time", np.nan))
        timed = metres > 0 and 0 < seconds < np.inf
        kph = 3.6 * metres / seconds if timed else osm_tags.free_kph(edge, road)
        ways = tuple(osm_tags.values(edge, "osmid"))
        bends = _bends(edge.get("geometry"), places[tail], places[head])
        pieces.append(Piece(tail, head, ways, road.rank, kph, key, metres, bends))
    if len(pieces) < len(edges):
        logger.info("Left out %s edges that a van may not drive.", f"{len(edges) - len(pieces):,}")
    return Network.from_pieces(pieces, places, _crs(graph))


def _directed_edges(graph: nx.Graph) -> Iterator[tuple[Hashable, Hashable, Hashable, Any]]:
    multi = graph if graph.is_multigraph() else nx.MultiDiGraph(graph)
    for tail, head, key, edge in multi.edges(keys=True, data=True):
        if multi.is_directed():
            yield tail, head, key, edge
            continue
        # osmnx notes an undirected edge's direction in `from` and `to`.
        ends = (head, tail) if str(edge.get("from")) == str(head) else (tail, head)
        yield *ends, key, edge | {"reversed": False}
        if "true" not in osm_tags.values(edge, "oneway"):
            yield ends[1], ends[0], key, edge | {"reversed": False}


def _bends(line: Any, start: tuple[float, float], end: tuple[float, float]) -> Floats | None:
    """The points of a line between its two nodes, in the direction of travel."""
    if line is None or line != line:
        return None
    points = shapely.get_coordinates(line)
    if (
        np.hypot(*(points[[0, -1]] - [start, end]).T).sum()
        > np.hypot(*(points[[-1, 0]] - [start, end]).T).sum()
    ):
        points = points[::-1]
    return np.asarray(points[1:-1])


def _crs(graph: nx.Graph) -> CRS:
    name = graph.graph.get("crs")
    if name is None:
        raise InputError("The network has no CRS. Set its graph attribute `crs`, as osmnx does.")
    if "init" in str(name)[:8]:  # Old osmnx wrote "{'init': 'epsg:4326'}" or "+init=epsg:4326".
        name = "epsg:" + "".join(c for c in str(name).split(":")[-1].split()[0] if c.isdigit())
    return parse_crs(name)
