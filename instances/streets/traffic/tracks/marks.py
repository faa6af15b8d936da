"""Fixes gathered into marks: one for each run of them that noise alone could have scattered.

A van that stands gives one mark, however long it stands, and one that drives gives a mark every
few dozen metres, however often it reports.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.streets.traffic.tracks.fixes import (
    METRES_PER_DEGREE,
    TOP_SPEED,
    Fixes,
    offsets_in_metres,
)
from mptsp_graph.instances.streets.traffic.tracks.walks import find_walks
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.compiled import compiled, inlined

MARK_METRES = 30.0
STANDING_SECONDS = 15.0
LONGEST_SILENCE = 190

_BATCH_FIXES = 50_000
# A standing van's position may wander off for this long, and come back.
_WANDER_SECONDS = 30
_SILENT_METRES = 300
_SPIKE_METRES, _SPIKE_SPEED = 200, 25


class Marks(NamedTuple):
    """Each mark is the middle of `counts` fixes, from the moment it `begins` until it `ends`.

    `drifts` are the metres east and north from the middle of its first half to that of its second.
    `walks` are those to the door that the tracker was carried to from there, or else zero.
    """

    vehicles: Ints
    begins: Floats
    ends: Floats
    utc_offsets: Ints
    lon: Floats
    lat: Floats
    counts: Ints
    drifts: Floats
    walks: Floats

    @property
    def standing(self) -> Bools:
        """The marks at which the van stood or crawled."""
        return self.ends - self.begins >= STANDING_SECONDS

    @property
    def metres(self) -> Floats:
        """From each mark straight to the next, or 0 if that is another vehicle's."""
        return np.asarray(_apart(self.lon, self.lat, 1) * (np.diff(self.vehicles) == 0))

    @property
    def silences(self) -> Floats:
        """The seconds from each mark to the next."""
        return np.asarray(self.begins[1:] - self.ends[:-1])

    @property
    def linked(self) -> Bools:
        """Whether the next mark is soon or near enough to tell how the same van got there."""
        metres, seconds = self.metres, self.silences
        is_close = (seconds <= LONGEST_SILENCE) | (metres <= _SILENT_METRES)
        is_possible = metres <= TOP_SPEED * seconds + _SPIKE_METRES
        return np.asarray((np.diff(self.vehicles) == 0) & is_close & is_possible)


def batches(fixes: Fixes) -> Iterator[Fixes]:
    """Cut the fixes into parts of a bounded size, between vehicles or at the longest silence."""
    start = 0
    while start < len(fixes.seconds):
        end = start + 2 * _BATCH_FIXES
        if end < len(fixes.seconds):
            late = slice(start + _BATCH_FIXES, end)
            changes = np.diff(fixes.vehicles[late]) != 0
            end = (
                late.start
                + 1
                + int(np.where(changes, np.inf, np.diff(fixes.seconds[late])).argmax())
            )
        yield fixes.select(slice(start, end))
        start = end


def without_jumps(fixes: Fixes) -> Fixes:
    """Leave out each fix that lies far out and back, quicker than a van drives."""
    steps, seconds = _apart(fixes.lon, fixes.lat, 1), np.diff(fixes.seconds)
    same = np.diff(fixes.vehicles) == 0
    around = steps[:-1] + steps[1:]
    is_jump = np.zeros(len(fixes.seconds), dtype=bool)
    is_jump[1:-1] = (
        same[:-1]
        & same[1:]
        & (around > 2 * _apart(fixes.lon, fixes.lat, 2) + _SPIKE_METRES)
        & (around > _SPIKE_SPEED * (seconds[:-1] + seconds[1:]))
        & (np.minimum(steps[:-1], steps[1:]) > _SPIKE_METRES / 2)
    )
    return fixes.select(~is_jump)


