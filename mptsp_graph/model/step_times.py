"""Compute the travel times of paths from the times of their streets.

Paths are stored as a prefix tree of steps. Each step drives one segment, which is a street or the
part of one up to a stop. A path is identified by its last step. The loops are in `steps`.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.progress import track
from mptsp_graph.runtime.threads import thread_count

# Batches are large enough for paths to share their first steps, and fit in the CPU's cache.
_PATHS_PER_BATCH, _TIMES_PER_BATCH = 4096, 2**22
_MAX_THREADS = 8


@dataclass(frozen=True, eq=False, repr=False)
class StepTimes:
    """The tree of steps of a `StreetMap`, with the traffic on its streets.

    Attributes
    ----------
    step_segment, step_before
        The segment that each step drives, and the step before it (-1 at the origin).
    segment_row, segment_share
        Each segment's street, as a row of `seconds`, and the share of that street that it covers.
    seconds
        Shape (streets, scenarios) or (streets, scenarios, periods).
    periods
        The start of each period in seconds after midnight, or None.
    """

    step_segment: Ints
    step_before: Ints
    segment_row: Ints
    segment_share: Floats
    seconds: Floats
    periods: Floats | None = None

    def check(self) -> None:
        """Raise `InputError` for inconsistent arrays, as compiled code does not check bounds."""
        width = () if self.periods is None else self.periods.shape
        if not (
            {a.dtype.kind for a in (self.step_segment, self.step_before, self.segment_row)} == {"i"}
            and self.step_before.shape == self.step_segment.shape
            and self.segment_row.shape == self.segment_share.shape
            and self.seconds.ndim >= 2
            and self.seconds.shape[2:] == width
            and (self.step_before < np.arange(len(self.step_before), dtype=np.int32)).all()
            and all_within(self.step_before, -1, len(self.step_before))
            and all_within(self.step_segment, 0, len(self.segment_row))
            and all_within(self.segment_row, 0, len(self.seconds))
            and all_within(self.segment_share, 0, np.inf)
            and all_within(self.seconds, 0, np.inf)
            and (self.periods is None or all_within(np.diff(self.periods), 1, np.inf))
        ):
            raise InputError("The streets' times are inconsistent. Build the instance again.")

    @property
    def traffic_bytes(self) -> int:
        """The size in bytes of the arrays that are not already in a `StreetMap`."""
        return self.seconds.nbytes + self.segment_row.nbytes + self.segment_share.nbytes

    def only_driven(self) -> Self:
        """Return a copy without the times of streets that no step drives."""
        driven = np.zeros(len(self.segment_row), dtype=bool)
        driven[self.step_segment] = True
        driven[0] = True  # Segments whose street is dropped will point at row 0.
        used = np.unique(self.segment_row[driven])
        rows = np.where(driven, np.searchsorted(used, self.segment_row), 0)
        return replace(self, segment_row=rows, seconds=self.seconds[used])

    def on_scenarios(self, chosen: Ints) -> Self:
        """Keep the chosen scenarios."""
        return replace(self, seconds=self.seconds.take(chosen, axis=1))

    def times(self, last_steps: Ints, label: str | None = None) -> Floats:
        """Return the times of the paths that end in `last_steps`: (paths, scenarios[, periods]).

        A path's times do not depend on which others are requested with it. With a `label`, a
        progress bar is shown.
        """
        shape = self.seconds.shape[1:]
        size = min(_PATHS_PER_BATCH, max(1, _TIMES_PER_BATCH // math.prod(shape)))
        times = np.empty((len(last_steps), *shape), dtype=np.float32)
        # The steps from one origin are numbered together, and so end up in the same batch.
        batches = np.array_split(np.argsort(last_steps), math.ceil(len(last_steps) / size) or 1)
        compute = partial(self._compute_batch, times, last_steps)
        if len(batches) == 1:
            compute(batches[0])
            return times
        pool = ThreadPoolExecutor(min(thread_count(), _MAX_THREADS))
        try:
            results = pool.map(compute, batches)
            list(track(results, label, len(batches)) if label else results)
        finally:
            pool.shutdown(cancel_futures=True)
        return times

    def usual_times(self, last_steps: Ints, probabilities: Floats, hours: slice) -> Floats:
        """Estimate each path's expected time cheaply, as the sum of its streets' means.

        The means are over the periods `hours`. This ignores that the clock advances along the path.
        """
        from mptsp_graph.model.steps import sum_all_steps

        by_scenario = (
            self.seconds if self.periods is None else self.seconds[..., hours].mean(axis=-1)
        )
        means = (by_scenario @ probabilities)[self.segment_row] * self.segment_share
        return sum_all_steps(self.step_segment, self.step_before, means)[last_steps].astype(float)

    def _compute_batch(self, times: Floats, last_steps: Ints, batch: Ints) -> None:
        """Write the times of the paths `last_steps[batch]` to `times[batch]`."""
        # Numba is slow to import, and most instances never get here.
        from mptsp_graph.model.steps import copy_rows, drive_steps, prune_steps, sum_steps

        old_numbers, before, ends = prune_steps(self.step_before, last_steps[batch])
        segments = np.append(0, self.step_segment[old_numbers[1:]])
        street, share = self.segment_row[segments], self.segment_share[segments]
        if self.periods is None:
            totals, rows = sum_steps(street, share, before, ends, self.seconds)
            copy_rows(totals, rows[ends], times, batch)
        else:
            seconds = np.ascontiguousarray(self.seconds)
            drive_steps(street, share, before, ends, seconds, self.periods, times, batch)


def all_within(values: Floats | Ints, low: float, high: float) -> bool:
    """Whether `low <= value < high` for all `values`. A NaN makes this false."""
    return not values.size or bool(low <= values.min() and values.max() < high)
