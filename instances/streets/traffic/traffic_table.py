"""A user's table of traffic, wide or long, as one list of observations."""

import logging
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.dates import iso_dates
from mptsp_graph.instances.tables.table import Table, plain, read_table
from mptsp_graph.runtime.aliases import FilePath, Floats, Ints
from mptsp_graph.runtime.errors import InputError, listing, unknown

logger = logging.getLogger(__name__)

UNITS = ("seconds", "kph", "mph")
_KEYS = {
    "tail": (
        "u",
        "osm_start_node_id",
        "start_node",
        "from_node",
        "start_node_id",
        "from_node_id",
        "from",
    ),
    "head": ("v", "osm_end_node_id", "end_node", "to_node", "end_node_id", "to_node_id", "to"),
    "way": ("osm_way_id", "way_id", "osmid", "osm_id", "way"),
    "key": ("key",),
}
_VALUES = (
    *("speed_kph_mean", "speed_mph_mean", "seconds", "travel_time", "travel_time_s", "time_s"),
    *("travel_time_seconds", "duration", "speed_kph", "speed_kmh", "speed_km_h", "speed_mph"),
    *("kph", "kmh", "km_h", "mph", "speed", "value", "time"),
)
_DATES = ("date", "datetime", "timestamp", "utc_timestamp")
_LABELS = ("scenario", "year", "month", "day", "weekday", "hour", "hour_of_day")
# What a table made from a street layer has beside its scenarios.
_ATTRIBUTES = (
    "id",
    "fid",
    "name",
    "length",
    "highway",
    "oneway",
    "maxspeed",
    "lanes",
    "geometry",
    "wkt",
    "column_1",
)


@dataclass(frozen=True)
class Observations:
    """Each observation is a value for one of `links` in one of `scenarios`.

    `links` has the text columns tail, head, way and key, empty where the table lacks them.
    """

    source: str
    links: pd.DataFrame
    scenarios: list[str]
    unit: str
    link_numbers: Ints
    scenario_numbers: Ints
    values: Floats


def read_observations(source: FilePath | pd.DataFrame, unit: str | None) -> Observations:
    """Read a traffic table. Zeros and blanks mean "not observed", and are left out."""
    if unit is not None and unit not in UNITS:
        raise unknown("traffic unit", unit, UNITS)
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(drop=not any(source.index.names)).rename(columns=str)
        table = Table("The traffic", frame.set_axis(range(1, len(frame) + 1)))
    else:
        table = read_table(source, [*(n for names in _KEYS.values() for n in names), *_VALUES])
    keys = {role: column for role, names in _KEYS.items() if (column := table.find(names))}
    if not ({"tail", "head"} <= keys.keys() or "way" in keys):
        raise InputError(
            f"{table.source} does not say which street a row is for. It needs the columns u and "
            f"v, or osm_way_id, and has: {listing(table.frame.columns)}."
        )
    named = pd.DataFrame({role: _ids(table, keys.get(role)) for role in _KEYS})
    rows = named.groupby(list(_KEYS), sort=False).ngroup().to_numpy()

    if (labels := _scenario_labels(table)) is not None:
        columns = [table.require(_VALUES)]
        numbers, names = pd.factorize(labels, sort=table.find(["scenario"]) is None)
        scenarios = numbers[:, None]
    else:
        columns = names = _wide_columns(table, set(keys.values()))
        scenarios = np.arange(len(columns))[None, :]
    values = np.column_stack([_values(table, column) for column in columns])
    seen = values > 0
    return Observations(
        source=table.source,
        links=named.drop_duplicates(),
        scenarios=list(names),
        unit=unit or _unit(table, columns),
        link_numbers=np.broadcast_to(rows[:, None], seen.shape)[seen],
        scenario_numbers=np.broadcast_to(scenarios, seen.shape)[seen],
        values=values[seen],
    )


def _ids(table: Table, column: str | None) -> pd.Series:
    if column is None:
        return pd.Series("", index=table.frame.index)
    ids = _whole(table.texts(column))
    rounded = ids.str.fullmatch(r"\d[.,]\d+E\+\d+", case=False).to_numpy(bool)
    table.refuse(rounded, column, "is an id that a spreadsheet rounded. Export the column as text")
    return ids


def _scenario_labels(table: Table) -> pd.Series | None:
    """Name each row's scenario from the columns that say when, or None for a wide table."""
    parts = {name: _padded(table.labels(c)) for name in _LABELS if (c := table.find([name]))}
    if {"year", "month", "day"} <= parts.keys():
        parts = {
            "date": parts.pop("year") + "-" + parts.pop("month") + "-" + parts.pop("day")
        } | parts
    elif "scenario" not in parts and (column := table.find(_DATES)):
        parts = {"date": iso_dates(table, column)} | parts
    if column := table.find(["scenario"]):
        parts["scenario"] = table.labels(column)
    if (column := table.find(["time"])) and table.texts(column).str.contains(":").all():
        parts["time"] = _padded(table.texts(column))
    if not parts:
        return None
    first, *rest = parts.values()
    return first.str.cat(rest, sep=" ") if rest else first


def _whole(texts: pd.Series) -> pd.Series:
    """Undo the `.0` that whole numbers gain in some exports."""
    return texts.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)


def _padded(texts: pd.Series) -> pd.Series:
    """Give a lone digit a leading zero, so that hours and days sort."""
    return _whole(texts).str.replace(r"^(\d)(:|$)", r"0\1\2", regex=True)


def _wide_columns(table: Table, keys: set[str]) -> list[str]:
    others = [column for column in table.frame.columns if column not in keys]
    if attributes := [column for column in others if _is_attribute(table, column)]:
        logger.info("%s: these columns are not scenarios: %s.", table.source, listing(attributes))
    if len(attributes) == len(others):
        raise InputError(f"{table.source} has no times or speeds. Add a column for each scenario.")
    return [column for column in others if column not in attributes]


def _is_attribute(table: Table, column: str) -> bool:
    if plain(column) in _ATTRIBUTES:
        return True
    texts = table.texts(column)
    return bool((texts != "").any() and not texts.str.contains(r"^[-+.,]?\d").any())


def _values(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    complaint = "is not a time or speed. Give a positive number, or leave it empty if not observed"
    table.refuse((values < 0) | np.isinf(values), column, complaint)
    return values


def _unit(table: Table, columns: list[str]) -> str:
    patterns = {"mph": "mph", "kph": "kph|kmh|km_h", "": "speed|^value$"}
    units = {
        next((unit for unit, hint in patterns.items() if re.search(hint, plain(column))), "seconds")
        for column in columns
    }
    if len(units) > 1 or "" in units:
        raise InputError(
            f"{table.source}: the unit of {listing(columns, 3)} is not clear. "
            f"Give --traffic-unit, one of {listing(UNITS)}."
        )
    return units.pop()
