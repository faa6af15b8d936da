"""Recognise the layers that we export by their columns, where a file carries no mark of ours."""

from collections.abc import Sequence

PLAN_LAYERS = ("stops", "legs", "alternatives", "breaks", "unserved")
TRAFFIC_LAYERS = ("streets", "unmatched")

_PATH = ("sequence", "origin", "destination", "path", "share", "length", "mean_time")
# The columns with which each layer has begun in every release, after those that name the vehicle.
_FIRST_COLUMNS: dict[str, list[tuple[str, ...]]] = {
    "stops": [("sequence", "stop", "arrive_p10", "arrive_p50"), ("sequence", "stop", "traffic")],
    "legs": [(*_PATH, "time_p10", "time_p50", "time_p90", "traffic")],
    "alternatives": [(*_PATH, "traffic")],
    "breaks": [("sequence", "stop", "break_p10", "break_p50", "break_p90", "break_time")],
    "unserved": [("stop", "reason", "traffic")],
    "streets": [
        ("name", "u", "v", "metres", "observations", "seconds", "usual_kph", "free_kph", "spread")
    ],
    "unmatched": [("name", "reason", "metres")],
}
_VEHICLE_COLUMNS = ("vehicle", "vehicle_name", "van_name")
# A shapefile's short name for a column.
_FULL_NAMES = {"dest": "destination"}


def has_columns_of(layer: str, columns: Sequence[str]) -> bool:
    """Whether a table's columns, without its id and geometry, are those that we give `layer`."""
    names = tuple(_FULL_NAMES.get(name, name) for name in columns if name not in _VEHICLE_COLUMNS)
    return any(names[: len(first)] == first for first in _FIRST_COLUMNS.get(layer, []))
