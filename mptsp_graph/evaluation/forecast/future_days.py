"""Generate the traffic of future days from the recorded ones, by a smoothed Bayesian bootstrap.

A *recorded day* is a scenario of the instance. Future days come in *runs*, which are sequences of
20 days. Each run has different weights for the recorded days, a different overall level of traffic,
and a different error on each leg. Each of its days is a recorded day, perturbed so that a plan
gains nothing from having been fitted to that day's noise. The constants were tuned on the tuning
set of `benchmarks/forecast/`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from mptsp_graph.evaluation.forecast.figures import DAYS_AHEAD
from mptsp_graph.evaluation.forecast.history import History
from mptsp_graph.model.clock import times_at
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats, Ints

# The standard deviation by which a day's traffic comes earlier or later.
_CLOCK_SHIFT_SECONDS = 600
# A leg's time is multiplied by the ratio of two other days' times, to this power for a record of
# 10 days. A shorter record gets a higher power.
_MIXING, _MOST_MIXING, _MOST_RATIO = 0.4, 0.6, 10.0
# Traffic that has drifted goes on to drift by this many daily steps, either way.
_FURTHER_DRIFT = 0.65
# Recent days weigh more already, so an older one is moved only this far towards the latest level.
_TREND_SHARE = 0.5


@dataclass(frozen=True)
class ForecastUncertainty:
    """Errors that last for a whole run, as standard deviations of log time: overall and by leg."""

    level: float = 0.0
    leg: float = 0.0


# The error of travel times that were imputed and not observed.
IMPUTED_TRAFFIC = ForecastUncertainty(level=0.05, leg=0.15)
# For simulated traffic or a single day: the ends of the 80% range are 10% slower and quicker.
UNOBSERVED_TRAFFIC = ForecastUncertainty(level=0.08)


def drift_after(days: int) -> ForecastUncertainty:
    """Return the uncertainty given this many recorded days. It is larger for fewer days."""
    scale = float(np.clip(15 / days, 0.6, 1.5))
    return ForecastUncertainty(level=0.01 * scale, leg=0.04 * scale)


@dataclass(frozen=True, eq=False)
class FutureDays:
    """The random choices behind the future days. The 20 days of a run are adjacent in each array.

    Attributes
    ----------
    days
        For each future day, the recorded day that it is based on.
    time_factors, shifts
        For each future day, the factor on all its travel times, and the shift of its clock.
    donor_days
        Recorded days, each repeated in proportion to its probability. A leg's time is multiplied by
        the ratio of its times on two such days, raised to the power `mixing`.
    leg_error
        The standard deviation of each leg's error in log time.
    periods
        The start of each period, or None if travel times are not time-dependent.
    """

    days: Ints
    time_factors: Floats
    shifts: Floats
    donor_days: Ints
    mixing: float
    leg_error: float
    periods: Floats | None
    rng: np.random.Generator

    @classmethod
    def draw(
        cls,
        problem: Problem,
        history: History,
        uncertainty: ForecastUncertainty,
        runs: int,
        rng: np.random.Generator,
    ) -> Self:
        """Draw this many runs of 20 days."""
        count = runs * DAYS_AHEAD
        days = _bootstrap_days(history, runs, rng)
        level = np.linalg.norm(
            [
                uncertainty.level,
                _FURTHER_DRIFT * history.drift_step,
                IMPUTED_TRAFFIC.level * (1 - history.observed_share),
            ]
        )
        time_factors = np.exp(
            _TREND_SHARE * history.rise_since[days] + level * _lasting_errors(runs, rng)
        )
        per_unit = SECONDS_PER_UNIT.get(str(problem.time_unit))
        shift = _CLOCK_SHIFT_SECONDS / per_unit if per_unit and history.days > 1 else 0
        levels = (np.arange(count) + 0.5) / count
        mixing = min(_MIXING * np.sqrt(10 / history.days), _MOST_MIXING)
        return cls(
            days=days,
            time_factors=time_factors,
            shifts=shift * rng.permutation(ndtri(levels)),
            donor_days=np.searchsorted(np.cumsum(history.probabilities)[:-1], levels, side="right"),
            mixing=mixing if history.days > 1 else 0.0,
            leg_error=uncertainty.leg,
            periods=problem.paths.periods if problem.paths.is_time_dependent else None,
            rng=rng,
        )

    def leg_times(self, times: Floats, imputed_share: float, leaving: Floats) -> Floats:
        """A leg's quickest time on each future day, with the shape (1, 1, days).

        `times` holds its paths' recorded times, `imputed_share` is the share of them that was not
        observed, and `leaving` is the moment at which the leg begins on each future day.
        """
        days = [self.days]
        if self.mixing:
            days += [self.rng.permutation(self.donor_days), self.rng.permutation(self.donor_days)]
        if self.periods is None:
            time, *others = times.min(axis=0)[np.array(days)]
        else:
            moments = leaving + self.shifts
            time, *others = times_at(times, self.periods, moments, np.array(days)).min(axis=0)
        if others:
            ratio = np.divide(others[0], others[1], out=np.ones(len(time)), where=others[1] > 0)
            time = time * ratio.clip(1 / _MOST_RATIO, _MOST_RATIO) ** self.mixing
        error = np.hypot(self.leg_error, IMPUTED_TRAFFIC.leg * imputed_share)
        if error:
            time = time * np.exp(error * _lasting_errors(len(time) // DAYS_AHEAD, self.rng))
        return np.asarray(time * self.time_factors)[None, None]


def _bootstrap_days(history: History, runs: int, rng: np.random.Generator) -> Ints:
    """Draw each run's 20 recorded days, with new weights for each run (Bayesian bootstrap)."""
    shares = rng.gamma(history.weights * history.days, size=(runs, len(history.weights)))
    shares /= shares.sum(axis=1, keepdims=True)
    # Iterative proportional fitting, so that each day's mean weight over the runs is exact.
    for _ in range(3):
        shares *= history.weights / np.maximum(shares.mean(axis=0), 1e-300)
        shares /= shares.sum(axis=1, keepdims=True)
    # Latin hypercube sampling: independent within a run, and stratified across the runs.
    spaced = rng.permuted(np.tile(np.arange(runs), (DAYS_AHEAD, 1)), axis=1).T
    draws = (spaced + rng.random(spaced.shape)) / runs
    edges = np.cumsum(shares, axis=1)[:, :-1]
    return np.concatenate(
        [np.searchsorted(edges[run], draws[run], side="right") for run in range(runs)]
    )


def _lasting_errors(runs: int, rng: np.random.Generator) -> Floats:
    """A standard normal error for each run, which holds for all its days."""
    errors = rng.permutation(ndtri((np.arange(runs) + 0.5) / runs))
    return np.repeat(errors, DAYS_AHEAD)
