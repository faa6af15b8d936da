"""An instance as a plain graph, with the attributes that osmnx expects."""

import logging
from collections.abc import Iterable
from typing import Any

import networkx as nx
import pandas as pd
import shapely

from mptsp_graph.export.graphs.frames import paths_frame, stops_frame
from mptsp_graph.export.graphs.layout import on_a_circle
from mptsp_graph.export.graphs.path_figures import paths_between
from mptsp_graph.model.instance import coordinates, traffic_of
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.aliases import StopId

logger = logging.getLogger(__name__)

# osmnx can only project a graph that lies somewhere on Earth. This CRS reads planar coordinates as
# metres from latitude 0 and longitude 0, where no map shows land.
_STAND_IN_CRS = "+proj=aeqd +lat_0=0 +lon_0=0 +ellps=WGS84 +units=m +type=crs"
_CIRCLE_RADIUS = 1000


@documented
def to_osmnx(G: nx.MultiDiGraph, *, stops: Iterable[StopId] | None = None) -> nx.MultiDiGraph:
    """Copy an instance to a plain graph, on which the functions of osmnx and NetworkX work.

    The copy has one time for each path, so it is no longer an instance. osmnx needs a CRS and
    coordinates: an instance with no CRS gets a stand-in that reads its coordinates as metres, and
    stops with no coordinates are put on a circle.

    Parameters
    ----------
    G
        The instance.
    stops
        The ids of the stops to keep, with the paths between them. The default is all of them.

    Returns
    -------
    networkx.MultiDiGraph
        The same nodes and edges, with the columns of `instance_to_gdfs` as attributes. Nodes also
        have `x` and `y`. An edge's `travel_time` is its mean time, in the instance's unit.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> import networkx as nx
    >>> H = mp.to_osmnx(mp.generate_instance(4, scenarios=5))
    >>> nx.shortest_path(H, "1", "2", weight="travel_time")[-1]
    '2'
    """
    paths = paths_between(G, stops)
    nodes, edges = stops_frame(G, paths.stops), paths_frame(G, paths)
    crs = G.graph.get("crs")
    if coordinates(G) is None:
        logger.warning("The stops have no coordinates, so the graph has them on a circle.")
        places = dict(zip(paths.stops, _CIRCLE_RADIUS * on_a_circle(len(nodes)), strict=True))
        nodes.geometry = [shapely.Point(place) for place in places.values()]
        edges.geometry = [shapely.LineString([places[u], places[v]]) for u, v, _ in edges.index]
        crs = None
    H = nx.MultiDiGraph(
        name=G.graph.get("name", ""),
        crs=_STAND_IN_CRS if crs is None else crs,
        time_unit=G.graph.get("time_unit", "s"),
        traffic=traffic_of(G),
        simplified=True,  # Without this, osmnx leaves the edges' geometry unprojected.
    )
    if attribution := G.graph.get("attribution"):
        H.graph["attribution"] = attribution
    node_table = pd.DataFrame(nodes.drop(columns="geometry"))
    node_table = node_table.assign(x=nodes.geometry.x, y=nodes.geometry.y)
    H.add_nodes_from(zip(paths.stops, _attributes(node_table), strict=True))
    edge_attributes = _attributes(edges.assign(travel_time=edges["mean_time"]))
    H.add_edges_from((*edge, row) for edge, row in zip(edges.index, edge_attributes, strict=True))
    return H


def _attributes(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Each row as a dict, without its empty cells."""
    rows = table.to_dict("records")
    return [{name: value for name, value in row.items() if pd.notna(value)} for row in rows]
