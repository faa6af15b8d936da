"""The turns that a van may take, as a graph whose nodes are states: where it is, and came from."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.network.pieces import spans
from mptsp_graph.instances.streets.paths.segments import Segments
from mptsp_graph.runtime.aliases import Bools, Ints

# What a van does only where there is no other way. A path has the least penalty, and then time.
U_TURN_PENALTY, LOCAL_ROAD_PENALTY = 1, 10

Run = tuple[int, ...]


class Turns:
    """A van in state `s` is on the segment `segment_of[s]`, and may go from `froms` to `tos`.

    Each segment has the state of its own number. Further states copy a segment for a van that is
    part of the way through a banned run, which `history` gives. No turn passes the frontier:
    `exits` lead to it, and `entries` come from it.
    """

    def __init__(self, network: Network, segments: Segments) -> None:
        self.network, self.segments = network, segments
        self._banned = {self._over_segments(run) for run in network.bans}
        count = len(segments.tails)
        self._copies = sorted({run[:k] for run in self._banned for k in range(2, len(run))})
        self._states = {run: count + number for number, run in enumerate(self._copies)}
        self.segment_of = np.append(np.arange(count), [run[-1] for run in self._copies]).astype(int)
        self.is_local: Bools = network.of_street("local", bool)[segments.streets]

        cuts = np.zeros(segments.node_count - network.junction_count, dtype=bool)
        frontier, nodes = np.append(network.frontier, cuts), segments.heads[self.segment_of]
        self.exits = np.flatnonzero(frontier[nodes])
        self.entries = np.flatnonzero(frontier[segments.tails])
        ways_on = np.bincount(segments.tails, minlength=segments.node_count)
        counts = ways_on[nodes] * ~frontier[nodes]
        froms = np.repeat(np.arange(len(nodes)), counts)
        leaving = np.argsort(segments.tails, kind="stable")
        tos = leaving[spans((np.cumsum(ways_on) - ways_on)[nodes], counts)]
        watched = np.isin(froms, [run[0] for run in self._banned]) | (froms >= count)
        for turn in np.flatnonzero(watched):
            tos[turn] = self.step(int(froms[turn]), int(tos[turn]))
        froms, tos = froms[tos >= 0], tos[tos >= 0]

        on, onto = self.segment_of[froms], self.segment_of[tos]
        turning = self.turns_round(on, onto)
        has_choice = np.bincount(froms[~turning], minlength=len(nodes)) > 0
        restricted = self.is_local[onto] | np.append(network.gates, cuts)[nodes[froms]]
        # On a local road, leaving it and coming back is also another way.
        u_turn = U_TURN_PENALTY + LOCAL_ROAD_PENALTY * self.is_local[on]
        penalties = u_turn * (turning & has_choice[froms])
        penalties += LOCAL_ROAD_PENALTY * (restricted & ~self.is_local[on])
        kept = ~turning | (nodes[froms] < network.junction_count)  # Not at another leg's stop.
        self.froms, self.tos, self.penalties = froms[kept], tos[kept], penalties[kept]

    def history(self, state: int) -> Run:
        """The segments last driven, as far back as they matter to a ban."""
        copy = state - len(self.segments.tails)
        return (state,) if copy < 0 else self._copies[copy]

    def step(self, state: int, segment: int) -> int:
        """The state after driving on into a segment, or -1 if that is banned."""
        run = (*self.history(state), segment)
        endings = [run[k:] for k in range(len(run) - 1)]
        if self._banned.intersection(endings):
            return -1
        return next((self._states[end] for end in endings if end in self._states), segment)

    def turns_round(self, on: Ints, onto: Ints) -> Bools:
        """Whether going from each segment into the next is a U-turn."""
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
        """Number the sets of states that can all reach each other. -1 is on no round trip."""
        count, parts = connected_components(self._links, connection="strong")
        froms, tos = (parts[ends] for ends in self._links.nonzero())
        has_cycle = np.bincount(froms, froms == tos, count) > 0
        return np.where(has_cycle[parts], parts, -1)[:-1]

    def around(self, part: int) -> tuple[Bools, Bools]:
        """The states that can be reached from a part, and those from which it can be reached."""
        start = np.flatnonzero(self.parts == part)[0]
        found = np.zeros((2, self._links.shape[0]), dtype=bool)
        for row, links in zip(found, (self._links, self._links.T), strict=True):
            row[breadth_first_order(links, start, return_predecessors=False)] = True
        return found[0, :-1], found[1, :-1]

    @cached_property
    def _links(self) -> csr_array:
        """The turns, and a last state for all beyond the frontier, which may lead anywhere."""
        outside = len(self.segment_of)
        froms = np.concatenate([self.froms, self.exits, np.full(len(self.entries), outside)])
        tos = np.concatenate([self.tos, np.full(len(self.exits), outside), self.entries])
        return csr_array((np.ones(len(froms)), (froms, tos)), shape=(outside + 1,) * 2)

    def _over_segments(self, streets: Run) -> Run:
        firsts = np.searchsorted(self.segments.streets, streets, "left").tolist()
        ends = np.searchsorted(self.segments.streets, streets, "right").tolist()
        inner = (n for span in zip(firsts[1:-1], ends[1:-1], strict=True) for n in range(*span))
        return ends[0] - 1, *inner, firsts[-1]
