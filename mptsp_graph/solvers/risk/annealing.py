"""Simulated annealing for risk-averse objectives, on a tour's times in all scenarios at once.

`times` has shape (stops, stops, scenarios), and `totals` is a tour's time in each scenario. `terms`
defines the objective. The energy is what the annealing minimises: the objective itself, or a
smoothed version if that is the chance of being late.
"""

import numpy as np

from mptsp_graph.model.objective import Terms
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled


@compiled
def anneal(
    times: Floats,
    probabilities: Floats,
    terms: Terms,
    proxy_costs: Floats,
    near: Ints,
    directed: bool,
    seed: int,
    steps: int,
    temperature: float,
    proxy_error: float,
    tour: Ints,
    best: Ints,
) -> None:
    """Try `steps` moves on `tour` at one `temperature`, and record the best tour in `best`.

    Both arrays are changed in place. Ties in the objective are broken by the mean time. Most moves
    are rejected cheaply on `proxy_costs`, a (stops, stops) linear approximation of the objective
    with an error of about `proxy_error`. Only the rest are evaluated over the scenarios. `near`
    lists each stop's nearest stops.
    """
    np.random.seed(seed)
    n, count = len(tour), len(probabilities)
    candidate, position = np.empty(n, np.int64), np.empty(n, np.int64)
    candidate_position = np.empty(n, np.int64)
    totals, candidate_totals, gradient = np.empty(count), np.empty(count), np.empty(count)
    _sum_times(times, best, totals)
    best_value, best_mean, _ = _evaluate(totals, probabilities, terms, gradient)
    _sum_times(times, tour, totals)
    candidate_gradient = np.empty(count)
    _, _, energy = _evaluate(totals, probabilities, terms, gradient)
    proxy = _index_and_cost(tour, position, proxy_costs)
    for _ in range(steps):
        if not _propose(tour, position, near, candidate):
            continue
        # The Metropolis criterion, as the largest increase that will be accepted.
        threshold = -temperature * np.log(1 - np.random.random())
        candidate_proxy = _index_and_cost(candidate, candidate_position, proxy_costs)
        if candidate_proxy - proxy > threshold - proxy_error * np.log(1 - np.random.random()):
            continue
        for s in range(count):
            candidate_totals[s] = totals[s]
        _add_new_legs(times, candidate, tour, position, directed, 1.0, candidate_totals)
        _add_new_legs(times, tour, candidate, candidate_position, directed, -1.0, candidate_totals)
        # A convex objective lies above its tangent, so many moves fail without a quantile.
        linear_change = 0.0
        for s in range(count):
            linear_change += gradient[s] * (candidate_totals[s] - totals[s])
        if terms.late == 0 and linear_change > threshold:
            continue
        value, mean, candidate_energy = _evaluate(
            candidate_totals, probabilities, terms, candidate_gradient
        )
        tie = 1e-12 * min(best_value, 1.0)
        if value < best_value - tie or (value <= best_value + tie and mean < best_mean):
            best_value, best_mean = value, mean
            for k in range(n):
                best[k] = candidate[k]
        if candidate_energy <= energy + threshold:
            energy, proxy = candidate_energy, candidate_proxy
            totals, candidate_totals = candidate_totals, totals
            gradient, candidate_gradient = candidate_gradient, gradient
            for k in range(n):
                tour[k], position[k] = candidate[k], candidate_position[k]


@compiled
def _propose(tour: Ints, position: Ints, near: Ints, candidate: Ints) -> bool:
    """Write a random neighbour of `tour` to `candidate`, or return False if the draw is void.

    `a [first] [second] rest` becomes `a [second] [first] rest`, and either segment may be reversed.
    """
    n = len(tour)
    a = int(np.random.random() * n)
    base = position[a] - n
    middle = (position[near[a, int(np.random.random() ** 2 * near.shape[1])]] - base) % n
    if middle < 2:
        return False
    kind = np.random.random()
    if kind < 0.3:  # 2-opt
        end = middle + 1
    elif kind < 0.6:  # Or-opt
        end = middle + 1 + int(np.random.random() * 3)
    else:  # 3-opt
        follower = near[tour[base + middle - 1], int(np.random.random() ** 2 * near.shape[1])]
        end = (position[follower] - base - 1) % n + 1
    if end <= middle or end > n:
        return False
    flip_first = kind < 0.3 or np.random.random() < 0.15
    flip_second = np.random.random() < 0.15
    for k in range(n):
        source = k
        if 0 < k <= end - middle:
            source = end - k if flip_second else middle + k - 1
        elif 0 < k < end:
            source = end - k if flip_first else k - end + middle
        candidate[k] = tour[base + source]
    return True


