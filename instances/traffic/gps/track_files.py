"""Find the tracks among what was given as traffic, in a file, a workbook, a folder or a zip."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePath

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow.parquet

from mptsp_graph.instances.stops.vector_files import layer_geometry_types, read_vector
from mptsp_graph.instances.tables.coordinates import coordinate_columns
from mptsp_graph.instances.traffic.gps.fix_columns import (
    TRACK_ROLES,
    clock_seconds,
    fix_points,
    table_of_fixes,
    time_column,
    with_unscaled_degrees,
)
from mptsp_graph.instances.traffic.gps.track_formats import (
    READERS,
    is_nmea,
    read_gpx,
    read_nmea,
    refuse_without_fixes,
)
from mptsp_graph.instances.traffic.gps.unsupported import (
    FORMAT_BY_ENDING,
    UnsupportedFormatError,
    refuse_track_layouts,
    unsupported,
)
from mptsp_graph.instances.traffic.links.columns import DETECTOR_IDS
from mptsp_graph.instances.traffic.links.node_pairs import holds_node_pairs
from mptsp_graph.parsing.tables.files import TABLE_ENDINGS, WORKBOOK_ENDINGS, TableFile, table_files
from mptsp_graph.parsing.tables.grids import Row, frame_from_rows
from mptsp_graph.parsing.tables.parts import table_parts
from mptsp_graph.parsing.tables.roles import FoundColumns, NamedColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.tables.workbooks import workbook_grids
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.archive import file_members, open_zip
from mptsp_graph.runtime.errors import InputError, MptspError, listing
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

__all__ = ["TRACK_ROLES", "TrackFile", "TrackInput", "find_tracks", "track_files"]

# These may name a vehicle or a detector. Only a vehicle moves.
_VEHICLE_OR_DETECTOR = (
    *("device_id", "deviceid", "device", "device_name", "unit_id", "unit"),
    *("user_id", "userid", "id", "name"),
)
_LAYER_ENDINGS = (".gpkg", ".shp", ".geojson", ".fgb", ".geoparquet")
_SIDE_FILE_ENDINGS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".qmd", ".gpkg-wal", ".gpkg-shm")
_FEWEST_ROWS_TO_GUESS = 10


@dataclass(frozen=True)
class TrackFile:
    """A file of fixes, or a sheet or layer of one, whose `parts` can be read again and again.

    `vehicle` and `timestamp` are the columns that were chosen for those roles. A GPX or NMEA file
    has a `quick_check`, which spares parsing it to tell that it holds tracks. A file `is_strict`
    if it could be another kind of traffic, and so is never skipped in a folder of tracks.
    """

    source: str
    parts: Callable[[], Iterator[Table]]
    path: Path | None = None
    quick_check: Callable[[], None] | None = None
    is_strict: bool = False
    vehicle: str | None = None
    timestamp: str | None = None
    is_simulated: bool = False

    @property
    def has_fixed_columns(self) -> bool:
        """Whether its format leaves no doubt about its columns, so that the user names none."""
        return self.quick_check is not None

    @contextmanager
    def opened(self) -> Iterator[Iterator[Table]]:
        """The parts that have rows. Whatever goes wrong with them is blamed on the file."""
        with reading(self.path, "traffic") if self.path else nullcontext():
            yield (with_unscaled_degrees(part) for part in self.parts() if len(part.frame))

    def roles_in(self, table: Table, columns: NamedColumns) -> FoundColumns:
        """The column of each role in one of the parts."""
        try:
            found = TRACK_ROLES.find(table, columns)
        except MptspError:
            if not self.has_fixed_columns:
                raise
            found = TRACK_ROLES.find(table, NamedColumns())  # The names are for other files.
        for role, column in (("vehicle", self.vehicle), ("timestamp", self.timestamp)):
            if column:
                found.columns[role] = column
        return found


@dataclass(frozen=True)
class TrackInput:
    """The `files` of tracks in one input, and `warnings` that name whatever else it holds."""

    files: list[TrackFile] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def track_files(
    given: FilePath | pd.DataFrame, columns: NamedColumns, encoding: str | None
) -> list[TrackFile]:
    """The files of tracks that an input stands for, or none if it is another kind of traffic."""
    return find_tracks(given, columns, encoding).files


def find_tracks(
    given: FilePath | pd.DataFrame, columns: NamedColumns, encoding: str | None
) -> TrackInput:
    """As `track_files`, and tell of each file, sheet or layer that is skipped."""
    if isinstance(given, pd.DataFrame):
        candidates = [TrackFile("The tracks", lambda: iter([table_of_fixes("The tracks", given)]))]
    else:
        with reading(given, "traffic") as path:
            candidates = _candidates_in(path, TRACK_ROLES.headers(columns), encoding)
    tracks, others = [], []
    refusals: list[InputError] = []
    for candidate in candidates:
        try:
            file = _as_tracks(candidate, columns)
        except InputError as error:
            if candidate.is_strict and not isinstance(error, UnsupportedFormatError):
                raise
            refusals.append(error)
            continue
        if file:
            tracks.append(file)
        else:
            others.append(candidate)
    if not tracks:
        # Beside tables of other traffic, a stray file of another format is no fault.
        if refusals and not any(file.is_strict for file in others):
            raise refusals[0]
        return TrackInput()
    for refusal in refusals:
        if not isinstance(refusal, UnsupportedFormatError):
            raise refusal
    if tables := [file.source for file in others if file.is_strict and _has_rows(file)]:
        naming = option("columns", dict.fromkeys(("vehicle", "timestamp", "x", "y"), "NAME"))
        raise InputError(
            f"{given} holds tracks, and also files that are none: {listing(tables, 5)}. Move them "
            f"out. If they are tracks, name their columns with {naming}."
        )
    warnings = [f"Skipped: {error}" for error in refusals]
    if others:
        warnings.append(
            "Skipped, since no GPS fixes with times were found there: "
            f"{listing((file.source for file in others), 20)}. Tracks are read from tables, "
            "layers of points, GPX, KML, NMEA and JSON."
        )
    return TrackInput(tracks, warnings)


def _candidates_in(path: Path, headers: list[str], encoding: str | None) -> list[TrackFile]:
    """List the files, sheets and layers under a path. An unsuitable file has no `parts`."""
    if path.suffix.lower() in _LAYER_ENDINGS and path.is_file():
        return _layers_in(path, encoding)
    if path.is_dir():
        entries = sorted(path.iterdir())
        names = [entry.name for entry in entries if entry.is_file()]
        nested = [
            entry
            for entry in entries
            if not entry.name.startswith((".", "__MACOSX"))
            and (entry.is_dir() or entry.suffix.lower() in (*_LAYER_ENDINGS, ".zip"))
        ]
    elif path.suffix.lower() == ".zip":
        with open_zip(path) as archive:
            names, nested = file_members(archive), []
    else:
        names, nested = [], []
    endings = {PurePath(name.lower().removesuffix(".gz")).suffix for name in names}
    endings -= {*_SIDE_FILE_ENDINGS, *(entry.suffix.lower() for entry in nested if entry.is_file())}
    candidates = []
    for file in table_files(path, encoding, endings):
        on_disk = path / Path(file.source).name if path.is_dir() else path
        with reading(on_disk, "traffic"):
            candidates += [replace(each, path=on_disk) for each in _candidates_of(file, headers)]
    return candidates + [
        each for inner in nested for each in _candidates_in(inner, headers, encoding)
    ]


def _candidates_of(file: TableFile, headers: list[str]) -> list[TrackFile]:
    if file.ending in WORKBOOK_ENDINGS:
        return _sheets_of(file, headers)
    reader = READERS.get(file.ending)
    if not reader and file.ending in (".txt", ".log", ".csv", ".gps", "") and is_nmea(file):
        reader = read_nmea
    if reader:
        parts = partial(_format_parts, file, reader)
        if reader not in (read_gpx, read_nmea):
            return [TrackFile(file.source, parts)]
        return [TrackFile(file.source, parts, quick_check=partial(refuse_without_fixes, file))]
    parts = partial(_table_parts, file, headers)
    return [TrackFile(file.source, parts, is_strict=file.ending in TABLE_ENDINGS)]


def _format_parts(file: TableFile, reader: Callable[[TableFile], pd.DataFrame]) -> Iterator[Table]:
    yield table_of_fixes(file.source, reader(file))


def _table_parts(file: TableFile, headers: list[str]) -> Iterator[Table]:
    if file.ending in FORMAT_BY_ENDING:
        raise unsupported(file.source, FORMAT_BY_ENDING[file.ending])
    if file.ending == ".parquet" and _is_geoparquet(file):
        with file.open() as content:
            yield table_of_fixes(file.source, gpd.read_parquet(content))
    elif file.ending in TABLE_ENDINGS and not holds_node_pairs(file):
        yield from table_parts(file, headers)


def _is_geoparquet(file: TableFile) -> bool:
    with file.open() as content:
        return b"geo" in (pyarrow.parquet.read_schema(content).metadata or {})


def _sheets_of(file: TableFile, headers: list[str]) -> list[TrackFile]:
    """A candidate for each sheet with any cells. Reports often give each vehicle a sheet."""
    known_headers, candidates = {normalized_name(name) for name in headers}, []

    def score(row: Row) -> int:
        return len(known_headers.intersection(map(normalized_name, row)))

    with workbook_grids(file) as sheets:
        filled = [sheet for sheet in sheets if any("".join(row).strip() for row in sheet.top())]
        for sheet in filled:
            source = f"{file.source}, sheet {sheet.title}" if len(filled) > 1 else file.source
            has_header = any(score(row) > 1 for row in sheet.top())
            tables = (
                [Table(source, frame_from_rows(source, sheet.rows(), score))] if has_header else []
            )
            candidates.append(TrackFile(source, tables.__iter__, is_strict=len(filled) == 1))
    return candidates


def _layers_in(path: Path, encoding: str | None) -> list[TrackFile]:
    """A candidate for each layer of a GIS file."""

    def parts(source: str, layer: str | None, may_be_points: bool) -> Iterator[Table]:
        if path.suffix.lower() == ".geoparquet":
            yield table_of_fixes(source, gpd.read_parquet(path))
        elif may_be_points:
            yield table_of_fixes(source, read_vector(path, layer, encoding))

    if path.suffix.lower() in (".geoparquet", ".geojson"):  # GDAL alone would take only UTF-8.
        return [TrackFile(str(path), partial(parts, str(path), None, True), path, is_strict=True)]
    layers = layer_geometry_types(path)
    candidates = []
    for layer, kind in layers.items():
        source = f"{path}, layer {layer}" if len(layers) > 1 else str(path)
        of_layer = partial(parts, source, layer, kind.startswith("Point"))
        candidates.append(TrackFile(source, of_layer, path, is_strict=len(layers) == 1))
    return candidates


def _has_rows(file: TrackFile) -> bool:
    with file.opened() as parts:
        return next(parts, None) is not None


def _as_tracks(file: TrackFile, columns: NamedColumns) -> TrackFile | None:
    """Tracks have times and points, of something that is called a vehicle or is seen to move."""
    with file.opened() as parts:
        if file.quick_check:
            file.quick_check()
            return file
        for table in parts:
            if (found := _roles_of_fixes(table, columns)) is None:
                refuse_track_layouts(table)
                return None
            file = replace(file, timestamp=time_column(found), is_simulated=table.is_simulated)
            if {"vehicle", "trip"} & found.keys():
                return replace(file, vehicle=found.get("vehicle"))
            if table.find(DETECTOR_IDS):
                return None
            ids = [column for name in _VEHICLE_OR_DETECTOR if (column := table.find([name]))]
            vehicle = next((c for c in ids if table.frame[c].duplicated().any()), None)
            if _moves(found, vehicle):
                return replace(file, vehicle=vehicle)
    return None


def _roles_of_fixes(table: Table, columns: NamedColumns) -> FoundColumns | None:
    """The table's roles, if it has times and points."""
    try:
        found = TRACK_ROLES.find(table, columns)
    except MptspError:
        # A column that was named for the tracks need not be in the other traffic.
        if {"vehicle", "trip"} & TRACK_ROLES.find(table, NamedColumns()).keys():
            raise
        return None
    if not coordinate_columns(found):
        return None
    if "timestamp" not in found:
        _refuse_unnamed_times(found)
        return None
    return found if np.isfinite(fix_points(found)).any() else None


