"""Shortest paths from one stop to all others, under many samples of traffic at once.

Paths minimise the penalty for discouraged turns first, and time second (see `turns`). The network
may be an extract of a larger map. The junctions where it was cut are its frontier, and the search
checks that no path that leaves through the frontier could be quicker.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mptsp_graph.instances.paths.calls import StopAccess
from mptsp_graph.instances.paths.labels import label_states, tight_turns
from mptsp_graph.instances.paths.path_trees import merge_trees
from mptsp_graph.instances.paths.turns import LOCAL_ROAD_PENALTY, Turns
from mptsp_graph.runtime.aliases import Floats, Ints

# Dijkstra's cost is `penalty * _PENALTY_UNIT + seconds`. Times are capped to stay below the unit.
_PENALTY_UNIT, _MAX_SEGMENT_SECONDS = 2.0**32, 1e6


class AreaTooSmallError(Exception):
    """A quicker path between two stops may lie beyond the frontier."""


class SearchGraph:
    """The edge-based graph of `turns`, plus virtual states for the stops and the frontier.

    Each stop has a state in `sources` and one in `sinks`, shared by stops with the same
    `StopAccess`. The state `exit` follows every way out through the frontier, and `entry` precedes
    every way in.
    Virtual states have segment -1, and take no time. Driving any other state covers the fraction
    `shares[s]` of the street `streets[s]`.
    """

    def __init__(self, turns: Turns, calls: list[StopAccess]) -> None:
        self.network, self.segments = turns.network, turns.segments
        links = np.column_stack([turns.froms, turns.tos, turns.penalties])
        first = len(turns.segment_of)
        sources = {call: first + 2 * k for k, call in enumerate(dict.fromkeys(calls))}
        self.entry = first + 2 * len(sources)
        departure_penalties = LOCAL_ROAD_PENALTY * turns.is_local[turns.segment_of]
        rows = [(state, self.entry + 1, 0) for state in turns.exits.tolist()]
        rows += [(self.entry, state, 0) for state in turns.entries.tolist()]
        for call, source in sources.items():
            rows += [(state, source + 1, 0) for state in (source, *call.arrivals)]
            rows += [(source, state, departure_penalties[state]) for state in call.departures]
        self.sources = np.array([sources[call] for call in calls])
        self.sinks, self.exit = self.sources + 1, self.entry + 1
        self.segment_of = np.append(turns.segment_of, np.full(self.exit + 1 - first, -1))
        self.streets = np.append(self.segments.streets, 0)[self.segment_of].astype(np.int32)
        self.shares = np.append(self.segments.shares, 0)[self.segment_of].astype(np.float32)
        links = np.vstack([links, np.array(rows)])
        self.froms, self.tos, self.penalties = links.T.astype(np.int32, order="C")


class PathTrie(NamedTuple):
    """The shortest paths from one stop, as a prefix tree of steps. Step 0 is the stop itself."""

    segments: Ints  # The segment that each step drives.
    parents: Ints  # The step before each step.
    last_steps: Ints  # The end of the path to each stop in each sample: (stops, samples).


@dataclass(frozen=True)
class _Labels:
    """The result of a search. A state's rank is its position in `order`."""

    order: Ints  # The states that were reached, by mean time from the source.
    ranks: Ints  # By state, and -1 if it was not reached.
    penalties: Floats  # By state.
    times: Floats  # By rank and sample.
    first_in: Ints  # The predecessor lists by rank, as `tight_turns` returns them.
    predecessors: Ints


class PathSearch:
    """Shortest-path searches with street times `seconds`, of shape (streets, samples).

    The first sample should be the mean. Dijkstra's algorithm on it gives the penalties, which do
    not depend on traffic, and an order of the states in which a label-correcting search settles the
    other samples quickly.
    """

    def __init__(self, graph: SearchGraph, seconds: Floats) -> None:
        self._graph, self._seconds = graph, np.ascontiguousarray(seconds, dtype=np.float32)
        means = np.minimum(self._seconds[graph.streets, 0] * graph.shares, _MAX_SEGMENT_SECONDS)
        costs = graph.penalties * _PENALTY_UNIT + means[graph.tos] + 1e-6
        self._costs = csr_array((costs, (graph.froms, graph.tos)), shape=(len(means),) * 2)

    def trees(self, stop: int) -> PathTrie:
        """Return the shortest paths from `stop` in all samples, merged into one trie."""
        labels = self.check(stop)
        segments, sinks = self._graph.segment_of[labels.order], labels.ranks[self._graph.sinks]
        return PathTrie(
            *merge_trees(labels.times, labels.first_in, labels.predecessors, segments, sinks)
        )

    def check(self, stop: int, slack: float = 1) -> _Labels:
        """Search from `stop`, and raise `AreaTooSmallError` if a path outside could be quicker.

        Such a path takes at least the time to the nearest exit plus the time from the nearest
        entry. With `slack`, the error is raised even if that is up to `slack` times the time
        inside.
        """
        graph = self._graph
        labels = self._label(graph.sources[stop], slack)
        penalties = labels.penalties[graph.sinks]
        if np.isinf(penalties).any():
            raise AreaTooSmallError
        if np.isfinite(labels.penalties[graph.exit]):
            entry_penalties, entry_times = self._from_frontier
            detour_penalties = labels.penalties[graph.exit] + entry_penalties
            detour_times = labels.times[labels.ranks[graph.exit]] + entry_times
            is_quicker = (detour_times < slack * labels.times[labels.ranks[graph.sinks]]).any(
                axis=1
            )
            is_tied = detour_penalties == penalties
            if ((detour_penalties < penalties) | (is_tied & is_quicker)).any():
                raise AreaTooSmallError
        return labels

    @cached_property
    def _from_frontier(self) -> tuple[Floats, Floats]:
        """The least penalty, and the least times, from the frontier to each stop."""
        labels, sinks = self._label(self._graph.entry, 1), self._graph.sinks
        return labels.penalties[sinks], labels.times[labels.ranks[sinks]]

    def _label(self, source: int, slack: float) -> _Labels:
        """Search from the state `source`, no further than `slack` times the furthest stop."""
        graph = self._graph
        costs = dijkstra(self._costs, indices=source)
        penalties = np.floor(costs / _PENALTY_UNIT)
        reached = np.flatnonzero(np.isfinite(costs))
        order = reached[np.argsort(costs[reached] - _PENALTY_UNIT * penalties[reached])]
        order = np.append(source, order[order != source])
        ranks = np.full(len(costs), -1, dtype=np.int32)
        ranks[order] = np.arange(len(order))
        first_in, predecessors, first_out, successors = tight_turns(
            graph.froms, graph.tos, graph.penalties, penalties, ranks, len(order)
        )
        times = np.full((len(order), self._seconds.shape[1]), np.inf, dtype=np.float32)
        sinks = np.unique(ranks[graph.sinks])
        label_states(
            times,
            first_in,
            predecessors,
            first_out,
            successors,
            seconds=self._seconds,
            streets=graph.streets[order],
            shares=graph.shares[order],
            sinks=sinks[sinks >= 0],
            slack=np.float32(slack),
        )
        return _Labels(order, ranks, penalties, times, first_in, predecessors)
