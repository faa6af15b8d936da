"""Open traffic files of any kind as tables: CSV, workbooks, GIS layers and lists of node pairs."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow.parquet
import shapely
from pyproj import CRS

from mptsp_graph.instances.stops.vector_files import holds_layers, read_vector
from mptsp_graph.instances.traffic.links import tomtom
from mptsp_graph.instances.traffic.links.columns import TRAFFIC_ROLES
from mptsp_graph.instances.traffic.links.node_pairs import holds_node_pairs, read_node_pairs
from mptsp_graph.instances.traffic.links.value_columns import VALUES
from mptsp_graph.instances.traffic.observations import TrafficOptions
from mptsp_graph.parsing.tables.files import TableFile, one_table_file, table_files
from mptsp_graph.parsing.tables.opening import table_in, table_of
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.limits import require_memory

_LAYER_ENDINGS = (".gpkg", ".shp", ".geojson", ".json", ".fgb", ".kml", ".gdb", ".gdb.zip")
_MEMORY_PER_FILE_BYTE = 40


@dataclass(frozen=True)
class TrafficFile:
    """One table of traffic. A GIS layer's shapes are in the column `geometry`, as hex WKB in `crs`.

    `title` names the scenario if the table does not say when it was observed.
    """

    table: Table
    title: str = ""
    crs: CRS | None = None


def traffic_files(given: FilePath | pd.DataFrame, options: TrafficOptions) -> list[TrafficFile]:
    """Read a file, or all the tables of a folder or a zip."""
    if isinstance(given, pd.DataFrame):
        return [_from_frame("The traffic", given)]
    with reading(given, "traffic") as path:
        if _is_layer(path):
            return [_read_layer(path, options)]
        # An NPMRDS download includes Contents.txt, which describes it and holds no data.
        files = [
            file
            for file in table_files(path, options.encoding)
            if file.inner.name != "Contents.txt"
        ]
        return [
            _read_table(file, options) for file in files or [one_table_file(path, options.encoding)]
        ]


def _is_layer(path: Path) -> bool:
    name = path.name.lower().removesuffix(".gz")
    return name.endswith(_LAYER_ENDINGS) or (name.endswith(".zip") and holds_layers(path))


def _read_layer(path: Path, options: TrafficOptions) -> TrafficFile:
    source = str(path)
    require_memory(
        _MEMORY_PER_FILE_BYTE * path.stat().st_size, source, "Crop it to the area of your stops."
    )
    if job := _tomtom_json(path, options.encoding):
        frame = tomtom.segments_in_json(source, job)
    else:
        frame = read_vector(path, None, options.encoding, layer_keyword=None)
    if tomtom.RESULTS in frame and "segmentId" in frame:
        rows = tomtom.result_rows(source, frame, options.calendar)
        return TrafficFile(table_of(source, rows), path.stem, frame.crs)
    return _from_frame(source, frame, path.stem)


def _tomtom_json(path: Path, encoding: str | None) -> dict[str, Any] | None:
    """Return the content of a TomTom JSON download, or None for a GIS layer. Refuse other JSON."""
    if not path.name.lower().removesuffix(".gz").endswith("json"):
        return None
    text = one_table_file(path, encoding).text
    if re.search(r'"type"\s*:\s*"(Feature(Collection)?|Topology)"|"geometryType"', text):
        return None
    try:
        content = json.loads(text)
    except json.JSONDecodeError:
        return None  # The reader of GeoJSON says where the fault is.
    if isinstance(content, dict) and '"segmentResults"' in text:
        return content
    if isinstance(content, dict) and "coordinates" in content:
        return None
    raise InputError(
        f"{path} is JSON, but neither GeoJSON nor a download of TomTom Traffic Stats with its "
        "segments. Export the traffic as GeoJSON, or as a CSV table with a line or an id, and a "
        "speed or a time, in each row."
    )


def _read_table(file: TableFile, options: TrafficOptions) -> TrafficFile:
    title = file.inner.stem
    if file.ending in (".parquet", ".geoparquet"):
        with file.open() as content:
            if b"geo" in (pyarrow.parquet.read_schema(content).metadata or {}):
                return _from_frame(file.source, gpd.read_parquet(content), title)
    elif holds_node_pairs(file):
        return TrafficFile(read_node_pairs(file), title)
    headers = [*TRAFFIC_ROLES.headers(options.columns), *VALUES]
    return TrafficFile(table_in(file, headers), title)


def _from_frame(source: str, frame: pd.DataFrame, title: str = "") -> TrafficFile:
    if not (column := getattr(frame, "active_geometry_name", None)):
        return TrafficFile(table_of(source, frame), title)
    shapes = shapely.to_wkb(frame.geometry.to_numpy(), hex=True, output_dimension=2)
    cells = pd.DataFrame(frame.drop(columns=column)).assign(geometry=shapes)
    return TrafficFile(table_of(source, cells), title, frame.crs)
