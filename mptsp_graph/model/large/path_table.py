"""The attributes of millions of paths, stored as a few columns plus the user's edits.

Travel times are not stored. They are computed from the streets when read, and handed out through a
write-back cache (see `write_back`).
"""

import threading
from collections.abc import Iterator, Mapping, MutableMapping
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mptsp_graph.model.derived_attributes import can_derive, derive
from mptsp_graph.model.large.write_back import CachedTimes
from mptsp_graph.model.step_times import StepTimes
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.limits import require_memory

TIMES = "travel_times"
# Marks an attribute as deleted. It is an enum so that it keeps its identity when pickled.
Absence = Enum("Absence", "ABSENT")
ABSENT = Absence.ABSENT

# Attribute name, then path number, to the value.
Edits = dict[str, dict[int, Any]]

# Each time this many bytes have been cached, check that `_BYTES_TO_SPARE` of memory are free.
_BYTES_BETWEEN_CHECKS = 2**25
_BYTES_TO_SPARE = 2**29
_OVERHEAD_BYTES_PER_ENTRY = 500
_MAX_PREFETCH_BYTES = 2**23


class PathTable:
    """A table of paths, indexed by path number.

    `columns` holds an array for each attribute, and `streets` computes the `travel_times`.
    `edits[name][path]` overrides either, or deletes the attribute if it is `ABSENT`. Times are
    computed from the original `last_step` column, even if that is edited. The arrays are never
    changed, so tables can share them. `settings` are the attributes of the graph that the table
    backs, if it backs one.
    """

    def __init__(
        self, streets: StepTimes, columns: dict[str, NDArray[Any]], edits: Edits | None = None
    ) -> None:
        self.streets, self.columns = streets, columns
        self.edits: Edits = {TIMES: {}} | (edits or {})
        self.settings: Mapping[str, Any] = {}
        self._cache: dict[int, CachedTimes] = {}
        self._bytes_since_check = self._size_after_flush = 0
        self._first_prefetched, self._prefetched = 0, streets.seconds[:0]
        self._lock = threading.RLock()

    def __len__(self) -> int:
        return len(self.last_steps)

    def __getitem__(self, path: int) -> "PathAttributes":
        if not 0 <= path < len(self):
            raise IndexError(path)
        return PathAttributes(self, int(path))

    def __iter__(self) -> Iterator["PathAttributes"]:
        return (PathAttributes(self, path) for path in range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        self._flush_cache()
        return PathTable, (self.streets, self.columns, self.edits)

    @property
    def last_steps(self) -> Ints:
        """The last step of each path, which identifies its streets in `streets`."""
        return self.columns["last_step"]

    def paths_with_edited_times(self) -> Ints:
        """Return the sorted numbers of the paths whose times were set or changed by the user."""
        return np.array(sorted(self.edits[TIMES]), dtype=np.int64)

    def column(self, name: str) -> Floats:
        """Return a numeric attribute of every path, NaN where a path lacks it."""
        known = self.columns.get(name)
        values = np.full(len(self), np.nan) if known is None else known.astype(float)
        edits = self.edits.get(name, {})
        edited = [None if value is ABSENT else value for value in edits.values()]
        values[list(edits)] = np.array(edited, dtype=float)
        return values

    def other_columns(self) -> dict[str, list[Any]]:
        """Return every attribute except the times, None where a path lacks it."""
        columns = {name: values.tolist() for name, values in self.columns.items()}
        for name in self.edits.keys() - {TIMES}:
            for path, value in self.edits[name].items():
                if name not in columns:
                    columns[name] = [None] * len(self)
                columns[name][path] = None if value is ABSENT else value
        return {name: columns[name] for name in sorted(columns)}

    def copy(self) -> "PathTable":
        """Return a snapshot, which later changes to this table do not affect."""
        self._flush_cache()
        edits = {name: dict(values) for name, values in self.edits.items()}
        return PathTable(self.streets, self.columns, edits)

    def take(self, paths: Ints, new_paths: Mapping[int, Mapping[str, Any]]) -> "PathTable":
        """Return a table whose rows are the given `paths`.

        Where `paths[row]` is -1, the row gets the attributes `new_paths[row]` instead.
        """
        self._flush_cache()
        # Index -1 selects the placeholder 0 that is appended here.
        columns = {
            name: np.append(values, values.dtype.type(0))[paths]
            for name, values in self.columns.items()
        }
        edits: Edits = {name: {} for name in (TIMES, *columns)}
        for name, values in self.edits.items():
            rows = np.flatnonzero(np.isin(paths, list(values)))
            edited = map(values.__getitem__, paths[rows].tolist())
            edits[name] = dict(zip(rows.tolist(), edited, strict=True))
        for row, attributes in new_paths.items():
            for name, value in (
                dict.fromkeys((TIMES, *columns), ABSENT) | dict(attributes)
            ).items():
                edits.setdefault(name, {})[row] = value
        return PathTable(self.streets, columns, edits)

    def has(self, path: int, name: Any) -> bool:
        """Whether a path has an attribute."""
        if path in self.edits.get(name, ()):
            return self.edits[name][path] is not ABSENT
        return name == TIMES or name in self.columns

    def read(self, path: int, name: str) -> Any:
        """Return the value of an attribute. The path must have it."""
        with self._lock:
            if path in self.edits.get(name, ()):
                return self.edits[name][path]
            return self._cached_times(path) if name == TIMES else self.columns[name][path].item()

    def write(self, path: int, name: str, value: Any) -> None:
        """Set an attribute, or with `ABSENT` remove it."""
        with self._lock:
            self.edits.setdefault(name, {})[path] = value
            if name == TIMES:
                self._cache.pop(path, None)

    def _cached_times(self, path: int) -> Floats:
        """Return a path's times through the cache, which is flushed from time to time."""
        if (entry := self._cache.get(path)) is None:
            if self._bytes_since_check > _BYTES_BETWEEN_CHECKS:
                self._bytes_since_check = 0
                # A flush reads every entry, so wait until the cache has doubled since the last.
                if len(self._cache) >= 2 * self._size_after_flush:
                    self._flush_cache()
                require_memory(
                    _BYTES_TO_SPARE,
                    "Keeping more of a large instance's travel_times",
                    "Change or copy fewer of its paths, or take a subgraph of fewer stops.",
                )
            entry = self._cache[path] = CachedTimes.of(self._compute_times(path))
            self._bytes_since_check += len(entry.buffer) + _OVERHEAD_BYTES_PER_ENTRY
        return entry.array()

    def _compute_times(self, path: int) -> Floats:
        """Compute a path's times. Sequential reads are prefetched, in runs that double in size."""
        offset, prefetched = path - self._first_prefetched, self._prefetched
        if not 0 <= offset < len(prefetched):
            is_sequential = 0 <= offset < 2 * len(prefetched)
            if not is_sequential:
                count = 1
            elif prefetched.nbytes < _MAX_PREFETCH_BYTES:
                count = 2 * len(prefetched)
            else:
                count = len(prefetched)
            self._prefetched = self.streets.times(self.last_steps[path : path + count])
            self._first_prefetched, offset = path, 0
        return self._prefetched[offset, ...]

    def _flush_cache(self) -> None:
        """Write changed times back as edits, and evict unchanged ones that nobody holds."""
        with self._lock:
            for path, entry in list(self._cache.items()):
                # Read this first: another thread might change the array and then drop it.
                is_unreferenced = entry.is_unreferenced
                if entry.is_dirty:
                    self.write(path, TIMES, entry.array())
                elif is_unreferenced:
                    del self._cache[path]
            self._size_after_flush = len(self._cache)


class PathAttributes(MutableMapping[str, Any]):
    """A view of one row of a `PathTable`, which acts as an edge's attribute dictionary."""

    __slots__ = ("number", "table")

    def __init__(self, table: PathTable, number: int) -> None:
        self.table, self.number = table, number

    def __contains__(self, name: object) -> bool:
        return self._is_stored(name) or can_derive(name, self, self.table.settings)

    def _is_stored(self, name: object) -> bool:
        return self.table.has(self.number, name)

    def __getitem__(self, name: str) -> Any:
        if self._is_stored(name):
            return self.table.read(self.number, name)
        return derive(name, self, self.table.settings)

    def __setitem__(self, name: str, value: Any) -> None:
        self.table.write(self.number, name, value)

    def __delitem__(self, name: str) -> None:
        if not self._is_stored(name):
            raise KeyError(name)
        self.table.write(self.number, name, ABSENT)

    def __iter__(self) -> Iterator[str]:
        names = dict.fromkeys((TIMES, *self.table.columns, *self.table.edits))
        return (name for name in names if self._is_stored(name))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __or__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Any]) -> dict[str, Any]:
        return {**other, **self}

    def __repr__(self) -> str:
        return repr(self.copy())

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self.copy(),)

    def pop(self, name: str, *default: Any) -> Any:
        """Remove a stored attribute and return it. A derived one counts as missing."""
        return super().pop(name) if self._is_stored(name) else dict[str, Any]().pop(name, *default)

    def copy(self) -> dict[str, Any]:
        """The attributes as a plain dictionary."""
        return dict(self)
