"""Times of day that a logger writes as bare numbers: 83000, 30600 or 0.354 for 08:30."""

import logging
import re
from enum import Enum

import numpy as np

from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.names import plain

logger = logging.getLogger(__name__)

_DAY = 86_400
_SECONDS_IN_HEADER = re.compile(r"(?:^|_)(?:s|secs?|seconds?)(?:_|$)")


class ClockFormat(Enum):
    """What the numbers in a column of times count. The value describes it in messages."""

    HHMMSS = "hours, minutes and seconds (hhmmss)"
    HHMM = "hours and minutes (hhmm)"
    SECONDS = "seconds since midnight"
    DAY_FRACTION = "a fraction of a day"

    def to_seconds(self, numbers: Floats) -> Floats:
        """Convert to seconds after midnight, with NaN for a number that this format cannot hold."""
        if self is ClockFormat.DAY_FRACTION:
            seconds, is_valid = np.round(numbers * _DAY, 1), numbers <= 1
        elif self is ClockFormat.SECONDS:
            seconds, is_valid = numbers, numbers < 2 * _DAY
        elif self is ClockFormat.HHMM:
            seconds, is_valid = _unpack_hhmmss(100 * numbers)
            is_valid &= numbers == np.floor(numbers)
        else:
            seconds, is_valid = _unpack_hhmmss(numbers)
        return np.where(is_valid & (numbers >= 0), seconds, np.nan)


def detect_clock_format(
    numbers: Floats, header: str, where: str, padded_width: int = 0
) -> ClockFormat:
    """Decide what a column's numbers count, and warn if another reading is as likely.

    `numbers` holds no NaN. `padded_width` is the number of digits in a cell with a leading zero,
    if there is one. `where` names the column in the warning.
    """
    name = plain(header)
    if re.search("hh_?mm_?ss", name) or padded_width == 6:
        return ClockFormat.HHMMSS
    if re.search("hh_?mm", name):
        return ClockFormat.HHMM
    if _SECONDS_IN_HEADER.search(name):
        return ClockFormat.SECONDS
    if (numbers <= 1).all():
        return ClockFormat.DAY_FRACTION

    def fits(clock_format: ClockFormat) -> bool:
        return not np.isnan(clock_format.to_seconds(numbers)).any()

    if fits(ClockFormat.HHMM):
        chosen, is_certain = ClockFormat.HHMM, padded_width == 4
    elif fits(ClockFormat.HHMMSS):
        chosen = ClockFormat.HHMMSS
        is_certain = not fits(ClockFormat.SECONDS) or _skips_60_to_99(numbers)
    elif numbers.max() >= 2 * _DAY:
        return ClockFormat.HHMMSS  # The caller names the cells that do not fit.
    else:
        # Numbers this small may count minutes or hours instead.
        chosen, is_certain = ClockFormat.SECONDS, bool(numbers.max() > 24 * 60)
    if not is_certain:
        logger.warning(
            "%s: %g is read as %s. If that is wrong, write the times like 08:15:30.",
            where,
            numbers[0],
            chosen.value,
        )
    return chosen


def _unpack_hhmmss(numbers: Floats) -> tuple[Floats, Bools]:
    with np.errstate(invalid="ignore"):
        hours, minutes, seconds = numbers // 10_000, numbers // 100 % 100, numbers % 100
    is_valid = (numbers <= 240_000) & (minutes < 60) & (seconds < 60)
    return 3600 * hours + 60 * minutes + seconds, is_valid


def _skips_60_to_99(numbers: Floats) -> bool:
    """Whether so many numbers end below 60 that they can hardly be a plain count of seconds."""
    hundreds, endings = np.divmod(np.unique(np.floor(numbers)), 100)
    return len(np.unique(hundreds)) > 2 and len(np.unique(endings)) > 2 and len(endings) >= 10
