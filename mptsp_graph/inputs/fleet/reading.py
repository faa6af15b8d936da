"""Build the fleet from the options of a working day.

An empty cell of the fleet's table defaults to the option of the same name, so a homogeneous fleet
is one empty row.
"""

import logging
import math
import re
from dataclasses import fields, replace
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.inputs.fleet.breaks import read_break, warn_of_breaks_never_taken
from mptsp_graph.inputs.fleet.counts import available_rows, errors_name_the_row, name_vehicles
from mptsp_graph.inputs.fleet.depots import route_ends
from mptsp_graph.inputs.fleet.hours import on_one_calendar, read_shift_end, timetable_of
from mptsp_graph.inputs.fleet.limits import read_limits
from mptsp_graph.inputs.fleet.loads import capacity_of, read_loads
from mptsp_graph.inputs.fleet.needs import who_serves
from mptsp_graph.inputs.fleet.night_windows import with_night_windows
from mptsp_graph.inputs.fleet.prices import costs_of
from mptsp_graph.inputs.timetable import Timetable
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.fleet import Fleet, depots_of
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.windows import Windows
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.fleet_rows import Row, is_turned_off
from mptsp_graph.parsing.durations import parse_duration
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.limits import MAX_VEHICLES
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# A duration with no unit, up to this size, was probably meant in minutes or hours.
_LARGEST_SUSPECT_SECONDS = 90


def build_fleet(G: nx.MultiDiGraph, workday: Workday, paths: PathArrays) -> tuple[Fleet, Windows]:
    """Return the fleet and the time windows. The caller adds the stops' prices and hard shifts."""
    unit = G.graph.get("time_unit", "s")
    rows, counts = available_rows(workday)
    # Reading the windows is slow, so rows with the same departure and start share a timetable.
    timetables: dict[tuple[Any, int], Timetable] = {}
    row_vehicles = []
    for number, row in rows.items():
        with errors_name_the_row(workday, row, number):
            row_vehicles.append(_vehicle(G, workday, row, paths, timetables))
    row_timetables = [
        timetables[row.get("depart", workday.depart), vehicle.start]
        for row, vehicle in zip(rows.values(), row_vehicles, strict=True)
    ]
    row_vehicles, windows = on_one_calendar(workday, row_vehicles, row_timetables, unit)

    depots = depots_of(row_vehicles)
    loads = read_loads(G, workday, depots)
    for place, (number, row) in enumerate(rows.items()):
        with errors_name_the_row(workday, row, number):
            capacity = capacity_of(row, workday, loads)
        row_vehicles[place] = replace(row_vehicles[place], capacity=capacity)
    in_money = any(map(_has_costs, row_vehicles))
    if not in_money:
        row_vehicles = [replace(vehicle, time_cost=1.0) for vehicle in row_vehicles]

    most_needed = min(max(len(G) - len(depots), 1), MAX_VEHICLES)
    vehicles = _each_vehicle(G, workday, list(rows.values()), row_vehicles, counts or [most_needed])
    _warn_of_empty_cells(vehicles, loads.names, in_money=in_money)
    warn_of_breaks_never_taken(vehicles, unit)
    shares_departure = not any("depart" in row for row in rows.values()) and all(
        np.array_equal(vehicle.departures, vehicles[0].departures)
        and not vehicle.has_continuous_departure
        for vehicle in row_vehicles
    )
    fleet = Fleet(
        vehicles,
        fewest=counts is None,
        shares_departure=shares_departure,
        demands=loads.demands,
        pickups=loads.pickups,
        prices=np.full(len(G), math.inf),
        in_money=in_money,
        load_names=loads.names,
    )
    if unit in SECONDS_PER_UNIT:
        is_undated, day_length = row_timetables[0].is_undated, DAY / SECONDS_PER_UNIT[unit]
        windows = with_night_windows(windows, is_undated, fleet.kinds, paths, day_length)
    return fleet, windows


def _has_costs(vehicle: Vehicle) -> bool:
    return bool(vehicle.fixed_cost or vehicle.time_cost or vehicle.length_cost)


