"""Stay-point detection: tell a vehicle that is parked from one that waits in traffic."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.traffic.gps.clusters import CLUSTER_METRES
from mptsp_graph.instances.traffic.gps.map_matching import MatchedTrack
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# The least standing time for a stay: anywhere, away from junctions, and beside a stop.
_ANYWHERE_SECONDS, _MID_STREET_SECONDS, _BY_A_STOP_SECONDS = 100, 60, 25
_LONGEST_WAIT_IN_A_QUEUE = 240
_BY_A_STOP_METRES = 50
# A wait at a junction is this near before it or, by noise, after it.
_BEFORE_JUNCTION_METRES, _AFTER_JUNCTION_METRES = 70, 20
# A vehicle is in a queue if, within these metres, it loses this share of its standing time again.
_QUEUE_METRES, _QUEUE_SHARE, _LONGEST_NEIGHBOUR_SECONDS = 130, 0.75, 60
# A vehicle creeps if it advances by these metres, and by so many deviations of noise more.
_CREEP_METRES, _CREEPING = 8, 1.7
# So many long stays at one place make it a stop.
_FEWEST_STAYS = 2
# With this many long stays, and this share of them at known places, the stops are taken as known.
_FEWEST_TO_JUDGE, _WELL_KNOWN = 20, 0.7
# A gap of this many usual intervals means that the tracker was asleep.
_ASLEEP_INTERVALS = 2.5
# The ratio of the distance by road to the straight line, for steps that were not matched
_DETOUR = 1.3
# Where no step moves: the time over that at free flow, and the seconds a metre
_DEFAULT_SLOWDOWN, _DEFAULT_PACE = 1.5, 0.15


@dataclass(frozen=True)
class StopFinder:
    """The stops, each both where it is and on its nearest street, where a vehicle would park."""

    tree: KDTree
    stops: Ints

    @classmethod
    def of(cls, network: StreetArrays, places: Floats) -> Self:
        """Index places in the network's metres. A place with no finite position is never found."""
        known = np.flatnonzero(np.isfinite(places).all(axis=1))
        points, lines = shapely.points(places[known]), network.metric_lines
        ways = shapely.shortest_line(points, lines[shapely.STRtree(lines).nearest(points)])
        return cls(KDTree(shapely.get_coordinates(ways)), np.append(np.repeat(known, 2), -1))

    def near(self, points: Floats) -> Ints:
        """The stop by which each point lies, or -1."""
        points = np.nan_to_num(points, posinf=1e9, neginf=1e9)
        _, nearest = self.tree.query(points, distance_upper_bound=_BY_A_STOP_METRES)
        return np.asarray(self.stops[nearest])


class StayPoints(NamedTuple):
    """The result of stay-point detection, with a value for each cluster.

    Attributes
    ----------
    is_stay
        Whether the vehicle was parked there.
    stops
        The stop that it visited, or -1.
    arrivals, departures
        When it came to rest and drove off, in seconds since 1970.
    """

    is_stay: Bools
    stops: Ints
    arrivals: Floats
    departures: Floats


