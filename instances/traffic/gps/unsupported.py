"""Tracks in formats that are not read. Each is named, with what to export instead."""

from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.errors import InputError

_GPX = "Export or convert it to GPX"
_ROW_FOR_EACH_FIX = "Export a table with a row for each fix: vehicle, timestamp, lon and lat"

FORMAT_BY_ENDING = {
    ".fit": "a Garmin FIT file",
    ".tcx": "a Garmin TCX file",
    ".plt": "an OziExplorer or GeoLife track",
    ".igc": "an IGC flight log",
    ".ubx": "a u-blox binary log",
    ".sbp": "a SiRF binary log",
    ".trk": "a TRK track",
    ".wln": "a Wialon message log",
}
# A cell that lists at least three times, as Unix time or in ISO 8601.
_LIST_OF_TIMES = r"(?:\W*(?:\d{10,13}(?:\.\d+)?|\d{4}-\d\d-\d\d[T ][\d:.+Z-]+)['\"]?[,; ]){2}\W*\d"
_TIMES_OF_A_LINE = (
    "coordtimes",
    "coordinateproperties",
    "times",
    "timestamps",
    "timestamp",
    "time",
)


class UnsupportedFormatError(InputError):
    """A file holds tracks in a format that is not read."""


def unsupported(source: str, format_name: str, remedy: str = _GPX) -> UnsupportedFormatError:
    """Make the error that names a format and what to export instead."""
    return UnsupportedFormatError(f"{source} is {format_name}, which is not read. {remedy}.")


def refuse_json_timeline(source: str, content: object) -> None:
    """Refuse Google's Timeline, which holds its own reconstruction of a drive and not the fixes."""
    top = content[0] if isinstance(content, list) and content else content
    if isinstance(top, dict) and (
        {"semanticSegments", "timelineObjects", "timelinePath"} & top.keys()
        or ("startTime" in top and {"visit", "activity"} & top.keys())
    ):
        remedy = "Use Google's Records.json, or record the drives as GPX"
        raise unsupported(source, "a Google Timeline export", remedy)


def refuse_track_layouts(table: Table) -> None:
    """Refuse a table that is not one of fixes, if it is a known layout of tracks."""
    if table.find(["position_lat"]) and table.find(["position_long"]):
        name = "a table of Garmin FIT records, with positions in semicircles"
        raise unsupported(table.source, name, "Convert the FIT file to GPX")
    if table.find(["polyline"]) and table.find(["trip_id", "taxi_id"]):
        name = "a table with a polyline for each trip, as in the Porto taxi data"
        raise unsupported(table.source, name, _ROW_FOR_EACH_FIX)
    for column in filter(None, (table.find([name]) for name in _TIMES_OF_A_LINE)):
        if table.frame[column].head(20).map(str).str.contains(_LIST_OF_TIMES).any():
            name = f"a table of lines, each with a list of times in its column {column}"
            remedy = f"{_ROW_FOR_EACH_FIX}, or give the GPX that it was made from"
            raise unsupported(table.source, name, remedy)
