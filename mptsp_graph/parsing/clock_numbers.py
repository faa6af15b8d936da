"""Times of day that are written as bare numbers: 83000, 830, 8.5, 30600 or 0.3542 for 08:30."""

import logging
import re
from collections.abc import Iterable
from enum import Enum

import numpy as np

from mptsp_graph.parsing.units import DAY, time_unit_in_header
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)

_MINUTES_PER_DAY = 24 * 60


class ClockFormat(Enum):
    """What the numbers in a column of times count. The value describes it in messages."""

    HHMMSS = "hours, minutes and seconds (hhmmss)"
    HHMM = "hours and minutes (hhmm)"
    HOURS = "hours since midnight"
    MINUTES = "minutes since midnight"
    SECONDS = "seconds since midnight"
    DAY_FRACTION = "a fraction of a day"

    def to_seconds(self, numbers: Floats) -> Floats:
        """Convert to seconds after midnight, with NaN for a number that this format cannot hold."""
        match self:
            case ClockFormat.HHMMSS:
                seconds = _unpack_hhmmss(numbers)
            case ClockFormat.HHMM:
                seconds = np.where(numbers % 1 == 0, _unpack_hhmmss(100 * numbers), np.nan)
            case ClockFormat.HOURS:
                seconds = 3600 * numbers
            case ClockFormat.MINUTES:
                seconds = 60 * numbers
            case ClockFormat.SECONDS:
                seconds = numbers
            case ClockFormat.DAY_FRACTION:
                seconds = days_to_seconds(numbers)
        # Timetables count on past midnight, as in 25:10.
        return np.where((numbers >= 0) & (seconds < 2 * DAY), seconds, np.nan)


def days_to_seconds(days: Floats) -> Floats:
    """Convert a spreadsheet's days to seconds, undoing the rounding of its export.

    0.3333 is what 08:00 becomes with four decimals, so it is read as 08:00 and not as 07:59:57.
    """
    minutes = np.round(days * _MINUTES_PER_DAY)
    if (np.round(days, 3) == days)[~np.isnan(days)].all():  # Three decimals cannot hold seconds.
        return 60 * minutes
    seconds = np.round(days * DAY, 1)
    for decimals in (4, 5):
        is_rounded_minute = np.abs(np.round(minutes / _MINUTES_PER_DAY, decimals) - days) < 1e-10
        seconds = np.where(is_rounded_minute, 60 * minutes, seconds)
    return seconds


def zero_padded_width(texts: Iterable[str]) -> int:
    """Return the number of digits in the first cell with a leading zero, or 0 if none has one."""
    return next((match.end() for text in texts if (match := re.match(r"0\d+", text))), 0)


def detect_clock_format(
    numbers: Floats, header: str, where: str, padded_width: int = 0
) -> ClockFormat | None:
    """Decide what a column's numbers count, and warn if another reading is as likely.

    Return None if no format suits them. `numbers` holds no NaN, `padded_width` comes from
    `zero_padded_width`, and `where` names the column in the warning.
    """
    name, largest = normalized_name(header), numbers.max()
    if re.search("hh_?mm_?ss", name) or padded_width == len("hhmmss"):
        return ClockFormat.HHMMSS
    if "hhmm" in name or (padded_width == len("hhmm") and largest < 4800):
        return ClockFormat.HHMM
    if (unit := time_unit_in_header(header)) in ("s", "min"):
        return ClockFormat.SECONDS if unit == "s" else ClockFormat.MINUTES
    if largest < 1 and "hour" not in name:
        return ClockFormat.DAY_FRACTION
    if largest < 100:
        # Other decimals, as in 9.30, are more likely minutes than hundredths of an hour.
        return ClockFormat.HOURS if (numbers % 0.25 == 0).all() else None

    def fits(clock_format: ClockFormat) -> bool:
        return not np.isnan(clock_format.to_seconds(numbers)).any()

    if fits(ClockFormat.HHMM):
        chosen = ClockFormat.HHMM
        is_certain = (numbers % 5 == 0).all() or _endings_stay_below_60(numbers)
    elif largest <= _MINUTES_PER_DAY:
        return None  # These may count minutes or seconds.
    elif fits(ClockFormat.HHMMSS) and largest <= 240_000:
        chosen = ClockFormat.HHMMSS
        is_certain = not fits(ClockFormat.SECONDS) or _endings_stay_below_60(numbers)
    else:
        # A few faulty cells among hhmmss must not turn the whole column into seconds. The caller
        # names any cell that does not fit.
        share_packed = np.isfinite(ClockFormat.HHMMSS.to_seconds(numbers)).mean()
        is_packed = share_packed > 0.9 and len(numbers) > 100
        return ClockFormat.HHMMSS if is_packed or largest >= 2 * DAY else ClockFormat.SECONDS
    if not is_certain:
        logger.warning(
            "%s: %g is read as %s. If that is wrong, write the times like 08:15:30.",
            where,
            largest,
            chosen.value,
        )
    return chosen


def _unpack_hhmmss(numbers: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    return np.where((minutes < 60) & (seconds < 60), 3600 * hours + 60 * minutes + seconds, np.nan)


def _endings_stay_below_60(numbers: Floats) -> bool:
    """Whether there are enough varied numbers that a plain count would have ended in 60 to 99."""
    hundreds, endings = np.divmod(np.unique(np.floor(numbers)), 100)
    return len(np.unique(hundreds)) > 2 and len(np.unique(endings)) > 2 and len(endings) >= 10
