"""Read the fixes of all the files, clean them, and sort them by vehicle and time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.crs import LON_LAT, ground_metres, parse_crs, reproject
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.time_zones import check_zones
from mptsp_graph.instances.traffic.gps import fix_checks
from mptsp_graph.instances.traffic.gps.fix_columns import fix_points, read_fix_times
from mptsp_graph.instances.traffic.gps.fix_quality import REASONS, unreliable_fixes
from mptsp_graph.instances.traffic.gps.fixes import TOP_SPEED, Fixes
from mptsp_graph.instances.traffic.gps.track_files import TrackFile
from mptsp_graph.instances.traffic.gps.zone_sample import sample_of
from mptsp_graph.instances.traffic.observations import TrafficOptions
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.tables.timestamp_columns import NO_ZONE, StampReader
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, TooLargeError, counted, listing
from mptsp_graph.runtime.limits import MAX_FIXES, require_memory
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.progress import track

_PEAK_BYTES_PER_FIX = 80
_JUDGED_FIXES, _LEAP_METRES, _MOST_LEAPS = 20_000, 200, 0.2
_WORRYING_SHARE = 0.25
_LARGEST_PROJECTED_COORDINATE = 1e8
_FEWER = "Run mptsp traffic on a part of the tracks at a time, and give build all its tables."


@dataclass
class ReadingReport:
    """How many rows were read, how many were `left_out` for each reason, and what to warn of."""

    rows: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def describe_left_out(self) -> str:
        """The counts and their reasons, or nothing if every row was kept."""
        return listing((f"{count:,} {why}" for why, count in self.left_out.items() if count), None)


@dataclass
class _VehicleNumbers:
    """A vehicle's name means the same in every file. A trip's name holds only in its own file."""

    numbers: dict[tuple[int | None, str], int] = field(default_factory=dict)
    first_files: list[str] = field(default_factory=list)

    def of(self, table: Table, column: str | None, file: int | None) -> Ints:
        codes, names = pd.factorize(table.texts(column)) if column else (0, [""])
        known = [self.numbers.setdefault((file, name), len(self.numbers)) for name in names]
        self.first_files += [Path(table.source).name] * (len(self.numbers) - len(self.first_files))
        return np.broadcast_to(np.array(known, np.int32)[codes], len(table.frame))

    def with_trips_joined(self, vehicles: Ints, seconds: Floats) -> Ints:
        """Treat a file's trips as made by one vehicle, if no two of them overlap in time."""
        firsts, lasts = np.full((2, len(self.numbers)), [[np.inf], [-np.inf]])
        np.minimum.at(firsts, vehicles, seconds)
        np.maximum.at(lasts, vehicles, seconds)
        trips = pd.DataFrame({"file": [f for f, _ in self.numbers], "first": firsts, "last": lasts})
        joined = np.arange(len(trips), dtype=np.int32)
        for _, of_file in trips[np.isfinite(firsts)].sort_values("first").groupby("file"):
            if (of_file["first"].to_numpy()[1:] >= of_file["last"].to_numpy()[:-1]).all():
                joined[of_file.index] = of_file.index[0]
        return joined[vehicles]


def read_fixes(
    name: str, files: Sequence[TrackFile], options: TrafficOptions
) -> tuple[Fixes, list[str], ReadingReport]:
    """Return the fixes, the vehicles' names, and an account of every row that was left out."""
    numbers, report = _VehicleNumbers(), ReadingReport()
    fixes = _read_files(name, files, options, numbers, report)
    names = [vehicle or Path(files[file or 0].source).name for file, vehicle in numbers.numbers]
    fixes = _sorted_without_repeats(name, fixes, len(names), report)
    return _without_duplicate_tracks(name, fixes, numbers.first_files, report), names, report


def _read_files(
    name: str,
    files: Sequence[TrackFile],
    options: TrafficOptions,
    numbers: _VehicleNumbers,
    report: ReadingReport,
) -> Fixes:
    """The rows that have a time, a position, and nothing against them, in the files' order."""
    reader = StampReader()
    columns: list[list[np.ndarray]] = [[] for _ in range(6)]
    count, described_layouts = 0, set()
    for number, file in enumerate(track(files, "Reading tracks", len(files))):
        with file.opened() as parts:
            for table in parts:
                found = file.roles_in(table, options.columns)
                layout = tuple(found.items())
                if layout not in described_layouts and not file.has_fixed_columns:
                    described_layouts.add(layout)
                    found.log_columns()
                stamps = read_fix_times(reader, table, found["timestamp"], found.get("date"))
                points = _in_degrees(file.source, fix_points(found), options.crs)
                if file.vehicle:
                    vehicles = numbers.of(table, file.vehicle, file=None)
                else:
                    vehicles = numbers.of(table, found.get("trip"), file=number)
                is_kept = _usable_rows(found, vehicles, stamps.seconds, points, report)
                for column, values in zip(columns, (vehicles, *stamps, *points.T), strict=True):
                    column.append(values[is_kept])
                count += int(is_kept.sum())
                _check_count(name, count)
    _check_quality(name, count, report)
    # Each column's parts are let go as soon as they are joined.
    vehicles, dates, seconds, offsets, lon, lat = (np.concatenate(columns.pop(0)) for _ in range(6))
    seconds += reader.midnights()[dates]
    if not (is_kept := _plausible_dates(name, seconds, report)).all():
        vehicles, seconds, offsets, lon, lat = (
            column[is_kept] for column in (vehicles, seconds, offsets, lon, lat)
        )
    utc_offsets = _move_to_utc(name, seconds, offsets, options.calendar)
    return Fixes(numbers.with_trips_joined(vehicles, seconds), seconds, utc_offsets, lon, lat)


