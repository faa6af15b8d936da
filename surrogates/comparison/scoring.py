"""Score a trial: its gap with a bootstrap interval, its forecast, and its model's ranking."""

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
    """A trial with its complete row of the comparison's table."""

    row: dict[str, Any]
    trial: Trial
    forecast: Forecast | None
    ranking: Ranking | None = None


def score(
    G: nx.MultiDiGraph, trial: Trial, default: Evaluation, train: Problem, test: Problem, seed: int
) -> Scored:
    """Complete a trial's row. `default` is the default method's plan on the unseen scenarios."""
    on_test = trial.on_test
    on_train = replace(trial.on_train, traffic=traffic_of(G))
    forecast = with_forecast(G, softened(train), on_train).forecast
    gap = gap_percent(pd.Series([on_test.objective]), default.objective, on_test.goal)
    row: dict[str, Any] = trial.row | {
        "gap_percent": gap[0],
        "gap_over_days": _gap_over_days(on_test, default, seed),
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


def with_ranking(scored: Scored, train: Problem, test: Problem, seed: int) -> Scored:
    """Add how a surrogate ranks good tours. Finding those takes longer than a short solve."""
    model, routes = (
        scored.trial.model,
        [simulated.route for simulated in scored.trial.on_test.driven],
    )
    if model is None or not routes:
        return scored
    ranking = rank_good_tours(model, train, test, routes, seed)
    row = scored.row | {"rank_correlation": ranking.unseen, "rank_ceiling": ranking.ceiling}
    return replace(scored, row=row, ranking=ranking)


def _is_in_range(forecast: Forecast, share: float) -> bool:
    """Whether a share of days lies in the forecast's range, which is in whole days out of 20."""
    low, days, high = (round(DAYS_AHEAD * p) for p in (forecast.low, share, forecast.high))
    return low <= days <= high


def _gap_over_days(on_test: Evaluation, default: Evaluation, seed: int) -> float:
    """Half the 95% interval of the gap, by a paired bootstrap over the test days."""
    days = on_test.days
    if days == 1:
        return np.nan
    by_day = np.arange(len(on_test.probabilities)).reshape(days, -1)
    resampled = by_day[np.random.default_rng(seed).integers(days, size=(_RESAMPLES, days))]

    def values(plan: Evaluation) -> Floats:
        weights, samples = plan.probabilities, resampled.reshape(_RESAMPLES, -1)
        return np.array([plan.objective_on(s, weights[s] / weights[s].sum()) for s in samples])

    gaps = gap_percent(pd.Series(values(on_test)), values(default), on_test.goal)
    # Resampling few days understates their spread by this factor.
    return float(stdtrit(days - 1, 0.975) * gaps.std() * np.sqrt(days / (days - 1)))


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
