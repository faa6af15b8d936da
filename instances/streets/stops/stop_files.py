"""Read a file of stops as a table of attributes with a point for each row."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.streets.stops.vector_files import holds_shapefile, read_vector
from mptsp_graph.instances.tables.coordinates import (
    COORDINATE_HEADERS,
    coordinate_columns,
    holds_pairs,
    read_pairs,
    read_x_and_y,
)
from mptsp_graph.instances.tables.table import Table, read_table
from mptsp_graph.instances.tables.table_files import TABLE_ENDINGS
from mptsp_graph.runtime.aliases import FilePath, Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.files import reading

logger = logging.getLogger(__name__)

ID_NAMES = ("id", "stop_id", "stop")


@dataclass(frozen=True)
class StopRows:
    """`points` has NaN for a row without coordinates. `crs` is None if the source names none."""

    table: Table
    points: Floats
    crs: Any = None
    may_be_degrees: bool = True


def read_stop_rows(
    source: FilePath | pd.DataFrame,
    x_column: str | None,
    y_column: str | None,
    layer: str | None,
    encoding: str | None = None,
    *,
    needs_points: bool = True,
) -> StopRows:
    """Read any supported file, or take a DataFrame or GeoDataFrame."""
    if (x_column is None) != (y_column is None):
        raise InputError("Name both coordinate columns (--x-column and --y-column), or neither.")
    named = (x_column, y_column) if x_column and y_column else None
    if isinstance(source, pd.DataFrame):
        return _from_frame("The stops", _with_index_as_id(source), named, needs_points)
    with reading(source, "a file of stops") as path:
        ending = path.suffix.lower()
        if ending == ".geoparquet" or (ending == ".parquet" and _is_geoparquet(path)):
            frame = _with_index_as_id(gpd.read_parquet(path))
            return _from_frame(str(path), frame, named, needs_points)
        if _is_table(path):
            headers = [*COORDINATE_HEADERS, *(named or ()), *ID_NAMES]
            return _from_table(read_table(path, headers, encoding=encoding), named, needs_points)
        rows = _from_frame(str(path), read_vector(path, layer, encoding), named, needs_points)
        return replace(rows, may_be_degrees=ending not in (".zip", ".shp"))


def _is_table(path: Path) -> bool:
    if path.suffix.lower() == ".zip":
        return not holds_shapefile(path)
    name = Path(path.name.lower().removesuffix(".gz"))
    return name.suffix in (*TABLE_ENDINGS, ".xls", ".ods")


def _is_geoparquet(path: Path) -> bool:
    import pyarrow.parquet

    return b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})


def _with_index_as_id(frame: pd.DataFrame) -> pd.DataFrame:
    """An index that is named or holds text is the user's ids, and becomes a column."""
    if any(frame.index.names):
        return frame.reset_index(drop=bool(set(frame.index.names) & set(frame.columns)))
    if frame.index.dtype.kind not in "iu" and "id" not in frame:
        return frame.reset_index(names="id")
    return frame


def _from_frame(
    source: str, frame: pd.DataFrame, named: tuple[str, str] | None, needs_points: bool
) -> StopRows:
    if len(frame) == 0:
        raise InputError(f"{source}: there are no stops. Add at least one.")
    shapes = getattr(frame, "active_geometry_name", None)
    cells = pd.DataFrame(frame.drop(columns=shapes) if shapes else frame).rename(columns=str)
    table = Table(source, cells.set_axis(range(1, len(frame) + 1)))
    if shapes is None or named:
        return _from_table(table, named, needs_points)
    return StopRows(table, _points(table, frame.geometry.to_numpy()), frame.crs)


def _from_table(table: Table, named: tuple[str, str] | None, needs_points: bool) -> StopRows:
    used = coordinate_columns(table, named)
    if len(used) == 2:
        points = read_x_and_y(table, *used)
    elif used and holds_pairs(table, used[0]):
        points = read_pairs(table, used[0])
    elif used and (needs_points or named or _holds_wkt(table, used[0])):
        points = _points(table, _shapes(table, used[0]))
    elif needs_points:
        raise InputError(
            f"{table.source} has no coordinate columns by a usual name (lon and lat, x and y, "
            f"lat_lon, or wkt). Its columns are: {listing(table.frame.columns)}. "
            "Name them with --x-column and --y-column."
        )
    else:
        used, points = [], np.full((len(table.frame), 2), np.nan)
    return StopRows(replace(table, frame=table.frame.drop(columns=used)), points)


def _holds_wkt(table: Table, column: str) -> bool:
    return bool(table.texts(column).str.contains(r"^\w+[ ZM]*\([-+\d( ]").any())


def _shapes(table: Table, column: str) -> np.ndarray:
    texts = table.texts(column).to_numpy(object)
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
    complaint = (
        "is not WKT or two coordinates. Write POINT (x y), or name other columns with "
        "--x-column and --y-column"
    )
    table.refuse(shapely.is_missing(shapes) & (texts != ""), column, complaint)
    return np.asarray(shapes)


def _points(table: Table, shapes: np.ndarray) -> Floats:
    """One point for each shape."""
    several = shapely.get_num_coordinates(shapes) > 1
    scattered = several & (shapely.get_dimensions(shapes) == 0)
    if scattered.any():
        column = table.find([*ID_NAMES, "name"])
        names = table.texts(column) if column else "row " + table.frame.index.astype(str)
        counts = shapely.get_num_coordinates(shapes[scattered])
        logger.warning(
            "%s: only one point is visited of each stop that has several: %s. To visit them all, "
            "make each point a feature with its own id (in QGIS, Multipart to singleparts).",
            table.source,
            listing(f"{n} ({k} points)" for n, k in zip(names[scattered], counts, strict=True)),
        )
    if areas := int((several & ~scattered).sum()):
        logger.warning(
            "%s: a stop that is a line or an area is taken at a point within it (%s).",
            *(table.source, counted(areas, "stop")),
        )
    return np.asarray(shapely.bounds(shapely.point_on_surface(shapes))[:, :2])
