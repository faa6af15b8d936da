"""Read a file of stops as a table of attributes with a point for each row."""

import logging
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.stops.stop_objects import stops_frame, with_index_as_id
from mptsp_graph.instances.stops.vector_files import holds_layers, read_vector
from mptsp_graph.instances.tables.coordinates import (
    COORDINATE_ALIASES,
    COORDINATE_ROLES,
    coordinate_columns,
    holds_pairs,
    names_coordinates,
    order_unknown,
    read_pairs,
    read_x_and_y,
)
from mptsp_graph.parsing.tables.files import TABLE_ENDINGS
from mptsp_graph.parsing.tables.opening import open_table
from mptsp_graph.parsing.tables.roles import FoundColumns, NamedColumns, Roles
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# The usual headers of these roles are looked for at export, so that stored instances have them too.
_LABEL_ROLES = ("name", "address")
STOP_ROLES = Roles(
    "stops",
    {"id": ("id", "stop_id", "stop"), **COORDINATE_ROLES, **dict.fromkeys(_LABEL_ROLES, ())},
    aliases=COORDINATE_ALIASES,
)


@dataclass(frozen=True)
class StopRows:
    """A file of stops as it was read.

    Attributes
    ----------
    table
        The columns other than the coordinates.
    id_column
        The column of ids, if there is one.
    points
        Coordinates of shape (rows, 2), with NaN for a row that has none.
    crs
        The CRS that the file states, or None.
    may_be_degrees
        Whether longitude and latitude may be assumed without a CRS. For a shapefile they may not.
    unordered
        A column of coordinate pairs, and a mask of its rows that may have either coordinate first.
    shapes
        Each row's geometry, if the file has geometries. `points` has a point on each.
    label_columns
        The columns that the user named as the `name` and the `address`. None turns a role off.
    """

    table: Table
    id_column: str | None
    points: Floats
    crs: Any = None
    may_be_degrees: bool = True
    unordered: tuple[str, Bools] | None = None
    shapes: np.ndarray | None = None
    label_columns: dict[str, str | None] = field(default_factory=dict)

    def require_order(self) -> None:
        """Raise `InputError` if the axis order of some coordinate pairs is still unknown."""
        if self.unordered:
            column, rows = self.unordered
            raise order_unknown(self.table.source, column, self.points[rows][0])


def read_stop_rows(
    source: Any,
    columns: NamedColumns | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    *,
    needs_points: bool = True,
    name: str = "The stops",
) -> StopRows:
    """Read the stops from a table, a GIS file, or any object that `stops_frame` takes.

    `columns` are those that the user named. Without `needs_points`, coordinates are optional.
    Messages call stops that are not a file by `name`.
    """
    columns = columns or NamedColumns()
    if not isinstance(source, str | PathLike):
        return _from_frame(name, stops_frame(name, source), columns, needs_points)
    with reading(source, "a file of stops") as path:
        ending = path.suffix.lower()
        if ending == ".geoparquet" or (ending == ".parquet" and _is_geoparquet(path)):
            frame = with_index_as_id(gpd.read_parquet(path))
            return _from_frame(str(path), frame, columns, needs_points)
        if _is_table(path):
            table = open_table(path, STOP_ROLES.headers(columns), encoding=encoding)
            return _from_table(STOP_ROLES.find(table, columns), needs_points)
        rows = _from_frame(str(path), read_vector(path, layer, encoding), columns, needs_points)
        return replace(rows, may_be_degrees=ending not in (".zip", ".shp"))


def coordinate_options() -> str:
    """Name the two options that choose the stops' coordinate columns, for use in a message."""
    return f"{option('x_column', 'NAME')} and {option('y_column', 'NAME')}"


def _is_table(path: Path) -> bool:
    if path.suffix.lower() == ".zip":
        return not holds_layers(path)
    name = Path(path.name.lower().removesuffix(".gz"))
    return name.suffix in TABLE_ENDINGS


def _is_geoparquet(path: Path) -> bool:
    import pyarrow.parquet

    return b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})


