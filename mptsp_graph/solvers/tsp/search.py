"""The tour search: two populations evolved by edge assembly crossover, one a core."""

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

MOST_STOPS_ENUMERATED = 6
_MOST_STOPS_ASSIGNED = 2000
_FEWEST_STOPS_THREADED = 30
_NEIGHBOURS = 10
_CHILDREN = 20
_IDLE_GENERATIONS = 4
# The search sees differences down to 1e-9 of the dearest leg, so that may be this many short ones.
_WIDEST_RANGE = 1e5


def search_tour(costs: Floats, budget: Budget, seed: int) -> Ints:
    """Find a short tour. It uses a forbidden (`inf`) leg only if it finds no tour without.

    Unless the budget runs out, the tour depends on the seed alone, not on the number of cores.
    """
    allowed = np.isfinite(costs)
    low, high = costs.min(where=allowed, initial=0), costs.max(where=allowed, initial=0)
    ceiling = _WIDEST_RANGE * short_leg(costs, low)
    if high - low <= ceiling:
        return _search(costs, budget, seed)

    def search_below(ceiling: float) -> Ints:
        return _search(np.where(allowed, np.minimum(costs - low, ceiling), np.inf), budget, seed)

    def legs(tour: Ints) -> Floats:
        return np.asarray(costs[tour, np.roll(tour, -1)] - low)

    # Huge times that mark closed legs would drown the rest, so at first they are all alike.
    tour = search_below(ceiling)
    if not ceiling < legs(tour).max() < np.inf:
        return tour
    # One seems unavoidable, so their sizes matter, up to what the tour in hand costs.
    ceiling = math.inf
    while 0 < 2 * legs(tour).sum() < ceiling / 100:
        ceiling = 2 * legs(tour).sum()
        other = search_below(ceiling)
        if is_cheaper(costs, other, tour):
            tour = other
    return tour


def _search(costs: Floats, budget: Budget, seed: int) -> Ints:
    size = len(costs)
    finite = penalised(costs)
    if size <= MOST_STOPS_ENUMERATED:
        return _shortest(finite, all_tours(size))
    directed = not is_symmetric(costs)
    founder = None
    if not directed:
        finite = np.minimum(finite, finite.T)
    elif size <= _MOST_STOPS_ASSIGNED and not budget.expired:
        finite, founder = _reduce_by_assignment(finite)
        if tour_costs(finite, founder) <= 1e-12:
            return founder.astype(np.int64)
    # Reduced costs tie at zero within a cluster of stops, so a longer list must reach past it.
    near = nearest(finite, 2 * _NEIGHBOURS if directed else _NEIGHBOURS)
    evolve = partial(_evolve, finite, near, directed, founder, budget)
    winners = on_islands(evolve, seed, threads=size >= _FEWEST_STOPS_THREADED)
    return _shortest(finite, np.array(winners)).astype(np.int64)


def short_leg(costs: Floats, floor: float = 0) -> float:
    """The median of each stop's least cost above `floor`, which no huge cost can sway."""
    least = costs.min(axis=1, where=costs > floor, initial=np.inf) - floor
    return float(np.sort(least)[(np.isfinite(least).sum() - 1) // 2])


def is_cheaper(costs: Floats, tour: Ints, other: Ints) -> bool:
    """Compare two tours exactly, even where a huge leg of both would make their sums tie."""
    mine, theirs = (costs[stops, np.roll(stops, -1)] for stops in (tour, other))
    return math.fsum([*mine, *-theirs]) < 0


def on_islands(
    work: Callable[[np.random.Generator], Result], seed: int, *, threads: bool = True
) -> list[Result]:
    """Do the same work twice, side by side, with independent random numbers."""
    generators = np.random.default_rng(seed).spawn(2)
    if not threads or thread_count() == 1:
        return [work(rng) for rng in generators]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(work, generators))


def all_tours(size: int) -> Ints:
    """Every tour of a few stops."""
    return np.array([(0, *rest) for rest in permutations(range(1, size))])


def penalised(costs: Floats) -> Floats:
    """Scale costs into 0 to 1, with forbidden legs dearer than any whole tour."""
    allowed = np.isfinite(costs)
    low, high = costs.min(where=allowed, initial=0), costs.max(where=allowed, initial=0)
    scaled = np.where(allowed, (costs - low) / (high - low or 1), len(costs) + 1.0)
    np.fill_diagonal(scaled, len(costs) + 2.0)
    return np.ascontiguousarray(scaled, dtype=np.float64)


def nearest(costs: Floats, count: int = _NEIGHBOURS) -> Ints:
    """List the cheapest successors of each stop, in order."""
    count = min(count, len(costs) - 1)
    some = np.argpartition(costs, count - 1, axis=1)[:, :count]
    order = np.take_along_axis(costs, some, axis=1).argsort(axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(some, order, axis=1), dtype=np.int32)


def _shortest(costs: Floats, tours: Ints) -> Ints:
    return np.array(tours[tour_costs(costs, tours).argmin()])


def _reduce_by_assignment(costs: Floats) -> tuple[Floats, Ints]:
    """Solve the assignment relaxation. Return its reduced costs, and its subtours joined.

    Reduced costs rank tours as the costs do, and rank a stop's neighbours far better.
    """
    stops, successors = linear_sum_assignment(costs)
    detours = costs - costs[stops, successors][:, None]
    potentials, changed = np.zeros(len(costs)), stops
    while len(changed):  # Bellman-Ford
        offers = (detours[changed] + potentials[successors[changed], None]).min(axis=0)
        changed = np.flatnonzero((offers < potentials - 1e-12)[successors])
        potentials = np.minimum(potentials, offers)
    reduced = detours + potentials[successors, None] - potentials
    np.fill_diagonal(reduced, reduced.max() + 1)
    links = np.column_stack([np.argsort(successors), successors]).astype(np.int32)
    tour = np.empty(len(costs), dtype=np.int32)
    patch(reduced, nearest(reduced, 100), True, links, tour)
    return reduced, tour


def _population_size(stops: int, directed: bool) -> int:
    """Large enough to keep the good edges alive, and small enough to converge on large input."""
    if directed:
        wanted = min(max(3 * stops - 45, 10), 220)
    else:
        wanted = min(max(3 * stops // 4 - 3, 8), max(stops // 3, 50))
    return min(wanted, max(45_000 // stops, 8))


def _evolve(
    costs: Floats,
    near: Ints,
    directed: bool,
    founder: Ints | None,
    budget: Budget,
    rng: np.random.Generator,
) -> Ints:
    size = len(costs)
    tours = np.zeros((_population_size(size, directed), size), dtype=np.int32)
    edge_counts = np.zeros((size, size), dtype=np.int16)
    for member, seed in enumerate(rng.integers(2**31, size=len(tours))):
        if member and budget.expired:
            tours = tours[:member]
            break
        if member == 1 and founder is not None:
            tours[member] = founder
        else:
            random_local_optimum(costs, near, directed, seed, tours[member])
        count_edges(tours[member], directed, edge_counts, np.int64(1))
    idle = 0
    while idle < _IDLE_GENERATIONS and not budget.expired:
        tours = tours[rng.permutation(len(tours))]
        seed = int(rng.integers(2**31))
        improved = breed(costs, near, directed, seed, tours, edge_counts, _CHILDREN, idle % 2 == 1)
        idle = 0 if improved else idle + 1
    return _shortest(costs, tours)
