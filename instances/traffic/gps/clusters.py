"""Cluster consecutive fixes that noise alone could have scattered, before map matching.

A standing vehicle gives one cluster, however long it stands. A moving one gives a cluster every
few dozen metres, however often it reports. A step leads from one cluster to the next.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.traffic.gps.fixes import (
    METRES_PER_DEGREE,
    TOP_SPEED,
    Fixes,
    offsets_in_metres,
)
from mptsp_graph.instances.traffic.gps.walks import find_walks
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.compiled import compiled, compiled_inline

CLUSTER_METRES = 30.0
STANDING_SECONDS = 15.0
LONGEST_GAP = 190  # In seconds: a fix every 3 minutes, with some slack

_BATCH_FIXES = 50_000
# A standing vehicle's position may wander off for this long, and come back.
_WANDER_SECONDS = 30
# A longer gap is bridged only if the vehicle reappears this close, as after being parked.
_PARKED_GAP_METRES = 300
_SPIKE_METRES, _SPIKE_SPEED = 200, 25


class FixClusters(NamedTuple):
    """Clusters of consecutive fixes, in the order of vehicle and time.

    Attributes
    ----------
    vehicles, utc_offsets
        As in `Fixes`.
    begins, ends
        The times of the first and the last fix.
    lon, lat, counts
        The centre, and the number of fixes.
    drifts
        The metres east and north from the centre of the first half of the fixes to the second's.
    walks
        The metres east and north to the door that the tracker was carried to, or else zero.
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
        """The clusters at which the vehicle stood or crawled."""
        return self.ends - self.begins >= STANDING_SECONDS

    @property
    def metres(self) -> Floats:
        """The straight distance from each cluster to the next, or 0 between two vehicles."""
        return np.asarray(_apart(self.lon, self.lat, 1) * (np.diff(self.vehicles) == 0))

    @property
    def gaps(self) -> Floats:
        """The seconds from each cluster to the next."""
        return np.asarray(self.begins[1:] - self.ends[:-1])

    @property
    def linked(self) -> Bools:
        """Whether each step is short enough, in time or space, to tell how it was driven."""
        metres, seconds = self.metres, self.gaps
        is_close = (seconds <= LONGEST_GAP) | (metres <= _PARKED_GAP_METRES)
        is_possible = metres <= TOP_SPEED * seconds + _SPIKE_METRES
        return np.asarray((np.diff(self.vehicles) == 0) & is_close & is_possible)


def batches(fixes: Fixes) -> Iterator[Fixes]:
    """Cut the fixes into parts of a bounded size, between vehicles or at the longest gap."""
    start = 0
    while start < len(fixes.seconds):
        end = start + 2 * _BATCH_FIXES
        if end < len(fixes.seconds):
            late = slice(start + _BATCH_FIXES, end)
            changes = np.diff(fixes.vehicles[late]) != 0
            gaps = np.where(changes, np.inf, np.diff(fixes.seconds[late]))
            end = late.start + 1 + int(gaps.argmax())
        yield fixes.select(slice(start, end))
        start = end


def without_jumps(fixes: Fixes) -> Fixes:
    """Leave out each fix that lies far out and back, quicker than a vehicle drives."""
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


def cluster_fixes(fixes: Fixes) -> FixClusters:
    """Cluster the fixes of a batch. A walk from the parked vehicle and back becomes one cluster."""
    firsts, lasts, summaries = _cluster(fixes.vehicles, fixes.seconds, fixes.lon, fixes.lat)
    centres, drifts = summaries[:, :2], summaries[:, 2:]
    walks, is_kept = np.zeros((len(firsts), 2), np.float32), np.ones(len(firsts), dtype=bool)
    for first, last, door in list(find_walks(fixes, firsts, lasts, centres)):
        # The centres at both ends are drawn towards the door, and the outermost fixes are not.
        outermost = [firsts[first], lasts[last]]
        centres[first] = fixes.lon[outermost].mean(), fixes.lat[outermost].mean()
        walks[first] = offsets_in_metres(centres[first], centres[door])
        lasts[first], drifts[first] = lasts[last], 0
        is_kept[first + 1 : last + 1] = False
    firsts, lasts = firsts[is_kept], lasts[is_kept]
    return FixClusters(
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


@compiled_inline
def _metres(lon: float, lat: float, other_lon: float, other_lat: float, cos_lat: float) -> float:
    east, north = (other_lon - lon) * cos_lat, other_lat - lat
    return float(METRES_PER_DEGREE * np.sqrt(east * east + north * north))


@compiled
def _cluster(
    vehicles: Ints, seconds: Floats, lon: Floats, lat: Floats
) -> tuple[Ints, Ints, Floats]:
    """Cluster sequentially: a fix joins the current cluster if it is near its running centre.

    Return each cluster's first and last fix, and a row of its longitude, latitude and drifts.
    """
    size = len(seconds)
    firsts, lasts, centres = np.empty(size, np.int64), np.empty(size, np.int64), np.zeros((size, 4))
    is_stray = np.zeros(size, np.bool_)
    cluster, first = -1, 0
    while first < size:
        cos_lat = np.cos(np.radians(lat[first]))
        x, y, count, last, fix = lon[first], lat[first], 1, first, first + 1
        while fix < size and vehicles[fix] == vehicles[first]:
            # The centre of few fixes is itself uncertain.
            radius = CLUSTER_METRES * np.sqrt(1 + 1 / count)
            if _metres(x, y, lon[fix], lat[fix], cos_lat) <= radius:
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
        # Merge with the previous cluster if the two centres turn out to be close.
        before = lasts[cluster] - firsts[cluster] + 1 if cluster >= 0 else 0
        if (
            before
            and vehicles[firsts[cluster]] == vehicles[first]
            and _metres(x, y, centres[cluster, 0], centres[cluster, 1], cos_lat) <= CLUSTER_METRES
        ):
            x += (centres[cluster, 0] - x) * before / (before + count)
            y += (centres[cluster, 1] - y) * before / (before + count)
        else:
            cluster += 1
            firsts[cluster] = first
        lasts[cluster], centres[cluster, 0], centres[cluster, 1] = last, x, y
        first = last + 1
    # The drift is the mean offset from each fix of the first half to its partner in the second.
    for each in range(cluster + 1):
        east, north, pairs = 0.0, 0.0, 0
        half = (lasts[each] - firsts[each] + 2) // 2
        for fix in range(firsts[each], lasts[each] + 1 - half):
            if not (is_stray[fix] or is_stray[fix + half]):
                east, north = east + lon[fix + half] - lon[fix], north + lat[fix + half] - lat[fix]
                pairs += 1
        cos_lat = np.cos(np.radians(centres[each, 1]))
        centres[each, 2] = METRES_PER_DEGREE * cos_lat * east / max(pairs, 1)
        centres[each, 3] = METRES_PER_DEGREE * north / max(pairs, 1)
    return firsts[: cluster + 1], lasts[: cluster + 1], centres[: cluster + 1]
