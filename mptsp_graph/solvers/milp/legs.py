"""A numbering of the legs that a tour may use, for a MILP's variables or a network's inputs."""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from mptsp_graph.runtime.aliases import Bools, Floats, Ints


class Legs:
    """Numbers the legs that are true in `allowed`, of shape (stops, stops).

    Leg `k` leads from stop `tails[k]` to stop `heads[k]`, and `numbers[i, j]` is the leg from `i`
    to `j`, or -1. Unless `directed`, a leg and its reverse share one number. `size` is the number
    of stops, and `len` the number of legs.
    """

    def __init__(self, allowed: Bools, *, directed: bool) -> None:
        self.size = len(allowed)
        # Two stops would use their one undirected leg twice.
        self.directed = directed or self.size < 3
        self.tails, self.heads = np.nonzero(
            allowed if self.directed else np.triu(allowed | allowed.T)
        )
        self.numbers = np.full(allowed.shape, -1, dtype=np.int32)
        self.numbers[self.tails, self.heads] = np.arange(len(self))
        if not self.directed:
            self.numbers[self.heads, self.tails] = np.arange(len(self))

    def __len__(self) -> int:
        return len(self.tails)

    def of_tours(self, tours: Ints) -> Ints:
        """The numbers of the legs of a tour, or of each row of `tours`."""
        return self.numbers[tours, np.roll(tours, -1, axis=-1)]

    def encode(self, tour: Ints) -> Floats:
        """Return a tour's edge-incidence vector: 1 for each leg that it uses, and otherwise 0."""
        return np.bincount(self.of_tours(tour), minlength=len(self)).astype(float)

    def values(self, matrix: Floats) -> Floats:
        """Pick each leg's entry from a stops × stops array."""
        return matrix[self.tails, self.heads]

    def costs(self, values: Floats) -> Floats:
        """Arrange a value for each leg as a (stops, stops) matrix, with `inf` elsewhere."""
        return np.append(values, np.inf)[self.numbers]

    def matrix(self, values: Floats) -> csr_array:
        """A sparse stops × stops matrix of the legs with a positive value."""
        used = values > 1e-9
        ends = self.tails[used], self.heads[used]
        return csr_array((values[used], ends), shape=(self.size, self.size))

    def incidence(self) -> tuple[Any, Any]:
        """Two stops × legs matrices: the legs that leave each stop, and those that enter it."""
        ones, columns, shape = np.ones(len(self)), np.arange(len(self)), (self.size, len(self))
        return (
            csr_array((ones, (self.tails, columns)), shape),
            csr_array((ones, (self.heads, columns)), shape),
        )


def legs_of(tour: Ints) -> Bools:
    """Mark the legs of a tour in a stops × stops matrix."""
    used = np.zeros((len(tour), len(tour)), dtype=bool)
    used[tour, np.roll(tour, -1)] = True
    return used
