"""Local search by 2-opt and Or-3opt, which makes the genetic algorithm's first population.

It uses the usual neighbour lists and don't-look bits. `near[stop]` lists a stop's cheapest
successors, `position[stop]` is its index in `tour`, and `active[stop]` is 1 if moves from that stop
are still worth trying.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled


@compiled
def random_local_optimum(costs: Floats, near: Ints, directed: bool, seed: int, tour: Ints) -> None:
    """Fill `tour` with a random order, then apply improving moves until none is left."""
    np.random.seed(seed)
    n = len(tour)
    position, buffer = np.empty(n, np.int32), np.empty(n, np.int32)
    active = np.empty(n, np.int32)
    # A Fisher-Yates shuffle.
    for i in range(n):
        j = int(np.random.random() * (i + 1))
        tour[i] = tour[j]
        tour[j] = i
    for i in range(n):
        position[tour[i]] = i
        active[i] = 1
    improved = True
    while improved:
        improved = False
        for stop in range(n):
            if active[stop]:
                active[stop] = 0
                if (
                    not directed and _try_two_opt(costs, near, tour, position, active, stop)
                ) or _try_segment_swap(costs, near, tour, position, active, buffer, stop):
                    improved = True


@compiled
def _try_two_opt(
    costs: Floats, near: Ints, tour: Ints, position: Ints, active: Ints, a: int
) -> bool:
    """Apply the first improving 2-opt move that joins `a` to a near stop, if there is one."""
    n = len(tour)
    for step in (1, n - 1):
        after_a = tour[(position[a] + step) % n]
        for rank in range(near.shape[1]):
            b = near[a, rank]
            gain = costs[a, after_a] - costs[a, b]
            if gain <= 0:
                break
            after_b = tour[(position[b] + step) % n]
            if gain + costs[b, after_b] > costs[after_a, after_b] + 1e-9:
                i, j = (
                    (position[after_a], position[b])
                    if step == 1
                    else (position[a], position[after_b])
                )
                length = (j - i) % n + 1
                # Reversing the rest of the tour instead is equivalent, and may be shorter.
                if 2 * length > n:
                    i, j, length = (j + 1) % n, (i - 1) % n, n - length
                for _ in range(length // 2):
                    tour[i], tour[j] = tour[j], tour[i]
                    position[tour[i]], position[tour[j]] = i, j
                    i = i + 1 if i + 1 < n else 0
                    j = j - 1 if j > 0 else n - 1
                active[a] = active[b] = active[after_a] = active[after_b] = 1
                return True
    return False


@compiled
def _try_segment_swap(
    costs: Floats, near: Ints, tour: Ints, position: Ints, active: Ints, buffer: Ints, a: int
) -> bool:
    """Apply the first improving 3-opt move without reversal from `a`, if there is one.

    `a [a'..b] [b'..c] c'` becomes `a [b'..c] [a'..b] c'`, where `x'` is the stop after `x`.
    """
    n = len(tour)
    first = position[a] + 1 if position[a] + 1 < n else 0
    after_a = tour[first]
    for rank in range(near.shape[1]):
        after_b = near[a, rank]
        gain = costs[a, after_a] - costs[a, after_b]
        if gain <= 0:
            break
        b = tour[position[after_b] - 1]
        middle = (position[after_b] - first) % n
        for second_rank in range(near.shape[1]):
            after_c = near[b, second_rank]
            partial_gain = gain + costs[b, after_b] - costs[b, after_c]
            if partial_gain <= 0:
                break
            end = position[after_c] - first
            end += n if end < 0 else 0
            c = tour[position[after_c] - 1]
            if end > middle and partial_gain + costs[c, after_c] > costs[c, after_a] + 1e-9:
                # Any two of the three segments may trade places: leave the longest alone.
                if middle > max(end - middle, n - end):
                    first, middle, end = first + middle, end - middle, n - middle
                elif end - middle > n - end:
                    first, middle, end = first + end, n - end, n - end + middle
                first = first % n - n  # Negative indices wrap around the end of the array.
                for k in range(end):
                    buffer[k] = tour[first + k]
                for k in range(end):
                    index = first + (k - middle if k >= middle else k + end - middle)
                    tour[index] = buffer[k]
                    position[buffer[k]] = index + n if index < 0 else index
                active[a] = active[b] = active[c] = 1
                active[after_a] = active[after_b] = active[after_c] = 1
                return True
    return False
