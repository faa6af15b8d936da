"""Find where a phone left its parked vehicle, was carried to a door, and came back."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from mptsp_graph.instances.traffic.gps.fixes import Fixes, offsets_in_metres
from mptsp_graph.runtime.aliases import Floats, Ints

# In metres a second. A queue of vehicles is mostly slower, and a manoeuvre faster.
_SLOWEST_WALK, _FASTEST_WALK = 0.95, 1.9
# It takes this long to walk out of the cluster at the vehicle, or back into it.
_LEAST_SECONDS_AT_THE_VEHICLE = 25
_SHORTEST_WALK_METRES, _LONGEST_WALK_METRES = 35, 400
_BACK_AT_THE_VEHICLE_METRES = 45
_MOST_CLUSTERS = 24
# At most this much of the time in a cluster is spent moving to or from the next one.
_MOVING_SECONDS = 30
# Fixes this near either end of a walk may be those of standing there, scattered by noise.
_SCATTER_METRES = 20
_PART_METRES, _SMOOTHING_SECONDS = 40, 10
# With fixes further apart than this, a walk cannot be told from a short drive and a wait.
_LONGEST_STEP_METRES = 60


class Walk(NamedTuple):
    """The clusters from `first` to `last` were made on foot. The `door` is one of them."""

    first: int
    last: int
    door: int


def find_walks(fixes: Fixes, firsts: Ints, lasts: Ints, centres: Floats) -> Iterator[Walk]:
    """Yield the walks in order, given each cluster's first and last fix and its centre."""
    durations = fixes.seconds[lasts] - fixes.seconds[firsts]
    ends = _ends_of_slow_loops(fixes, firsts, lasts, centres)
    done = -1
    for first in np.flatnonzero(ends).tolist():
        last = int(ends[first])
        if first <= done:
            continue
        away = np.hypot(*offsets_in_metres(centres[first], centres[first : last + 1]).T)
        if not _SHORTEST_WALK_METRES < away.max() < _LONGEST_WALK_METRES:
            continue
        during = fixes.select(slice(firsts[first], lasts[last] + 1))
        if _is_at_walking_pace(during, centres[first], centres[first + away.argmax()]):
            stays = np.where(away > away.max() / 2, durations[first : last + 1] + 1, 0)
            yield Walk(first, last, first + int(stays.argmax()))
            done = last


def _ends_of_slow_loops(fixes: Fixes, firsts: Ints, lasts: Ints, centres: Floats) -> Ints:
    """For each cluster, the last one back at its place after only slow steps, or else 0."""
    begins, ends = fixes.seconds[firsts], fixes.seconds[lasts]
    moving = np.minimum((ends - begins) / 2, _MOVING_SECONDS)
    seconds = begins[1:] - ends[:-1] + moving[1:] + moving[:-1]
    metres = np.hypot(*offsets_in_metres(centres[:-1], centres[1:]).T)
    is_slow = (metres <= _FASTEST_WALK * seconds) & (np.diff(fixes.vehicles[firsts]) == 0)
    runs = np.append(0, np.cumsum(~is_slow))
    interval = np.median(np.diff(fixes.seconds)) if len(fixes.seconds) > 1 else 0
    may_be_parked = ends - begins + interval >= _LEAST_SECONDS_AT_THE_VEHICLE
    # A vehicle that crawls into a side street and out again is slow before and after it too.
    may_start = may_be_parked & np.append(True, ~may_be_parked[:-1] | ~is_slow)
    may_end = may_be_parked & np.append(~may_be_parked[1:] | ~is_slow, True)
    loop_ends, starts = np.zeros(len(firsts), dtype=np.int64), np.flatnonzero(may_start)
    points = np.column_stack([fixes.lon, fixes.lat])
    for length in range(2, _MOST_CLUSTERS):
        starts = starts[starts + length < len(firsts)]
        starts = starts[runs[starts] == runs[starts + length]]
        apart = np.hypot(*offsets_in_metres(centres[starts], centres[starts + length]).T)
        # A centre is drawn towards the door by the fixes of the walk, and the outermost are not.
        outermost = points[firsts[starts]], points[lasts[starts + length]]
        apart = np.minimum(apart, np.hypot(*offsets_in_metres(*outermost).T))
        is_back = (apart < _BACK_AT_THE_VEHICLE_METRES) & may_end[starts + length]
        loop_ends[starts[is_back]] = starts[is_back] + length
    return loop_ends


def _is_at_walking_pace(fixes: Fixes, start: Floats, turn: Floats) -> bool:
    """Whether every part of the way from `start` to `turn` was covered slowly, out and back.

    A vehicle that turns round in a side street is slow on average too, but only because it waits.
    """
    way = offsets_in_metres(start, turn)
    length = float(np.hypot(*way))
    along = offsets_in_metres(start, np.column_stack([fixes.lon, fixes.lat])) @ way / length
    smoothed_fixes = round(_SMOOTHING_SECONDS / float(np.median(np.diff(fixes.seconds))))
    along = uniform_filter1d(along, max(smoothed_fixes, 1))
    margin = min(_SCATTER_METRES, length / 5)
    part_count = max(round((length - 2 * margin) / _PART_METRES), 1)
    limits = np.linspace(margin, length - margin, part_count + 1)
    return all(
        _crosses_slowly(along[::step], fixes.seconds[::step], near, far)
        for step in (1, -1)
        for near, far in pairwise(limits)
    )


def _crosses_slowly(along: Floats, seconds: Floats, near: float, far: float) -> bool:
    """Whether the first move from `near` to `far` is seen on its way, and at walking speed."""
    after = int((along >= far).argmax())
    earlier = np.flatnonzero(along[:after] <= near)
    if not len(earlier):
        return False
    before = int(earlier[-1])
    metres, duration = along[after] - along[before], abs(seconds[after] - seconds[before])
    longest_step = np.diff(along[before : after + 1]).max()
    is_seen = longest_step < (_LONGEST_STEP_METRES if after > before + 1 else _PART_METRES)
    # Between sparse fixes, the walker may have stood at either end for most of an interval.
    standing = max(duration / (after - before) - _SMOOTHING_SECONDS, 0)
    is_walking = _SLOWEST_WALK * (duration - standing) <= metres <= _FASTEST_WALK * duration
    return bool(is_seen and is_walking)