def _usable_rows(
    found: FoundColumns, vehicles: Ints, seconds: Floats, points: Floats, report: ReadingReport
) -> Bools:
    """Count each of the other rows under the first reason that applies to it."""
    # A receiver that has no position often writes zeros.
    has_position = (np.abs(points) <= (360, 90)).all(axis=1) & points.any(axis=1)
    is_usable = has_position & ~np.isnan(seconds)
    report.rows += len(is_usable)
    report.left_out["with no time or position"] += int((~is_usable).sum())
    for role, is_unreliable in unreliable_fixes(found, vehicles).items():
        report.left_out[REASONS[role]] += int((is_usable & is_unreliable).sum())
        is_usable &= ~is_unreliable
    return np.asarray(is_usable)


def _check_quality(name: str, kept: int, report: ReadingReport) -> None:
    """Where a column rules out a large share of the fixes, it may mean something else."""
    for role, reason in REASONS.items():
        count = report.left_out[reason]
        if count > _WORRYING_SHARE * report.rows:
            message = (
                f"{name}: {count:,} of {counted(report.rows, 'fix', 'fixes')} are left out: those "
                f"{reason}. To use them all the same, give {option('columns', {role: 'none'})}."
            )
            if not kept:
                raise InputError(message)
            report.warnings.append(message)
    if not kept:
        raise InputError(
            f"{name}: no row has both a time and a reliable position "
            f"({report.describe_left_out()}). Export the tracks again."
        )


def _plausible_dates(name: str, seconds: Floats, report: ReadingReport) -> Bools:
    is_stray = fix_checks.stray_dates(seconds)
    if is_stray.any():
        report.left_out["with an implausible date"] = int(is_stray.sum())
        report.warnings.append(
            f"{name}: left out {counted(int(is_stray.sum()), 'fix', 'fixes')} with an implausible "
            f"date ({fix_checks.describe_dates(seconds[is_stray])}), over ten years from the "
            "others. A tracker's clock may have been reset."
        )
    is_unreal = ~fix_checks.could_be_real(seconds) & ~is_stray
    if is_unreal.any():
        report.warnings.append(
            f"{name}: implausible dates, in the future or before GPS, are used as they are "
            f"({fix_checks.describe_dates(seconds[is_unreal])}). Their weekdays and hours may be "
            "wrong. Check the tracker's clock, or name another column with "
            f"{option('columns', {'timestamp': 'NAME'})}."
        )
    return ~is_stray


def _sorted_without_repeats(
    name: str, fixes: Fixes, vehicle_count: int, report: ReadingReport
) -> Fixes:
    """Of a vehicle's fixes that have the same time, keep the first."""
    order = np.lexsort((fixes.seconds, fixes.vehicles))
    for column in fixes:  # In place, to spare memory.
        column[:] = column[order]
    is_repeat = np.append(False, (np.diff(fixes.seconds) == 0) & (np.diff(fixes.vehicles) == 0))
    has_moved = np.append(False, (np.diff(fixes.lon) != 0) | (np.diff(fixes.lat) != 0))
    is_cut = fix_checks.cut_to_the_minute(fixes, is_repeat & has_moved, vehicle_count)
    _refuse_mixed_vehicles(name, fixes.select(slice(_JUDGED_FIXES)), is_cut)
    report.left_out["repeated"] = int((is_repeat & ~is_cut[fixes.vehicles]).sum())
    if is_cut.any():
        count = int((is_repeat & is_cut[fixes.vehicles]).sum())
        report.left_out["in the same minute as another"] = count
        report.warnings.append(
            f"{name}: the timestamps of {counted(int(is_cut.sum()), 'vehicle')} are cut to the "
            "minute, so only the first fix of each minute is used, and the times are rough. A "
            "spreadsheet drops the seconds when it saves a CSV file: use the original export. If "
            "several vehicles are mixed, name the column of their ids with "
            f"{option('columns', {'vehicle': 'NAME'})}."
        )
    return _keep_in_place(fixes, ~is_repeat)


