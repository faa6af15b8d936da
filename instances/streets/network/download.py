"""Download the roads of a place from OpenStreetMap, under the user's `osmnx.settings`."""

import hashlib
import logging
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import osmium
import osmnx as ox
import requests
import shapely

from mptsp_graph.instances.streets.network.opl import RESTRICTION_TYPES, ROAD_TAGS
from mptsp_graph.runtime.errors import InputError, OutputError
from mptsp_graph.runtime.files import atomic_path

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

_GEOCODER_SECONDS = 10
_PAUSES_SECONDS = (2, 8, 20)
_BUSY = (429, 502, 503, 504)
_MARGIN_DEGREES, _QUERY_DEGREES = 0.005, 0.5
_USE_A_FILE = "or give an extract with --network FILE."


class _BusyError(Exception):
    """The server asks us to come back later."""


def download_place(place: str, folder: Path) -> list[Path]:
    """Fetch a place's roads, barriers and turn restrictions, as `.osm.pbf` files in `folder`."""
    logger.info("Downloading the streets of %s", place)
    settings = ox.settings
    saved = settings.requests_timeout, settings.cache_folder, settings.requests_kwargs
    try:
        if settings.cache_folder == "./cache":  # Not into whatever folder the user is in.
            settings.cache_folder = Path.home() / ".cache" / "mptsp-graph"
        # Left to itself, osmnx would ask a busy server again for ever.
        settings.requests_kwargs = saved[2] | {"hooks": {"response": _refuse_busy}}
        settings.requests_timeout = _GEOCODER_SECONDS
        area = _patiently(ox.geocode_to_gdf, place).union_all()
        settings.requests_timeout = saved[0]
        return [_fetch(query, folder) for query in _queries(area)]
    except _BusyError as error:
        raise InputError(
            f"OpenStreetMap's server stayed busy ({error}), so {place!r} was not downloaded. "
            f"Try again later, {_USE_A_FILE}"
        ) from error
    except requests.RequestException as error:
        raise InputError(
            f"Cannot reach OpenStreetMap to download {place!r} ({type(error).__name__}). "
            f"Check the connection, {_USE_A_FILE}"
        ) from error
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"OpenStreetMap gave no streets for {place!r} ({error}). Name a town or district "
            f"with its country, {_USE_A_FILE}"
        ) from error
    finally:
        settings.requests_timeout, settings.cache_folder, settings.requests_kwargs = saved


def _refuse_busy(response: requests.Response, **_: Any) -> None:
    if response.status_code in _BUSY:
        raise _BusyError(f"status {response.status_code}")


def _patiently(ask: Callable[[str], Answer], question: str) -> Answer:
    for pause in _PAUSES_SECONDS:
        try:
            return ask(question)
        except _BusyError as error:
            logger.info("The server is busy (%s). Trying again in %d s.", error, pause)
            time.sleep(pause)
    return ask(question)


def _queries(area: shapely.Geometry) -> Iterator[str]:
    """Ask for a large place square by square."""
    area = area.buffer(_MARGIN_DEGREES)
    west, south, east, north = area.bounds
    head = ox.settings.overpass_settings.format(
        timeout=int(ox.settings.requests_timeout),
        maxsize=f"[maxsize:{size}]" if (size := ox.settings.overpass_memory) else "",
    )
    for x in np.arange(west, east, _QUERY_DEGREES):
        for y in np.arange(south, north, _QUERY_DEGREES):
            part = area.intersection(shapely.box(x, y, x + _QUERY_DEGREES, y + _QUERY_DEGREES))
            if not part.area:
                continue
            outline = shapely.get_coordinates(part.convex_hull.simplify(_MARGIN_DEGREES / 10))
            inside = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in outline)
            ways = "".join(
                f'way["{key}"~"^({"|".join(values)})$"](poly:"{inside}");'
                for key, values in ROAD_TAGS.items()
            )
            yield (
                f"{head};({ways})->.roads;(.roads;node(w.roads);"
                f'relation(bw.roads)["type"~"^({"|".join(RESTRICTION_TYPES)})$"];);out;'
            )


def _fetch(query: str, folder: Path) -> Path:
    name = hashlib.sha256((ox.settings.overpass_url + query).encode()).hexdigest()[:32] + ".osm.pbf"
    cached = Path(ox.settings.cache_folder) / name
    if ox.settings.use_cache and cached.exists():
        return cached
    elements = _patiently(_ask_overpass, query)
    if ox.settings.use_cache and elements:
        try:
            return _write(elements, cached)
        except OutputError:
            logger.info("Cannot write to %s, so the download is not kept.", cached.parent)
    return _write(elements, folder / name)


def _ask_overpass(query: str) -> list[dict[str, Any]]:
    settings = ox.settings
    response = requests.post(
        settings.overpass_url.rstrip("/") + "/interpreter",
        data={"data": query},
        timeout=settings.requests_timeout,
        headers={"User-Agent": settings.http_user_agent, "Referer": settings.http_referer},
        **settings.requests_kwargs,
    )
    response.raise_for_status()
    answer = response.json()
    if "error" in answer.get("remark", ""):  # It ran out of time, and the answer is cut short.
        raise _BusyError(answer["remark"])
    return list(answer["elements"])


def _write(elements: list[dict[str, Any]], path: Path) -> Path:
    objects = osmium.osm.mutable
    with atomic_path(path) as draft, osmium.SimpleWriter(str(draft)) as writer:
        for element in elements:
            own = {"id": element["id"], "tags": element.get("tags", {})}
            if element["type"] == "node":
                writer.add_node(objects.Node(location=(element["lon"], element["lat"]), **own))
            elif element["type"] == "way":
                writer.add_way(objects.Way(nodes=element["nodes"], **own))
            elif element["type"] == "relation":
                members = [(one["type"][0], one["ref"], one["role"]) for one in element["members"]]
                writer.add_relation(objects.Relation(members=members, **own))
    return path
