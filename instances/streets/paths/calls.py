"""How a van may arrive at a stop and leave it, so that calling there is no way round a rule.

Legs are found one by one and joined in any order. So every way to arrive at a stop must go with
every way to leave it.
"""

from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.streets.paths.turns import Turns
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

CURBS = ("any", "right", "left")
# Turning round at a stop this near a restricted junction would be the banned turn in all but name.
_AT_THE_JUNCTION_METRES = 10
# A stop this near the middle of the road has no side.
_ON_THE_ROAD_METRES = 0.5


class Call(NamedTuple):
    """The states in which a van may reach a stop, and those in which it may set out again."""

    arrivals: tuple[int, ...]
    departures: tuple[int, ...]


def calls_at(
    turns: Turns, part: int, nodes: Ints, places: Floats, curb: str
) -> tuple[list[Call], Bools]:
    """Find each stop's call in a part of the network, from its node and its place in metres.

    Also marks the stops at which the street leaves no way to keep to the `curb`.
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
        ins, outs = entering[heads[entering] == node], leaving[tails[leaving] == node]
        on, onto = turns.segment_of[ins], turns.segment_of[outs]
        legal = np.array([[_may_follow(turns, a, b) for b in outs.tolist()] for a in ins.tolist()])
        turning = turns.turns_round(np.repeat(on, len(onto)), np.tile(onto, len(on)))
        wishes = [
            ~(turning.reshape(legal.shape) & (just_past_a_ban[on] | (curb != "any"))[:, None])
        ]
        if curb != "any":
            wishes.append(np.array([[_side(turns, k, place) in (curb, "any")] for k in on]))
        for wish in wishes:  # A dead end or a one-way street may leave no choice.
            if (legal & wish).any():
                legal &= wish
            else:
                off_curb[stop] = curb != "any"
        rows, columns = _fullest_block(legal, on, onto)
        calls.append(Call(tuple(ins[rows].tolist()), tuple(outs[columns].tolist())))
    return calls, off_curb


def _may_follow(turns: Turns, arrival: int, departure: int) -> bool:
    """Whether the turn is allowed, and `departure` is bound by every ban that the van then is."""
    state = turns.step(arrival, int(turns.segment_of[departure]))
    if state < 0:
        return False
    history = turns.history(state)
    return turns.history(departure)[-len(history) :] == history


def _side(turns: Turns, segment: int, place: Floats) -> str:
    """On which side a place lies, seen from the end of a segment."""
    line = turns.network.metric_lines[turns.segments.streets[segment]]
    along = turns.segments.ends[segment] * line.length
    behind, here, ahead = (
        np.array(line.interpolate(max(along + metres, 0)).coords[0]) for metres in (-1, 0, 1)
    )
    (dx, dy), (x, y) = ahead - behind, place - here
    if abs(left := dx * y - dy * x) <= _ON_THE_ROAD_METRES * np.hypot(dx, dy):
        return "any"
    return "left" if left > 0 else "right"


def _fullest_block(legal: Bools, on: Ints, onto: Ints) -> tuple[Bools, Bools]:
    """Rows and columns that are all legal together, and join the most pairs of segments."""
    rows = legal[legal.any(axis=1)]
    choices = [*rows, *(a & b for k, a in enumerate(rows) for b in rows[:k]), rows.all(axis=0)]
    blocks = [
        (np.asarray(legal[:, kept].all(axis=1)), np.asarray(kept)) for kept in choices if kept.any()
    ]
    return max(
        blocks, key=lambda block: (len({*on[block[0]]}) * len({*onto[block[1]]}), block[0].sum())
    )
