"""Download the roads of a place from OpenStreetMap, under the user's `osmnx.settings`."""

import hashlib
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import osmium
import osmnx as ox
import requests
import shapely

from mptsp_graph.instances.network.opl import RESTRICTION_TYPES, ROAD_TAGS
from mptsp_graph.instances.network.overpass import is_incomplete, write_elements
from mptsp_graph.runtime.errors import InputError, OutputError
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

Answer = TypeVar("Answer")

_GEOCODER_SECONDS = 10
# Overpass asks for a pause of 30 s after it has turned a query away.
_PAUSES_SECONDS, _LONGEST_PAUSE_SECONDS = (30, 30, 60), 300
_CACHE_DAYS = 30
_BUSY_STATUSES = (429, 502, 503, 504)
_MARGIN_DEGREES, _QUERY_DEGREES = 0.005, 0.5


class _BusyError(Exception):
    """The server asks us to come back later."""

    def __init__(self, reason: str, seconds: int = 0) -> None:
        super().__init__(reason)
        self.seconds = seconds


def download_place(place: str, folder: Path) -> list[Path]:
    """Fetch a place's roads, barriers and turn restrictions, as `.osm.pbf` files in `folder`."""
    logger.info("Downloading the streets of %s", place)
    try:
        with _settings(**_default_settings()):
            with _settings(requests_timeout=_GEOCODER_SECONDS):
                area = _with_retries(ox.geocode_to_gdf, place).union_all()
            return [_fetch(query, folder) for query in _queries(area)]
    except _BusyError as error:
        raise InputError(
            f"OpenStreetMap's server stayed busy ({error}), so {place!r} was not downloaded. "
            f"Try again later, {_use_a_file()}"
        ) from error
    except requests.RequestException as error:
        raise InputError(
            f"Cannot reach OpenStreetMap to download {place!r} ({type(error).__name__}). "
            f"Check the connection, {_use_a_file()}"
        ) from error
    except (ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"OpenStreetMap gave no streets for {place!r} ({error}). Name a town or district "
            f"with its country, {_use_a_file()}"
        ) from error


def _default_settings() -> dict[str, Any]:
    """Settings of osmnx that suit this program, where the user has not chosen others."""
    # Left to itself, osmnx would ask a busy server again for ever.
    defaults: dict[str, Any] = {
        "requests_kwargs": ox.settings.requests_kwargs | {"hooks": {"response": _raise_if_busy}}
    }
    if ox.settings.cache_folder == "./cache":  # Not into whatever folder the user is in.
        defaults["cache_folder"] = Path.home() / ".cache" / "mptsp-graph"
    for name in ("http_user_agent", "http_referer"):
        if getattr(ox.settings, name).startswith("OSMnx"):
            defaults[name] = "mptsp-graph (a routing toolkit, through OSMnx)"
    return defaults


@contextmanager
def _settings(**values: Any) -> Iterator[None]:
    saved = {name: getattr(ox.settings, name) for name in values}
    vars(ox.settings).update(values)
    try:
        yield
    finally:
        vars(ox.settings).update(saved)


def _raise_if_busy(response: requests.Response, **_: Any) -> None:
    if response.status_code in _BUSY_STATUSES:
        wait = response.headers.get("Retry-After", "")
        raise _BusyError(f"status {response.status_code}", int(wait) if wait.isdecimal() else 0)


def _with_retries(ask: Callable[[str], Answer], question: str) -> Answer:
    for pause in _PAUSES_SECONDS:
        try:
            return ask(question)
        except _BusyError as error:
            if (seconds := max(pause, error.seconds)) > _LONGEST_PAUSE_SECONDS:
                raise
            logger.info("The server is busy (%s). Trying again in %d s.", error, seconds)
            time.sleep(seconds)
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
    cached_on = _download_date(cached) if ox.settings.use_cache else None
    if cached_on and (date.today() - cached_on).days <= _CACHE_DAYS:
        logger.info("Using the download of %s. For a fresh one, delete %s", cached_on, cached)
        return cached
    try:
        elements = _with_retries(_ask_overpass, query)
    except (_BusyError, requests.RequestException):
        if not cached_on:
            raise
        logger.warning("OpenStreetMap does not answer, so the download of %s is used.", cached_on)
        return cached
    if ox.settings.use_cache and elements:
        try:
            return write_elements(elements, cached)
        except OutputError:
            logger.info("Cannot write to %s, so the download is not kept.", cached.parent)
    return write_elements(elements, folder / name)


def _download_date(download: Path) -> date | None:
    """When a file was downloaded. None if it is missing or damaged."""
    try:
        with osmium.io.Reader(osmium.io.File(download.absolute())) as reader:
            osmium.apply(reader)
        return date.fromtimestamp(download.stat().st_mtime)
    except (OSError, RuntimeError):
        return None


def _ask_overpass(query: str) -> list[dict[str, Any]]:
    settings = ox.settings
    response = requests.post(
        settings.overpass_url.rstrip("/") + "/interpreter",
        data={"data": query},
        timeout=settings.requests_timeout + 30,  # The query may first wait for its turn.
        headers={"User-Agent": settings.http_user_agent, "Referer": settings.http_referer},
        **settings.requests_kwargs,
    )
    response.raise_for_status()
    answer = response.json()
    if is_incomplete(answer.get("remark", "")):
        raise _BusyError(answer["remark"])
    return list(answer["elements"])


def _use_a_file() -> str:
    return f"or give an extract with {option('network', 'FILE')}."
