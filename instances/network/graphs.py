"""Street networks from osmnx graphs, in memory or saved as GraphML."""

import ast
import logging
from collections.abc import Hashable, Iterator, Mapping
from typing import IO, Any

import networkx as nx
import numpy as np
import shapely
from pyproj import CRS

from mptsp_graph.instances.network.crs import parse_crs
from mptsp_graph.instances.network.not_streets import refuse_instance
from mptsp_graph.instances.network.pieces import Pieces, blank_rows, first_name
from mptsp_graph.instances.network.tags import Road, barrier_access, is_driving_tag, roads_of
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

Attributes = Mapping[str, Any]


def read_graphml(file: IO[bytes]) -> nx.Graph:
    """Read GraphML as any version of osmnx saved it: all values text, lists as Python text."""
    graph = nx.read_graphml(file, force_multigraph=True)
    for _, _, edge in graph.edges(data=True):
        for name, value in edge.items():
            if name == "geometry":
                edge[name] = shapely.from_wkt(value)
            elif str(value).startswith("[") and str(value).endswith("]"):
                try:
                    edge[name] = ast.literal_eval(value)
                except (ValueError, SyntaxError):  # Text that only looks like a list stays text.
                    continue
    return graph


def graph_pieces(graph: nx.Graph, vehicle: VehicleProfile) -> Pieces:
    """Take the roads of a graph. If no edge has a `highway` tag, all are roads."""
    refuse_instance(graph)
    try:
        places = np.array([(float(node["x"]), float(node["y"])) for node in graph.nodes.values()])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError("Every node of the network needs numeric x and y. Add them.") from error
    numbers = {node: number for number, node in enumerate(graph)}
    roads: dict[Road, int] = {}
    found = []
    for tail, head, key, edge, road in _directed_roads(graph, vehicle):
        metres, seconds = _number(edge, "length"), _number(edge, "travel_time")
        if seconds == np.inf:
            road = road._replace(closed="closed by an infinite travel_time")
        # A time that osmnx worked out from the speed shares any fault of the length.
        if "speed_kph" in edge and np.isclose(3.6 * metres / road.kph, seconds, 1e-9, 0):
            seconds = np.nan
        ends = numbers[tail], numbers[head]
        bends = _bends(edge.get("geometry"), places[list(ends)])
        found.append((*ends, roads.setdefault(road, len(roads)), metres, seconds, str(key), bends))
    rows = blank_rows(len(found))
    rows[:] = found
    is_osm = any(road.ways for road in roads)
    if is_osm and any("highway" in edge for *_, edge in graph.edges(data=True)):
        logger.warning(
            "An osmnx graph holds no turn restrictions, and by default no barriers, height and "
            "weight limits or vehicle tags, so routes may break them. To obey them, give the "
            ".osm.pbf or OSM XML file, or a place to download with %s.",
            option("place"),
        )
    return Pieces(
        crs=_crs(graph),
        rows=rows,
        roads=list(roads),
        node_ids=np.array([str(node) for node in graph], dtype=object),
        places=places.reshape(-1, 2),
        barriers=np.array(
            [
                max(barrier_access(tags, vehicle) for tags in _tag_sets(node))
                for node in graph.nodes.values()
            ]
        ),
        frontier=np.zeros(len(graph), dtype=bool),
        is_osm=is_osm,
        roads_are_paired=False,
    )


