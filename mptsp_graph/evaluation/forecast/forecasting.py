"""The forecast: a Monte Carlo simulation of a plan on generated future days.

A day is on time if every window and deadline is met. The forecast's chance is the share of such
days, and its range is an 80% prediction interval. A *run* is one simulated sequence of 20 days (see
`future_days.py`).
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.figures import (
    DAYS_AHEAD,
    USUAL_SPREAD,
    Forecast,
    MissedShift,
    RiskyStop,
)
from mptsp_graph.evaluation.forecast.future_days import (
    UNOBSERVED_TRAFFIC,
    ForecastUncertainty,
    FutureDays,
    drift_after,
)
from mptsp_graph.evaluation.forecast.history import History
from mptsp_graph.evaluation.forecast.outlook import Outlook, RouteOutlook
from mptsp_graph.evaluation.service_draws import DrawPurpose, drivers_of
from mptsp_graph.evaluation.simulated_route import SimulatedRoute
from mptsp_graph.evaluation.simulation import RouteLegs, legs_of_route, simulate_route
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.service_distribution import ServiceDistribution
from mptsp_graph.runtime.aliases import Bools, Floats

_RANGE_QUANTILES = 0.1, 0.9
_MOST_RISKY_STOPS = _MOST_VEHICLES_NAMED = 3
# Risky stops are named until they explain the first share of the failures. A stop that adds less
# than the second share of the days is not worth a call to the customer.
_FAILURES_EXPLAINED, _LEAST_RISK = 0.8, 0.01


def with_forecast(
    G: nx.MultiDiGraph, problem: Problem, evaluation: Evaluation, unseen: Collection[str] = ()
) -> Evaluation:
    """Attach a forecaster, which runs on first use. `unseen` names the held-out scenarios."""
    if not (evaluation.driven and (evaluation.has_promises or evaluation.departure is not None)):
        return evaluation
    routes = [simulated.route for simulated in evaluation.driven]
    # The times are read now, since the graph may be edited before anyone asks.
    route_legs = [legs_of_route(problem, route) for route in routes]
    return replace(
        evaluation,
        forecaster=_Forecaster(problem, routes, route_legs, History.of(G, evaluation, unseen)),
    )


def forecast_seconds(problem: Problem) -> float:
    """About how long a plan's figures and forecast take on one slow core."""
    if not (problem.windows.exist or problem.objective.deadline is not None):
        return 0.0
    draws = DrawPurpose.FORECAST.count(problem.size)
    return 0.05 + problem.size * (
        4e-4 + draws * (1.5e-6 if problem.paths.is_time_dependent else 7e-7)
    )


@dataclass(frozen=True, eq=False)
class _Forecaster:
    """The data needed to forecast a plan. It has no reference to the graph."""

    problem: Problem
    routes: list[Route]
    route_legs: list[RouteLegs]
    history: History

    def outlook(self, evaluation: Evaluation) -> Outlook | None:
        """Make the forecast. It is None if neither the traffic nor the service times vary."""
        distribution, history = self.problem.service_distribution, self.history
        if distribution is None and history.days == 1:
            return None
        outlooks, on_time, late, overruns = [], [], [], []
        for simulated in self._simulate(distribution, self._uncertainty):
            weights = np.full(len(simulated.times), 1 / len(simulated.times))
            outlooks.append(RouteOutlook.of(simulated, weights, evaluation.time_unit))
            on_time.append(simulated.promises_kept)
            late.append(simulated.lateness > 0)
            overruns.append(~simulated.in_time)
        if distribution is None and not history.is_dated:
            # Undated scenarios may be the whole distribution and not a sample of days, so the
            # arrivals are taken from them directly.
            weights, late = (
                evaluation.probabilities,
                [simulated.lateness > 0 for simulated in evaluation.driven],
            )
            outlooks = [
                RouteOutlook.of(simulated, weights, evaluation.time_unit)
                for simulated in evaluation.driven
            ]
        vehicle_chances = [round(float(simulated.mean()), 12) for simulated in on_time]
        if not evaluation.has_promises:
            return Outlook(None, outlooks, vehicle_chances)
        all_on_time = np.all(on_time, axis=0)
        chance, ends = round(float(all_on_time.mean()), 12), _range(all_on_time)
        if not history.shows_daily_variation:
            ends += _range(self._on_time(distribution, UNOBSERVED_TRAFFIC))
        shift = _missed_shift(evaluation, np.array(overruns), ~all_on_time)
        risky = _risky_stops(evaluation, outlooks, np.vstack(late), weights, shift)
        low, high = min(chance, *ends), max(chance, *ends)
        forecast = Forecast(
            chance, low, high, _on_time_in_words(evaluation), risky, history.caveats(), shift
        )
        return Outlook(forecast, outlooks, vehicle_chances)

    def chance_if_service_varies(self, evaluation: Evaluation) -> float | None:
        """Return the on-time chance if fixed service times had a typical spread instead."""
        if self.problem.service_distribution is not None or not evaluation.has_promises:
            return None
        means = self.problem.service
        distribution = ServiceDistribution.log_normal(means, np.full(len(means), USUAL_SPREAD))
        return (
            None
            if distribution is None
            else float(self._on_time(distribution, self._uncertainty).mean())
        )

    @property
    def _uncertainty(self) -> ForecastUncertainty:
        return (
            drift_after(self.history.days)
            if self.history.shows_daily_variation
            else ForecastUncertainty()
        )

    def _on_time(
        self, distribution: ServiceDistribution | None, uncertainty: ForecastUncertainty
    ) -> Bools:
        """For each future day, whether every route is on time."""
        return np.asarray(
            np.all(
                [
                    simulated.promises_kept
                    for simulated in self._simulate(distribution, uncertainty)
                ],
                axis=0,
            )
        )

    def _simulate(
        self, distribution: ServiceDistribution | None, uncertainty: ForecastUncertainty
    ) -> Iterator[SimulatedRoute]:
        """Simulate the future days one route at a time, so that a fleet needs little memory."""
        problem, rng = self.problem, DrawPurpose.FORECAST.generator()
        runs = DrawPurpose.FORECAST.count(problem.size) // DAYS_AHEAD
        future = FutureDays.draw(problem, self.history, uncertainty, runs, rng)
        count, service = len(future.days), problem.service[:, None]
        if distribution is not None:
            service = distribution.draw(count, rng, drivers_of(problem, self.routes), DAYS_AHEAD)
        problem = problem.with_draws(future.days, service, np.full(count, 1 / count))
        for route, legs, imputed_shares in zip(
            self.routes, self.route_legs, self.history.imputed_shares, strict=True
        ):
            traffic = partial(_leg_times, future, legs, imputed_shares)
            yield simulate_route(problem, route, legs._replace(traffic=traffic))


