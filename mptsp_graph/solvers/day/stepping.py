"""Compiled driving, a leg at a time in all scenarios. The tests hold it to `plans.driving`."""

from typing import NamedTuple, Self

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import inlined, lean
from mptsp_graph.solvers.day.rules import Rules
from mptsp_graph.solvers.day.tables import NO_LEG, Table

# Columns of `Progress.sums`: expectations that add up along a route...
ROAD, SERVICE, LATE, RISK, MISSING, LOAD = range(6)
RUNNING = 6
# ...and the verdict on a whole one: how far it breaks the firm rules, its objective, the two
# values that break ties in turn, and the smooth stand-in for the objective that the search walks.
BREACH, VALUE, USUAL, TIE, ENERGY = range(6, 11)


class Progress(NamedTuple):
    """Each row is a route as far as some stop: when the van leaves it, and its misses so far."""

    clock: Floats
    misses: Floats
    sums: Floats

    @classmethod
    def of(cls, rows: int, table: Table) -> Self:
        """Make room."""
        shape = (rows, len(table.weights))
        return cls(np.zeros(shape), np.zeros(shape), np.zeros((rows, ENERGY + 1)))


@lean
def set_out(rules: Rules, progress: Progress, row: int, departure: float) -> None:
    """Begin a route. Its misses are left as they are."""
    for s in range(progress.clock.shape[1]):
        progress.clock[row, s] = departure + rules.service[rules.start]
    for column in range(RUNNING):
        progress.sums[row, column] = 0
    progress.sums[row, SERVICE] = rules.service[rules.start]


@inlined
def step(
    table: Table, rules: Rules, progress: Progress, source: int, row: int, i: int, j: int
) -> None:
    """Drive from stop `i` in the state of `source`, and serve `j`, into `row`."""
    clock, sums = progress.clock, progress.sums
    first, count = table.first[i, j], table.paths[i, j]
    opens, closes, latest = rules.opens[j], rules.closes[j], rules.latest[j]
    road = late = risk = 0.0
    for s in range(len(table.weights)):
        time = _quickest(table, first, count, s, clock[source, s])
        arrival, weight = clock[source, s] + time, table.weights[s]
        over = arrival - closes if arrival > latest else 0.0
        near = min(max(arrival - closes + rules.margin, 0.0), rules.margin)
        road, late, risk = road + weight * time, late + weight * over, risk + weight * near * near
        if rules.terms.late:
            progress.misses[row, s] = progress.misses[source, s] + (over > 0)
        # A hard window's lateness is not passed on, which leaves the search a way back.
        clock[row, s] = max(arrival - over if rules.hard else arrival, opens) + rules.service[j]
    sums[row, ROAD] = sums[source, ROAD] + road
    sums[row, SERVICE] = sums[source, SERVICE] + rules.service[j]
    sums[row, LATE] = sums[source, LATE] + late
    sums[row, RISK] = sums[source, RISK] + (risk / rules.margin if risk else 0.0)
    sums[row, MISSING] = sums[source, MISSING] + (count == NO_LEG)
    sums[row, LOAD] = sums[source, LOAD] + rules.demands[j]


@inlined
def _quickest(table: Table, first: int, count: int, s: int, now: float) -> float:
    times, periods = table.times, table.periods
    if count <= 0:
        return 0.0
    if len(periods) == 1:
        return float(times[first, 0, s])
    now = min(max(now, periods[0]), periods[len(periods) - 1])
    k = table.cells[int((now - periods[0]) * table.cells_per_unit)]
    while now > periods[k + 1]:
        k += 1
    share, best = (now - periods[k]) / (periods[k + 1] - periods[k]), np.inf
    for path in range(first, first + count):
        best = min(best, (1 - share) * times[path, k, s] + share * times[path, k + 1, s])
    return best


@lean
def judge(table: Table, rules: Rules, progress: Progress, row: int, departure: float) -> None:
    """Give the verdict on a route that has reached its end."""
    terms, sums, ends = rules.terms, progress.sums[row], progress.clock[row]
    level = terms.deadline
    if np.isnan(level):
        level = _quantile(ends, table.weights, terms.alpha) - departure
    mean = excess = overrun = missed = 0.0
    for s in range(len(ends)):
        weight, time = table.weights[s], ends[s] - departure
        mean += weight * time
        excess += weight * max(time - level, 0.0)
        overrun += weight * max(time - rules.shift, 0.0)
        if terms.late:
            progress.misses[row, s] += time > level
            missed += weight * (progress.misses[row, s] > 0)
    lateness = rules.late_weight * sums[LATE]
    sums[BREACH] = overrun + rules.hard * sums[LATE] + rules.per_missing_leg * sums[MISSING]
    sums[BREACH] += rules.per_load * max(sums[LOAD] - rules.capacity, 0.0)
    sums[USUAL], sums[TIE] = mean + lateness, sums[ROAD] + sums[RISK]
    if terms.late:
        sums[VALUE] = missed
        sums[ENERGY] = sums[USUAL] + rules.late_weight * excess + rules.miss_price * missed
    else:
        time = terms.mean * mean + terms.level * level + terms.excess * excess
        sums[VALUE] = sums[ENERGY] = (sums[ROAD] if rules.on_road else time) + lateness


@inlined
def _quantile(values: Floats, weights: Floats, alpha: float) -> float:
    """Close in on the quantile by halves, which needs no room to sort in."""
    low = high = values[0]
    for s in range(len(values)):
        low, high = min(low, values[s]), max(high, values[s])
    while low < high:
        middle, reached, below, above = low + (high - low) * 0.499, 0.0, low, high
        for s in range(len(values)):
            if values[s] <= middle:
                reached, below = reached + weights[s], max(below, values[s])
            else:
                above = min(above, values[s])
        low, high = (low, below) if reached >= alpha - 1e-10 else (above, high)
    return float(low)
