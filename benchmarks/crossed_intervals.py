"""A confidence interval for a mean over plans that share rounds, planning days and test days."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit


def crossed_mean(values: pd.Series) -> tuple[float, float]:
    """Return the mean of `values`, and half its 95% interval.

    The index has the levels `round`, `day_set` and `test_day`. Values that share any of these are
    correlated. The variance is clustered two ways, by round and by set of planning days (Cameron,
    Gelbach and Miller), and is at least that of either way alone. The variance between the test
    days is added to it. The degrees of freedom follow the way with the fewest clusters.
    """
    residuals = values - values.mean()

    def variance(*levels: str) -> float:
        sums = residuals.groupby(list(levels)).sum()
        return float((sums**2).sum() / len(values) ** 2 * len(sums) / (len(sums) - 1))

    by_round, by_set = variance("round"), variance("day_set")
    two_way = max(by_round + by_set - variance("round", "day_set"), by_round, by_set)
    clusters = min(len(values.index.unique(level)) for level in values.index.names)
    half_width = stdtrit(clusters - 1, 0.975) * np.sqrt(two_way + variance("test_day"))
    return float(values.mean()), float(half_width)