def find_stay_points(matched: MatchedTrack, finder: StopFinder | None) -> StayPoints:
    """Find the clusters at which the vehicle was parked, and not held up by traffic."""
    clusters = matched.clusters
    delays = _step_delays(matched)
    arrivals, departures = _standing_times(matched, delays)
    stood = departures - arrivals
    stops = np.full(len(stood), -1)
    if finder:
        at = np.flatnonzero(stood >= _BY_A_STOP_SECONDS)
        by_the_door = finder.near(matched.points[at] + clusters.walks[at])
        stops[at] = np.where(by_the_door >= 0, by_the_door, finder.near(matched.points[at]))
    at_junction = _at_a_junction(matched)
    # The two halves of a few fixes lie apart by noise alone.
    scatter = matched.matcher.noise * np.sqrt(2 / np.maximum(clusters.counts // 2, 1))
    creeping = (matched.advances - _CREEP_METRES) / scatter
    is_queue = (creeping > _CREEPING) | (
        _delay_nearby(matched, delays, stood) > _QUEUE_SHARE * stood
    )
    is_long = stood >= np.where(at_junction, _ANYWHERE_SECONDS, _MID_STREET_SECONDS)
    is_certain = stood >= _LONGEST_WAIT_IN_A_QUEUE
    stays_here, waits_here = _count_at_same_place(
        matched, is_certain, (stood >= _BY_A_STOP_SECONDS) & ~is_long
    )
    # Where vehicles stay long again and again there is a stop, whether or not it is among ours.
    by_stop = (stops >= 0) | (stays_here >= _FEWEST_STAYS)
    by_stop &= (stood >= _BY_A_STOP_SECONDS) & (creeping < 2 * _CREEPING)
    is_stay = is_certain | (is_long & (by_stop | ~is_queue)) | (by_stop & ~at_junction & ~is_queue)
    if is_certain.sum() >= _FEWEST_TO_JUDGE and by_stop[is_certain].mean() >= _WELL_KNOWN:
        # These vehicles stay at known places, so elsewhere they must stand quite still to count.
        is_stay &= is_certain | by_stop | (creeping < 0)
    # A short wait beside a stop may be a red light, unless waits are rare there or visits short.
    is_stay |= by_stop & ~is_queue & (waits_here <= stays_here)
    if (is_stay & by_stop).any():
        is_stay |= by_stop & ~is_queue & (stood >= np.median(stood[is_stay & by_stop]) / 2)
    return StayPoints(is_stay, np.where(is_stay, stops, -1), arrivals, departures)


def _count_at_same_place(matched: MatchedTrack, *kinds: Bools) -> list[Ints]:
    """For each cluster that stands, how many of each kind of cluster lie at the same place."""
    points, standing = (
        np.nan_to_num(matched.points, posinf=1e9, neginf=1e9),
        matched.clusters.standing,
    )
    counts = [np.zeros(len(points), dtype=int) for _ in kinds]
    for count, kind in zip(counts, kinds, strict=True):
        tree = KDTree(points[kind])
        count[standing] = tree.query_ball_point(
            points[standing], CLUSTER_METRES, return_length=True
        )
    return counts


def _step_delays(matched: MatchedTrack) -> Floats:
    """How much longer each step took than driving it usually would."""
    clusters, joined = matched.clusters, matched.path.joined[1:]
    free, metres = np.diff(matched.free_seconds(matched.places)), clusters.metres
    between_centres = np.diff(clusters.begins + clusters.ends) / 2
    moving = joined & ~clusters.standing[1:] & ~clusters.standing[:-1] & (free > 0)
    slowdown, pace = _DEFAULT_SLOWDOWN, _DEFAULT_PACE
    if moving.any():
        slowdown = float(np.median(between_centres[moving] / free[moving]))
        pace = float(np.median(between_centres[moving] / np.diff(matched.places)[moving]))
    driving = np.where(joined, slowdown * free, _DETOUR * pace * metres)
    # A cluster that moves holds some of the driving itself.
    halves = np.where(clusters.standing, 0, (clusters.ends - clusters.begins) / 2)
    return np.where(clusters.linked, clusters.gaps + halves[1:] + halves[:-1] - driving, 0)


def _standing_times(matched: MatchedTrack, delays: Floats) -> tuple[Floats, Floats]:
    """Estimate arrivals and departures, which fall in the gaps before and after each cluster."""
    clusters = matched.clusters
    before, after = clusters.standing[:-1], clusters.standing[1:]
    median_gap = np.median(clusters.gaps[clusters.linked]) if clusters.linked.any() else 0
    # Many trackers fall silent when the engine stops.
    before = before | (
        ~after & (clusters.gaps > _ASLEEP_INTERVALS * median_gap) & (delays > median_gap)
    )
    each = delays / np.maximum(before.astype(int) + after, 1)
    arrivals = clusters.begins - np.append(0, each * after)
    departures = clusters.ends + np.append(each * before, 0)
    return arrivals, np.maximum(departures, arrivals)


def _at_a_junction(matched: MatchedTrack) -> Bools:
    path = matched.path
    left = np.append(matched.matcher.graph.lengths[path.streets], 0)[path.stretches] - path.along
    is_near = (left < _BEFORE_JUNCTION_METRES) | (path.along < _AFTER_JUNCTION_METRES)
    return np.asarray(is_near & (path.stretches >= 0))


def _delay_nearby(matched: MatchedTrack, delays: Floats, stood: Floats) -> Floats:
    """The seconds lost in the clusters just before and after each, with a cap on any one."""
    standing, joined = matched.clusters.standing, matched.path.joined
    lost = np.minimum(stood, _LONGEST_NEIGHBOUR_SECONDS)
    crawled = np.where(standing[1:] | standing[:-1], 0, delays)
    lost = np.where(standing, lost, np.append(crawled, 0).clip(0, _LONGEST_NEIGHBOUR_SECONDS))
    places = matched.places + 2 * _QUEUE_METRES * np.cumsum(~joined)
    first, last = (np.searchsorted(places, places + m) for m in (-_QUEUE_METRES, _QUEUE_METRES))
    total = np.append(0, np.cumsum(lost))
    return np.asarray(total[last] - total[first] - lost)