def _directed_roads(
    graph: nx.Graph, vehicle: VehicleProfile
) -> Iterator[tuple[Hashable, Hashable, Hashable, Attributes, Road]]:
    """Yield the tail, head, key, attributes and `Road` of each direction of each edge."""
    multi = graph if graph.is_multigraph() else nx.MultiDiGraph(graph)
    edges = list(multi.edges(keys=True, data=True))
    is_tagged = any("highway" in edge for *_, edge in edges)
    # With its setting `all_oneway`, osmnx gives each way one edge and leaves `oneway` as tagged.
    all_oneway = "osmnx" in str(graph.graph.get("created_with")).lower() and all(
        _texts(edge, "reversed") == ["False"]
        and _texts(edge, "oneway") not in (["True"], ["False"])
        for *_, edge in edges
    )
    for tail, head, key, edge in edges:
        oneway = [text.lower() for text in _texts(edge, "oneway")]
        is_one_way = bool({"true", "yes", "1", "-1", "reverse"}.intersection(oneway))
        tags = dict(edge) if is_tagged else {**edge, "highway": "road"}
        if is_one_way:  # osmnx has already turned the edge of a way tagged -1.
            tags["oneway"] = "yes"
        elif not multi.is_directed():
            tags["oneway"] = "no"
        elif oneway == ["false"]:  # osmnx also says so of roads that are one-way by nature.
            del tags["oneway"]
        if (directions := _merged_roads(tags, vehicle)) is None:
            continue
        if not multi.is_directed() and str(edge.get("from")) == str(head):
            tail, head = head, tail  # osmnx notes an undirected edge's direction in `from`.
        is_reversed = [text.lower() for text in _texts(edge, "reversed")] == ["true"]
        backwards = is_reversed and multi.is_directed() and not is_one_way
        is_wrong_way = directions[backwards].closed and not directions[not backwards].closed
        if not is_wrong_way:
            yield tail, head, key, edge, directions[backwards]
        if (is_one_way or all_oneway or not multi.is_directed()) and not directions[1].closed:
            yield head, tail, key, edge, directions[1]


def _merged_roads(edge: Attributes, vehicle: VehicleProfile) -> list[Road] | None:
    """Both directions of an edge that may join several ways: the strictest of them decides."""
    parts = [roads_of(tags, vehicle) for tags in _tag_sets(edge)]
    if not (roads := [part for part in parts if part]):
        return None
    mixed = "" if all(parts) else "merged by osmnx with a footway or the like"
    ways = tuple(text.lower() for text in _texts(edge, "osmid"))
    return [
        Road(
            rank=min(road.rank for road in direction),
            kph=sum(road.kph for road in direction) / len(direction),
            closed=mixed or max(road.closed for road in direction),
            local=any(road.local for road in direction),
            # A bridge or tunnel may be only a short part of a merged edge.
            kind=direction[0].kind if len(ways) < 2 or direction[0].kind == "a motorway" else "",
            name=first_name([*sorted(_texts(edge, "name")), *sorted(_texts(edge, "ref"))]),
            ways=ways,
            is_speed_assumed=any(road.is_speed_assumed for road in direction),
        )
        for direction in zip(*roads, strict=True)
    ]


def _tag_sets(attributes: Attributes) -> list[dict[str, str]]:
    """Split an edge's attributes into a set of tags for each way that osmnx merged into it."""
    lists = {name: _texts(attributes, name) for name in attributes if is_driving_tag(str(name))}
    return [
        {name: texts[min(k, len(texts) - 1)] for name, texts in lists.items() if texts}
        for k in range(max([1, *map(len, lists.values())]))
    ]


def _texts(attributes: Attributes, name: str) -> list[str]:
    """Return an attribute's values as a list of texts, without None and NaN."""
    value = attributes.get(name)
    items = value if isinstance(value, list | tuple | set) else [value]
    return [str(item).strip() for item in items if item is not None and item == item]


def _number(edge: Attributes, name: str) -> float:
    try:
        return np.nan if edge.get(name) in (None, "") else float(edge[name])
    except (TypeError, ValueError) as error:
        raise InputError(
            f"An edge of the network has the {name} {edge[name]!r}. Make it a number."
        ) from error


def _bends(line: Any, ends: Floats) -> Floats | None:
    """The points of a line between its two nodes, in the direction of travel."""
    if line is None or line != line:
        return None
    points = shapely.get_coordinates(line)
    if np.hypot(*(points[[0, -1]] - ends).T).sum() > np.hypot(*(points[[-1, 0]] - ends).T).sum():
        points = points[::-1]
    return np.asarray(points[1:-1])


def _crs(graph: nx.Graph) -> CRS:
    name = graph.graph.get("crs")
    if name is None:
        raise InputError("The network has no CRS. Set its graph attribute `crs`, as osmnx does.")
    if "init" in str(name)[:8]:  # Old osmnx wrote "{'init': 'epsg:4326'}" or "+init=epsg:4326".
        name = "epsg:" + "".join(c for c in str(name).split(":")[-1].split()[0] if c.isdigit())
    return parse_crs(name)
