"""Edge assembly crossover (EAX; Nagata and Kobayashi), for symmetric and asymmetric costs.

An AB-cycle alternates between edges of parent A and edges of parent B. A child is A with the
A-edges of one such cycle replaced by its B-edges. That may leave subtours, which are then merged.

A tour is edited as a doubly linked list: `links[stop]` holds its predecessor and successor, or its
two neighbours in either order if costs are symmetric. `near[stop]` lists a stop's cheapest
successors, and `work` is scratch space of four rows.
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
    multi_cycle: bool,
) -> int:
    """Run one generation in place, and return the number of tours that improved.

    Each row of `tours` is crossed with the next, and replaced by the best of up to `children`
    children. The best has the largest gain per unit of diversity lost, which is measured by the
    entropy of `edge_counts`, the number of tours that use each edge. With `multi_cycle`, a child
    also applies a random half of the other AB-cycles, which helps a stalled population.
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
        _to_links(tours[member], a)
        _to_links(tours[(member + 1) % size], b)
        cycle_count = _find_ab_cycles(a, b, directed, cycles, starts, work)
        best_score, children_left = 0.0, children
        for cycle in range(cycle_count):
            # Selection sampling: pick `children` of the cycles at random.
            if np.random.random() * (cycle_count - cycle) >= children_left:
                continue
            children_left -= 1
            _copy(a, child)
            gain = _apply_ab_cycle(costs, child, cycles[starts[cycle] : starts[cycle + 1]])
            for other in range(cycle_count if multi_cycle else 0):
                if other != cycle and np.random.random() < 0.5:
                    gain += _apply_ab_cycle(costs, child, cycles[starts[other] : starts[other + 1]])
            gain -= _merge_subtours(costs, near, directed, child, work)
            if gain > 1e-9:
                loss = _entropy_loss(a, child, directed, edge_counts, entropy)
                score = gain / max(loss, 1e-6)
                if score > best_score:
                    best_score = score
                    _copy(child, best)
        if best_score > 0:
            improved += 1
            count_edges(tours[member], directed, edge_counts, np.int64(-1))
            _list_subtour(best, directed, np.int64(0), tours[member])
            count_edges(tours[member], directed, edge_counts, np.int64(1))
    return improved


@compiled
def patch(costs: Floats, near: Ints, directed: bool, links: Ints, tour: Ints) -> None:
    """Join the subtours in `links` into one, and write it to `tour`."""
    _merge_subtours(costs, near, directed, links, np.empty((4, len(tour)), np.int32))
    _list_subtour(links, directed, np.int64(0), tour)


@compiled
def count_edges(tour: Ints, directed: bool, edge_counts: Ints, change: np.int64) -> None:
    """Add `change` to the count of each edge of a tour."""
    for i in range(len(tour)):
        edge_counts[tour[i - 1], tour[i]] += change
        if not directed:
            edge_counts[tour[i], tour[i - 1]] += change


@compiled
def _to_links(tour: Ints, links: Ints) -> None:
    """Write the linked list of `tour` to `links`."""
    for i in range(len(tour)):
        links[tour[i], 0] = tour[i - 1]
        links[tour[i - 1], 1] = tour[i]


@compiled
def _copy(source: Ints, target: Ints) -> None:
    for stop in range(len(source)):
        target[stop, 0], target[stop, 1] = source[stop, 0], source[stop, 1]


@compiled
def _list_subtour(links: Ints, directed: bool, first: np.int64, stops: Ints) -> int:
    """List the subtour through `first` in `stops`, and return its length."""
    length, previous, stop = 0, np.int64(links[first, 0]), first
    while length == 0 or stop != first:
        stops[length] = stop
        length += 1
        next_stop = links[stop, 1] if directed else links[stop, 0] + links[stop, 1] - previous
        previous, stop = stop, np.int64(next_stop)
    return length


@compiled
def _has_edge(links: Ints, directed: bool, stop: np.int64, side: int, other: int) -> bool:
    """Whether `other` is the neighbour of `stop` on `side` (either side, if undirected)."""
    return bool(links[stop, side] == other or (not directed and links[stop, 1 - side] == other))


