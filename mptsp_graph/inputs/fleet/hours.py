"""Read each vehicle's working hours: its allowed departures and the end of its shift.

An instance has *plain costs* if it has no time unit, and so no times of day.
"""

import logging
import re
from dataclasses import replace
from itertools import compress

import networkx as nx
import numpy as np

from mptsp_graph.inputs.departures import (
    Departure,
    parse_departure,
    stated_date,
    with_iso_dates,
)
from mptsp_graph.inputs.timetable import Timetable, read_timetable
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.windows import Windows
from mptsp_graph.model.workday import Workday
from mptsp_graph.parsing.dates_in_text import split_date
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.times_of_day import time_of_day
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT
from mptsp_graph.runtime.errors import InputError

logger = logging.getLogger(__name__)

# In seconds. A longer shift suggests a mistake in the input.
_LONGEST_LIKELY_SHIFT = 14 * 3600
_NUMBERS = re.compile(r"(\d+(?:\.\d*)?(?:e\+?\d+)?)(?:\s*-\s*(\d+(?:\.\d*)?(?:e\+?\d+)?))?")
# With plain costs, a range of departures is divided into this many steps.
_STEPS_OF_A_PLAIN_SPAN = 200


def timetable_of(
    G: nx.MultiDiGraph, workday: Workday, depart: object, start: int, paths: PathArrays
) -> Timetable:
    """Return a vehicle's departures, and the time windows on the same time axis."""
    text = None if depart is None else str(depart)
    has_plain_costs = G.graph.get("time_unit", "s") not in SECONDS_PER_UNIT
    span = plain_span(text) if has_plain_costs else None
    if span is None:
        asked = parse_departure(text)
        asked = asked._replace(date=asked.date or _first_date(workday))
        return read_timetable(G, workday, asked, start, paths)
    timetable = read_timetable(G, workday, Departure(), start, paths)
    windows = timetable.windows
    first, last = max(span[0], windows.opens[start]), min(span[1], windows.closes[start])
    if first > last:
        raise InputError(
            f"The departure {text} lies outside the window of the depot, {list(G)[start]}, or "
            "ends before it begins. Change it, or leave it out to start when the depot opens."
        )
    departures = np.unique(np.linspace(first, last, _STEPS_OF_A_PLAIN_SPAN + 1))
    return timetable._replace(departures=departures)


def on_one_calendar(
    workday: Workday, vehicles: list[Vehicle], timetables: list[Timetable], time_unit: str | None
) -> tuple[list[Vehicle], Windows]:
    """Count every vehicle's hours from the midnight before the earliest departure."""
    day_length = DAY / SECONDS_PER_UNIT.get(str(time_unit), np.nan)
    leaves = np.array([vehicle.departures[0] for vehicle in vehicles])
    early = leaves < day_length / 4
    days = np.zeros(len(vehicles))  # How many days after that midnight each vehicle leaves.
    if _first_date(workday):
        days += [timetable.windows.date or 0 for timetable in timetables]
        days -= days.min()
    elif early.any() and not early.all():
        # A vehicle that leaves in the small hours belongs to the next day if the others leave in
        # the evening, and no window has closed by then.
        first = min(compress(timetables, ~early), key=lambda timetable: timetable.departures[0])
        evening, windows = first.departures[0], first.windows
        if windows.exist and leaves[early].max() + day_length / 2 < evening <= windows.closes.min():
            days += early
    delays = np.nan_to_num(days * day_length)  # With plain costs, a day has no length.
    moved = [
        _later(vehicle, delay) if delay else vehicle
        for vehicle, delay in zip(vehicles, delays, strict=True)
    ]
    first_to_leave = np.lexsort([leaves, days])[0]
    return moved, timetables[first_to_leave].windows


def _later(vehicle: Vehicle, delay: float) -> Vehicle:
    """Move all of a vehicle's times of day by `delay`."""
    pause = vehicle.pause
    if pause is not None and not vehicle.break_is_relative:
        pause = pause.later(delay)
    return replace(
        vehicle,
        departures=vehicle.departures + delay,
        pause=pause,
        shift_end=vehicle.shift_end + delay,
    )


def _first_date(workday: Workday) -> int | None:
    """Return the default date: the one in `depart`, else the earliest in the fleet's table."""
    asked = {str(row["depart"]) for row in workday.fleet or [] if "depart" in row}
    return stated_date(workday.depart) or min(filter(None, map(stated_date, asked)), default=None)


def read_shift_end(cell: object, timetable: Timetable, time_unit: str | None) -> float:
    """Read the time by which a vehicle must be back. With no date, it is the next such time."""
    departure, text = float(timetable.departures[0]), str(cell)
    if time_unit not in SECONDS_PER_UNIT:
        span = plain_span(text)
        if span is None or not departure < span[0] == span[1]:
            raise InputError(
                f"The shift_end {cell!r} is not a number above the departure, {departure:g}. "
                "Write it in the instance's costs."
            )
        return span[0]
    per_unit = SECONDS_PER_UNIT[time_unit]
    date, clock = split_date(with_iso_dates(text, "The shift_end"))
    if (seconds := time_of_day(clock)) is None:
        raise InputError(
            f"The shift_end {cell!r} is not a time of day. Write it like 16:30. For the length of "
            "a shift, use the column deadline."
        )
    leaves = departure * per_unit
    if date is not None and timetable.windows.date is not None:
        seconds += DAY * (date - timetable.windows.date)
        if seconds <= leaves:
            raise InputError(f"The shift_end {cell!r} is not after the departure. Correct it.")
    elif seconds <= leaves:
        seconds += DAY * (int((leaves - seconds) // DAY) + 1)
        if seconds - leaves > _LONGEST_LIKELY_SHIFT:
            logger.warning(
                "The shift_end %s is read as the next day's, %s after the departure. An afternoon "
                "is written 17:00 or 5pm.",
                cell,
                format_duration(seconds - leaves, "s"),
            )
    return seconds / per_unit


def plain_span(text: str | None) -> tuple[float, float] | None:
    """Read `100-150` or `100` on an instance with plain costs. Other text gives None."""
    match = _NUMBERS.fullmatch((text or "").strip())
    return (float(match[1]), float(match[2] or match[1])) if match else None
