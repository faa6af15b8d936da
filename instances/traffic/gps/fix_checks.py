"""Checks on the fixes as a whole: their dates, their clock's resolution, and duplicate tracks."""

import time
from collections import Counter
from collections.abc import Iterator

import numpy as np

from mptsp_graph.instances.traffic.gps.fixes import Fixes, offsets_in_metres
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import listing

_YEAR = 365.25 * DAY
_EARLIEST = 25 * _YEAR  # GPS was complete in 1995. Unset clocks show 1970 or 1980.
# Other unset clocks show 2000, and a receiver whose week number rolls over is 19.6 years behind.
_FURTHEST_FROM_THE_REST = 10 * _YEAR

_SAMPLED_FIXES = 500_000
_SAME_FIX_METRES, _FEWEST_SAME_FIXES = 1.5, 5
_DRIVING_SPEED = 2.0  # In metres a second
_SAME_DRIVE_METRES = 100


def could_be_real(seconds: Floats) -> Bools:
    """Which times since 1970 lie between the start of GPS and tomorrow."""
    return np.asarray((seconds >= _EARLIEST) & (seconds <= time.time() + 2 * DAY))


def stray_dates(seconds: Floats) -> Bools:
    """Which times lie so many years from the others that the tracker's clock must be wrong."""
    is_real = could_be_real(seconds)
    median_time = np.quantile(seconds[is_real] if is_real.any() else seconds, 0.5, method="higher")
    return np.asarray(np.abs(seconds - median_time) > _FURTHEST_FROM_THE_REST)


def describe_dates(seconds: Floats) -> str:
    """The first few dates among some times since 1970."""
    return listing(np.unique(seconds // DAY).astype(np.int64).astype("datetime64[D]"), 3)


def cut_to_the_minute(fixes: Fixes, is_clash: Bools, vehicle_count: int) -> Bools:
    """For each vehicle, whether its times have no seconds, though it reports more often.

    A fix `is_clash` if it has the time of the one before, and another position.
    """
    counts, with_seconds, clashes = (
        np.bincount(fixes.vehicles[chosen], minlength=vehicle_count)
        for chosen in (slice(None), fixes.seconds % 60 != 0, is_clash)
    )
    return np.asarray((with_seconds == 0) & (clashes > 0.05 * counts))


def duplicate_tracks(fixes: Fixes) -> Iterator[tuple[int, int, Ints]]:
    """Find drives that were given twice under different names, as in two formats.

    Yield the vehicle that is kept, its copy, and the positions of the copy's duplicate fixes.
    The fixes are in the order of vehicle and time.
    """
    for pair in _vehicles_with_the_same_fixes(fixes):
        spans = {v: slice(*np.searchsorted(fixes.vehicles, [v, v + 1])) for v in pair}
        kept, copy = sorted(pair, key=lambda v: spans[v].start - spans[v].stop)
        original, other = fixes.select(spans[kept]), fixes.select(spans[copy])
        clock = np.maximum.accumulate(original.local_seconds)
        expected = np.column_stack(
            [
                np.interp(other.local_seconds, clock, axis, left=np.nan, right=np.nan)
                for axis in (original.lon, original.lat)
            ]
        )
        offsets = offsets_in_metres(expected, np.column_stack([other.lon, other.lat]))
        apart = np.hypot(*offsets.T)
        # Vehicles that drive together also meet by chance. On the day of a copy, most fixes do.
        is_comparable = np.isin(np.floor(other.local_seconds), np.floor(clock))
        is_comparable &= apart < _SAME_DRIVE_METRES
        days = np.unique(other.local_seconds // DAY, return_inverse=True)[1]
        same = np.bincount(days, is_comparable & (apart < _SAME_FIX_METRES))
        is_copied = (same >= _FEWEST_SAME_FIXES) & (same > np.bincount(days, is_comparable) / 2)
        if (is_duplicate := is_copied[days] & (apart < _SAME_DRIVE_METRES)).any():
            yield kept, copy, spans[copy].start + np.flatnonzero(is_duplicate)


def _vehicles_with_the_same_fixes(fixes: Fixes) -> list[tuple[int, int]]:
    """The pairs that are at the very same place and second, again and again, while they drive."""
    # Every vehicle is sampled in the same minutes, so that copies still meet.
    step = len(fixes.seconds) // _SAMPLED_FIXES + 1
    sample = fixes.select(fixes.local_seconds // 60 % step == 0)
    points = np.column_stack([sample.lon, sample.lat])
    metres = np.hypot(*offsets_in_metres(points[:-1], points[1:]).T)
    is_driving = (metres > _DRIVING_SPEED * np.diff(sample.seconds)) & (
        np.diff(sample.vehicles) == 0
    )
    driving = 1 + np.flatnonzero(is_driving)
    clock = np.floor(sample.local_seconds)
    order = driving[np.lexsort((sample.lon[driving], clock[driving]))]
    first, second = order[:-1], order[1:]
    is_same = (clock[first] == clock[second]) & (sample.vehicles[first] != sample.vehicles[second])
    is_same &= np.hypot(*offsets_in_metres(points[first], points[second]).T) < _SAME_FIX_METRES
    pairs = np.sort(sample.vehicles[np.column_stack([first, second])[is_same]], axis=1)
    counts = Counter(map(tuple, pairs.tolist()))
    return sorted(pair for pair, count in counts.items() if count >= _FEWEST_SAME_FIXES)
