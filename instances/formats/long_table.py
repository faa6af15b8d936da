"""Instances as a long table: one row for each path in each scenario."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.dates import iso_dates
from mptsp_graph.instances.tables.table import Table, plain, read_table
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.durations import SECONDS_PER_UNIT
from mptsp_graph.model.instance import assemble, checked_probabilities, find_stops, traffic_of
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path
from mptsp_graph.runtime.limits import check_instance_size, require_memory
from mptsp_graph.runtime.spreadsheet import write_csv

_ORIGIN = ("origin", "from", "origin_id", "from_id", "source")
_DESTINATION = ("destination", "to", "destination_id", "to_id", "target")
_PATH = ("path", "path_id", "route", "key")
_SCENARIO = ("scenario", "scenario_id", "day")
_TIME_UNITS = {
    **dict.fromkeys(("time", "travel_time", "duration", "seconds", "time_s", "travel_time_s"), "s"),
    **dict.fromkeys(("minutes", "time_min", "travel_time_min"), "min"),
    **dict.fromkeys(("hours", "time_h", "travel_time_h"), "h"),
    "cost": None,
}
_HEADERS = (*_ORIGIN, *_DESTINATION, *_PATH, *_SCENARIO, *_TIME_UNITS)


def read_long_table(path: Path) -> nx.MultiDiGraph:
    """Read origin, destination and time, with path, scenario and probability if given."""
    table = read_table(path, _HEADERS)
    ends = [table.labels(table.require(names)) for names in (_ORIGIN, _DESTINATION)]
    time_column = table.require(list(_TIME_UNITS))
    values = table.numbers(time_column)
    faulty = ~((values >= 0) & np.isfinite(values))
    table.refuse(faulty, time_column, "is not a travel time. Give a number, not negative or NaN")

    stop_codes, stops = pd.factorize(pd.concat(ends))
    origins, destinations = stop_codes.reshape(2, -1)
    key_codes, keys = _codes(table, table.find(_PATH), "0")
    scenario_column = table.find(_SCENARIO)
    if scenario_column is None and (date_column := table.find(["date"])):
        columns, scenarios = pd.factorize(iso_dates(table, date_column))
    else:
        columns, scenarios = _codes(table, scenario_column, "1")
    rows, paths = pd.factorize((origins * len(stops) + destinations) * len(keys) + key_codes)
    check_instance_size(path, stops=len(stops), paths=len(paths), scenarios=len(scenarios))

    repeats = pd.Series(rows * len(scenarios) + columns).duplicated().to_numpy()
    complaint = "is a second time for the same path and scenario. Name each path and scenario"
    table.refuse(repeats, time_column, complaint)
    times = np.full((len(paths), len(scenarios)), np.nan)
    times[rows, columns] = values
    first_rows = np.unique(rows, return_index=True)[1]
    if len(gaps := np.argwhere(np.isnan(times))):
        row = first_rows[gaps[0, 0]]
        raise InputError(
            f"{path}: path {keys[key_codes[row]]} from {ends[0].iloc[row]} to {ends[1].iloc[row]} "
            f"has no time in scenario {scenarios[gaps[0, 1]]} ({len(gaps):,} times are missing). "
            "Give every path a row in every scenario."
        )
    names = [int(key) if key.isdecimal() and str(int(key)) == key else key for key in keys]
    traffic = table.find(["traffic"])
    return assemble(
        {stop: {} for stop in stops},
        origins[first_rows],
        destinations[first_rows],
        times,
        keys=[names[code] for code in key_codes[first_rows]],
        name=path.stem,
        scenarios=list(scenarios),
        probabilities=_probabilities(table, columns, len(scenarios)),
        time_unit=_TIME_UNITS[plain(time_column)],
        traffic="simulated" if traffic and (table.texts(traffic) == "simulated").any() else "given",
    )


def write_long_table(G: nx.MultiDiGraph, path: Path) -> None:
    """Write the travel times, the depot's first. A table has no room for the stops' columns."""
    paths = PathArrays.from_graph(G)
    count = len(paths.scenarios)
    if not paths.keys or nx.number_of_isolates(G):
        raise InputError("A table cannot hold a stop that has no path. Write a .mptsp file.")
    require_memory(200 * len(paths.keys) * count, "The table", "Write a .mptsp file.")
    origins, destinations = paths.path_ends()
    depot = find_stops(G, [G.graph.get("depot", paths.stops[0])])[0]
    order = np.argsort(origins != depot, kind="stable")
    ids = np.array([str(stop) for stop in paths.stops], dtype=object)
    unit = G.graph.get("time_unit", "s")
    time_column = "time" if unit == "s" else f"time_{unit}" if unit in SECONDS_PER_UNIT else "cost"
    frame = pd.DataFrame(
        {
            "origin": ids[origins[order]].repeat(count),
            "destination": ids[destinations[order]].repeat(count),
            "path": np.array(list(map(str, paths.keys)), dtype=object)[order].repeat(count),
            "scenario": np.tile(np.array(paths.scenarios, dtype=object), len(order)),
            time_column: paths.all_times()[order].ravel().astype(float),
            "probability": np.tile(paths.probabilities, len(order)),
        }
    )
    if traffic_of(G) == "simulated":
        frame["traffic"] = "simulated"
    with atomic_path(path) as draft:
        if path.suffix.lower() == ".parquet":
            frame.to_parquet(draft)
        else:
            write_csv(frame, draft)


def _codes(table: Table, column: str | None, default: str) -> tuple[Ints, list[str]]:
    if column is None:
        return np.zeros(len(table.frame), dtype=int), [default]
    codes, names = pd.factorize(table.labels(column))
    return codes, list(names)


def _probabilities(table: Table, scenarios: Ints, count: int) -> Floats:
    column = table.find(["probability", "prob", "scenario_probability"])
    if column is None:
        return checked_probabilities(None, count)
    values = table.numbers(column, grouping=False)
    given = pd.Series(values).groupby(scenarios).first().to_numpy()
    differs = np.abs(values - given[scenarios]) > 1e-9
    table.refuse(
        differs, column, "differs from this scenario's earlier probability. Make them equal"
    )
    return checked_probabilities(given, count)
