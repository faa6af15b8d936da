"""Compiled loops over the paths from one origin, held as a tree of steps.

A step is one segment, driven after the step before it. Step 0 is the origin itself. Two paths
that begin alike share those steps, so equal paths are found, and times summed, only once.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.compiled import compiled

_EXCHANGE_ROUNDS = 2


@compiled
def merge_trees(
    predecessors: Ints, weights: Floats, first_out: Ints, heads: Ints, origin: int, targets: Ints
) -> tuple[Ints, Ints, Ints]:
    """Merge shortest-path trees (rows of `predecessors`), as far as they lead to the targets.

    Returns each step's segment and step before, and the last step by target and tree.
    """
    trees, nodes = predecessors.shape
    segment, before = np.empty(trees * nodes + 1, np.int32), np.empty(trees * nodes + 1, np.int32)
    child, sibling = np.empty(trees * nodes + 1, np.int32), np.empty(trees * nodes + 1, np.int32)
    step_at, trail = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    last = np.empty((len(targets), trees), np.int32)
    segment[0] = before[0] = child[0] = -1
    steps = 1
    for tree in range(trees):
        for node in range(nodes):
            step_at[node] = 0 if node == origin else -1
        for target in range(len(targets)):
            here, depth = np.int32(targets[target]), 0
            while step_at[here] < 0:
                trail[depth], here, depth = here, predecessors[tree, here], depth + 1
            for k in range(depth - 1, -1, -1):
                ahead, driven = trail[k], -1
                for option in range(first_out[here], first_out[here + 1]):
                    if heads[option] == ahead and (
                        driven < 0 or weights[tree, option] < weights[tree, driven]
                    ):
                        driven = option
                parent = step_at[here]
                step = child[parent]
                while step >= 0 and segment[step] != driven:
                    step = sibling[step]
                if step < 0:
                    step, steps = steps, steps + 1
                    segment[step], before[step], child[step] = driven, parent, -1
                    sibling[step], child[parent] = child[parent], step
                step_at[ahead], here = step, ahead
            last[target, tree] = step_at[here]
    return segment[:steps], before[:steps], last


@compiled
def sum_steps(segment: Ints, before: Ints, values: Floats) -> Floats:
    """Add up the segments' values (a row each) from the origin to the end of every step."""
    totals = np.empty((len(segment), values.shape[1]))
    for column in range(values.shape[1]):
        totals[0, column] = 0
    for step in range(1, len(segment)):
        total, earlier, own = totals[step], totals[before[step]], values[segment[step]]
        for column in range(len(total)):
            total[column] = earlier[column] + own[column]
    return totals


@compiled
def drive_steps(
    street: Ints,
    share: Floats,
    before: Ints,
    ends: Ints,
    seconds: Floats,
    periods: Floats,
    times: Floats,
) -> None:
    """Fill `times` (ends × scenarios × periods) by driving the steps from the start of each period.

    A step covers a `share` of its `street`, whose `seconds` (streets × scenarios × periods) are
    read at the moment when the van gets there.
    """
    count = len(periods)
    rates = np.zeros(count)
    for period in range(count - 1):
        rates[period] = 1 / (periods[period + 1] - periods[period])
    clock = np.empty((len(street), count))
    for period in range(count):
        clock[0, period] = periods[period]
    for scenario in range(seconds.shape[1]):
        for step in range(1, len(street)):
            own, entered, left = seconds[street[step], scenario], clock[before[step]], clock[step]
            now = 0  # Later departures get here later, so the period only moves on.
            for period in range(count):
                while now < count - 1 and periods[now + 1] <= entered[period]:
                    now += 1
                rise = own[min(now + 1, count - 1)] - own[now]
                time = own[now] + rise * (entered[period] - periods[now]) * rates[now]
                left[period] = entered[period] + share[step] * time
        for row in range(len(ends)):
            for period in range(count):
                times[row, scenario, period] = clock[ends[row], period] - periods[period]


@compiled
def choose_paths(last: Ints, totals: Floats, chosen: Ints) -> None:
    """For each target, pick the paths that most lower the mean best time. -1 fills the rest.

    The first is the path of tree 0. The others are added greedily, then exchanged while it helps.
    """
    targets, most = chosen.shape
    others = np.empty(totals.shape[1])
    for target in range(targets):
        kept = chosen[target]
        for slot in range(most):
            kept[slot] = -1 if slot else last[target, 0]
        for turn in range(_EXCHANGE_ROUNDS * (most - 1)):
            slot = 1 + turn % (most - 1)
            for s in range(len(others)):
                others[s] = totals[kept[0], s]
            for other in range(1, most):
                if other != slot and kept[other] >= 0:
                    for s in range(len(others)):
                        others[s] = min(others[s], totals[kept[other], s])
            kept[slot], best_gain = -1, 1e-6
            for tree in range(1, last.shape[1]):
                times, gain = totals[last[target, tree]], 0.0
                for s in range(len(others)):
                    gain += max(others[s] - times[s], 0.0)
                if gain > best_gain:
                    kept[slot], best_gain = last[target, tree], gain


@compiled
def mark_ancestors(before: Ints, needed: Bools) -> None:
    """Mark every step that comes before a needed one."""
    for step in range(len(before) - 1, 0, -1):
        if needed[step]:
            needed[before[step]] = True
