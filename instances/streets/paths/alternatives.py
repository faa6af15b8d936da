"""The few paths between each two stops that are worth having on some day."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mptsp_graph.instances.streets.paths.path_trees import (
    choose_paths,
    drive_steps,
    mark_ancestors,
    merge_trees,
    sum_steps,
)
from mptsp_graph.instances.streets.stops.snapping import Segments
from mptsp_graph.model.clock import without_overtaking
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.progress import track

# Shortest-path trees in all, shared among the origins within these bounds.
_TREES, _FEWEST_TREES, _MOST_TREES = 16_000, 16, 100
_MOST_SCENARIOS_JUDGED = 200
_PREDECESSORS_PER_BATCH = 2**24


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
    segments: Segments,
    seconds: Floats,
    periods: Floats | None,
    metres: Floats,
    paths: int,
    rng: np.random.Generator,
) -> Alternatives:
    """Collect candidates from shortest-path trees under sampled traffic, and keep the best few.

    Each pair's first path is its quickest on average. `seconds` has a row for each street. With
    `periods`, the traffic is sampled from all days and hours.
    """
    stops, shares = len(segments.stop_nodes), segments.shares.astype(np.float32)
    columns = seconds.reshape(len(seconds), -1)
    judged = rng.permutation(columns.shape[1])[:_MOST_SCENARIOS_JUDGED]
    trees = np.clip(_TREES // stops, _FEWEST_TREES, _MOST_TREES) if paths > 1 else 0
    sample = np.ascontiguousarray(columns[:, judged][segments.streets] * shares[:, None])
    means = columns.mean(axis=1, dtype=float)[segments.streets] * shares
    weights = np.vstack([means, sample[:, :trees].T])
    if periods is None:
        seconds = seconds[segments.streets] * shares[:, None]
    else:
        seconds = without_overtaking(seconds, periods).astype(np.float32)

    # Rows that no path fills are never touched, and so take no memory.
    times = np.empty((stops * (stops - 1) * paths, *seconds.shape[1:]), dtype=np.float32)
    parts, filled, steps = [], 0, 0
    chosen = np.empty((stops, paths), dtype=np.int32)
    for origin, (segment, before, last) in enumerate(
        track(_candidates(segments, np.ascontiguousarray(weights)), "Finding paths", stops)
    ):
        choose_paths(last, sum_steps(segment, before, sample), chosen)
        chosen[origin] = -1
        destinations = np.nonzero(chosen >= 0)[0]
        segment, before, ends = _prune(segment, before, chosen[chosen >= 0])
        rows = times[filled : filled + len(ends)]
        if periods is None:
            rows[:] = sum_steps(segment, before, seconds)[ends]
        else:
            streets = segments.streets[segment]
            drive_steps(streets, shares[segment], before, ends, seconds, periods, rows)
        lengths = sum_steps(segment, before, metres.astype(np.float32)[:, None])[ends, 0]
        # In the shared list of steps, the origin's step 0 becomes -1.
        shared = np.append(-1, steps + np.arange(len(segment) - 1)).astype(np.int32)
        origins = np.full(len(ends), origin)
        parts.append(
            (origins, destinations, lengths, shared[ends], segment[1:], shared[before[1:]])
        )
        filled, steps = filled + len(ends), steps + len(segment) - 1
    origins, destinations, *rest = map(np.concatenate, zip(*parts, strict=True))
    return Alternatives(origins, destinations, times[:filled], *rest)


def _candidates(segments: Segments, weights: Floats) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Yield each origin's merged trees, one tree for each row of `weights`."""
    size, nodes = segments.node_count, segments.stop_nodes
    first_out = np.searchsorted(segments.tails, np.arange(size + 1))
    pairs, firsts = np.unique(segments.tails * size + segments.heads, return_index=True)
    ends = tuple(end.astype(np.int32) for end in np.divmod(pairs, size))
    graphs = [
        csr_array((np.minimum.reduceat(row, firsts) + 1e-9, ends), shape=(size, size))
        for row in weights
    ]
    batch = int(np.clip(_PREDECESSORS_PER_BATCH // (size * len(graphs)), 1, 16))
    for first in range(0, len(nodes), batch):
        origins = nodes[first : first + batch]
        trees = [dijkstra(graph, indices=origins, return_predecessors=True)[1] for graph in graphs]
        for origin, predecessors in zip(origins, np.stack(trees, axis=1), strict=True):
            yield merge_trees(predecessors, weights, first_out, segments.heads, origin, nodes)


def _prune(segment: Ints, before: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
    needed = np.zeros(len(segment), dtype=bool)
    needed[0] = needed[ends] = True
    mark_ancestors(before, needed)
    renumbered = (np.cumsum(needed) - 1).astype(np.int32)
    return segment[needed], renumbered[before[needed]], renumbered[ends]
