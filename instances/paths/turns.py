"""The edge-based graph of a street network, which models turn restrictions.

Its nodes, called states, are street segments, and its edges are the allowed turns. A restriction
that spans several streets needs extra states, which remember how much of the banned sequence has
been driven, as in the Aho-Corasick automaton.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.network.pieces import spans
from mptsp_graph.instances.paths.segments import Segments
from mptsp_graph.runtime.aliases import Bools, Ints

# Manoeuvres that are allowed only if there is no other way. Paths minimise the total penalty
# first, and time second. A local road is one for access only.
U_TURN_PENALTY, LOCAL_ROAD_PENALTY = 1, 10

# A sequence of consecutive streets or segments.

Run = tuple[int, ...]


class Turns:
    """The states and turns of a network.

    The frontier is the set of junctions at which the loaded area was cut from a larger map. No turn
    passes through it.

    Attributes
    ----------
    segment_of
        Each state's segment. The first states are the segments themselves. The rest are copies, for
        a vehicle that is part of the way through a banned sequence (see `history`).
    froms, tos, penalties
        Each allowed turn: its two states, and its penalty.
    exits, entries
        The states that end at the frontier, and those that start there.
    is_local
        Whether each segment is on a road for access only.
    """

    def __init__(self, network: StreetArrays, segments: Segments) -> None:
        self.network, self.segments = network, segments
        self._banned = {self._as_segments(run) for run in network.bans}
        count = len(segments.tails)
        self._ban_prefixes = sorted({run[:k] for run in self._banned for k in range(2, len(run))})
        self._prefix_states = {run: count + number for number, run in enumerate(self._ban_prefixes)}
        self.segment_of = np.append(
            np.arange(count), [run[-1] for run in self._ban_prefixes]
        ).astype(int)
        self.is_local: Bools = network.of_street("local", bool)[segments.streets]

        at_cut_nodes = np.zeros(segments.node_count - network.junction_count, dtype=bool)
        frontier, nodes = np.append(network.frontier, at_cut_nodes), segments.heads[self.segment_of]
        self.exits = np.flatnonzero(frontier[nodes])
        self.entries = np.flatnonzero(frontier[segments.tails])
        # List every turn, and then redirect or remove those that a ban concerns.
        out_degree = np.bincount(segments.tails, minlength=segments.node_count)
        counts = np.where(frontier[nodes], 0, out_degree[nodes])
        froms = np.repeat(np.arange(len(nodes)), counts)
        leaving = np.argsort(segments.tails, kind="stable")
        tos = leaving[spans((np.cumsum(out_degree) - out_degree)[nodes], counts)]
        may_be_banned = np.isin(froms, [run[0] for run in self._banned]) | (froms >= count)
        for turn in np.flatnonzero(may_be_banned):
            tos[turn] = self.step(int(froms[turn]), int(tos[turn]))
        froms, tos = froms[tos >= 0], tos[tos >= 0]

        on, onto = self.segment_of[froms], self.segment_of[tos]
        is_u_turn = self.are_u_turns(on, onto)
        has_choice = np.bincount(froms[~is_u_turn], minlength=len(nodes)) > 0
        restricted = self.is_local[onto] | np.append(network.gates, at_cut_nodes)[nodes[froms]]
        # On a local road, a U-turn must cost more than leaving the road and coming back.
        u_turn_penalty = U_TURN_PENALTY + LOCAL_ROAD_PENALTY * self.is_local[on]
        penalties = u_turn_penalty * (is_u_turn & has_choice[froms])
        penalties += LOCAL_ROAD_PENALTY * (restricted & ~self.is_local[on])
        # No U-turn at a cut: a path must not turn round at a stop that it only passes.
        kept = ~is_u_turn | (nodes[froms] < network.junction_count)
        self.froms, self.tos, self.penalties = froms[kept], tos[kept], penalties[kept]

    def history(self, state: int) -> Run:
        """Return the last segments driven in a state, as far back as they matter to a ban."""
        prefix = state - len(self.segments.tails)
        return (state,) if prefix < 0 else self._ban_prefixes[prefix]

    def step(self, state: int, segment: int) -> int:
        """Return the state after driving from `state` into `segment`, or -1 if that is banned."""
        run = (*self.history(state), segment)
        suffixes = [run[k:] for k in range(len(run) - 1)]
        if self._banned.intersection(suffixes):
            return -1
        return next(
            (self._prefix_states[end] for end in suffixes if end in self._prefix_states), segment
        )

    def are_u_turns(self, on: Ints, onto: Ints) -> Bools:
        """Whether going from each segment of `on` into that of `onto` is a U-turn."""
        network, segments = self.network, self.segments
        before, after = segments.streets[on], segments.streets[onto]
        came_from = network.points[network.first_point[before + 1] - 2]
        going_to = network.points[network.first_point[after] + 1]
        at_cut = segments.heads[on] >= network.junction_count
        retraces: Bools = (came_from == going_to).all(axis=1) & (
            network.tails[before] == network.heads[after]
        )
        return np.asarray(np.where(at_cut, before != after, retraces))

    @cached_property
    def parts(self) -> Ints:
        """Each state's strongly connected component, or -1 if the state lies on no cycle."""
        count, parts = connected_components(self._adjacency, connection="strong")
        froms, tos = (parts[ends] for ends in self._adjacency.nonzero())
        has_cycle = np.bincount(froms, froms == tos, count) > 0
        return np.where(has_cycle[parts], parts, -1)[:-1]

    def around(self, part: int) -> tuple[Bools, Bools]:
        """Mark the states that can be reached from a component, and those that can reach it."""
        start = np.flatnonzero(self.parts == part)[0]
        found = np.zeros((2, self._adjacency.shape[0]), dtype=bool)
        for row, adjacency in zip(found, (self._adjacency, self._adjacency.T), strict=True):
            row[breadth_first_order(adjacency, start, return_predecessors=False)] = True
        return found[0, :-1], found[1, :-1]

    @cached_property
    def _adjacency(self) -> csr_array:
        """The adjacency matrix, with one extra state for everything beyond the frontier."""
        outside = len(self.segment_of)
        froms = np.concatenate([self.froms, self.exits, np.full(len(self.entries), outside)])
        tos = np.concatenate([self.tos, np.full(len(self.exits), outside), self.entries])
        return csr_array((np.ones(len(froms)), (froms, tos)), shape=(outside + 1,) * 2)

    def _as_segments(self, streets: Run) -> Run:
        """Convert a banned sequence of streets to the segments that make the manoeuvre.

        These are the first street's last segment, all inner segments, and the last street's first.
        """
        firsts = np.searchsorted(self.segments.streets, streets, "left").tolist()
        ends = np.searchsorted(self.segments.streets, streets, "right").tolist()
        inner = (n for span in zip(firsts[1:-1], ends[1:-1], strict=True) for n in range(*span))
        return ends[0] - 1, *inner, firsts[-1]
