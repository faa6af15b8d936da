"""Instances as a long table: one row for each path in each scenario and period."""

import logging
import math
from dataclasses import replace
from numbers import Real
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.instances.formats.leg_headers import (
    leg_ends,
    read_times,
    time_column_of,
    unit_of_column,
)
from mptsp_graph.instances.formats.leg_moments import assign_rows, has_scenario_columns
from mptsp_graph.instances.formats.leg_times import LegTimes, average_cells
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.clock import period_times
from mptsp_graph.model.instance import depot_id, find_stops, traffic_of
from mptsp_graph.parsing.tables.ids import lookalikes
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path
from mptsp_graph.runtime.limits import check_instance_size, require_memory
from mptsp_graph.runtime.spreadsheet import write_csv

logger = logging.getLogger(__name__)

_PATH_HEADERS = ("path", "path_id", "route", "key")


def read_long_table(table: Table, time_column: str | None, calendar: Calendar) -> LegTimes:
    """Read origin, destination and time, with path, scenario, period and probability if given."""
    ends = leg_ends(table)
    column = time_column_of(table, time_column)
    values, unit = read_times(table, column)

    stop_codes, stops = pd.factorize(pd.concat(ends))
    for similar_ids in lookalikes(stops)[:3]:
        logger.warning(
            "%s: %s are taken to be different stops. If they are one, spell it one way.",
            table.source,
            " and ".join(map(repr, similar_ids)),
        )
    origins, destinations = stop_codes.reshape(2, -1)
    key_codes, keys = np.zeros(len(values), dtype=int), ["0"]
    if path_column := table.find(_PATH_HEADERS):
        key_codes, keys = pd.factorize(table.labels(path_column))
    # Each distinct origin, destination and key is one path.
    paths = pd.factorize((origins * len(stops) + destinations) * len(keys) + key_codes)[0]
    first_rows = np.unique(paths, return_index=True)[1]
    has_scenario_labels = has_scenario_columns(table, column)
    assignment, periods = assign_rows(
        table, column, paths, calendar if has_scenario_labels else Calendar()
    )
    period_count = len(periods) if periods else 1
    check_instance_size(
        table.source,
        stops=len(stops),
        paths=len(first_rows),
        scenarios=len(assignment.scenarios),
        periods=period_count,
        bytes_per_time=24,
    )

    def find_cell(origin: str, destination: str) -> str:
        rows = np.flatnonzero((ends[0] == origin) & (ends[1] == destination) & ~np.isfinite(values))
        return f" (see line {table.frame.index[rows[0]]}, column {column})" if len(rows) else ""

    # A path named 0 gets the integer key that it has in every other reader.
    names = [int(key) if key.isdecimal() and str(int(key)) == key else key for key in keys]
    shape: tuple[int, ...] = (len(first_rows), len(assignment.scenarios))
    if periods:
        shape += (period_count,)
    return LegTimes(
        source=table.source,
        stops=list(stops),
        origins=origins[first_rows],
        destinations=destinations[first_rows],
        keys=np.array(names, dtype=object)[key_codes[first_rows]],
        times=average_cells(
            paths[assignment.rows], assignment.numbers, values[assignment.rows], shape
        ),
        unit=unit or unit_of_column(table, column),
        scenarios=assignment.scenarios,
        periods=periods,
        probabilities=_probabilities(
            table, assignment.rows, assignment.numbers // period_count, calendar
        ),
        traffic=_traffic_label(table),
        lengths=_lengths(table, column, first_rows),
        has_scenario_labels=has_scenario_labels,
        find_cell=find_cell,
    )


def _traffic_label(table: Table) -> str:
    """Return what a column `traffic` says of the times: `simulated`, `estimated` or `given`."""
    if table.is_simulated:
        return "simulated"
    column = table.find(["traffic"])
    is_estimated = column is not None and (table.texts(column).str.lower() == "estimated").any()
    return "estimated" if is_estimated else "given"


