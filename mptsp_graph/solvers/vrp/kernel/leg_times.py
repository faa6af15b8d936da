"""Read an instance's times into tables: all its legs, or on a large day the near ones."""

from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled
from mptsp_graph.runtime.limits import free_memory, require_memory
from mptsp_graph.solvers.vrp.kernel.lanes import LANES, least
from mptsp_graph.solvers.vrp.kernel.tables import ENDLESS, TravelTimeTable, aligned, scaled_legs
from mptsp_graph.solvers.vrp.neighbours import nearest, remoteness
from mptsp_graph.solvers.vrp.tuning import SCALES

_TIMES_AT_ONCE = 2**19
# Room is kept for this many far legs a stop, which routes turn out to drive.
_LATER_LEGS = 6
_FEWEST_NEAR_LEGS = 8


class LegTimeCache:
    """`table` has every day, and `typical` each leg's expected quickest time in each period.

    A leg that is not `held` takes a multiple of the first rows, which are the held legs' pace.
    With `fixed`, each arc takes that time at any hour and on any day. `exact` asks for float64.
    """

    periods: Floats
    kind: np.dtype[Any]
    _filled: int
    _means: int
    _totals: Floats

    def __init__(
        self, problem: Problem, fixed: Floats | None = None, *, exact: bool = False
    ) -> None:
        self.problem, paths = problem, problem.paths
        self.days = np.flatnonzero(problem.probabilities > 0)[: None if fixed is None else 1]
        self._past, self.periods = 0, np.zeros(1)
        if fixed is None and paths.periods is not None and paths.has_clock:
            leaves = min(vehicle.departures[0] for vehicle in problem.fleet.kinds)
            past = int(np.searchsorted(paths.periods, leaves, side="right")) - 1
            self._past = int(np.clip(past, 0, len(paths.periods) - 2))
            self.periods = paths.periods[self._past :]
        self.draws_service = fixed is None and problem.service_distribution is not None
        self.is_fixed = len(self.days) == len(self.periods) == 1
        if fixed is not None:
            self.usual = fixed
        if not exact and (len(self.days) > 1 or self.draws_service):
            self.kind, width = np.dtype(np.float32), -(-len(self.days) // LANES) * LANES
        else:
            self.kind, width = np.dtype(np.float64), len(self.days)
        # The days are repeated to fill the last vector, and each shares out its probability.
        self.columns = np.resize(self.days, width)
        shares = problem.probabilities[self.columns] / np.bincount(self.columns)[self.columns]
        self.weights = shares if len(self.days) > 1 else np.full(width, 1 / width)
        self._rows = paths.path_counts if len(self.periods) > 1 else np.ones_like(paths.origins)
        self.held = np.full(len(paths.origins), self.is_fixed)
        self._fill(np.empty(0, np.int64) if self.is_fixed else self._near_arcs(exact))

    @cached_property
    def usual(self) -> Floats:
        """Each arc's expected time on the path that is usually quickest."""
        return self.problem.paths.least(self.problem.paths.usual_times())

    @property
    def exact_bytes(self) -> int:
        """The size of a float64 table of every leg."""
        return 8 * int(self._rows.sum()) * len(self.periods) * len(self.days)

    @cached_property
    def lowest(self) -> tuple[Floats, Floats]:
        """Each arc's least time at any hour: its expectation, and its least on any day."""
        if self.is_fixed:
            return self.usual, self.usual
        weights, parts = self.problem.probabilities[self.days], []
        for arcs, block in self._blocks(np.arange(len(self.held))):
            counts = self.problem.paths.path_counts[arcs]
            lowest = reduce(np.minimum, block.T[self._past :]).T[:, self.days].astype(float)
            lowest = np.minimum.reduceat(lowest, np.cumsum(counts) - counts)
            parts.append([lowest @ weights, lowest.min(axis=1)])
        expected, on_any_day = np.concatenate(parts, axis=1)
        return expected, on_any_day

    def hold(self, arcs: Ints) -> bool:
        """Read these arcs' own times, while there is room. Say whether any were new."""
        arcs = np.unique(arcs[~self.held[arcs]])
        count, paths = len(self.periods), self.problem.paths
        arcs = arcs[(self._filled + np.cumsum(self._rows[arcs])) * count <= len(self.table.times)]
        for part, block in self._blocks(arcs):
            rows, ends = self._rows[part], (paths.origins[part], paths.destinations[part])
            _point(self.table, ends, self._filled + np.cumsum(rows) - rows, rows)
            _point(self.typical, ends, self._means + np.arange(len(part)), 1)
            _lay_out(
                *(np.ascontiguousarray(block, self.kind), paths.path_counts[part], self.columns),
                *(self.weights, self.periods, self.table.times[self._filled * count :]),
                *(self.typical.times[self._means * count :], self._totals),
            )
            self._filled, self._means = self._filled + int(rows.sum()), self._means + len(part)
        self.held[arcs] = True
        return len(arcs) > 0

    def lengthen_estimates(self, factor: float) -> None:
        """Let the legs that are not held take longer."""
        if not self.held.all():
            for legs in (self.table.legs, self.typical.legs):
                legs["scale"] = np.minimum(
                    legs["scale"] * np.where(legs["first"], 1, factor), ENDLESS
                )

    def _fill(self, arcs: Ints) -> None:
        paths, count, width = self.problem.paths, len(self.periods), len(self.columns)
        estimates = not self.is_fixed and len(arcs) < len(self.held)
        later = _LATER_LEGS * self.problem.size * estimates
        rows = 1 + int(self._rows[arcs].sum()) + later * int(self._rows.max(initial=1))
        require_memory(
            float(rows * count * width * self.kind.itemsize),
            "The table of the day's travel times",
            "Plan on a sample with --scenarios, or build with a longer --period or fewer --hours.",
        )
        scales = self.usual if self.is_fixed or estimates else np.ones(len(self.held))
        legs = scaled_legs(paths, scales * (SCALES.far_leg if estimates else 1))
        self.table = TravelTimeTable.of(
            aligned((rows * count, width), self.kind), legs, self.periods
        )
        means = np.ones(((1 + len(arcs) + later) * count, 1))
        self.typical = TravelTimeTable.of(
            means, legs if self.is_fixed else legs.copy(), self.periods
        )
        self._filled, self._means, self._totals = 1, 1, np.zeros((count, width))
        self.table.times[:count] = 1
        self.hold(arcs)
        if estimates and (usual := self.usual[arcs].sum(where=self.usual[arcs] < ENDLESS)):
            self.table.times[:count] = pace = self._totals / usual
            means[:count, 0] = pace @ self.weights

    def _near_arcs(self, exact: bool) -> Ints:
        problem, paths = self.problem, self.problem.paths
        size = int(self._rows.sum()) * len(self.periods) * len(self.columns) * self.kind.itemsize
        share = min(SCALES.table_bytes, free_memory() / 4) / max(size, 1)
        count = max(int(share * problem.size), _FEWEST_NEAR_LEGS)
        if not paths.holds_all_times:
            count = min(count, SCALES.near_legs)
        if exact or count >= problem.size:
            return np.arange(len(self.held))
        is_near = np.zeros((problem.size, problem.size), dtype=bool)
        near = nearest(remoteness(problem, paths.matrix(self.usual)), problem.visits, count)
        np.put_along_axis(is_near, near, True, axis=1)
        is_near[problem.fleet.depots] = is_near[:, problem.fleet.depots] = True
        return np.flatnonzero(is_near[paths.origins, paths.destinations])

    def _blocks(self, arcs: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Runs of arcs with their paths' times: paths × days × periods."""
        paths = self.problem.paths
        step = max(1, _TIMES_AT_ONCE // (2 * len(self.periods) * len(self.days)))
        for first in range(0, len(arcs), step):
            part = arcs[first : first + step]
            yield part, np.atleast_3d(paths.times_of(part))


@compiled
def _lay_out(
    block: Floats,
    counts: Ints,
    columns: Ints,
    weights: Floats,
    periods: Floats,
    times: Floats,
    means: Floats,
    totals: Floats,
) -> None:
    """Write legs into the first rows of `times` and `means`, and add their quickest to `totals`.

    With no clock, a leg needs only its quickest path. With one, a later start never arrives sooner.
    """
    count, past = len(periods), block.shape[2] - len(periods)
    quickest, path = np.empty(totals.shape, times.dtype), 0
    for leg in range(len(counts)):
        quickest.fill(ENDLESS)
        for _ in range(counts[leg]):
            for k in range(count - 1, -1, -1):
                row, best = times[path * count + k if count > 1 else leg], quickest[k]
                for s in range(len(row)):
                    row[s] = block[path, np.uint64(columns[s]), past + k]
                later = times[path * count + k + 1] if k + 1 < count else best
                gap = periods[k + 1] - periods[k] if k + 1 < count else ENDLESS * (count > 1)
                for s in range(len(row)):
                    row[s] = least(least(row[s], later[s] + gap), ENDLESS)
                    best[s] = least(best[s], row[s])
            path += 1
        for k in range(count):
            mean, best, total = 0.0, quickest[k], totals[k]
            for s in range(len(best)):
                mean += weights[s] * best[s]
                total[s] += best[s] * (best[s] < ENDLESS / 2)
            means[leg * count + k, 0] = mean


def _point(table: TravelTimeTable, ends: tuple[Ints, Ints], first: Ints, paths: Ints | int) -> None:
    table.legs["first"][ends], table.legs["paths"][ends] = first, paths
    table.legs["scale"][ends] = 1
