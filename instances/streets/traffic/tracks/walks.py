"""Find where a phone left its parked vehicle, was carried to a door, and came back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.streets.traffic.tracks.fixes import Fixes, offsets_in_metres
from mptsp_graph.runtime.aliases import Floats, Ints

_WALKING_SPEED = 2.2  # In metres a second: a brisk walk, and slower than a vehicle manoeuvres
_SHORTEST_WALK_METRES, _LONGEST_WALK_METRES = 45, 400
_BACK_AT_THE_VEHICLE_METRES = 45
_MOST_CLUSTERS = 24
# At most this much of the time in a cluster is spent moving to or from the next one.
_MOVING_SECONDS = 30
# Fixes this near either end of a walk may be those of standing there, scattered by noise.
_SCATTER_METRES = 20
_FEWEST_FIXES_ON_THE_WAY = 3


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
    is_slow = (metres <= _WALKING_SPEED * seconds) & (np.diff(fixes.vehicles[firsts]) == 0)
    runs = np.append(0, np.cumsum(~is_slow))
    loop_ends, starts = np.zeros(len(firsts), dtype=np.int64), np.flatnonzero(lasts > firsts)
    for length in range(2, _MOST_CLUSTERS):
        starts = starts[starts + length < len(firsts)]
        starts = starts[runs[starts] == runs[starts + length]]
        apart = np.hypot(*offsets_in_metres(centres[starts], centres[starts + length]).T)
        is_back = (apart < _BACK_AT_THE_VEHICLE_METRES) & (lasts > firsts)[starts + length]
        loop_ends[starts[is_back]] = starts[is_back] + length
    return loop_ends


def _is_at_walking_pace(fixes: Fixes, start: Floats, turn: Floats) -> bool:
    """Whether the way from `start` to `turn` and back took too long for a drive between stops."""
    way = offsets_in_metres(start, turn)
    length = float(np.hypot(*way))
    along = offsets_in_metres(start, np.column_stack([fixes.lon, fixes.lat])) @ way / length
    margin = min(_SCATTER_METRES, length / 3)
    on_the_way = int(((along > margin) & (along < length - margin)).sum())
    seconds = on_the_way * float(np.median(np.diff(fixes.seconds)))
    metres = 2 * (length - 2 * margin)
    return on_the_way >= _FEWEST_FIXES_ON_THE_WAY and seconds * _WALKING_SPEED >= metres
