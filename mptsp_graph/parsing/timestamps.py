"""Timestamps: a date, perhaps with a time of day and an offset from UTC.

A text is split into its date, its clock and its seconds, and each part is read separately. That
lets `tables.timestamp_columns` read millions of rows by their few distinct parts, by these rules.
"""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np

from mptsp_graph.parsing.cells import CellError, is_blank
from mptsp_graph.parsing.clock_numbers import days_to_seconds
from mptsp_graph.parsing.dates import (
    DateOrder,
    date_from_match,
    date_pattern,
    has_english_month,
    order_in_header,
    orders_shown,
)
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.times_of_day import time_of_day
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Bools, Floats

# These patterns are also given to Arrow, so they must stay valid in RE2.
COMPACT_CLOCK = r"(?i)(^|^(?:19|20)\d{6}[ _-]?|\dT)(\d\d)(\d\d)(\d\d)([.,Z+-]|$)"
COMPACT_CLOCK_WITH_COLONS = r"\1 \2:\3:\4\5"
TIMESTAMP_PARTS = (
    r"(?i)^(?P<before>|.*?\D)(?P<clock>\d\d?:\d\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?|60))?"
    r"(?P<suffix>\s*(?:[ap]\.?m\b\.?)?\s*(?:Z\b|UTC|GMT|(?-i:[A-Z]{1,2}[ESD]T\b))?"
    r"\s*(?:[-+]\d\d?(?::?\d\d)?\b)?)(?P<after>.*)$"
)
NOT_A_TIMESTAMP = "is not a date. Write it like 2024-02-01 or 2024-02-01 08:15:30"

DATE = re.compile(date_pattern(year=r"(?:\d{4}|\d\d)(?![\d:])"))

