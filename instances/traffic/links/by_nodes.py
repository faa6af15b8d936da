"""Find the pieces of street between the two nodes that a link names."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.traffic.links.links import LinkCoverage, Links
from mptsp_graph.runtime.aliases import Bools

_LONGEST_CHAIN = 2000


def cover_by_nodes(links: Links, network: Network) -> LinkCoverage:
    """Match every link."""
    ids = links.frame[["tail", "head", "way", "key"]]
    matcher = NodeMatcher(network, ids)
    found = [matcher.match(*link) for link in ids.itertuples(index=False)]
    return LinkCoverage.of_pieces(network, found, _elsewhere(network.pieces, ids))


def lie_elsewhere(links: Links, pieces: Pieces) -> tuple[Bools, Bools]:
    """Which links name a road among the pieces, and which one that the map has further off."""
    elsewhere = _elsewhere(pieces, links.frame)
    return _here(pieces, links.frame).any(axis=0) & ~elsewhere, elsewhere


class NodeMatcher:
    """Looks pieces up by their nodes, their way, or both."""

    def __init__(self, network: Network, links: pd.DataFrame) -> None:
        pieces, self._metres = network.pieces, network.piece_metres
        ids = np.array([str(node) for node in pieces.node_ids.tolist()], dtype=object)
        # The nodes within a line have no ids, but must still be told apart.
        ids[ids == ""] = [f" {number}" for number in range((ids == "").sum())]
        self._tails, self._heads = (ids[pieces.rows[end]].tolist() for end in ("tail", "head"))
        self._keys, self._ways = pieces.rows["key"], pieces.of_road("ways")
        self._names = pieces.of_road("name")
        self._leaving: dict[str, list[int]] = defaultdict(list)
        self._of_way: dict[str, list[int]] = defaultdict(list)
        for number in np.flatnonzero(network.piece_streets >= 0).tolist():
            self._leaving[self._tails[number]].append(number)
            for way in self._ways[number]:
                self._of_way[way].append(number)
        self._steps = set(zip(self._tails, self._heads, strict=True))
        self._known = {*self._tails, *self._heads}
        self._before: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._after: dict[tuple[str, str], set[str]] = defaultdict(set)
        for tail, head, way, _ in links[links["way"].isin(self._of_way)].itertuples(index=False):
            self._before[way, head].add(tail)
            self._after[way, tail].add(head)

    def match(self, tail: str, head: str, way: str, key: str) -> tuple[list[int], float]:
        """Return the pieces, and the metres that a time in seconds is for (NaN if unknown)."""
        of_way = self._of_way.get(way, [])
        if not (tail and head):
            # A way's time is for one direction, so each of its stretches counts once.
            stretches = {
                frozenset((self._tails[p], self._heads[p])): self._metres[p] for p in of_way
            }
            return of_way, sum(stretches.values())
        if not (tail in self._known and head in self._known):
            return self._within_merged_edge(tail, head, way), float("nan")
        chains = [chain for p in self._leaving.get(tail, []) if (chain := self._follow(p, head))]
        if not way and (head, tail) in self._steps:
            # The way round the block is not the other direction of a one-way street.
            chains = [chain for chain in chains if len(chain) == 1]
        if not chains:
            return [], float("nan")
        # The way may since have been split, and so its id only settles a choice.
        chains = [chain for chain in chains if way in self._ways[chain[0]]] or chains
        keyed = [chain for chain in chains if len(chain) == 1 and self._keys[chain[0]] == key]
        best = min(keyed or chains, key=lambda chain: (len(chain) > 1, self._metres[chain].sum()))
        return best, self._metres[best].sum()

    def _follow(self, first: int, head: str) -> list[int]:
        """Keep to the same way, else the same name, else the only road on, until `head`."""
        chain = [first]
        while (here := self._heads[chain[-1]]) != head:
            last = chain[-1]
            onward = [p for p in self._leaving.get(here, []) if self._heads[p] != self._tails[last]]
            onward = (
                [p for p in onward if set(self._ways[last]).intersection(self._ways[p])]
                or [p for p in onward if self._names[p] == self._names[last] != ""]
                or onward
            )
            if len(onward) != 1 or onward[0] == first or len(chain) > _LONGEST_CHAIN:
                return []
            chain.append(onward[0])
        return chain

    def _within_merged_edge(self, tail: str, head: str, way: str) -> list[int]:
        """A simplified graph has lost a way's inner nodes. Find the one edge that a row can be on.

        The table's other rows of the way may lead from the row to nodes that the graph still has.
        """
        start = self._known_end(head, tail, way, self._before)
        end = self._known_end(tail, head, way, self._after)
        fitting = [
            piece
            for piece in self._of_way.get(way, [])
            if start in (None, self._tails[piece]) and end in (None, self._heads[piece])
        ]
        return fitting if len(fitting) == 1 else []

    def _known_end(
        self, behind: str, here: str, way: str, onward: dict[tuple[str, str], set[str]]
    ) -> str | None:
        for _ in range(_LONGEST_CHAIN):
            if here in self._known:
                return here
            if len(ahead := onward.get((way, here), set()) - {behind}) != 1:
                break
            behind, here = here, ahead.pop()
        return None


def _here(pieces: Pieces, links: pd.DataFrame) -> Bools:
    """Whether each link's tail, head and way (a row each) are among the pieces."""
    nodes = pieces.node_ids[np.union1d(pieces.rows["tail"], pieces.rows["head"])]
    ways = {way for road in np.unique(pieces.rows["road"]) for way in pieces.roads[road].ways}
    return np.array(
        [_among(links["tail"], nodes), _among(links["head"], nodes), links["way"].isin(ways)]
    )


def _elsewhere(pieces: Pieces, links: pd.DataFrame) -> Bools:
    """The links whose nodes the map has, not all on roads that were read; or whose way was not."""
    away = np.array([_among(links[end], pieces.nodes_elsewhere) for end in ("tail", "head")])
    by_nodes = away.any(axis=0) & (away | _here(pieces, links)[:2]).all(axis=0)
    return np.asarray(by_nodes | _among(links["way"], pieces.ways_elsewhere))


def _among(texts: pd.Series, ids: NDArray[Any]) -> Bools:
    if ids.dtype == object:
        return np.asarray(texts.isin(set(ids)) & (texts != ""))
    whole = texts.where(texts.str.fullmatch(r"-?\d{1,18}"), "0")
    return np.isin(whole.astype("int64"), ids)
