"""Get a street network from a file, a graph or the name of a place."""

import bz2
import gzip
import io
import logging
from pathlib import Path
from typing import Any

import networkx as nx

from mptsp_graph.instances.streets.network import graphs, osm
from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.network.tags import TAGS
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.limits import check_unpacked_size, require_memory

logger = logging.getLogger(__name__)

_DECOMPRESSORS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}
_GEOCODER_SECONDS = 10
# Memory taken while parsing, for each byte of the file.
_XML_GROWTH, _PBF_GROWTH = 8, 100
_CROP = "Crop the extract to the area of your stops."


def read_network(source: FilePath | nx.Graph) -> Network:
    """Read `.osm.pbf`, OSM XML or GraphML (plain, `.gz` or `.bz2`), or take an osmnx graph."""
    if isinstance(source, nx.Graph):
        return graphs.from_graph(source)
    with reading(source, "a street network") as path:
        logger.info("Reading the streets of %s", path.name)
        if path.suffix.lower() == ".pbf":
            require_memory(_PBF_GROWTH * path.stat().st_size, str(path), _CROP)
            return osm.read_pbf(path)
        content = _unpacked(path)
        if b"<graphml" in (head := content[:4000].replace(b"\0", b"")):
            return graphs.read_graphml(io.BytesIO(content))
        if b"<osm" in head:
            return osm.read_xml(io.BytesIO(content))
        raise InputError(f"{path} is not a street network. Give .osm.pbf, OSM XML or GraphML.")


def download_network(place: str) -> Network:
    """Download the streets of a place through osmnx, under the user's `osmnx.settings`."""
    import osmnx as ox
    import requests

    logger.info("Downloading the streets of %s", place)
    settings = ox.settings
    saved = settings.requests_timeout, settings.cache_folder, settings.useful_tags_way
    try:
        if settings.cache_folder == "./cache":  # Not into whatever folder the user is in.
            settings.cache_folder = Path.home() / ".cache" / "mptsp-graph"
        settings.useful_tags_way = sorted({*settings.useful_tags_way, *TAGS})
        settings.requests_timeout = _GEOCODER_SECONDS
        area = ox.geocode_to_gdf(place).union_all()
        settings.requests_timeout = saved[0]
        graph = ox.graph_from_polygon(
            area, network_type="drive_service", simplify=False, truncate_by_edge=True
        )
    except requests.RequestException as error:
        raise InputError(
            f"Cannot reach OpenStreetMap to download {place!r} ({type(error).__name__}). "
            "Check the connection, or give an extract with --network FILE."
        ) from error
    except (ValueError, TypeError) as error:
        raise InputError(
            f"OpenStreetMap gave no streets for {place!r} ({error}). Name a town or district "
            "with its country, or give an extract with --network FILE."
        ) from error
    finally:
        settings.requests_timeout, settings.cache_folder, settings.useful_tags_way = saved
    return graphs.from_graph(graph)


def _unpacked(path: Path) -> bytes:
    opener = _DECOMPRESSORS.get(path.suffix.lower(), open)
    content = bytearray()
    with opener(path, "rb") as file:
        while chunk := file.read(2**24):
            content += chunk
            check_unpacked_size(path, len(content))
            require_memory(_XML_GROWTH * len(content), str(path), _CROP)
    return bytes(content)
