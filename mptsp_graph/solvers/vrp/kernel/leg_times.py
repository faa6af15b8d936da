"""Load an instance's travel times into tables: every leg, or only short legs if it is large.

An *arc* is an ordered pair of stops that has a path. A *day* is a scenario of traffic. The tables'
layout is described in `tables.py`.
"""

import math
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled
from mptsp_graph.runtime.limits import free_memory, require_memory
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.vrp.kernel.lanes import LANES, minimum
from mptsp_graph.solvers.vrp.kernel.tables import (
    HUGE_TIME,
    TravelTimeTable,
    aligned_zeros,
    scaled_legs,
)
from mptsp_graph.solvers.vrp.neighbours import nearest, proximity_costs
from mptsp_graph.solvers.vrp.tuning import SCALES

_TIMES_AT_ONCE = 2**19
# Space for long legs that are read later, because a route turns out to use them.
_SPARE_LEGS_PER_STOP = 6
_MIN_NEAR_LEGS = 8


class LegTimeCache:
    """The travel-time tables of a problem, to which more legs can be added during a search.

    A leg whose times are not stored is estimated, as its mean time multiplied by path 0.
    That path holds the stored legs' average profile over the periods and days.

    Parameters
    ----------
    fixed
        One time for each arc, to use at every hour and on every day.
    exact
        Store every leg, in float64.

    Attributes
    ----------
    table, typical
        The times on every day, and the mean time of each leg's fastest path in each period.
    is_stored
        For each arc, whether its true times are stored.
    days, columns, weights
        The days that may occur, and the day and probability of each column of `table`.
    periods
        The periods' starts, from the period of the earliest departure on.
    draws_service, is_fixed
        Whether service times are random, and whether each leg has only one time.
    """

    periods: Floats
    dtype: np.dtype[Any]
    _num_paths: int
    _num_legs: int
    _time_sums: Floats

    def __init__(
        self, problem: Problem, fixed: Floats | None = None, *, exact: bool = False
    ) -> None:
        self.problem, paths = problem, problem.paths
        self.days = np.flatnonzero(problem.probabilities > 0)
        if fixed is not None:
            self.days = self.days[:1]
        self._first_period, self.periods = 0, np.zeros(1)
        if fixed is None and paths.periods is not None and paths.is_time_dependent:
            departure = min(vehicle.departures[0] for vehicle in problem.fleet.kinds)
            first_period = int(np.searchsorted(paths.periods, departure, side="right")) - 1
            self._first_period = int(np.clip(first_period, 0, len(paths.periods) - 2))
            self.periods = paths.periods[self._first_period :]
        self.draws_service = fixed is None and problem.service_distribution is not None
        self.is_fixed = len(self.days) == len(self.periods) == 1
        if fixed is not None:
            self.usual = fixed
        if not exact and (len(self.days) > 1 or self.draws_service):
            self.dtype, width = np.dtype(np.float32), math.ceil(len(self.days) / LANES) * LANES
        else:
            self.dtype, width = np.dtype(np.float64), len(self.days)
        # Days are repeated to fill the last vector, and the copies share their probability.
        self.columns = np.resize(self.days, width)
        shares = problem.probabilities[self.columns] / np.bincount(self.columns)[self.columns]
        self.weights = shares if len(self.days) > 1 else np.full(width, 1 / width)
        self._paths_per_arc = (
            paths.path_counts if len(self.periods) > 1 else np.ones_like(paths.origins)
        )
        self.is_stored = np.full(len(paths.origins), self.is_fixed)
        self._fill(np.empty(0, np.int64) if self.is_fixed else self._near_arcs(exact))

    @cached_property
    def usual(self) -> Floats:
        """Each arc's expected time, on the path that is fastest on average."""
        return self.problem.paths.least(self.problem.paths.usual_times())

    @property
    def exact_bytes(self) -> int:
        """The size of a float64 table of every leg."""
        return 8 * int(self._paths_per_arc.sum()) * len(self.periods) * len(self.days)

    @cached_property
    def lowest(self) -> tuple[Floats, Floats]:
        """Each arc's minimum time over all hours: its mean over the days, and its least value."""
        if self.is_fixed:
            return self.usual, self.usual
        weights, parts = self.problem.probabilities[self.days], []
        for arcs, block in self._blocks(np.arange(len(self.is_stored))):
            counts = self.problem.paths.path_counts[arcs]
            lowest = reduce(np.minimum, block.T[self._first_period :]).T[:, self.days].astype(float)
            lowest = np.minimum.reduceat(lowest, np.cumsum(counts) - counts)
            parts.append([lowest @ weights, lowest.min(axis=1)])
        expected, on_any_day = np.concatenate(parts, axis=1)
        return expected, on_any_day

    def store(self, arcs: Ints) -> bool:
        """Store these arcs' true times, as far as space allows. Return whether any were new."""
        arcs = np.unique(arcs[~self.is_stored[arcs]])
        count, paths = len(self.periods), self.problem.paths
        arcs = arcs[
            (self._num_paths + np.cumsum(self._paths_per_arc[arcs])) * count
            <= len(self.table.times)
        ]
        for part, block in self._blocks(arcs):
            rows, ends = self._paths_per_arc[part], (paths.origins[part], paths.destinations[part])
            _link_legs(self.table, ends, self._num_paths + np.cumsum(rows) - rows, rows)
            _link_legs(self.typical, ends, self._num_legs + np.arange(len(part)), 1)
            _write_legs(
                block=np.ascontiguousarray(block, self.dtype),
                counts=paths.path_counts[part],
                columns=self.columns,
                weights=self.weights,
                periods=self.periods,
                times=self.table.times[self._num_paths * count :],
                means=self.typical.times[self._num_legs * count :],
                totals=self._time_sums,
            )
            self._num_paths, self._num_legs = (
                self._num_paths + int(rows.sum()),
                self._num_legs + len(part),
            )
        self.is_stored[arcs] = True
        return len(arcs) > 0

    def lengthen_estimates(self, factor: float) -> None:
        """Multiply the estimated times of the legs that are not stored."""
        if not self.is_stored.all():
            for legs in (self.table.legs, self.typical.legs):
                legs["scale"] = np.minimum(
                    legs["scale"] * np.where(legs["first"], 1, factor), HUGE_TIME
                )

    def _fill(self, arcs: Ints) -> None:
        """Allocate the tables, store these arcs, and set up the estimates for all others."""
        paths, count, width = self.problem.paths, len(self.periods), len(self.columns)
        has_estimates = not self.is_fixed and len(arcs) < len(self.is_stored)
        spare = _SPARE_LEGS_PER_STOP * self.problem.size if has_estimates else 0
        rows = (
            1
            + int(self._paths_per_arc[arcs].sum())
            + spare * int(self._paths_per_arc.max(initial=1))
        )
        require_memory(
            float(rows * count * width * self.dtype.itemsize),
            "The table of the day's travel times",
            f"Plan on a sample with {option('scenarios')}, or build with a longer "
            f"{option('period')} or fewer {option('hours')}.",
        )
        scales = self.usual if self.is_fixed or has_estimates else np.ones(len(self.is_stored))
        legs = scaled_legs(paths, scales * (SCALES.far_leg if has_estimates else 1))
        self.table = TravelTimeTable.of(
            aligned_zeros((rows * count, width), self.dtype), legs, self.periods
        )
        means = np.ones(((1 + len(arcs) + spare) * count, 1))
        self.typical = TravelTimeTable.of(
            means, legs if self.is_fixed else legs.copy(), self.periods
        )
        self._num_paths, self._num_legs, self._time_sums = 1, 1, np.zeros((count, width))
        self.table.times[:count] = 1
        self.store(arcs)
        usual = self.usual[arcs].sum(where=self.usual[arcs] < HUGE_TIME) if has_estimates else 0
        if usual:
            self.table.times[:count] = profile = self._time_sums / usual
            means[:count, 0] = profile @ self.weights

    def _near_arcs(self, exact: bool) -> Ints:
        """The arcs to store at first: all if they fit, else the depots' and those to near stops."""
        problem, paths = self.problem, self.problem.paths
        size = (
            int(self._paths_per_arc.sum())
            * len(self.periods)
            * len(self.columns)
            * self.dtype.itemsize
        )
        share = min(SCALES.table_bytes, free_memory() / 4) / max(size, 1)
        count = max(int(share * problem.size), _MIN_NEAR_LEGS)
        if not paths.holds_all_times:
            count = min(count, SCALES.near_legs)
        if exact or count >= problem.size:
            return np.arange(len(self.is_stored))
        is_near = np.zeros((problem.size, problem.size), dtype=bool)
        near = nearest(proximity_costs(problem, paths.matrix(self.usual)), problem.visits, count)
        np.put_along_axis(is_near, near, True, axis=1)
        is_near[problem.fleet.depots] = is_near[:, problem.fleet.depots] = True
        return np.flatnonzero(is_near[paths.origins, paths.destinations])

    def _blocks(self, arcs: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Yield batches of arcs, each with its paths' times: paths × days × periods."""
        paths = self.problem.paths
        step = max(1, _TIMES_AT_ONCE // (2 * len(self.periods) * len(self.days)))
        for first in range(0, len(arcs), step):
            part = arcs[first : first + step]
            yield part, np.atleast_3d(paths.times_of(part))


@compiled
def _write_legs(
    block: Floats,
    counts: Ints,
    columns: Ints,
    weights: Floats,
    periods: Floats,
    times: Floats,
    means: Floats,
    totals: Floats,
) -> None:
    """Write legs into the first rows of `times` and `means`, and sum their times in `totals`.

    `block` is paths × days × periods, and `counts` has each leg's number of paths. With one period,
    only a leg's fastest path is stored. With several, the FIFO property is enforced from the
    last period backwards: leaving later never arrives earlier.
    """
    count, first_period = len(periods), block.shape[2] - len(periods)
    fastest, path = np.empty(totals.shape, times.dtype), 0
    for leg in range(len(counts)):
        fastest.fill(HUGE_TIME)
        for _ in range(counts[leg]):
            for k in range(count - 1, -1, -1):
                row, best = times[path * count + k if count > 1 else leg], fastest[k]
                for s in range(len(row)):
                    row[s] = block[path, np.uint64(columns[s]), first_period + k]
                later = times[path * count + k + 1] if k + 1 < count else best
                # With one period, a gap of 0 leaves the fastest path so far in the leg's one row.
                last_gap = HUGE_TIME if count > 1 else 0.0
                gap = periods[k + 1] - periods[k] if k + 1 < count else last_gap
                for s in range(len(row)):
                    row[s] = minimum(minimum(row[s], later[s] + gap), HUGE_TIME)
                    best[s] = minimum(best[s], row[s])
            path += 1
        for k in range(count):
            mean, best, total = 0.0, fastest[k], totals[k]
            for s in range(len(best)):
                mean += weights[s] * best[s]
                total[s] += best[s] if best[s] < HUGE_TIME / 2 else 0
            means[leg * count + k, 0] = mean


def _link_legs(
    table: TravelTimeTable, ends: tuple[Ints, Ints], first: Ints, paths: Ints | int
) -> None:
    """Point the legs between `ends` (origins and destinations) at their stored paths."""
    table.legs["first"][ends], table.legs["paths"][ends] = first, paths
    table.legs["scale"][ends] = 1
