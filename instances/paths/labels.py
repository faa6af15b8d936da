"""A label-correcting shortest-path search that handles many traffic samples at once.

States (the nodes of the edge-based graph) are numbered by their mean time from the source. In that
order a state's times are mostly right at the first visit, and are corrected if a later state offers
better. This takes a few visits per state, but needs no heap, and each visit updates all samples
with SIMD instructions.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled

# The search front advances in this many strides. Corrections are propagated after each.
_STRIDES = 64
# Make times rise strictly along a path despite rounding, so that tracing back cannot loop.
_GROWTH, _MIN_SECONDS = np.float32(1 + 2**-23), np.float32(1e-6)


@compiled
def tight_turns(
    froms: Ints, tos: Ints, penalties: Ints, min_penalties: Floats, ranks: Ints, count: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Build adjacency lists of the turns that lie on paths of minimum penalty.

    `froms`, `tos` and `penalties` describe all turns. `min_penalties` is each state's penalty from
    the source, and `ranks` its new number below `count`, or -1 if it is not reached.

    Return `(first_in, predecessors, first_out, successors)` in compressed sparse row form: the
    predecessors of state `s` are `predecessors[first_in[s]:first_in[s + 1]]`.
    """
    first_in, first_out = np.zeros(count + 2, np.int32), np.zeros(count + 2, np.int32)
    predecessors, successors = np.empty(len(froms), np.int32), np.empty(len(froms), np.int32)
    # A counting sort: the first pass counts each state's turns, and the second places them.
    for filling in range(2):
        for turn in range(len(froms)):
            a, b = ranks[froms[turn]], ranks[tos[turn]]
            if a >= 0 and min_penalties[froms[turn]] + penalties[turn] == min_penalties[tos[turn]]:
                if filling:
                    predecessors[first_in[b + 1]], successors[first_out[a + 1]] = a, b
                first_in[b + 2 - filling] += 1
                first_out[a + 2 - filling] += 1
        for state in range(0 if filling else count + 1):
            first_in[state + 1] += first_in[state]
            first_out[state + 1] += first_out[state]
    return first_in, predecessors, first_out, successors


@compiled
def label_states(
    times: Floats,
    first_in: Ints,
    predecessors: Ints,
    first_out: Ints,
    successors: Ints,
    seconds: Floats,
    streets: Ints,
    shares: Floats,
    sinks: Ints,
    slack: np.float32,
) -> None:
    """Fill `times`, of shape (states, samples), with the shortest time from state 0.

    `times` must start as `inf`. The adjacency lists come from `tight_turns`. Driving state `s`
    takes `seconds[streets[s]] * shares[s]`. `sinks` are the sorted target states, and the search
    goes no further than `slack` times the time to the furthest of them.
    """
    count, samples = times.shape
    needs_update = np.zeros(count, np.bool_)
    best, limit = np.empty(samples, np.float32), np.empty(samples, np.float32)
    for k in range(samples):
        times[0, k], limit[k] = 0, np.inf
    for turn in range(first_out[0], first_out[1]):
        needs_update[successors[turn]] = True
    first_pending, front = 1, 1
    while first_pending < count:
        start, front = first_pending, min(front + count // _STRIDES + 1, count)
        first_pending = front
        for state in range(start, front):
            if not needs_update[state]:
                continue
            needs_update[state] = False
            # Conditional expressions, unlike `min`, compile to single vector instructions.
            one, other = predecessors[first_in[state]], predecessors[first_in[state + 1] - 1]
            for k in range(samples):
                a, b = times[one, k], times[other, k]
                best[k] = a if a < b else b
            for turn in range(first_in[state] + 1, first_in[state + 1] - 1):
                other = predecessors[turn]
                for k in range(samples):
                    a, b = best[k], times[other, k]
                    best[k] = a if a < b else b
            street, share, improved = streets[state], shares[state], np.int32(0)
            for k in range(samples):
                time = best[k] * _GROWTH + (seconds[street, k] * share + _MIN_SECONDS)
                improved |= np.int32((time < times[state, k]) & (time <= limit[k]))
                times[state, k] = time
            if improved:
                for turn in range(first_out[state], first_out[state + 1]):
                    needs_update[successors[turn]] = True
                    if successors[turn] <= state:
                        first_pending = min(first_pending, successors[turn])
        if len(sinks) and front > sinks[-1]:
            for k in range(samples):
                limit[k] = 0
            for sink in sinks:
                for k in range(samples):
                    limit[k] = max(limit[k], slack * times[sink, k])
