"""Choose how a vehicle may arrive at each stop and leave it.

Legs are found independently and then joined in any order. So that stopping is never a way round a
turn restriction, every allowed arrival at a stop must be compatible with every allowed departure.
Arrivals and departures are states of the edge-based graph in `turns`.
"""

from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.paths.turns import Turns
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

CURBS = ("any", "right", "left")
# A U-turn at a stop this close to a restricted junction would amount to the banned turn.
_AT_THE_JUNCTION_METRES = 10
# A stop this close to the centre line is on neither side of the road.
_ON_THE_ROAD_METRES = 0.5


class StopAccess(NamedTuple):
    """The states in which a vehicle may arrive at a stop, and those in which it may leave."""

    arrivals: tuple[int, ...]
    departures: tuple[int, ...]


def stop_access(
    turns: Turns, part: int, nodes: Ints, places: Floats, curb: str
) -> tuple[list[StopAccess], Bools]:
    """Return each stop's `StopAccess`, and a mask of those that cannot be served as `curb` asks.

    `part` is the strongly connected component of `turns` that the stops lie in. `nodes` are the
    stops' nodes, and `places` their coordinates in metres, of shape (stops, 2). `curb` is the side
    of the vehicle on which stops should lie.
    """
    network, segments = turns.network, turns.segments
    heads, tails = segments.heads[turns.segment_of], segments.tails[turns.segment_of]
    reached, returning = turns.around(part)
    entering = np.flatnonzero(reached & np.isin(heads, nodes))
    leaving = np.flatnonzero(returning & np.isin(tails, nodes))
    restricted = network.heads[[street for run in network.bans for street in run[:-1]]]
    streets = segments.streets
    just_past_a_ban = np.isin(network.tails[streets], restricted) & (
        segments.ends * network.metres[streets] < _AT_THE_JUNCTION_METRES
    )
    calls, off_curb = [], np.zeros(len(nodes), dtype=bool)
    for stop, (node, place) in enumerate(zip(nodes, places, strict=True)):
        arrivals, departures = entering[heads[entering] == node], leaving[tails[leaving] == node]
        on, onto = turns.segment_of[arrivals], turns.segment_of[departures]
        allowed = np.array(
            [[_may_follow(turns, a, b) for b in departures.tolist()] for a in arrivals.tolist()]
        )
        is_u_turn = turns.are_u_turns(np.repeat(on, len(onto)), np.tile(onto, len(on)))
        avoids_u_turn = just_past_a_ban[on] | (curb != "any")
        preferences = [~(is_u_turn.reshape(allowed.shape) & avoids_u_turn[:, None])]
        if curb != "any":
            preferences.append(np.array([[_side(turns, k, place) in (curb, "any")] for k in on]))
        for preference in preferences:  # A dead end or a one-way street may leave no choice.
            if (allowed & preference).any():
                allowed &= preference
            else:
                off_curb[stop] = curb != "any"
        rows, columns = _largest_biclique(allowed, on, onto)
        calls.append(
            StopAccess(tuple(arrivals[rows].tolist()), tuple(departures[columns].tolist()))
        )
    return calls, off_curb


def _may_follow(turns: Turns, arrival: int, departure: int) -> bool:
    """Whether the turn is allowed, and `departure` remembers every ban then in progress."""
    state = turns.step(arrival, int(turns.segment_of[departure]))
    if state < 0:
        return False
    history = turns.history(state)
    return turns.history(departure)[-len(history) :] == history


def _side(turns: Turns, segment: int, place: Floats) -> str:
    """Return the side on which `place` lies at the end of a segment: left, right or any."""
    line = turns.network.metric_lines[turns.segments.streets[segment]]
    along = turns.segments.ends[segment] * line.length
    behind, here, ahead = (
        np.array(line.interpolate(max(along + metres, 0)).coords[0]) for metres in (-1, 0, 1)
    )
    (dx, dy), (x, y) = ahead - behind, place - here
    if abs(left := dx * y - dy * x) <= _ON_THE_ROAD_METRES * np.hypot(dx, dy):
        return "any"
    return "left" if left > 0 else "right"


def _largest_biclique(allowed: Bools, on: Ints, onto: Ints) -> tuple[Bools, Bools]:
    """Choose arrivals and departures such that every pair of them is `allowed`.

    `allowed` has shape (arrivals, departures), and `on` and `onto` are their segments. Of a few
    candidates, take the one that joins the most pairs of segments. Return its two masks.
    """
    rows = allowed[allowed.any(axis=1)]
    choices = [*rows, *(a & b for k, a in enumerate(rows) for b in rows[:k]), rows.all(axis=0)]
    blocks = [
        (np.asarray(allowed[:, kept].all(axis=1)), np.asarray(kept))
        for kept in choices
        if kept.any()
    ]

    def size(block: tuple[Bools, Bools]) -> tuple[int, int]:
        arrivals, departures = block
        return len(set(on[arrivals])) * len(set(onto[departures])), int(arrivals.sum())

    return max(blocks, key=size)
