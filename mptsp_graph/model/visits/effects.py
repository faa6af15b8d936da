"""A random-effects model of service times, with effects for the stop, the day and the driver.

The effect of a group with few visits is shrunk towards 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints

_ITERATIONS = 60
# Keeps variances above 0, so that they can be divided by.
_TINY = 1e-12
# A visit logged as no time at all counts as this share of the mean, so that it has a logarithm.
_SHORTEST = 0.02


@dataclass(frozen=True, eq=False)
class Effects:
    """A fitted model: each value is `mean`, plus one effect of each factor, plus a residual.

    `effects` and `variances` have an entry for each factor. `noise` is the residuals' variance.
    """

    mean: float
    effects: list[Floats]
    variances: list[float]
    residuals: Floats
    noise: float

    @classmethod
    def fit(cls, values: Floats, factors: Sequence[Ints]) -> Self:
        """Fit the effects by backfitting, and their variances by Schall's iteration.

        Each factor numbers every value's group from 0.
        """
        sizes = [np.bincount(groups) for groups in factors]
        effects: list[Floats] = [np.zeros(len(size)) for size in sizes]
        mean = float(values.mean())
        residuals = values - mean
        noise = float(values.var()) / (len(factors) + 1) + _TINY
        variances = [noise] * len(factors)
        for _ in range(_ITERATIONS):
            fitted = 0.0
            for k, (groups, size) in enumerate(zip(factors, sizes, strict=True)):
                residuals = residuals + effects[k][groups]
                weights = size / (size * variances[k] + noise)
                group_means = np.bincount(groups, residuals) / np.maximum(size, 1)
                centre = float(weights @ group_means / weights.sum())
                shrinkage = variances[k] * weights
                effects[k] = shrinkage * (group_means - centre)
                mean, residuals = mean + centre, residuals - centre - effects[k][groups]
                degrees_of_freedom = float(shrinkage @ (1 - weights / weights.sum()))
                variances[k] = (
                    float(effects[k] @ effects[k]) / max(degrees_of_freedom, _TINY) + _TINY
                )
                fitted += degrees_of_freedom
            noise = float(residuals @ residuals) / max(len(values) - 1 - fitted, 0.5) + _TINY
        return cls(mean, effects, variances, residuals, noise)


def logarithms(durations: Floats) -> Floats:
    """Return the logarithms of durations, the scale on which effects add up."""
    return np.asarray(np.log(np.maximum(durations, _SHORTEST * durations.mean())))


def with_variance(values: Floats, variance: float) -> Floats:
    """Rescale shrunken effects or residuals to a given variance, keeping their shape."""
    centred = values - values.mean()
    return np.asarray(centred * np.sqrt(variance / max(float(centred.var()), _TINY)))
