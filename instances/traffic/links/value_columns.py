"""Which columns of a traffic table hold times or speeds, and in what unit."""

import logging
import re

from mptsp_graph.instances.tables.named_moments import times_in_names
from mptsp_graph.instances.traffic.links.columns import column_option
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

VALUES = (
    *("speed_kph_mean", "speed_mph_mean", "seconds", "travel_time", "travel_time_s", "time_s"),
    *("travel_time_seconds", "duration", "speed_kph", "speed_kmh", "speed_km_h", "speed_mph"),
    *("kph", "kmh", "km_h", "mph", "speed", "value", "time"),
)
# How a normalised header spells each unit. The first match counts, since kmph contains mph.
_SPELLINGS = {
    "kph": r"kph|kmp?h|km_(per_)?h",
    "mph": r"mph|(^|_)mi(les)?_(per_)?h",
    "m/s": r"(^|_)(m_s|mps)(_|$)",
    "minutes": r"(^|_)min(s|utes)?(_|$)",
    "seconds": r"(^|_)sec(ond)?s?(_|$)",
}
UNITS = tuple(reversed(_SPELLINGS))
_SPEEDS = ("kph", "mph", "m/s")
_SHORT_UNITS = {"s": "seconds", "min": "minutes"}
# Headers whose values cannot be assumed to be seconds.
_AMBIGUOUS_HEADER = re.compile(r"speed|^value$|(^|_)(ms|millis\w*|hours)$")
# Headers of reference speeds, which are not observations.
_REFERENCE = re.compile(r"free|limit|reference|posted")
# What a table made from a street layer, or from counts of vehicles, has beside its values.
_ATTRIBUTE = re.compile(
    r"fid|gid|objectid|name|highway|oneway|maxspeed|geometry|wkt|column_1|shape_leng?|lat|lon"
    r"|(\w+_)?(id|length|distance|lanes|limit|count|samples|stddev|stdev|std)"
    r"(_(m|km|ft|mi|met(er|re)s|kph|kmh|km_h|mph))?"
)


def chosen_value(found: FoundColumns, unit: str | None) -> str | None:
    """Return the column of values, if one stands out.

    The column that the user named comes first, then that of a known layout, then those with usual
    names. Of these, a column of speeds is preferred if `unit` is a speed, and one of times if it is
    a time.
    """
    table, roles = found.table, [role for role in ("speed", "travel_time") if role in found]
    if named := [role for role in roles if role in found.named]:
        return found[named[0]]
    usual = [column for name in VALUES if (column := table.find([name]))]
    first = [found[role] for role in roles if found.layout]
    candidates = [*first, *filter(None, [_usual_value(table)]), *usual, *map(found.get, roles)]
    suitable = [
        column for column in candidates if unit and _is_speed(str(column)) == (unit in _SPEEDS)
    ]
    suitable = [column for column in suitable if normalized_name(column) not in ("time", "value")]
    return next(iter(suitable or candidates), None)


def value_advice() -> str:
    """How to name the column of values, with its unit."""
    return (
        f"Name it with its unit, as in {column_option('speed', 'NAME:kph')} or "
        f"{column_option('travel_time', 'NAME:s')}."
    )


def _usual_value(table: Table) -> str | None:
    """A long table's values: under a usual name, or else in the one column that names a unit."""
    usual = table.find(VALUES)
    if usual and not (
        normalized_name(usual) == "time" and table.texts(usual).str.contains(":").all()
    ):
        return usual
    with_unit = [
        column
        for column in table.frame.columns
        if _unit_in_header(column)
        and not _ATTRIBUTE.fullmatch(normalized_name(column))
        and not _is_minimum(table, column)
    ]
    return with_unit[0] if len(with_unit) == 1 else usual


def scenario_columns(table: Table, keys: set[str]) -> list[str]:
    """Return the columns of values of a wide table. `keys` are those that identify the link.

    Log the columns that are left out, and warn of those that may not be scenarios.
    """
    others = [column for column in table.frame.columns if column not in keys]
    if attributes := [column for column in others if _is_attribute(table, column)]:
        logger.info("%s: these columns are not scenarios: %s.", table.source, listing(attributes))
    columns = [column for column in others if column not in attributes]
    if not columns:
        raise InputError(f"{table.source} has no times or speeds. Add a column for each scenario.")
    doubtful = [
        column
        for column, time in zip(columns, times_in_names(columns), strict=True)
        if time is None
    ]
    if value := table.find(VALUES):
        doubtful = [column for column in columns if column != value]
    elif 2 * len(doubtful) >= len(columns):
        doubtful = []
    if doubtful:
        logger.warning(
            "%s: each of these columns is taken as a scenario: %s. Delete those that hold no "
            "times or speeds.",
            table.source,
            listing(doubtful),
        )
    return columns


