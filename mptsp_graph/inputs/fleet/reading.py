"""Make the fleet from the options of a day.

An empty cell of the fleet's table takes the option, so a homogeneous fleet is one empty row.
"""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, replace
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.inputs.fleet.breaks import read_break, warn_of_breaks_never_taken
from mptsp_graph.inputs.fleet.depots import route_ends
from mptsp_graph.inputs.fleet.hours import on_one_calendar, read_shift_end, timetable_of
from mptsp_graph.inputs.fleet.loads import capacity_of, read_loads
from mptsp_graph.inputs.fleet.needs import comparable_name, who_serves
from mptsp_graph.inputs.fleet.night_windows import with_night_windows
from mptsp_graph.inputs.fleet.prices import costs_of
from mptsp_graph.inputs.timetable import Timetable
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.fleet import Fleet, depots_of
from mptsp_graph.model.fleet_rows import Row
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.windows import Windows
from mptsp_graph.model.workday import Workday
from mptsp_graph.parsing.durations import parse_duration
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT
from mptsp_graph.runtime.errors import InputError, TooLargeError, listing
from mptsp_graph.runtime.limits import MAX_VEHICLES

logger = logging.getLogger(__name__)

_LARGEST_SUSPECT_SECONDS = 90


def read_fleet(G: nx.MultiDiGraph, day: Workday, paths: PathArrays) -> tuple[Fleet, Windows]:
    """The fleet and the time windows. The caller adds the stops' prices and hard shifts."""
    rows, counts = _rows_in_use(day)
    timetables: dict[tuple[Any, int], Timetable] = {}
    row_vehicles = []
    for number, row in rows.items():
        with _errors_name_the_row(day, row, number):
            row_vehicles.append(_vehicle(G, day, row, paths, timetables))
    unit = G.graph.get("time_unit", "s")
    row_timetables = [
        timetables[row.get("depart", day.depart), vehicle.start]
        for row, vehicle in zip(rows.values(), row_vehicles, strict=True)
    ]
    row_vehicles, windows = on_one_calendar(day, row_vehicles, row_timetables, unit)
    loads = read_loads(G, day, depots := depots_of(row_vehicles))
    for k, (number, row) in enumerate(rows.items()):
        with _errors_name_the_row(day, row, number):
            row_vehicles[k] = replace(row_vehicles[k], capacity=capacity_of(row, day, loads))
    in_money = any(
        vehicle.fixed_cost or vehicle.time_cost or vehicle.length_cost for vehicle in row_vehicles
    )
    if not in_money:
        row_vehicles = [replace(vehicle, time_cost=1.0) for vehicle in row_vehicles]
    most = min(max(len(G) - len(depots), 1), MAX_VEHICLES)
    vehicles = _each_vehicle(G, day, list(rows.values()), row_vehicles, counts or [most])
    _warn_of_empty_cells(vehicles, loads.names, in_money=in_money)
    together = not any("depart" in row for row in rows.values()) and all(
        np.array_equal(vehicle.departures, vehicles[0].departures)
        and not vehicle.has_continuous_departure
        for vehicle in row_vehicles
    )
    fleet = Fleet(
        vehicles,
        fewest=counts is None,
        shares_departure=together,
        demands=loads.demands,
        pickups=loads.pickups,
        prices=np.full(len(G), math.inf),
        in_money=in_money,
        load_names=loads.names,
    )
    warn_of_breaks_never_taken(vehicles, unit)
    if unit in SECONDS_PER_UNIT:
        is_undated, day_length = row_timetables[0].is_undated, DAY / SECONDS_PER_UNIT[unit]
        windows = with_night_windows(windows, is_undated, fleet.kinds, paths, day_length)
    return fleet, windows


def _warn_of_empty_cells(
    vehicles: list[Vehicle], loads: tuple[str, ...], *, in_money: bool
) -> None:
    """A vehicle with no capacity or no costs would take all the work, and is likely a mistake."""
    for load, limits in zip(
        loads, np.isfinite([vehicle.capacity for vehicle in vehicles]).T, strict=True
    ):
        if limits.any() and not limits.all():
            names = listing(
                vehicle.name for vehicle, has in zip(vehicles, limits, strict=True) if not has
            )
            logger.warning(
                "Vehicle %s has no capacity (%s), and so holds any amount. Fill in its cell, with 0 "
                "for nothing.",
                names,
                load,
            )
    free = [
        vehicle.name
        for vehicle in vehicles
        if not (vehicle.fixed_cost or vehicle.time_cost or vehicle.length_cost)
    ]
    if in_money and free:
        logger.warning(
            "Vehicle %s has no costs, and so drives for free. Give it some.", listing(free)
        )


@contextmanager
def _errors_name_the_row(day: Workday, row: Row, number: int) -> Iterator[None]:
    """Add the row of the fleet's table to the message of an error."""
    try:
        yield
    except InputError as error:
        if day.fleet is None:
            raise
        which = f"Vehicle {row['vehicle']}" if "van" in row else f"Row {number}"
        raise type(error)(f"{which} of the fleet: {error}") from None


