"""Read a table of traffic into one list of observations.

A long table has a row for each link and time. A wide table has a column for each time or scenario.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.layers.cells import codes_in
from mptsp_graph.instances.network.rules import KPH_PER_MPH
from mptsp_graph.instances.tables.clock_columns import STAMPS
from mptsp_graph.instances.tables.named_moments import times_in_names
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
from mptsp_graph.parsing.tables.roles import FoundColumns, NamedColumns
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
    """The observations of one table, not yet matched to streets.

    Attributes
    ----------
    source
        The table's name in messages.
    links
        The distinct links.
    scenarios, periods
        The scenarios' names, and the periods' starts in seconds after midnight, if any.
    unit, read_as
        The unit of `values`, "seconds" or "kph", and the unit that the table had.
    link_numbers, column_numbers, values
        One entry per observation. Its column is the scenario or, with periods,
        `scenario * len(periods) + period`.
    closed
        Marks the links that are closed in all of their observations.
    represents_city
        Whether unobserved streets are imputed from these, however few they are.
    at_other_times
        Marks the links whose rows all lie outside the hours and days that were asked for.
    is_simulated
        Whether the table marks its traffic as simulated.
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
    at_other_times: Bools
    represents_city: bool
    is_simulated: bool

    @property
    def column_count(self) -> int:
        """The number of travel times per street: scenarios times periods."""
        return len(self.scenarios) * len(self.periods or [0])


def find_roles(files: Sequence[TrafficFile], named: NamedColumns) -> list[FoundColumns]:
    """Find the columns' roles in each file. A column that the user named may be in only one."""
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
    hour_columns, table = _with_hours_as_rows(_with_usual_names(found), value)
    if hour_columns:
        value, link_of_row = "value", np.tile(link_of_row, len(hour_columns))

    if when := row_columns(table, calendar, value):  # A long table.
        columns = [value or table.require(VALUES, value_advice())]
        values = _values(table, columns[0])[when.rows]
        link_numbers, column_numbers = link_of_row[when.rows], when.numbers
        row_links, row_scenarios = link_numbers, column_numbers
        if calendar.period and not links.has_nodes:  # Two rows may be the two directions.
            time_columns = [
                c for c in table.frame if normalized_name(c) in WHEN_HEADERS and c != value
            ]
            _report_repeats(table.source, links, link_of_row, distinct_rows(table, time_columns)[1])
    else:
        columns, names = _wide_columns(file, found, table, links, value, options.unit)
        when = header_columns(table.source, names, calendar)
        remedy = "Keep fewer days or hours, or only the rows around your stops."
        require_memory(_BYTES_PER_VALUE * len(table.frame) * len(when.rows), table.source, remedy)
        values = np.column_stack([_values(table, columns[number]) for number in when.rows])
        link_numbers, column_numbers = np.broadcast_arrays(link_of_row[:, None], when.numbers)
        row_links, row_scenarios = link_of_row, np.zeros_like(link_of_row)

    if not (values > 0).any():
        for column in columns:
            table.refuse(table.numbers(column) < 0, column, _NO_VALUE)
    read_as = unit_of(found, hour_columns or columns, options.unit)
    unit, factor = _CONVERSIONS[read_as]
    is_closure = _closures(found, values, unit, options.zero)
    is_observed = (values > 0) | is_closure
    if not is_observed.any():
        raise InputError(
            f"{table.source}: nothing was observed, as every value in {listing(columns, 3)} is "
            "empty or 0. Give times or speeds above 0."
        )
    _check_values(found, links, unit, values)
    if not calendar.period:
        _report_repeats(table.source, links, row_links, row_scenarios)
    closed = np.zeros(len(links), dtype=bool)
    closed[link_numbers[is_closure]] = True
    if is_closure.any():
        closed[link_numbers[values > 0]] = False
    at_other_times = np.zeros(len(links), dtype=bool)
    at_other_times[link_of_row] = True
    at_other_times[link_numbers] = False
    return TrafficTable(
        source=table.source,
        links=links,
        scenarios=when.scenarios,
        periods=when.periods,
        unit=unit,
        read_as=read_as,
        link_numbers=link_numbers[is_observed],
        column_numbers=column_numbers[is_observed],
        values=np.where(is_closure[is_observed], _CLOSED_KPH, values[is_observed] * factor),
        closed=closed,
        at_other_times=at_other_times,
        is_simulated=file.table.is_simulated,
        represents_city=links.has_map_ids and not (found.layout or is_closure.any()),
    )