def supplier_value_columns(
    table: Table, keys: set[str], value: str | None, unit: str | None, is_layer: bool
) -> list[str]:
    """As `scenario_columns`, for a supplier's table or a layer, which has many other numbers."""
    others = [
        column for column in table.frame if column not in keys and not _is_attribute(table, column)
    ]
    timed = [
        column
        for column, time in zip(others, times_in_names(others), strict=True)
        if time is not None
    ]
    with_unit = [
        column
        for column in others
        if _unit_in_header(column)
        and not _REFERENCE.search(normalized_name(column))
        and not _is_minimum(table, column)
    ]
    if len(timed) > 1:
        columns = timed
    elif value:
        columns = [value]
    elif not (columns := with_unit):
        if any(_is_minimum(table, column) for column in others):
            raise InputError(
                f"{table.source}: it is not known which of {listing(others)} holds the usual "
                f"speed or time. {value_advice()}"
            )
        if is_layer and not unit:
            raise InputError(
                f"{table.source} has places, and no column that is known to hold times or speeds. "
                f"{value_advice()} If each numeric column is a scenario, give "
                f"{option('traffic_unit')}. If the file only says where ids are, also give the "
                f"table with those ids to {option('traffic')}."
            )
        return scenario_columns(table, keys)
    if unused := [column for column in others if column not in columns]:
        logger.info(
            "%s: reading %s, and not %s.", table.source, listing(columns, 3), listing(unused)
        )
    return columns


def unit_of(found: FoundColumns, columns: list[str], given: str | None) -> str:
    """Return the unit of the values in `columns`, one of `UNITS`.

    It is stated by the user, the layout, the headers or a column called `unit`. Otherwise times are
    in seconds. `given` is the user's option for all files, and is ignored for a column that is
    clearly of the other kind: a time instead of a speed, or the reverse.
    """
    table = found.table
    role = next((r for r in ("speed", "travel_time") if [found.get(r)] == columns), None)
    stated = found.unit(role) if role and (found.layout or role in found.named) else None
    stated = _SHORT_UNITS.get(str(stated), stated)
    if role and stated and (stated not in UNITS or (stated in _SPEEDS) != (role == "speed")):
        raise InputError(
            f"{table.source}: {stated} is no unit for the {role} in {columns[0]}. Give one of "
            f"{listing(UNITS)}."
        )
    column_unit = stated or (_unit_in_header(columns[0]) if len(columns) == 1 else None)
    if column_unit and given and (column_unit in _SPEEDS) != (given in _SPEEDS):
        logger.warning(
            "%s: %s is in %s, so %s is not for it.",
            table.source,
            columns[0],
            column_unit,
            option("traffic_unit"),
        )
        return column_unit
    is_named_with_unit = bool(found.named.get(str(role)))
    unit = stated if is_named_with_unit else given or stated
    if unit:
        return unit
    units = {_assumed_unit(column) for column in columns}
    if role in found.named:
        units = {column_unit or (None if role == "speed" else "seconds")}
    if units == {"seconds", "minutes"} and not any(
        "minutes" in normalized_name(column) for column in columns
    ):
        units = {"seconds"}  # As in min, mean, max.
    if (column := table.find(["unit", "units"])) and not any(map(_unit_in_header, columns)):
        cells = set(table.texts(column).unique()) - {""}
        units = {"seconds" if cell == "s" else _unit_in_header(cell) for cell in cells} or units
    unit = units.pop() if len(units) == 1 else None
    if not unit:
        raise InputError(
            f"{table.source}: the unit of {listing(columns, 3)} is not clear. "
            f"Give {option('traffic_unit')}, one of {listing(UNITS)}."
        )
    return unit


def _unit_in_header(header: str) -> str | None:
    return next(
        (
            unit
            for unit, spelling in _SPELLINGS.items()
            if re.search(spelling, normalized_name(header))
        ),
        None,
    )


def _is_minimum(table: Table, column: str) -> bool:
    """Whether `min` in a header means the least value, as it does beside `max` or `mean`.

    Such a column is not in minutes, and does not hold the usual value.
    """
    words = normalized_name(column).split("_")
    if "min" not in words or _unit_in_header(column) != "minutes":
        return False
    if _is_speed(column):
        return True
    position = words.index("min")
    siblings = (
        "_".join([*words[:position], statistic, *words[position + 1 :]])
        for statistic in ("max", "mean", "avg", "average", "median")
    )
    return table.find(siblings) is not None


def _is_speed(header: str) -> bool:
    return _unit_in_header(header) in _SPEEDS or "speed" in normalized_name(header)


def _assumed_unit(header: str) -> str | None:
    """Return the unit in a header, or seconds by default, or None if that would be unsafe."""
    unit = _unit_in_header(header)
    is_unclear = unit in (None, "minutes") and _AMBIGUOUS_HEADER.search(normalized_name(header))
    return None if is_unclear else unit or "seconds"


def _is_attribute(table: Table, column: str) -> bool:
    """Whether a column describes the street, by its header or because it holds only words."""
    if _ATTRIBUTE.fullmatch(normalized_name(column)):
        return True
    if table.frame[column].dtype.kind in "fiu":
        return False
    texts = table.texts(column)
    return bool((texts != "").any() and not texts.str.contains(r"^[-+.,]?\d").any())
