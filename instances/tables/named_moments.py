"""The day and the time of day in a name, such as `weekday_08` or `2024-02-01 08:15`."""

import re
from collections.abc import Sequence
from datetime import datetime

import pandas as pd

from mptsp_graph.instances.tables.calendar_options import Calendar, weekdays
from mptsp_graph.instances.tables.moments import Day
from mptsp_graph.instances.tables.time_zones import check_zones
from mptsp_graph.parsing.tables.dates import read_dates
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import time_of_day

_DATE = re.compile(
    r"(?<!\d)(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{4}|20\d\d[01]\d[0-3]\d)(?!\d)"
)
_ZONED_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[:\d.]* ?(?:Z|UTC|[-+]\d\d:?\d\d)")
_UNIT = re.compile(
    r"\(s\)|_s$|"
    r"(?<![a-z])(?:km[/_]?h|km?ph|mph|mi/h|m/s|mps|sec(?:ond)?s?|min(?:ute)?s?|speed|"
    r"(?:travel[ _])?time)(?![a-z])",
    re.IGNORECASE,
)
_CLOCK = r"\d\d?(?:[:.h_]?[0-5]\d(?::\d\d)?)? ?(?:[ap]m|h)?"
_TIME_AT_END = re.compile(rf"(.*?)(?<![\d:.])({_CLOCK})(?: ?[-–] ?{_CLOCK})?", re.IGNORECASE)
_TIME_AT_START = re.compile(rf"({_CLOCK})[ _]([^\W\d_]+)", re.IGNORECASE)
_HOUR_WORD = re.compile(r"(?<![a-z])(?:hours?|hr|[htx])$", re.IGNORECASE)
_COUNTER_WORD = re.compile(r"(?<![a-z])(?:day|week|month|scenario|sample|run)$", re.IGNORECASE)
_PUNCTUATION = " _-,"


def times_in_names(names: Sequence[str]) -> list[int | None]:
    """The time of day in each name, in seconds, or None."""
    return [seconds for _, seconds in _split_names(names)]


def read_names(
    source: str, names: Sequence[str], calendar: Calendar
) -> list[tuple[Day, int | None]]:
    """Return the day in each name, and its seconds after midnight or None."""
    timestamps = (
        _dates(source, names, calendar) if all(map(_ZONED_TIMESTAMP.fullmatch, names)) else []
    )
    check_zones(source, timestamps, calendar)
    names = [timestamp.strftime("%Y-%m-%d %H:%M") for timestamp in timestamps] or names
    days, times = zip(*_split_names(names), strict=True)
    return list(zip(read_days(source, days), times, strict=True))


def read_days(source: str, names: Sequence[str]) -> list[Day]:
    """Find the date or the days of the week in each name."""
    distinct = list(dict.fromkeys(names))
    date_texts = {name: match[0] for name in distinct if (match := _DATE.search(name))}
    dates = dict(
        zip(date_texts, _dates(source, list(date_texts.values()), Calendar()), strict=True)
    )
    days = {}
    for name in distinct:
        words = re.findall(r"[^\W_]+", _DATE.sub(" ", name))
        series = " ".join(word for word in words if not weekdays(word))
        if name in dates:
            date = dates[name].date()
            iso = name.replace(date_texts[name], date.isoformat())
            days[name] = Day(iso, date, frozenset([date.weekday()]), series)
        else:
            named = [week for word in words if (week := weekdays(word))]
            if len(named) == 2 and "-" in name:  # A range, such as mon-fri
                named = [frozenset(range(min(named[0]), max(named[1]) + 1)), *named]
            days[name] = Day(name, None, frozenset().union(*named), series)
    # Monday and MONDAY are one day.
    first_spelling = {day.name.casefold(): day for day in reversed(days.values())}
    return [first_spelling[days[name].name.casefold()] for name in names]


def _dates(source: str, texts: Sequence[str], calendar: Calendar) -> list[datetime]:
    """Parse dates or timestamps as one column, so that together they settle day and month."""
    frame = pd.DataFrame({"name": texts}, index=[1] * len(texts), dtype="string")
    return read_dates(Table(source, frame), "name", calendar.zone)


def _split_names(names: Sequence[str]) -> list[tuple[str, int | None]]:
    """Split each name into its day and its time. Numbers that count scenarios are not hours."""
    parts = [_day_and_clock(name) for name in names]
    bare_numbers = {int(clock) for _, clock in parts if clock.isdigit()}
    # Consecutive numbers from 0 or 1 are a counter, unless there are exactly 24 of them.
    is_counter = len(bare_numbers) != 24 and bare_numbers in (
        set(range(len(bare_numbers))),
        set(range(1, len(bare_numbers) + 1)),
    )
    # 25 to 99 cannot be an hour, and a time such as 0815 is likely to be a multiple of 5 minutes.
    numbers_may_not_be_hours = is_counter or any(
        24 < number < 100 or (number > 99 and number % 5) for number in bare_numbers
    )
    split: list[tuple[str, int | None]] = []
    for name, (day, clock) in zip(names, parts, strict=True):
        is_day = _DATE.search(day) or any(map(weekdays, re.findall(r"[^\W_]+", day)))
        is_hour = (
            is_day
            or re.search(r"(?i)hour|hr|h$", day)
            or not (numbers_may_not_be_hours or _COUNTER_WORD.search(day))
        )
        seconds = time_of_day(clock.replace("_", ":")) if is_hour or not clock.isdigit() else None
        if seconds is None:
            split.append((name, None))
        else:
            split.append((_HOUR_WORD.sub("", day).strip(_PUNCTUATION), seconds))
    return split


def _day_and_clock(name: str) -> tuple[str, str]:
    """Split a name into its day and the text that may be a time of day, which can be "".

    Any unit in the name, such as `mph`, is ignored.
    """
    text = _UNIT.sub("", name).replace("()", "").strip(_PUNCTUATION)
    date = _DATE.search(text)
    after = date.end() if date else 0
    if match := _TIME_AT_END.fullmatch(text[after:]):
        return (text[:after] + match[1]).strip(_PUNCTUATION), match[2]
    match = _TIME_AT_START.fullmatch(text)
    if match and weekdays(match[2]):
        return match[2], match[1]
    return name, ""
