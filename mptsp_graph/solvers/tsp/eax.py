"""Edge assembly crossover (Nagata and Kobayashi), for symmetric and asymmetric costs.

A tour is held as links: `links[stop]` are its predecessor and successor, or just its two
neighbours once an undirected tour has been edited. An AB-cycle alternates between edges of
parent A and parent B. A child is A with one such cycle traded, and its subtours joined again.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled


@compiled
def breed(
    costs: Floats,
    near: Ints,
    directed: bool,
    seed: int,
    tours: Ints,
    edge_counts: Ints,
    children: int,
    mixed: bool,
) -> int:
    """Replace each tour by its best child with the next one, and return how many improved.

    The best child gains the most for the diversity that it takes from the population, measured
    by the entropy of `edge_counts`. A `mixed` child trades a random half of the other cycles too,
    which gets a stalled population moving again.
    """
    np.random.seed(seed)
    size, n = tours.shape
    a, b = np.empty((n, 2), np.int32), np.empty((n, 2), np.int32)
    child, best = np.empty((n, 2), np.int32), np.empty((n, 2), np.int32)
    cycles, starts = np.empty(2 * n, np.int32), np.empty(n + 1, np.int32)
    work = np.empty((4, 2 * n + 2), np.int32)
    entropy = np.empty(size + 2)
    for count in range(size + 2):
        entropy[count] = -count * np.log(max(count, 1) / size)
    improved = 0
    for member in range(size):
        _link(tours[member], a)
        _link(tours[(member + 1) % size], b)
        found = _find_cycles(a, b, directed, cycles, starts, work)
        best_score, wanted = 0.0, children
        for cycle in range(found):
            if np.random.random() * (found - cycle) >= wanted:
                continue
            wanted -= 1
            _copy(a, child)
            gain = _trade(costs, child, cycles[starts[cycle] : starts[cycle + 1]])
            for other in range(found if mixed else 0):
                if other != cycle and np.random.random() < 0.5:
                    gain += _trade(costs, child, cycles[starts[other] : starts[other + 1]])
            gain -= _join_subtours(costs, near, directed, child, work)
            if gain > 1e-9:
                loss = _entropy_loss(a, child, directed, edge_counts, entropy)
                score = gain / max(loss, 1e-6)
                if score > best_score:
                    best_score = score
                    _copy(child, best)
        if best_score > 0:
            improved += 1
            count_edges(tours[member], directed, edge_counts, np.int64(-1))
            _walk(best, directed, np.int64(0), tours[member])
            count_edges(tours[member], directed, edge_counts, np.int64(1))
    return improved


@compiled
def patch(costs: Floats, near: Ints, directed: bool, links: Ints, tour: Ints) -> None:
    """Join the subtours in `links` into one, and write it to `tour`."""
    _join_subtours(costs, near, directed, links, np.empty((4, len(tour)), np.int32))
    _walk(links, directed, np.int64(0), tour)


@compiled
def count_edges(tour: Ints, directed: bool, edge_counts: Ints, change: np.int64) -> None:
    """Add `change` to the count of each edge of a tour."""
    for i in range(len(tour)):
        edge_counts[tour[i - 1], tour[i]] += change
        if not directed:
            edge_counts[tour[i], tour[i - 1]] += change


@compiled
def _link(tour: Ints, links: Ints) -> None:
    for i in range(len(tour)):
        links[tour[i], 0] = tour[i - 1]
        links[tour[i - 1], 1] = tour[i]


@compiled
def _copy(source: Ints, target: Ints) -> None:
    for stop in range(len(source)):
        target[stop, 0], target[stop, 1] = source[stop, 0], source[stop, 1]


@compiled
def _walk(links: Ints, directed: bool, first: np.int64, stops: Ints) -> int:
    """List the subtour through `first` in `stops`, and return its length."""
    length, previous, stop = 0, np.int64(links[first, 0]), first
    while length == 0 or stop != first:
        stops[length] = stop
        length += 1
        ahead = links[stop, 1] if directed else links[stop, 0] + links[stop, 1] - previous
        previous, stop = stop, np.int64(ahead)
    return length


@compiled
def _has(links: Ints, directed: bool, stop: np.int64, side: int, other: int) -> bool:
    return bool(links[stop, side] == other or (not directed and links[stop, 1 - side] == other))


@compiled
def _find_cycles(a: Ints, b: Ints, directed: bool, cycles: Ints, starts: Ints, work: Ints) -> int:
    """Split the edges that the parents do not share into AB-cycles, each led by an edge of A."""
    n = len(a)
    unused, seen_at, trail = work[:2], work[2], work[3]
    for stop in range(n):
        for side in range(2):
            in_b = _has(b, directed, np.int64(stop), side, a[stop, side])
            in_a = _has(a, directed, np.int64(stop), side, b[stop, side])
            unused[0, 2 * stop + side] = -1 if in_b else a[stop, side]
            unused[1, 2 * stop + side] = -1 if in_a else b[stop, side]
            seen_at[2 * stop + side] = -1
    found = starts[0] = 0
    for origin in range(n):
        length = 0
        trail[0], seen_at[2 * origin] = origin, 0
        while True:
            stop, parent = trail[length], length % 2
            # A directed walk goes forwards along A and backwards along B.
            side = 1 - parent if directed else int(np.random.random() < 0.5)
            if not directed and unused[parent, 2 * stop + side] < 0:
                side = 1 - side
            ahead = unused[parent, 2 * stop + side]
            if ahead < 0:
                break
            unused[parent, 2 * stop + side] = unused[parent, 2 * ahead + 1 - side] = -1
            length += 1
            trail[length] = ahead
            closed_at = seen_at[2 * ahead + length % 2]
            if closed_at < 0:
                seen_at[2 * ahead + length % 2] = length
                continue
            for k in range(length - closed_at):
                cycles[starts[found] + k] = trail[closed_at + closed_at % 2 + k]
            for k in range(closed_at + 1, length):
                seen_at[2 * trail[k] + k % 2] = -1
            starts[found + 1] = starts[found] + length - closed_at
            found, length = found + 1, closed_at
        seen_at[2 * origin] = -1
    return found


@compiled
def _cut(links: Ints, tail: int, head: int) -> None:
    links[tail, 1 if links[tail, 1] == head else 0] = -1
    links[head, 0 if links[head, 0] == tail else 1] = -1


@compiled
def _join(links: Ints, tail: int, head: int) -> None:
    links[tail, 1 if links[tail, 1] < 0 else 0] = head
    links[head, 0 if links[head, 0] < 0 else 1] = tail


@compiled
def _trade(costs: Floats, links: Ints, cycle: Ints) -> float:
    """Trade the cycle's edges of A for its edges of B, and return the gain."""
    gain = 0.0
    for k in range(0, len(cycle), 2):
        _cut(links, cycle[k], cycle[k + 1])
        gain += costs[cycle[k], cycle[k + 1]] - costs[cycle[k], cycle[k - 1]]
    for k in range(0, len(cycle), 2):
        _join(links, cycle[k], cycle[k - 1])
    return gain


