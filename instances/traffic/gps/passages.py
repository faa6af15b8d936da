"""The time that each street took, whenever a vehicle drove along it."""

from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.traffic.gps.clusters import CLUSTER_METRES, LONGEST_GAP
from mptsp_graph.instances.traffic.gps.fixes import TOP_SPEED
from mptsp_graph.instances.traffic.gps.map_matching import MatchedTrack
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# A passage counts if this much of its street was timed, as a share or in metres.
_LEAST_SHARE, _LEAST_METRES = 0.4, 150
# A wait is spread over a vehicle's length or two. One just past a junction was in truth before it.
_WAITING_METRES, _PAST_JUNCTION_METRES = 10, 12
# The fastest plausible passage: 95 km/h where the free flow is 30, and 125 where it is 50.
_SPEEDING_FACTOR, _SPEEDING_KPH = 1.5, 50
_LONG_METRES, _HIGHWAY_KPH = 300, 130
_SURROUNDING_METRES, _BLOCK_METRES = 50, 300
# An outage is a gap of this many seconds, and of this many times the usual one.
_OUTAGE_SECONDS, _OUTAGE_INTERVALS = 45, 4


class Passages(NamedTuple):
    """Each time that a vehicle drove along a street.

    Attributes
    ----------
    moments
        When it was halfway, in seconds since 1970 on the local clock.
    seconds
        What the whole street takes at the pace that was observed.
    shares
        How much of the street was observed.
    """

    streets: Ints
    moments: Floats
    seconds: Floats
    shares: Floats


def is_implausible(network: StreetArrays, passages: Passages) -> Bools:
    """Which passages are faster than anybody drives on such a street."""
    return passages.seconds < _least_seconds(network, passages.streets, passages.shares)


def _least_seconds(network: StreetArrays, streets: Ints, shares: Floats) -> Floats:
    """The shortest plausible time for each street, of which these shares were observed."""
    metres = network.metres[streets]
    free_kph = 3.6 * metres / network.free_seconds[streets]
    limit = np.minimum(_SPEEDING_FACTOR * free_kph + _SPEEDING_KPH, 3.6 * TOP_SPEED)
    # A map may understate a road's speed, and an error of position cannot explain a long passage.
    is_long = shares * metres >= _LONG_METRES
    limit = np.where(is_long, np.maximum(limit, _HIGHWAY_KPH), limit)
    return np.asarray(3.6 * metres / limit)


