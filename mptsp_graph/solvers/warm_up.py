"""Compile the inner loops, or load them from disk, before any clock starts."""

import logging
import threading
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.model.objective import Objective
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.milp.cuts import subtour_cuts
from mptsp_graph.solvers.risk.annealing import anneal
from mptsp_graph.solvers.tsp.search import nearest, search_tour

logger = logging.getLogger(__name__)


@cache
def warm_up(*, risk: bool, vrp: bool = False) -> None:
    """Run each compiled function once, on eight stops.

    `risk` adds the search for objectives of risk, and `vrp` the VRP search.
    """
    notice = threading.Timer(2, logger.info, ["Compiling the search. This happens once."])
    notice.start()
    try:
        # Two clusters, so that the assignment alone does not solve it.
        cluster = np.arange(8) // 4
        costs = np.random.default_rng(0).random((8, 8)) + 9 * (cluster[:, None] != cluster)
        tour = search_tour(costs, Budget(), 0)
        subtour_cuts(csr_array((1 - np.eye(8)) * 2 / 7))
        if vrp:
            _warm_up_vrp(costs)
        elif risk:
            _warm_up_risk(costs, tour)
    finally:
        notice.cancel()


def _warm_up_risk(costs: Floats, tour: Ints) -> None:
    """Compile the risk search on dummy data, since only the arguments' types matter."""
    times, probabilities, terms = costs[:, :, None].copy(), np.ones(1), Objective("cvar").terms
    near = nearest(costs)
    anneal(times, probabilities, terms, costs, near, True, 0, 1, 1.0, 1.0, tour, tour.copy())


def _warm_up_vrp(costs: Floats) -> None:
    # A plain TSP should not wait for these to load.
    from mptsp_graph.solvers.vrp.proof.dynamic_program import prove
    from mptsp_graph.solvers.vrp.search.annealer import Solution
    from mptsp_graph.solvers.vrp.search_problem import SearchProblem

    pairs = all_pairs(len(costs))
    problem = build_problem(
        assemble({k: {} for k in range(len(costs))}, *pairs, costs[pairs][:, None] * [1, 2])
    )
    prove(SearchProblem.of(problem), Solution([]), np.arange(1), Budget())
