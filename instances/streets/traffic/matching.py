"""Find the pieces of street that a row of a traffic table speaks of."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.network.tags import KPH_PER_MPH
from mptsp_graph.instances.streets.traffic.traffic_table import Observations
from mptsp_graph.runtime.aliases import Bools, Floats

_LONGEST_CHAIN = 2000


def street_paces(network: Network, seen: Observations) -> tuple[Floats, Bools]:
    """Seconds a metre for each street and column (NaN if unobserved), and the unmatched links.

    Observations of one street are averaged by length.
    """
    matcher = Matcher(network)
    found = [matcher.match(*link) for link in seen.links.itertuples(index=False)]
    if seen.unit == "seconds":
        found = [(pieces, metres) if metres > 0 else ([], 1) for pieces, metres in found]
        paces = seen.values / np.array([metres for _, metres in found])[seen.link_numbers]
    else:
        paces = 3.6 / (seen.values * (KPH_PER_MPH if seen.unit == "mph" else 1))
    counts = np.array([len(pieces) for pieces, _ in found])
    pieces = np.array([piece for pieces, _ in found for piece in pieces], dtype=int)
    cells = network.piece_streets[pieces], np.repeat(np.arange(len(found)), counts)
    lengths = csr_array((network.piece_metres[pieces], cells), (len(network.tails), len(found)))

    def by_street(values: Floats) -> Floats:
        cells = seen.link_numbers, seen.column_numbers
        by_link = csr_array((values, cells), shape=(len(found), seen.column_count))
        return np.asarray((lengths @ by_link).toarray())

    with np.errstate(invalid="ignore"):
        return by_street(paces) / by_street(np.ones(len(paces))), counts == 0


class Matcher:
    """Looks pieces up by their nodes, their way, or both."""

    def __init__(self, network: Network) -> None:
        self._pieces, self._metres = network.pieces, network.piece_metres
        self._tails = [str(piece.tail) for piece in network.pieces]
        self._heads = [str(piece.head) for piece in network.pieces]
        self._leaving: dict[str, list[int]] = defaultdict(list)
        self._of_way: dict[str, list[int]] = defaultdict(list)
        for number, piece in enumerate(network.pieces):
            self._leaving[self._tails[number]].append(number)
            for way in piece.ways:
                self._of_way[way].append(number)

    def match(self, tail: str, head: str, way: str, key: str) -> tuple[list[int], float]:
        """Return the pieces, and the metres that a time in seconds is for (NaN if unknown)."""
        of_way = self._of_way.get(way, [])
        if not (tail and head):
            # A way's time is for one direction, so each of its stretches counts once.
            stretches = {
                frozenset((self._tails[p], self._heads[p])): self._metres[p] for p in of_way
            }
            return of_way, sum(stretches.values())
        firsts = [
            p for p in self._leaving.get(tail, []) if not of_way or way in self._pieces[p].ways
        ]
        chains = [chain for first in firsts if (chain := self._follow(first, head))]
        if chains:
            keyed = [c for c in chains if len(c) == 1 and str(self._pieces[c[0]].key) == key]
            best = min(
                keyed or chains, key=lambda chain: (len(chain) > 1, self._metres[chain].sum())
            )
            return best, self._metres[best].sum()
        return self._within_merged_edge(tail, head, of_way), float("nan")

    def _follow(self, first: int, head: str) -> list[int]:
        """Keep to the same way, or the only road on, until `head`."""
        chain = [first]
        while (here := self._heads[chain[-1]]) != head:
            last = chain[-1]
            onward = [p for p in self._leaving.get(here, []) if self._heads[p] != self._tails[last]]
            ways = set(self._pieces[last].ways)
            onward = [p for p in onward if ways.intersection(self._pieces[p].ways)] or onward
            if len(onward) != 1 or onward[0] == first or len(chain) > _LONGEST_CHAIN:
                return []
            chain.append(onward[0])
        return chain

    def _within_merged_edge(self, tail: str, head: str, of_way: list[int]) -> list[int]:
        """A simplified graph has lost a way's inner nodes: use the one that it still knows."""
        known = [node in self._leaving for node in (tail, head)]
        if not any(known):
            return of_way
        touching = [p for p in of_way if self._tails[p] == tail or self._heads[p] == head]
        return [] if all(known) else touching
