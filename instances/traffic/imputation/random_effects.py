"""Impute whole days from sparse data with a hierarchical random-effects model.

An observation's share above its expected time is a sum of random effects. Some last: those of its
street, and of its street or district at that time of day. Others belong to one day: of the whole
city, a district or a few blocks, for the day, some hours or one period. The rest is residual noise.

Gibbs sampling finds how large each kind is. Lasting effects take their mean, and those of a day one
draw, since their means would shrink towards nothing and leave the days too much alike. The model
is of times and not their logarithms, because times are what add up along a route.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.network import Network
from mptsp_graph.runtime.aliases import Floats, Ints

_BLOCK_METRES, _BLOCKS_A_DISTRICT = 400, 4
_SPELLS_A_DAY = 6
_LENGTH_CLASSES = 5
_BURN_IN, _SWEEPS = 40, 40
# Until the data say otherwise, an effect has this variance. The belief is worth so many groups.
_FIRST_VARIANCE, _PRIOR_VARIANCE, _PRIOR_GROUPS = 0.1**2, 0.03**2, 2
# A period's level is drawn towards its neighbours' as if by so many seconds of free driving.
_PERIOD_PRIOR_SECONDS = 600
_LEAST_FACTOR = 0.2
_WORTH_OF_A_GUESS = 0.25, 4
_CELLS_AT_ONCE = 2**21


class _Kind(NamedTuple):
    """A kind of effect: the group of each street, of each day and of each period."""

    places: Ints
    days: Ints
    times: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(int(groups.max()) + 1 for groups in self)


class _Effects:
    """One kind of effect on the observations. Each of the streets' `classes` has a variance."""

    def __init__(self, kind: _Kind, cells: tuple[Ints, ...], classes: Ints | None = None) -> None:
        self.kind = kind
        flat = np.ravel_multi_index(
            [of[at] for of, at in zip(kind, cells, strict=True)], kind.shape
        )
        self._of, self._groups = pd.factorize(flat)
        self._classes = np.zeros(len(self._groups), int)
        if classes is not None:
            self._classes[self._of] = classes[cells[0]]
        self.variances = np.full(_LENGTH_CLASSES, _FIRST_VARIANCE)
        self._drawn, self._mean = np.zeros((2, len(self._groups)))

    def sweep(
        self, rest: Floats, precisions: Floats, weight: float, rng: np.random.Generator
    ) -> None:
        """Draw the effects anew, and take them out of `rest`, which no effect explains."""
        seen = np.bincount(self._of, precisions)
        posterior_precision = seen + 1 / self.variances[self._classes]
        means = (
            np.bincount(self._of, precisions * rest) + seen * self._drawn
        ) / posterior_precision
        drawn = means + rng.standard_normal(len(means)) / np.sqrt(posterior_precision)
        rest -= (drawn - self._drawn)[self._of]
        self._drawn = drawn
        self._mean += weight * means
        self.variances = _draw_variances(drawn, self._classes, rng)

    def means(self) -> Floats:
        """By group. One that was never seen has none."""
        table = np.zeros(self.kind.shape, np.float32)
        table.flat[self._groups] = self._mean
        return table

    def draws(self, rng: np.random.Generator) -> Floats:
        """By group. One that was never seen is drawn afresh."""
        table = rng.standard_normal(self.kind.shape, np.float32) * float(self.variances[0]) ** 0.5
        table.flat[self._groups] = self._drawn
        return np.asarray(table)


