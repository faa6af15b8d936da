"""Impute whole days from sparse data with a hierarchical random-effects model.

The relative excess of an observation over its expected time is modelled as a sum of random effects
and residual noise. Persistent effects are the same every day: that of a street, and those of a
street and of a district in a time band. Daily effects belong to one day. They apply to the city, a
district or a block, and last the day, a time band or one period.

Gibbs sampling estimates the effects and their variances. Persistent effects are imputed by their
posterior mean. Daily effects are imputed by one posterior draw, because their means shrink towards
zero and would make the days too much alike. The model is of times and not of their logarithms,
because times are what add up along a route.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.runtime.aliases import Floats, Ints

# Blocks and districts are the squares of two grids.
_BLOCK_METRES = 400
_BLOCKS_ACROSS_A_DISTRICT = 4
_TIME_BANDS_PER_DAY = 6
# Streets are grouped by free-flow time, and each group has a separate variance.
_LENGTH_CLASSES = 5
_BURN_IN, _SWEEPS = 40, 40
_INITIAL_VARIANCE = 0.1**2
# The prior of a variance: its scale, and its weight as a number of groups.
_PRIOR_VARIANCE, _PRIOR_GROUPS = 0.03**2, 2
# A period's level is shrunk towards its neighbours' with the weight of this much free-flow time.
_PERIOD_PRIOR_SECONDS = 600
_LEAST_FACTOR = 0.2
# A street's predicted slowdown weighs as much as a number of observations within these bounds.
_LEAST_PRIOR_WEIGHT, _MOST_PRIOR_WEIGHT = 0.25, 4
_CELLS_AT_ONCE = 2**21


class _Cells(NamedTuple):
    """The street, day and period of each observation."""

    streets: Ints
    days: Ints
    periods: Ints


class _Grouping(NamedTuple):
    """The group of each street, of each day and of each period.

    Observations that fall in the same three groups share one random effect.
    """

    places: Ints
    days: Ints
    times: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(groups.max()) + 1 for groups in self)


class _Effects:
    """The random effects of one grouping, and the state of their Gibbs sampler.

    With `classes`, the length class of each street, every class has a separate variance.
    """

    def __init__(self, grouping: _Grouping, cells: _Cells, classes: Ints | None = None) -> None:
        self.grouping = grouping
        flat = np.ravel_multi_index(
            [groups[indexes] for groups, indexes in zip(grouping, cells, strict=True)],
            grouping.shape,
        )
        self._group_of, self._groups = pd.factorize(flat)
        self._classes = np.zeros(len(self._groups), int)
        if classes is not None:
            self._classes[self._group_of] = classes[cells.streets]
        self.variances = np.full(_LENGTH_CLASSES, _INITIAL_VARIANCE)
        self._sample, self._mean = np.zeros((2, len(self._groups)))

    def sweep(
        self, residuals: Floats, precisions: Floats, weight: float, rng: np.random.Generator
    ) -> None:
        """Do one Gibbs step: draw the effects and then their variances, given all the others.

        `residuals` is updated in place. `precisions` are the observations' inverse noise variances,
        and `weight` is this sweep's weight in the posterior mean, which is 0 during burn-in.
        """
        data_precision = np.bincount(self._group_of, precisions)
        posterior_precision = data_precision + 1 / self.variances[self._classes]
        means = (
            np.bincount(self._group_of, precisions * residuals) + data_precision * self._sample
        ) / posterior_precision
        sample = means + rng.standard_normal(len(means)) / np.sqrt(posterior_precision)
        residuals -= (sample - self._sample)[self._group_of]
        self._sample = sample
        self._mean += weight * means
        self.variances = _draw_variances(sample, self._classes, rng)

    def means(self) -> Floats:
        """Return the posterior means, shaped like the grouping. An unobserved group has 0."""
        table = np.zeros(self.grouping.shape, np.float32)
        table.flat[self._groups] = self._mean
        return table

    def draws(self, rng: np.random.Generator) -> Floats:
        """Return the last sample, shaped like the grouping. An unobserved group is drawn anew."""
        table = (
            rng.standard_normal(self.grouping.shape, np.float32) * float(self.variances[0]) ** 0.5
        )
        table.flat[self._groups] = self._sample
        return np.asarray(table)


class RandomEffectsImputer:
    """Imputes sparse slowdowns, which are travel times divided by free-flow times.

    `slowdowns` has the shape (streets, scenarios, periods), and is NaN where unobserved. `profile`
    is the city's relative level in each period, and `usual` is each street's mean slowdown with
    that profile divided out.
    """

    def __init__(self, network: StreetArrays, slowdowns: Floats) -> None:
        self._network, self._slowdowns = network, slowdowns
        self._cells = _Cells(*np.nonzero(~np.isnan(slowdowns)))
        self._observed = slowdowns[self._cells]
        streets, _, periods = self._cells
        free_seconds, ranks = network.free_seconds[streets], network.ranks[streets]
        observed_by_class = np.bincount(ranks, free_seconds * self._observed)
        class_means = observed_by_class / np.bincount(ranks, free_seconds).clip(1e-9)
        self.profile = self._levels(class_means[ranks])
        size = len(slowdowns)
        self._counts = np.bincount(streets, minlength=size)
        with np.errstate(invalid="ignore"):
            self.usual = np.bincount(streets, self._observed, size) / np.bincount(
                streets, self.profile[periods], size
            )

    def fill(self, predicted: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Impute every gap, starting from each street's `predicted` usual slowdown.

        Return the complete slowdowns, and for each street the weight, from 0 to 1, that its
        observations have against the prediction.
        """
        streets, _, periods = self._cells
        free_seconds = self._network.free_seconds
        # Short streets are the more erratic: one wait at a light may be ten times their time.
        limits = np.quantile(free_seconds[streets], np.arange(1, _LENGTH_CLASSES) / _LENGTH_CLASSES)
        classes = np.searchsorted(limits, free_seconds)
        persistent, daily, blocks = self._effects(classes)
        residuals = self._observed / (predicted[streets] * self.profile[periods]) - 1
        noise = np.full(_LENGTH_CLASSES, residuals.var() + _PRIOR_VARIANCE)
        for sweep in range(_BURN_IN + _SWEEPS):
            weight = 0 if sweep < _BURN_IN else 1 / _SWEEPS
            precisions = 1 / noise[classes[streets]]
            for effects in (*persistent, *daily):
                effects.sweep(residuals, precisions, weight, rng)
            noise = _draw_variances(residuals, classes[streets], rng)

        excess = sum(
            effects.means()[effects.grouping.places, 0][:, effects.grouping.times]
            for effects in persistent
        )
        street_factors = np.maximum(1 + excess, _LEAST_FACTOR)
        # Shrinking need not keep each period's total time: restore that.
        fitted = predicted[streets] * self.profile[periods] * street_factors[streets, periods]
        street_factors *= self._levels(fitted)
        first_streets = np.unique(blocks, return_index=True)[1]
        daily_draws = (
            effects.draws(rng)[effects.grouping.places[first_streets]].take(
                effects.grouping.times, axis=2
            )
            for effects in daily
        )
        by_block = np.exp(sum(daily_draws))  # Its shape is (blocks, days, periods).
        residual_factors = np.maximum(
            1 + residuals / np.maximum(street_factors[streets, periods], 1), _LEAST_FACTOR
        )
        resampled = self._resample_residuals(residual_factors, classes, rng)
        filled = self._slowdowns.astype(np.float32)
        for chunk in np.array_split(np.arange(len(filled)), filled.size // _CELLS_AT_ONCE + 1):
            imputed = by_block[blocks[chunk]] * resampled[chunk, :, None]
            # A day's effects move time between days, and add none.
            target_means = predicted[chunk, None] * self.profile * street_factors[chunk]
            imputed *= (target_means / imputed.mean(axis=1))[:, None]
            filled[chunk] = np.where(np.isnan(filled[chunk]), imputed, filled[chunk])
        prior_weights = np.clip(
            noise / persistent[0].variances, _LEAST_PRIOR_WEIGHT, _MOST_PRIOR_WEIGHT
        )[classes]
        return filled, self._counts / (self._counts + prior_weights)

    def _levels(self, expected: Floats) -> Floats:
        """Return each period's ratio of observed time to the time at the `expected` slowdowns.

        A period with few observations is shrunk towards the periods around it.
        """
        (streets, _, periods), count = self._cells, self._slowdowns.shape[2]
        free_seconds = self._network.free_seconds[streets]
        observed_seconds, expected_seconds = (
            np.bincount(periods, free_seconds * each, count) for each in (self._observed, expected)
        )
        nearness = 0.5 ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        neighbours_level = (nearness @ observed_seconds + _PERIOD_PRIOR_SECONDS) / (
            nearness @ expected_seconds + _PERIOD_PRIOR_SECONDS
        )
        return np.asarray(
            (observed_seconds + _PERIOD_PRIOR_SECONDS * neighbours_level)
            / (expected_seconds + _PERIOD_PRIOR_SECONDS)
        )

    def _effects(self, classes: Ints) -> tuple[list[_Effects], list[_Effects], Ints]:
        """Return the persistent effects, the daily effects, and the block of each street."""
        network, cells = self._network, self._cells
        streets, days, periods = map(np.arange, self._slowdowns.shape)
        ends = network.metric_points[[network.first_point[:-1], network.first_point[1:] - 1]]
        squares = ends.mean(axis=0) // _BLOCK_METRES
        # A square's column and row are packed into one complex number, to number the squares.
        blocks, districts = (
            pd.factorize((squares // size) @ (1, 1j))[0] for size in (1, _BLOCKS_ACROSS_A_DISTRICT)
        )
        time_bands = periods * min(_TIME_BANDS_PER_DAY, len(periods)) // len(periods)
        city, every_day, all_day = map(np.zeros_like, (streets, days, periods))
        persistent = [_Effects(_Grouping(streets, every_day, all_day), cells, classes)]
        daily = [(city, all_day), (districts, all_day), (blocks, periods)]
        if len(periods) > 1:
            persistent.append(_Effects(_Grouping(streets, every_day, time_bands), cells, classes))
            persistent.append(_Effects(_Grouping(districts, every_day, time_bands), cells))
            daily += [(city, time_bands), (districts, time_bands)]
        return (
            persistent,
            [_Effects(_Grouping(places, days, times), cells) for places, times in daily],
            blocks,
        )

    def _resample_residuals(
        self, residual_factors: Floats, classes: Ints, rng: np.random.Generator
    ) -> Floats:
        """Bootstrap a residual for each street and day, from streets of its length class."""
        resampled = np.ones(self._slowdowns.shape[:2], np.float32)
        days = self._slowdowns.shape[1]
        observed_classes = classes[self._cells.streets]
        for length_class in np.unique(classes):
            pool = (
                residual_factors[observed_classes == length_class]
                if (observed_classes == length_class).any()
                else residual_factors
            )
            resampled[classes == length_class] = rng.choice(
                pool, ((classes == length_class).sum(), days)
            )
        return resampled


def _draw_variances(values: Floats, classes: Ints, rng: np.random.Generator) -> Floats:
    """Draw each class's variance from its scaled inverse chi-squared posterior."""
    squares = np.bincount(classes, values**2, _LENGTH_CLASSES) + _PRIOR_GROUPS * _PRIOR_VARIANCE
    counts = np.bincount(classes, minlength=_LENGTH_CLASSES) + _PRIOR_GROUPS
    return np.asarray(squares / rng.chisquare(counts))
