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
from mptsp_graph.instances.formats.leg_moments import has_scenario_columns, place_rows
from mptsp_graph.instances.formats.leg_times import LegTimes, averaged
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.ids import lookalikes
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.clock import period_times
from mptsp_graph.model.instance import find_stops, traffic_of
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path
from mptsp_graph.runtime.limits import check_instance_size, require_memory
from mptsp_graph.runtime.spreadsheet import write_csv

logger = logging.getLogger(__name__)

_PATH = ("path", "path_id", "route", "key")


def read_long_table(table: Table, time_column: str | None, calendar: Calendar) -> LegTimes:
    """Read origin, destination and time, with path, scenario, period and probability if given."""
    ends = leg_ends(table)
    column = time_column_of(table, time_column)
    values, unit = read_times(table, column)

    stop_codes, stops = pd.factorize(pd.concat(ends))
    for alike in lookalikes(stops)[:3]:
        logger.warning(
            "%s: %s are taken to be different stops. If they are one, spell it one way.",
            table.source,
            " and ".join(map(repr, alike)),
        )
    origins, destinations = stop_codes.reshape(2, -1)
    key_codes, keys = np.zeros(len(values), dtype=int), ["0"]
    if path_column := table.find(_PATH):
        key_codes, keys = pd.factorize(table.labels(path_column))
    paths = pd.factorize((origins * len(stops) + destinations) * len(keys) + key_codes)[0]
    first_rows = np.unique(paths, return_index=True)[1]
    dated = has_scenario_columns(table, column)
    when, periods = place_rows(table, column, paths, calendar if dated else Calendar())
    width = len(periods or [0])
    size = {"paths": len(first_rows), "scenarios": len(when.scenarios), "periods": width}
    check_instance_size(table.source, stops=len(stops), bytes_per_time=24, **size)

    def find_cell(origin: str, destination: str) -> str:
        rows = np.flatnonzero((ends[0] == origin) & (ends[1] == destination) & ~np.isfinite(values))
        return f" (see line {table.frame.index[rows[0]]}, column {column})" if len(rows) else ""

    names = [int(key) if key.isdecimal() and str(int(key)) == key else key for key in keys]
    shape = (len(first_rows), len(when.scenarios), *([width] if periods else []))
    return LegTimes(
        source=table.source,
        stops=list(stops),
        origins=origins[first_rows],
        destinations=destinations[first_rows],
        keys=np.array(names, dtype=object)[key_codes[first_rows]],
        times=averaged(paths[when.rows], when.numbers, values[when.rows], shape),
        unit=unit or unit_of_column(table, column),
        scenarios=when.scenarios,
        periods=periods,
        probabilities=_probabilities(table, when.rows, when.numbers // width, calendar),
        traffic="simulated" if table.is_simulated else "given",
        dated=dated,
        find_cell=find_cell,
    )


def _probabilities(table: Table, rows: Ints, scenarios: Ints, calendar: Calendar) -> Floats | None:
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
    return given / given.sum() if calendar.is_asked and given.sum() > 0 else given


def write_long_table(G: nx.MultiDiGraph, path: Path) -> None:
    """Write the travel times, the depot's first. A table has no room for the stops' columns."""
    paths = PathArrays.from_graph(G)
    count = math.prod(paths.time_shape)
    require_memory(200 * len(paths.keys) * count, "The table", "Write a .mptsp file.")
    if not paths.keys or nx.number_of_isolates(G):
        raise InputError("A table cannot hold a stop that has no path. Write a .mptsp file.")
    origins, destinations = paths.path_ends()
    depot = find_stops(G, [G.graph.get("depot", paths.stops[0])])[0]
    order = np.argsort(origins != depot, kind="stable")
    ids = np.array([str(stop) for stop in paths.stops], dtype=object)
    unit = G.graph.get("time_unit", "s")
    time_column = f"time_{unit}" if unit in SECONDS_PER_UNIT else "cost"
    if unit == "s" and not paths.has_clock:
        time_column = "time"

    def by_scenario(values: np.ndarray) -> np.ndarray:
        return np.tile(np.repeat(values, count // len(paths.scenarios)), len(order))

    frame = pd.DataFrame(
        {
            "origin": ids[origins[order]].repeat(count),
            "destination": ids[destinations[order]].repeat(count),
            "path": np.array(list(map(str, paths.keys)), dtype=object)[order].repeat(count),
            "scenario": by_scenario(np.array(paths.scenarios, dtype=object)),
            time_column: paths.all_times()[order].ravel().astype(float),
            "probability": by_scenario(paths.probabilities),
        }
    )
    if paths.has_clock:
        name, starts = _period_cells(G)
        frame.insert(4, name, np.tile(starts, len(order) * len(paths.scenarios)))
    if traffic_of(G) == "simulated":
        frame["traffic"] = "simulated"
    with atomic_path(path) as draft:
        if path.suffix.lower() == ".parquet":
            frame.to_parquet(draft)
        else:
            write_csv(frame, draft)


def _period_cells(G: nx.MultiDiGraph) -> tuple[str, np.ndarray]:
    periods = G.graph["periods"]
    if all(isinstance(period, Real) for period in periods):
        return "period_offset", np.array(periods, dtype=float)
    seconds = np.asarray(period_times(periods, "s"))
    return "period", np.array([exact_clock(start) for start in seconds], dtype=object)
