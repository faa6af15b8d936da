"""An entry of the write-back cache of a large instance's travel times.

`G[u][v][key]["travel_times"]` is computed on demand, but the caller may change the array in place
at any later time, as with an ordinary graph. So `PathTable` caches each array that it hands out.
It later stores those that have changed as edits, and evicts those that nobody refers to any more.
"""

import weakref
from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.runtime.aliases import Floats


@dataclass(slots=True)
class CachedTimes:
    """One path's cached times. `buffer` outlives the array that views it, so no edit is lost.

    Every NumPy view refers to that array, so `array_ref` dies only with the last view.
    `original_hash` is compared with the buffer's hash to detect an edit.
    """

    buffer: bytearray
    shape: tuple[int, ...]
    original_hash: int
    array_ref: "weakref.ref[Floats] | None" = None

    @classmethod
    def of(cls, times: Floats) -> Self:
        """Make an entry from a copy of float32 `times`."""
        content = times.tobytes()
        return cls(buffer=bytearray(content), shape=times.shape, original_hash=hash(content))

    def array(self) -> Floats:
        """Return the times as a writable array: the same one for as long as anyone holds it."""
        array = self.array_ref() if self.array_ref else None
        if array is None:
            array = np.ndarray(self.shape, np.float32, self.buffer)
            self.array_ref = weakref.ref(array)
        return array

    @property
    def is_unreferenced(self) -> bool:
        """Whether no caller holds the array, so that the times can no longer change."""
        return self.array_ref is None or self.array_ref() is None

    @property
    def is_dirty(self) -> bool:
        """Whether the times were changed in place."""
        return hash(bytes(self.buffer)) != self.original_hash
