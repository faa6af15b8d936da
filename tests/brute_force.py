"""A test oracle: small random instances, and their optima by enumerating every tour."""

from itertools import pairwise, permutations

import networkx as nx
import numpy as np
from hypothesis import strategies as st


def random_instance(seed, stops, *, symmetric=False, missing=0.0, scenarios=5):
    """Make an instance with unequal probabilities, 1 to 3 paths a leg, and some zero times.

    `missing` is the chance that a pair of stops has no path.
    """
    rng = np.random.default_rng(seed)
    G = nx.MultiDiGraph(probabilities=rng.dirichlet(np.ones(scenarios)))
    G.add_nodes_from(
        (f"s{k}", {"x": rng.random(), "y": rng.random(), "wait": int(k % 3)}) for k in range(stops)
    )
    for a, b in permutations(G, 2):
        if (symmetric and a > b) or rng.random() < missing:
            continue
        path_times = rng.uniform(0, 100, (rng.integers(1, 4), scenarios))
        if rng.random() <= 0.05:
            path_times[:] = 0
        for times in path_times:
            G.add_edge(a, b, travel_times=times)
            if symmetric:
                G.add_edge(b, a, travel_times=times.copy())
    return G


def instances(fewest=1, most=7, missing=(0, 0, 0.3)):
    """Return a Hypothesis strategy for random instances of `fewest` to `most` stops."""
    return st.builds(
        random_instance,
        st.integers(0, 10**6),
        st.sampled_from(range(most, fewest - 1, -1)),
        symmetric=st.booleans(),
        missing=st.sampled_from(missing),
    )


def scenario_times(G, order, *, closed=True, service=0):
    """The tour's time in each scenario, or None if a leg has no path."""
    total = np.full(len(G.graph["probabilities"]), float(service))
    for a, b in pairwise([*order, order[0]] if closed and len(order) > 1 else order):
        if not G.has_edge(a, b):
            return None
        total += np.min([path["travel_times"] for path in G[a][b].values()], axis=0)
    return total


def objective_value(times, probabilities, objective="mean", alpha=0.9, weight=1, deadline=None):
    """Compute an objective from a tour's time in each scenario."""
    mean = sum(times * probabilities)
    if objective == "cvar":
        tail_sum, tail_left = 0, 1 - alpha
        for time, probability in sorted(zip(times, probabilities, strict=True), reverse=True):
            tail_sum, tail_left = (
                tail_sum + time * min(probability, tail_left),
                max(tail_left - probability, 0),
            )
        return (1 - weight) * mean + weight * tail_sum / (1 - alpha)
    if objective == "overtime":
        return mean + weight * sum(np.maximum(times - deadline, 0) * probabilities)
    return sum(probabilities[times > deadline]) if objective == "on-time" else mean


def optimum(G, *, start="s0", end=None, free_end=False, service_time=None, **goal):
    """Return the least objective, and the least mean time among the tours that reach it.

    `goal` holds the keywords of `objective_value`. Return None if there is no tour.
    """
    service = sum(wait for _, wait in G.nodes(data="wait")) if service_time else 0
    closed = end in (None, start) and not free_end
    weights = G.graph["probabilities"]
    results = []
    for others in permutations(set(G) - {start}):
        order = [start, *others]
        if closed or end in (None, order[-1]):
            times = scenario_times(G, order, closed=closed, service=service)
            if times is not None:
                # Rounding lets the mean break ties that differ only by floating-point error.
                rounded = float(f"{objective_value(times, weights, **goal):.13g}")
                results.append((rounded, objective_value(times, weights)))
    return min(results, default=None)