def _leg_times(
    future: FutureDays, legs: RouteLegs, imputed_shares: Floats, leg: int, leaving: Floats
) -> Floats:
    return future.leg_times(legs.times[leg], imputed_shares[leg], leaving[0])


def _range(on_time: Bools) -> list[float]:
    """The 10% and 90% quantiles of the share of days on time, over the runs of 20 days."""
    shares = on_time.reshape(-1, DAYS_AHEAD).mean(axis=1)
    return [float(end) for end in np.quantile(shares, _RANGE_QUANTILES, method="inverted_cdf")]


def _on_time_in_words(evaluation: Evaluation) -> str:
    if not evaluation.has_windows:
        return "the deadline met"
    return (
        "every window kept"
        if evaluation.goal.deadline is None
        else "every window and deadline kept"
    )


def _missed_shift(evaluation: Evaluation, overruns: Bools, fails: Bools) -> MissedShift | None:
    """Report the deadline if it is missed on most failing days. `overruns` is routes × days."""
    chance = float(overruns.any(axis=0).mean())
    if chance < _LEAST_RISK or chance <= fails.mean() / 2:
        return None
    if len(evaluation.driven) == 1:
        # With no windows the deadline is the only time limit, which the forecast already names.
        return MissedShift(round(chance, 12)) if evaluation.has_windows else None
    chances = overruns.mean(axis=1)
    worst = np.argsort(-chances, kind="stable")[:_MOST_VEHICLES_NAMED]
    names = (evaluation.driven[k].vehicle.name for k in worst if chances[k] >= chances.max() / 2)
    return MissedShift(round(chance, 12), tuple(names))


def _risky_stops(
    evaluation: Evaluation,
    outlooks: list[RouteOutlook],
    late: Bools,
    weights: Floats,
    shift: MissedShift | None,
) -> tuple[RiskyStop, ...]:
    """Pick the few stops that explain most late days, by greedy set cover.

    `late` is stops × days. Lateness propagates along a route, so a stop counts only the days on
    which no stop that was already picked is late.
    """
    places = [
        (route, outlook, row)
        for route, outlook in zip(evaluation.driven, outlooks, strict=True)
        for row in range(len(route.stops))
    ]
    late = late & np.array([route.is_visit(row) for route, _, row in places])[:, None]
    unexplained, risky = late.any(axis=0), list[RiskyStop]()
    # Beside a shift that is often missed, a stop that is rarely late explains nothing.
    failures = max(unexplained @ weights, shift.chance if shift else 0)
    enough = (1 - _FAILURES_EXPLAINED) * failures
    while len(risky) < _MOST_RISKY_STOPS and unexplained @ weights > enough:
        risks = (late & unexplained) @ weights
        worst = int(risks.argmax())
        if risks[worst] < _LEAST_RISK:
            break
        unexplained &= ~late[worst]
        route, outlook, row = places[worst]
        opens, closes = (evaluation.moment(end, route) or 0.0 for end in outlook.promises[:, row])
        chance = float(outlook.late_chances[row])
        risky.append(RiskyStop(str(route.stops[row]), chance, opens, closes))
    return tuple(risky)