_COMPACT_CLOCK = re.compile(COMPACT_CLOCK)
_TIMESTAMP_PARTS = re.compile(TIMESTAMP_PARTS)
_CLOCK_AND_ZONE = re.compile(
    r"(?P<time>\d+:\d\d\s*(?:[ap]\.?m\b\.?)?)\s*(?P<name>[a-z]*)\s*"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
# What may stand between a date and its clock, and a zone's name in brackets after both.
_AROUND_A_DATE = re.compile(r"[(\[].*[)\]]|(?<=\d)t(?!\w)|\bat\b")
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_LARGEST_OFFSET_MINUTES = 15 * 60
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_DAY_OF_EPOCH = 25_569
_SPREADSHEET_DAYS = (30_000, 70_000)  # 1982 to 2091
_UNIX_SECONDS = (9e8, 4e9)  # 1998 to 2096


class Clock(NamedTuple):
    """A time in seconds after midnight, and the minutes by which it is ahead of UTC if stated."""

    seconds: int
    offset: int | None


def read_timestamps(
    texts: Iterable[str],
    header: str = "",
    *,
    related: Callable[[], Iterable[str]] = tuple,
    assumed_order: DateOrder | None = None,
) -> dict[str, datetime]:
    """Read a column of dates or timestamps, and return the value of each text that is not blank.

    The order of day and month is decided once: by a format in the `header`, else by the texts,
    else by the `related` cells of other columns, else by `assumed_order`. To read several columns
    as one, pass all their texts. Raise `CellError` for a text that is unreadable or ambiguous.
    """
    distinct = [text for text in dict.fromkeys(texts) if not is_blank(text)]
    matches = _numeric_dates(distinct)
    ambiguous = [text for text, match in matches.items() if _is_ambiguous(match)]
    order = order_in_header(header)
    if ambiguous and not order:
        shown = orders_shown(matches.values()) or orders_shown(_numeric_dates(related()).values())
        if len(shown) > 1 or not (shown or assumed_order):
            raise CellError(
                ambiguous, "could have the day or the month first. Write dates like 2024-02-01"
            )
        order = shown.pop() if shown else assumed_order
    numeric = _from_numbers(distinct)
    values = {text: numeric.get(text) or _from_text(text, order) for text in distinct}
    if unreadable := [text for text, value in values.items() if value is None]:
        raise CellError(unreadable, NOT_A_TIMESTAMP)
    return {text: value for text, value in values.items() if value}


def parse_timestamp(text: str, order: DateOrder | None = None) -> datetime | None:
    """Read one date or timestamp, or return None. It is zone-aware only if it states an offset.

    With no `order`, a date such as 01/02/2024 is None.
    """
    return _from_numbers([text]).get(text) or _from_text(text, order)


def parse_date(text: str, order: DateOrder | None = None) -> datetime | None:
    """Read the date part of a timestamp as its midnight, or return None."""
    text = _AROUND_A_DATE.sub(" ", text.lower())
    text = " ".join(text.split()).strip(" ,_:-")
    if compact := _COMPACT_DATE.fullmatch(text):
        text = "-".join(compact.groups())
    if not (match := DATE.fullmatch(text)) or not has_english_month(match):
        return None
    if order is None:
        if _is_ambiguous(match):
            return None
        order = next(iter(orders_shown([match])), DateOrder.DAY_FIRST)
    date = date_from_match(match, order)
    return datetime(date.year, date.month, date.day) if date else None


def parse_clock_and_zone(text: str) -> Clock | None:
    """Read the hours and minutes of a timestamp with what follows them: `8:15 PM +01:00`.

    An abbreviation such as CET or EST only marks local time, since many have several meanings.
    """
    if not (match := _CLOCK_AND_ZONE.fullmatch(text.strip().lower())):
        return None
    seconds = time_of_day(match["time"])
    if seconds is None or seconds >= DAY + 3600:
        return None
    if not match["sign"]:
        return Clock(seconds, 0 if match["name"] in ("z", "utc", "gmt") else None)
    offset = 60 * int(match["hours"]) + int(match["minutes"] or 0)
    if offset > _LARGEST_OFFSET_MINUTES:
        return None
    return Clock(seconds, -offset if match["sign"] == "-" else offset)


def epoch_seconds(numbers: Floats) -> tuple[Floats, Bools]:
    """Read numbers as a spreadsheet's days, or as Unix time in s, ms, µs or ns.

    Return the seconds since 1970, with NaN for a number that is neither, and which are in UTC.
    """
    seconds = np.full(len(numbers), np.nan)
    for per_second in (1, 1e3, 1e6, 1e9):
        scaled = numbers / per_second
        in_range = (scaled > _UNIX_SECONDS[0]) & (scaled < _UNIX_SECONDS[1])
        seconds[in_range] = scaled[in_range]
    if _look_like_dates_and_hours(numbers[~np.isnan(numbers)]):
        seconds[:] = np.nan
    is_utc = ~np.isnan(seconds)
    is_days = (numbers >= _SPREADSHEET_DAYS[0]) & (numbers < _SPREADSHEET_DAYS[1])
    seconds[is_days] = days_to_seconds(numbers[is_days]) - _SPREADSHEET_DAY_OF_EPOCH * DAY
    return seconds, is_utc


def _from_text(text: str, order: DateOrder | None) -> datetime | None:
    text = text.strip()
    if parts := _TIMESTAMP_PARTS.match(_COMPACT_CLOCK.sub(COMPACT_CLOCK_WITH_COLONS, text)):
        midnight = parse_date(f"{parts['before']} {parts['after']}", order)
        clock = parse_clock_and_zone(parts["clock"] + parts["suffix"])
        if midnight and clock:
            seconds = clock.seconds + parse_ungrouped_number(parts["seconds"] or "0")
            zone = None if clock.offset is None else timezone(timedelta(minutes=clock.offset))
            return (midnight + timedelta(seconds=seconds)).replace(tzinfo=zone)
    return parse_date(text, order) or _parse_rare_spelling(text, order)


def _from_numbers(texts: list[str]) -> dict[str, datetime]:
    """Read those texts that are Unix time or a spreadsheet's days."""
    seconds, is_utc = epoch_seconds(np.array([parse_ungrouped_number(text) for text in texts]))
    return {
        texts[k]: (_EPOCH + timedelta(seconds=seconds[k])).replace(
            tzinfo=UTC if is_utc[k] else None
        )
        for k in np.flatnonzero(~np.isnan(seconds))
    }


def _look_like_dates_and_hours(numbers: Floats) -> bool:
    """Whether all numbers could be yyyymmddhh, which as Unix time would lie in the 2030s."""
    if not len(numbers) or not 2e9 < numbers.min() <= numbers.max() < 2.1e9:
        return False
    month, day, hour = numbers // 10**4 % 100, numbers // 100 % 100, numbers % 100
    return bool(((month <= 12) & (day <= 31) & (hour <= 24)).all())


def _numeric_dates(texts: Iterable[str]) -> dict[str, re.Match[str]]:
    """Find the texts with a date like 01/02/2024, whose meaning depends on the order."""
    matches = ((text, DATE.search(text.lower())) for text in texts)
    return {text: match for text, match in matches if match and match["year"]}


def _is_ambiguous(match: re.Match[str]) -> bool:
    if not match["year"]:
        return False
    first, second = int(match["first"]), int(match["second"])
    return first != second and max(first, second) <= 12


def _parse_rare_spelling(text: str, order: DateOrder | None) -> datetime | None:
    """Leave spellings such as `01FEB2024 8am` to dateutil, but accept none of its guesses."""
    from dateutil import parser

    if re.match(r"\d{6}(?!\d)", text):  # 240201 may begin with the year, the month or the day.
        return None
    day_first_options = [False, True]
    if re.match(r"(?:19|20)\d\d", text):
        day_first_options = [False]
    elif order:
        day_first_options = [order is DateOrder.DAY_FIRST]
    # dateutil reads GMT+2 as POSIX does, two hours behind. People mean ahead.
    text = re.sub(r"(?:UTC|GMT)(?=[-+]\d)", "", text)
    # Two defaults give two answers when the text leaves out the day, month or year.
    defaults = (datetime(2001, 1, 1), datetime(2003, 3, 3))
    try:
        readings = {
            parser.parse(text, default=default, dayfirst=day_first, tzinfos=_stated_offset)
            for default in defaults
            for day_first in day_first_options
        }
    except (ValueError, ArithmeticError):
        return None
    if len(readings) > 1:
        return None
    stamp = readings.pop()
    offset = stamp.utcoffset() or timedelta(0)
    return stamp if abs(offset) <= timedelta(minutes=_LARGEST_OFFSET_MINUTES) else None


def _stated_offset(name: str | None, seconds: int | None) -> tzinfo | None:
    """Keep dateutil from reading an abbreviation by this computer's time zone."""
    return None if seconds is None else timezone(timedelta(seconds=seconds))
