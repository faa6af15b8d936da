"""Traffic for days to come, made from the days on record.

A future is a run of 20 days. It has its own mix of the recorded days, its own level of traffic,
and its own error on each leg. Each of its days is a recorded one, moved so that it holds none of
the luck which the plan was fitted to. The constants were chosen on the practice rounds of
`benchmarks/forecast/`.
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

_CLOCK_SHIFT_SECONDS = 600
# A leg's time moves by this power of the ratio between two other days' times, given 10 days.
_MIXING, _MOST_MIXING, _MOST_RATIO = 0.4, 0.6, 10.0
# Traffic that has drifted goes on to drift by this many daily steps, either way.
_FURTHER_DRIFT = 0.65
# Recent days weigh more already, so an older one is moved only this far towards the latest level.
_CATCHING_UP = 0.5


@dataclass(frozen=True)
class ForecastUncertainty:
    """Lasting errors, as deviations of logarithms: in all traffic, and in each leg by itself."""

    level: float = 0.0
    leg: float = 0.0


FILLED_IN = ForecastUncertainty(level=0.05, leg=0.15)
# At the ends of a range that holds four times in five, traffic is a tenth slower or quicker.
UNKNOWN = ForecastUncertainty(level=0.08)


def drift_after(days: int) -> ForecastUncertainty:
    """What may change beyond a record of so many days. A short one shows less of it."""
    scale = float(np.clip(15 / days, 0.6, 1.5))
    return ForecastUncertainty(level=0.01 * scale, leg=0.04 * scale)


@dataclass(frozen=True, eq=False)
class FutureDays:
    """The arrays have an entry for each day to come, and a future's days lie side by side."""

    days: Ints
    paces: Floats
    shifts: Floats
    lenders: Ints
    mixing: float
    leg_doubt: float
    periods: Floats | None
    rng: np.random.Generator

    @classmethod
    def draw(
        cls,
        problem: Problem,
        history: History,
        doubts: ForecastUncertainty,
        futures: int,
        rng: np.random.Generator,
    ) -> Self:
        """Draw so many runs of 20 days."""
        count = futures * DAYS_AHEAD
        days = _mixes(history, futures, rng)
        level = np.linalg.norm(
            [
                doubts.level,
                _FURTHER_DRIFT * history.step,
                FILLED_IN.level * (1 - history.observed_share),
            ]
        )
        paces = np.exp(_CATCHING_UP * history.since[days] + level * _lasting_errors(futures, rng))
        per_unit = SECONDS_PER_UNIT.get(str(problem.time_unit))
        shift = _CLOCK_SHIFT_SECONDS / per_unit if per_unit and history.days > 1 else 0
        evenly = (np.arange(count) + 0.5) / count
        return cls(
            days,
            paces,
            shift * rng.permutation(ndtri(evenly)),
            np.searchsorted(np.cumsum(history.probabilities)[:-1], evenly, side="right"),
            min(_MIXING * np.sqrt(10 / history.days), _MOST_MIXING) * (history.days > 1),
            doubts.leg,
            problem.paths.periods if problem.paths.has_clock else None,
            rng,
        )

    def leg_times(self, times: Floats, guessed: float, leaving: Floats) -> Floats:
        """A leg's quickest time on each day, from its paths' times on the days on record."""
        days = [self.days]
        if self.mixing:
            days += [self.rng.permutation(self.lenders), self.rng.permutation(self.lenders)]
        if self.periods is None:
            own, *others = times.min(axis=0)[np.array(days)]
        else:
            moments = leaving + self.shifts
            own, *others = times_at(times, self.periods, moments, np.array(days)).min(axis=0)
        if others:
            ratio = np.divide(others[0], others[1], out=np.ones(len(own)), where=others[1] > 0)
            own = own * ratio.clip(1 / _MOST_RATIO, _MOST_RATIO) ** self.mixing
        if doubt := np.hypot(self.leg_doubt, FILLED_IN.leg * guessed):
            own = own * np.exp(doubt * _lasting_errors(len(own) // DAYS_AHEAD, self.rng))
        return np.asarray(own * self.paces)[None, None]


def _mixes(history: History, futures: int, rng: np.random.Generator) -> Ints:
    """Each future weighs the days anew (the Bayesian bootstrap), and draws its 20 from them."""
    shares = rng.gamma(history.weights * history.days, size=(futures, len(history.weights)))
    shares /= shares.sum(axis=1, keepdims=True)
    for _ in range(3):  # Together the futures give each day its own weight, with no luck in it.
        shares *= history.weights / np.maximum(shares.mean(axis=0), 1e-300)
        shares /= shares.sum(axis=1, keepdims=True)
    # Each day of a future is a free draw, and across the futures the draws are evenly spaced.
    spaced = rng.permuted(np.tile(np.arange(futures), (DAYS_AHEAD, 1)), axis=1).T
    draws = (spaced + rng.random(spaced.shape)) / futures
    edges = np.cumsum(shares, axis=1)[:, :-1]
    return np.concatenate(
        [np.searchsorted(*pair, side="right") for pair in zip(edges, draws, strict=True)]
    )


def _lasting_errors(futures: int, rng: np.random.Generator) -> Floats:
    """A standard normal error for each future, which holds for all its days."""
    errors = rng.permutation(ndtri((np.arange(futures) + 0.5) / futures))
    return np.repeat(errors, DAYS_AHEAD)
