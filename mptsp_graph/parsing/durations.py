"""Read and write durations: 90min, 7h30, 7:30, PT5M or a bare number."""

import logging
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mptsp_graph.parsing.cells import CellError, cell_text, is_blank
from mptsp_graph.parsing.numbers import is_number, parse_number, read_numbers
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT, seconds_per_unit, time_unit_in_header
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError

logger = logging.getLogger(__name__)

_NUMBER = r"([\d.,]*\d)"
# The optional PT makes this match ISO 8601 as well.
_WITH_UNITS = re.compile(
    rf"(?:pt)?(?:{_NUMBER}\s*(?:h|hrs?|hours?))?\s*"
    rf"(?:{_NUMBER}\s*(?:m|mins?|minutes?))?\s*"
    rf"(?:{_NUMBER}\s*(?:s|secs?|seconds?))?"
)
# pandas and Python write days first, and a spreadsheet's duration is a time on its day zero.
_LIKE_A_CLOCK = re.compile(
    r"(?:(?P<days>\d+) days?,? |1899-12-3[01][ t])?"
    r"(?P<hours>\d+)\s*[h:]\s*(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?"
)
_COLON_FIELDS = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_FORMAT_IN_HEADER = re.compile(
    r"(?<![a-z])(?:(?P<hours_first>hh?[:._]?mm(?:[:._]?ss)?|h(?:rs?|ours?)?:m(?:ins?|inutes?)?(?::s)?)"
    r"|mm?[:._]?ss|m(?:ins?|inutes?)?[:_]s(?:ecs?|econds?)?)(?![a-z])"
)
# A column whose median is this many hours or more may be in minutes and seconds instead.
_SUSPICIOUS_HOURS = 2
_NOT_A_DURATION = "is not a duration. Write it like 90min, 7h30, 7:30 or 45s"


class Durations(NamedTuple):
    """A column of durations. Each cell that is not blank is in one array, and NaN in the other.

    `seconds` has those whose unit is known. `bare` has the numbers with no unit.
    """

    seconds: Floats
    bare: Floats


def duration_seconds(text: str) -> float:
    """Read a duration that states its units, such as `90min` or `1:30`. NaN if it is none."""
    text = text.strip().lower()
    sign = -1 if text.startswith("-") else 1
    text = text.removeprefix("-")
    if clock := _LIKE_A_CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return sign * (days * DAY + hours * 3600 + minutes * 60 + seconds)
    if (words := _WITH_UNITS.fullmatch(text)) and any(words.groups()):
        hours, minutes, seconds = (parse_number(part or 0) for part in words.groups())
        return sign * (hours * 3600 + minutes * 60 + seconds)
    return math.nan


def parse_duration(value: object, time_unit: str | None, what: str) -> float:
    """Read one duration, in the instance's `time_unit`. A bare number already is in that unit.

    `what` names the value in an error.
    """
    text = cell_text(value)
    if text.startswith("-"):
        raise InputError(f"{what} cannot be negative, and is {value}. Give 0 or more.")
    if math.isfinite(number := parse_number(text)):
        return number
    if math.isnan(seconds := duration_seconds(text)):
        raise InputError(f"{what} {value!r} {_NOT_A_DURATION}.")
    return seconds / seconds_per_unit(time_unit, what)


def read_duration_column(
    cells: Sequence[object], header: str, where: str, unit: str | None = None
) -> Durations:
    """Read a column of durations, which may be negative. Raise `CellError` for other text.

    The unit of bare numbers is `unit`, or else the one in a header such as `service_min`. A header
    that ends in (mm:ss) or (hh:mm) says what 5:00 means. `where` names the column in warnings.
    """
    texts = [cell_text(cell) for cell in cells]
    # The cells in lower case, and rewritten where the header gives their format.
    spelled = {text: text.lower() for text in texts if not is_blank(text)}
    stated_format = _FORMAT_IN_HEADER.search(header.casefold())
    if stated_format:
        spelled = {text: _with_colons(text, stated_format[0]) for text in spelled}
    else:
        unit = unit or time_unit_in_header(header)

    fields = {text: match for text in spelled if (match := _COLON_FIELDS.fullmatch(spelled[text]))}
    for text in _starting_with_minutes(fields, stated_format, unit, where):
        spelled[text] = f"{fields[text][1]}min {fields[text][2]}s"

    seconds_of = {
        text: duration_seconds(spelling)
        for text, spelling in spelled.items()
        if not is_number(spelling)
    }
    if unreadable := [text for text, seconds in seconds_of.items() if math.isnan(seconds)]:
        raise CellError(unreadable, _NOT_A_DURATION)
    seconds = np.array([seconds_of.get(text, math.nan) for text in texts])
    numbers = ["" if text in seconds_of else cell for cell, text in zip(cells, texts, strict=True)]
    bare = read_numbers(numbers, where)
    if unit is None:
        return Durations(seconds, bare)
    seconds = np.where(np.isnan(bare), seconds, bare * SECONDS_PER_UNIT[unit])
    return Durations(seconds, np.full(len(texts), np.nan))


