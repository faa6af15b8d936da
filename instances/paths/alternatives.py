"""Find a few alternative paths between every two stops, each the quickest in some traffic.

Candidates come from shortest-path trees under sampled traffic. For each pair, the few that together
minimise the expected time of the quickest are kept. Paths are stored as a prefix tree of steps, in
which a step drives one street segment.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.paths.path_trees import choose_paths
from mptsp_graph.instances.paths.search import PathSearch, SearchGraph
from mptsp_graph.model.clock import with_fifo_property
from mptsp_graph.model.step_times import StepTimes
from mptsp_graph.model.steps import prune_steps, sum_steps
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import TooLargeError
from mptsp_graph.runtime.limits import MAX_PATH_SEGMENTS, require_memory, street_instance_bytes
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.progress import track
from mptsp_graph.runtime.threads import thread_count

# Budgets that set the number of shortest-path trees for each origin: the trees of all origins
# together, and the states in all the trees of one origin.
_TOTAL_TREES = 16_000
_MAX_STATES_PER_ORIGIN = 6_000_000
# With the tree of the mean traffic these make 16 and 64, which fill whole SIMD registers.
_MIN_TREES, _MAX_TREES = 15, 63
_MAX_EVALUATION_SAMPLES = 200
_STREETS_PER_BLOCK = 1024
_MAX_THREADS = 8
_COMPILER_BYTES, _BYTES_PER_STEP = 150_000_000, 16


@dataclass(frozen=True)
class Alternatives:
    """The chosen paths, sorted by origin and then by destination.

    `counts`, of shape (stops, stops), is the number of paths of each pair. `metres` is each path's
    length, and `last_steps` its last step in `streets`.
    """

    counts: Ints
    metres: Floats
    last_steps: Ints
    streets: StepTimes


class _OriginPaths(NamedTuple):
    """The chosen paths from one origin, as a tree in which step 0 is the origin."""

    counts: Ints  # By destination.
    metres: Floats  # By path.
    last_steps: Ints  # By path.
    step_segment: Ints
    step_before: Ints


def find_alternatives(
    graph: SearchGraph,
    seconds: Floats,
    periods: Floats | None,
    paths: int,
    rng: np.random.Generator,
) -> Alternatives:
    """Choose up to `paths` paths for each pair of stops. The first is the quickest on average.

    `seconds` has shape (streets, scenarios), or (streets, scenarios, periods) with `periods`. In
    the second case samples are drawn from all scenarios and periods, and `seconds` is changed in
    place to have the FIFO property: leaving later never means arriving earlier.
    """
    stops, threads = len(graph.sources), min(thread_count(), _MAX_THREADS)
    if periods is not None:
        for first in range(0, len(seconds), _STREETS_PER_BLOCK):
            block = seconds[first : first + _STREETS_PER_BLOCK]
            block[:] = with_fifo_property(block, periods)
    columns = seconds.reshape(len(seconds), -1)
    evaluated = rng.permutation(columns.shape[1])[:_MAX_EVALUATION_SAMPLES]
    trees = min(_TOTAL_TREES // stops, _MAX_STATES_PER_ORIGIN // len(graph.streets))
    sampled = evaluated[: np.clip(trees, _MIN_TREES, _MAX_TREES) if paths > 1 else 0]
    _require_search_memory(graph, seconds, paths, threads, len(evaluated), len(sampled))
    means = columns.mean(axis=1, dtype=float).astype(np.float32)
    search = PathSearch(graph, np.column_stack([means, columns[:, sampled]]))
    sample = columns if len(evaluated) == columns.shape[1] else columns.take(evaluated, axis=1)
    streets, shares = graph.segments.streets, graph.segments.shares
    metres = graph.network.metres.astype(np.float32)[:, None]
    buffers = threading.local()

    def paths_from(origin: int) -> _OriginPaths:
        segment, before, last = search.trees(origin)
        buffer = getattr(buffers, "totals", None)
        buffers.totals, rows = sum_steps(
            streets[segment], shares[segment], before, last.ravel(), sample, buffer
        )
        chosen = np.empty((stops, paths), dtype=np.int32)
        choose_paths(last, buffers.totals, rows, chosen)
        chosen[origin] = -1
        # `prune_steps` expects the origin to be step -1, so all numbers are shifted down.
        kept, before, ends = prune_steps(before[1:] - 1, chosen[chosen >= 0] - 1)
        segment = segment[kept + 1]
        lengths, rows = sum_steps(streets[segment], shares[segment], before, ends, metres)
        return _OriginPaths(
            counts=(chosen >= 0).sum(axis=1),
            metres=lengths[rows[ends], 0],
            last_steps=ends,
            step_segment=segment,
            step_before=before,
        )

    counts, steps = np.empty((stops, stops), dtype=np.int32), 0
    path_metres, last_steps, step_segment, step_before = [], [], [], []
    pool = ThreadPoolExecutor(threads)
    try:
        trees_by_origin = track(pool.map(paths_from, range(stops)), "Finding paths", stops)
        for origin, tree in enumerate(trees_by_origin):
            if steps + len(tree.step_segment) > MAX_PATH_SEGMENTS:
                raise TooLargeError(
                    f"The paths take over {MAX_PATH_SEGMENTS:,} steps along the streets, which is "
                    f"the limit. Use fewer paths ({option('paths')}), or split the stops into "
                    "several instances."
                )
            # Append the tree to one list of steps, in which every origin is step -1.
            added = len(tree.step_segment) - 1
            renumbered = np.append(-1, steps + np.arange(added)).astype(np.int32)
            counts[origin] = tree.counts
            path_metres.append(tree.metres)
            last_steps.append(renumbered[tree.last_steps])
            step_segment.append(tree.step_segment[1:])
            step_before.append(renumbered[tree.step_before[1:]])
            steps += added
    finally:
        pool.shutdown(cancel_futures=True)
    times = StepTimes(
        step_segment=np.concatenate(step_segment),
        step_before=np.concatenate(step_before),
        segment_row=streets,
        segment_share=shares,
        seconds=seconds,
        periods=periods,
    )
    return Alternatives(counts, np.concatenate(path_metres), np.concatenate(last_steps), times)


def _require_search_memory(
    graph: SearchGraph, seconds: Floats, paths: int, threads: int, evaluated: int, sampled: int
) -> None:
    """Refuse a search that would not fit in memory together with the instance that it builds.

    `sampled` traffic samples get a shortest-path tree, and candidates are timed in `evaluated`.
    """
    stops, states = len(graph.sources), len(graph.streets)
    search_bytes = states * (4 * evaluated + (8 + 4 * threads) * sampled + 200 * threads)
    search_bytes += 8 * threads * stops * (1 + sampled) * evaluated
    # Paths from one origin share most steps, and a path crosses the map in about √states.
    steps = stops * min(2 * states, stops * paths * states**0.5)
    instance_bytes = street_instance_bytes(stops * stops * paths, seconds[0].size)
    remedy = f"Use fewer paths or scenarios ({option('paths')}, {option('scenarios')})"
    if seconds.ndim > 2:
        remedy += f", a longer period ({option('period')}), fewer hours ({option('hours')})"
    require_memory(
        _COMPILER_BYTES + search_bytes + _BYTES_PER_STEP * steps + instance_bytes,
        f"Searching {len(seconds):,} streets",
        f"{remedy}, or split the stops into several instances.",
    )
