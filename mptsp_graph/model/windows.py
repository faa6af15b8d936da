"""The promises made to the stops: when each may be served, and what lateness costs."""

import math
from dataclasses import dataclass

import numpy as np

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Windows:
    """Each stop's window, as times after midnight in the instance's unit. An open end is infinite.

    A unit of lateness costs `late_weight` units of time. `hard` windows allow none.
    """

    opens: Floats
    closes: Floats
    late_weight: float = 0.0
    hard: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.late_weight < math.inf:
            raise InputError(f"The late weight must be 0 or more, not {self.late_weight:g}.")

    @classmethod
    def none(cls, stops: int) -> "Windows":
        """Windows that are always open."""
        return cls(np.full(stops, -np.inf), np.full(stops, np.inf))

    @property
    def exist(self) -> bool:
        """Whether any stop has one."""
        return bool(np.isfinite(self.opens).any() or np.isfinite(self.closes).any())

    @property
    def latest(self) -> Floats:
        """The last arrival that is not late, whatever the rounding of a sum."""
        return self.closes + DEADLINE_SLACK * np.abs(self.closes)


def around_midnight(ends: Floats, departure: float, day: float) -> Floats:
    """Put windows (stops × 2, NaN for an open end) on the day that a shift means.

    A window of up to half a day may run past midnight, and any may close at midnight. One that is
    over by the departure is the next day's, if that begins within half a day.
    """
    opens, closes = ends.T.copy()
    wraps = ((closes < opens) & (closes + day - opens <= day / 2)) | (closes == 0)
    began = wraps & (departure < closes)
    opens[began] -= day
    closes[wraps & ~began] += day
    over = (closes < departure) & (np.fmin(opens, closes) + day - departure < day / 2)
    # An opening alone has most likely passed, unless it lies in the small hours just ahead.
    tomorrow = over | (np.isnan(closes) & (opens + day - departure < day / 4))
    last_evening = np.isnan(closes) & (opens < day) & (departure + day - opens < day / 4)
    opens[last_evening] -= day
    return np.asarray(np.column_stack([opens, closes]) + day * tomorrow[:, None])


def check_order(ends: Floats, stops: list[StopId]) -> None:
    """Refuse windows that close before they open."""
    if backwards := [stops[stop] for stop in np.flatnonzero(ends[:, 1] < ends[:, 0])]:
        raise InputError(
            f"The window closes before it opens at stop {listing(backwards)}. Correct it: an "
            "afternoon is written 17:00 or 5pm, and the next day 01:00 +1d."
        )