class _Timeline(NamedTuple):
    """The vehicle's place (`knots`, in free-flow time along the path) at each `clock` time.

    There are two knots for each cluster. `is_timed` tells which intervals between knots count.
    """

    knots: Floats
    clock: Floats
    is_timed: Bools

    def slowdowns(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """For spans of the path: the time taken over that at free flow, and how much is timed."""

        def total(values: Floats) -> Floats:
            sums = np.append(0, np.cumsum(np.diff(values) * self.is_timed))
            return np.asarray(
                np.interp(ends, self.knots, sums) - np.interp(starts, self.knots, sums)
            )

        timed = total(self.knots)
        return total(self.clock) / np.maximum(timed, 1e-12), timed


def time_passages(matched: MatchedTrack, is_stay: Bools) -> Passages:
    """Share out the time between clusters by free-flow time, leaving out the steps beside a stay.

    Those steps hold an unknown part of the stay, and the search for a place to park.
    """
    clusters, path = matched.clusters, matched.path
    steps = path.joined[1:] & ~is_stay[1:] & ~is_stay[:-1] & (clusters.gaps <= LONGEST_GAP)
    # Standing at either end of a drive may be the last of a stay, or the first.
    reached, left = np.append(False, steps), np.append(steps, False)
    timeline = _Timeline(
        knots=matched.free_seconds(_places_at_cluster_ends(matched)),
        clock=np.column_stack([clusters.begins, clusters.ends]).ravel(),
        is_timed=np.column_stack([reached & left, left]).ravel()[:-1],
    )
    edges = matched.free_seconds(matched.edges)
    slowdowns, timed = timeline.slowdowns(edges[:-1], edges[1:])
    free_seconds = matched.matcher.network.free_seconds[path.streets]
    shares = timed / free_seconds
    metres = shares * matched.matcher.graph.lengths[path.streets]
    kept = ((shares >= _LEAST_SHARE) | (metres >= _LEAST_METRES)) & (slowdowns > 0)
    slowdowns = _with_outages_placed(matched, timeline, slowdowns, timed)
    slowdowns = _with_noise_smoothed(matched, timeline, slowdowns, timed)
    local_clock = timeline.clock + 60.0 * np.repeat(clusters.utc_offsets, 2)
    midpoints = ((edges[1:] + edges[:-1]) / 2)[kept]
    return Passages(
        path.streets[kept],
        np.interp(midpoints, timeline.knots, local_clock),
        (slowdowns * free_seconds)[kept].astype(np.float32),
        shares[kept].astype(np.float32),
    )


def _with_outages_placed(
    matched: MatchedTrack, timeline: _Timeline, slowdowns: Floats, timed: Floats
) -> Floats:
    """Give the time lost in an outage, as in a tunnel, to the streets that lie wholly within it.

    The streets on which it begins and ends keep the pace at which most of them was seen.
    """
    gaps, stretches = matched.clusters.gaps, matched.path.stretches
    is_outage = timeline.is_timed[1::2] & (np.diff(stretches) > 1)
    if is_outage.any():
        is_outage &= gaps > max(_OUTAGE_SECONDS, _OUTAGE_INTERVALS * float(np.median(gaps)))
    if not is_outage.any():
        return slowdowns
    is_seen = timeline.is_timed.copy()
    is_seen[1::2] &= ~is_outage
    edges = matched.free_seconds(matched.edges)
    seen_slowdowns, seen = timeline._replace(is_timed=is_seen).slowdowns(edges[:-1], edges[1:])
    excess = np.where(seen > timed / 2, (slowdowns - seen_slowdowns).clip(0), 0)
    slowdowns = slowdowns.copy()
    for step in np.flatnonzero(is_outage).tolist():
        ends = stretches[[step, step + 1]]
        within = slice(ends[0] + 1, ends[1])
        if (free_seconds_within := timed[within].sum()) > timed[ends].sum() - seen[ends].sum():
            slowdowns[within] += excess[ends] @ timed[ends] / free_seconds_within
            slowdowns[ends] -= excess[ends]
            excess[ends] = 0
    return slowdowns


def _with_noise_smoothed(
    matched: MatchedTrack, timeline: _Timeline, slowdowns: Floats, timed: Floats
) -> Floats:
    """Give a short passage that only noise makes implausibly fast the pace of its surroundings.

    Leaving it out would bias short streets towards their waits. The time that it gains is taken
    from the passages nearby, so that the drive lasts as long as it did.
    """
    network, streets = matched.matcher.network, matched.path.streets
    free_seconds = network.free_seconds[streets]
    least = _least_seconds(network, streets, timed / free_seconds) / free_seconds
    around, _ = timeline.slowdowns(
        matched.free_seconds(matched.edges[:-1] - _SURROUNDING_METRES),
        matched.free_seconds(matched.edges[1:] + _SURROUNDING_METRES),
    )
    is_short = np.diff(matched.edges) < 2 * _SURROUNDING_METRES
    is_noise = is_short & (slowdowns < least) & (around >= least)
    added = np.where(is_noise, np.minimum(around, 1) - slowdowns, 0)
    blocks = (matched.edges[:-1] // _BLOCK_METRES).astype(np.int64)
    slack = np.maximum(slowdowns - least, 0)
    needed, spare = (np.bincount(blocks, each * timed)[blocks] for each in (added, slack))
    return np.asarray(
        slowdowns + added - slack * np.minimum(needed / np.maximum(spare, 1e-12), 0.5)
    )


def _places_at_cluster_ends(matched: MatchedTrack) -> Floats:
    """The vehicle's place as each cluster begins, and as it ends."""
    clusters, path, places = matched.clusters, matched.path, matched.places
    waits = clusters.standing & (matched.advances < 0.7 * CLUSTER_METRES)
    back = np.where(waits & (path.along < _PAST_JUNCTION_METRES), path.along, 0)
    # From the middle to the first fix, or to the last, were the fixes evenly spaced.
    reach = matched.advances * (clusters.counts - 1) / (clusters.counts + clusters.counts % 2)
    room = 0.49 * np.diff(places)
    before, after = np.append(0, room), np.append(room, 0)
    begins = places - np.minimum(np.where(waits, back + _WAITING_METRES, reach), before)
    ends = places + np.clip(np.where(waits, -back, reach), -0.8 * before, after)
    return np.column_stack([begins, ends]).ravel()
