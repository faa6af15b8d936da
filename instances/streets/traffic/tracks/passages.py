"""The time that each street took, whenever a van drove along it."""

from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.traffic.tracks.fixes import TOP_SPEED
from mptsp_graph.instances.streets.traffic.tracks.journey import Journey
from mptsp_graph.instances.streets.traffic.tracks.marks import LONGEST_SILENCE, MARK_METRES
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# A passage counts if this much of its street was timed, as a share or in metres.
_LEAST_SHARE, _LEAST_METRES = 0.4, 150
# A wait is spread over a van's length or two. One just past a junction was in truth before it.
_WAITING_METRES, _PAST_JUNCTION_METRES = 10, 12
# The fastest plausible passage: 95 km/h where the free flow is 30, and 125 where it is 50.
_SPEEDING_FACTOR, _SPEEDING_KPH = 1.5, 50
_LONG_METRES, _HIGHWAY_KPH = 300, 130


class Passages(NamedTuple):
    """The `seconds` that a whole street takes at the pace at which the `shares` of it were driven.

    `moments` are seconds since 1970 on the local clock.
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


def time_passages(journey: Journey, halted: Bools) -> Passages:
    """Share out the time between marks by free-flow time, leaving out the steps beside a halt.

    Those steps hold an unknown part of the halt, and the search for a place to park.
    """
    marks, drive = journey.marks, journey.drive
    knots = journey.free_seconds(_knots(journey))
    clock = np.column_stack([marks.begins, marks.ends]).ravel()
    steps = drive.joined[1:] & ~halted[1:] & ~halted[:-1] & (marks.silences <= LONGEST_SILENCE)
    # Standing at either end of a drive may be the last of a halt, or the first.
    reached, left = np.append(False, steps), np.append(steps, False)
    within = reached & left
    is_timed = np.column_stack([within, left]).ravel()[:-1]
    edges = journey.free_seconds(journey.edges)

    def by_stretch(amounts: Floats) -> Floats:
        totals = np.append(0, np.cumsum(amounts * is_timed))
        return np.asarray(np.diff(np.interp(edges, knots, totals)))

    whole = journey.matcher.network.free_seconds[drive.streets]
    seconds, shares = by_stretch(np.diff(clock)), by_stretch(np.diff(knots)) / whole
    metres = shares * journey.matcher.graph.lengths[drive.streets]
    kept = ((shares >= _LEAST_SHARE) | (metres >= _LEAST_METRES)) & (seconds > 0)
    local = clock + 60.0 * np.repeat(marks.utc_offsets, 2)
    middles = ((edges[1:] + edges[:-1]) / 2)[kept]
    return Passages(
        drive.streets[kept],
        np.interp(middles, knots, local),
        (seconds[kept] / shares[kept]).astype(np.float32),
        shares[kept].astype(np.float32),
    )


def _knots(journey: Journey) -> Floats:
    """The van's place as each mark begins, and as it ends."""
    marks, drive, places = journey.marks, journey.drive, journey.places
    waits = marks.standing & (journey.advances < 0.7 * MARK_METRES)
    back = np.where(waits & (drive.along < _PAST_JUNCTION_METRES), drive.along, 0)
    # From the middle to the first fix, or to the last, were the fixes evenly spaced.
    reach = journey.advances * (marks.counts - 1) / (marks.counts + marks.counts % 2)
    room = 0.49 * np.diff(places)
    before, after = np.append(0, room), np.append(room, 0)
    begins = places - np.minimum(np.where(waits, back + _WAITING_METRES, reach), before)
    ends = places + np.clip(np.where(waits, -back, reach), -0.8 * before, after)
    return np.column_stack([begins, ends]).ravel()
