"""Find the origin, destination, travel time and unit in a long table, ours or another tool's.

The other tools' names come from r5py's `travel_time_matrix.py`, r5r's `travel_time_matrix` manual,
ORS Tools' `matrix_proc.py`, QNEAT3's `OdMatrixFromPointsAsTable.py`, pgRouting's
`pgr_dijkstraCostMatrix` manual, and Esri's pages on the OD cost matrix.
"""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.formats.leg_times import Unit
from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.durations import duration_seconds
from mptsp_graph.parsing.tables.ids import positions_in
from mptsp_graph.parsing.tables.roles import NamedColumns, Roles
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.units import SECONDS_PER_UNIT, time_unit_in_header
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_ORIGINS = (
    "origin", "from", "origin_id", "from_id", "source", "origin_name", "originname", "originoid",
    "originid", "inputid", "start_vid", "fromid", "source_id", "from_stop", "from_stop_id",
    "from_name", "from_index", "start_id", "orig", "origin_oid",
)  # fmt: skip
_DESTINATIONS = (
    "destination", "to", "destination_id", "to_id", "target", "destination_name", "destinationname",
    "destinationoid", "destinationid", "targetid", "end_vid", "toid", "target_id", "to_stop",
    "to_stop_id", "to_name", "to_index", "end_id", "dest", "dest_id", "destination_oid",
)  # fmt: skip
_TIMES = (
    "time", "travel_time", "duration", "seconds", "time_s", "travel_time_s", "minutes", "time_min",
    "travel_time_min", "hours", "time_h", "travel_time_h", "cost", "duration_h", "travel_time_p50",
    "total_time", "total_traveltime", "total_minutes", "total_travel_time", "total_cost",
    "agg_cost",
)  # fmt: skip
# `rename_named_columns` renames a column that the user names to its role, so roles that the
# readers find by other means need no usual names here.
LEG_ROLES = Roles(
    "times",
    {"origin": _ORIGINS, "destination": _DESTINATIONS, "time": _TIMES}
    | {role: [role] for role in ("path", "scenario")}
    | dict.fromkeys(("probability", "period", "timestamp", "date", "hour"), ()),
    aliases={"from": "origin", "to": "destination", "travel_time": "time"},
)

_SUGGESTS_TRAVEL_TIME = re.compile(
    r"(?:travel|drive|driving|trip|truck)_?time|duration|minutes|seconds|^time_(?:sec|mins|hr|hours|in_)"
)
# The unit to assume for each tool's header, which does not state one
_USUAL_UNITS = {
    r"travel_time_p\d+": Unit("min", "as r5r and r5py write them"),
    r"total_\w*time": Unit("min", "as is usual from ArcGIS"),
    "total_cost": Unit("s", "as QNEAT3 writes a fastest path (a shortest path is in metres)"),
    "agg_cost": Unit("s", "though pgRouting's costs are in whatever unit the streets had"),
    "cost": Unit(None, "since its header is cost"),
}
_CELL_WITH_UNIT = r"(?i)\d(?::| ?[hms])"
_NEGATIVE = "is not a travel time. Give 0 or more, or leave it empty where there is no path"


def is_long_header(row: Sequence[object], columns: NamedColumns) -> bool:
    """Whether a row is the header of a long table.

    It is if it has usual names for both origin and destination, or the user's name for either.
    """
    headers = set(map(normalized_name, row))
    ends = ("origin", "destination")
    if all(headers.intersection(LEG_ROLES.usual[end]) for end in ends):
        return True
    users_names = (columns.name_for(LEG_ROLES, end) for end in ends)
    return any(normalized_name(name) in headers for name in users_names if name)


def rename_named_columns(
    table: Table, columns: NamedColumns, time_column: str | None
) -> tuple[Table, str | None]:
    """Rename each column that the user named to its role.

    Return the new table, and the header of the travel times if the user named it.
    """
    found = LEG_ROLES.find(table, columns)
    names = {found[role]: role for role in found.named if role != "time"}
    if "time" in found.named:
        if time_column not in (None, found["time"]):
            raise InputError(
                f"{option('time_column', time_column)} and "
                f"{option('columns', {'time': found['time']})} name different columns. "
                "Give only one."
            )
        unit = found.named["time"]
        if unit not in (None, *SECONDS_PER_UNIT):
            raise InputError(
                f"The travel times in {option('columns')} cannot be in {unit}. Give s, min or h."
            )
        time_column = f"travel_time_{unit}" if unit else found["time"]
        names[found["time"]] = time_column
    # Drop any other column that already has one of the new names, or a role set to `none`.
    taken = {*map(normalized_name, names.values()), *found.declined}
    same_named = [
        column for column in table.frame if normalized_name(column) in taken and column not in names
    ]
    frame = table.frame.drop(columns=same_named).rename(columns=names)
    return replace(table, frame=frame), time_column


def leg_ends(table: Table) -> list[pd.Series]:
    """Return two columns: the ids of each row's origin and destination."""
    columns = []
    for role, names in (("origin", _ORIGINS), ("destination", _DESTINATIONS)):
        table.require(names, f"Name one of them with {option('columns', {role: 'NAME'})}.")
        found = [column for name in names if (column := table.find([name]))]
        # ArcGIS leaves the names empty where the points had none, so prefer a column with values.
        filled = (column for column in found[:-1] if (table.texts(column) != "").any())
        columns.append(next(filled, found[-1]))
    ends = [table.labels(column) for column in columns]
    name = table.find(["name"])
    if name and re.fullmatch("origin_?o?id", normalized_name(columns[0])):
        # ArcGIS numbers the points, and has their names only in each line's name.
        lines = (
            table.texts(name).str.replace("\u00a0", " ").str.replace(" [–—] ", " - ", regex=True)
        )
        ends = _ends_from_line_names(lines, ends[0]) or ends
    origins, destinations = ends
    return [origins, _spelled_as_origins(table.source, origins, destinations)]