@compiled
def _find_ab_cycles(
    a: Ints, b: Ints, directed: bool, cycles: Ints, starts: Ints, work: Ints
) -> int:
    """Split the edges that the parents do not share into AB-cycles, and return their number.

    Cycle `k` is written to `cycles[starts[k]:starts[k + 1]]`, and begins with an edge of A.
    """
    n = len(a)
    unused, seen_at, trail = work[:2], work[2], work[3]
    for stop in range(n):
        for side in range(2):
            in_b = _has_edge(b, directed, np.int64(stop), side, a[stop, side])
            in_a = _has_edge(a, directed, np.int64(stop), side, b[stop, side])
            unused[0, 2 * stop + side] = -1 if in_b else a[stop, side]
            unused[1, 2 * stop + side] = -1 if in_a else b[stop, side]
            seen_at[2 * stop + side] = -1
    cycle_count = starts[0] = 0
    for origin in range(n):
        length = 0
        trail[0], seen_at[2 * origin] = origin, 0
        while True:
            stop, parent = trail[length], length % 2
            # A directed walk goes forwards along A and backwards along B.
            side = 1 - parent if directed else int(np.random.random() < 0.5)
            if not directed and unused[parent, 2 * stop + side] < 0:
                side = 1 - side
            next_stop = unused[parent, 2 * stop + side]
            if next_stop < 0:
                break
            unused[parent, 2 * stop + side] = unused[parent, 2 * next_stop + 1 - side] = -1
            length += 1
            trail[length] = next_stop
            closed_at = seen_at[2 * next_stop + length % 2]
            if closed_at < 0:
                seen_at[2 * next_stop + length % 2] = length
                continue
            for k in range(length - closed_at):
                cycles[starts[cycle_count] + k] = trail[closed_at + closed_at % 2 + k]
            for k in range(closed_at + 1, length):
                seen_at[2 * trail[k] + k % 2] = -1
            starts[cycle_count + 1] = starts[cycle_count] + length - closed_at
            cycle_count, length = cycle_count + 1, closed_at
        seen_at[2 * origin] = -1
    return cycle_count


@compiled
def _remove_edge(links: Ints, tail: int, head: int) -> None:
    links[tail, 1 if links[tail, 1] == head else 0] = -1
    links[head, 0 if links[head, 0] == tail else 1] = -1


@compiled
def _add_edge(links: Ints, tail: int, head: int) -> None:
    links[tail, 1 if links[tail, 1] < 0 else 0] = head
    links[head, 0 if links[head, 0] < 0 else 1] = tail


@compiled
def _apply_ab_cycle(costs: Floats, links: Ints, cycle: Ints) -> float:
    """Replace the cycle's A-edges by its B-edges in `links`, and return the cost saved."""
    gain = 0.0
    for k in range(0, len(cycle), 2):
        _remove_edge(links, cycle[k], cycle[k + 1])
        gain += costs[cycle[k], cycle[k + 1]] - costs[cycle[k], cycle[k - 1]]
    for k in range(0, len(cycle), 2):
        _add_edge(links, cycle[k], cycle[k - 1])
    return gain


@compiled
def _merge_subtours(costs: Floats, near: Ints, directed: bool, links: Ints, work: Ints) -> float:
    """Merge the subtours in `links` into one tour, and return the cost added.

    The smallest subtour is joined to another by the cheapest exchange of two edges, repeatedly. The
    neighbour lists are tried first, and all stops only if that fails.
    """
    n = len(links)
    label, sizes, firsts, members = work[0], work[1], work[2], work[3]
    for stop in range(n):
        label[stop] = -1
    count = 0
    for stop in range(n):
        if label[stop] < 0:
            firsts[count], sizes[count] = (
                stop,
                _list_subtour(links, directed, np.int64(stop), members),
            )
            for k in range(sizes[count]):
                label[members[k]] = count
            count += 1
    total = 0.0
    for _ in range(count - 1):
        smallest = 0
        for subtour in range(count):
            if sizes[subtour] < sizes[smallest]:
                smallest = subtour
        length = _list_subtour(links, directed, np.int64(firsts[smallest]), members)
        best_cost, splice = np.inf, (members[0], members[0], members[0], members[0])
        for search_all in (False, True):
            for k in range(length):
                u = members[k]
                for rank in range(n if search_all else near.shape[1]):
                    v = np.int32(rank if search_all else near[u, rank])
                    if label[v] == smallest:
                        continue
                    for sides in range(1 if directed else 4):
                        after, before = links[u, 1 - sides // 2], links[v, sides % 2]
                        cost = (
                            costs[u, v] + costs[before, after] - costs[u, after] - costs[before, v]
                        )
                        if cost < best_cost:
                            best_cost, splice = cost, (u, after, before, np.int32(v))
            if best_cost < np.inf:
                break
        u, after, before, v = splice
        _remove_edge(links, u, after)
        _remove_edge(links, before, v)
        _add_edge(links, u, v)
        _add_edge(links, before, after)
        for k in range(length):
            label[members[k]] = label[v]
        sizes[label[v]] += length
        sizes[smallest] = n + 1
        total += best_cost
    return total


@compiled
def _entropy_loss(
    parent: Ints, child: Ints, directed: bool, edge_counts: Ints, entropy: Floats
) -> float:
    """Return the fall in the population's edge entropy if `child` replaces `parent`."""
    loss = 0.0
    for stop in range(len(parent)):
        if parent[stop, 0] == child[stop, 0] and parent[stop, 1] == child[stop, 1]:
            continue
        for side in range(1 if directed else 0, 2):
            if not _has_edge(child, directed, np.int64(stop), side, parent[stop, side]):
                count = edge_counts[stop, parent[stop, side]]
                loss += entropy[count] - entropy[count - 1]
            if not _has_edge(parent, directed, np.int64(stop), side, child[stop, side]):
                count = edge_counts[stop, child[stop, side]]
                loss += entropy[count] - entropy[count + 1]
    return loss
