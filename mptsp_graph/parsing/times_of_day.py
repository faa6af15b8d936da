"""Read and write times of day, and spans of them. A time is the seconds after midnight."""

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from mptsp_graph.parsing.cells import CellError, is_blank
from mptsp_graph.parsing.clock_numbers import detect_clock_format, zero_padded_width
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError

NOT_A_TIME = "is not a time of day. Write it like 08:15"

_TIME = re.compile(
    r"(?P<hours>\d{1,2})(?:\s*[:h.]\s*(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d)(?:\.\d+)?)?)?"
    r"\s*(?:(?P<am_pm>[ap])\.?\s*m?\.?|h|hrs?|uhr|o'clock)?(?:\s*\+(?P<days>\d)d?)?"
)
_WITHOUT_COLON = re.compile(r"(\d{1,2})([0-5]\d)(?=\D|$)")
# A spreadsheet stores a time on its day zero, and 24:00 or later on the day after.
_DAY_ZERO = re.compile(r"(?:1899-12-3[01]|(?P<next_day>1900-01-01))[t ]")
_ELAPSED_DAYS = re.compile(r"(\d) days?,? ")
_CLOCK_TIME = r"\d{1,2}(?:[:h.]\d\d(?::\d\d)?(?:\s*[ap]m)?|\s*[ap]m)"
_CLOCK_SPAN = re.compile(rf"({_CLOCK_TIME})\s*(?:[-–—]|to)\s*({_CLOCK_TIME})", re.IGNORECASE)
_NAMED_TIMES = {"noon": "12:00", "midday": "12:00", "midnight": "00:00"}
_SPAN_SEPARATOR = re.compile(r"\s*(?:[-‐‑‒–—−~〜/]+|\.\.+|\b(?:to|until|till|and|bis|à)\b)\s*")


def time_of_day(value: object) -> int | None:
    """Read `9:30`, `9am`, `0930`, `25:00` or a time object. Return None if it is no time."""
    if isinstance(value, datetime.timedelta):
        return round(value.total_seconds())
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    text = _NAMED_TIMES.get(text, text)
    days = 0
    if day_zero := _DAY_ZERO.match(text):
        text, days = text[day_zero.end() :], 1 if day_zero["next_day"] else 0
    elif elapsed := _ELAPSED_DAYS.match(text):
        text, days = text[elapsed.end() :], int(elapsed[1])
    if packed := _WITHOUT_COLON.match(text):
        text = f"{packed[1]}:{packed[2]}{text[packed.end() :]}"
    if not (match := _TIME.fullmatch(text)):
        return None

    hours = int(match["hours"])
    if match["am_pm"]:
        hours_of_24 = hours % 12 + (12 if match["am_pm"] == "p" else 0)
        # Some exports write 00:30 AM and 13:30 PM, where the suffix only repeats the hour.
        is_redundant = match["minutes"] and hours == hours_of_24
        if not (1 <= hours <= 12 or is_redundant):
            return None
        hours = hours_of_24
    if hours >= 48:
        return None
    days += int(match["days"] or 0)
    return days * DAY + hours * 3600 + int(match["minutes"] or 0) * 60 + int(match["seconds"] or 0)


def is_clock_time(text: str) -> bool:
    """Whether a text is a time of day with minutes or am/pm, and so no bare number."""
    return re.fullmatch(_CLOCK_TIME, text, re.IGNORECASE) is not None


def split_clock_span(text: str) -> tuple[str, str] | None:
    """Return the ends of a span such as `08:00-16:00`, if both pass `is_clock_time`."""
    match = _CLOCK_SPAN.fullmatch(text)
    return (match[1], match[2]) if match else None


def time_or_span_start(text: str) -> int | None:
    """Read a time of day, or the start of a span such as `08:00-09:00`. None if it is neither."""
    if (seconds := time_of_day(text)) is not None:
        return seconds
    ends = [time_of_day(end) for end in split_span(text)]
    return ends[0] if len(ends) == 2 and None not in ends else None


def read_times_of_day(texts: Sequence[str], header: str, where: str) -> Floats:
    """Read a column of times, with NaN for a blank cell. Raise `CellError` for any other text.

    A span stands for its start. If all cells are bare numbers, `detect_clock_format` decides
    what they count. `where` names the column in a warning.
    """
    distinct = [text for text in dict.fromkeys(texts) if not is_blank(text)]
    numbers = np.array([parse_ungrouped_number(text) for text in distinct])
    clock_format = None
    if distinct and np.isfinite(numbers).all():
        clock_format = detect_clock_format(numbers, header, where, zero_padded_width(distinct))
    if clock_format:
        seconds = clock_format.to_seconds(numbers)
    else:
        seconds = np.array([time_or_span_start(text) for text in distinct], dtype=float)
    seconds_of = dict(zip(distinct, seconds.tolist(), strict=True))
    if unreadable := [text for text in distinct if math.isnan(seconds_of[text])]:
        raise CellError(unreadable, NOT_A_TIME)
    return np.array([seconds_of.get(text, math.nan) for text in texts])


def parse_clock(text: object, what: str = "The departure") -> int:
    """Read an option such as `08:00` or `2:30pm`. `what` names it in an error."""
    seconds = time_of_day(text)
    if seconds is None or (seconds >= DAY and "+" not in str(text)):
        raise InputError(f"{what} {text!r} is not a time of day. Write it like 08:00.")
    return seconds


def split_span(text: str) -> list[str]:
    """Split `9:00-11:00` or `9am to 11am` into its ends. An open end is empty."""
    return _SPAN_SEPARATOR.split(text.strip().lower())


def parse_span(text: str, what: str) -> tuple[int, int]:
    """Read an option such as `06:00-19:00`. An end before the start is on the next day."""
    ends = [time_of_day(end) for end in split_span(text)]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        raise InputError(f"{what} {text!r} is not a span of the day. Write it like 07:00-09:00.")
    start, end = ends[0], ends[1]
    return start, end + DAY if end < start else end


def format_clock(seconds: float) -> str:
    """Write a time to the minute: `08:05`, or `01:30 +1d` on the next day."""
    days, minutes = divmod(round(seconds / 60), 24 * 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f" {days:+}d" if days else "")


def exact_clock(seconds: float) -> str:
    """Write a time that reads back the same: as `format_clock`, with its seconds if it has any."""
    minutes, extra_seconds = divmod(round(seconds), 60)
    clock = format_clock(60 * minutes)
    return f"{clock[:5]}:{extra_seconds:02}{clock[5:]}" if extra_seconds else clock
