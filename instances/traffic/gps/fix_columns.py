"""The columns of a table of fixes: their roles, and how positions and times are taken from them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.network.crs import LON_LAT, parse_crs, reproject
from mptsp_graph.instances.tables.coordinates import (
    COORDINATE_ALIASES,
    COORDINATE_ROLES,
    coordinate_columns,
    holds_pairs,
    order_unknown,
    read_pairs,
    read_x_and_y,
)
from mptsp_graph.parsing.numbers import parse_number
from mptsp_graph.parsing.tables.opening import table_of
from mptsp_graph.parsing.tables.roles import FoundColumns, Roles
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.tables.timestamp_columns import StampReader, Stamps
from mptsp_graph.parsing.timestamps import epoch_seconds
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.names import normalized_name

_VEHICLES = ("vehicle", "van", "truck", "car", "taxi", "bus", "asset", "tracker", "courier")
_TRIPS = ("trip", "track", "journey", "trace", "trajectory", "traj", "ride", "tour")
# These say that they hold the moment of the fix. A plain `timestamp` may be that of its upload.
_FIX_TIMES = tuple(
    f"{what}{joint}{when}"
    for what in ("gps", "gnss", "fix", "position", "location")
    for when in ("time_utc", "timestamp", "datetime", "date_time", "time")
    for joint in ("_", "")
)
TRACK_ROLES = Roles(
    "tracks",
    {
        "vehicle": (
            *(f"{name}{end}" for name in _VEHICLES for end in ("_id", "id", "", "_name", "_no")),
            *("vehicle_number", "veh_id", "imei", "vin", "plate", "license_plate", "registration"),
            *("driver_id", "driver"),
        ),
        "trip": (*(f"{name}{end}" for name in _TRIPS for end in ("_id", "id", "")), "track_fid"),
        "timestamp": (
            *("local_timestamp", "local_time", *_FIX_TIMES, "dt_tracker"),
            *("tracked_at", "captured_at", "device_time", "devicetime", "device_timestamp"),
            *("timestamp", "datetime", "date_time", "time_stamp"),
            *("utc_timestamp", "timestamp_utc", "utc_time", "time_utc", "datetime_utc", "utc"),
            *("time", "event_time", "unix_time", "epoch", "timestamp_ms", "timestampms"),
            *("recorded_at", "recordedat", "ts", "t", "date"),
        ),
        "date": ("gps_date", "fix_date", "date", "day"),
        **COORDINATE_ROLES,
        "valid": (
            *("valid", "is_valid", "isvalid", "validity", "gps_valid", "gpsvalid", "fix_valid"),
            *("valid_fix", "position_valid", "location_valid", "has_fix", "gps_fix", "fix"),
            *("fix_type", "fixtype", "fix_quality", "fix_status", "gps_status"),
        ),
        "accuracy": (
            *("accuracy", "accuracy_m", "accuracy_meters", "accuracy_metres", "gps_accuracy"),
            *("horizontal_accuracy", "horizontalaccuracy", "horizontal_accuracy_m", "h_accuracy"),
            *("hacc", "h_acc", "eph"),
        ),
        "provider": ("provider", "location_provider", "location_source", "source", "src"),
        "satellites": ("satellites", "sats", "sat", "num_sats", "num_satellites", "sat_count"),
        "hdop": ("hdop", "gps_hdop"),
    },
    aliases={**COORDINATE_ALIASES, "time": "timestamp", "van": "vehicle"},
)

_SCALED_DEGREES = re.compile(r"(lat|latitude|lon|lng|long|longitude)_?e([5-7])")
_SAMPLED_ROWS = 200
_NULL_DATE = r"000[01]-0[01]-0[01].*"


def table_of_fixes(source: str, frame: pd.DataFrame) -> Table:
    """A frame as a table, in which points with a CRS have become longitude and latitude."""
    if geometry_column := getattr(frame, "active_geometry_name", None):
        points = _points_among(frame.geometry.to_numpy())
        if len(frame):
            points = reproject(points, parse_crs(frame.crs or LON_LAT), LON_LAT)
        cells = pd.DataFrame(frame.drop(columns=geometry_column))
        replaced = [*COORDINATE_ROLES["x"], *COORDINATE_ROLES["y"]]
        frame = cells[[name for name in cells if str(name).lower() not in replaced]].assign(
            longitude=points[:, 0], latitude=points[:, 1]
        )
    return table_of(source, frame)


def with_unscaled_degrees(table: Table) -> Table:
    """Add plain degrees for columns such as `latitudeE7`, which hold them times a power of ten."""
    degrees = {}
    for column in table.frame:
        if scaled := _SCALED_DEGREES.fullmatch(normalized_name(column)):
            axis = "latitude" if scaled[1].startswith("lat") else "longitude"
            if not table.find([axis]):
                degrees[axis] = table.numbers(column) / 10 ** int(scaled[2])
    return replace(table, frame=table.frame.assign(**degrees)) if degrees else table


def fix_points(found: FoundColumns) -> Floats:
    """The x and y of each row, NaN where it has none."""
    table, used = found.table, coordinate_columns(found)
    if len(used) == 2:
        try:
            return np.column_stack([table.numbers(axis, grouping=False) for axis in used])
        except InputError:
            return read_x_and_y(table, *used)
    if holds_pairs(replace(table, frame=table.frame.head(100)), used[0]):
        points, is_order_unknown = read_pairs(found, used[0])
        if is_order_unknown.any():
            raise order_unknown(table.source, used[0], points[is_order_unknown][0])
        return points
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(table.texts(used[0]).to_numpy(object), on_invalid="ignore")
    return _points_among(shapes)


def time_column(found: FoundColumns) -> str:
    """The column of the fixes' times: the likeliest one whose first cells are dates and times."""
    if "timestamp" in found.named:
        return found["timestamp"]
    top = replace(found.table, frame=found.table.frame.head(_SAMPLED_ROWS))
    names = [name for name in TRACK_ROLES.usual["timestamp"] if name != "date"]
    candidates = list(dict.fromkeys(column for name in names if (column := top.find([name]))))
    if len(candidates) > 1:
        for column in candidates:
            if len(np.unique(clock_seconds(top, column, found.get("date")))) > 1:
                return column
    return found["timestamp"]


