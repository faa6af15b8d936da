"""The compiled search: the least time to every state, for all samples of traffic side by side.

States are numbered by their mean time from the source. Taken in that order, a state's times are
mostly right at the first visit, and are corrected when a later state offers better. That costs a
few visits a state, but no heap, and each visit serves all the samples in vector instructions.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled

# The front advances in this many strides, after each of which corrections are passed on.
_STRIDES = 64
# Times rise strictly along a path, even past a huge one, so that tracing back cannot go in circles.
_GROWTH, _LEAST_SECONDS = np.float32(1 + 2**-23), np.float32(1e-6)


@compiled
def rank_turns(
    froms: Ints, tos: Ints, penalties: Ints, least: Floats, ranks: Ints, count: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """List the turns into and out of each ranked state that keep to its `least` penalty."""
    first_in, first_out = np.zeros(count + 2, np.int32), np.zeros(count + 2, np.int32)
    ins, outs = np.empty(len(froms), np.int32), np.empty(len(froms), np.int32)
    for filling in range(2):
        for turn in range(len(froms)):
            a, b = ranks[froms[turn]], ranks[tos[turn]]
            if a >= 0 and least[froms[turn]] + penalties[turn] == least[tos[turn]]:
                if filling:
                    ins[first_in[b + 1]], outs[first_out[a + 1]] = a, b
                first_in[b + 2 - filling] += 1
                first_out[a + 2 - filling] += 1
        for state in range(0 if filling else count + 1):
            first_in[state + 1] += first_in[state]
            first_out[state + 1] += first_out[state]
    return first_in, ins, first_out, outs


@compiled
def label_states(
    times: Floats,
    first_in: Ints,
    ins: Ints,
    first_out: Ints,
    outs: Ints,
    seconds: Floats,
    streets: Ints,
    shares: Floats,
    sinks: Ints,
    slack: np.float32,
) -> None:
    """Lower `times` (states × samples) from `inf` to the least time from state 0 to each end.

    The search goes no further than `slack` times the time to the last of the sinks.
    """
    count, samples = times.shape
    stale = np.zeros(count, np.bool_)
    best, limit = np.empty(samples, np.float32), np.empty(samples, np.float32)
    for k in range(samples):
        times[0, k], limit[k] = 0, np.inf
    for turn in range(first_out[0], first_out[1]):
        stale[outs[turn]] = True
    lowest, front = 1, 1
    while lowest < count:
        start, front = lowest, min(front + count // _STRIDES + 1, count)
        lowest = front
        for state in range(start, front):
            if not stale[state]:
                continue
            stale[state] = False
            # Conditional expressions, unlike `min`, compile to single vector instructions.
            one, other = ins[first_in[state]], ins[first_in[state + 1] - 1]
            for k in range(samples):
                a, b = times[one, k], times[other, k]
                best[k] = a if a < b else b
            for turn in range(first_in[state] + 1, first_in[state + 1] - 1):
                other = ins[turn]
                for k in range(samples):
                    a, b = best[k], times[other, k]
                    best[k] = a if a < b else b
            street, share, improved = streets[state], shares[state], np.int32(0)
            for k in range(samples):
                time = best[k] * _GROWTH + (seconds[street, k] * share + _LEAST_SECONDS)
                improved |= np.int32((time < times[state, k]) & (time <= limit[k]))
                times[state, k] = time
            if improved:
                for turn in range(first_out[state], first_out[state + 1]):
                    stale[outs[turn]] = True
                    if outs[turn] <= state:
                        lowest = min(lowest, outs[turn])
        if len(sinks) and front > sinks[-1]:
            for k in range(samples):
                limit[k] = 0
            for sink in sinks:
                for k in range(samples):
                    limit[k] = max(limit[k], slack * times[sink, k])
