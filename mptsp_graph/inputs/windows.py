"""Read the stops' time windows from cells with times of day, dates or bare numbers.

A bare number may be a time such as 930 or 9.5, a spreadsheet's date or fraction of a day, or a
count of the instance's unit. All the cells are judged together to decide which.
"""

import datetime
import logging
import re
from typing import NamedTuple

import networkx as nx
import numpy as np

from mptsp_graph.inputs.window_texts import window_texts
from mptsp_graph.parsing.dates import format_date
from mptsp_graph.parsing.dates_in_text import ZONE, split_date
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.times_of_day import exact_clock, format_clock, time_of_day
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT, time_unit_in_header
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing

logger = logging.getLogger(__name__)

# Excel, SQL Server and Python's strptime each put a time of day on a different day zero.
_DAY_ZERO = re.compile(r"1(?:899|900)[-/]\d\d[-/]\d\d[t ]")
_UNIX_TIME = re.compile(r"1[5-9]\d{8}(?:\d{3})?(?:\.0)?")
_SPREADSHEET_DATES = (36_526, 73_050)
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30).toordinal()
_BARE = re.compile(r"(?!0\d)\d+(?:[.,]\d+)?(?:e[-+]?\d+)?")
# The largest time of day that can be written without a colon.
_LAST_HHMM = 2400
_HHMM = re.compile(r"(?<![a-z])hh?[:.]?mm(?![a-z])")


