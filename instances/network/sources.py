"""Open a map of roads: a file, a graph, a layer of lines or the name of a place."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.instances.network import opl
from mptsp_graph.instances.network.area import Area
from mptsp_graph.instances.network.extract import CROP_ADVICE, Extract
from mptsp_graph.instances.network.graphs import graph_pieces, read_graphml
from mptsp_graph.instances.network.layers.lines import LineOptions, line_pieces
from mptsp_graph.instances.network.network import NO_ROADS
from mptsp_graph.instances.network.osm import OsmMap
from mptsp_graph.instances.network.overpass import convert_overpass_json, is_overpass_json
from mptsp_graph.instances.network.pieces import RoadMap, WholeMap
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.instances.stops.vector_files import read_vector
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.archive import open_decompressed
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import reading, scratch_folder
from mptsp_graph.runtime.limits import check_unpacked_size, require_memory
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

NetworkSource: TypeAlias = FilePath | nx.Graph | gpd.GeoDataFrame

_LINE_ENDINGS = (
    *(".gpkg", ".gdb", ".shp", ".zip", ".geojson", ".json"),
    *(".fgb", ".parquet", ".geoparquet"),
)
# Memory taken while a file is read whole, for each of its bytes.
_GRAPHML_GROWTH, _LINES_GROWTH, _PACKED_LINES_GROWTH = 20, 40, 200
# Streaming takes more for a larger file only until osmium's queues are full.
_LEAST_STREAMING_BYTES, _STREAMING_GROWTH, _MOST_STREAMING_BYTES = 180_000_000, 20, 500_000_000


@contextmanager
def open_map(
    source: NetworkSource | None,
    *,
    place: str | None = None,
    vehicle: VehicleProfile | None = None,
    lines: LineOptions | None = None,
    encoding: str | None = None,
) -> Iterator[RoadMap]:
    """Open `source`, or else download `place`. Scratch files last until the block ends."""
    vehicle, lines = vehicle or VehicleProfile(), lines or LineOptions()
    source = _as_one_layer(source)
    with scratch_folder() as scratch:
        road_map: RoadMap
        if isinstance(source, pd.DataFrame):
            road_map = WholeMap.of(line_pieces("The network", source, lines, vehicle))
        elif isinstance(source, nx.Graph | None):
            _refuse_line_options(lines)
            road_map = (
                _download(str(place), vehicle, scratch)
                if source is None
                else WholeMap.of(graph_pieces(source, vehicle))
            )
        else:
            with reading(source, "a street network") as path:
                logger.info("Reading the streets of %s", path.name)
                road_map = _read_file(path, vehicle, lines, encoding, scratch)
        if not np.isfinite(road_map.boxes).any():
            raise InputError(NO_ROADS)
        yield road_map


def read_streets(source: NetworkSource) -> StreetsWithPieces:
    """Read all the streets of a source, however far from any stop."""
    with open_map(source) as road_map:
        known = np.isfinite(road_map.boxes[:, 0])
        area = Area.around(road_map.boxes[known].reshape(-1, 2))
        return StreetsWithPieces.from_pieces(
            road_map.pieces(known), (area.longitude, area.latitude)
        )


def _as_one_layer(source: NetworkSource | None) -> NetworkSource | None:
    """Turn a GeoSeries, or a list of GeoDataFrames, into one GeoDataFrame."""
    if isinstance(source, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=source)
    if not (isinstance(source, list | tuple) and source):
        return source
    layers: list[Any] = [_as_one_layer(layer) for layer in source]
    if not all(isinstance(layer, gpd.GeoDataFrame) and layer.crs for layer in layers):
        raise InputError(
            "A list of streets may hold only GeoDataFrames with a CRS. Give one file or graph."
        )
    return pd.concat([layer.to_crs(layers[0].crs) for layer in layers], ignore_index=True)


def _read_file(
    path: Path, vehicle: VehicleProfile, lines: LineOptions, encoding: str | None, scratch: Path
) -> RoadMap:
    if is_overpass_json(path):
        _refuse_line_options(lines)
        return _osm_map([convert_overpass_json(path, scratch / "answer.osm.pbf")], vehicle, scratch)
    if path.name.lower().removesuffix(".gz").endswith(_LINE_ENDINGS):
        frame = _read_lines(path, lines.network_layer, encoding)
        return WholeMap.of(line_pieces(str(path), frame, lines, vehicle))
    _refuse_line_options(lines)
    if path.suffix.lower() == ".pbf":
        return _osm_map([path], vehicle, scratch)
    with open_decompressed(path) as file:
        head = file.read(4000).replace(b"\0", b"")
    if b"<graphml" in head:
        return WholeMap.of(graph_pieces(_read_graph(path), vehicle))
    if b"<osm" in head:
        return _osm_map([path], vehicle, scratch)
    raise InputError(
        f"{path} is not a street network. Give .osm.pbf, OSM XML, GraphML, or lines in a "
        "GeoPackage, shapefile or GeoJSON."
    )


def _download(place: str, vehicle: VehicleProfile, scratch: Path) -> RoadMap:
    from mptsp_graph.instances.network.download import download_place  # osmnx is heavy.

    road_map = _osm_map(download_place(place, scratch), vehicle, scratch)
    if not len(road_map.boxes):
        raise InputError(
            f"OpenStreetMap gave no streets for {place!r}. Name a town or district with its "
            f"country, or give an extract with {option('network', 'FILE')}."
        )
    return road_map


def _osm_map(paths: list[Path], vehicle: VehicleProfile, scratch: Path) -> RoadMap:
    file_bytes = sum(path.stat().st_size for path in paths)
    size = _LEAST_STREAMING_BYTES + _STREAMING_GROWTH * file_bytes
    require_memory(min(size, _MOST_STREAMING_BYTES), "Reading OpenStreetMap data", CROP_ADVICE)
    roads = scratch / "roads.opl"
    opl.write_opl(paths, roads)
    extract = Extract(roads)
    if extract.has_history:  # The filter may have hidden the version that deletes a road.
        del extract  # Free its memory first.
        opl.write_opl(paths, roads, everything=True)
        extract = Extract(roads)
    return OsmMap(extract, vehicle)


def _read_graph(path: Path) -> nx.Graph:
    with open_decompressed(path) as file:
        size = 0
        while block := file.read(2**24):
            check_unpacked_size(path, size := size + len(block))
            require_memory(_GRAPHML_GROWTH * size, str(path), CROP_ADVICE)
        file.seek(0)
        return read_graphml(file)


def _read_lines(path: Path, layer: str | None, encoding: str | None) -> gpd.GeoDataFrame:
    ending = path.suffix.lower()
    growth = _PACKED_LINES_GROWTH if ending.endswith(("zip", "gz", "parquet")) else _LINES_GROWTH
    size = sum(file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path]))
    require_memory(growth * size, str(path), CROP_ADVICE)
    if ending.endswith("parquet"):
        return gpd.read_parquet(path)
    return read_vector(path, layer, encoding, of_lines=True, layer_keyword="network_layer")


def _refuse_line_options(lines: LineOptions) -> None:
    for name, value in vars(lines).items():
        if isinstance(value, str):
            raise InputError(
                f"{option(name)} is for a network that is a layer of lines. Leave it out."
            )
