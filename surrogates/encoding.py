"""Tours as edge-incidence vectors, undirected where the times are symmetric."""

import numpy as np
from scipy.sparse import csr_array

from mptsp_graph.model.problem import Problem, is_symmetric
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.milp.legs import Legs


def is_directed(problem: Problem) -> bool:
    """Whether a leg and its reverse need an input each."""
    if problem.is_real_day:
        return True
    return not (problem.is_symmetric and is_symmetric(problem.first_stage_costs))


def input_legs(problem: Problem) -> Legs:
    """Number the inputs of a model."""
    return Legs(problem.allowed, directed=is_directed(problem))


def incidence(leg_numbers: Ints, inputs: int) -> csr_array:
    """View rows of leg numbers as a sparse matrix of edge-incidence vectors."""
    count, size = leg_numbers.shape
    starts = np.arange(0, count * size + 1, size, dtype=np.int32)
    ones = np.ones(count * size, dtype=np.float32)
    return csr_array((ones, leg_numbers.ravel(), starts), shape=(count, inputs))