def _without_duplicate_tracks(
    name: str, fixes: Fixes, files: list[str], report: ReadingReport
) -> Fixes:
    """`files` names the file of each vehicle."""
    pairs: list[str] = []
    while True:  # One pass may leave two of three copies.
        is_duplicate = np.zeros(len(fixes.seconds), dtype=bool)
        for kept, copy, rows in fix_checks.duplicate_tracks(fixes):
            is_duplicate[rows] = True
            is_one_file = files[copy] == files[kept]
            pairs.append(
                f"within {files[copy]}" if is_one_file else f"{files[copy]} repeats {files[kept]}"
            )
        if not is_duplicate.any():
            break
        report.left_out["in a duplicate track"] += int(is_duplicate.sum())
        fixes = _keep_in_place(fixes, ~is_duplicate)
    if pairs:
        which = listing(dict.fromkeys(pairs), 3)
        report.warnings.append(
            f"{name}: found {counted(len(pairs), 'duplicate track')}, with the same fixes as "
            f"another trip or vehicle ({which}). Each drive counts once."
        )
    return fixes


def _keep_in_place(fixes: Fixes, is_kept: Bools) -> Fixes:
    """As `Fixes.select`, without holding two copies. The given fixes are overwritten."""
    count = int(is_kept.sum())
    for column in fixes:
        column[:count] = column[is_kept]
    return fixes.select(slice(count))


def _refuse_mixed_vehicles(name: str, fixes: Fixes, is_cut_to_the_minute: Bools) -> None:
    """Vehicles that are taken for one seem to leap to and fro."""
    places, same = np.column_stack([fixes.lon, fixes.lat]), np.diff(fixes.vehicles) == 0
    seconds = np.diff(fixes.seconds) + 60 * is_cut_to_the_minute[fixes.vehicles[1:]]
    leaps = ground_metres(places[:-1], places[1:]) > TOP_SPEED * seconds + _LEAP_METRES
    if (leaps & same).sum() > max(_MOST_LEAPS * same.sum(), 4):
        raise InputError(
            f"{name}: from one fix to the next, a vehicle often leaps further than it could drive. "
            "If several are mixed, name the column of their ids with "
            f"{option('columns', {'vehicle': 'NAME'})}. If "
            "the times are those of the upload, name the fixes' with "
            f"{option('columns', {'timestamp': 'NAME'})}."
        )


def _check_count(name: str, count: int) -> None:
    if count > MAX_FIXES:
        raise TooLargeError(f"{name} is past the limit of {MAX_FIXES:,} fixes. {_FEWER}")
    require_memory(_PEAK_BYTES_PER_FIX * count, f"Reading {name}", _FEWER)


def _in_degrees(source: str, points: Floats, crs: object) -> Floats:
    sizes = np.abs(points[np.isfinite(points).all(axis=1)])
    if not len(sizes) or np.median(sizes.max(axis=1)) <= 360:
        return points
    scaled = "If they are degrees times 10,000,000, name the columns latitudeE7 and longitudeE7."
    if np.median(sizes.max(axis=1)) > _LARGEST_PROJECTED_COORDINATE:
        raise InputError(f"{source}: the coordinates are too large for any CRS. {scaled}")
    if crs is None or parse_crs(crs).is_geographic:
        raise InputError(
            f"{source}: the coordinates look like metres or feet, not degrees, and no projected "
            f"CRS is given. Name theirs, as in {option('crs', 'EPSG:32722')}. {scaled}"
        )
    return reproject(np.where(points == 0, np.nan, points), parse_crs(crs), LON_LAT)


def _move_to_utc(name: str, seconds: Floats, offsets: Ints, calendar: Calendar) -> Ints:
    """Move `seconds` to UTC where their zone is known. Return local time's offset in minutes."""
    is_zoned = offsets != NO_ZONE
    utc_offsets = np.where(is_zoned, offsets, 0).astype(np.int16)
    seconds -= 60.0 * utc_offsets
    # Tracks are always cut into days, so their zone matters even where no hours are asked for.
    asked = replace(calendar, days=calendar.days or frozenset())
    step = len(seconds) // 500_000 + 1
    check_zones(name, sample_of(seconds[::step], offsets[::step]), asked)
    if calendar.zone:
        quarters, distinct = pd.factorize((seconds[is_zoned] // 900).astype(np.int32))
        utc = pd.to_datetime(distinct.astype(np.int64) * 900, unit="s", utc=True)
        shifts = utc.tz_convert(calendar.zone).tz_localize(None) - utc.tz_localize(None)
        utc_offsets[is_zoned] = (shifts.total_seconds() // 60).to_numpy(np.int16)[quarters]
    return utc_offsets
