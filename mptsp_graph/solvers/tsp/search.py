"""The TSP heuristic: a genetic algorithm with edge assembly crossover (EAX).

Two independent populations (islands) evolve in parallel, and the better result is taken. `costs`
has shape (stops, stops), with `inf` for a forbidden leg. A tour is an array of stop indices.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import permutations
from typing import TypeVar

import numpy as np
from scipy.optimize import linear_sum_assignment

from mptsp_graph.model.problem import is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.tsp.eax import breed, count_edges, patch
from mptsp_graph.solvers.tsp.local_search import random_local_optimum

Result = TypeVar("Result")

MAX_STOPS_ENUMERATED = 6
_MAX_STOPS_FOR_ASSIGNMENT = 2000
_MIN_STOPS_FOR_THREADS = 30
# The length of each stop's list of candidate neighbours, which is doubled if costs are asymmetric.
_NEIGHBOURS = 10
# The most children that are tried for each pair of parents.
_CHILDREN = 20
_MAX_STALLED_GENERATIONS = 4
# The search resolves differences down to 1e-9 of the largest cost, so costs are capped at this
# multiple of a typical short leg.
_MAX_COST_RATIO = 1e5


def search_tour(costs: Floats, budget: Budget, seed: int) -> Ints:
    """Find a short tour. It uses a forbidden (`inf`) leg only if no other tour is found.

    Unless the budget runs out, the tour depends on the seed alone, not on the number of cores.
    """
    allowed = np.isfinite(costs)
    low, high = costs.min(where=allowed, initial=0), costs.max(where=allowed, initial=0)
    ceiling = _MAX_COST_RATIO * short_leg(costs, low)
    if high - low <= ceiling:
        return _search(costs, budget, seed)

    def search_capped(ceiling: float) -> Ints:
        return _search(np.where(allowed, np.minimum(costs - low, ceiling), np.inf), budget, seed)

    def legs(tour: Ints) -> Floats:
        return np.asarray(costs[tour, np.roll(tour, -1)] - low)

    # Huge costs that mark closed legs would swamp the others, so first cap them all.
    tour = search_capped(ceiling)
    if not ceiling < legs(tour).max() < np.inf:
        return tour
    # A huge leg seems unavoidable, so their sizes matter. Cap at twice the current tour's cost.
    ceiling = math.inf
    while 0 < 2 * legs(tour).sum() < ceiling / 100:
        ceiling = 2 * legs(tour).sum()
        other = search_capped(ceiling)
        if is_cheaper(costs, other, tour):
            tour = other
    return tour


def _search(costs: Floats, budget: Budget, seed: int) -> Ints:
    """Search on costs whose range is moderate. Tiny instances are enumerated."""
    size = len(costs)
    finite = penalised(costs)
    if size <= MAX_STOPS_ENUMERATED:
        return _shortest(finite, all_tours(size))
    directed = not is_symmetric(costs)
    seed_tour = None
    if not directed:
        finite = np.minimum(finite, finite.T)
    elif size <= _MAX_STOPS_FOR_ASSIGNMENT and not budget.expired:
        finite, seed_tour = _reduce_by_assignment(finite)
        if tour_costs(finite, seed_tour) <= 1e-12:
            return seed_tour.astype(np.int64)
    # Reduced costs tie at zero within a cluster of stops, so the lists must be longer.
    near = nearest(finite, 2 * _NEIGHBOURS if directed else _NEIGHBOURS)
    evolve = partial(_evolve, finite, near, directed, seed_tour, budget)
    best_tours = run_on_islands(evolve, seed, threads=size >= _MIN_STOPS_FOR_THREADS)
    return _shortest(finite, np.array(best_tours)).astype(np.int64)


def short_leg(costs: Floats, floor: float = 0) -> float:
    """Return a typical short cost: the median of each stop's least cost above `floor`."""
    least = costs.min(axis=1, where=costs > floor, initial=np.inf) - floor
    return float(np.sort(least)[(np.isfinite(least).sum() - 1) // 2])


def is_cheaper(costs: Floats, tour: Ints, other: Ints) -> bool:
    """Whether `tour` costs less than `other`, exactly, even if both have a huge leg."""
    tour_legs, other_legs = (costs[stops, np.roll(stops, -1)] for stops in (tour, other))
    return math.fsum([*tour_legs, *-other_legs]) < 0


def run_on_islands(
    work: Callable[[np.random.Generator], Result], seed: int, *, threads: bool = True
) -> list[Result]:
    """Run `work` twice with independent generators, in two threads if there are cores."""
    generators = np.random.default_rng(seed).spawn(2)
    if not threads or thread_count() == 1:
        return [work(rng) for rng in generators]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, generators))


