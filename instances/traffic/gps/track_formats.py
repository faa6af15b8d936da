"""Readers of the formats of tracks that are not tables: GPX, KML, NMEA and JSON.

Each returns a row for each fix, under headers that `TRACK_ROLES` knows. An empty frame means that
the file holds no fixes.
"""

import io
import json
import logging
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import reduce
from operator import xor
from typing import Any
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd

from mptsp_graph.instances.traffic.gps.unsupported import (
    refuse_json_timeline,
    unsupported,
)
from mptsp_graph.parsing.tables.files import TableFile
from mptsp_graph.runtime.archive import file_members, unpacked_size
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import check_unpacked_size, require_memory

logger = logging.getLogger(__name__)

_NMEA_SENTENCE = re.compile(r"\$([A-Z]{2}(RMC|GGA),[^$*\n]*)(?:\*([0-9A-Fa-f]{2}))?")
_NMEA_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)")
_NMEA_DATE = re.compile(r"(0[1-9]|[12]\d|3[01])(0[1-9]|1[0-2])(\d\d)")
_NMEA_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)")
_SNIFFED_BYTES = 8192
_XML_BYTES_IN_MEMORY = 15
_LATITUDE_KEY = re.compile(r"(?i)(?:^|\.)lat(?:itude)?(?:_?e\d)?$")


def read_gpx(file: TableFile) -> pd.DataFrame:
    """The track points. GPX defines its times as UTC, whether or not they end in Z."""
    with file.open() as content, warnings.catch_warnings(action="ignore"):
        points = gpd.read_file(
            io.BytesIO(content.read()),
            layer="track_points",
            columns=["track_fid", "time", "fix", "sat", "hdop", "src"],
            datetime_as_string=True,
        )
    if points["time"].isna().all():
        raise InputError(f"{file.source}: its points have no times. Export a recorded track.")
    return points.rename(columns={"time": "utc_time"})


def refuse_without_fixes(file: TableFile) -> None:
    """Refuse a GPX or NMEA file that cannot hold a timed fix, without parsing it."""
    with file.open() as content:
        text = content.read().replace(b"\0", b"")
    if file.ending != ".gpx" and b"RMC," not in text:
        name = "an NMEA log with no RMC sentences to give the date"
        raise unsupported(file.source, name, "Set the receiver to write them, or export GPX")
    if file.ending == ".gpx" and b"gpx" in text and b"time>" not in text.partition(b"trkpt")[2]:
        name = "a GPX file of waypoints, routes or points with no times"
        raise unsupported(file.source, name, "Export a recorded track")


def read_kml(file: TableFile) -> pd.DataFrame:
    """The points of every `gx:Track` or, if there are none, the placemarks that have a time.

    GDAL reads a `gx:Track` as a line, and loses its times.
    """
    documents = list(_kml_documents(file))
    tracks = [track for root in documents for track in root.iterfind(".//{*}Track")]
    if tracks:
        frames = [_kml_track(file.source, track).assign(track=n) for n, track in enumerate(tracks)]
        return pd.concat(frames, ignore_index=True)
    folders = [folder for root in documents for folder in root.iter()]
    rows = [
        {"track": number, **row}
        for number, folder in enumerate(folders)
        for placemark in folder.iterfind("{*}Placemark")
        if (row := _kml_placemark(placemark))
    ]
    frame = pd.DataFrame(rows)
    if not rows or frame["timestamp"].isna().all():
        return pd.DataFrame()
    return frame if frame["track"].nunique() > 1 else frame.drop(columns="track")


def _kml_documents(file: TableFile) -> Iterator[ElementTree.Element]:
    with file.open() as content:
        if zipfile.is_zipfile(content):
            with zipfile.ZipFile(content) as archive:
                check_unpacked_size(file.source, unpacked_size(archive))
                names = [name for name in file_members(archive) if name.lower().endswith(".kml")]
                texts = [archive.read(name) for name in names]
        else:
            content.seek(0)
            texts = [content.read()]
    for text in texts:
        require_memory(_XML_BYTES_IN_MEMORY * len(text), file.source, "Export it as CSV.")
        yield ElementTree.fromstring(text.lstrip())


def _kml_track(source: str, track: ElementTree.Element) -> pd.DataFrame:
    times = [when.text for when in track.iterfind("{*}when")]
    positions = [_kml_position(coord.text) for coord in track.iterfind("{*}coord")]
    if len(times) != len(positions):
        raise InputError(
            f"{source}: a track has {len(times):,} times for {len(positions):,} positions. "
            "Export it again, with a time for each."
        )
    frame = pd.DataFrame(positions, columns=["longitude", "latitude"]).assign(timestamp=times)
    for array in track.iterfind(".//{*}SimpleArrayData"):
        values = [value.text for value in array.iterfind("{*}value")]
        if len(values) == len(frame) and (name := array.get("name", "")) not in frame:
            frame[name] = values
    return frame


def _kml_placemark(placemark: ElementTree.Element) -> dict[str, str | None] | None:
    position = placemark.findtext(".//{*}Point/{*}coordinates")
    if position is None:
        return None
    fields = {
        data.get("name", ""): data.findtext("{*}value") or data.text
        for data in placemark.iterfind("{*}ExtendedData//*[@name]")
    }
    when = placemark.findtext("{*}TimeStamp/{*}when") or placemark.findtext("{*}TimeSpan/{*}begin")
    longitude, latitude = _kml_position(position)
    return {
        "placemark": placemark.findtext("{*}name"),
        **fields,
        "timestamp": when,
        "longitude": longitude,
        "latitude": latitude,
    }


