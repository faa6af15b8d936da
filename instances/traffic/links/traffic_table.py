"""A user's table of traffic, wide or long, as one list of observations."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.layers.cells import codes_in
from mptsp_graph.instances.network.rules import KPH_PER_MPH
from mptsp_graph.instances.tables.clock_columns import STAMPS
from mptsp_graph.instances.tables.named_moments import times_in_names
from mptsp_graph.instances.tables.roles import FoundColumns, NamedColumns
from mptsp_graph.instances.tables.scenario_columns import (
    WHEN_HEADERS,
    distinct_rows,
    header_columns,
    row_columns,
)
from mptsp_graph.instances.traffic.links.columns import (
    TRAFFIC_ROLES,
    SupplierLayout,
    column_option,
)
from mptsp_graph.instances.traffic.links.directions import with_directions_as_rows
from mptsp_graph.instances.traffic.links.files import TrafficFile
from mptsp_graph.instances.traffic.links.links import Links, read_links
from mptsp_graph.instances.traffic.links.value_columns import (
    UNITS,
    VALUES,
    chosen_value,
    scenario_columns,
    supplier_value_columns,
    unit_of,
    value_advice,
)
from mptsp_graph.instances.traffic.observations import TrafficOptions
from mptsp_graph.parsing.tables.dates import is_named_utc
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing, unknown_name_error
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

ZEROS = ("unobserved", "closed")
# Observations are kept as seconds or km/h.
_CONVERSIONS = {
    "seconds": ("seconds", 1),
    "minutes": ("seconds", 60),
    "kph": ("kph", 1),
    "mph": ("kph", KPH_PER_MPH),
    "m/s": ("kph", 3.6),
}
# A street that is closed only at times cannot leave the network, so it is made too slow to choose.
_CLOSED_KPH = 0.5
_BYTES_PER_VALUE = 80
_NO_VALUE = "is not a time or speed. Give a positive number, or leave it empty if not observed"


@dataclass(frozen=True)
class TrafficTable:
    """Each observation is a value for one of `links` in one column.

    A column is a scenario or, with `periods`, `scenario * len(periods) + period`.
    `unit` is that of `values`, seconds or kph. The table itself was `read_as` any of `UNITS`.
    `closed` marks the links that are closed whenever the table speaks of them. For
    `represents_city`, see `Observations`.
    """

    source: str
    links: Links
    scenarios: list[str]
    periods: list[int] | None
    unit: str
    read_as: str
    link_numbers: Ints
    column_numbers: Ints
    values: Floats
    closed: Bools
    represents_city: bool
    is_simulated: bool

    @property
    def column_count(self) -> int:
        """The number of times that each street needs."""
        return len(self.scenarios) * len(self.periods or [0])


def find_roles(files: Sequence[TrafficFile], named: NamedColumns) -> list[FoundColumns]:
    """The roles in each file. A column that the user named need be in only one of several."""
    with named.shared():
        found = [TRAFFIC_ROLES.find(with_directions_as_rows(file.table), named) for file in files]
    return list(map(_with_suppliers_conventions, found))


def _with_suppliers_conventions(found: FoundColumns) -> FoundColumns:
    """Note the supplier's order of day and month, and drop the rows that it marks as invalid."""
    if not isinstance(found.layout, SupplierLayout):
        return found
    table = replace(found.table, month_first=found.layout.month_first)
    for name, mark in found.layout.invalid_marks.items():
        if not (column := table.find([name])):
            continue
        is_invalid = codes_in(table, column) == mark
        reason = f"{column} {mark}, which marks a reading as invalid"
        if is_invalid.all():
            raise InputError(f"{table.source}: every row has {reason}. Give other days' readings.")
        if is_invalid.any():
            count = counted(is_invalid.sum(), "row")
            logger.warning("%s: left out %s with %s.", table.source, count, reason)
            table = replace(table, frame=table.frame[~is_invalid.to_numpy(bool)])
    return replace(found, table=table)


def holds_observations(found: FoundColumns) -> bool:
    """Whether a table with shapes has times or speeds, and does not just say where links are."""
    names = list(found.table.frame)
    return bool(chosen_value(found, None)) or any(t is not None for t in times_in_names(names))