def _wide_columns(
    file: TrafficFile,
    found: FoundColumns,
    table: Table,
    links: Links,
    value: str | None,
    unit: str | None,
) -> tuple[list[str], list[str]]:
    """Return the columns of values of a wide table, and the scenario's name for each."""
    user_named_values = {"speed", "travel_time"} & found.named.keys()
    if links.has_map_ids and not (found.layout or user_named_values):
        columns = scenario_columns(table, set(links.columns))
        return columns, columns
    columns = supplier_value_columns(table, set(links.columns), value, unit, bool(links.shapes))
    return columns, [file.title] if file.title and columns == [value] else columns


def _with_usual_names(found: FoundColumns) -> Table:
    """Rename the timestamp or scenario column to its usual name, and drop competing columns."""
    table = found.table
    for role, usual_names in (("timestamp", STAMPS), ("scenario", ["scenario"])):
        if role in found.named or (role in found and not table.find(WHEN_HEADERS)):
            others = [
                c for c in table.frame if normalized_name(c) in usual_names and c != found[role]
            ]
            if not table.texts(found[role]).str.contains(r"\d{4}|\d/\d").all():
                # The column holds only the time of day, so the date column is still needed.
                others = [c for c in others if normalized_name(c) != "date"]
            name = "utc_timestamp" if is_named_utc(found[role]) else role
            frame = table.frame.drop(columns=others).rename(columns={found[role]: name})
            table = replace(table, frame=frame)
    return table


def _closures(found: FoundColumns, values: Floats, unit: str, zero: str | None) -> Bools:
    """Mark the values that close their street, and log how a speed of 0 was interpreted."""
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
            source,
            count,
            option("traffic_zero", "closed"),
        )
    return np.asarray(zeros & closes)


def _check_values(found: FoundColumns, links: Links, unit: str, values: Floats) -> None:
    """Report values and columns that are not used, and refuse travel times at points."""
    source = found.table.source
    if negative_count := (values < 0).sum():
        logger.info(
            "%s: -1 is taken as not observed, in %s.", source, counted(negative_count, "cell")
        )
    if not links.has_nodes:
        found.warn_of_unread()
    if unit == "seconds" and links.shapes and not links.has_map_ids and links.shapes.are_points:
        raise InputError(
            f"{source}: a point has no length, and so no travel time. Give its speed, with "
            f"{column_option('speed', 'NAME:kph')}, or the same with :mph."
        )


def _with_hours_as_rows(table: Table, value: str | None) -> tuple[list[str], Table]:
    """Unpivot a table that has a row for each day and a column for each hour.

    Return those columns and the long table, or no columns and the same table if it is of another
    kind.
    """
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
    """Warn of repeated rows, which often differ in a column whose name was not recognised."""
    if repeats := pd.Index(scenarios * (link_numbers.max() + 1) + link_numbers).duplicated().sum():
        # Two nodes give the direction already, but not which of their parallel edges is meant.
        roles = ("timestamp", "scenario", "key" if links.has_nodes else "direction")
        logger.warning(
            "%s: rows for the same street and scenario are averaged (%s). If a column tells them "
            "apart, name it with %s.",
            source,
            counted(repeats, "repeat"),
            " or ".join(map(column_option, roles)),
        )


def _values(table: Table, column: str) -> Floats:
    """Read a column of times or speeds. The only negative value allowed is -1, for unobserved."""
    values = table.numbers(column)
    table.refuse(((values < 0) & (values != -1)) | np.isinf(values), column, _NO_VALUE)
    return values