class WindowCells(NamedTuple):
    """The windows as they are written.

    Attributes
    ----------
    ends
        Stops × spans × 2 in the instance's unit, with NaN for an open end. A stop with fewer
        windows than another repeats its last.
    dates
        Stops × spans: the date from whose midnight those ends count, or NaN.
    are_times_of_day
        Whether `ends` are times of day, which may lie past midnight, and not plain durations.
    """

    ends: Floats
    dates: Floats
    are_times_of_day: bool

    @property
    def days(self) -> set[int]:
        """The dates that the windows begin on."""
        return set(self.dates[~np.isnan(self.dates)].astype(int).tolist())

    def on_calendar(self, date: int, day: float) -> Floats:
        """The ends, with the dated ones counted from the midnight of `date`."""
        return np.asarray(self.ends + day * np.nan_to_num(self.dates - date)[..., None])

    def first_due(self, day: float) -> int:
        """The date on which the work towards the first closing begins."""
        first = min(self.days)
        ends = self.on_calendar(first, day)[~np.isnan(self.dates)]
        opens, due = ends[:, 0], np.fmin.reduce(ends[:, 1])
        if np.isnan(due):
            return first
        of_the_shift = opens[(opens <= due) & (opens > due - day / 2)]
        latest = opens[opens <= due].max() if (opens <= due).any() else due - day / 2
        return first + int(max(of_the_shift.min(initial=latest), 0) // day)


def read_window_cells(
    G: nx.MultiDiGraph, columns: str, departure: float | None, date: int | None
) -> WindowCells:
    """Read the windows in the stops' `columns`, which are separated by commas.

    The departure and its date help to tell what a bare number or 01/03/2027 means.
    """
    cells, unit = window_texts(G, columns, date), G.graph.get("time_unit", "s")
    bare = {
        text: parse_ungrouped_number(text)
        for ends in cells
        for text in ends
        if _BARE.fullmatch(text)
    }
    known, are_times_of_day = bare, False
    if unit in SECONDS_PER_UNIT:
        bare = {text: number for text, number in bare.items() if not _UNIX_TIME.fullmatch(text)}
        if _are_spreadsheet_dates(bare):
            cells = [
                [_spreadsheet_timestamp(bare[t]) if t in bare else t for t in ends]
                for ends in cells
            ]
            bare = {}
        written = {text for ends in cells for text in ends if text and not _BARE.fullmatch(text)}
        _warn_of_time_zones(written)
        seconds, are_times_of_day = _bare_seconds(G, columns, bare, departure, bool(written))
        seconds |= _times(written)
        known = {text: value / SECONDS_PER_UNIT[unit] for text, value in seconds.items()}
    for stop, ends in zip(G, cells, strict=True):
        for text in ends:
            if text and text not in known:
                like = "09:30 or 9am" if unit in SECONDS_PER_UNIT else "a number, as its costs are"
                raise InputError(
                    f"The window of stop {stop} holds {text!r}, which is not a time of day. "
                    f"Write it like {like}, or leave it empty."
                )
    max_ends = max(map(len, cells))
    padded = [ends + ends[-2:] * ((max_ends - len(ends)) // 2) for ends in cells]
    times = np.reshape([[known.get(t, np.nan) for t in ends] for ends in padded], (len(G), -1, 2))
    dated_ends, dates = _dated(padded, times, DAY / SECONDS_PER_UNIT.get(unit, np.nan))
    return WindowCells(ends=dated_ends, dates=dates, are_times_of_day=are_times_of_day)


def _dated(texts: list[list[str]], times: Floats, day: float) -> tuple[Floats, Floats]:
    """Return the ends and dates of `WindowCells`, with each window counted from its date.

    An end with no date takes the date of the other end, or else of the stop's previous window.
    """
    date_and_time = {text: split_date(text) for text in {text for ends in texts for text in ends}}
    dates = np.array([[date_and_time[t][0] for t in ends] for ends in texts], float).reshape(
        times.shape
    )
    if np.isnan(dates).all():
        return times, dates[..., 0]
    for span in range(1, len(dates[0])):
        undated = np.isnan(dates[:, span]).all(axis=1)
        dates[undated, span, 0] = np.fmin.reduce(dates[undated, span - 1], axis=1)
    (opens, closes), (first, last) = np.moveaxis(times, -1, 0), np.moveaxis(dates, -1, 0)
    wraps = (closes < opens) & ((closes + day - opens <= day / 2) | (closes == 0))
    first = np.where(np.isnan(first), last - wraps, first)
    closes = closes + day * np.nan_to_num(np.where(np.isnan(last), wraps, last - first))
    # A date alone lasts to its end. But among times, it is how a spreadsheet shows midnight.
    is_date_alone = np.reshape(
        [[bool(t) and not date_and_time[t][1] for t in ends] for ends in texts], times.shape
    )
    among_times = (~np.isnan(dates) & ~is_date_alone).any()
    closes += day * (
        is_date_alone[..., 1] & (~among_times | (closes <= opens) | is_date_alone[..., 0])
    )
    return np.stack([opens, np.where(np.isnan(first), times[..., 1], closes)], axis=-1), first


def _bare_seconds(
    G: nx.MultiDiGraph,
    header: str,
    bare: dict[str, float],
    departure: float | None,
    has_clock_cells: bool,
) -> tuple[dict[str, float], bool]:
    """Return the seconds of the bare numbers, and whether the windows are times of day.

    `has_clock_cells` says that other cells are clearly times of day.
    """
    if not bare:
        return {}, has_clock_cells
    unit, largest = G.graph.get("time_unit", "s"), max(bare.values())
    if _HHMM.search(header.lower()) and (seconds := _bare_times(bare, header_says_hhmm=True)):
        return seconds, True
    # Numbers count the instance's unit, unless every window would then be over at the start.
    on_streets = G.graph.get("crs") is not None
    if departure is not None:
        too_small = largest <= departure
    else:
        too_small = largest <= (_LAST_HHMM if on_streets else 0)
    stated = {time_unit_in_header(name) for name in header.split(",") if name.strip()}
    if stated in ({"s"}, {"min"}):
        are_times_of_day = has_clock_cells or too_small or unit not in stated
        seconds, unit = None, stated.pop()
    else:
        are_times_of_day = (
            has_clock_cells or too_small or (bool(departure) and _lack_only_colons(bare))
        )
        seconds = _bare_times(bare) if are_times_of_day else None
        if too_small and departure is not None and largest <= 2 * DAY / 60:
            unit = "min"
    seconds = seconds or {text: n * SECONDS_PER_UNIT[unit] for text, n in bare.items()}
    if "workday" not in G.graph:
        example = max(bare, key=bare.__getitem__)
        logger.info(
            "The windows hold bare numbers: %s is read as %s. If that is wrong, write them "
            "like 09:30.",
            example,
            format_clock(seconds[example]),
        )
    return seconds, are_times_of_day


def _times(texts: set[str]) -> dict[str, float]:
    """The seconds of those texts that are times, after the midnight of any date that they state."""
    prefixes = {match[0] if match else "" for match in map(_DAY_ZERO.match, texts)}
    day_zero = prefixes.pop() if len(prefixes) == 1 else ""
    seconds = {}
    for text in texts:
        time_text = split_date(ZONE.sub("", text))[1]
        time = time_of_day(time_text.removeprefix(day_zero)) if time_text else 0
        if time is not None:
            seconds[text] = float(time)
    return seconds


def _spreadsheet_timestamp(number: float) -> str:
    """A spreadsheet's date and time, from the number that is left when it loses its format."""
    days, seconds = divmod(round(number * DAY), DAY)
    return f"{format_date(_SPREADSHEET_ZERO + days)} {exact_clock(seconds)}"


def _warn_of_time_zones(texts: set[str]) -> None:
    """An instance has no time zone, so a window is read by the clock that it is written in."""
    zones = {match[1] for text in texts if (match := ZONE.search(text))}
    if len(zones) > 1 or not all(re.search("[1-9]", zone) for zone in zones):
        logger.warning(
            "The windows state a time zone (%s), which is not applied. If their hours are not the "
            "local ones, write them in local time.",
            listing(sorted(zone.upper() for zone in zones)),
        )


def _bare_times(
    bare: dict[str, float], *, header_says_hhmm: bool = False
) -> dict[str, float] | None:
    """The seconds of a spreadsheet's fractions of a day, of hours, or of times like 930."""
    numbers = np.array(list(bare.values()))
    if (numbers < 2).all() and (numbers % 1).any():
        return {text: float(round(number * DAY)) for text, number in bare.items()}
    if (numbers >= 48).any():
        whole = _times({f"{number:04.0f}" for number in numbers if number % 1 == 0})
        found = {text: whole.get(f"{number:04.0f}") for text, number in bare.items()}
        times = {text: time for text, time in found.items() if time is not None}
        return times if len(times) == len(bare) else None
    hundredths = np.round(numbers % 1 * 100, 6)
    are_quarter_hours = (hundredths % 25 == 0).all() and not header_says_hhmm
    could_be_minutes = ((hundredths < 60) & (hundredths % 1 == 0)).all()
    if are_quarter_hours or not could_be_minutes:
        return {text: float(round(number * 3600)) for text, number in bare.items()}
    # The decimals are minutes, as in 9.30.
    return {text: 3600 * (n // 1) + 60 * round(n % 1 * 100) for text, n in bare.items()}


def _lack_only_colons(bare: dict[str, float]) -> bool:
    """Whether the numbers look like times of day (1000, 1230) rather than minutes."""
    numbers = np.array(list(bare.values()))
    as_times = (numbers >= 500) & (numbers <= _LAST_HHMM) & np.isin(numbers % 100, (0, 15, 30, 45))
    return bool(as_times.all() and (numbers % 15).any())


def _are_spreadsheet_dates(bare: dict[str, float]) -> bool:
    """Whether these are a spreadsheet's dates with times, which have lost their format."""
    low, high = min(bare.values(), default=0), max(bare.values(), default=0)
    plausible = _SPREADSHEET_DATES[0] <= low <= high <= _SPREADSHEET_DATES[1]
    return plausible and high - low < 60 and any(number % 1 for number in bare.values())
