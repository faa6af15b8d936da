"""Random tours improved by 2-opt and segment swaps: the search's first population."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled


@compiled
def random_local_optimum(costs: Floats, near: Ints, directed: bool, seed: int, tour: Ints) -> None:
    """Fill `tour` with a random order, then apply improving moves until none is left."""
    np.random.seed(seed)
    n = len(tour)
    position, spare = np.empty(n, np.int32), np.empty(n, np.int32)
    waiting = np.empty(n, np.int32)
    for i in range(n):
        j = int(np.random.random() * (i + 1))
        tour[i] = tour[j]
        tour[j] = i
    for i in range(n):
        position[tour[i]] = i
        waiting[i] = 1
    improved = True
    while improved:
        improved = False
        for stop in range(n):
            if waiting[stop]:
                waiting[stop] = 0
                if (not directed and _reverse(costs, near, tour, position, waiting, stop)) or _swap(
                    costs, near, tour, position, waiting, spare, stop
                ):
                    improved = True


@compiled
def _reverse(costs: Floats, near: Ints, tour: Ints, position: Ints, waiting: Ints, a: int) -> bool:
    """2-opt: join `a` to a near stop `b`, and their neighbours to each other."""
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
                if 2 * length > n:
                    i, j, length = (j + 1) % n, (i - 1) % n, n - length
                for _ in range(length // 2):
                    tour[i], tour[j] = tour[j], tour[i]
                    position[tour[i]], position[tour[j]] = i, j
                    i = i + 1 if i + 1 < n else 0
                    j = j - 1 if j > 0 else n - 1
                waiting[a] = waiting[b] = waiting[after_a] = waiting[after_b] = 1
                return True
    return False


@compiled
def _swap(
    costs: Floats, near: Ints, tour: Ints, position: Ints, waiting: Ints, spare: Ints, a: int
) -> bool:
    """Reversal-free 3-opt: `a [a'..b] [b'..c] c'` becomes `a [b'..c] [a'..b] c'`."""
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
            opened = gain + costs[b, after_b] - costs[b, after_c]
            if opened <= 0:
                break
            end = position[after_c] - first
            end += n if end < 0 else 0
            c = tour[position[after_c] - 1]
            if end > middle and opened + costs[c, after_c] > costs[c, after_a] + 1e-9:
                # Any two of the three segments may trade places: leave the longest alone.
                if middle > max(end - middle, n - end):
                    first, middle, end = first + middle, end - middle, n - middle
                elif end - middle > n - end:
                    first, middle, end = first + end, n - end, n - end + middle
                first = first % n - n  # Negative places wrap around the end of the array.
                for k in range(end):
                    spare[k] = tour[first + k]
                for k in range(end):
                    place = first + (k - middle if k >= middle else k + end - middle)
                    tour[place] = spare[k]
                    position[spare[k]] = place + n if place < 0 else place
                waiting[a] = waiting[b] = waiting[c] = 1
                waiting[after_a] = waiting[after_b] = waiting[after_c] = 1
                return True
    return False