class RandomEffectsImputer:
    """The sparse `slowdowns` of a network: streets × scenarios × periods, mostly NaN.

    `profile` is the city's level in each period, and `usual` each street's mean against it.
    """

    def __init__(self, network: Network, slowdowns: Floats) -> None:
        self._network, self._slowdowns = network, slowdowns
        self._cells = streets, _, periods = np.nonzero(~np.isnan(slowdowns))
        self._seen = seen = slowdowns[self._cells]
        free, ranks = network.free_seconds[streets], network.ranks[streets]
        of_class = np.bincount(ranks, free * seen) / np.bincount(ranks, free).clip(1e-9)
        self.profile = self._levels(of_class[ranks])
        size = len(slowdowns)
        self._counts = np.bincount(streets, minlength=size)
        with np.errstate(invalid="ignore"):
            self.usual = np.bincount(streets, seen, size) / np.bincount(
                streets, self.profile[periods], size
            )

    def fill(self, guesses: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the slowdowns with no gaps, and the weight of each street's observations."""
        streets, _, periods = self._cells
        free = self._network.free_seconds
        # Short streets are the more erratic: one wait at a light may be ten times their time.
        limits = np.quantile(free[streets], np.arange(1, _LENGTH_CLASSES) / _LENGTH_CLASSES)
        classes = np.searchsorted(limits, free)
        lasting, daily, blocks = self._effects(classes)
        rest = self._seen / (guesses[streets] * self.profile[periods]) - 1
        noise = np.full(_LENGTH_CLASSES, rest.var() + _PRIOR_VARIANCE)
        for sweep in range(_BURN_IN + _SWEEPS):
            precisions = 1 / noise[classes[streets]]
            for effects in (*lasting, *daily):
                effects.sweep(rest, precisions, (sweep >= _BURN_IN) / _SWEEPS, rng)
            noise = _draw_variances(rest, classes[streets], rng)

        above = sum(e.means()[e.kind.places, 0][:, e.kind.times] for e in lasting)
        street_factors = np.maximum(1 + above, _LEAST_FACTOR)
        # Shrinking need not keep each period's total time: restore that.
        fitted = guesses[streets] * self.profile[periods] * street_factors[streets, periods]
        street_factors *= self._levels(fitted)
        members = np.unique(blocks, return_index=True)[1]
        by_block = np.exp(
            sum(e.draws(rng)[e.kind.places[members]][:, :, e.kind.times] for e in daily)
        )
        residuals = np.maximum(
            1 + rest / np.maximum(street_factors[streets, periods], 1), _LEAST_FACTOR
        )
        resampled = self._resample_residuals(residuals, classes, rng)
        filled = self._slowdowns.astype(np.float32)
        for part in np.array_split(np.arange(len(filled)), filled.size // _CELLS_AT_ONCE + 1):
            made = by_block[blocks[part]] * resampled[part, :, None]
            # A day's effects move time between days, and add none.
            made *= (guesses[part, None] * self.profile * street_factors[part] / made.mean(axis=1))[
                :, None
            ]
            filled[part] = np.where(np.isnan(filled[part]), made, filled[part])
        worth = np.clip(noise / lasting[0].variances, *_WORTH_OF_A_GUESS)[classes]
        return filled, self._counts / (self._counts + worth)

    def _levels(self, expected: Floats) -> Floats:
        """The time that each period's observations took, over that at the `expected` slowdowns."""
        (streets, _, periods), count = self._cells, self._slowdowns.shape[2]
        free = self._network.free_seconds[streets]
        took, due = (np.bincount(periods, free * each, count) for each in (self._seen, expected))
        nearness = 0.5 ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
        around = (nearness @ took + _PERIOD_PRIOR_SECONDS) / (
            nearness @ due + _PERIOD_PRIOR_SECONDS
        )
        return np.asarray((took + _PERIOD_PRIOR_SECONDS * around) / (due + _PERIOD_PRIOR_SECONDS))

    def _effects(self, classes: Ints) -> tuple[list[_Effects], list[_Effects], Ints]:
        """Those that last, those of a day, and the block of each street."""
        network, cells = self._network, self._cells
        streets, days, periods = map(np.arange, self._slowdowns.shape)
        ends = network.metric_points[[network.first_point[:-1], network.first_point[1:] - 1]]
        squares = ends.mean(axis=0) // _BLOCK_METRES
        blocks, districts = (
            pd.factorize((squares // size) @ (1, 1j))[0] for size in (1, _BLOCKS_A_DISTRICT)
        )
        spells = periods * min(_SPELLS_A_DAY, len(periods)) // len(periods)
        city, always, all_day = 0 * streets, 0 * days, 0 * periods
        lasting = [_Effects(_Kind(streets, always, all_day), cells, classes)]
        daily = [(city, all_day), (districts, all_day), (blocks, periods)]
        if len(periods) > 1:
            lasting.append(_Effects(_Kind(streets, always, spells), cells, classes))
            lasting.append(_Effects(_Kind(districts, always, spells), cells))
            daily += [(city, spells), (districts, spells)]
        return lasting, [_Effects(_Kind(at, days, when), cells) for at, when in daily], blocks

    def _resample_residuals(
        self, residuals: Floats, classes: Ints, rng: np.random.Generator
    ) -> Floats:
        """For each street and day, the residual of an observation on a street about as long."""
        resampled = np.ones(self._slowdowns.shape[:2], np.float32)
        days = self._slowdowns.shape[1]
        observed_classes = classes[self._cells[0]]
        for size in np.unique(classes):
            pool = (
                residuals[observed_classes == size]
                if (observed_classes == size).any()
                else residuals
            )
            resampled[classes == size] = rng.choice(pool, ((classes == size).sum(), days))
        return resampled


def _draw_variances(values: Floats, classes: Ints, rng: np.random.Generator) -> Floats:
    squares = np.bincount(classes, values**2, _LENGTH_CLASSES) + _PRIOR_GROUPS * _PRIOR_VARIANCE
    counts = np.bincount(classes, minlength=_LENGTH_CLASSES) + _PRIOR_GROUPS
    return np.asarray(squares / rng.chisquare(counts))