def _warn_of_empty_cells(
    vehicles: list[Vehicle], loads: tuple[str, ...], *, in_money: bool
) -> None:
    """Warn of a vehicle with no capacity or no costs, which would take all the work."""
    for kind, load in enumerate(loads):
        unlimited = [vehicle.name for vehicle in vehicles if math.isinf(vehicle.capacity[kind])]
        if 0 < len(unlimited) < len(vehicles):
            logger.warning(
                "Vehicle %s has no capacity (%s), and so holds any amount. Fill in its cell, with "
                "0 for nothing.",
                listing(unlimited),
                load,
            )
    free = [vehicle.name for vehicle in vehicles if not _has_costs(vehicle)]
    if in_money and free:
        logger.warning(
            "Vehicle %s has no costs, and so drives for free. Give it some.", listing(free)
        )


def _vehicle(
    G: nx.MultiDiGraph,
    workday: Workday,
    row: Row,
    paths: PathArrays,
    timetables: dict[tuple[Any, int], Timetable],
) -> Vehicle:
    """Read a row's vehicle, as yet with no name, capacity or skills. This adds to `timetables`."""
    unit = G.graph.get("time_unit", "s")
    start, end = route_ends(G, workday, row)
    depart = row.get("depart", workday.depart)
    if (depart, start) not in timetables:
        timetables[depart, start] = timetable_of(G, workday, depart, start, paths)
    timetable = timetables[depart, start]
    departures = timetable.departures
    lacks_departure = (
        unit and depart is None and not (paths.is_time_dependent or timetable.windows.exist)
    )

    pause, break_is_relative = read_break(row.get("break", workday.break_), unit, departures[0])
    if pause and not break_is_relative and lacks_departure:
        raise InputError(
            f"A break needs a time to start from. Give one, as in {option('depart', '08:00')}."
        )

    deadline, shift_end = row.get("deadline", workday.deadline), math.inf
    if deadline is not None:
        deadline = parse_duration(deadline, unit, "The deadline")
    if "shift_end" in row:
        if lacks_departure:
            raise InputError(
                "A shift_end needs a time to start from. Give one in the column depart, or as in "
                f"{option('depart', '08:00')}."
            )
        shift_end = read_shift_end(row["shift_end"], timetable, unit)
        longest = shift_end - float(departures[0])
        deadline = longest if deadline is None else min(deadline, longest)

    reload = row.get("reload", workday.reload)
    if is_turned_off(reload):
        reload = None
    _warn_of_bare_seconds(unit, row, {"break": workday.break_, "reload": workday.reload})
    costs = costs_of(row, unit)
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
        fixed_cost=costs.fixed,
        time_cost=costs.time,
        length_cost=costs.length,
        has_continuous_departure=unit is None and len(departures) > 1,
        shift_end=shift_end,
        break_is_relative=break_is_relative,
        limits=read_limits(row, workday, unit),
    )


def _warn_of_bare_seconds(unit: str | None, row: Row, options: Row) -> None:
    """Warn of a small duration with no unit, such as a shift of 8, that is read as seconds."""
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
    workday: Workday,
    rows: list[Row],
    row_vehicles: list[Vehicle],
    counts: list[int],
) -> list[Vehicle]:
    """Make `count` named vehicles of each row, and give identical ones the same `kind`."""
    names = name_vehicles(rows, counts)
    row_of_vehicle = np.repeat(np.arange(len(rows)), counts).tolist()
    skills = [rows[row].get("skills") for row in row_of_vehicle]
    serves = who_serves(G, workday.needs, names, skills)
    serves[:, depots_of(row_vehicles)] = True
    row_keys = [_comparison_key(vehicle) for vehicle in row_vehicles]
    kinds: dict[object, int] = {}
    vehicles = []
    for name, row, served in zip(names, row_of_vehicle, serves, strict=True):
        kind = kinds.setdefault((row_keys[row], served.tobytes()), len(kinds))
        vehicles.append(replace(row_vehicles[row], name=name.vehicle, kind=kind, serves=served))
    return vehicles


def _comparison_key(vehicle: Vehicle) -> tuple[object, ...]:
    """Return every field of a vehicle in a form that can be hashed and compared."""

    def hashable(value: object) -> object:
        if isinstance(value, np.ndarray):
            return value.tobytes()
        return frozenset(value.items()) if isinstance(value, dict) else value

    return tuple(hashable(getattr(vehicle, field.name)) for field in fields(vehicle))