def _spelled_as_origins(source: str, origins: pd.Series, destinations: pd.Series) -> pd.Series:
    """Respell the destinations as the origins are, if the two columns share no id exactly.

    This happens where one column has 7 and the other 7.0 throughout.
    """
    starts, ends = list(origins.unique()), list(destinations.unique())
    if min(len(starts), len(ends)) < 2 or set(starts) & set(ends):
        return destinations
    positions = positions_in(starts, ends)
    if (positions < 0).all():
        raise InputError(
            f"{source}: no origin ({listing(starts, 3)}) is also a destination "
            f"({listing(ends, 3)}). Compute the times with the same stops as both, and give each "
            "stop one id in both columns."
        )
    spelled = [starts[k] if k >= 0 else end for end, k in zip(ends, positions, strict=True)]
    return destinations.map(dict(zip(ends, spelled, strict=True)))


def _ends_from_line_names(lines: pd.Series, origins: pd.Series) -> list[pd.Series] | None:
    """Split ArcGIS's line names, such as `Depot - Bakery`, into origins and destinations.

    A stop's name may itself hold a dash, so it is taken from the line to itself, `Depot - Depot`.
    Return None if some stop's name cannot be found in that way.
    """
    names = {}
    for origin, line in zip(origins, lines, strict=True):
        half = line[: (len(line) - 3) // 2]
        if line == f"{half} - {half}":
            names[origin] = half
    if len(set(names.values())) < origins.nunique():
        return None
    starts = origins.map(names)
    destination_names = [line[len(start) + 3 :] for start, line in zip(starts, lines, strict=True)]
    return (
        [starts, pd.Series(destination_names, lines.index)]
        if set(destination_names) <= set(names.values())
        else None
    )


def time_column_of(table: Table, named: str | None) -> str:
    """Return the column of travel times: the one `named`, else the likeliest by its header."""
    if named is not None:
        return table.require([named], f"Give one of them as {option('time_column')}.")
    usual = [column for name in _TIMES if (column := table.find([name]))]
    others = [
        header
        for header in table.frame
        if header not in usual and _SUGGESTS_TRAVEL_TIME.search(normalized_name(header))
    ]
    if usual and normalized_name(usual[0]) == "time" and usual[1:] + others:
        # Beside another candidate, a `time` with colons is the time of day.
        usual = usual[1:] if table.texts(usual[0]).str.contains(":").any() else usual
    if usual or len(others) == 1:
        chosen, *rest = usual + others
        if rest:
            logger.info(
                "%s: the times are read from the column %s. For %s, give %s.",
                table.source,
                chosen,
                listing(rest, 3),
                option("time_column", rest[0]),
            )
        return str(chosen)
    raise InputError(
        f"{table.source}: which column holds the travel times? Name it with "
        f"{option('time_column')}, one of: {listing(others or table.frame.columns)}."
    )


def unit_in(heading: str) -> Unit | None:
    """The unit that a heading such as `Drive time (min)` states."""
    unit = time_unit_in_header(heading)
    return Unit(unit) if unit else None


def unit_of_column(table: Table, column: str) -> Unit:
    """The unit that a column's header states, or else the one to assume."""
    if stated := unit_in(column):
        return stated
    for header, unit in _USUAL_UNITS.items():
        if re.fullmatch(header, normalized_name(column)):
            return unit
    if normalized_name(column) == "travel_time" and table.find(["from_id"]):
        return Unit("s", "but r5py writes such a table in minutes")
    return Unit("s", f"since the header {column} names no unit")


def read_times(table: Table, column: str) -> tuple[Floats, Unit | None]:
    """Return a column of travel times, NaN where blank, and their unit if the cells state it."""
    cells = table.frame[column]
    if cells.dtype.kind == "m":
        values = cells.dt.total_seconds().to_numpy(float, na_value=np.nan)
    elif (
        cells.dtype.kind not in "fiu" and cells.astype("string").str.contains(_CELL_WITH_UNIT).any()
    ):
        codes, texts = pd.factorize(table.texts(column).str.lower())
        values = np.array([_unambiguous_seconds(text) for text in texts])[codes]
        unread = np.isnan(values) & ~np.asarray(texts.isin(BLANKS))[codes]
        complaint = "is not clear. Write all times as numbers, or all like 0:12:30 or 12 min"
        table.refuse(unread, column, complaint)
    else:
        values = table.numbers(column)
        table.refuse(values < 0, column, _NEGATIVE)
        return values, None
    table.refuse(values < 0, column, _NEGATIVE)
    unit = time_unit_in_header(column) or "s"
    return values / SECONDS_PER_UNIT[unit], Unit(unit, in_cells=True)


def _unambiguous_seconds(text: str) -> float:
    """Read a duration, but not 12:30, which could be minutes or hours, nor a bare number but 0."""
    if text == "0":
        return 0.0
    return np.nan if text.count(":") == 1 else duration_seconds(text)
