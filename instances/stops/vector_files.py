"""Read a layer of stops or of lines from a GIS file."""

import io
import json
import logging
import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from mptsp_graph.parsing.tables.encodings import ENCODING_ADVICE, check_encoding
from mptsp_graph.parsing.tables.files import one_table_file
from mptsp_graph.runtime.archive import file_members, open_zip
from mptsp_graph.runtime.errors import InputError, counted, listing, unknown_name_error

logger = logging.getLogger(__name__)

# How GDAL's KML driver would draw a placemark: no business of the stop.
_KML_STYLE = ["altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"]


def holds_layers(path: Path) -> bool:
    """Whether a zip has a shapefile or a file geodatabase in it."""
    with open_zip(path) as archive:
        return any(m.lower().endswith((".shp", ".gdbtable")) for m in file_members(archive))


def _read_zip(
    path: Path, layer: str | None, encoding: str | None, of_lines: bool
) -> gpd.GeoDataFrame:
    with open_zip(path) as archive, tempfile.TemporaryDirectory() as scratch:
        members, folder = file_members(archive), Path(scratch) / "layers.gdb"
        folder.mkdir()
        shapefiles = {Path(m).stem: m[:-4] for m in members if m.lower().endswith(".shp")}
        databases = {Path(m).parent for m in members if m.lower().endswith(".gdbtable")}
        if shapefiles:
            stem = shapefiles[_choose_layer(list(shapefiles), layer)]
            for member in (member for member in members if member[:-4] == stem):
                (folder / f"layer{member[-4:].lower()}").write_bytes(archive.read(member))
            return _read_shapefile(folder / "layer.shp", path, encoding)
        if len(databases) != 1:
            raise InputError(
                f"{path} holds no shapefile, and {counted(len(databases), 'geodatabase')}. Unzip "
                "it, and name the file to read."
            )
        for member in (member for member in members if Path(member).parent in databases):
            (folder / Path(member).name).write_bytes(archive.read(member))
        return read_vector(folder, layer, of_lines=of_lines)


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
    # GDAL passes over a malformed feature without a word.
    if missing := count - len(frame):
        faulty = counted(missing, "feature is", "features are")
        raise InputError(f'{faulty} malformed. Each needs "type": "Feature".')
    return frame


def read_vector(
    path: Path, layer: str | None, encoding: str | None = None, *, of_lines: bool = False
) -> gpd.GeoDataFrame:
    """Read anything that GDAL does, or a zipped shapefile or file geodatabase.

    With `of_lines`, a file's only layer of lines need not be named.
    """
    ending = path.suffix.lower()
    if ending == ".zip":
        return _read_zip(path, layer, encoding, of_lines)
    if ending == ".shp":
        _choose_layer([path.stem], layer)
        return _read_shapefile(path, path, encoding)
    if path.name.lower().removesuffix(".gz").endswith((".geojson", ".json")):
        return _read_geojson(path, encoding)
    with warnings.catch_warnings(action="ignore"):
        kinds = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
        if layer is None:
            kinds = _without_exported_plan(kinds)
        lines = [name for name, kind in kinds.items() if "Line" in kind]
        layers = lines if of_lines and lines and layer is None else list(kinds)
        if ending == ".gdb":  # Its OBJECTID is no field to GDAL, but other tables refer to it.
            frame = gpd.read_file(path, layer=_choose_layer(layers, layer), fid_as_index=True)
            return frame.assign(OBJECTID=frame.get("OBJECTID", frame.index)).reset_index(drop=True)
        if ending == ".gpx" and layer is None:
            layers = [n for n in ("waypoints", "route_points") if len(gpd.read_file(path, layer=n))]
            layers = layers[:1] or ["waypoints"]
        elif ending not in (".kml", ".kmz") or layer:  # A KML layer is only a folder of placemarks.
            layers = [_choose_layer(layers, layer)]
        frame = pd.concat([gpd.read_file(path, layer=name) for name in layers], ignore_index=True)
    if ending in (".gpx", ".kml", ".kmz"):
        frame = frame.drop(columns=_KML_STYLE, errors="ignore")
        if (
            "Name" in frame and frame["Name"].is_unique
        ):  # A placemark's id is a program's, not ours.
            frame = frame.rename(columns={"id": "placemark_id"})
        used = frame.drop(columns="geometry").replace("", None).notna().any()
        frame = frame.drop(columns=used.index[~used])
    return frame


def _without_exported_plan(geometry_types: dict[str, str]) -> dict[str, str]:
    """Leave out the layers of a plan that was exported into the user's file.

    Otherwise yesterday's plan, whose layer is called `stops`, would be read as today's stops. A
    file that holds nothing but a plan is read as it is.
    """
    # An export writes `mptsp_stops` where the user already has a layer called `stops`.
    exported = {
        name: f"mptsp_{name}" if f"mptsp_{name}" in geometry_types else name
        for name in ("stops", "legs", "alternatives", "breaks", "unserved")
    }
    if not all(exported[name] in geometry_types for name in ("stops", "legs", "alternatives")):
        return geometry_types
    others = {name: kind for name, kind in geometry_types.items() if name not in exported.values()}
    return others or geometry_types


def _read_shapefile(path: Path, source: Path, encoding: str | None) -> gpd.GeoDataFrame:
    check_encoding(encoding)
    declared = any(path.with_suffix(ending).exists() for ending in (".cpg", ".CPG"))
    with warnings.catch_warnings(action="ignore"):
        try:  # Text that is valid UTF-8 is hardly ever anything else.
            return gpd.read_file(path, encoding=None if declared and not encoding else "utf-8")
        except UnicodeDecodeError:
            frame = gpd.read_file(path, encoding=encoding or ("cp1252" if declared else None))
    if encoding is None:
        texts = (str(cell) for column in frame for cell in [column, *frame[column]])
        logger.warning(
            "%s is not UTF-8, and no .cpg file names its real encoding. If %r is garbled, %s",
            *(source, next((text for text in texts if not text.isascii()), ""), ENCODING_ADVICE),
        )
    return frame


def _choose_layer(layers: list[str], layer: str | None) -> str:
    if layer is not None and layer not in layers:
        raise unknown_name_error("layer", layer, layers)
    if layer is None and len(layers) != 1 and "stops" not in layers:
        raise InputError(f"it has {len(layers)} layers ({listing(layers)}). Name one with --layer.")
    return layer or (layers[0] if len(layers) == 1 else "stops")
