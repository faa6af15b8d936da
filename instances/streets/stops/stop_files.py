"""Read a file of stops as a table of attributes with a point for each row."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.streets.stops.vector_files import read_vector
from mptsp_graph.instances.tables.table import TABLE_ENDINGS, Table, read_table
from mptsp_graph.runtime.aliases import FilePath, Floats
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.files import reading

logger = logging.getLogger(__name__)

ID_NAMES = ("id", "stop_id", "stop")
_PAIRS = [
    (
        ("lon", "longitude", "lng", "long", "stop_lon", "longitud"),
        ("lat", "latitude", "stop_lat", "latitud"),
    ),
    (
        ("x", "easting", "point_x", "x_coord", "xcoord", "coord_x"),
        ("y", "northing", "point_y", "y_coord", "ycoord", "coord_y"),
    ),
]
_WKT_NAMES = ("wkt", "geometry", "geom", "the_geom", "shape", "point", "location")


@dataclass(frozen=True)
class StopRows:
    """`points` has NaN for a row without coordinates. `crs` is None if the source names none."""

    table: Table
    points: Floats
    crs: Any = None
    may_be_degrees: bool = True


def read_stop_rows(
    source: FilePath | pd.DataFrame, x_column: str | None, y_column: str | None, layer: str | None
) -> StopRows:
    """Read any supported file, or take a DataFrame or GeoDataFrame."""
    if (x_column is None) != (y_column is None):
        raise InputError("Name both coordinate columns (--x-column and --y-column), or neither.")
    if isinstance(source, pd.DataFrame):
        return _from_frame("The stops", _with_index_as_id(source), x_column, y_column)
    with reading(source, "a file of stops") as path:
        ending = path.suffix.lower()
        if ending == ".geoparquet" or (ending == ".parquet" and _is_geoparquet(path)):
            return _from_frame(
                str(path), _with_index_as_id(gpd.read_parquet(path)), x_column, y_column
            )
        if ending in (*TABLE_ENDINGS, ".xls", ".ods"):
            usual = [name for pair in _PAIRS for names in pair for name in names]
            named = [name for name in (x_column, y_column) if name]
            table = read_table(path, [*usual, *named, *_WKT_NAMES, *ID_NAMES])
            return _from_table(table, x_column, y_column)
        frame = read_vector(path, layer)
        rows = _from_frame(str(path), frame, x_column, y_column)
        return StopRows(rows.table, rows.points, rows.crs, ending not in (".zip", ".shp"))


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


def _from_frame(source: str, frame: pd.DataFrame, x: str | None, y: str | None) -> StopRows:
    if len(frame) == 0:
        raise InputError(f"{source}: there are no stops. Add at least one.")
    shapes = getattr(frame, "active_geometry_name", None)
    cells = pd.DataFrame(frame.drop(columns=shapes) if shapes else frame).rename(columns=str)
    table = Table(source, cells.set_axis(range(1, len(frame) + 1)))
    if shapes is None or x is not None:
        return _from_table(table, x, y)
    return StopRows(table, _points(frame.geometry.to_numpy()), frame.crs)


def _from_table(table: Table, x: str | None, y: str | None) -> StopRows:
    if x and y:
        used = [table.require([name], "Name one of them.") for name in (x, y)]
    else:
        pairs = ([table.find(xs), table.find(ys)] for xs, ys in _PAIRS)
        used = next(([a, b] for a, b in pairs if a and b), [])
    if used:
        points = np.column_stack([table.numbers(column, grouping=False) for column in used])
    elif wkt := table.find(_WKT_NAMES):
        used, texts = [wkt], table.texts(wkt).to_numpy(object)
        with np.errstate(invalid="ignore"):
            shapes = shapely.from_wkt(texts, on_invalid="ignore")
        table.refuse(
            shapely.is_missing(shapes) & (texts != ""), wkt, "is not WKT. Write POINT (x y)"
        )
        points = _points(shapes)
    else:
        raise InputError(
            f"{table.source} has no coordinate columns by a usual name (lon and lat, x and y, or "
            f"wkt). Its columns are: {listing(table.frame.columns)}. "
            "Name them with --x-column and --y-column."
        )
    return StopRows(
        Table(table.source, table.frame.drop(columns=used), table.decimal_comma), points
    )


def _points(shapes: np.ndarray) -> Floats:
    if areas := int((shapely.get_num_coordinates(shapes) > 1).sum()):
        logger.warning("%d stops are lines or areas. Each is taken at a point within it.", areas)
    return np.asarray(shapely.bounds(shapely.point_on_surface(shapes))[:, :2])
