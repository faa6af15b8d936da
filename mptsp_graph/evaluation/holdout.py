"""Out-of-sample validation: a plan's figures on held-out scenarios, with confidence intervals."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import betaincinv

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# The number of bootstrap samples.
_RESAMPLES = 1000
_FEWEST_TAIL_SCENARIOS = 20


@dataclass(frozen=True)
class Holdout:
    """A plan's figures on held-out scenarios, with 95% confidence intervals.

    `scenarios` counts those scenarios, and `days` names them. The other fields are as in
    `Evaluation`, and are None if there is no deadline or time window to measure.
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
    def measure(cls, evaluation: Evaluation, seed: int) -> Self:
        """Estimate from a plan's evaluation on the unseen scenarios."""
        # A day's draws share its traffic, so the days alone count as evidence.
        weights = evaluation.probabilities.reshape(evaluation.days, -1).sum(axis=1)
        time, time_interval = _bootstrap(
            lambda rows, shares: float(evaluation.times[rows] @ shares), evaluation, seed
        )
        if evaluation.goal.terms.late:
            objective, objective_interval = _with_interval(evaluation.objective, weights)
        else:
            objective, objective_interval = _bootstrap(evaluation.objective_on, evaluation, seed)
        on_time, on_time_interval = None, None
        if evaluation.on_time_chance is not None:
            on_time, on_time_interval = _with_interval(evaluation.on_time_chance, weights)
        windows_kept, windows_kept_interval = None, None
        if evaluation.windows_kept_chance is not None:
            windows_kept, windows_kept_interval = _with_interval(
                evaluation.windows_kept_chance, weights
            )
        return cls(
            scenarios=evaluation.days,
            expected_time=time,
            expected_time_interval=time_interval,
            objective=objective,
            objective_interval=objective_interval,
            on_time_chance=on_time,
            on_time_interval=on_time_interval,
            windows_kept_chance=windows_kept,
            windows_kept_interval=windows_kept_interval,
            expected_late_stops=evaluation.expected_late_stops if evaluation.has_windows else None,
            days=tuple(evaluation.scenarios[:: evaluation.draws]),
        )


def warn_of_thin_tail(evaluation: Evaluation, which: str) -> None:
    """Warn if a risk measure is estimated from only a few tail scenarios."""
    if evaluation.goal.is_linear or evaluation.draws > 1:
        return
    if evaluation.goal.prices_deadline:
        bad = ~(
            evaluation.promises_kept if evaluation.goal.terms.late else evaluation.deadlines_met
        )
        tail = int((bad & (evaluation.probabilities > 0)).sum())
    else:
        longest = evaluation.route_times.max(axis=0, initial=0)
        tail = int((evaluation.goal.tail_weights(longest, evaluation.probabilities) > 1e-12).sum())
    if tail < _FEWEST_TAIL_SCENARIOS:
        cause = f"The tail rests on {tail}" if tail else "The plan is late in none"
        logger.warning(
            "%s of the %d %s scenarios, so the risk may be understated. "
            "Use more scenarios, and check the plan on unseen ones with %s.",
            cause,
            len(evaluation.times),
            which,
            option("holdout_last", "30%"),
        )


def _bootstrap(
    figure: Callable[[Any, Floats], float], evaluation: Evaluation, seed: int
) -> tuple[float, tuple[float, float]]:
    """Return a figure and its 95% percentile bootstrap interval, resampling whole days."""

    def value(days: Any) -> float:
        shares = weights[days] / weights[days].sum()
        return figure(days, shares)

    rng, count, weights = np.random.default_rng(seed), evaluation.days, evaluation.probabilities
    by_day = np.arange(len(weights)).reshape(count, -1)
    values = [value(by_day[rng.integers(count, size=count)].ravel()) for _ in range(_RESAMPLES)]
    low, high = np.quantile(values, [0.025, 0.975])
    return value(slice(None)), (float(low), float(high))


def _with_interval(chance: float, probabilities: Floats) -> tuple[float, tuple[float, float]]:
    """Return a share and its 95% Clopper-Pearson interval, on Kish's effective sample size.

    A bootstrap would claim certainty when no day is late.
    """
    chance, count = min(chance, 1), 1 / float(probabilities @ probabilities)
    successes = chance * count
    low = betaincinv(successes, count - successes + 1, 0.025) if successes > 1e-9 else 0
    high = betaincinv(successes + 1, count - successes, 0.975) if count - successes > 1e-9 else 1
    return chance, (float(low), float(high))
