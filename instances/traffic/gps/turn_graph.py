"""The street network and its turn restrictions, as the arrays that the map matcher searches.

The matcher follows a vehicle from one cluster of GPS fixes to the next, through *states*. A state
is "driving along this street". Most streets have one. A street within a turn restriction of several
streets has extra states, which remember how the vehicle came there. A *turn* is an allowed move
from one state to another.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.paths.segments import Segments
from mptsp_graph.instances.paths.turns import LOCAL_ROAD_PENALTY, Turns
from mptsp_graph.runtime.aliases import Floats, Ints

# Costs are minus the logarithm of a likelihood.
_U_TURN_COST, _LOCAL_ROAD_COST = 4.0, 1.5


class TurnGraph(NamedTuple):
    """The states and their turns, as adjacency lists in compressed sparse row (CSR) form.

    Attributes
    ----------
    streets
        Each state's street, of shape (states,).
    first_turn
        Shape (states + 1,). The turns out of state `s` are numbered from `first_turn[s]` up to,
        but not including, `first_turn[s + 1]`.
    onto, costs
        The state that each turn leads to, and its cost, both of shape (turns,). A cost is above 0
        only for a U-turn, or for entering a road that is for access only.
    lengths
        Each street's length in metres as it is drawn, of shape (streets,).
    paces, least_pace
        Each street's free-flow time per metre divided by the network's median, of shape
        (streets,), and the smallest of them.
    ends
        The x and y in metres of each street's last point, of shape (streets, 2).
    twins
        For each street, the other direction of its road or -1, of shape (streets,).
    """

    streets: Ints
    first_turn: Ints
    onto: Ints
    costs: Floats
    lengths: Floats
    paces: Floats
    ends: Floats
    twins: Ints
    least_pace: float

    @staticmethod
    def of(network: StreetArrays, lengths: Floats) -> "TurnGraph":
        """Take the turns that a vehicle may make."""
        turns = Turns(network, Segments.uncut(network))
        streets = turns.segment_of
        is_u_turn = turns.are_u_turns(streets[turns.froms], streets[turns.tos])
        is_local = (turns.penalties >= LOCAL_ROAD_PENALTY) & ~is_u_turn
        paces = network.free_seconds / network.metres
        paces = (paces / np.median(paces)).clip(0.4, 2.5)
        return TurnGraph(
            streets.astype(np.int32),
            np.searchsorted(turns.froms, np.arange(len(streets) + 1)).astype(np.int32),
            turns.tos.astype(np.int32),
            _U_TURN_COST * is_u_turn + _LOCAL_ROAD_COST * is_local,
            lengths,
            paces,
            network.metric_points[network.first_point[1:] - 1],
            twin_streets(network, lengths),
            float(paces.min()),
        )


def twin_streets(network: StreetArrays, lengths: Floats) -> Ints:
    """For each street, the one that covers the same ground backwards, or -1."""
    streets = pd.DataFrame({"a": network.tails, "b": network.heads, "size": lengths.round(2)})
    streets["street"] = np.arange(len(streets))
    pairs = streets.merge(streets.rename(columns={"a": "b", "b": "a", "street": "twin"}))
    pairs = pairs[pairs["street"] != pairs["twin"]]
    twins = np.full(len(streets), -1, np.int32)
    twins[pairs["street"]] = pairs["twin"]
    return twins
