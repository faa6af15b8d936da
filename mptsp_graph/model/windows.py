"""Time windows: when each stop may be served, and what lateness costs."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Windows:
    """Each stop's window, as times after midnight in the instance's unit.

    An *open end* is an opening or closing time that is not given. It is stored as infinite.

    A unit of lateness costs `late_weight` units of time. `hard` windows allow none.

    A stop with several windows `opens` with its first and `closes` with its last. `gaps` holds
    the spans between them (stops × gaps × 2), in order and padded with `inf`. A vehicle that
    arrives within one waits until its end.

    `date` is the ordinal of the day that the times count from, or None if the windows have no
    dates.
    """

    opens: Floats
    closes: Floats
    late_weight: float = 0.0
    hard: bool = False
    gaps: Floats = field(default_factory=lambda: np.empty((0, 0, 2)))
    date: int | None = None

    def __post_init__(self) -> None:
        if not self.gaps.size:
            object.__setattr__(self, "gaps", np.empty((len(self.opens), 0, 2)))
        if not 0 <= self.late_weight < math.inf:
            raise InputError(f"The late weight must be 0 or more, not {self.late_weight:g}.")

    @classmethod
    def none(cls, stops: int) -> "Windows":
        """Windows that are always open, for this many stops."""
        return cls(np.full(stops, -np.inf), np.full(stops, np.inf))

    @classmethod
    def from_spans(cls, spans: Floats, late_weight: float = 0.0, hard: bool = False) -> "Windows":
        """Join each stop's spans (stops × spans × 2, NaN for an open end), which may overlap."""
        spans = np.where(np.isnan(spans), [-np.inf, np.inf], spans)
        spans = np.take_along_axis(spans, np.argsort(spans[..., :1], axis=1), axis=1)
        opens, closes = spans[..., 0], np.maximum.accumulate(spans[..., 1], axis=1)
        has_gap = closes[:, :-1] < opens[:, 1:]
        gaps = np.where(
            has_gap[..., None], np.stack([closes[:, :-1], opens[:, 1:]], axis=-1), np.inf
        )
        gaps = np.sort(gaps, axis=1)[:, : has_gap.sum(axis=1).max(initial=0)]
        return cls(
            opens=opens[:, 0].copy(),
            closes=closes[:, -1].copy(),
            late_weight=late_weight,
            hard=hard,
            gaps=gaps.copy(),
        )

    @property
    def exist(self) -> bool:
        """Whether any stop has a window."""
        return any(np.isfinite(times).any() for times in (self.opens, self.closes, self.gaps))

    @property
    def latest(self) -> Floats:
        """Each stop's closing time, plus a tolerance for floating-point rounding."""
        return self.closes + DEADLINE_SLACK * np.abs(self.closes)

    def later(self, time: float) -> "Windows":
        """The same windows, moved by some time."""
        return replace(
            self, opens=self.opens + time, closes=self.closes + time, gaps=self.gaps + time
        )

    def served_from(self, stop: int, arrivals: Floats) -> Floats:
        """Return the time at which service can begin at a stop, for each of these arrivals."""
        begins = np.maximum(arrivals, self.opens[stop])
        for gap_start, gap_end in self.gaps[stop][np.isfinite(self.gaps[stop, :, 0])]:
            waits = (begins > gap_start + DEADLINE_SLACK * abs(gap_start)) & (begins < gap_end)
            begins = np.where(waits, gap_end, begins)
        return np.asarray(begins)

    def spans(self, stop: int) -> list[tuple[float, float]]:
        """Return a stop's windows in order. An open end is infinite."""
        between = self.gaps[stop][np.isfinite(self.gaps[stop])]
        ends = [float(end) for end in (self.opens[stop], *between, self.closes[stop])]
        return list(zip(ends[::2], ends[1::2], strict=True))


def around_midnight(ends: Floats, departure: float, day: float) -> Floats:
    """Place undated windows (stops × spans × 2, NaN for an open end) around a departure.

    `day` is the length of a day, in the unit of the windows.

    A window of up to half a day may run past midnight, and any window may close at midnight. A
    window that is over by the departure moves to the next day, if it then opens within half a day.
    """
    opens, closes = np.moveaxis(ends, -1, 0).copy()
    # Such as 23:00-01:00. It opened yesterday if it is still open at the departure.
    wraps = ((closes < opens) & (closes + day - opens <= day / 2)) | (closes == 0)
    opened_yesterday = wraps & (departure < closes)
    opens[opened_yesterday] -= day
    closes[wraps & ~opened_yesterday] += day
    is_over = (closes < departure) & (np.fmin(opens, closes) + day - departure < day / 2)
    # An opening alone has most likely passed, unless it lies in the small hours just ahead.
    tomorrow = is_over | (np.isnan(closes) & (opens + day - departure < day / 4))
    last_evening = np.isnan(closes) & (opens < day) & (departure + day - opens < day / 4)
    opens[last_evening] -= day
    return np.asarray(np.stack([opens, closes], axis=-1) + day * tomorrow[..., None])


def check_order(ends: Floats, stops: list[StopId]) -> None:
    """Refuse windows that close before they open."""
    wrong = (ends[..., 1] < ends[..., 0]).any(axis=1)
    if backwards := [stops[stop] for stop in np.flatnonzero(wrong)]:
        raise InputError(
            f"The window closes before it opens at stop {listing(backwards)}. Correct it: an "
            "afternoon is written 17:00 or 5pm, and the next day 01:00 +1d."
        )
