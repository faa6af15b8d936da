"""Encode tours as edge-incidence vectors: 1 for each leg that the tour uses, and 0 elsewhere.

If travel times are symmetric, a leg and its reverse share one entry.
"""

import numpy as np
from scipy.sparse import csr_array

from mptsp_graph.model.problem import Problem, is_symmetric
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.milp.legs import Legs


def is_directed(problem: Problem) -> bool:
    """Whether a leg and its reverse need an input each."""
    if problem.is_vrp:
        return True
    return not (problem.is_symmetric and is_symmetric(problem.first_stage_costs))


def input_legs(problem: Problem) -> Legs:
    """Return the numbering of the legs, which are the entries of the vector."""
    return Legs(problem.allowed, directed=is_directed(problem))


def incidence(leg_numbers: Ints, inputs: int) -> csr_array:
    """Convert leg numbers of shape (tours, stops) to a sparse matrix (tours, `inputs`)."""
    count, size = leg_numbers.shape
    starts = np.arange(0, count * size + 1, size, dtype=np.int32)
    ones = np.ones(count * size, dtype=np.float32)
    return csr_array((ones, leg_numbers.ravel(), starts), shape=(count, inputs))
