"""The time that each street took, whenever a vehicle drove along it."""

from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.traffic.tracks.clusters import CLUSTER_METRES, LONGEST_GAP
from mptsp_graph.instances.streets.traffic.tracks.fixes import TOP_SPEED
from mptsp_graph.instances.streets.traffic.tracks.map_matching import MatchedTrack
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# A passage counts if this much of its street was timed, as a share or in metres.
_LEAST_SHARE, _LEAST_METRES = 0.4, 150
# A wait is spread over a vehicle's length or two. One just past a junction was in truth before it.
_WAITING_METRES, _PAST_JUNCTION_METRES = 10, 12
# The fastest plausible passage: 95 km/h where the free flow is 30, and 125 where it is 50.
_SPEEDING_FACTOR, _SPEEDING_KPH = 1.5, 50
_LONG_METRES, _HIGHWAY_KPH = 300, 130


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


def is_implausible(network: Network, passages: Passages) -> Bools:
    """Which passages are faster than anybody drives on such a street."""
    metres = network.metres[passages.streets]
    free_kph = 3.6 * metres / network.free_seconds[passages.streets]
    limit = np.minimum(_SPEEDING_FACTOR * free_kph + _SPEEDING_KPH, 3.6 * TOP_SPEED)
    # A map may understate a road's speed, and an error of position cannot explain a long passage.
    is_long = passages.shares * metres >= _LONG_METRES
    limit = np.where(is_long, np.maximum(limit, _HIGHWAY_KPH), limit)
    return np.asarray(3.6 * metres / passages.seconds > limit)


def time_passages(matched: MatchedTrack, is_stay: Bools) -> Passages:
    """Share out the time between clusters by free-flow time, leaving out the steps beside a stay.

    Those steps hold an unknown part of the stay, and the search for a place to park.
    """
    clusters, path = matched.clusters, matched.path
    knots = matched.free_seconds(_places_at_cluster_ends(matched))
    clock = np.column_stack([clusters.begins, clusters.ends]).ravel()
    steps = path.joined[1:] & ~is_stay[1:] & ~is_stay[:-1] & (clusters.gaps <= LONGEST_GAP)
    # Standing at either end of a drive may be the last of a stay, or the first.
    reached, left = np.append(False, steps), np.append(steps, False)
    within = reached & left
    is_timed = np.column_stack([within, left]).ravel()[:-1]
    edges = matched.free_seconds(matched.edges)

    def by_stretch(amounts: Floats) -> Floats:
        totals = np.append(0, np.cumsum(amounts * is_timed))
        return np.asarray(np.diff(np.interp(edges, knots, totals)))

    whole = matched.matcher.network.free_seconds[path.streets]
    seconds, shares = by_stretch(np.diff(clock)), by_stretch(np.diff(knots)) / whole
    metres = shares * matched.matcher.graph.lengths[path.streets]
    kept = ((shares >= _LEAST_SHARE) | (metres >= _LEAST_METRES)) & (seconds > 0)
    local = clock + 60.0 * np.repeat(clusters.utc_offsets, 2)
    midpoints = ((edges[1:] + edges[:-1]) / 2)[kept]
    return Passages(
        path.streets[kept],
        np.interp(midpoints, knots, local),
        (seconds[kept] / shares[kept]).astype(np.float32),
        shares[kept].astype(np.float32),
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
