"""Put a vehicle's departures and the stops' time windows on one time axis.

Times count from one midnight, in the instance's unit. `day` is the length of a day in that unit,
and a date is an ordinal, as from `datetime.date.toordinal`.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

import networkx as nx
import numpy as np

from mptsp_graph.inputs.departures import Departure
from mptsp_graph.inputs.service import read_service
from mptsp_graph.inputs.shift_day import first_opening, in_shift, likeliest_date
from mptsp_graph.inputs.windows import WindowCells, read_window_cells
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.earliest_arrivals import earliest_arrivals, worst_delays
from mptsp_graph.model.windows import Windows, check_order
from mptsp_graph.model.workday import Workday
from mptsp_graph.parsing.dates import format_date
from mptsp_graph.parsing.times_of_day import format_clock
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT, seconds_per_unit
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_MINUTES_A_DAY = 24 * 60


class Timetable(NamedTuple):
    """The departures to choose from and the windows, as times after one midnight.

    `is_undated` marks the stops whose windows are times of day with no date.
    """

    departures: Floats
    windows: Windows
    is_undated: Bools


def read_timetable(
    G: nx.MultiDiGraph, workday: Workday, asked: Departure, start: int, paths: PathArrays
) -> Timetable:
    """Read the windows, and the departures of a vehicle from the stop `start`.

    If no time is `asked` for, it leaves when the depot opens, or else in time for the windows.
    """
    unit, periods = (
        G.graph.get("time_unit", "s"),
        paths.periods if paths.is_time_dependent else None,
    )
    day = DAY / SECONDS_PER_UNIT.get(unit, np.nan)
    departures, date = None, asked.date
    if asked.seconds is not None or date is not None:
        per_unit = seconds_per_unit(unit, "A departure time")
        departures = None if asked.seconds is None else asked.seconds / per_unit
    if departures is not None and periods is not None:
        # The periods may run past midnight, and the departure may lie in that part of them.
        is_after_midnight = departures[-1] < periods[0] and departures[0] + day <= periods[-1]
        if is_after_midnight:
            departures, date = departures + day, _day_before(date)
    cells = _window_cells(G, workday, periods if departures is None else departures, asked.date)
    if departures is None:
        moment, date = _default_departure(cells, start, periods, date, day)
        departures = np.array([moment])
    ends = cells.ends
    if cells.are_times_of_day:
        ends, date = _place_on_calendar(cells, start, float(departures[0]), date, day)
    check_order(ends, list(G))
    windows = Windows.from_spans(ends, workday.price_of_lateness, workday.hard_windows)
    if asked.seconds is None and cells.are_times_of_day and windows.opens[start] < departures[0]:
        departures = _latest_timely_departure(
            G, workday, start, paths, windows, float(departures[0]), day
        )
        if departures[0] < 0:
            departures, windows, date = departures + day, windows.later(day), _day_before(date)
    # If all windows share one date, it affects nothing, and its day and month may be swapped.
    if date is not None and (
        asked.date or len(cells.days) > 1 or (np.diff(cells.ends) > day).any()
    ):
        windows = replace(windows, date=date)
    if unit in SECONDS_PER_UNIT and (cells.are_times_of_day or periods is not None):
        _log_chosen_departure(asked, windows.date, departures[0] * SECONDS_PER_UNIT[unit])
    is_undated = np.asarray(np.isnan(cells.dates).all(axis=1) & cells.are_times_of_day)
    return Timetable(_while_the_depot_is_open(G, start, departures, windows), windows, is_undated)


def _day_before(date: int | None) -> int | None:
    return None if date is None else date - 1


def _window_cells(
    G: nx.MultiDiGraph, workday: Workday, moments: Floats | None, date: int | None
) -> WindowCells:
    """Read the windows as written. If no windows are asked for, every stop is always open."""
    if workday.has_windows:
        first = None if moments is None else float(moments[0])
        return read_window_cells(G, str(workday.windows), first, date)
    if workday.hard_windows and workday.windows is None and "workday" not in G.graph:
        # A benchmark file says itself whether it has windows, so one command serves a whole set.
        raise InputError(
            f"{option('hard_windows', True)} needs windows. Name their columns, as in "
            f"{option('windows', 'opens,closes')}."
        )
    return WindowCells(
        ends=np.full((len(G), 1, 2), np.nan),
        dates=np.full((len(G), 1), np.nan),
        are_times_of_day=False,
    )


def _default_departure(
    cells: WindowCells, start: int, periods: Floats | None, date: int | None, day: float
) -> tuple[float, int | None]:
    """Return the default departure, and its date if that is known.

    It is when the depot opens, or else the first period, or else the first opening of a window.
    """
    opens, today = cells.ends[..., 0], date
    if cells.days:  # Some may have opened on an earlier day.
        today = date or cells.first_due(day)
        dated = cells.on_calendar(today, day)
        opens = np.where(dated[..., 1] < 0, np.nan, dated[..., 0])
    if not np.isnan(opens[start]).any() and opens[start, 0] >= 0:
        return float(opens[start, 0]), date if np.isnan(cells.dates[start, 0]) else today
    if periods is not None:
        return float(periods[0]), date
    if not cells.are_times_of_day or np.isnan(cells.ends).all():
        return 0.0, date
    if not (opens >= 0).any():
        raise InputError(
            f"The windows need a time to start from. Give one, as in {option('depart', '08:00')}."
        )
    return float(opens[opens >= 0].min()) if cells.days else first_opening(opens, day), today


def _place_on_calendar(
    cells: WindowCells, start: int, departure: float, date: int | None, day: float
) -> tuple[Floats, int | None]:
    """The windows as times after the midnight before the departure, and that day's date."""
    is_dated = ~np.isnan(cells.dates)
    ends = in_shift(np.where(is_dated[..., None], np.nan, cells.ends), start, departure, day)
    if not is_dated.any():
        return ends, date
    if date is None:
        first = min(cells.days)
        stated = cells.on_calendar(first, day)
        depot = np.where(is_dated[start, 0], stated[start, 0], np.nan)
        days, clock = divmod(departure, day)
        date = first + likeliest_date(stated[is_dated], depot, clock, day) - int(days)
    return np.where(is_dated[..., None], cells.on_calendar(date, day), ends), date