def _lengths(table: Table, time_column: str, first_rows: Ints) -> Floats | None:
    """Read each path's length in metres from its first row, if a column gives one for all."""
    column = table.find(["length", "length_m"])
    if column is None or column == time_column:
        return None
    try:
        metres = replace(table, frame=table.frame.iloc[first_rows]).numbers(column)
    except InputError as error:
        logger.warning("The lengths are not read. %s", error)
        return None
    return metres if not (metres < 0).any() and np.isfinite(metres).any() else None


def _probabilities(table: Table, rows: Ints, scenarios: Ints, calendar: Calendar) -> Floats | None:
    """Read each scenario's probability, if given. Row `rows[k]` is in scenario `scenarios[k]`."""
    column = table.find(["probability", "prob", "scenario_probability"])
    if column is None:
        return None
    table = replace(table, frame=table.frame.iloc[rows])
    values = table.numbers(column, grouping=False)
    given: Floats = pd.Series(values).groupby(scenarios).first().to_numpy()
    differs = np.abs(values - given[scenarios]) > 1e-9
    table.refuse(
        differs, column, "differs from this scenario's earlier probability. Make them equal"
    )
    # The calendar may have left out some scenarios.
    return given / given.sum() if calendar.selects_or_bins_times and given.sum() > 0 else given


def write_long_table(G: nx.MultiDiGraph, path: Path) -> None:
    """Write the travel times as CSV or Parquet. The stops' attributes are not written.

    The depot's rows come first, since a reader takes a table's first stop as its depot.
    """
    paths = PathArrays.from_graph(G)
    times_per_path = math.prod(paths.time_shape)
    require_memory(200 * len(paths.keys) * times_per_path, "The table", "Write a .mptsp file.")
    if not paths.keys or nx.number_of_isolates(G):
        raise InputError("A table cannot hold a stop that has no path. Write a .mptsp file.")
    origins, destinations = paths.path_ends()
    depot = find_stops(G, [depot_id(G)])[0]
    order = np.argsort(origins != depot, kind="stable")
    ids = np.array([str(stop) for stop in paths.stops], dtype=object)
    unit = G.graph.get("time_unit", "s")
    time_column = f"time_{unit}" if unit in SECONDS_PER_UNIT else "cost"
    if unit == "s" and not paths.is_time_dependent:
        time_column = "time"

    def for_each_row(values: np.ndarray) -> np.ndarray:
        """Repeat one value per scenario to give one per row of the table."""
        return np.tile(np.repeat(values, times_per_path // len(paths.scenarios)), len(order))

    frame = pd.DataFrame(
        {
            "origin": ids[origins[order]].repeat(times_per_path),
            "destination": ids[destinations[order]].repeat(times_per_path),
            "path": np.array(list(map(str, paths.keys)), dtype=object)[order].repeat(
                times_per_path
            ),
            "scenario": for_each_row(np.array(paths.scenarios, dtype=object)),
            time_column: paths.all_times()[order].ravel().astype(float),
            "probability": for_each_row(paths.probabilities),
        }
    )
    if paths.is_time_dependent:
        name, starts = _period_cells(G)
        frame.insert(4, name, np.tile(starts, len(order) * len(paths.scenarios)))
    if (traffic := traffic_of(G)) in ("simulated", "estimated"):
        frame["traffic"] = traffic
    with atomic_path(path) as temporary:
        if path.suffix.lower() == ".parquet":
            frame.to_parquet(temporary)
        else:
            write_csv(frame, temporary)


def _period_cells(G: nx.MultiDiGraph) -> tuple[str, np.ndarray]:
    """Return the header of the column of periods, and its cell for each period."""
    periods = G.graph["periods"]
    if all(isinstance(period, Real) for period in periods):
        return "period_offset", np.array(periods, dtype=float)
    seconds = np.asarray(period_times(periods, "s"))
    return "period", np.array([exact_clock(start) for start in seconds], dtype=object)
