"""Convert the Python objects that may hold stops to a DataFrame or GeoDataFrame."""

from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.parsing.arrays import numbers_or_seconds
from mptsp_graph.runtime.errors import InputError, described

# The levels of the index of features, in osmnx 2 and in osmnx 1
_OSMNX_INDEXES = (("element", "id"), ("element_type", "osmid"))


def stops_frame(name: str, stops: Any) -> pd.DataFrame:
    """Return stops as a frame, with any ids in a column. `name` names them in an error.

    They may be a frame, a GeoSeries, an array of x and y, a list of pairs, of shapely points, of
    dicts or of frames, a dict of columns, or a dict of pairs or points by id.
    """
    if isinstance(stops, pd.DataFrame):
        if list(stops.columns) == [0, 1]:  # Made from an array, so the columns have no names.
            stops = stops.set_axis(["x", "y"], axis=1)
        return with_index_as_id(stops)
    if isinstance(stops, gpd.GeoSeries):
        return with_index_as_id(gpd.GeoDataFrame(geometry=stops.rename("geometry")))
    if isinstance(stops, pd.Series):
        return with_index_as_id(_from_places(name, stops.tolist()).set_axis(stops.index))
    if isinstance(stops, Mapping):
        return _from_dict(name, stops)
    if isinstance(stops, list | tuple) and stops:
        if all(isinstance(part, pd.DataFrame | gpd.GeoSeries) for part in stops):
            return _joined(name, [stops_frame(name, part) for part in stops])
        if all(isinstance(row, Mapping) for row in stops):
            return _with_geometry(pd.DataFrame(list(stops), dtype=object))
    return _from_places(name, stops)


def with_index_as_id(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn the index into a column if it is named or holds text, as it then holds ids.

    osmnx indexes features by (element, id). If a node and a way share an id, the stops' ids become
    `node/11` and `way/11`, as OpenStreetMap writes them.
    """
    index = frame.index
    if any(index.names):
        frame = frame.reset_index(drop=bool(set(index.names) & set(frame.columns)))
    elif index.dtype.kind not in "iu" and "id" not in frame:
        frame = frame.set_axis(index.to_flat_index()).reset_index(names="id")
    for element, number in _OSMNX_INDEXES:
        if element in frame and number in frame and not frame[number].is_unique:
            return frame.assign(id=frame[element].astype(str) + "/" + frame[number].astype(str))
    return frame


def _from_dict(name: str, stops: Mapping[Any, Any]) -> pd.DataFrame:
    """Read a dict of columns, or a dict of places or of rows by id."""
    values = list(stops.values())
    if values and all(isinstance(row, Mapping) for row in values):
        return stops_frame(name, [{"id": stop, **row} for stop, row in stops.items()])
    headers = {str(key).lower() for key in stops}
    are_columns = headers & {"lon", "lng", "longitude", "geometry", "wkt"} or {"x", "y"} <= headers
    lengths = {len(cells) if pd.api.types.is_list_like(cells) else 0 for cells in values}
    if len(lengths) == 1 and (are_columns or lengths - {0, 2}) and 0 not in lengths:
        return _with_geometry(pd.DataFrame(dict(stops)))
    return _from_places(name, values).assign(id=list(stops))


def _with_geometry(frame: pd.DataFrame) -> pd.DataFrame:
    has_shapes = "geometry" in frame and shapely.is_geometry(frame["geometry"].to_numpy()).any()
    return gpd.GeoDataFrame(frame) if has_shapes else frame


def _joined(name: str, frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Put the rows of several frames together, in the CRS of the first."""
    if len({isinstance(frame, gpd.GeoDataFrame) for frame in frames}) > 1:
        raise InputError(f"{name} mix tables with and without geometry. Give all in one way.")
    if isinstance(frames[0], gpd.GeoDataFrame):
        crs = frames[0].crs
        if len({frame.crs is None for frame in frames}) > 1:
            raise InputError(f"{name}: only some of the frames have a CRS. Give each its CRS.")
        frames = [
            frame if frame.active_geometry_name == "geometry" else frame.rename_geometry("geometry")
            for frame in frames
        ]
        frames = [frame.to_crs(crs) if crs else frame for frame in frames]
    return pd.concat(frames, ignore_index=True)


def _from_places(name: str, places: Any) -> pd.DataFrame:
    """Read shapely geometries, or rows of x and y."""
    if isinstance(places, shapely.MultiPoint):
        places = list(places.geoms)
    if isinstance(places, list | tuple | np.ndarray | gpd.array.GeometryArray):
        shapes = list(places) if getattr(places, "ndim", 1) == 1 else []
        if all(isinstance(shape, shapely.Geometry | None) for shape in shapes) and shapes:
            return gpd.GeoDataFrame(geometry=shapes, crs=getattr(places, "crs", None))
    try:
        points = np.empty(0) if isinstance(places, nx.Graph) else numbers_or_seconds(places)[0]
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2:
        hint = " The network comes before the stops." if isinstance(places, nx.Graph) else ""
        raise InputError(
            f"{name} must be a file, a DataFrame, a GeoSeries, or a row of x and y for each stop, "
            f"not {described(places)}.{hint}"
        )
    return pd.DataFrame(points.astype(float), columns=["x", "y"])