def read_traffic_table(
    file: TrafficFile, found: FoundColumns, options: TrafficOptions
) -> TrafficTable:
    """Read a traffic table. Blanks, and zeros that close nothing, are left out as not observed."""
    calendar = options.calendar
    if options.unit is not None and options.unit not in UNITS:
        raise unknown_name_error("traffic unit", options.unit, UNITS)
    links, link_of_row = read_links(file, found, options.crs)
    value = chosen_value(found, options.unit)
    headers, table = _with_hours_as_rows(_with_usual_names(found), value)
    if headers:
        value, link_of_row = "value", np.tile(link_of_row, len(headers))
    if when := row_columns(table, calendar, value):
        columns = [value or table.require(VALUES, value_advice())]
        values = _values(table, columns[0])[when.rows]
        link_numbers, column_numbers = link_of_row[when.rows], when.numbers
        rows = link_numbers, column_numbers
        if calendar.period and not links.has_nodes:  # Two rows may be the two directions.
            moments = [c for c in table.frame if normalized_name(c) in WHEN_HEADERS and c != value]
            _report_repeats(table.source, links, link_of_row, distinct_rows(table, moments)[1])
    else:
        if links.has_map_ids and not (
            found.layout or {"speed", "travel_time"} & found.named.keys()
        ):
            names = columns = scenario_columns(table, set(links.columns))
        else:
            columns = supplier_value_columns(
                table, set(links.columns), value, options.unit, bool(links.shapes)
            )
            names = [file.title] if file.title and columns == [value] else columns
        when = header_columns(table.source, names, calendar)
        remedy = "Keep fewer days or hours, or only the rows around your stops."
        require_memory(_BYTES_PER_VALUE * len(table.frame) * len(when.rows), table.source, remedy)
        values = np.column_stack([_values(table, columns[number]) for number in when.rows])
        link_numbers, column_numbers = np.broadcast_arrays(link_of_row[:, None], when.numbers)
        rows = link_of_row, np.zeros_like(link_of_row)
    if not (values > 0).any():
        for column in columns:
            table.refuse(table.numbers(column) < 0, column, _NO_VALUE)
    read_as = unit_of(found, headers or columns, options.unit)
    unit, factor = _CONVERSIONS[read_as]
    shut = _closures(found, values, unit, options.zero)
    if not (seen := (values > 0) | shut).any():
        raise InputError(
            f"{table.source}: nothing was observed, as every value in {listing(columns, 3)} is "
            "empty or 0. Give times or speeds above 0."
        )
    _check(found, links, unit, values)
    if not calendar.period:
        _report_repeats(table.source, links, *rows)
    closed = np.zeros(len(links), dtype=bool)
    closed[link_numbers[shut]] = True
    if shut.any():
        closed[link_numbers[values > 0]] = False
    return TrafficTable(
        source=table.source,
        links=links,
        scenarios=when.scenarios,
        periods=when.periods,
        unit=unit,
        read_as=read_as,
        link_numbers=link_numbers[seen],
        column_numbers=column_numbers[seen],
        values=np.where(shut[seen], _CLOSED_KPH, values[seen] * factor),
        closed=closed,
        is_simulated=file.table.is_simulated,
        represents_city=links.has_map_ids and not (found.layout or shut.any()),
    )


def _with_usual_names(found: FoundColumns) -> Table:
    """Call the columns that say when by the names that all tables use."""
    table = found.table
    for role, rivals in (("timestamp", STAMPS), ("scenario", ["scenario"])):
        if role in found.named or (role in found and not table.find(WHEN_HEADERS)):
            others = [c for c in table.frame if normalized_name(c) in rivals and c != found[role]]
            if not table.texts(found[role]).str.contains(r"\d{4}|\d/\d").all():
                others = [
                    c for c in others if normalized_name(c) != "date"
                ]  # It has only the hour.
            name = "utc_timestamp" if is_named_utc(found[role]) else role
            frame = table.frame.drop(columns=others).rename(columns={found[role]: name})
            table = replace(table, frame=frame)
    return table


def _closures(found: FoundColumns, values: Floats, unit: str, zero: str | None) -> Bools:
    """Which values close their street. Say what a speed of 0 was taken for."""
    source, zeros = found.table.source, values == 0
    if zero not in (None, *ZEROS):
        raise unknown_name_error("meaning of a zero", zero, ZEROS)
    closes = (zero or found.codes("speed").get("0")) == "closed"
    if unit != "kph" or not zeros.any():
        return np.zeros(values.shape, dtype=bool)
    count = counted(zeros.sum(), "speed is", "speeds are")
    if closes:
        logger.info("%s: %s 0, which closes the street.", source, count)
    elif zero is None:
        logger.warning(
            "%s: %s 0, which is taken as not observed. If it closes the street, add %s.",
            *(source, count, option("traffic_zero", "closed")),
        )
    return np.asarray(zeros & closes)


def _check(found: FoundColumns, links: Links, unit: str, values: Floats) -> None:
    source = found.table.source
    if minus := (values < 0).sum():
        logger.info("%s: -1 is taken as not observed, in %s.", source, counted(minus, "cell"))
    if not links.has_nodes:
        found.warn_of_unread()
    if unit == "seconds" and links.shapes and not links.has_map_ids and links.shapes.are_points:
        raise InputError(
            f"{source}: a point has no length, and so no travel time. Give its speed, with "
            f"{column_option('speed', 'NAME:kph')}, or the same with :mph."
        )


def _with_hours_as_rows(table: Table, value: str | None) -> tuple[list[str], Table]:
    """Make long a table with a row for each day and a column for each hour. List those columns."""
    if (value and times_in_names([value]) == [None]) or not table.find(WHEN_HEADERS):
        return [], table
    others = list(table.frame.columns)
    hours = {
        name: time
        for name, time in zip(others, times_in_names(others), strict=True)
        if time is not None
    }
    if not hours:
        return [], table
    rest = table.frame.drop(columns=list(hours))
    parts = [
        rest.assign(time=exact_clock(time), value=_values(table, name))
        for name, time in hours.items()
    ]
    return list(hours), replace(table, frame=pd.concat(parts))


def _report_repeats(source: str, links: Links, link_numbers: Ints, scenarios: Ints) -> None:
    """Rows that seem to repeat often differ in a column whose name is not known."""
    if repeats := pd.Index(scenarios * (link_numbers.max() + 1) + link_numbers).duplicated().sum():
        # Two nodes give the direction already, but not which of their parallel edges is meant.
        roles = ("timestamp", "scenario", "key" if links.has_nodes else "direction")
        logger.warning(
            "%s: rows for the same street and scenario are averaged (%s). If a column tells them "
            "apart, name it with %s.",
            *(source, counted(repeats, "repeat"), " or ".join(map(column_option, roles))),
        )


def _values(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    table.refuse(((values < 0) & (values != -1)) | np.isinf(values), column, _NO_VALUE)
    return values