def all_tours(size: int) -> Ints:
    """Return every tour of `size` stops that starts at stop 0, one in each row."""
    return np.array([(0, *rest) for rest in permutations(range(1, size))])


def penalised(costs: Floats) -> Floats:
    """Scale costs to the range 0 to 1, and give forbidden legs a cost above any tour's cost."""
    allowed = np.isfinite(costs)
    low, high = costs.min(where=allowed, initial=0), costs.max(where=allowed, initial=0)
    scaled = np.where(allowed, (costs - low) / (high - low or 1), len(costs) + 1.0)
    np.fill_diagonal(scaled, len(costs) + 2.0)
    return np.ascontiguousarray(scaled, dtype=np.float64)


def nearest(costs: Floats, count: int = _NEIGHBOURS) -> Ints:
    """Return each stop's `count` cheapest successors, cheapest first: (stops, count)."""
    count = min(count, len(costs) - 1)
    unordered = np.argpartition(costs, count - 1, axis=1)[:, :count]
    order = np.take_along_axis(costs, unordered, axis=1).argsort(axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(unordered, order, axis=1), dtype=np.int32)


def _shortest(costs: Floats, tours: Ints) -> Ints:
    return np.array(tours[tour_costs(costs, tours).argmin()])


def _reduce_by_assignment(costs: Floats) -> tuple[Floats, Ints]:
    """Solve the assignment relaxation. Return its reduced costs, and its subtours patched.

    Reduced costs rank tours as the costs do, but give far better candidate neighbours.
    """
    stops, successors = linear_sum_assignment(costs)
    detours = costs - costs[stops, successors][:, None]
    potentials, changed = np.zeros(len(costs)), stops
    while len(changed):  # Bellman-Ford
        candidates = (detours[changed] + potentials[successors[changed], None]).min(axis=0)
        changed = np.flatnonzero((candidates < potentials - 1e-12)[successors])
        potentials = np.minimum(potentials, candidates)
    reduced = detours + potentials[successors, None] - potentials
    np.fill_diagonal(reduced, reduced.max() + 1)
    links = np.column_stack([np.argsort(successors), successors]).astype(np.int32)
    tour = np.empty(len(costs), dtype=np.int32)
    patch(reduced, nearest(reduced, 100), True, links, tour)
    return reduced, tour


def _population_size(stops: int, directed: bool) -> int:
    """Return a size that preserves good edges, but still converges on large instances."""
    if directed:
        size = min(max(3 * stops - 45, 10), 220)
    else:
        size = min(max(3 * stops // 4 - 3, 8), max(stops // 3, 50))
    return min(size, max(45_000 // stops, 8))


def _evolve(
    costs: Floats,
    near: Ints,
    directed: bool,
    seed_tour: Ints | None,
    budget: Budget,
    rng: np.random.Generator,
) -> Ints:
    """Evolve one population until it stalls, and return its best tour.

    The members start as random local optima, plus `seed_tour` if there is one. `near` lists each
    stop's candidate neighbours.
    """
    size = len(costs)
    tours = np.zeros((_population_size(size, directed), size), dtype=np.int32)
    edge_counts = np.zeros((size, size), dtype=np.int16)
    for member, seed in enumerate(rng.integers(2**31, size=len(tours))):
        if member and budget.expired:
            tours = tours[:member]
            break
        if member == 1 and seed_tour is not None:
            tours[member] = seed_tour
        else:
            random_local_optimum(costs, near, directed, seed, tours[member])
        count_edges(tours[member], directed, edge_counts, np.int64(1))
    stalled = 0
    while stalled < _MAX_STALLED_GENERATIONS and not budget.expired:
        tours = tours[rng.permutation(len(tours))]
        seed = int(rng.integers(2**31))
        multi_cycle = stalled % 2 == 1
        improved = breed(costs, near, directed, seed, tours, edge_counts, _CHILDREN, multi_cycle)
        stalled = 0 if improved else stalled + 1
    return _shortest(costs, tours)
