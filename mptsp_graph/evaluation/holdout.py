"""A plan's worth on scenarios that it did not see, and a warning for thin tails."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import betaincinv

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.runtime.aliases import Floats

logger = logging.getLogger(__name__)

_RESAMPLES = 1000
_FEWEST_TAIL_SCENARIOS = 20


@dataclass(frozen=True)
class Holdout:
    """A tour's values on unseen scenarios, each with a 95% confidence interval.

    `days` names those scenarios.
    """

    scenarios: int
    expected_time: float
    expected_time_interval: tuple[float, float]
    objective: float
    objective_interval: tuple[float, float]
    on_time_chance: float | None = None
    on_time_interval: tuple[float, float] | None = None
    windows_kept_chance: float | None = None
    windows_kept_interval: tuple[float, float] | None = None
    expected_late_stops: float | None = None
    days: tuple[str, ...] = ()

    @classmethod
    def measure(cls, trip: Evaluation, seed: int) -> Self:
        """Estimate from a plan's evaluation on the unseen scenarios."""
        # A day's draws share its traffic, so the days alone count as evidence.
        weights = trip.probabilities.reshape(trip.days, -1).sum(axis=1)
        mean = _bootstrap(lambda days, shares: float(trip.times[days] @ shares), trip, seed)
        value = (
            _with_interval(trip.objective, weights)
            if trip.goal.terms.late
            else _bootstrap(trip.objective_on, trip, seed)
        )
        on_time, kept = (
            (None, None) if chance is None else _with_interval(chance, weights)
            for chance in (trip.on_time_chance, trip.windows_kept_chance)
        )
        late_stops = trip.expected_late_stops if trip.has_windows else None
        chances = on_time[0], on_time[1], kept[0], kept[1]
        days = tuple(trip.scenarios[:: trip.draws])
        return cls(len(days), *mean, *value, *chances, late_stops, days)


def warn_of_thin_tail(trip: Evaluation, which: str) -> None:
    """Warn when the bad days behind a risk figure are only a handful of scenarios."""
    if trip.goal.is_linear or trip.draws > 1:
        return
    if trip.goal.prices_deadline:
        bad = ~(trip.promises_kept if trip.goal.terms.late else trip.deadlines_met)
        tail = int((bad & (trip.probabilities > 0)).sum())
    else:
        longest = trip.route_times.max(axis=0, initial=0)
        tail = int((trip.goal.tail_weights(longest, trip.probabilities) > 1e-12).sum())
    if tail < _FEWEST_TAIL_SCENARIOS:
        cause = f"The tail rests on {tail}" if tail else "The plan is late in none"
        logger.warning(
            "%s of the %d %s scenarios, so the risk may be understated. "
            "Use more scenarios, and check the plan on unseen ones with --holdout-last.",
            *(cause, len(trip.times), which),
        )


def _bootstrap(
    figure: Callable[[Any, Floats], float], trip: Evaluation, seed: int
) -> tuple[float, tuple[float, float]]:
    def value(days: Any) -> float:
        shares = weights[days] / weights[days].sum()
        return figure(days, shares)

    rng, count, weights = np.random.default_rng(seed), trip.days, trip.probabilities
    by_day = np.arange(len(weights)).reshape(count, -1)
    values = [value(by_day[rng.integers(count, size=count)].ravel()) for _ in range(_RESAMPLES)]
    low, high = np.quantile(values, [0.025, 0.975])
    return value(slice(None)), (float(low), float(high))


def _with_interval(chance: float, probabilities: Floats) -> tuple[float, tuple[float, float]]:
    # Clopper and Pearson's interval, since a bootstrap of no late day would claim certainty.
    chance, count = min(chance, 1), 1 / float(probabilities @ probabilities)
    times = chance * count
    low = betaincinv(times, count - times + 1, 0.025) if times > 1e-9 else 0
    high = betaincinv(times + 1, count - times, 0.975) if count - times > 1e-9 else 1
    return chance, (float(low), float(high))