def _rows_in_use(day: Workday) -> tuple[dict[int, Row], list[int] | None]:
    """The rows by number, and how many vehicles each has. None asks for the fewest."""
    rows = dict(enumerate(day.fleet or [{}], 1))
    if day.vehicles is not None and (len(rows) > 1 or "count" in rows[1]):
        raise InputError(
            "The fleet's table says how many vehicles there are. Leave out --vehicles, or the table's "
            "other rows and its count. To use few vehicles, give them a fixed_cost."
        )
    if day.fleet is None or day.vehicles is not None:
        text = str("auto" if day.vehicles is None else day.vehicles).strip().lower()
        if text == "auto":
            return rows, None if day.has_fleet else [1]
        if not text.isdecimal() or int(text) < 1:
            raise InputError(
                "--vehicles is a whole number from 1, or auto for the fewest, "
                f"not {day.vehicles!r}."
            )
        counts = {1: int(text)}
    else:
        counts = {number: _count(day, row, number) for number, row in rows.items()}
    if (total := sum(counts.values())) > MAX_VEHICLES:
        remedy = "Give fewer" if day.fleet else "Give fewer, or auto"
        raise TooLargeError(f"{total:,} vehicles is past the limit of {MAX_VEHICLES:,}. {remedy}.")
    if not total:
        raise InputError("Every count in the fleet's table is 0. Give at least one vehicle.")
    return {k: row for k, row in rows.items() if counts[k]}, [n for n in counts.values() if n]


def _count(day: Workday, row: Row, number: int) -> int:
    with _errors_name_the_row(day, row, number):
        if not str(count := row.get("count", 1)).isdecimal():
            raise InputError(f"The count {count!r} is not a whole number. Write it like 3.")
    return int(count)


def _vehicle(
    G: nx.MultiDiGraph,
    day: Workday,
    row: Row,
    paths: PathArrays,
    timetables: dict[tuple[Any, int], Timetable],
) -> Vehicle:
    """A row's vehicle, as yet with no name, capacity or skills."""
    unit = G.graph.get("time_unit", "s")
    start, end = route_ends(G, day, row)
    depart = row.get("depart", day.depart)
    if (depart, start) not in timetables:
        timetables[depart, start] = timetable_of(G, day, depart, start, paths)
    timetable = timetables[depart, start]
    departures = timetable.departures
    lacks_departure = unit and depart is None and not (paths.has_clock or timetable.windows.exist)

    pause, break_is_relative = read_break(row.get("break", day.break_), unit, departures[0])
    if pause and not break_is_relative and lacks_departure:
        raise InputError("A break needs a time to start from. Give one, as in --depart 08:00.")

    deadline, shift_end = row.get("deadline", day.deadline), math.inf
    if deadline is not None:
        deadline = parse_duration(deadline, unit, "The deadline")
    if "shift_end" in row:
        if lacks_departure:
            raise InputError(
                "A shift_end needs a time to start from. Give one in the column depart, or as in "
                "--depart 08:00."
            )
        shift_end = read_shift_end(row["shift_end"], timetable, unit)
        longest = shift_end - float(departures[0])
        deadline = longest if deadline is None else min(deadline, longest)

    reload = row.get("reload", day.reload)
    if str(reload).lower() in ("no", "false"):
        reload = None
    _warn_of_bare_seconds(unit, row, {"break": day.break_, "reload": day.reload})
    fixed_cost, time_cost, length_cost = costs_of(row, unit)
    return Vehicle(
        name="",
        kind=0,
        start=start,
        end=end,
        departures=departures,
        deadline=deadline,
        shift=math.inf,
        capacity=np.empty(0),
        serves=np.empty(0, dtype=bool),
        pause=pause,
        reload=None if reload is None else parse_duration(reload, unit, "The reload"),
        fixed_cost=fixed_cost,
        time_cost=time_cost,
        length_cost=length_cost,
        has_continuous_departure=unit is None and len(departures) > 1,
        shift_end=shift_end,
        break_is_relative=break_is_relative,
    )


def _warn_of_bare_seconds(unit: str | None, row: Row, options: Row) -> None:
    """On streets a bare number is seconds, and nobody means a shift of 8 or a break of 30."""
    for column in ("deadline", "break", "reload"):
        value = str(row.get(column, options.get(column)))
        bare = re.match(r"(\d+(?:\.\d+)?)(?:$|\s+(?:\d|after\b))", value)
        if unit == "s" and bare and 0 < float(bare[1]) <= _LARGEST_SUSPECT_SECONDS:
            logger.warning(
                "The %s of %s is read as seconds. For another unit, write it like %s%s.",
                column,
                bare[1],
                bare[1],
                "h" if column == "deadline" else "min",
            )


def _each_vehicle(
    G: nx.MultiDiGraph,
    day: Workday,
    rows: list[Row],
    row_vehicles: list[Vehicle],
    counts: list[int],
) -> list[Vehicle]:
    """Make `count` named vehicles of each row, and give those that are alike the same `kind`."""
    names: list[tuple[str, str]] = []
    sources = []
    for k, (row, count) in enumerate(zip(rows, counts, strict=True)):
        for copy in range(1, count + 1):
            shared = str(row.get("van", len(names) + 1))
            names.append((f"{shared} {copy}" if count > 1 and "van" in row else shared, shared))
            sources.append(k)
    uses = Counter(comparable_name(name) for name, _ in names)
    if twins := dict.fromkeys(name for name, _ in names if uses[comparable_name(name)] > 1):
        raise InputError(
            f"The fleet has several vehicles called {listing(twins)}. Give each row a name of its own, "
            "or give identical vehicles one row with a count."
        )
    serves = who_serves(G, day.needs, names, [rows[k].get("skills") for k in sources])
    serves[:, depots_of(row_vehicles)] = True
    traits = [
        tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in astuple(vehicle))
        for vehicle in row_vehicles
    ]
    kinds: dict[object, int] = {}
    return [
        replace(
            row_vehicles[k],
            name=name,
            kind=kinds.setdefault((traits[k], served.tobytes()), len(kinds)),
            serves=served,
        )
        for (name, _), k, served in zip(names, sources, serves, strict=True)
    ]
