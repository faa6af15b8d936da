"""The few paths between each two stops that are worth having on some day."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from mptsp_graph.instances.streets.paths.path_trees import (
    choose_paths,
    drive_steps,
    mark_ancestors,
    sum_steps,
)
from mptsp_graph.instances.streets.paths.search import Search, SearchGraph
from mptsp_graph.model.clock import without_overtaking
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.progress import track
from mptsp_graph.runtime.threads import thread_count

# Shortest-path trees in all, shared among the origins within these bounds.
# With the tree of the mean, both bounds fill whole vector instructions.
_TREES, _FEWEST_TREES, _MOST_TREES = 16_000, 15, 63
_MOST_SCENARIOS_JUDGED = 200
_STREETS_PER_BLOCK = 1024
_MOST_THREADS = 8


@dataclass(frozen=True)
class Alternatives:
    """One entry a path, and the steps that `last_steps` point into (see `StreetMap`)."""

    origins: Ints
    destinations: Ints
    times: Floats
    metres: Floats
    last_steps: Ints
    step_segment: Ints
    step_before: Ints


def find_alternatives(
    graph: SearchGraph,
    seconds: Floats,
    periods: Floats | None,
    paths: int,
    rng: np.random.Generator,
) -> Alternatives:
    """Collect candidates from shortest-path trees under sampled traffic, and keep the best few.

    Each pair's first path is its quickest on average. `seconds` has a row for each street. With
    `periods` the traffic is sampled from all days and hours, and `seconds` is changed so that no
    van overtakes another.
    """
    stops, threads = len(graph.sources), min(thread_count(), _MOST_THREADS)
    if periods is not None:
        for first in range(0, len(seconds), _STREETS_PER_BLOCK):
            block = seconds[first : first + _STREETS_PER_BLOCK]
            block[:] = without_overtaking(block, periods)
    columns = seconds.reshape(len(seconds), -1)
    judged = rng.permutation(columns.shape[1])[:_MOST_SCENARIOS_JUDGED]
    sampled = judged[: np.clip(_TREES // stops, _FEWEST_TREES, _MOST_TREES) if paths > 1 else 0]
    require_memory(
        len(graph.streets) * (4 * len(judged) + (8 + 4 * threads) * len(sampled) + 200 * threads),
        f"Searching {len(seconds):,} streets",
        "Use --paths 1, or split stops that lie far apart into several instances.",
    )
    means = columns.mean(axis=1, dtype=float).astype(np.float32)
    search = Search(graph, np.column_stack([means, columns[:, sampled]]))
    sample = columns if len(judged) == columns.shape[1] else columns.take(judged, axis=1)
    streets, shares = graph.segments.streets, graph.segments.shares
    metres = graph.network.metres.astype(np.float32)[:, None]

    def paths_from(origin: int) -> tuple[Ints, Floats, Floats, Ints, Ints, Ints]:
        segment, before, last = search.trees(origin)
        chosen = np.empty((stops, paths), dtype=np.int32)
        totals = sum_steps(streets[segment], shares[segment], before, last.ravel(), sample)
        choose_paths(last, *totals, chosen)
        chosen[origin] = -1
        segment, before, ends = _prune(segment, before, chosen[chosen >= 0])
        steps = streets[segment], shares[segment], before, ends
        rows = np.empty((len(ends), *seconds.shape[1:]), dtype=np.float32)
        if periods is None:
            rows[:] = _sums(*steps, seconds)
        else:
            drive_steps(*steps, seconds, periods, rows)
        lengths = _sums(*steps, metres)[:, 0]
        return np.nonzero(chosen >= 0)[0], rows, lengths, ends, segment, before

    # Rows that no path fills are never touched, and so take no memory.
    times = np.empty((stops * (stops - 1) * paths, *seconds.shape[1:]), dtype=np.float32)
    parts, filled, steps = [], 0, 0
    pool = ThreadPoolExecutor(threads)
    try:
        found = track(pool.map(paths_from, range(stops)), "Finding paths", stops)
        for origin, (destinations, rows, lengths, ends, segment, before) in enumerate(found):
            times[filled : filled + len(ends)] = rows
            # In the shared list of steps, the origin's step 0 becomes -1.
            shared = np.append(-1, steps + np.arange(len(segment) - 1)).astype(np.int32)
            origins = np.full(len(ends), origin)
            parts.append(
                (origins, destinations, lengths, shared[ends], segment[1:], shared[before[1:]])
            )
            filled, steps = filled + len(ends), steps + len(segment) - 1
    finally:
        pool.shutdown(cancel_futures=True)
    origins, destinations, *rest = map(np.concatenate, zip(*parts, strict=True))
    return Alternatives(origins, destinations, times[:filled], *rest)


def _sums(street: Ints, share: Floats, before: Ints, ends: Ints, values: Floats) -> Floats:
    totals, rows = sum_steps(street, share, before, ends, values)
    return np.asarray(totals[rows[ends]])


def _prune(segment: Ints, before: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
    needed = np.zeros(len(segment), dtype=bool)
    needed[0] = needed[ends] = True
    mark_ancestors(before, needed)
    renumbered = (np.cumsum(needed) - 1).astype(np.int32)
    return segment[needed], renumbered[before[needed]], renumbered[ends]