def clock_seconds(table: Table, column: str, date_column: str | None = None) -> Floats:
    """A column's times in seconds, perhaps without their dates. Empty if it holds no times."""
    try:
        seconds = read_fix_times(StampReader(), table, column, date_column).seconds
    except InputError:
        return np.empty(0)
    return np.asarray(seconds[~np.isnan(seconds)])


def read_fix_times(
    reader: StampReader, table: Table, column: str, date_column: str | None
) -> Stamps:
    """Read the times. What a tracker writes before its clock is set counts as a blank."""
    is_unset = _unset_times(table.frame[column])
    if is_unset.any():
        cells = table.frame[column].mask(is_unset)
        table = replace(table, frame=table.frame.assign(**{column: cells}))
    return reader.read(table, column, None if date_column == column else date_column)


def _unset_times(cells: pd.Series) -> Bools:
    """A database's null dates, or the numbers that are no Unix time among many that are."""
    if cells.dtype.kind == "M":
        return np.zeros(len(cells), dtype=bool)
    if _is_unix_time(cells.iloc[:: len(cells) // _SAMPLED_ROWS + 1]).mean() > 0.5:
        numbers = _as_numbers(cells)
        return np.asarray(~np.isnan(numbers) & ~epoch_seconds(numbers)[1])
    return np.asarray(cells.astype("string").str.fullmatch(_NULL_DATE).fillna(False), dtype=bool)


def _is_unix_time(cells: pd.Series) -> Bools:
    return epoch_seconds(_as_numbers(cells))[1]


def _as_numbers(cells: pd.Series) -> Floats:
    """Return the cells as numbers, with NaN for any other text."""
    if cells.dtype.kind in "fiu":
        return np.asarray(cells.to_numpy(float, na_value=np.nan))
    # A column may have millions of fixes, so whole numbers are converted all at once.
    texts = cells.astype("string")
    is_whole = texts.str.fullmatch("[0-9]+").fillna(False).to_numpy(bool)
    numbers = np.empty(len(cells))
    numbers[is_whole] = texts[is_whole].astype("float64")
    numbers[~is_whole] = [parse_number(text) for text in texts[~is_whole].tolist()]
    return numbers


def _points_among(shapes: Any) -> Floats:
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    return np.asarray(shapely.bounds(np.where(is_point, shapes, None))[:, :2])
