"""Simulated annealing on a tour's times in all scenarios at once, for objectives of risk."""

import numpy as np

from mptsp_graph.model.objective import Terms
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled


@compiled
def anneal(
    times: Floats,
    probabilities: Floats,
    terms: Terms,
    guide: Floats,
    near: Ints,
    directed: bool,
    seed: int,
    steps: int,
    temperature: float,
    doubt: float,
    tour: Ints,
    best: Ints,
) -> None:
    """Walk `tour` for some steps, and keep in `best` the tour of least objective, then mean.

    Most moves are dismissed on `guide`, a linear stand-in for the objective that is trusted to
    within about `doubt`. Only the rest pay for a pass over the scenarios.
    """
    np.random.seed(seed)
    n, count = len(tour), len(probabilities)
    trial, position = np.empty(n, np.int64), np.empty(n, np.int64)
    trial_position = np.empty(n, np.int64)
    totals, trial_totals, slopes = np.empty(count), np.empty(count), np.empty(count)
    _total(times, best, totals)
    best_value, best_mean, _ = _judge(totals, probabilities, terms, slopes)
    _total(times, tour, totals)
    trial_slopes = np.empty(count)
    _, _, energy = _judge(totals, probabilities, terms, slopes)
    guided = _locate(tour, position, guide)
    for _ in range(steps):
        if not _propose(tour, position, near, trial):
            continue
        allowance = -temperature * np.log(1 - np.random.random())
        trial_guided = _locate(trial, trial_position, guide)
        if trial_guided - guided > allowance - doubt * np.log(1 - np.random.random()):
            continue
        for s in range(count):
            trial_totals[s] = totals[s]
        _add_new_legs(times, trial, tour, position, directed, 1.0, trial_totals)
        _add_new_legs(times, tour, trial, trial_position, directed, -1.0, trial_totals)
        # A convex objective lies above its tangent, which spares most of the sorting.
        tangent = 0.0
        for s in range(count):
            tangent += slopes[s] * (trial_totals[s] - totals[s])
        if terms.late == 0 and tangent > allowance:
            continue
        value, mean, trial_energy = _judge(trial_totals, probabilities, terms, trial_slopes)
        tie = 1e-12 * min(best_value, 1.0)
        if value < best_value - tie or (value <= best_value + tie and mean < best_mean):
            best_value, best_mean = value, mean
            for k in range(n):
                best[k] = trial[k]
        if trial_energy <= energy + allowance:
            energy, guided = trial_energy, trial_guided
            totals, trial_totals = trial_totals, totals
            slopes, trial_slopes = trial_slopes, slopes
            for k in range(n):
                tour[k], position[k] = trial[k], trial_position[k]


@compiled
def _propose(tour: Ints, position: Ints, near: Ints, trial: Ints) -> bool:
    """Make `a [first] [second] rest` into `a [second] [first] rest`, either part maybe reversed."""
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
    else:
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
        trial[k] = tour[base + source]
    return True


@compiled
def _locate(tour: Ints, position: Ints, guide: Floats) -> float:
    """Fill in each stop's position, and return the tour's cost on the guide."""
    cost = 0.0
    for k in range(len(tour)):
        position[tour[k]] = k
        cost += guide[tour[k - 1], tour[k]]
    return cost


@compiled
def _total(times: Floats, tour: Ints, totals: Floats) -> None:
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
    places: Ints,
    directed: bool,
    sign: float,
    totals: Floats,
) -> None:
    """Add the times of the legs that `tour` has and `other` lacks."""
    for k in range(len(tour)):
        i, j = tour[k - 1], tour[k]
        if other[places[j] - 1] != i and (directed or other[places[i] - 1] != j):
            leg = times[i, j]
            for s in range(len(totals)):
                totals[s] += sign * leg[s]


@compiled
def _judge(
    totals: Floats, probabilities: Floats, terms: Terms, slopes: Floats
) -> tuple[float, float, float]:
    """Return the objective, the mean and the energy, and fill in the objective's `slopes`."""
    level = terms.deadline
    if np.isnan(level):
        level = _quantile(totals, probabilities, terms.alpha)
    mean = excess = late = ramp = on_level = 0.0
    width = 0.02 * abs(level) + 1e-300
    for s in range(len(totals)):
        over, weight = totals[s] - level, probabilities[s]
        mean += weight * totals[s]
        slopes[s] = weight * terms.mean
        if over > 0:
            excess += weight * over
            late += weight
            ramp += weight * over / (over + width)
            slopes[s] += weight * terms.excess
        elif over == 0:
            on_level += weight
    if terms.level > 0 and on_level > 0:
        for s in range(len(totals)):
            if totals[s] == level:
                slopes[s] += (terms.level - terms.excess * late) * probabilities[s] / on_level
    value = terms.mean * mean + terms.level * level + terms.excess * excess + terms.late * late
    # A chance is a staircase: the energy gives it slopes, in units of time.
    return value, mean, mean + abs(level) * (late + ramp) / 2 if terms.late > 0 else value


@compiled
def _quantile(totals: Floats, probabilities: Floats, alpha: float) -> float:
    """Weighted quickselect."""
    pool = np.empty(len(totals), np.int64)
    for s in range(len(totals)):
        pool[s] = s
    size, wanted = len(totals), alpha - 1e-10
    while True:
        pivot = totals[pool[size // 2]]
        below = equal = 0.0
        for k in range(size):
            below += probabilities[pool[k]] * (totals[pool[k]] < pivot)
            equal += probabilities[pool[k]] * (totals[pool[k]] == pivot)
        if below < wanted <= below + equal:
            return float(pivot)
        lower, kept = wanted <= below, 0
        if not lower:
            wanted -= below + equal
        for k in range(size):
            pool[kept] = pool[k]
            kept += totals[pool[k]] < pivot if lower else totals[pool[k]] > pivot
        if kept == 0:
            return float(pivot)
        size = kept
