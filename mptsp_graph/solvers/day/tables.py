"""A day's travel times as the compiled loops read them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mptsp_graph.model.clock import without_overtaking
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.limits import require_memory

NO_LEG = -1
_CELLS_PER_PERIOD = 4


class Table(NamedTuple):
    """The leg from `i` to `j` has `paths[i, j]` paths, from row `first[i, j]` of `times`.

    `times` is paths × periods × scenarios. The last column of `first` and `paths` is the way to
    the route's end, which takes no time where it has no paths. `cells` cuts the clock into equal
    parts and names the period of each, so that a moment's period is found without a search.
    """

    times: Floats
    first: Ints
    paths: Ints
    weights: Floats
    periods: Floats
    cells: Ints
    cells_per_unit: float


def scenario_table(problem: Problem) -> Table:
    """Every path in every scenario that may happen, from the departure on."""
    paths = problem.paths
    periods: Floats
    days = np.flatnonzero(problem.probabilities > 0)
    if paths.periods is None or not paths.has_clock:
        periods, counts = np.zeros(1), np.ones(len(paths.origins), dtype=int)
        blocks = (block[:, None, days] for _, block in paths.quickest_blocks())
    else:
        past = int(np.searchsorted(paths.periods, problem.departures[0], side="right")) - 1
        past = int(np.clip(past, 0, len(paths.periods) - 2))
        periods, counts = paths.periods[past:], paths.path_counts
        blocks = (
            without_overtaking(block[:, days, past:], periods).swapaxes(1, 2)
            for _, block in paths.blocks()
        )
    shape = (int(counts.sum()), len(periods), len(days))
    require_memory(
        8 * np.prod(shape, dtype=float),
        "The table of the day's travel times",
        "Plan on a sample with --scenarios, or build with a longer --period or fewer --hours.",
    )
    times, filled = np.empty(shape), 0
    for block in blocks:
        times[filled : filled + len(block)] = block
        filled += len(block)
    return _table(problem, times, counts, problem.probabilities[days], periods)


def fixed_table(problem: Problem, matrix: Floats) -> Table:
    """One time a leg, at any hour and on any day."""
    times = matrix[problem.paths.origins, problem.paths.destinations].astype(float)
    counts = np.ones(len(times), dtype=int)
    return _table(problem, times.reshape(-1, 1, 1), counts, np.ones(1), np.zeros(1))


def typical_table(table: Table) -> Table:
    """One day: each leg's expected quickest time in each period."""
    driven = table.paths > 0
    times = _by_leg(table, lambda quickest: quickest @ table.weights)
    first = np.cumsum(driven).reshape(driven.shape) - 1
    return table._replace(
        times=np.ascontiguousarray(times[..., None]),
        first=first.astype(np.int32),
        paths=np.minimum(table.paths, 1),
        weights=np.ones(1),
    )


def least_times(table: Table) -> tuple[Floats, Floats]:
    """Each leg's least time at any hour: its expectation, and its least on any day."""

    def both(quickest: Floats) -> Floats:
        least = quickest.min(axis=1)
        return np.column_stack([least @ table.weights, least.min(axis=1)])

    expected, least = _by_leg(table, both).T
    return as_matrix(table, expected), as_matrix(table, least)


def as_matrix(table: Table, values: Floats) -> Floats:
    """Spread one value for each leg that is driven over the shape of `paths`."""
    matrix = np.where(table.paths == NO_LEG, np.inf, 0.0)
    matrix[table.paths > 0] = values
    return matrix


def _by_leg(table: Table, reduce: Callable[[Floats], Floats]) -> Floats:
    """Reduce the quickest times (legs × periods × scenarios) a block at a time."""
    first, count = table.first[table.paths > 0], table.paths[table.paths > 0]
    step, parts = max(1, 2**17 // table.times[0].size), []
    for leg in range(0, len(first), step):
        firsts, counts = first[leg : leg + step], count[leg : leg + step]
        quickest = table.times[firsts]
        for rank in range(1, counts.max()):
            np.minimum(quickest, table.times[firsts + np.minimum(rank, counts - 1)], out=quickest)
        parts.append(reduce(quickest))
    return np.concatenate(parts)


def _table(
    problem: Problem, times: Floats, counts: Ints, weights: Floats, periods: Floats
) -> Table:
    first = problem.paths.matrix(np.cumsum(counts) - counts, missing=0)
    count = problem.paths.matrix(counts, missing=NO_LEG)
    end = problem.start if problem.end is None else problem.end
    first = np.column_stack([first, first[:, end]])
    count = np.column_stack([count, count[:, end] * (problem.end is not None)])
    count[:, [problem.start, end]] = NO_LEG
    cells = _CELLS_PER_PERIOD * len(periods)
    starts = np.linspace(periods[0], periods[-1], cells + 1)
    within = np.searchsorted(periods, starts, side="left") - 1
    return Table(
        times,
        first.astype(np.int32),
        count.astype(np.int32),
        np.ascontiguousarray(weights, dtype=float),
        np.ascontiguousarray(periods, dtype=float),
        np.clip(within, 0, max(len(periods) - 2, 0)).astype(np.int32),
        float(cells / (periods[-1] - periods[0] or 1)),
    )
