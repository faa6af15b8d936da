"""Choose the departures and the places of the breaks that serve given routes best.

A schedule is one departure with one place for the break. Schedules are enumerated and simulated.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# Schedules × scenarios that are simulated at once.
_BATCH = 2**16
# Up to this many schedules × scenarios × stops, every schedule is tried.
_MOST_TRIED = 2**22
_DEPARTURES_THAT_PLACE_BREAKS = 13
# With plain costs a departure is continuous, and is found on grids that are each 16 times finer.
_REFINEMENTS, _GRID_POINTS = 8, 33


class Scores(NamedTuple):
    """One row for each schedule of a route. The fields are compared in their order.

    `missed` has a column a scenario, and is all False unless the objective is a chance.
    """

    breach: Floats
    missed: Bools
    cost: Floats
    usual: Floats


Scorer: TypeAlias = Callable[[Floats, Ints], Scores]


class _Schedules(NamedTuple):
    departures: Floats
    breaks: Ints
    scores: Scores

    def only(self, rows: Ints) -> "_Schedules":
        scores = Scores._make(column[rows] for column in self.scores)
        return _Schedules(self.departures[rows], self.breaks[rows], scores)


def choose_schedules(
    problem: Problem, routes: list[Route], scorer: Callable[[Route], Scorer]
) -> list[Route]:
    """Fill in open departures and breaks. The earliest departure wins a tie."""
    options = [_options(problem, route) for route in routes]
    picks = [(departures[0], breaks[0]) for departures, breaks in options]
    undecided = [k for k, (moments, places) in enumerate(options) if len(moments) * len(places) > 1]
    if undecided:
        schedules = [
            _score_schedules(problem, routes[k], scorer(routes[k]), *options[k]) for k in undecided
        ]
        together = problem.fleet.shares_departure and all(r.departure is None for r in routes)
        chosen = (_choose_one_departure if together else _choose_separately)(
            schedules, problem.probabilities
        )
        for k, schedule in zip(undecided, chosen, strict=True):
            picks[k] = schedule.departures[0], schedule.breaks[0]
    return [
        replace(route, departure=float(departure), break_after=None if place < 0 else int(place))
        for route, (departure, place) in zip(routes, picks, strict=True)
    ]


def is_open(problem: Problem, route: Route) -> bool:
    """Whether a route's departure or break is still to be chosen."""
    return any(len(choices) > 1 for choices in _options(problem, route))


def _options(problem: Problem, route: Route) -> tuple[Floats, Ints]:
    vehicle = problem.fleet.vehicles[route.vehicle]
    departures = vehicle.departures if route.departure is None else np.array([route.departure])
    pause = vehicle.leaving_at(departures[0]).pause
    if pause is None or departures[0] >= pause.closes:
        return departures, np.array([-1])
    if route.break_after is None:
        # The last place, which means no break, comes first so that it wins a tie.
        return departures, np.roll(np.arange(len(route.stops) + 2), 1)
    return departures, np.array([route.break_after])


def _score_schedules(
    problem: Problem, route: Route, score: Scorer, departures: Floats, breaks: Ints
) -> _Schedules:
    """Score every schedule, if there are few enough.

    Otherwise the break is placed for a sample of the departures, and each other departure is tried
    with the places of its neighbours in that sample.
    """
    weights = problem.probabilities

    def scored(moments: Floats, places: Ints) -> _Schedules:
        step = max(_BATCH // len(weights), 1)
        parts = [
            score(moments[k : k + step], places[k : k + step]) for k in range(0, len(places), step)
        ]
        return _Schedules(moments, places, Scores(*map(np.concatenate, zip(*parts, strict=True))))

    def tried(moments: Floats, places: Ints) -> _Schedules:
        return scored(np.repeat(moments, len(places)), np.tile(places, len(moments)))

    work = len(departures) * len(breaks) * len(weights) * len(route.stops)
    if work > _MOST_TRIED and len(breaks) > 1 and len(departures) > _DEPARTURES_THAT_PLACE_BREAKS:
        some = np.linspace(0, len(departures) - 1, _DEPARTURES_THAT_PLACE_BREAKS).round()
        best = _best_by_departure(tried(departures[some.astype(int)], breaks), weights)
        after = np.searchsorted(best.departures, departures).clip(1)
        pairs = {
            (moment, place)
            for moment, k in zip(departures, after, strict=True)
            for place in best.breaks[k - 1 : k + 1]
        }
        schedules = scored(*map(np.array, zip(*sorted(pairs), strict=True)))
    else:
        schedules = tried(departures, breaks)
    if problem.fleet.vehicles[route.vehicle].has_continuous_departure and len(departures) > 1:
        reach, places = departures[1] - departures[0], np.unique(schedules.breaks)
        for _ in range(_REFINEMENTS):
            near = schedules.departures[
                _ranking(schedules.scores, weights)[0]
            ] + reach * np.linspace(-1, 1, _GRID_POINTS)
            schedules = tried(np.unique(near.clip(departures[0], departures[-1])), places)
            reach *= 2 / (_GRID_POINTS - 1)
    return schedules


def _ranking(scores: Scores, weights: Floats) -> Ints:
    """The rows from best to worst, with the rounding of sums set aside."""
    keys = np.array([scores.usual, scores.cost, scores.missed @ weights, scores.breach])
    digits = 10.0 ** (10 - np.floor(np.log10(np.where(keys > 1e-200, keys, 1))))
    return np.lexsort(np.round(keys * digits) / digits)


def _best_by_departure(schedules: _Schedules, weights: Floats) -> _Schedules:
    order = _ranking(schedules.scores, weights)
    return schedules.only(order[np.unique(schedules.departures[order], return_index=True)[1]])


def _choose_one_departure(schedules: list[_Schedules], weights: Floats) -> list[_Schedules]:
    each = (_best_by_departure(tried, weights).scores for tried in schedules)
    breach, missed, cost, usual = (np.sum(parts, axis=0) for parts in zip(*each, strict=True))
    best = _ranking(Scores(breach, missed > 0, cost, usual), weights)[0]
    moment = np.unique(schedules[0].departures)[best]
    return _choose_separately(
        [tried.only(np.flatnonzero(tried.departures == moment)) for tried in schedules], weights
    )


def _choose_separately(schedules: list[_Schedules], weights: Floats) -> list[_Schedules]:
    """Choose for each vehicle in turn, in two rounds of coordinate descent.

    Being late costs nothing in a scenario in which another vehicle is late anyway.
    """
    misses = np.zeros((len(schedules), len(weights)), dtype=bool)
    chosen = list(schedules)
    for _ in range(2):
        for k, tried in enumerate(schedules):
            misses[k] = False
            scores = tried.scores._replace(missed=tried.scores.missed | misses.any(axis=0))
            chosen[k] = tried.only(_ranking(scores, weights)[:1])
            misses[k] = chosen[k].scores.missed[0]
    return chosen