def _latest_timely_departure(
    G: nx.MultiDiGraph,
    workday: Workday,
    start: int,
    paths: PathArrays,
    windows: Windows,
    latest: float,
    day: float,
) -> Floats:
    """Return the last departure, up to `latest`, that reaches each stop by its opening."""
    service, _ = read_service(G, workday, [start])
    travel_times, _ = earliest_arrivals(paths, start, 0.0, service, np.full(len(G), -np.inf))
    opens, closes = windows.opens, windows.closes
    sets_the_time = np.isfinite(travel_times) & (closes > 0) & (np.arange(len(G)) != start)
    travel_times = np.where(sets_the_time, travel_times, 0)
    if paths.is_time_dependent:
        # There are no travel times before the first period, so leave earlier only if necessary.
        sets_the_time &= closes - travel_times < latest
    # A window that has been open since midnight is no reason to leave before midnight.
    in_time = np.minimum(np.where(opens > 0, opens, np.inf), closes - worst_delays(paths, start))
    moment = (in_time - travel_times)[sets_the_time].min(initial=np.inf)
    minute = day / _MINUTES_A_DAY
    return np.array([np.clip(np.floor(moment / minute + 1e-6) * minute, opens[start], latest)])


def _log_chosen_departure(asked: Departure, date: int | None, seconds: float) -> None:
    if date is not None and asked.date is None:
        moment = f"{format_date(date + seconds // DAY)} {format_clock(seconds % DAY)}"
        logger.info(
            "Leaving on %s. For another day or time, give %s.", moment, option("depart", moment)
        )
    elif asked.seconds is None:
        logger.info(
            "Leaving at %s. For another time, give %s.", format_clock(seconds), option("depart")
        )


def _while_the_depot_is_open(
    G: nx.MultiDiGraph, start: int, departures: Floats, windows: Windows
) -> Floats:
    is_open = windows.served_from(start, departures) <= departures + 1e-9
    within = departures[is_open & (departures <= windows.closes[start] + 1e-9)]
    if not len(within):
        per_unit = SECONDS_PER_UNIT.get(G.graph.get("time_unit", "s"), 1)
        span = "; ".join(
            "-".join("" if np.isinf(end) else format_clock(end * per_unit) for end in ends)
            for ends in windows.spans(start)
        )
        raise InputError(
            f"The departure lies outside the window of the depot, {list(G)[start]} ({span}). "
            f"Change {option('depart')}, or leave it out to start when the depot opens."
        )
    return np.asarray(within)
