"""Tell standing at a stop from standing in traffic."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.traffic.tracks.journey import Journey
from mptsp_graph.instances.streets.traffic.tracks.marks import MARK_METRES
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# A van that stands this long has halted: anywhere, clear of any junction, and by a stop.
_ANYWHERE_SECONDS, _MID_STREET_SECONDS, _BY_A_STOP_SECONDS = 100, 60, 25
_LONGEST_WAIT_IN_A_QUEUE = 240
_BY_A_STOP_METRES = 50
# A wait at a junction is this near before it or, by noise, after it.
_BEFORE_JUNCTION_METRES, _AFTER_JUNCTION_METRES = 70, 20
_QUEUE_METRES, _QUEUE_SHARE, _LONGEST_NEIGHBOUR_SECONDS = 130, 0.75, 60
# A van creeps if it advances by these metres, and by so many deviations of noise more.
_CREEP_METRES, _CREEPING = 8, 1.7
_FEWEST_HALTS, _FEWEST_TO_JUDGE, _WELL_KNOWN = 2, 20, 0.7
_SILENT_STEPS = 2.5
_DETOUR = 1.3


@dataclass(frozen=True)
class StopFinder:
    """The stops, each both where it is and on its nearest street, where a van would park."""

    tree: KDTree
    stops: Ints

    @classmethod
    def of(cls, network: Network, places: Floats) -> Self:
        """Index places in the network's metres. Those that are not finite are never found."""
        known = np.flatnonzero(np.isfinite(places).all(axis=1))
        points, lines = shapely.points(places[known]), network.metric_lines
        ways = shapely.shortest_line(points, lines[shapely.STRtree(lines).nearest(points)])
        return cls(KDTree(shapely.get_coordinates(ways)), np.append(np.repeat(known, 2), -1))

    def near(self, points: Floats) -> Ints:
        """The stop by which each point lies, or -1."""
        points = np.nan_to_num(points, posinf=1e9, neginf=1e9)
        return np.asarray(self.stops[self.tree.query(points, 1, 0, 2, _BY_A_STOP_METRES)[1]])


class Halts(NamedTuple):
    """By mark: whether the van `halted`, at which of the `stops` (or -1), and from when to when."""

    halted: Bools
    stops: Ints
    arrivals: Floats
    departures: Floats