def format_duration(value: float, time_unit: str | None) -> str:
    """Write a duration for reading, as `3 h 18 min`. With no unit, write the number."""
    if time_unit not in SECONDS_PER_UNIT:
        return f"{value:.2f}"
    seconds = round(value * SECONDS_PER_UNIT[time_unit])
    if seconds >= 3600:
        hours, minutes = divmod(round(seconds / 60), 60)
        return f"{hours} h {minutes:02} min"
    if seconds >= 60:
        return f"{seconds // 60} min {seconds % 60:02} s"
    return f"{seconds} s"


def format_time(value: float, time_unit: str | None) -> str:
    """Write a duration both for reading and exactly: `3 h 18 min (11898.72 s)`."""
    if time_unit not in SECONDS_PER_UNIT:
        return f"{value:.2f}"
    exactly = f"{value:.2f} {time_unit}"
    if time_unit == "s" and value < 60:
        return exactly
    return f"{format_duration(value, time_unit)} ({exactly})"


def _with_colons(text: str, stated_format: str) -> str:
    """Rewrite a bare number in the header's format: 2.30 (mm.ss) and 230 (mmss) are 2:30."""
    if not is_number(text) or not text.strip("0.,"):
        return text.lower()
    if "." in stated_format and re.fullmatch(r"\d+(?:[.,]\d\d?)?", text):
        whole, _, decimals = text.replace(",", ".").partition(".")
        return f"{whole}:{decimals:0<2}"
    digits = text.removesuffix(".0")
    if digits.isdigit() and stated_format.isalpha():
        if len(stated_format) > len("mmss"):
            digits = digits.zfill(5)
            return f"{digits[:-4]}:{digits[-4:-2]}:{digits[-2:]}"
        digits = digits.zfill(3)
        return f"{digits[:-2]}:{digits[-2:]}"
    if digits.isdigit() and stated_format.startswith("m"):
        return f"{digits}:00"
    raise CellError([text], f"is not written as {stated_format}. Correct it, or rename the column")


def _starting_with_minutes(
    fields: dict[str, re.Match[str]],
    stated_format: re.Match[str] | None,
    unit: str | None,
    where: str,
) -> list[str]:
    """Of the cells like 5:00 and 5:00:00, return those whose first field is minutes, not hours."""
    if not fields or unit == "h" or (stated_format and stated_format["hours_first"]):
        return []
    longest = max(fields.values(), key=lambda match: int(match[1]))
    two_fields = [text for text, match in fields.items() if not match[3]]

    def warn(reading: str, other_format: str) -> None:
        logger.warning(
            "In %s, %s is read as %s. If that is wrong, end the column's name in (%s).",
            where,
            longest[0],
            reading,
            other_format,
        )

    if stated_format:
        # A spreadsheet takes a typed 5:00 for five hours, and stores it as 05:00:00.
        three_fields = [match for match in fields.values() if match[3]]
        has_hours = any(int(match[1]) for match in three_fields)
        has_seconds = any(int(match[3]) for match in three_fields)
        if has_seconds or not has_hours:
            return two_fields
        warn("minutes and seconds", "hh:mm")
        return list(fields)
    if unit and two_fields and int(longest[1]):
        warn("minutes and seconds", "hh:mm")
        return two_fields
    median_hours = np.median([int(match[1]) for match in fields.values()])
    if (unit and two_fields) or median_hours >= _SUSPICIOUS_HOURS:
        warn("hours and minutes", "mm:ss")
    return []
