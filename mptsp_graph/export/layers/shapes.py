"""The geometry of an instance's stops, paths and closures, in its CRS."""

from collections.abc import Hashable

import geopandas as gpd
import networkx as nx
import numpy as np
import shapely

from mptsp_graph.model.instance import coordinates
from mptsp_graph.model.street_map import path_points
from mptsp_graph.runtime.aliases import StopId


def stop_points(G: nx.MultiDiGraph, stops: list[StopId]) -> list[shapely.Point | None]:
    """A point for each stop, or None for each if the instance has no coordinates."""
    has_coordinates = coordinates(G) is not None
    places = (G.nodes[stop] for stop in stops)
    return [shapely.Point(place["x"], place["y"]) if has_coordinates else None for place in places]


def path_line(
    G: nx.MultiDiGraph, origin: StopId, destination: StopId, key: Hashable
) -> shapely.LineString:
    """A path's line. Between two stops at one place it is empty, as one of no length is invalid."""
    points = path_points(G, origin, destination, key)
    return shapely.LineString(points if (points != points[0]).any() else None)


def closures_frame(G: nx.MultiDiGraph) -> gpd.GeoDataFrame | None:
    """A row for each point, line or polygon that closes or slows streets, or None if none does.

    `factor` multiplies the time of the streets that a shape touches. It is empty for a closure.
    """
    closures = G.graph.get("closures")
    if not closures:
        return None
    frame = gpd.GeoDataFrame(
        {"factor": np.array([closure.get("factor") for closure in closures], dtype=float)},
        geometry=gpd.GeoSeries.from_wkt([closure["geometry"] for closure in closures]).force_2d(),
        crs=G.graph.get("crs"),
    )
    # Twice, because a collection may hold multi-part shapes.
    return frame.explode().explode(ignore_index=True)
