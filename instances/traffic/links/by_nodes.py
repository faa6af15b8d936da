"""Match links that are identified by two node ids, as in Uber Movement's and OSRM's files.

Terms, from the table to the network:

- A *link* is what one row of the traffic table describes: the road from one node to another.
- A *way* is a road as the map draws it, with one id and both directions. In a GIS layer, a way is
  one *line*, and only the two ends of a line have node ids.
- A *piece* is one direction of a way between two consecutive nodes.
- A *street* is a chain of pieces from one junction to the next. Travel times are kept by street.

Links are matched to pieces, and `LinkCoverage` adds those up by street. A link may be one piece, a
chain of pieces, or a part of a piece where osmnx has already merged several into one edge.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.traffic.links.links import LinkCoverage, Links
from mptsp_graph.runtime.aliases import Bools

_LONGEST_CHAIN = 2000


def cover_by_nodes(links: Links, network: StreetsWithPieces) -> LinkCoverage:
    """Match every link to the pieces between its two nodes."""
    ids = links.frame[["tail", "head", "way", "key"]]
    matcher = NodeMatcher(network, ids)
    found = [matcher.match(*link) for link in ids.itertuples(index=False)]
    return LinkCoverage.of_pieces(network, found, _elsewhere(network.pieces, ids))


def lie_elsewhere(links: Links, pieces: Pieces) -> tuple[Bools, Bools]:
    """Return two masks: the links among the pieces, and those further out on the map."""
    elsewhere = _elsewhere(pieces, links.frame)
    return _ids_among_pieces(pieces, links.frame).any(axis=0) & ~elsewhere, elsewhere


class NodeMatcher:
    """An index of a network's pieces by their nodes and ways. `links` are all of the table's."""

    def __init__(self, network: StreetsWithPieces, links: pd.DataFrame) -> None:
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
        self._node_pairs = set(zip(self._tails, self._heads, strict=True))
        self._known_nodes = {*self._tails, *self._heads}
        self._predecessors: dict[tuple[str, str], set[str]] = defaultdict(set)
        self._successors: dict[tuple[str, str], set[str]] = defaultdict(set)
        for tail, head, way, _ in links[links["way"].isin(self._of_way)].itertuples(index=False):
            self._predecessors[way, head].add(tail)
            self._successors[way, tail].add(head)

    def match(self, tail: str, head: str, way: str, key: str) -> tuple[list[int], float]:
        """Return the pieces, and the metres that a time in seconds is for (NaN if unknown)."""
        of_way = self._of_way.get(way, [])
        if not (tail and head):
            # A way's time is for one direction, so a piece and its reverse count once.
            metres_by_ends = {
                frozenset((self._tails[piece], self._heads[piece])): self._metres[piece]
                for piece in of_way
            }
            return of_way, sum(metres_by_ends.values())
        if not (tail in self._known_nodes and head in self._known_nodes):
            return self._within_merged_edge(tail, head, way), float("nan")
        chains = [
            chain for piece in self._leaving.get(tail, []) if (chain := self._follow(piece, head))
        ]
        if not way and (head, tail) in self._node_pairs:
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
        """Follow the road from the piece `first` to the node `head`.

        At a junction, stay on the same way, or else on the same name, or else take the only road
        onward. Return the pieces, or [] on failure.
        """
        chain = [first]
        while (here := self._heads[chain[-1]]) != head:
            last = chain[-1]
            onward = [
                piece
                for piece in self._leaving.get(here, [])
                if self._heads[piece] != self._tails[last]
            ]
            onward = (
                [piece for piece in onward if set(self._ways[last]).intersection(self._ways[piece])]
                or [piece for piece in onward if self._names[piece] == self._names[last] != ""]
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
        start = self._known_end(head, tail, way, self._predecessors)
        end = self._known_end(tail, head, way, self._successors)
        candidates = [
            piece
            for piece in self._of_way.get(way, [])
            if start in (None, self._tails[piece]) and end in (None, self._heads[piece])
        ]
        return candidates if len(candidates) == 1 else []

    def _known_end(
        self, behind: str, here: str, way: str, onward: dict[tuple[str, str], set[str]]
    ) -> str | None:
        """Walk along the table's links of a way to the first node that the network has, if any."""
        for _ in range(_LONGEST_CHAIN):
            if here in self._known_nodes:
                return here
            if len(ahead := onward.get((way, here), set()) - {behind}) != 1:
                break
            behind, here = here, ahead.pop()
        return None


def _ids_among_pieces(pieces: Pieces, links: pd.DataFrame) -> Bools:
    """Return a mask of shape (3, links): whether the pieces have its tail, its head and its way."""
    nodes = pieces.node_ids[np.union1d(pieces.rows["tail"], pieces.rows["head"])]
    ways = {way for road in np.unique(pieces.rows["road"]) for way in pieces.roads[road].ways}
    return np.array(
        [_among(links["tail"], nodes), _among(links["head"], nodes), links["way"].isin(ways)]
    )


def _elsewhere(pieces: Pieces, links: pd.DataFrame) -> Bools:
    """Mark the links that the map has, but at least partly on roads that were not read."""
    is_outside = np.array([_among(links[end], pieces.nodes_elsewhere) for end in ("tail", "head")])
    by_nodes = is_outside.any(axis=0) & (is_outside | _ids_among_pieces(pieces, links)[:2]).all(
        axis=0
    )
    return np.asarray(by_nodes | _among(links["way"], pieces.ways_elsewhere))


def _among(texts: pd.Series, ids: NDArray[Any]) -> Bools:
    """Mark the texts that are among `ids`, which are either texts or integers."""
    if ids.dtype == object:
        return np.asarray(texts.isin(set(ids)) & (texts != ""))
    whole = texts.where(texts.str.fullmatch(r"-?\d{1,18}"), "0")
    return np.isin(whole.astype("int64"), ids)
