"""Read a file of stops as a table of attributes with a point for each row."""

import io
import json
import logging
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from mptsp_graph.aliases import FilePath, Floats
from mptsp_graph.archive import open_zip, real_members
from mptsp_graph.errors import InputError, listing, unknown
from mptsp_graph.files import reading
from mptsp_graph.instances.table import TABLE_ENDINGS, Table, read_table
from mptsp_graph.instances.text import decode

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
# How GDAL's KML driver would draw a placemark: no business of the stop.
_KML_STYLE = ["altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"]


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
        frame = _read_zip(path, layer) if ending == ".zip" else _read_vector(path, layer)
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


def _read_zip(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    with open_zip(path) as archive, tempfile.TemporaryDirectory() as folder:
        members = real_members(archive)
        shapefiles = {Path(m).stem: m[:-4] for m in members if m.lower().endswith(".shp")}
        if not shapefiles:
            raise InputError(f"{path} holds no shapefile. Unzip it, and name the file of stops.")
        stem = shapefiles[_choose_layer(list(shapefiles), layer)]
        for member in members:
            if member[:-4] == stem:
                (Path(folder) / f"stops{member[-4:].lower()}").write_bytes(archive.read(member))
        return _read_vector(Path(folder) / "stops.shp", None)


def _read_geojson(path: Path) -> gpd.GeoDataFrame:
    text = decode(path.read_bytes(), path)
    with warnings.catch_warnings(action="ignore"):
        frame = gpd.read_file(io.BytesIO(text.encode()), DATE_AS_STRING="YES")
    # GDAL passes over a malformed feature without a word.
    if missing := len(json.loads(text).get("features", [None])) - len(frame):
        raise InputError(f'{missing} features are malformed. Each needs "type": "Feature".')
    return frame


def _read_vector(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    ending = path.suffix.lower()
    if ending in (".geojson", ".json"):
        return _read_geojson(path)
    with warnings.catch_warnings(action="ignore"):
        layers = [name for name, kind in pyogrio.list_layers(path) if kind]
        if ending == ".gpx" and layer is None:
            layers = [n for n in ("waypoints", "route_points") if len(gpd.read_file(path, layer=n))]
            layers = layers[:1] or ["waypoints"]
        elif ending not in (".kml", ".kmz") or layer:  # A KML layer is only a folder of placemarks.
            layers = [_choose_layer(layers, layer)]
        frame = pd.concat([_read_layer(path, name) for name in layers], ignore_index=True)
    if ending in (".gpx", ".kml", ".kmz"):
        frame = frame.drop(columns=_KML_STYLE, errors="ignore")
        if (
            "Name" in frame and frame["Name"].is_unique
        ):  # A placemark's id is a program's, not ours.
            frame = frame.rename(columns={"id": "placemark_id"})
        used = frame.drop(columns="geometry").replace("", None).notna().any()
        frame = frame.drop(columns=used.index[~used])
    return frame


def _read_layer(path: Path, layer: str) -> gpd.GeoDataFrame:
    if path.suffix.lower() != ".shp" or path.with_suffix(".cpg").exists():
        return gpd.read_file(path, layer=layer)
    try:  # Nothing names the encoding, and text that is valid UTF-8 is hardly ever anything else.
        return gpd.read_file(path, encoding="utf-8")
    except UnicodeDecodeError:
        return gpd.read_file(path)


def _choose_layer(layers: list[str], layer: str | None) -> str:
    if layer is not None and layer not in layers:
        raise unknown("layer", layer, layers)
    if layer is None and len(layers) != 1 and "stops" not in layers:
        raise InputError(f"it has {len(layers)} layers ({listing(layers)}). Name one with --layer.")
    return layer or (layers[0] if len(layers) == 1 else "stops")
