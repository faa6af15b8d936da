"""What a comparison asks of a trial: its forecast, its model's ranking, and how sure its gap is."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import stdtrit

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.figures import DAYS_AHEAD, Forecast
from mptsp_graph.evaluation.forecast.forecasting import with_forecast
from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.surrogates.comparison.repeats import gap_percent
from mptsp_graph.surrogates.comparison.trial import Trial
from mptsp_graph.surrogates.ranking import Ranking, rank_good_tours
from mptsp_graph.surrogates.vrp import softened

_RESAMPLES = 200


@dataclass(frozen=True)
class Scored:
    """A trial with its whole row."""

    row: dict[str, Any]
    trial: Trial
    forecast: Forecast | None
    ranking: Ranking | None = None


def score(
    G: nx.MultiDiGraph, trial: Trial, default: Evaluation, train: Problem, test: Problem, seed: int
) -> Scored:
    """Complete a trial's row. `default` is the default method's plan on the unseen scenarios."""
    trip = trial.trip
    planned = replace(trial.planned, traffic=traffic_of(G))
    forecast = with_forecast(G, softened(train), planned).forecast
    gap = gap_percent(pd.Series([trip.objective]), default.objective, trip.goal)
    row = trial.row | {"gap_percent": gap[0], "gap_over_days": _gap_over_days(trip, default, seed)}
    row["plan"] = _identity(trip, train, test)
    if trip.workday.has_fleet:
        row["vans"] = len(trip.driven)
    if trip.has_promises:
        row["kept_chance"] = kept = round(float(trip.promises_kept @ trip.probabilities), 12)
        row["on_time_chance"] = trip.on_time_chance
    if forecast is not None:
        row |= {"forecast_chance": forecast.chance, "forecast_held": float(holds(forecast, kept))}
        row |= {"forecast_low": forecast.low, "forecast_high": forecast.high}
    return Scored(row, trial, forecast)


def with_ranking(scored: Scored, train: Problem, test: Problem, seed: int) -> Scored:
    """Add how a surrogate ranks good tours. Finding those takes longer than a short solve."""
    model, routes = scored.trial.model, [own.route for own in scored.trial.trip.driven]
    if model is None or not routes:
        return scored
    ranking = rank_good_tours(model, train, test, routes, seed)
    row = scored.row | {"rank_correlation": ranking.unseen, "rank_ceiling": ranking.ceiling}
    return replace(scored, row=row, ranking=ranking)


def holds(forecast: Forecast, kept: float) -> bool:
    """Whether a share of days lies in the forecast's range, which is in whole days out of 20."""
    low, days, high = (round(DAYS_AHEAD * p) for p in (forecast.low, kept, forecast.high))
    return low <= days <= high


def _gap_over_days(trip: Evaluation, default: Evaluation, seed: int) -> float:
    """Half the 95% interval of a gap, were other unseen days drawn. Both plans drive the same."""
    if (days := trip.days) == 1:
        return np.nan
    by_day = np.arange(len(trip.probabilities)).reshape(days, -1)
    drawn = by_day[np.random.default_rng(seed).integers(days, size=(_RESAMPLES, days))]

    def values(plan: Evaluation) -> Floats:
        weights, samples = plan.probabilities, drawn.reshape(_RESAMPLES, -1)
        return np.array([plan.objective_on(s, weights[s] / weights[s].sum()) for s in samples])

    gaps = gap_percent(pd.Series(values(trip)), values(default), trip.goal)
    # Resampling few days understates their spread by this factor.
    return float(stdtrit(days - 1, 0.975) * gaps.std() * np.sqrt(days / (days - 1)))


def _identity(trip: Evaluation, train: Problem, test: Problem) -> Hashable:
    """Equal for two plans that differ only in which of like vehicles drives, or in a free direction."""
    reversible = not train.is_vrp and train.is_symmetric and test.is_symmetric
    routes = []
    for own in trip.driven:
        stops = tuple(own.route.stops.tolist())
        stops = min(stops, stops[::-1]) if reversible else stops
        routes.append((own.vehicle.kind, stops, own.route.departure, own.route.break_after))
    return frozenset(routes)
