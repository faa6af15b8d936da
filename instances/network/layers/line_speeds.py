"""How fast each line is driven in each direction, from a layer's speeds, times or costs."""

import logging

import numpy as np

from mptsp_graph.instances.network.layers.cells import codes_in, decoded
from mptsp_graph.instances.network.layers.option_text import column_option
from mptsp_graph.instances.network.speeds import free_kph
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.parsing.units import KPH_PER, SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)

# The roles that can give the speed along a line, and against it. The first that has a value
# decides, but those whose columns the user named come first.
_ROLES_BY_DIRECTION = (
    ("time_forward", "time", "speed_forward", "speed", "cost"),
    ("time_backward", "time", "speed_backward", "speed", "reverse_cost"),
)
_NO_WAY_COST = 1e6  # As osm2po marks the wrong way of a one-way street
_FASTEST_KPH = 300
# West, south, east and north of where signs are in mph: the United States and Britain.
_MPH_BOXES = ((-125, 24, -66, 49), (-170, 51, -130, 72), (-161, 18, -154, 23), (-8, 49.8, 2, 61))


def line_speeds(found: FoundColumns, metres: Floats, middle: Floats) -> Floats:
    """Return the speeds in km/h along and against each line, with shape (lines, 2).

    A speed is NaN if no column gives it, and 0 if that direction is closed. `metres` are the lines'
    lengths, and `middle` is the layer's longitude and latitude, which may suggest mph.
    """
    roles = [role for role in dict.fromkeys(sum(_ROLES_BY_DIRECTION, ())) if role in found]
    kph_by_role = {
        role: _speeds(found, role, middle)
        if "speed" in role
        else _speeds_from_times(found, role, metres)
        for role in roles
    }
    kph = np.full((len(metres), 2), np.nan)
    for direction, direction_roles in enumerate(_ROLES_BY_DIRECTION):
        present = [role for role in direction_roles if role in kph_by_role]
        for role in sorted(present, key=lambda role: role not in found.named):
            taken = np.isnan(kph[:, direction]) | (kph_by_role[role] == 0)
            kph[taken, direction] = kph_by_role[role][taken]
    is_timed = [
        any(role in found for role in direction_roles[:-1])
        for direction_roles in _ROLES_BY_DIRECTION
    ]
    if is_timed[0] != is_timed[1]:
        lacking = "backward" if is_timed[0] else "forward"
        logger.warning(
            "%s has speeds or times for one direction only, so the other takes the speed of the "
            "road's class. Name its column with %s, or %s.",
            found.table.source,
            column_option(f"speed_{lacking}", "NAME"),
            column_option(f"time_{lacking}", "NAME", "min"),
        )
    return kph


def _speeds(found: FoundColumns, role: str, middle: Floats) -> Floats:
    """Read a column of speeds as km/h, with NaN where it has none."""
    table, column, unit = found.table, found[role], found.unit(role)
    if unit in SECONDS_PER_UNIT:
        time_role = role.replace("speed", "time")
        raise InputError(
            f"{table.source}: the column {column} holds times, not speeds. In place of the option "
            f"that names it, give {column_option(time_role, column, unit)}, or "
            "time_forward and time_backward for a time each way. If it does hold speeds, give "
            f"{column_option(role, column, 'kph')}."
        )
    texts = decoded(codes_in(table, column), found.codes(role))
    is_bare = texts.str.fullmatch(r"[\d.,]+").to_numpy(bool)
    if unit == "mph" and not found.named.get(role) and _is_canadian(found, column):
        unit = "kph"
    elif unit is None and is_bare.any():
        _log_assumed_unit(found, role, middle)
    known = {text: free_kph({"maxspeed": text}, "", np.nan) for text in texts.unique()}
    kph = texts.map(known).to_numpy(float) * np.where(is_bare, KPH_PER[unit or "kph"], 1)
    kph[texts.str.startswith("-").to_numpy(bool)] = np.nan
    # A speed for one direction is often 0 on the wrong way of a one-way street.
    unread = np.isnan(kph) & (texts != "") & ((texts != "0") | (role == "speed"))
    if unread.any():
        logger.warning(
            "%s, column %s: no speed in %s. %s the speed of the road's class.",
            table.source,
            column,
            listing(map(repr, table.texts(column)[unread].unique()), 5),
            counted(unread.sum(), "line takes", "lines take"),
        )
    return np.asarray(kph)


def _is_canadian(found: FoundColumns, column: str) -> bool:
    """NG911's limits are in the unit of the country that it names."""
    country = found.table.find(["country_l"])
    is_stated = "mph" in normalized_name(column)
    return bool(country and not is_stated and (codes_in(found.table, country) == "ca").any())


def _log_assumed_unit(found: FoundColumns, role: str, middle: Floats) -> None:
    column, (x, y) = found[role], middle
    is_doubtful = normalized_name(column) != "maxspeed" and any(
        west < x < east and south < y < north for west, south, east, north in _MPH_BOXES
    )
    logger.log(
        logging.WARNING if is_doubtful else logging.INFO,
        "%s: the column %s names no unit, and is read in km/h. To settle it, %s, or the same with "
        ":kph.",
        found.table.source,
        column,
        _unit_advice(found, role, "mph"),
    )


def _unit_advice(found: FoundColumns, role: str, unit: str) -> str:
    """The option that states a column's unit. It replaces any that names the column already."""
    option = column_option(role, found[role], unit)
    if role in found.named:
        return f"replace the option that names it with {option}"
    return f"add {option}"


def _speeds_from_times(found: FoundColumns, role: str, metres: Floats) -> Floats:
    """The speeds that a column of times gives. A cost with no unit only says what is closed."""
    table, column = found.table, found[role]
    values = table.numbers(column)
    unit = found.unit(role) or ("s" if normalized_name(column) == "travel_time" else None)
    closed = (values == np.inf) | ((values < 0) & (role != "time"))
    if "cost" in role:
        closed |= values >= _NO_WAY_COST
    elif unit not in SECONDS_PER_UNIT:
        message = (
            f"{table.source}: the column {column} names no unit of time. For minutes, "
            f"{_unit_advice(found, role, 'min')}, or the same with :s for seconds."
        )
        if role in found.named:
            raise InputError(message)
        logger.warning("%s Until then it is not used.", message)
    seconds = values * SECONDS_PER_UNIT.get(str(unit), np.nan)
    kph = 3.6 * metres / np.where((seconds > 0) & (metres > 0), seconds, np.nan)
    usual = np.median(kph[kph > 0]) if "cost" not in role and (kph > 0).any() else np.nan
    if usual > _FASTEST_KPH or usual < 1:
        logger.warning(
            "%s: read in %s, the column %s gives speeds of about %.2g km/h. If its unit is "
            "another, %s, or the same with :s, :min or :h.",
            table.source,
            unit,
            column,
            usual,
            _unit_advice(found, role, "s" if usual < 1 else "min"),
        )
    return np.where(closed, 0, kph)
