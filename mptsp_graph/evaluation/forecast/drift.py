"""Estimate the trend in the overall level of traffic, with a local level model."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats

# Candidate signal-to-noise ratios: the variance of the walk's daily step over that of the noise.
# The estimates are averaged over these, weighted by their likelihoods.
_STEP_RATIOS = np.array([0, 0.03, 0.1, 0.3, 1, 3])


def measure_drift(levels: Floats) -> tuple[Floats, float]:
    """Fit a random walk plus noise to levels in date order, by Kalman filtering and smoothing.

    Returns how far the walk has risen from each date to the last, and the
    standard deviation of its step.
    """
    count, ratios = len(levels), _STEP_RATIOS
    means, variances = np.full((count, len(ratios)), levels[0]), np.ones((count, len(ratios)))
    squares, log_variances = np.full(len(ratios), 1e-24), np.zeros(len(ratios))
    # The forward filter, for all ratios at once. Variances are in units of the noise's variance.
    for k in range(1, count):
        prior_variance, innovation = variances[k - 1] + ratios, levels[k] - means[k - 1]
        variances[k] = prior_variance / (prior_variance + 1)
        means[k] = means[k - 1] + variances[k] * innovation
        squares += innovation**2 / (prior_variance + 1)
        log_variances += np.log1p(prior_variance)
    # The Rauch-Tung-Striebel smoother.
    for k in range(count - 2, -1, -1):
        means[k] += variances[k] / (variances[k] + ratios) * (means[k + 1] - means[k])
    log_likelihoods = -0.5 * ((count - 1) * np.log(squares) + log_variances)
    posterior = np.exp(log_likelihoods - log_likelihoods.max())
    posterior /= posterior.sum()
    steps = np.sqrt(ratios * squares / (count - 1))
    return (means[-1] - means) @ posterior, float(steps @ posterior)
