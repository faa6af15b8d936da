"""An instance as GeoDataFrames of its stops and its paths."""

from collections.abc import Iterable

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from mptsp_graph.export.graphs.path_figures import path_figures, paths_between
from mptsp_graph.export.layers.columns import RESERVED_NAMES, attribute_columns, named_columns
from mptsp_graph.export.layers.shapes import path_line, stop_points
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.instance import coordinates, traffic_of
from mptsp_graph.model.street_map import path_points
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.limits import require_memory

# Attributes of a path that the table holds in another form.
_REPLACED_ATTRIBUTES = ("last_step", "geometry", "length", "travel_times", "travel_time")
# Enough for the table and one copy of it, as in a graph or a GeoPackage.
_BYTES_PER_PATH, _BYTES_PER_POINT = 1500, 80
_PATHS_SAMPLED = 200


@documented
def instance_to_gdfs(
    G: nx.MultiDiGraph, *, stops: Iterable[StopId] | None = None
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Turn an instance into GeoDataFrames of its stops and paths, in its CRS and its time unit.

    Paths follow the streets where the instance has them, and are otherwise straight. Without
    coordinates, the geometries are None. Tables that would not fit in memory raise `TooLargeError`.

    Parameters
    ----------
    G
        The instance.
    stops
        The ids of the stops to keep, with the paths between them. The default is all of them.

    Returns
    -------
    stops : geopandas.GeoDataFrame
        Points, indexed by `stop`, with `is_depot` and the columns of your stops.
    paths : geopandas.GeoDataFrame
        Lines, indexed by `u, v, key`, with `length`, `mean_time`, `time_p10`, `time_p50`,
        `time_p90` and `share`, the probability that the path is the quickest from `u` to `v`.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> stops, paths = mp.instance_to_gdfs(mp.generate_instance(4, scenarios=5, paths=3))
    >>> len(stops), len(paths), round(float(paths.loc["1", "2"].share.sum()), 6)
    (4, 36, 1.0)
    """
    paths = paths_between(G, stops)
    return stops_frame(G, paths.stops), paths_frame(G, paths)


def depot_id(G: nx.MultiDiGraph) -> StopId:
    """The depot's id, even if a subgraph has left that stop out."""
    depot: StopId | None = G.graph.get("depot")
    return next(iter(G)) if depot is None else depot


def stops_frame(G: nx.MultiDiGraph, stops: list[StopId]) -> gpd.GeoDataFrame:
    """A point for each of `stops`, with its attributes."""
    depot = depot_id(G)
    table = pd.DataFrame({"is_depot": [stop == depot for stop in stops]})
    columns = attribute_columns(G, stops, taken=[*RESERVED_NAMES, "stop", *table])
    frame = gpd.GeoDataFrame(
        table.join(pd.DataFrame(columns)),
        geometry=gpd.GeoSeries(stop_points(G, stops)),
        crs=G.graph.get("crs"),
    )
    return frame.set_axis(pd.Index(stops, name="stop", tupleize_cols=False))


def paths_frame(G: nx.MultiDiGraph, paths: PathArrays) -> gpd.GeoDataFrame:
    """A line for each of `paths`, with the summary of its times and its other attributes."""
    has_coordinates = coordinates(G) is not None
    _require_memory_for(G, paths, has_coordinates)
    table = path_figures(paths, np.arange(len(paths.origins)))
    lines = gpd.GeoSeries(
        [path_line(G, *edge) if has_coordinates else None for edge in table.index],
        index=table.index,
        crs=G.graph.get("crs"),
    )
    lengths = paths.column("length")
    is_missing = np.isnan(lengths)
    if has_coordinates and is_missing.any():
        lengths[is_missing] = _line_lengths(lines[is_missing])
    table.insert(0, "length", lengths)
    table["traffic"] = pd.Series(traffic_of(G), table.index, dtype="string")
    attributes = {
        name: values
        for name, values in paths.other_columns().items()
        if name not in _REPLACED_ATTRIBUTES
    }
    taken = [*RESERVED_NAMES, *table.index.names, *table]
    for name, column in named_columns(attributes, taken).items():
        table[name] = column.array
    return gpd.GeoDataFrame(table, geometry=lines.array)


def _line_lengths(lines: gpd.GeoSeries) -> Floats:
    """The metres along each line on the ellipsoid. With no CRS, its length in the plane."""
    if lines.crs is None or lines.crs.geodetic_crs is None:
        return np.asarray(shapely.length(lines.array))
    points, line_of_point = shapely.get_coordinates(lines.to_crs(4326).array, return_index=True)
    steps = Geod(ellps="WGS84").line_lengths(*points.T) if len(points) else []
    is_within_line = np.diff(line_of_point) == 0
    return np.bincount(line_of_point[1:], steps * is_within_line, len(lines)).astype(float)


def _require_memory_for(G: nx.MultiDiGraph, paths: PathArrays, has_coordinates: bool) -> None:
    """Estimate the size of the lines from a sample of them, before any is kept."""
    count, points_per_path = len(paths.keys), 0.0
    if has_coordinates and count:
        numbers = np.linspace(0, count - 1, min(count, _PATHS_SAMPLED)).astype(int)
        arcs = np.searchsorted(paths.first_path, numbers, side="right") - 1
        edges = [
            (paths.stops[paths.origins[arc]], paths.stops[paths.destinations[arc]], paths.keys[k])
            for arc, k in zip(arcs, numbers, strict=True)
        ]
        points_per_path = float(np.mean([len(path_points(G, *edge)) for edge in edges]))
    require_memory(
        count * (_BYTES_PER_PATH + _BYTES_PER_POINT * points_per_path),
        f"A table of {count:,} paths",
        "Use fewer stops. In Python, `stops=[...]` picks some, and a .mptsp file holds them all.",
    )
