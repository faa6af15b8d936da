"""`--fill nearby`: impute a street's slowdown from the most similar observed streets.

In logs, the prediction is a trend (a ridge regression on road class and length) plus the residuals
of the nearest neighbours under inverse distance weighting. The hyperparameters are chosen by
leave-one-out cross-validation on the observed streets.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints

NEIGHBOURS = 12
_POWERS = (1, 2, 3)
_TREND_WEIGHTS = (0.02, 0.3, 2.0)
_MAX_VALIDATION_STREETS = 5000


class _Hyperparameters(NamedTuple):
    trend: Floats  # A log slowdown for each street.
    power: int  # A neighbour's weight falls with this power of its dissimilarity.
    trend_weight: float  # The trend counts as a neighbour with this weight and no residual.


def fill_from_nearby(
    graph: StreetGraph, usual: Floats, folds: list[Ints], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return predictions for all streets, and out-of-fold predictions for the observed ones.

    `usual` is each street's mean slowdown, and `folds` partitions the observed streets. See `Fill`.
    """
    observed = np.concatenate(folds)
    out_of_fold = [_predict(graph, usual, np.setdiff1d(observed, fold), fold) for fold in folds]
    return _predict(graph, usual, observed, np.arange(len(usual))), np.concatenate(out_of_fold)


def _predict(graph: StreetGraph, usual: Floats, observed: Ints, streets: Ints) -> Floats:
    """Tune the hyperparameters on the `observed` streets, and predict the slowdown of `streets`."""
    validation = observed[:: len(observed) // _MAX_VALIDATION_STREETS + 1]
    logs, free_seconds = np.log(usual), graph.free_seconds[validation]
    neighbours, distances = graph.most_similar(validation, observed, NEIGHBOURS)
    typical_distance = float(np.median(np.nan_to_num(distances[:, 0], posinf=0)))

    def interpolate(
        targets: Ints, neighbours: Ints, distances: Floats, settings: _Hyperparameters
    ) -> Floats:
        weights = ((1 + distances**2) / (1 + typical_distance**2)) ** (-settings.power / 2)
        residuals = (logs - settings.trend)[neighbours]
        total_weight = weights.sum(axis=1) + settings.trend_weight
        correction = (weights * residuals).sum(axis=1) / total_weight
        return np.asarray(np.exp(settings.trend[targets] + correction))

    trials = []
    for trend, power, weight in product(_trends(graph, logs, observed), _POWERS, _TREND_WEIGHTS):
        settings = _Hyperparameters(trend, power, weight)
        predictions = interpolate(validation, neighbours, distances, settings)
        # Averaging logs underestimates the mean time, which is what adds up along a path.
        scale = (free_seconds @ usual[validation]) / (free_seconds @ predictions)
        scaled = scale * predictions
        poisson_loss = np.sqrt(free_seconds) @ (scaled - usual[validation] * np.log(scaled))
        trials.append((poisson_loss, scale, settings))
    _, scale, settings = min(trials, key=lambda trial: trial[0])
    neighbours, distances = graph.most_similar(streets, observed, NEIGHBOURS)
    return np.asarray(scale * interpolate(streets, neighbours, distances, settings))


def _trends(graph: StreetGraph, logs: Floats, observed: Ints) -> list[Floats]:
    """Fit two ridge regressions of log slowdown: on road class, and on class and length.

    Short streets tend to be slower. Return each regression's prediction for every street.
    """
    classes = graph.ranks[:, None] == np.unique(graph.ranks[observed])
    lengths = np.log(graph.metres.clip(graph.metres[observed].min(), graph.metres[observed].max()))
    trends = []
    for features in (classes, np.column_stack([classes, lengths])):
        # A class that was never observed has no column.
        centred = features - features[observed].mean(axis=0)
        mean_log = logs[observed].mean()
        ridge = centred[observed].T @ centred[observed] + np.eye(features.shape[1])
        trends.append(
            mean_log
            + centred @ np.linalg.solve(ridge, centred[observed].T @ (logs[observed] - mean_log))
        )
    return trends
