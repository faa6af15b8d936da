"""Compiled loops that merge one origin's shortest paths, and choose the most useful of them.

The paths are held as a prefix tree (trie) of steps. A step drives one segment after the step before
it, and step 0 is the origin. Paths that begin alike share steps, so duplicates are found, and times
summed, only once.
"""

from functools import partial

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled, compiled_no_alloc

_EXCHANGE_ROUNDS = 2
# The columns of the trie while it is being built.
_SEGMENT, _PARENT, _FIRST_CHILD, _NEXT_SIBLING = range(4)


@compiled
def merge_trees(
    times: Floats, first_in: Ints, predecessors: Ints, segments: Ints, sinks: Ints
) -> tuple[Ints, Ints, Ints]:
    """Trace each sample's shortest paths back from the `sinks`, and insert them in one trie.

    `times` (states, samples) and the predecessor lists come from `labels`. `segments` is each
    state's segment, or -1. Return each step's segment, each step's parent, and the last step of
    each path, of shape (sinks, samples).
    """
    states, samples = times.shape
    tree = np.empty((2 * states, 4), np.int32)
    step_at, trail = np.empty(states, np.int32), np.empty(states, np.int32)
    last = np.empty((len(sinks), samples), np.int32)
    tree[0, _SEGMENT] = tree[0, _PARENT] = tree[0, _FIRST_CHILD] = -1
    steps = 1
    for sample in range(samples):
        if steps + states > len(tree):
            full, tree = tree, np.empty((2 * len(tree), 4), np.int32)
            for step in range(steps):
                for column in range(4):
                    tree[step, column] = full[step, column]
        for state in range(states):
            step_at[state] = -1 if state else 0
        for sink in range(len(sinks)):
            # Walk back to a state that is already in the trie for this sample.
            here, depth = sinks[sink], 0
            while step_at[here] < 0:
                trail[depth], depth, earlier = here, depth + 1, predecessors[first_in[here]]
                for turn in range(first_in[here] + 1, first_in[here + 1]):
                    if times[predecessors[turn], sample] < times[earlier, sample]:
                        earlier = predecessors[turn]
                here = earlier
            # Walk forward again, finding or adding a child for each segment.
            step = step_at[here]
            for back in range(depth - 1, -1, -1):
                segment = segments[trail[back]]
                if segment >= 0:
                    parent, step = step, tree[step, _FIRST_CHILD]
                    while step >= 0 and tree[step, _SEGMENT] != segment:
                        step = tree[step, _NEXT_SIBLING]
                    if step < 0:
                        step, steps = steps, steps + 1
                        tree[step, _SEGMENT] = segment
                        tree[step, _PARENT] = parent
                        tree[step, _FIRST_CHILD] = -1
                        tree[step, _NEXT_SIBLING] = tree[parent, _FIRST_CHILD]
                        tree[parent, _FIRST_CHILD] = step
                step_at[trail[back]] = step
            last[sink, sample] = step
    return tree[:steps, _SEGMENT].copy(), tree[:steps, _PARENT].copy(), last


@compiled
def choose_paths(last: Ints, totals: Floats, rows: Ints, chosen: Ints) -> None:
    """Choose for each target the paths that minimise the mean time of the quickest of them.

    This is a p-median heuristic: greedy addition, and then exchanges. The candidates are the last
    steps in `last`, of shape (targets, samples), and `totals[rows[step]]` is a candidate's time in
    each scenario. The result is written to `chosen`, of shape (targets, paths), padded with -1. The
    first path is always that of sample 0, which is the mean traffic.
    """
    targets, max_paths = chosen.shape
    best_of_others = np.empty(totals.shape[1])
    visited_in, visit = np.zeros(len(rows), np.int32), 0
    for target in range(targets):
        kept, last_change = chosen[target], 0
        for slot in range(max_paths):
            kept[slot] = -1 if slot else last[target, 0]
        for iteration in range(_EXCHANGE_ROUNDS * (max_paths - 1)):
            if iteration - last_change >= max_paths - 1 and iteration:
                break
            slot, visit = 1 + iteration % (max_paths - 1), visit + 1
            for other in range(max_paths):
                if other != slot and kept[other] >= 0:
                    row, visited_in[kept[other]] = rows[kept[other]], visit
                    for s in range(len(best_of_others)):
                        best_of_others[s] = (
                            min(best_of_others[s], totals[row, s]) if other else totals[row, s]
                        )
            best, best_gain = -1, 1e-6
            for step in last[target]:
                if visited_in[step] != visit:
                    gain, visited_in[step] = _gain(best_of_others, totals[rows[step]]), visit
                    if gain > best_gain:
                        best, best_gain = step, gain
            if best != kept[slot]:
                kept[slot], last_change = best, iteration


@partial(compiled_no_alloc, fastmath={"reassoc"})  # A sum in any order can be vectorised.
def _gain(best: Floats, times: Floats) -> float:
    """Return the time saved over all scenarios by adding a path with `times` to the `best`."""
    gain = 0.0
    for s in range(len(best)):
        saved = best[s] - times[s]
        gain += saved if saved > 0 else 0.0
    return gain