def _refuse_unnamed_times(found: FoundColumns) -> None:
    """Points whose times rise from row to row are a track, whatever that column is called."""
    table = replace(found.table, frame=found.table.frame.head(100))
    if len(table.frame) < _FEWEST_ROWS_TO_GUESS or table.find(DETECTOR_IDS):
        return
    if (
        len(coordinate_columns(found)) < 2
        or table.frame[found["x"]].nunique() < len(table.frame) / 5
    ):
        return
    for column in table.frame:
        if table.texts(column).str.contains(r"\d:\d\d:\d\d|^1\d{9}(?:\d{3})?$").all():
            steps = np.diff(clock_seconds(table, column, found.get("date")))
            if len(steps) and ((steps > 0) & (steps < 300)).mean() > 0.8:
                raise InputError(
                    f"{table.source} looks like GPS tracks, but no column has a usual name for "
                    f"their times. Name it, as in "
                    f"{option('columns', {'tracks.timestamp': column})}."
                )


def _moves(found: FoundColumns, vehicle: str | None) -> bool:
    table, places = found.table, pd.DataFrame(fix_points(found)).dropna().drop_duplicates()
    if vehicle:
        return bool(len(places) > 2 * table.frame[vehicle].nunique())
    # Detectors report together, and again and again from the same few places. Fixes share their
    # times too, if those are cut to the minute, but then each is at another place.
    rows, times = len(table.frame), table.frame[time_column(found)].nunique()
    if len(places) <= max(rows / 5, 2):
        return False
    return bool(
        2 * times > rows or (times > 2 and len(places) > 2 * rows / times and _is_a_line(places))
    )


def _is_a_line(places: pd.DataFrame) -> bool:
    """Whether each place is near the one before, compared with the extent of them all."""
    steps = np.hypot(*np.diff(places.to_numpy(), axis=0).T)
    return bool(np.quantile(steps, 0.9) < np.hypot(*np.ptp(places.to_numpy(), axis=0)) / 8)
