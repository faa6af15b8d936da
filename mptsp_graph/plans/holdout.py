"""A plan's worth on scenarios that it did not see, and a warning for thin tails."""

import logging
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv

from mptsp_graph.model.objective import Objective
from mptsp_graph.runtime.aliases import Floats

logger = logging.getLogger(__name__)

_RESAMPLES = 1000
_FEWEST_TAIL_SCENARIOS = 20


@dataclass(frozen=True)
class Holdout:
    """A tour's values on unseen scenarios, each with a 95% confidence interval."""

    scenarios: int
    expected_time: float
    expected_time_interval: tuple[float, float]
    objective: float
    objective_interval: tuple[float, float]
    on_time_chance: float | None = None
    on_time_interval: tuple[float, float] | None = None

    @classmethod
    def measure(cls, times: Floats, probabilities: Floats, goal: Objective, seed: int) -> Self:
        """Estimate from a tour's time in each unseen scenario."""
        mean = _bootstrap(Objective(), times, probabilities, seed)
        if goal.deadline is None:
            return cls(len(times), *mean, *_bootstrap(goal, times, probabilities, seed))
        late, (low, high) = _chance_of_lateness(goal.deadline, times, probabilities)
        value = (
            (late, (low, high)) if goal.terms.late else _bootstrap(goal, times, probabilities, seed)
        )
        return cls(len(times), *mean, *value, 1 - late, (1 - high, 1 - low))


def warn_of_thin_tail(goal: Objective, times: Floats, probabilities: Floats, which: str) -> None:
    """Warn when the bad days behind a risk figure are only a handful of scenarios."""
    if goal.is_linear:
        return
    tail = int((goal.tail_weights(times, probabilities) > 1e-12).sum())
    if tail < _FEWEST_TAIL_SCENARIOS:
        logger.warning(
            "The tail rests on %d of the %d %s scenarios, so the risk may be understated. "
            "Use more scenarios, and check the plan on unseen ones with --holdout.",
            *(tail, len(times), which),
        )


def _bootstrap(
    goal: Objective, times: Floats, probabilities: Floats, seed: int
) -> tuple[float, tuple[float, float]]:
    rng = np.random.default_rng(seed)
    draws = (rng.integers(len(times), size=len(times)) for _ in range(_RESAMPLES))
    values = [goal.values(times[d], probabilities[d] / probabilities[d].sum()) for d in draws]
    low, high = np.quantile(values, [0.025, 0.975])
    return float(goal.values(times, probabilities)), (float(low), float(high))


def _chance_of_lateness(
    deadline: float, times: Floats, probabilities: Floats
) -> tuple[float, tuple[float, float]]:
    # Clopper and Pearson's interval, since a bootstrap of no late day would claim certainty.
    chance = min(float(Objective("on-time", deadline=deadline).values(times, probabilities)), 1)
    count = 1 / float(probabilities @ probabilities)
    late = chance * count
    low = betaincinv(late, count - late + 1, 0.025) if late > 1e-9 else 0
    high = betaincinv(late + 1, count - late, 0.975) if count - late > 1e-9 else 1
    return chance, (float(low), float(high))