@compiled
def _join_subtours(costs: Floats, near: Ints, directed: bool, links: Ints, work: Ints) -> float:
    """Splice the smallest subtour into another at the least cost until one is left."""
    n = len(links)
    label, sizes, firsts, members = work[0], work[1], work[2], work[3]
    for stop in range(n):
        label[stop] = -1
    count = 0
    for stop in range(n):
        if label[stop] < 0:
            firsts[count], sizes[count] = stop, _walk(links, directed, np.int64(stop), members)
            for k in range(sizes[count]):
                label[members[k]] = count
            count += 1
    total = 0.0
    for _ in range(count - 1):
        small = 0
        for subtour in range(count):
            if sizes[subtour] < sizes[small]:
                small = subtour
        length = _walk(links, directed, np.int64(firsts[small]), members)
        least, splice = np.inf, (members[0], members[0], members[0], members[0])
        for anywhere in (False, True):
            for k in range(length):
                u = members[k]
                for rank in range(n if anywhere else near.shape[1]):
                    v = np.int32(rank if anywhere else near[u, rank])
                    if label[v] == small:
                        continue
                    for sides in range(1 if directed else 4):
                        after, before = links[u, 1 - sides // 2], links[v, sides % 2]
                        cost = (
                            costs[u, v] + costs[before, after] - costs[u, after] - costs[before, v]
                        )
                        if cost < least:
                            least, splice = cost, (u, after, before, np.int32(v))
            if least < np.inf:
                break
        u, after, before, v = splice
        _cut(links, u, after)
        _cut(links, before, v)
        _join(links, u, v)
        _join(links, before, after)
        for k in range(length):
            label[members[k]] = label[v]
        sizes[label[v]] += length
        sizes[small] = n + 1
        total += least
    return total


@compiled
def _entropy_loss(
    parent: Ints, child: Ints, directed: bool, edge_counts: Ints, entropy: Floats
) -> float:
    loss = 0.0
    for stop in range(len(parent)):
        if parent[stop, 0] == child[stop, 0] and parent[stop, 1] == child[stop, 1]:
            continue
        for side in range(1 if directed else 0, 2):
            if not _has(child, directed, np.int64(stop), side, parent[stop, side]):
                count = edge_counts[stop, parent[stop, side]]
                loss += entropy[count] - entropy[count - 1]
            if not _has(parent, directed, np.int64(stop), side, child[stop, side]):
                count = edge_counts[stop, child[stop, side]]
                loss += entropy[count] - entropy[count + 1]
    return loss
