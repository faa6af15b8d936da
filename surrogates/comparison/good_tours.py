"""How well surrogates rank and predict good tours. All of them are tested on the same tours.

Choosing a tour needs only the right order among good ones, since any model can tell those from bad
ones. So the measure is Spearman's rank correlation with the tours' values on the unseen scenarios.

The tours are chosen by those unseen values alone. Choosing them by all scenarios together would
keep tours that are good on one half because they are bad on the other (Berkson's paradox), and so
penalise a model for having learned the training scenarios.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.by_route import ByRoute
from mptsp_graph.surrogates.sharing import single_route_problem
from mptsp_graph.surrogates.tours import label_tours, neighbours, sample_tours
from mptsp_graph.surrogates.vrp import from_start, is_one_tour

_CANDIDATES = 2000
_MOST_MOVES = 8
_GOOD_SHARE = 0.3
# A rank correlation of fewer tours is mostly noise.
_MIN_GOOD_TOURS = 30


@dataclass(frozen=True)
class TourFit:
    """A surrogate's predictions for the good tours, and their true values.

    Each array has one entry for each tour. With a fleet, a tour is an order of one vehicle's stops,
    and `routes` numbers the vehicles. Correlations are computed for each vehicle and then averaged.
    """

    predicted: Floats
    on_training: Floats
    on_unseen: Floats
    routes: Ints

    @property
    def ranking(self) -> float:
        """The predictions' rank correlation with the unseen values. NaN if those are all equal."""
        return self._rank_correlation(self.predicted)

    @property
    def reference_ranking(self) -> float:
        """The same for the true training values. A model that sees through their noise beats it."""
        return self._rank_correlation(self.on_training)

    @property
    def training_error(self) -> float:
        """The mean absolute percentage error against the training scenarios."""
        return _percentage_error(self.predicted, self.on_training)

    @property
    def unseen_error(self) -> float:
        """The mean absolute percentage error against the unseen scenarios."""
        return _percentage_error(self.predicted, self.on_unseen)

    def _rank_correlation(self, values: Floats) -> float:
        correlations = []
        for route in np.unique(self.routes):
            of_route = self.routes == route
            # Rounding keeps the order of a sum from breaking ties.
            ranks = rankdata(np.round([values[of_route], self.on_unseen[of_route]], 6), axis=1)
            if np.ptp(ranks[1]):
                correlations.append(np.corrcoef(ranks)[0, 1] if np.ptp(ranks[0]) else 0.0)
        return float(np.mean(correlations)) if correlations else np.nan


class _RouteTours(NamedTuple):
    """Good orders of one route's stops, with their true values."""

    tours: Ints
    on_training: Floats
    on_unseen: Floats


def fit_on_good_tours(
    models: Mapping[str, Surrogate], train: Problem, test: Problem, routes: list[Route], seed: int
) -> dict[str, TourFit]:
    """Test each model on one set of good tours.

    With a fleet, the tours are orders of the stops of each of `routes`. A model that is trained
    route by route knows only its own routes, so the first such model's replace them, and a later
    one that shares out the stops differently is left out.
    """
    assignments = {name: m.routes for name, m in models.items() if isinstance(m, ByRoute)}
    routes = next(iter(assignments.values()), routes)
    if not (models and routes):
        return {}
    rng = np.random.default_rng([seed, 1])
    good = [_good_tours(_of_route(train, route), _of_route(test, route), rng) for route in routes]
    return {
        name: _fit(model, train, routes, good)
        for name, model in models.items()
        if _stops_of(assignments.get(name, routes)) == _stops_of(routes)
    }


def _of_route(problem: Problem, route: Route) -> Problem:
    return problem if is_one_tour(problem) else single_route_problem(problem, route)


def _stops_of(routes: list[Route]) -> list[tuple[int, list[int]]]:
    return [(route.vehicle, route.stops.tolist()) for route in routes]


def _good_tours(train: Problem, test: Problem, rng: np.random.Generator) -> _RouteTours:
    """Sample tours that a planner might consider, and keep the best on the unseen scenarios."""
    if train.is_vrp:
        candidates = sample_tours(train, _CANDIDATES, rng, Budget())
        if len(np.unique(candidates, axis=0)) < _MIN_GOOD_TOURS:  # The windows leave few orders.
            moves = np.ones(_CANDIDATES, dtype=np.int64)
            candidates = np.vstack([candidates, neighbours(train, candidates[0], moves, rng)])
    else:  # Random tours are all far too long, so vary a short one.
        short = find_tour(test.expected_times, Settings())
        candidates = neighbours(train, short, rng.integers(1, _MOST_MOVES + 1, _CANDIDATES), rng)
    candidates = np.unique(from_start(train, candidates), axis=0)
    on_unseen = label_tours(test, candidates)
    best = on_unseen.argsort()[: max(int(_GOOD_SHARE * len(candidates)), _MIN_GOOD_TOURS)]
    return _RouteTours(candidates[best], label_tours(train, candidates[best]), on_unseen[best])


def _fit(model: Surrogate, train: Problem, routes: list[Route], good: list[_RouteTours]) -> TourFit:
    predicted = [
        # A route of one stop has no model, and takes its true value.
        route_model.predict(problem, part.tours) if route_model.weights else part.on_training
        for (_, problem, route_model), part in zip(model.by_route(train, routes), good, strict=True)
    ]
    return TourFit(
        np.concatenate(predicted),
        np.concatenate([part.on_training for part in good]),
        np.concatenate([part.on_unseen for part in good]),
        np.repeat(np.arange(len(good)), [len(part.tours) for part in good]),
    )


def _percentage_error(predicted: Floats, true: Floats) -> float:
    return float(100 * (np.abs(predicted - true) / np.maximum(np.abs(true), 1e-9)).mean())
