"""Measure how well a surrogate ranks good tours, by Spearman's rank correlation.

Choosing a tour needs only the right ranking. The error on held-out scenarios says little about it:
they lengthen or shorten all tours alike, often by more than good tours differ, so that even the
true values on the training scenarios can have a negative R².
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.tours import label_tours, sample_tours

# The number of tours that are sampled, of which the best `_GOOD_SHARE` are ranked.
_TOURS = 2000
_GOOD_SHARE = 0.3
_MIN_GOOD_TOURS = 5


@dataclass(frozen=True)
class Ranking:
    """The values of good tours: predicted, and true on the training and held-out scenarios.

    Each array has one entry for each tour. With a fleet, a tour is an ordering of one route's
    stops, and `routes` says which route. Correlations are computed within each route and then
    averaged. They are NaN if no route has tours whose true values differ.
    """

    predicted: Floats
    on_seen: Floats
    on_unseen: Floats
    routes: Floats

    @property
    def unseen(self) -> float:
        """The rank correlation with the held-out scenarios: 1 is perfect, and 0 is chance."""
        return self._correlation(self.predicted, self.on_unseen)

    @property
    def seen(self) -> float:
        """The rank correlation with the training scenarios."""
        return self._correlation(self.predicted, self.on_seen)

    @property
    def ceiling(self) -> float:
        """The `unseen` correlation of a surrogate that fits the training scenarios perfectly."""
        return self._correlation(self.on_seen, self.on_unseen)

    @property
    def shift_percent(self) -> float:
        """How much longer the tours take in the held-out scenarios, on average, in percent."""
        return float(100 * (self.on_unseen.mean() / max(self.on_seen.mean(), 1e-9) - 1))

    @property
    def mape(self) -> float:
        """The mean absolute percentage error on the held-out scenarios."""
        errors = np.abs(self.predicted - self.on_unseen)
        return float(100 * (errors / np.maximum(self.on_unseen, 1e-9)).mean())

    def _correlation(self, one: Floats, other: Floats) -> float:
        correlations = []
        for route in np.unique(self.routes):
            ranks = rankdata([one[self.routes == route], other[self.routes == route]], axis=1)
            if np.ptp(ranks[1]):
                correlations.append(np.corrcoef(ranks)[0, 1] if np.ptp(ranks[0]) else 0.0)
        return float(np.mean(correlations)) if correlations else np.nan


def rank_good_tours(
    model: Surrogate, train: Problem, test: Problem, routes: list[Route], seed: int
) -> Ranking:
    """Sample new tours for each of `routes`, and rank the best 30% over all scenarios.

    `train` and `test` are the problem on the training and the held-out scenarios. Bad tours are
    left out, because any model can tell them from good ones.
    """
    rng, parts = np.random.default_rng([seed, 1]), []
    scenario_counts = np.array([len(train.probabilities), len(test.probabilities)])
    pairs = zip(model.by_route(train, routes), model.by_route(test, routes), strict=True)
    for number, ((_, seen, route_model), (_, unseen, _)) in enumerate(pairs):
        tours = np.unique(sample_tours(seen, _TOURS, rng, Budget()), axis=0)
        values = np.array([label_tours(seen, tours), label_tours(unseen, tours)])
        good = (scenario_counts @ values).argsort()[
            : max(int(_GOOD_SHARE * len(tours)), _MIN_GOOD_TOURS)
        ]
        predicted = (
            route_model.predict(seen, tours[good]) if route_model.weights else values[0, good]
        )
        parts.append([predicted, *values[:, good], np.full(len(good), number)])
    predicted, on_seen, on_unseen, route_numbers = np.concatenate(parts, axis=1)
    return Ranking(predicted, on_seen, on_unseen, route_numbers)