def _kml_position(text: str | None) -> list[str]:
    """Longitude and latitude, which are blank for a point that has no position."""
    return [*(text or "").replace(",", " ").split(), "", ""][:2]


def is_nmea(file: TableFile) -> bool:
    """Whether a text file starts with a receiver's NMEA 0183 sentences."""
    with file.open() as content:
        start = content.read(_SNIFFED_BYTES).replace(b"\0", b"").decode("latin-1")
    return bool(re.search(r"(?m)^\W{0,3}\$[A-Z]{2}(?:RMC|GGA),", start))


def read_nmea(file: TableFile) -> pd.DataFrame:
    """A fix for each RMC sentence, with the satellites and HDOP of the GGA sentence of its time."""
    with file.open() as content:
        size = content.seek(0, io.SEEK_END)
        require_memory(10 * size, file.source, "Split it into shorter logs.")
        content.seek(0)
        # Sentences are ASCII, but a log may hold a receiver's binary messages between them.
        text = content.read().replace(b"\0", b"").replace(b"\r", b"\n").decode("latin-1")
    rows: list[dict[str, object]] = []
    quality: dict[str, object] = {}
    last_fix_clock, quality_clock = None, None
    sentences = _NMEA_SENTENCE.findall(text)
    intact = [_has_its_checksum(body, checksum) for body, _, checksum in sentences]
    if 2 * sum(intact) < len(intact):
        logger.warning(
            "%s: most NMEA checksums are wrong, as after editing, so they are ignored.", file.source
        )
        intact = [True] * len(intact)
    for (body, kind, _), is_intact in zip(sentences, intact, strict=True):
        fields = [*body.strip().split(","), *[""] * 12]
        clock = fields[1]
        if kind == "RMC":
            row = _rmc_fix(fields) if is_intact else _rmc_fix([""] * 10)
            rows.append(row | quality if clock == quality_clock else row)
            last_fix_clock = clock
        elif is_intact:
            quality_clock, quality = clock, {"satellites": fields[7], "hdop": fields[8]}
            if clock == last_fix_clock:
                rows[-1] |= quality
    return pd.DataFrame(rows)


def _has_its_checksum(body: str, checksum: str) -> bool:
    return not checksum or reduce(xor, body.encode("latin-1")) == int(checksum, 16)


def _rmc_fix(fields: list[str]) -> dict[str, object]:
    _, clock, status, latitude, north_or_south, longitude, east_or_west, _, _, date = fields[:10]
    time, day = _NMEA_CLOCK.fullmatch(clock), _NMEA_DATE.fullmatch(date)
    stamp = None
    if time and day:
        century = "19" if day[3] >= "80" else "20"  # GPS began in 1980.
        stamp = f"{century}{day[3]}-{day[2]}-{day[1]}T{':'.join(time.groups())}Z"
    return {
        "utc_time": stamp,
        "valid": status,
        "longitude": _nmea_degrees(longitude, east_or_west),
        "latitude": _nmea_degrees(latitude, north_or_south),
    }


def _nmea_degrees(text: str, hemisphere: str) -> float:
    """NMEA runs the degrees and the minutes together: 5630.00 is 56.5 degrees."""
    if not (angle := _NMEA_ANGLE.fullmatch(text)):
        return np.nan
    degrees = int(angle[1]) + float(angle[2]) / 60
    return -degrees if hemisphere in ("S", "W") else degrees


def read_json(file: TableFile) -> pd.DataFrame:
    """A list of objects that each have a latitude, such as Traccar's positions.

    The list may be the whole file, a member of its top object, or the file's lines.
    """
    try:
        content = json.loads(file.text)
    except json.JSONDecodeError as error:
        try:
            content = [json.loads(line) for line in file.text.splitlines() if line.strip()]
        except json.JSONDecodeError:
            raise InputError(
                f"{file.source}, line {error.lineno}, column {error.colno}: this is not JSON "
                f"({error.msg}). Correct it, or export it again."
            ) from error
    refuse_json_timeline(file.source, content)
    if isinstance(content, dict) and content.get("type") == "FeatureCollection":
        with warnings.catch_warnings(action="ignore"):
            return gpd.read_file(io.BytesIO(file.text.encode()), DATE_AS_STRING="YES")
    lists = content.values() if isinstance(content, dict) else [content]
    records = [record for each in lists if _holds_positions(each) for record in each]
    frame = pd.json_normalize(records)
    # A nested member such as Traccar's `attributes.hdop` goes by its last name, if that is free.
    for column in list(frame):
        if (name := column.rpartition(".")[2]) not in frame:
            frame = frame.rename(columns={column: name})
    return frame


def _holds_positions(value: Any) -> bool:
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        return False
    return any(_LATITUDE_KEY.search(key) for key in pd.json_normalize(value[:100]))


READERS: dict[str, Callable[[TableFile], pd.DataFrame]] = {
    ".gpx": read_gpx,
    ".kml": read_kml,
    ".kmz": read_kml,
    ".nmea": read_nmea,
    ".nma": read_nmea,
    ".json": read_json,
    ".jsonl": read_json,
    ".ndjson": read_json,
}
