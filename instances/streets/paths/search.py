"""Quickest legal paths from a stop to all the others, under many samples of traffic at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mptsp_graph.instances.streets.paths.calls import Call
from mptsp_graph.instances.streets.paths.labels import label_states, rank_turns
from mptsp_graph.instances.streets.paths.path_trees import merge_trees
from mptsp_graph.instances.streets.paths.turns import LOCAL_ROAD_PENALTY, Turns
from mptsp_graph.runtime.aliases import Floats, Ints

# One number holds a path's penalty and its mean time, which stays below a unit of penalty.
_PENALTY_UNIT, _LONGEST_SEGMENT_SECONDS = 2.0**32, 1e6


class AreaTooSmallError(Exception):
    """A quicker path between two stops may lie beyond the frontier."""


class SearchGraph:
    """The turns, with a source and a sink for each stop, and a pair for the frontier.

    These have no segment (-1), and take no time. Stops with the same call share theirs.
    """

    def __init__(self, turns: Turns, calls: list[Call]) -> None:
        self.network, self.segments = turns.network, turns.segments
        links = np.column_stack([turns.froms, turns.tos, turns.penalties])
        first = len(turns.segment_of)
        sources = {call: first + 2 * k for k, call in enumerate(dict.fromkeys(calls))}
        self.entry = first + 2 * len(sources)
        tolls = LOCAL_ROAD_PENALTY * turns.is_local[turns.segment_of]
        rows = [(state, self.entry + 1, 0) for state in turns.exits.tolist()]
        rows += [(self.entry, state, 0) for state in turns.entries.tolist()]
        for call, source in sources.items():
            rows += [(state, source + 1, 0) for state in (source, *call.arrivals)]
            rows += [(source, state, tolls[state]) for state in call.departures]
        self.sources = np.array([sources[call] for call in calls])
        self.sinks, self.exit = self.sources + 1, self.entry + 1
        self.segment_of = np.append(turns.segment_of, np.full(self.exit + 1 - first, -1))
        self.streets = np.append(self.segments.streets, 0)[self.segment_of].astype(np.int32)
        self.shares = np.append(self.segments.shares, 0)[self.segment_of].astype(np.float32)
        links = np.vstack([links, np.array(rows)])
        self.froms, self.tos, self.penalties = links.T.astype(np.int32, order="C")


@dataclass(frozen=True)
class _Labels:
    """The states that a source reaches, by `order`: their penalties, times, and turns into them."""

    order: Ints
    ranks: Ints
    penalties: Floats
    times: Floats
    first_in: Ints
    ins: Ints


class Search:
    """Searches under `seconds`: a row for each street, and a column for each sample of traffic.

    The first column should be the mean. One plain search under it settles the penalties, which
    traffic does not change, and an order in which the other columns are nearly settled too.
    """

    def __init__(self, graph: SearchGraph, seconds: Floats) -> None:
        self._graph, self._seconds = graph, np.ascontiguousarray(seconds, dtype=np.float32)
        means = np.minimum(self._seconds[graph.streets, 0] * graph.shares, _LONGEST_SEGMENT_SECONDS)
        costs = graph.penalties * _PENALTY_UNIT + means[graph.tos] + 1e-6
        self._costs = csr_array((costs, (graph.froms, graph.tos)), shape=(len(means),) * 2)

    def trees(self, stop: int) -> tuple[Ints, Ints, Ints]:
        """The merged trees of a stop's quickest paths, as `merge_trees` gives them."""
        labels = self.check(stop)
        segments, sinks = self._graph.segment_of[labels.order], labels.ranks[self._graph.sinks]
        return merge_trees(labels.times, labels.first_in, labels.ins, segments, sinks)

    def check(self, stop: int, slack: float = 1) -> _Labels:
        """Search from a stop, and refuse the area if a path by the frontier could be quicker.

        Such a path takes at least the time to the nearest exit plus that from the nearest entry.
        With `slack`, it is refused even if it would be so many times slower.
        """
        graph = self._graph
        labels = self._label(graph.sources[stop], slack)
        penalties = labels.penalties[graph.sinks]
        if np.isinf(penalties).any():
            raise AreaTooSmallError
        if np.isfinite(labels.penalties[graph.exit]):
            back_penalties, back_times = self._from_frontier
            round_penalties = labels.penalties[graph.exit] + back_penalties
            round_times = labels.times[labels.ranks[graph.exit]] + back_times
            is_quicker = (round_times < slack * labels.times[labels.ranks[graph.sinks]]).any(axis=1)
            if (
                (round_penalties < penalties) | ((round_penalties == penalties) & is_quicker)
            ).any():
                raise AreaTooSmallError
        return labels

    @cached_property
    def _from_frontier(self) -> tuple[Floats, Floats]:
        labels, sinks = self._label(self._graph.entry, 1), self._graph.sinks
        return labels.penalties[sinks], labels.times[labels.ranks[sinks]]

    def _label(self, source: int, slack: float) -> _Labels:
        graph = self._graph
        costs = dijkstra(self._costs, indices=source)
        penalties = np.floor(costs / _PENALTY_UNIT)
        reached = np.flatnonzero(np.isfinite(costs))
        order = reached[np.argsort(costs[reached] - _PENALTY_UNIT * penalties[reached])]
        order = np.append(source, order[order != source])
        ranks = np.full(len(costs), -1, dtype=np.int32)
        ranks[order] = np.arange(len(order))
        links = rank_turns(graph.froms, graph.tos, graph.penalties, penalties, ranks, len(order))
        times = np.full((len(order), self._seconds.shape[1]), np.inf, dtype=np.float32)
        sinks = np.unique(ranks[graph.sinks])
        own = graph.streets[order], graph.shares[order]
        label_states(times, *links, self._seconds, *own, sinks[sinks >= 0], np.float32(slack))
        return _Labels(order, ranks, penalties, times, *links[:2])
