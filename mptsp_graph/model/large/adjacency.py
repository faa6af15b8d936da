"""Array-backed replacements for the nested dictionaries of a NetworkX multigraph.

In `G._succ[u][v][key]`, `G._succ[u]` is a `NeighbourMap` and `G._succ[u][v]` is a `ParallelPaths`.
They read from shared arrays, and copy an arc into a real dictionary only when it is changed. An arc
is an ordered pair of stops that has at least one path.
"""

from collections.abc import Hashable, Iterator, MutableMapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mptsp_graph.model.large.path_table import PathTable
from mptsp_graph.runtime.aliases import Ints, StopId


@dataclass(frozen=True, eq=False)
class Listing:
    """All paths of a graph, grouped by arc. Arcs are sorted by origin, then by destination.

    Arc `a` leads from `stops[origins[a]]` to `stops[destinations[a]]`. Its paths are the rows
    `first_path[a]:first_path[a + 1]` of `table`, and `keys` has each row's edge key.
    """

    stops: list[StopId]
    origins: Ints
    destinations: Ints
    first_path: Ints
    keys: list[Hashable]
    table: PathTable

    @classmethod
    def of(
        cls, stops: list[StopId], counts: Ints, table: PathTable, keys: list[Hashable] | None = None
    ) -> Self:
        """List `counts[i, j]` paths from stop `i` to `j`. Without `keys`, they count from 0."""
        origins, destinations = np.nonzero(counts)
        counts = counts[origins, destinations]
        first_path = np.append(0, np.cumsum(counts))
        if keys is None:
            firsts = np.repeat(first_path[:-1].astype(np.int32), counts)
            keys = (np.arange(len(table), dtype=np.int32) - firsts).tolist()
        return cls(stops, origins, destinations, first_path, keys, table)


class Arcs:
    """The arcs that a graph was created with, and copy-on-write changes to them.

    `changed` maps each arc that gained or lost a path to its current paths, by key.
    """

    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self.position = {stop: number for number, stop in enumerate(listing.stops)}
        self.changed: dict[int, dict[Hashable, Any]] = {}

    def paths(self, arc: int) -> dict[Hashable, Any]:
        """Return the attributes of an arc's paths, by key, for reading."""
        if arc in self.changed:
            return self.changed[arc]
        listing = self.listing
        numbers = range(*listing.first_path[arc : arc + 2].tolist())
        return {listing.keys[number]: listing.table[number] for number in numbers}

    def paths_to_change(self, arc: int) -> dict[Hashable, Any]:
        """Return an arc's paths by key, in a dictionary whose changes persist."""
        return self.changed.setdefault(arc, self.paths(arc))


class ParallelPaths(MutableMapping[Hashable, Any]):
    """The paths from one stop to another, by key."""

    __slots__ = ("_arc", "_arcs", "_unchanged")

    def __init__(self, arcs: Arcs, arc: int) -> None:
        self._arcs, self._arc, self._unchanged = arcs, arc, arcs.paths(arc)

    @property
    def _paths(self) -> dict[Hashable, Any]:
        return self._arcs.changed.get(self._arc, self._unchanged)

    def __getitem__(self, key: Hashable) -> Any:
        return self._paths[key]

    def __setitem__(self, key: Hashable, attributes: Any) -> None:
        self._arcs.paths_to_change(self._arc)[key] = attributes

    def __delitem__(self, key: Hashable) -> None:
        del self._arcs.paths_to_change(self._arc)[key]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return repr(self._paths)

    def popitem(self) -> tuple[Hashable, Any]:
        """Remove the last path, as a dictionary would."""
        return self._arcs.paths_to_change(self._arc).popitem()

    def copy(self) -> dict[Hashable, Any]:
        """The paths as a plain dictionary."""
        return dict(self._paths)


class NeighbourMap(MutableMapping[StopId, Any]):
    """A stop's successors, or its predecessors, each mapped to the paths between the two.

    `numbers` has the arc to or from each of the listing's stops, or -1. Neighbours that were added
    later are in `added`.
    """

    __slots__ = ("_arcs", "added", "numbers")

    def __init__(self, arcs: Arcs, numbers: Ints) -> None:
        self._arcs, self.numbers = arcs, numbers
        self.added: dict[StopId, Any] = {}

    def _arc(self, stop: Any) -> int:
        """Return the original arc to or from `stop`, or -1."""
        position = self._arcs.position.get(stop)
        return -1 if position is None else int(self.numbers[position])

    def __contains__(self, stop: object) -> bool:
        return stop in self.added or self._arc(stop) >= 0

    def __getitem__(self, stop: StopId) -> Any:
        arc = self._arc(stop)
        return self.added[stop] if arc < 0 else ParallelPaths(self._arcs, arc)

    def __setitem__(self, stop: StopId, paths: Any) -> None:
        if stop in self:
            del self[stop]
        self.added[stop] = paths

    def __delitem__(self, stop: StopId) -> None:
        if self._arc(stop) < 0:
            del self.added[stop]
        else:
            self.numbers[self._arcs.position[stop]] = -1

    def __iter__(self) -> Iterator[StopId]:
        stops = self._arcs.listing.stops
        yield from map(stops.__getitem__, np.flatnonzero(self.numbers >= 0).tolist())
        yield from self.added

    def __len__(self) -> int:
        return int(np.count_nonzero(self.numbers >= 0)) + len(self.added)

    def __repr__(self) -> str:
        return f"<the paths between one stop and {len(self):,} others>"

    def copy(self) -> dict[StopId, Any]:
        """The neighbours and their paths as plain dictionaries."""
        return {stop: paths.copy() for stop, paths in self.items()}

    def clear(self) -> None:
        """Remove every neighbour."""
        self.numbers[:] = -1
        self.added.clear()
