"""How the level of traffic has moved over the days on record, apart from each day's own luck."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats

# The variance of a day's lasting step, over that of its luck. The record weighs these.
_STEP_RATIOS = np.array([0, 0.03, 0.1, 0.3, 1, 3])


def measure_drift(levels: Floats) -> tuple[Floats, float]:
    """Fit a random walk under noise to levels in order of date, by Kalman's filter and smoother.

    Returns how far the walk has risen from each date to the last, and the deviation of its step.
    """
    count, ratios = len(levels), _STEP_RATIOS
    means, variances = np.full((count, len(ratios)), levels[0]), np.ones((count, len(ratios)))
    squares, logs = np.full(len(ratios), 1e-24), np.zeros(len(ratios))
    for k in range(1, count):
        before, surprise = variances[k - 1] + ratios, levels[k] - means[k - 1]
        variances[k] = before / (before + 1)
        means[k] = means[k - 1] + variances[k] * surprise
        squares += surprise**2 / (before + 1)
        logs += np.log1p(before)
    for k in range(count - 2, -1, -1):
        means[k] += variances[k] / (variances[k] + ratios) * (means[k + 1] - means[k])
    fits = -0.5 * ((count - 1) * np.log(squares) + logs)
    belief = np.exp(fits - fits.max())
    belief /= belief.sum()
    return (means[-1] - means) @ belief, float(np.sqrt(ratios * squares / (count - 1)) @ belief)
