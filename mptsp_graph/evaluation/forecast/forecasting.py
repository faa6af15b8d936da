"""Drive a plan through days to come, and sum up how it fares."""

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
    UNKNOWN,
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

_RANGE = 0.1, 0.9
_MOST_RISKY_STOPS = _MOST_VEHICLES_NAMED = 3
# Stops are named until they explain this share of the failures. One that adds fewer days than
# this is not worth a call to the customer.
_FAILURES_EXPLAINED, _LEAST_RISK = 0.8, 0.01


def with_forecast(
    G: nx.MultiDiGraph, problem: Problem, trip: Evaluation, unseen: Collection[str] = ()
) -> Evaluation:
    """Let an evaluation look ahead when it is asked to. `unseen` names the days held out."""
    if not (trip.driven and (trip.has_promises or trip.departure is not None)):
        return trip
    routes = [own.route for own in trip.driven]
    # The times are read now, since the graph may be edited before anyone asks.
    courses = [legs_of_route(problem, route) for route in routes]
    return replace(
        trip, forecaster=_Forecaster(problem, routes, courses, History.of(G, trip, unseen))
    )


def forecast_seconds(problem: Problem) -> float:
    """About how long a plan's figures and forecast take on one slow core."""
    if not (problem.windows.exist or problem.objective.deadline is not None):
        return 0.0
    draws = DrawPurpose.FORECAST.count(problem.size)
    return 0.05 + problem.size * (4e-4 + draws * (1.5e-6 if problem.paths.has_clock else 7e-7))


@dataclass(frozen=True, eq=False)
class _Forecaster:
    problem: Problem
    routes: list[Route]
    courses: list[RouteLegs]
    history: History

    def outlook(self, trip: Evaluation) -> Outlook | None:
        law, history = self.problem.service_distribution, self.history
        if law is None and history.days == 1:
            return None
        outlooks, kept, late, overruns = [], [], [], []
        for own in self._drive(law, self._doubts):
            weights = np.full(len(own.times), 1 / len(own.times))
            outlooks.append(RouteOutlook.of(own, weights, trip.time_unit))
            kept.append(own.promises_kept)
            late.append(own.lateness > 0)
            overruns.append(~own.in_time)
        if law is None and not history.is_dated:
            # Such scenarios may be a whole law and no sample of days, so their arrivals stand.
            weights, late = trip.probabilities, [own.lateness > 0 for own in trip.driven]
            outlooks = [RouteOutlook.of(own, weights, trip.time_unit) for own in trip.driven]
        vehicle_chances = [round(float(own.mean()), 12) for own in kept]
        if not trip.has_promises:
            return Outlook(None, outlooks, vehicle_chances)
        all_kept = np.all(kept, axis=0)
        chance, ends = round(float(all_kept.mean()), 12), _range(all_kept)
        if not history.shows_real_days:
            ends += _range(self._kept(law, UNKNOWN))
        shift = _missed_shift(trip, np.array(overruns), ~all_kept)
        risky = _risky_stops(trip, outlooks, np.vstack(late), weights, shift)
        low, high = min(chance, *ends), max(chance, *ends)
        forecast = Forecast(chance, low, high, _promise(trip), risky, history.caveats(), shift)
        return Outlook(forecast, outlooks, vehicle_chances)

    def chance_if_service_varies(self, trip: Evaluation) -> float | None:
        if self.problem.service_distribution is not None or not trip.has_promises:
            return None
        means = self.problem.service
        law = ServiceDistribution.log_normal(means, np.full(len(means), USUAL_SPREAD))
        return None if law is None else float(self._kept(law, self._doubts).mean())

    @property
    def _doubts(self) -> ForecastUncertainty:
        return (
            drift_after(self.history.days)
            if self.history.shows_real_days
            else ForecastUncertainty()
        )

    def _kept(self, law: ServiceDistribution | None, doubts: ForecastUncertainty) -> Bools:
        return np.asarray(np.all([own.promises_kept for own in self._drive(law, doubts)], axis=0))

    def _drive(
        self, law: ServiceDistribution | None, doubts: ForecastUncertainty
    ) -> Iterator[SimulatedRoute]:
        """One route at a time, so that a large fleet needs little memory."""
        problem, rng = self.problem, DrawPurpose.FORECAST.generator()
        futures = DrawPurpose.FORECAST.count(problem.size) // DAYS_AHEAD
        future = FutureDays.draw(problem, self.history, doubts, futures, rng)
        count, service = len(future.days), problem.service[:, None]
        if law is not None:
            service = law.draw(count, rng, drivers_of(problem, self.routes), DAYS_AHEAD)
        problem = problem.with_draws(future.days, service, np.full(count, 1 / count))
        for route, course, guessed in zip(
            self.routes, self.courses, self.history.guessed, strict=True
        ):
            traffic = partial(_leg_times, future, course, guessed)
            yield simulate_route(problem, route, course._replace(traffic=traffic))


def _leg_times(
    future: FutureDays, course: RouteLegs, guessed: Floats, leg: int, leaving: Floats
) -> Floats:
    return future.leg_times(course.times[leg], guessed[leg], leaving[0])


def _range(kept: Bools) -> list[float]:
    shares = kept.reshape(-1, DAYS_AHEAD).mean(axis=1)
    return [float(end) for end in np.quantile(shares, _RANGE, method="inverted_cdf")]


def _promise(trip: Evaluation) -> str:
    if not trip.has_windows:
        return "the deadline met"
    return "every window kept" if trip.goal.deadline is None else "every window and deadline kept"


def _missed_shift(trip: Evaluation, overruns: Bools, fails: Bools) -> MissedShift | None:
    """Report the deadline if it is missed on most failing days. `overruns` is routes × days."""
    chance = float(overruns.any(axis=0).mean())
    if chance < _LEAST_RISK or chance <= fails.mean() / 2:
        return None
    if len(trip.driven) == 1:
        # With no windows the deadline is the only promise, which the forecast already names.
        return MissedShift(round(chance, 12)) if trip.has_windows else None
    chances = overruns.mean(axis=1)
    worst = np.argsort(-chances, kind="stable")[:_MOST_VEHICLES_NAMED]
    names = (trip.driven[k].vehicle.name for k in worst if chances[k] >= chances.max() / 2)
    return MissedShift(round(chance, 12), tuple(names))


def _risky_stops(
    trip: Evaluation,
    outlooks: list[RouteOutlook],
    late: Bools,
    weights: Floats,
    shift: MissedShift | None,
) -> tuple[RiskyStop, ...]:
    """Lateness spreads down a route, so each stop counts only the days that none named explains."""
    places = [
        (route, outlook, row)
        for route, outlook in zip(trip.driven, outlooks, strict=True)
        for row in range(len(route.stops))
    ]
    late = late & np.array([route.is_visit(row) for route, _, row in places])[:, None]
    unexplained, risky = late.any(axis=0), list[RiskyStop]()
    # Beside a shift that is often missed, a stop that is rarely late explains nothing.
    failures = max(unexplained @ weights, shift.chance if shift else 0)
    enough = (1 - _FAILURES_EXPLAINED) * failures
    while len(risky) < _MOST_RISKY_STOPS and unexplained @ weights > enough:
        risks = (late & unexplained) @ weights
        if risks[worst := int(risks.argmax())] < _LEAST_RISK:
            break
        unexplained &= ~late[worst]
        route, outlook, row = places[worst]
        opens, closes = (trip.moment(end, route) or 0.0 for end in outlook.promises[:, row])
        chance = float(outlook.late_chances[row])
        risky.append(RiskyStop(str(route.stops[row]), chance, opens, closes))
    return tuple(risky)