def find_halts(journey: Journey, finder: StopFinder | None) -> Halts:
    """Find the marks at which the van stood for reasons of its own."""
    marks = journey.marks
    spare = _spare_seconds(journey)
    arrivals, departures = _standing_times(journey, spare)
    stood = departures - arrivals
    stops = np.full(len(stood), -1)
    if finder:
        at = np.flatnonzero(stood >= _BY_A_STOP_SECONDS)
        by_the_door = finder.near(journey.points[at] + marks.walks[at])
        stops[at] = np.where(by_the_door >= 0, by_the_door, finder.near(journey.points[at]))
    at_junction = _at_a_junction(journey)
    # The two halves of a few fixes lie apart by noise alone.
    scatter = journey.matcher.noise * np.sqrt(2 / np.maximum(marks.counts // 2, 1))
    creeping = (journey.advances - _CREEP_METRES) / scatter
    queues = (creeping > _CREEPING) | (_lost_nearby(journey, spare, stood) > _QUEUE_SHARE * stood)
    is_long = stood >= np.where(at_junction, _ANYWHERE_SECONDS, _MID_STREET_SECONDS)
    sure = stood >= _LONGEST_WAIT_IN_A_QUEUE
    halts_here, waits_here = _neighbours(journey, sure, (stood >= _BY_A_STOP_SECONDS) & ~is_long)
    # Where vans stay long again and again there is a stop, whether or not it is among ours.
    by_stop = (stops >= 0) | (halts_here >= _FEWEST_HALTS)
    by_stop &= (stood >= _BY_A_STOP_SECONDS) & (creeping < 2 * _CREEPING)
    halted = sure | (is_long & (by_stop | ~queues)) | (by_stop & ~at_junction & ~queues)
    if sure.sum() >= _FEWEST_TO_JUDGE and by_stop[sure].mean() >= _WELL_KNOWN:
        # These vans halt at known places, so a middling stand elsewhere needs more to count.
        halted &= sure | by_stop | (creeping < 0)
    # A short stand may be a red light beside a stop, unless it is rare there, or visits are short.
    halted |= by_stop & ~queues & (waits_here <= halts_here)
    if (halted & by_stop).any():
        halted |= by_stop & ~queues & (stood >= np.median(stood[halted & by_stop]) / 2)
    return Halts(halted, np.where(halted, stops, -1), arrivals, departures)


def _neighbours(journey: Journey, *kinds: Bools) -> list[Ints]:
    """For each mark that stands, how many of each kind of mark lie at the same place."""
    points, standing = np.nan_to_num(journey.points, posinf=1e9, neginf=1e9), journey.marks.standing
    counts = [np.zeros(len(points), dtype=int) for _ in kinds]
    for count, kind in zip(counts, kinds, strict=True):
        tree = KDTree(points[kind])
        count[standing] = tree.query_ball_point(points[standing], MARK_METRES, return_length=True)
    return counts


def _spare_seconds(journey: Journey) -> Floats:
    """How much longer each step took than driving it usually would."""
    marks, joined = journey.marks, journey.drive.joined[1:]
    free, metres = np.diff(journey.free_seconds(journey.places)), marks.metres
    between_middles = np.diff(marks.begins + marks.ends) / 2
    moving = joined & ~marks.standing[1:] & ~marks.standing[:-1] & (free > 0)
    slowdown, pace = 1.5, 0.15
    if moving.any():
        slowdown = float(np.median(between_middles[moving] / free[moving]))
        pace = float(np.median(between_middles[moving] / np.diff(journey.places)[moving]))
    driving = np.where(joined, slowdown * free, _DETOUR * pace * metres)
    # A mark that moves holds some of the driving itself.
    halves = np.where(marks.standing, 0, (marks.ends - marks.begins) / 2)
    return np.where(marks.linked, marks.silences + halves[1:] + halves[:-1] - driving, 0)


def _standing_times(journey: Journey, spare: Floats) -> tuple[Floats, Floats]:
    """The van stopped some time before its first fix there, and left some time after its last."""
    marks = journey.marks
    before, after = marks.standing[:-1], marks.standing[1:]
    usual = np.median(marks.silences[marks.linked]) if marks.linked.any() else 0
    # Many trackers fall silent when the engine stops.
    before = before | (~after & (marks.silences > _SILENT_STEPS * usual) & (spare > usual))
    each = spare / np.maximum(before.astype(int) + after, 1)
    arrivals = marks.begins - np.append(0, each * after)
    departures = marks.ends + np.append(each * before, 0)
    return arrivals, np.maximum(departures, arrivals)


def _at_a_junction(journey: Journey) -> Bools:
    drive = journey.drive
    left = np.append(journey.matcher.graph.lengths[drive.streets], 0)[drive.stretches] - drive.along
    is_near = (left < _BEFORE_JUNCTION_METRES) | (drive.along < _AFTER_JUNCTION_METRES)
    return np.asarray(is_near & (drive.stretches >= 0))


def _lost_nearby(journey: Journey, spare: Floats, stood: Floats) -> Floats:
    """The seconds lost just before and after each mark. No single halt there counts for much."""
    standing, joined = journey.marks.standing, journey.drive.joined
    own = np.minimum(stood, _LONGEST_NEIGHBOUR_SECONDS)
    crawled = np.where(standing[1:] | standing[:-1], 0, spare)
    own = np.where(standing, own, np.append(crawled, 0).clip(0, _LONGEST_NEIGHBOUR_SECONDS))
    places = journey.places + 2 * _QUEUE_METRES * np.cumsum(~joined)
    first, last = (np.searchsorted(places, places + m) for m in (-_QUEUE_METRES, _QUEUE_METRES))
    total = np.append(0, np.cumsum(own))
    return np.asarray(total[last] - total[first] - own)
