"""Read one layer of a GIS file through GDAL: stops, streets, traffic or GPS tracks."""

import io
import json
import logging
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from mptsp_graph.instances.stops.gdal_paths import gdal_path
from mptsp_graph.parsing.tables.encodings import check_encoding, encoding_advice
from mptsp_graph.parsing.tables.files import one_table_file
from mptsp_graph.runtime.archive import file_members, open_zip
from mptsp_graph.runtime.errors import InputError, counted, listing, unknown_name_error
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# Columns in which GDAL's KML driver says how a placemark is drawn. They are not the user's data.
_KML_STYLE = ["altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"]
# The name of the index with which an export marks its layer of a GeoPackage.
EXPORT_MARK = re.compile(r"mptsp-graph:(?P<layer>\w+):(?P<table>\w+)")
# The layers of matched traffic, which stay candidates because they describe real streets.
_TRAFFIC_EXPORTS = ("streets", "unmatched")


def holds_layers(path: Path) -> bool:
    """Whether a zip has a shapefile or a file geodatabase in it."""
    with open_zip(path) as archive:
        return any(m.lower().endswith((".shp", ".gdbtable")) for m in file_members(archive))


def _read_zip(
    path: Path, layer: str | None, encoding: str | None, of_lines: bool, layer_keyword: str | None
) -> gpd.GeoDataFrame:
    """Unpack one shapefile, or else the only file geodatabase, and read it."""
    with open_zip(path) as archive, tempfile.TemporaryDirectory() as scratch:
        members, folder = file_members(archive), Path(scratch) / "layers.gdb"
        folder.mkdir()
        shapefiles = {Path(m).stem: m[:-4] for m in members if m.lower().endswith(".shp")}
        databases = {Path(m).parent for m in members if m.lower().endswith(".gdbtable")}
        if shapefiles:
            stem = shapefiles[_choose_layer(list(shapefiles), layer, layer_keyword)]
            for member in members:
                if member[:-4] == stem:
                    (folder / f"layer{member[-4:].lower()}").write_bytes(archive.read(member))
            return _read_shapefile(folder / "layer.shp", path, encoding)
        if len(databases) != 1:
            raise InputError(
                f"{path} holds no shapefile, and {counted(len(databases), 'geodatabase')}. Unzip "
                "it, and name the file to read."
            )
        for member in members:
            if Path(member).parent in databases:
                (folder / Path(member).name).write_bytes(archive.read(member))
        return read_vector(folder, layer, of_lines=of_lines, layer_keyword=layer_keyword)


def _read_geojson(path: Path, encoding: str | None) -> gpd.GeoDataFrame:
    text = one_table_file(path, encoding).text
    try:
        count = len(json.loads(text).get("features", [None]))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is not JSON ({error.msg}). "
            "Correct it, or export it again."
        ) from error
    with warnings.catch_warnings(action="ignore"):
        frame = gpd.read_file(io.BytesIO(text.encode()), DATE_AS_STRING="YES")
    # GDAL skips a malformed feature silently.
    if missing := count - len(frame):
        faulty = counted(missing, "feature is", "features are")
        raise InputError(f'{faulty} malformed. Each needs "type": "Feature".')
    return frame


def read_vector(
    path: Path,
    layer: str | None,
    encoding: str | None = None,
    *,
    of_lines: bool = False,
    layer_keyword: str | None = "layer",
) -> gpd.GeoDataFrame:
    """Read a layer in any format that GDAL reads, or from a zipped shapefile or file geodatabase.

    With `of_lines`, a file's only layer of lines need not be named. `layer_keyword` is the option
    with which the user can name a layer, for use in an error, or None if there is no such option.
    """
    ending = path.suffix.lower()
    if ending == ".zip":
        return _read_zip(path, layer, encoding, of_lines, layer_keyword)
    if ending == ".shp":
        _choose_layer([path.stem], layer, layer_keyword)
        return _read_shapefile(path, path, encoding)
    if path.name.lower().removesuffix(".gz").endswith((".geojson", ".json")):
        return _read_geojson(path, encoding)

    layers = _candidate_layers(path, layer, of_lines)
    if ending == ".gdb":  # GDAL does not count OBJECTID as a field, but other tables refer to it.
        frame = _read_file(
            path, layer=_choose_layer(layers, layer, layer_keyword), fid_as_index=True
        )
        return frame.assign(OBJECTID=frame.get("OBJECTID", frame.index)).reset_index(drop=True)
    if ending == ".gpx" and layer is None:
        in_use = (
            name for name in ("waypoints", "route_points") if len(_read_file(path, layer=name))
        )
        layers = [next(in_use, "waypoints")]
    elif ending not in (".kml", ".kmz") or layer:  # KML's layers are mere folders, so all are read.
        layers = [_choose_layer(layers, layer, layer_keyword)]
    frame = pd.concat([_read_file(path, layer=name) for name in layers], ignore_index=True)
    return _without_driver_columns(frame) if ending in (".gpx", ".kml", ".kmz") else frame


