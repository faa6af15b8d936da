"""Score a trial: its gap to the default method, its forecast, and what identifies its plan."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.figures import DAYS_AHEAD, Forecast
from mptsp_graph.evaluation.forecast.forecasting import with_forecast
from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.surrogates.comparison.good_tours import TourFit
from mptsp_graph.surrogates.comparison.repeats import gap_percent
from mptsp_graph.surrogates.comparison.trial import Trial
from mptsp_graph.surrogates.vrp import softened

_RESAMPLES = 200


@dataclass(frozen=True)
class Scored:
    """A trial with its complete row of the comparison's table. A surrogate may have a `fit`."""

    row: dict[str, Any]
    trial: Trial
    forecast: Forecast | None
    fit: TourFit | None = None


def score(
    G: nx.MultiDiGraph, trial: Trial, default: Trial, train: Problem, test: Problem, seed: int
) -> Scored:
    """Complete a trial's row. `default` is the default method's trial on the same split."""
    on_test = trial.on_test
    on_train = replace(trial.on_train, traffic=traffic_of(G))
    forecast = with_forecast(G, softened(train), on_train).forecast
    row: dict[str, Any] = trial.row | {
        "gap_percent": _gap(on_test, default.on_test),
        "train_gap": _gap(trial.on_train, default.on_train),
        "resampled_gaps": _resampled_gaps(on_test, default.on_test, seed),
        "hit_time_limit": trial.hit_time_limit,
        "legs": undirected_legs(on_test),
        "plan": _plan_key(on_test, train, test),
    }
    if on_test.workday.has_fleet:
        row["vans"] = len(on_test.driven)
    if on_test.has_promises:
        row["kept_chance"] = round(float(on_test.promises_kept @ on_test.probabilities), 12)
        row["on_time_chance"] = on_test.on_time_chance
    if forecast is not None:
        row |= {
            "forecast_chance": forecast.chance,
            "forecast_low": forecast.low,
            "forecast_high": forecast.high,
            "forecast_held": float(_is_in_range(forecast, row["kept_chance"])),
        }
    return Scored(row, trial, forecast)


def with_fit(scored: Scored, fit: TourFit) -> Scored:
    """Add how well a surrogate ranks and predicts the good tours."""
    row = scored.row | {
        "rank_correlation": fit.ranking,
        "rank_ceiling": fit.reference_ranking,
        "good_tour_mape": fit.training_error,
        "unseen_good_tour_mape": fit.unseen_error,
    }
    return replace(scored, row=row, fit=fit)


def undirected_legs(plan: Evaluation) -> frozenset[frozenset[StopId]]:
    """The pairs of stops that a plan drives between."""
    return frozenset(frozenset((leg.origin, leg.destination)) for leg in plan.legs)


def _gap(plan: Evaluation, default: Evaluation) -> float:
    return float(gap_percent(pd.Series([plan.objective]), default.objective, plan.goal)[0])


def _is_in_range(forecast: Forecast, share: float) -> bool:
    """Whether a share of days lies in the forecast's range, which is in whole days out of 20."""
    low, days, high = (round(DAYS_AHEAD * p) for p in (forecast.low, share, forecast.high))
    return low <= days <= high


def _resampled_gaps(on_test: Evaluation, default: Evaluation, seed: int) -> Floats:
    """The gap on bootstrap samples of the test days. One seed gives all methods the same ones."""
    days = on_test.days
    by_day = np.arange(len(on_test.probabilities)).reshape(days, -1)
    resampled = by_day[np.random.default_rng(seed).integers(days, size=(_RESAMPLES, days))]

    def values(plan: Evaluation) -> Floats:
        weights, samples = plan.probabilities, resampled.reshape(_RESAMPLES, -1)
        return np.array([plan.objective_on(s, weights[s] / weights[s].sum()) for s in samples])

    return np.asarray(gap_percent(pd.Series(values(on_test)), values(default), on_test.goal))


def _plan_key(on_test: Evaluation, train: Problem, test: Problem) -> Hashable:
    """A key that ignores swaps of identical vehicles, and the direction of a symmetric tour."""
    reversible = not train.is_vrp and train.is_symmetric and test.is_symmetric
    routes = []
    for simulated in on_test.driven:
        stops = tuple(simulated.route.stops.tolist())
        stops = min(stops, stops[::-1]) if reversible else stops
        routes.append(
            (simulated.vehicle.kind, stops, simulated.route.departure, simulated.route.break_after)
        )
    return frozenset(routes)
