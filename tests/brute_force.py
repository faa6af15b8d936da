"""Small random instances, and their optima by enumeration in plain Python."""

from itertools import pairwise, permutations

import networkx as nx
import numpy as np
from hypothesis import strategies as st


def random_instance(seed, stops, *, symmetric=False, missing=0.0, scenarios=5):
    """Unequal probabilities, one to three paths a pair, and some legs of no length."""
    rng = np.random.default_rng(seed)
    G = nx.MultiDiGraph(probabilities=rng.dirichlet(np.ones(scenarios)))
    G.add_nodes_from(
        (f"s{k}", {"x": rng.random(), "y": rng.random(), "wait": int(k % 3)}) for k in range(stops)
    )
    for a, b in permutations(G, 2):
        if (symmetric and a > b) or rng.random() < missing:
            continue
        for times in rng.uniform(0, 100, (rng.integers(1, 4), scenarios)) * (rng.random() > 0.05):
            G.add_edge(a, b, travel_times=times)
            if symmetric:
                G.add_edge(b, a, travel_times=times.copy())
    return G


def instances(fewest=1, most=7, missing=(0, 0, 0.3)):
    return st.builds(
        random_instance,
        st.integers(0, 10**6),
        st.sampled_from(range(most, fewest - 1, -1)),
        symmetric=st.booleans(),
        missing=st.sampled_from(missing),
    )


def day_times(G, order, *, closed=True, service=0):
    """The tour's time in each scenario, or None if a leg has no path."""
    total = np.full(len(G.graph["probabilities"]), float(service))
    for a, b in pairwise([*order, order[0]] if closed and len(order) > 1 else order):
        if not G.has_edge(a, b):
            return None
        total += np.min([path["travel_times"] for path in G[a][b].values()], axis=0)
    return total


def value(times, probabilities, objective="mean", alpha=0.9, weight=1, deadline=None):
    mean = sum(times * probabilities)
    if objective == "cvar":
        worst, room = 0, 1 - alpha
        for time, probability in sorted(zip(times, probabilities, strict=True), reverse=True):
            worst, room = worst + time * min(probability, room), max(room - probability, 0)
        return (1 - weight) * mean + weight * worst / (1 - alpha)
    if objective == "overtime":
        return mean + weight * sum(np.maximum(times - deadline, 0) * probabilities)
    return sum(probabilities[times > deadline]) if objective == "on-time" else mean


def optimum(G, *, start="s0", end=None, free_end=False, service_time=None, **goal):
    """The least objective and, among those tours, the least mean. None if there is no tour."""
    service = sum(wait for _, wait in G.nodes(data="wait")) if service_time else 0
    closed, weights, results = end in (None, start) and not free_end, G.graph["probabilities"], []
    for rest in permutations(set(G) - {start}):
        order = [start, *rest]
        if closed or end in (None, order[-1]):
            times = day_times(G, order, closed=closed, service=service)
            if times is not None:
                rounded = float(f"{value(times, weights, **goal):.13g}")
                results.append((rounded, value(times, weights)))
    return min(results, default=None)