def layer_geometry_types(path: Path) -> dict[str, str]:
    """Return the geometry type of each layer of a file, leaving out tables without geometry."""
    with gdal_path(path) as name, warnings.catch_warnings(action="ignore"):
        return {layer: kind for layer, kind in pyogrio.list_layers(name) if kind}


def _read_file(path: Path, **options: Any) -> gpd.GeoDataFrame:
    with gdal_path(path) as name, warnings.catch_warnings(action="ignore"):
        return gpd.read_file(name, **options)


def _candidate_layers(path: Path, layer: str | None, of_lines: bool) -> list[str]:
    """List the layers that the user may mean. Any layer may be named explicitly."""
    geometry_types = layer_geometry_types(path)
    if layer is not None:
        return list(geometry_types)
    geometry_types = _without_exports(path, geometry_types)
    lines = [name for name, kind in geometry_types.items() if "Line" in kind]
    return lines if of_lines and lines else list(geometry_types)


def _without_driver_columns(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Drop the empty and the styling columns that GDAL adds to every GPX and KML layer."""
    frame = frame.drop(columns=_KML_STYLE, errors="ignore")
    # A placemark's id is generated by a program, so a unique name is the better id for a stop.
    if "Name" in frame and frame["Name"].is_unique:
        frame = frame.rename(columns={"id": "placemark_id"})
    has_values = frame.drop(columns="geometry").replace("", None).notna().any()
    return frame.drop(columns=has_values.index[~has_values])


def exported_layers(path: Path) -> dict[str, str]:
    """Return the layers that an export wrote to a file, each with its kind, such as `legs`."""
    exported = _marked_layers(path) if path.suffix.lower() == ".gpkg" else {}
    # A plan from an earlier release has no marks, and is recognised by the names of its layers.
    # An export writes `mptsp_stops` where the user already has a layer called `stops`.
    unmarked = layer_geometry_types(path).keys() - exported.keys()
    plan = {
        kind: f"mptsp_{kind}" if f"mptsp_{kind}" in unmarked else kind
        for kind in ("stops", "legs", "alternatives", "breaks", "unserved")
    }
    if all(plan[kind] in unmarked for kind in ("stops", "legs", "alternatives")):
        exported |= {name: kind for kind, name in plan.items() if name in unmarked}
    return exported


def _marked_layers(path: Path) -> dict[str, str]:
    """Read the marks that `export.layers.geopackage_marks` puts on the layers of a GeoPackage."""
    indexes = _read_file(path, sql="SELECT name, tbl_name FROM sqlite_master WHERE type = 'index'")
    return {
        table: mark["layer"]
        for name, table in zip(indexes["name"], indexes["tbl_name"], strict=True)
        if (mark := EXPORT_MARK.fullmatch(name)) and mark["table"] == table
    }


def _without_exports(path: Path, geometry_types: dict[str, str]) -> dict[str, str]:
    """Leave out the layers of a plan or an instance that was exported into the user's file.

    Otherwise yesterday's export, whose layer is called `stops`, would be read as today's stops. A
    file that holds nothing but exports is read as it is.
    """
    exported = exported_layers(path)
    others = {
        name: kind
        for name, kind in geometry_types.items()
        if name not in exported or exported[name] in _TRAFFIC_EXPORTS
    }
    return others or geometry_types


def _read_shapefile(path: Path, source: Path, encoding: str | None) -> gpd.GeoDataFrame:
    """Read a shapefile, whose .cpg may be missing or wrong. `source` names it in a warning."""
    check_encoding(encoding)
    declared = any(path.with_suffix(ending).exists() for ending in (".cpg", ".CPG"))
    try:  # Text that is valid UTF-8 is hardly ever anything else.
        return _read_file(path, encoding=None if declared and not encoding else "utf-8")
    except UnicodeDecodeError:
        frame = _read_file(path, encoding=encoding or ("cp1252" if declared else None))
    if encoding is None:
        texts = (str(cell) for column in frame for cell in [column, *frame[column]])
        logger.warning(
            "%s is not UTF-8, and no .cpg file names its real encoding. If %r is garbled, %s",
            source,
            next((text for text in texts if not text.isascii()), ""),
            encoding_advice(),
        )
    return frame


def _choose_layer(layers: list[str], layer: str | None, layer_keyword: str | None) -> str:
    """Return the named layer, or else the only one, or else the one called `stops`."""
    if layer is not None:
        if layer not in layers:
            raise unknown_name_error("layer", layer, layers)
        return layer
    if len(layers) == 1:
        return layers[0]
    if "stops" in layers:
        return "stops"
    if layer_keyword:
        remedy = f"Name one with {option(layer_keyword)}."
    else:
        remedy = "Save the layer to read as a separate file."
    raise InputError(f"it has {len(layers)} layers ({listing(layers)}). {remedy}")
