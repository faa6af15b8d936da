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
    times: Floats, first_in: Ints, ins: Ints, segments: Ints, sinks: Ints
) -> tuple[Ints, Ints, Ints]:
    """Trace each sample's quickest paths back from the sinks (see `labels.py`), and merge them.

    Returns each step's segment and step before, and the last step by sink and sample.
    """
    states, samples = times.shape
    # A row is a step's segment, the step before it, its first child, and its next sibling.
    tree = np.empty((2 * states, 4), np.int32)
    step_at, trail = np.empty(states, np.int32), np.empty(states, np.int32)
    last = np.empty((len(sinks), samples), np.int32)
    tree[0, 0] = tree[0, 1] = tree[0, 2] = -1
    steps = 1
    for k in range(samples):
        if steps + states > len(tree):
            full, tree = tree, np.empty((2 * len(tree), 4), np.int32)
            for step in range(steps):
                for column in range(4):
                    tree[step, column] = full[step, column]
        for state in range(states):
            step_at[state] = -1 if state else 0
        for sink in range(len(sinks)):
            here, depth = sinks[sink], 0
            while step_at[here] < 0:
                trail[depth], depth, earlier = here, depth + 1, ins[first_in[here]]
                for turn in range(first_in[here] + 1, first_in[here + 1]):
                    if times[ins[turn], k] < times[earlier, k]:
                        earlier = ins[turn]
                here = earlier
            step = step_at[here]
            for back in range(depth - 1, -1, -1):
                segment = segments[trail[back]]
                if segment >= 0:
                    parent, step = step, tree[step, 2]
                    while step >= 0 and tree[step, 0] != segment:
                        step = tree[step, 3]
                    if step < 0:
                        step, steps = steps, steps + 1
                        tree[step, 0], tree[step, 1], tree[step, 2] = segment, parent, -1
                        tree[step, 3], tree[parent, 2] = tree[parent, 2], step
                step_at[trail[back]] = step
            last[sink, k] = step
    return tree[:steps, 0].copy(), tree[:steps, 1].copy(), last


@compiled
def sum_steps(
    street: Ints, share: Floats, before: Ints, ends: Ints, values: Floats
) -> tuple[Floats, Ints]:
    """Add up the streets' values (a row each) from the origin to each of the steps `ends`.

    Returns rows of totals, and each step's row. Only ends and forks have one.
    """
    rows = np.zeros(len(street), np.int32)
    for step in ends:
        rows[step] = 1
    for step in range(1, len(street)):
        if before[step] != step - 1:
            rows[before[step]] = 1
    count, rows[0] = 1, 0
    for step in range(1, len(street)):
        count += rows[step]
        rows[step] *= count - 1
    totals, total = np.empty((count, values.shape[1])), np.zeros(values.shape[1])
    for column in range(len(total)):
        totals[0, column] = 0
    for step in range(1, len(street)):
        fork, own, part, row = rows[before[step]], street[step], share[step], rows[step]
        if before[step] != step - 1:
            for column in range(len(total)):
                total[column] = totals[fork, column]
        for column in range(len(total)):
            total[column] += part * values[own, column]
        if row:
            for column in range(len(total)):
                totals[row, column] = total[column]
    return totals, rows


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
def choose_paths(last: Ints, totals: Floats, rows: Ints, chosen: Ints) -> None:
    """For each target, pick the paths that most lower the mean best time. -1 fills the rest.

    The first is the path of tree 0. The others are added greedily, then exchanged while it helps.
    """
    targets, most = chosen.shape
    others = np.empty(totals.shape[1])
    judged_in, visit = np.zeros(len(rows), np.int32), 0
    for target in range(targets):
        kept, changed = chosen[target], 0
        for slot in range(most):
            kept[slot] = -1 if slot else last[target, 0]
        for turn in range(_EXCHANGE_ROUNDS * (most - 1)):
            if turn - changed >= most - 1 and turn:
                break
            slot, visit = 1 + turn % (most - 1), visit + 1
            for other in range(most):
                if other != slot and kept[other] >= 0:
                    row, judged_in[kept[other]] = rows[kept[other]], visit
                    for s in range(len(others)):
                        others[s] = min(others[s], totals[row, s]) if other else totals[row, s]
            best, best_gain = -1, 1e-6
            for step in last[target]:
                if judged_in[step] != visit:
                    row, gain, judged_in[step] = rows[step], 0.0, visit
                    for s in range(len(others)):
                        gain += max(others[s] - totals[row, s], 0.0)
                    if gain > best_gain:
                        best, best_gain = step, gain
            if best != kept[slot]:
                kept[slot], changed = best, turn


@compiled
def mark_ancestors(before: Ints, needed: Bools) -> None:
    """Mark every step that comes before a needed one."""
    for step in range(len(before) - 1, 0, -1):
        if needed[step]:
            needed[before[step]] = True