def _from_frame(
    source: str, frame: pd.DataFrame, columns: NamedColumns, needs_points: bool
) -> StopRows:
    """Read a frame's geometry, unless it has none or the user named coordinate columns."""
    if len(frame) == 0:
        raise InputError(f"{source}: there are no stops. Add at least one.")
    geometry_column = getattr(frame, "active_geometry_name", None)
    cells = pd.DataFrame(frame.drop(columns=geometry_column) if geometry_column else frame).rename(
        columns=str
    )
    table = Table(source, cells.set_axis(range(1, len(frame) + 1)))
    found = STOP_ROLES.find(table, columns)
    if geometry_column is None or names_coordinates(found):
        return _from_table(found, needs_points)
    shapes = frame.geometry.to_numpy()
    points = _representative_points(found, shapes)
    return StopRows(
        table,
        found.get("id"),
        points,
        frame.crs,
        shapes=shapes,
        label_columns=_label_columns(found),
    )


def _from_table(found: FoundColumns, needs_points: bool) -> StopRows:
    """Read coordinates from two columns, from one column of pairs, or from one of WKT."""
    table, coordinates, unordered, shapes = found.table, coordinate_columns(found), None, None
    if len(coordinates) == 2:
        points = read_x_and_y(table, *coordinates)
    elif coordinates and holds_pairs(table, coordinates[0]):
        points, is_ambiguous = read_pairs(found, coordinates[0])
        unordered = (coordinates[0], is_ambiguous) if is_ambiguous.any() else None
    elif coordinates and (
        needs_points or names_coordinates(found) or _holds_wkt(table, coordinates[0])
    ):
        shapes = _read_wkt(table, coordinates[0])
        points = _representative_points(found, shapes)
    elif needs_points:
        raise InputError(
            f"{table.source} has no coordinate columns by a usual name (lon and lat, x and y, "
            f"lat_lon, or wkt). Its columns are: {listing(table.frame.columns)}. "
            f"Name them with {coordinate_options()}."
        )
    else:
        coordinates, points = [], np.full((len(table.frame), 2), np.nan)
    label_columns = _label_columns(found)
    kept = {found.get("id"), *label_columns.values()}
    other_columns = replace(
        table, frame=table.frame.drop(columns=[c for c in coordinates if c not in kept])
    )
    return StopRows(
        other_columns,
        found.get("id"),
        points,
        unordered=unordered,
        shapes=shapes,
        label_columns=label_columns,
    )


def _label_columns(found: FoundColumns) -> dict[str, str | None]:
    return {
        role: found.get(role) for role in _LABEL_ROLES if role in found or role in found.declined
    }


def _holds_wkt(table: Table, column: str) -> bool:
    return bool(table.texts(column).str.contains(r"^\w+[ ZM]*\([-+\d( ]").any())


def _read_wkt(table: Table, column: str) -> np.ndarray:
    texts = table.texts(column).to_numpy(object)
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
    complaint = (
        "is not WKT or two coordinates. Write POINT (x y), or name other columns with "
        + coordinate_options()
    )
    table.refuse(shapely.is_missing(shapes) & (texts != ""), column, complaint)
    return np.asarray(shapes)


def _representative_points(found: FoundColumns, shapes: np.ndarray) -> Floats:
    """Return one point on each geometry, and warn of geometries that are not single points."""
    table = found.table
    has_several_points = shapely.get_num_coordinates(shapes) > 1
    is_multipoint = has_several_points & (shapely.get_dimensions(shapes) == 0)
    if is_multipoint.any():
        column = found.get("id") or table.find(["name"])
        names = table.texts(column) if column else "row " + table.frame.index.astype(str)
        counts = shapely.get_num_coordinates(shapes[is_multipoint])
        logger.warning(
            "%s: only one point is visited of each stop that has several: %s. To visit them all, "
            "make each point a feature with its own id (in QGIS, Multipart to singleparts).",
            table.source,
            listing(f"{n} ({k} points)" for n, k in zip(names[is_multipoint], counts, strict=True)),
        )
    if areas := int((has_several_points & ~is_multipoint).sum()):
        logger.warning(
            "%s: a stop that is a line or an area is taken at a point within it (%s).",
            table.source,
            counted(areas, "stop"),
        )
    return np.asarray(shapely.bounds(shapely.point_on_surface(shapes))[:, :2])
