"""Which columns of a traffic table hold times or speeds, and in what unit."""

import logging
import re

from mptsp_graph.instances.tables.named_moments import times_in_names
from mptsp_graph.instances.tables.table import Table, plain
from mptsp_graph.runtime.errors import InputError, listing

logger = logging.getLogger(__name__)

VALUES = (
    *("speed_kph_mean", "speed_mph_mean", "seconds", "travel_time", "travel_time_s", "time_s"),
    *("travel_time_seconds", "duration", "speed_kph", "speed_kmh", "speed_km_h", "speed_mph"),
    *("kph", "kmh", "km_h", "mph", "speed", "value", "time"),
)
# How a plain header spells each unit. The first that fits counts, since kmph holds mph.
_SPELLINGS = {
    "kph": r"kph|kmp?h|km_(per_)?h",
    "mph": r"mph|(^|_)mi(les)?_(per_)?h",
    "m/s": r"(^|_)(m_s|mps)(_|$)",
    "minutes": r"(^|_)min(s|utes)?(_|$)",
    "seconds": r"(^|_)sec(ond)?s?(_|$)",
}
UNITS = tuple(reversed(_SPELLINGS))
_UNCLEAR = re.compile(r"speed|^value$|(^|_)(ms|millis\w*|hours)$")
# What a table made from a street layer, or from counts of vehicles, has beside its values.
_ATTRIBUTE = re.compile(
    r"fid|gid|objectid|name|highway|oneway|maxspeed|geometry|wkt|column_1|shape_leng?|lat|lon"
    r"|(\w+_)?(id|length|distance|lanes|limit|count|samples|stddev|stdev|std)"
    r"(_(m|km|ft|mi|met(er|re)s|kph|kmh|km_h|mph))?"
)


def value_column(table: Table) -> str | None:
    """A long table's values: under a usual name, or else in the one column that names a unit."""
    usual = table.find(VALUES)
    if usual and not (plain(usual) == "time" and table.texts(usual).str.contains(":").all()):
        return usual
    stating = [
        column
        for column in table.frame.columns
        if _stated_unit(column) and not _ATTRIBUTE.fullmatch(plain(column))
    ]
    return stating[0] if len(stating) == 1 else usual


def scenario_columns(table: Table, keys: set[str]) -> list[str]:
    """A wide table's values. Say which columns are left out, and which look out of place."""
    others = [column for column in table.frame.columns if column not in keys]
    if attributes := [column for column in others if _is_attribute(table, column)]:
        logger.info("%s: these columns are not scenarios: %s.", table.source, listing(attributes))
    columns = [column for column in others if column not in attributes]
    if not columns:
        raise InputError(f"{table.source} has no times or speeds. Add a column for each scenario.")
    odd = [c for c, time in zip(columns, times_in_names(columns), strict=True) if time is None]
    if value := table.find(VALUES):
        odd = [column for column in columns if column != value]
    elif 2 * len(odd) >= len(columns):
        odd = []
    if odd:
        logger.warning(
            "%s: each of these columns is taken as a scenario: %s. Delete those that hold no "
            "times or speeds.",
            *(table.source, listing(odd)),
        )
    return columns


def unit_of(table: Table, columns: list[str]) -> str:
    """The unit that the headers state, or a column named unit. Times are otherwise seconds."""
    units = {_unit_in(column) for column in columns}
    if units == {"seconds", "minutes"} and not any("minutes" in plain(c) for c in columns):
        units = {"seconds"}  # As in min, mean, max.
    if (column := table.find(["unit", "units"])) and not any(map(_stated_unit, columns)):
        cells = set(table.texts(column).unique()) - {""}
        units = {"seconds" if cell == "s" else _stated_unit(cell) for cell in cells} or units
    if len(units) > 1 or not (unit := units.pop()):
        raise InputError(
            f"{table.source}: the unit of {listing(columns, 3)} is not clear. "
            f"Give --traffic-unit, one of {listing(UNITS)}."
        )
    return unit


def _stated_unit(header: str) -> str | None:
    return next(
        (u for u, spelling in _SPELLINGS.items() if re.search(spelling, plain(header))), None
    )


def _unit_in(header: str) -> str | None:
    unit = _stated_unit(header)
    is_unclear = unit in (None, "minutes") and _UNCLEAR.search(plain(header))
    return None if is_unclear else unit or "seconds"


def _is_attribute(table: Table, column: str) -> bool:
    if _ATTRIBUTE.fullmatch(plain(column)):
        return True
    if table.frame[column].dtype.kind in "fiu":
        return False
    texts = table.texts(column)
    return bool((texts != "").any() and not texts.str.contains(r"^[-+.,]?\d").any())