def gather(fixes: Fixes) -> Marks:
    """Gather the fixes of a batch into marks. A walk from the parked vehicle and back is one."""
    firsts, lasts, middles = _gather(fixes.vehicles, fixes.seconds, fixes.lon, fixes.lat)
    centres, drifts = middles[:, :2], middles[:, 2:]
    walks, is_kept = np.zeros((len(firsts), 2), np.float32), np.ones(len(firsts), dtype=bool)
    for first, last, door in list(find_walks(fixes, firsts, lasts, centres)):
        # The centres at both ends are drawn towards the door, and the outermost fixes are not.
        outermost = [firsts[first], lasts[last]]
        centres[first] = fixes.lon[outermost].mean(), fixes.lat[outermost].mean()
        walks[first] = offsets_in_metres(centres[first], centres[door])
        lasts[first], drifts[first] = lasts[last], 0
        is_kept[first + 1 : last + 1] = False
    firsts, lasts = firsts[is_kept], lasts[is_kept]
    return Marks(
        fixes.vehicles[firsts],
        fixes.seconds[firsts],
        fixes.seconds[lasts],
        fixes.utc_offsets[firsts],
        centres[is_kept, 0],
        centres[is_kept, 1],
        (lasts - firsts + 1).astype(np.int32),
        drifts[is_kept].astype(np.float32),
        walks[is_kept],
    )


def _apart(lon: Floats, lat: Floats, count: int) -> Floats:
    """The metres from each point to the one `count` places later."""
    points = np.column_stack([lon, lat])
    return np.asarray(np.hypot(*offsets_in_metres(points[:-count], points[count:]).T))


@inlined
def _metres(lon: float, lat: float, other_lon: float, other_lat: float, squeeze: float) -> float:
    east, north = (other_lon - lon) * squeeze, other_lat - lat
    return float(METRES_PER_DEGREE * np.sqrt(east * east + north * north))


@compiled
def _gather(vehicles: Ints, seconds: Floats, lon: Floats, lat: Floats) -> tuple[Ints, Ints, Floats]:
    """Each mark's first and last fix, and a row of its longitude, latitude and drifts."""
    size = len(seconds)
    firsts, lasts, middles = np.empty(size, np.int64), np.empty(size, np.int64), np.zeros((size, 4))
    is_stray = np.zeros(size, np.bool_)
    mark, first = -1, 0
    while first < size:
        squeeze = np.cos(np.radians(lat[first]))
        x, y, count, last, fix = lon[first], lat[first], 1, first, first + 1
        while fix < size and vehicles[fix] == vehicles[first]:
            # The middle of few fixes is itself uncertain.
            if _metres(x, y, lon[fix], lat[fix], squeeze) <= MARK_METRES * np.sqrt(1 + 1 / count):
                count += 1
                x, y = x + (lon[fix] - x) / count, y + (lat[fix] - y) / count
                for stray in range(last + 1, fix):
                    is_stray[stray] = True
                last = fix
            elif seconds[last] - seconds[first] < STANDING_SECONDS or (
                fix > last + 1 and seconds[fix] - seconds[last + 1] > _WANDER_SECONDS
            ):
                break
            fix += 1
        before = lasts[mark] - firsts[mark] + 1 if mark >= 0 else 0
        if (
            before
            and vehicles[firsts[mark]] == vehicles[first]
            and _metres(x, y, middles[mark, 0], middles[mark, 1], squeeze) <= MARK_METRES
        ):
            x += (middles[mark, 0] - x) * before / (before + count)
            y += (middles[mark, 1] - y) * before / (before + count)
        else:
            mark += 1
            firsts[mark] = first
        lasts[mark], middles[mark, 0], middles[mark, 1] = last, x, y
        first = last + 1
    for each in range(mark + 1):
        east, north, pairs = 0.0, 0.0, 0
        half = (lasts[each] - firsts[each] + 2) // 2
        for fix in range(firsts[each], lasts[each] + 1 - half):
            if not (is_stray[fix] or is_stray[fix + half]):
                east, north = east + lon[fix + half] - lon[fix], north + lat[fix + half] - lat[fix]
                pairs += 1
        squeeze = np.cos(np.radians(middles[each, 1]))
        middles[each, 2] = METRES_PER_DEGREE * squeeze * east / max(pairs, 1)
        middles[each, 3] = METRES_PER_DEGREE * north / max(pairs, 1)
    return firsts[: mark + 1], lasts[: mark + 1], middles[: mark + 1]
