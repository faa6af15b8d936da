"""Read closures from GIS files, tables, frames and shapely geometries."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from mptsp_graph.instances.network.crs import LON_LAT, parse_crs
from mptsp_graph.instances.stops.vector_files import (
    exported_layers,
    holds_layers,
    layer_geometry_types,
    read_vector,
)
from mptsp_graph.instances.tables.coordinates import (
    COORDINATE_ALIASES,
    COORDINATE_ROLES,
    coordinate_columns,
    read_x_and_y,
)
from mptsp_graph.parsing.tables.files import TABLE_ENDINGS
from mptsp_graph.parsing.tables.opening import open_table
from mptsp_graph.parsing.tables.roles import NamedColumns, Roles
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_ROLES = Roles("closures", {**COORDINATE_ROLES}, aliases=COORDINATE_ALIASES)
_NAME_COLUMNS = ("name", "description", "id")
_WKT = re.compile(r"\s*(multi)?(point|linestring|polygon)\s*[zm]*\s*\(|\s*geometrycollection", re.I)
# `read_vector` reads these formats without being told a layer.
_READ_WHOLE = (".zip", ".shp", ".geojson", ".json", ".gz", ".kml", ".kmz")
# GDAL lists the points of a GPX file's lines a second time, in these layers.
_GPX_VERTICES = ("route_points", "track_points")
# A larger factor is meant as a closure, and would swamp the times of the other streets.
_LARGEST_FACTOR = 1000


@dataclass(frozen=True)
class Closure:
    """One shape to avoid.

    Attributes
    ----------
    source, label
        How messages name where it came from, and the shape itself.
    shape, crs
        Its geometry and CRS. A CRS of None stands for that of the streets.
    factor
        What the times of its streets are multiplied by, or None if they are closed.
    """

    source: str
    label: str
    shape: shapely.Geometry
    crs: CRS | None
    factor: float | None


def read_closures(avoid: object, crs: object = None, encoding: str | None = None) -> list[Closure]:
    """Read whatever the option `avoid` holds. `crs` is for coordinates that state none."""
    closures: list[Closure] = []
    is_list = isinstance(avoid, list | tuple | np.ndarray)
    loose_shapes = []
    for given in avoid if is_list else [avoid]:  # type: ignore[attr-defined]
        if isinstance(given, shapely.Geometry):
            loose_shapes.append(given)
        elif isinstance(given, str) and _WKT.match(given):
            loose_shapes.append(_parse_wkt(given))
        elif isinstance(given, gpd.GeoSeries | gpd.array.GeometryArray):
            closures += _from_frame("the closures", gpd.GeoDataFrame(geometry=given), crs)
        elif isinstance(given, pd.DataFrame):
            closures += _from_frame("the closures", given, crs)
        elif isinstance(given, str | PathLike):
            with reading(given, "a file of closures") as path:
                in_file = list(_from_file(path, crs, encoding))
            if not in_file:
                logger.warning("%s holds no shapes, so it closes no street.", path)
            closures += in_file
        else:
            raise InputError(
                f"{option('avoid')} cannot take a {type(given).__name__}. Give a GIS file, a "
                "GeoDataFrame, a shapely geometry, or a list of these."
            )
    return closures + _from_frame("the closures", gpd.GeoDataFrame(geometry=loose_shapes), crs)


def _parse_wkt(text: str) -> shapely.Geometry:
    shape = shapely.from_wkt(text, on_invalid="ignore")
    if shape is None:
        raise InputError(f"{option('avoid', text[:60])} is not valid WKT. Correct it.")
    return shape


def _from_file(path: Path, crs: object, encoding: str | None) -> Iterator[Closure]:
    """Yield the shapes of all layers, since a GIS keeps points, lines and polygons apart."""
    ending = path.suffix.lower()
    if ending in (".parquet", ".geoparquet"):
        yield from _from_frame(path.name, _read_parquet(path), crs)
    elif _is_table(path):
        table = open_table(path, _ROLES.headers(NamedColumns()), encoding=encoding)
        yield from _from_table(table, path.name, _shapes_in_columns(table), None, crs)
    elif ending in _READ_WHOLE:
        yield from _from_frame(
            path.name, read_vector(path, None, encoding, layer_keyword=None), crs
        )
    else:
        layers = _layers_of_shapes(path)
        for layer in layers:
            source = f"{path.name} (layer {layer})" if len(layers) > 1 else path.name
            yield from _from_frame(source, read_vector(path, layer, encoding), crs)


def _layers_of_shapes(path: Path) -> list[str]:
    """List a file's layers, without an exported map, whose paths would close every street driven.

    A file that holds nothing but exports gives the closures with which they were made.
    """
    layers = [name for name in layer_geometry_types(path) if name not in _GPX_VERTICES]
    exported = exported_layers(path)
    chosen = [name for name in layers if name not in exported] or [
        name for name in layers if exported[name].endswith("closures")
    ]
    if skipped := [name for name in layers if name not in chosen]:
        logger.warning(
            "%s: the layers that mptsp wrote are not read as closures: %s. To avoid the shapes of "
            "one, save it as a separate file.",
            path.name,
            listing(skipped),
        )
    return chosen


def _is_table(path: Path) -> bool:
    if path.suffix.lower() == ".zip":
        return not holds_layers(path)
    return Path(path.name.lower().removesuffix(".gz")).suffix in TABLE_ENDINGS


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    is_geoparquet = b"geo" in (pyarrow.parquet.read_schema(path).metadata or {})
    return gpd.read_parquet(path) if is_geoparquet else pd.read_parquet(path)


def _from_frame(source: str, frame: pd.DataFrame, crs: object) -> list[Closure]:
    if len(frame) == 0:
        return []
    geometry_column = getattr(frame, "active_geometry_name", None)
    cells = pd.DataFrame(frame.drop(columns=geometry_column) if geometry_column else frame)
    table = Table(source, cells.rename(columns=str).set_axis(range(1, len(frame) + 1)))
    if geometry_column:
        return _from_table(table, source, frame.geometry.to_numpy(), frame.crs, crs)
    return _from_table(table, source, _shapes_in_columns(table), None, crs)


def _shapes_in_columns(table: Table) -> np.ndarray:
    """Read shapes from a column of WKT, or points from two columns of coordinates."""
    columns = coordinate_columns(_ROLES.find(table, NamedColumns()))
    if len(columns) == 2:
        points = read_x_and_y(table, *columns)
        return np.asarray(shapely.points(points))
    if not columns:
        raise InputError(
            f"{table.source} has no shapes. Its columns are: {listing(table.frame.columns)}. Give "
            "it a column wkt, or columns lon and lat."
        )
    texts = table.texts(columns[0]).to_numpy(object)
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
    table.refuse(shapely.is_missing(shapes), columns[0], "is not WKT. Write it like POINT (x y)")
    return np.asarray(shapes)


def _from_table(
    table: Table, source: str, shapes: np.ndarray, stated_crs: CRS | None, given_crs: object
) -> list[Closure]:
    """Make a closure of each row of `table`, whose geometries are `shapes`."""
    if not len(shapes):
        return []
    column = table.find(_NAME_COLUMNS)
    names = table.texts(column) if column else [""] * len(shapes)
    labels = [
        f"Shape {number} of {source}" + (f" ({' '.join(name.split())[:60]})" if name else "")
        for number, name in enumerate(names, start=1)
    ]
    for label, shape in zip(labels, shapes, strict=True):
        if shape is None or shape.is_empty or not np.isfinite(shapely.get_coordinates(shape)).all():
            raise InputError(f"{label} has no geometry. Draw it, or delete its row.")
    fallback_crs = None if given_crs is None else parse_crs(given_crs)
    # A polygon that was drawn by hand often crosses itself.
    shapes = shapely.make_valid(shapely.force_2d(shapes))
    return [
        Closure(
            source,
            label,
            shape,
            crs=stated_crs or _unstated_crs(shape, fallback_crs),
            factor=factor if np.isfinite(factor) else None,
        )
        for label, shape, factor in zip(labels, shapes, _factors(table).tolist(), strict=True)
    ]


def _unstated_crs(shape: shapely.Geometry, given: CRS | None) -> CRS | None:
    """Take coordinates as degrees if they can be, else as in the user's CRS, else the streets'."""
    are_degrees = bool((np.abs(shapely.get_coordinates(shape)) <= (360, 90)).all())
    if given is not None and given.is_geographic == are_degrees:
        return given
    return LON_LAT if are_degrees else None


def _factors(table: Table) -> Floats:
    """Return the column `factor`, with NaN or infinity for a row that closes its streets."""
    column = table.find(["factor"])
    if column is None:
        return np.full(len(table.frame), np.nan)
    factors = table.numbers(column, grouping=False)
    table.refuse(
        (factors < 1) | (np.isfinite(factors) & (factors > _LARGEST_FACTOR)),
        column,
        f"is not between 1 and {_LARGEST_FACTOR}. It multiplies the travel time, so 2 means half "
        "the speed. Leave it empty to close the streets",
    )
    return factors
