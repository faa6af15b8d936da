"""Paired differences between the methods of a comparison, with their 95% intervals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mptsp_graph.surrogates.comparison.repeats import half_width

# In percent or points. A smaller lead is no reason to change methods, however steady it is.
LEAST_LEAD = 0.01
# Two chances differ by at most this many points.
MOST_POINTS = 100.0


class Difference(NamedTuple):
    """By how much one method's objective exceeds another's, on the unseen scenarios.

    It is in percent of the default method's objective, or in points if `in_points`. `half_width` is
    half the 95% interval, and NaN if there is none.
    """

    mean: float
    half_width: float
    in_points: bool = False

    @property
    def is_clear(self) -> bool:
        """Whether the interval leaves out zero, and the difference is large enough to matter."""
        return abs(self.mean) > self.half_width and abs(self.mean) > LEAST_LEAD

    def __neg__(self) -> "Difference":
        return self._replace(mean=-self.mean)

    def text(self, *, signed: bool = True) -> str:
        """Write it with its interval. That of two chances never leaves the possible range."""
        unit = " points" if self.in_points else "%"
        mean = f"{self.mean:+z.2f}" if signed else f"{self.mean:z.2f}"
        if np.isnan(self.half_width):
            return f"{mean}{unit}"
        if self.in_points and self.half_width >= MOST_POINTS:
            return f"{mean}{unit} (too little data for an interval)"
        if self.in_points and abs(self.mean) + self.half_width > MOST_POINTS:
            low, high = self.interval
            return f"{mean}{unit} ({low:+z.0f} to {high:+z.0f})"
        return f"{mean} ± {self.half_width:.2f}{unit}"

    @property
    def interval(self) -> tuple[float, float]:
        """The ends of the 95% interval, or the mean twice if there is none."""
        width = 0.0 if np.isnan(self.half_width) else self.half_width
        most = MOST_POINTS if self.in_points else np.inf
        return max(self.mean - width, -most), min(self.mean + width, most)


@dataclass(frozen=True)
class PairedRuns:
    """The runs of several methods on the same splits of the scenarios.

    Attributes
    ----------
    runs
        A row for each `method` and `split`. `plan` identifies its plan, and `resampled_gaps` holds
        its `gap_percent` on bootstrap samples of the test days, which all methods share.
    test_days
        The number of unseen days in a split.
    share_test_days
        Whether the splits are tested on the same days. Their spread then cannot show how much those
        days are a matter of chance, so the bootstrap's interval is added in quadrature.
    in_points
        Whether the objective is a chance.
    """

    runs: pd.DataFrame
    test_days: int
    share_test_days: bool
    in_points: bool = False

    @property
    def names(self) -> list[str]:
        """The methods, in the order of the table."""
        return list(self.runs.method.unique())

    @property
    def splits(self) -> int:
        """The number of splits."""
        return int(self.runs.split.nunique())

    def column(self, column: str, name: str) -> pd.Series:
        """One method's values in a column, by split."""
        return self.runs[self.runs.method == name].set_index("split")[column]

    def mean(self, column: str, name: str) -> float:
        """One method's mean over the splits, or NaN if it has no such figure."""
        return float(self.column(column, name).mean()) if column in self.runs else np.nan

    def difference(self, one: str, other: str) -> Difference:
        """By how much `one` costs more than `other`, paired by split and by test day."""
        by_split = self.column("gap_percent", one) - self.column("gap_percent", other)
        widths = [half_width(by_split)] if self.splits > 1 else []
        if self.share_test_days and self.test_days > 1:
            widths.append(self._bootstrap_half_width(one, other))
        width = float(np.linalg.norm(widths)) if widths else np.nan
        if self.in_points:
            width = float(np.minimum(width, MOST_POINTS))
        return Difference(float(by_split.mean()), width, self.in_points)

    def beats(self, one: str, other: str) -> bool:
        """Whether `one` is clearly cheaper than `other`."""
        difference = self.difference(one, other)
        return difference.mean < 0 and difference.is_clear

    def equal_plans(self, one: str, other: str) -> int:
        """On how many splits two methods made the same plan."""
        pairs = zip(self.column("plan", one), self.column("plan", other), strict=True)
        return sum(first == second for first, second in pairs)

    def are_identical(self, one: str, other: str) -> bool:
        """Whether two methods made the same plan on every split."""
        return self.equal_plans(one, other) == self.splits

    def _bootstrap_half_width(self, one: str, other: str) -> float:
        first, second = (np.stack(self.column("resampled_gaps", name)) for name in (one, other))
        spread, days = (first - second).std(axis=1, ddof=1).mean(), self.test_days
        # Resampling few days understates their spread by the last factor.
        return float(stdtrit(days - 1, 0.975) * spread * np.sqrt(days / (days - 1)))