@compiled
def _index_and_cost(tour: Ints, position: Ints, proxy_costs: Floats) -> float:
    """Fill in each stop's `position` in the tour, and return the tour's proxy cost."""
    cost = 0.0
    for k in range(len(tour)):
        position[tour[k]] = k
        cost += proxy_costs[tour[k - 1], tour[k]]
    return cost


@compiled
def _sum_times(times: Floats, tour: Ints, totals: Floats) -> None:
    """Write the tour's time in each scenario to `totals`."""
    for s in range(len(totals)):
        totals[s] = 0
    for k in range(len(tour)):
        leg = times[tour[k - 1], tour[k]]
        for s in range(len(totals)):
            totals[s] += leg[s]


@compiled
def _add_new_legs(
    times: Floats,
    tour: Ints,
    other: Ints,
    other_position: Ints,
    directed: bool,
    sign: float,
    totals: Floats,
) -> None:
    """Add to `totals`, with `sign`, the times of the legs that `tour` has and `other` lacks."""
    for k in range(len(tour)):
        i, j = tour[k - 1], tour[k]
        if other[other_position[j] - 1] != i and (directed or other[other_position[i] - 1] != j):
            leg = times[i, j]
            for s in range(len(totals)):
                totals[s] += sign * leg[s]


@compiled
def _evaluate(
    totals: Floats, probabilities: Floats, terms: Terms, gradient: Floats
) -> tuple[float, float, float]:
    """Return the objective, the mean and the energy of a tour with these `totals`.

    A subgradient of the objective with respect to `totals` is written to `gradient`.
    """
    level = terms.deadline
    if np.isnan(level):
        level = _quantile(totals, probabilities, terms.alpha)
    mean = excess = late = smooth_late = at_level = 0.0
    width = 0.02 * abs(level) + 1e-300
    for s in range(len(totals)):
        over, weight = totals[s] - level, probabilities[s]
        mean += weight * totals[s]
        gradient[s] = weight * terms.mean
        if over > 0:
            excess += weight * over
            late += weight
            smooth_late += weight * over / (over + width)
            gradient[s] += weight * terms.excess
        elif over == 0:
            at_level += weight
    if terms.level > 0 and at_level > 0:
        for s in range(len(totals)):
            if totals[s] == level:
                gradient[s] += (terms.level - terms.excess * late) * probabilities[s] / at_level
    value = terms.mean * mean + terms.level * level + terms.excess * excess + terms.late * late
    # The chance of being late is a step function, so the energy smooths it, in units of time.
    return value, mean, mean + abs(level) * (late + smooth_late) / 2 if terms.late > 0 else value


@compiled
def _quantile(totals: Floats, probabilities: Floats, alpha: float) -> float:
    """Return the `alpha` quantile of `totals`, by weighted quickselect."""
    pool = np.empty(len(totals), np.int64)
    for s in range(len(totals)):
        pool[s] = s
    size, remaining = len(totals), alpha - 1e-10
    while True:
        pivot = totals[pool[size // 2]]
        below = equal = 0.0
        for k in range(size):
            below += probabilities[pool[k]] * (totals[pool[k]] < pivot)
            equal += probabilities[pool[k]] * (totals[pool[k]] == pivot)
        if below < remaining <= below + equal:
            return float(pivot)
        lower, kept = remaining <= below, 0
        if not lower:
            remaining -= below + equal
        for k in range(size):
            pool[kept] = pool[k]
            kept += totals[pool[k]] < pivot if lower else totals[pool[k]] > pivot
        if kept == 0:
            return float(pivot)
        size = kept
