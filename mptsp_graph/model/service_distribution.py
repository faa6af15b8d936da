"""The distribution of service times, and stratified (Latin hypercube) sampling from it."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from mptsp_graph.runtime.aliases import Floats, Ints

# A distribution is represented by the means of this many equally likely slices (strata).
STRATA = 1000
# Beyond this many stops or draws, taking chance correlations out costs more than it gains.
_MOST_STOPS_DECORRELATED = 150
_MOST_DRAWS_DECORRELATED = 1500


@dataclass(frozen=True, eq=False)
class ServiceDistribution:
    """Random service times: a stop's base time × a day effect × a driver effect.

    Attributes
    ----------
    times
        Stops × strata: equally likely base times in the instance's unit, in ascending order.
    day_paces, driver_paces
        The day and driver effects: equally likely factors with a mean of 1, in ascending order.
    mean_log_errors, shared_log_error
        The standard error of the logarithm of each stop's mean, and a further standard error that
        all the means share. They apply if the means are estimated from a few visits.
    """

    times: Floats
    day_paces: Floats = field(default_factory=lambda: np.ones(1))
    driver_paces: Floats = field(default_factory=lambda: np.ones(1))
    mean_log_errors: Floats | None = None
    shared_log_error: float = 0.0

    @classmethod
    def log_normal(cls, means: Floats, spreads: Floats) -> Self | None:
        """Make independent log-normal times, or return None if no time varies.

        A spread is a coefficient of variation: the standard deviation over the mean.
        """
        if not (means * spreads).any():
            return None
        return cls(means[:, None] * log_normal_strata(np.sqrt(np.log1p(spreads**2)), STRATA))

    @property
    def means(self) -> Floats:
        """Each stop's mean time."""
        return np.asarray(self.times.mean(axis=1))

    def draw(
        self, count: int, rng: np.random.Generator, vehicles: Ints | None = None, run: int = 1
    ) -> Floats:
        """Sample service times as stops × `count`, stratified so that each mean is exact.

        `vehicles` numbers the vehicle of each stop, and each vehicle then has a different driver.
        Without it, one driver serves all the stops, which is right for any single route. The
        estimation errors of the means are drawn once for every `run` consecutive days.
        """
        days = _shuffled(stratum_means(self.times, count), rng)
        days *= rng.permutation(stratum_means(self.day_paces, count))
        vehicles = np.zeros(len(days), dtype=np.int64) if vehicles is None else vehicles
        drivers = np.tile(stratum_means(self.driver_paces, count), (vehicles.max() + 1, 1))
        days *= rng.permuted(drivers, axis=1)[vehicles]
        if self.mean_log_errors is not None:
            log_errors = np.append(self.mean_log_errors, self.shared_log_error)
            errors = rng.permuted(log_normal_strata(log_errors, math.ceil(count / run)), axis=1)
            days *= (errors[:-1] * errors[-1])[:, np.arange(count) // run]
        drawn = days.mean(axis=1)
        scale = np.divide(self.means, drawn, out=np.ones(len(days)), where=drawn > 0)
        return np.asarray(days * scale[:, None])


def log_normal_strata(deviations: Floats, count: int) -> Floats:
    """Return the means of `count` equally likely strata of log-normal distributions with mean 1.

    There is a row for each of the `deviations`, which are standard deviations of the logarithm.
    """
    distinct, row = np.unique(deviations, return_inverse=True)
    edges = ndtri(np.linspace(0, 1, count + 1))
    strata = count * np.diff(ndtr(edges - distinct[:, None]), axis=1)
    strata[distinct == 0] = 1
    return np.asarray(strata[row])


def stratum_means(ascending: Floats, count: int) -> Floats:
    """Turn sorted, equally likely values (the last axis) into the means of `count` strata."""
    size = ascending.shape[-1]
    edges = np.arange(count + 1) * size / count
    whole = np.minimum(edges.astype(np.int64), size - 1)
    # Summing only what lies above the least keeps a time that never varies exact.
    least = ascending[..., :1]
    above = ascending - least
    sums = (np.cumsum(above, axis=-1) - above)[..., whole] + above[..., whole] * (edges - whole)
    return np.asarray(least + np.maximum(np.diff(sums, axis=-1), 0) * count / size)


def _shuffled(ascending: Floats, rng: np.random.Generator) -> Floats:
    """Shuffle each row, and remove chance correlations between rows by the Iman-Conover method.

    Otherwise a search could exploit two stops whose draws happen to offset each other.
    """
    days = rng.permuted(ascending, axis=1)
    varies = ascending[:, -1] > ascending[:, 0]
    max_stops = min(ascending.shape[1] / 2, _MOST_STOPS_DECORRELATED)
    if ascending.shape[1] > _MOST_DRAWS_DECORRELATED or not 1 < varies.sum() <= max_stops:
        return days
    values = ascending[varies]
    centred = values - values.mean(axis=1, keepdims=True)
    scores = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    ranks = rng.permuted(np.tile(np.arange(values.shape[1]), (len(values), 1)), axis=1)
    for _ in range(3):  # Each row takes the rank order of its decorrelated scores.
        rows = np.take_along_axis(scores, ranks, axis=1)
        whitener = np.linalg.cholesky(rows @ rows.T + 1e-6 * np.eye(len(rows)))
        ranks = np.linalg.solve(whitener, rows).argsort(axis=1).argsort(axis=1)
    days[varies] = np.take_along_axis(values, ranks, axis=1)
    return days
