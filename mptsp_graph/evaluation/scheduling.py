"""Choose the departures and the places of the breaks that serve given routes best.

A schedule is one departure with one *place* for the break: the number of visits that precede it.
Schedules are enumerated and simulated.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# The place of the break for a vehicle that has no break.
NO_BREAK = -1
# Schedules × scenarios that are simulated at once.
_BATCH = 2**16
# Up to this many schedules × scenarios × stops, every schedule is tried.
_MOST_TRIED = 2**22
# Beyond that, every place of the break is tried with only this many departures.
_SAMPLED_DEPARTURES = 13
# Where times have no unit, a departure is continuous. It is found by a grid search that is repeated
# around the best point, 16 times finer each time.
_REFINEMENTS, _GRID_POINTS = 8, 33


class Scores(NamedTuple):
    """The scores of a route's schedules, one row each. They are compared lexicographically.

    Attributes
    ----------
    violation
        The total time by which the hard constraints are violated.
    missed
        Schedules × scenarios: whether the route is late. All False unless the objective is on-time.
    cost
        The route's part of the objective.
    expected_time
        The mean duration plus the price of lateness, which breaks ties.
    """

    violation: Floats
    missed: Bools
    cost: Floats
    expected_time: Floats


# Takes equally long arrays of departures and of places for the break.
Scorer: TypeAlias = Callable[[Floats, Ints], Scores]


class _Schedules(NamedTuple):
    """Some schedules of one route, with their scores."""

    departures: Floats
    breaks: Ints
    scores: Scores

    def only(self, rows: Ints) -> "_Schedules":
        scores = Scores._make(column[rows] for column in self.scores)
        return _Schedules(self.departures[rows], self.breaks[rows], scores)


def choose_schedules(
    problem: Problem, routes: list[Route], scorer: Callable[[Route], Scorer]
) -> list[Route]:
    """Choose each departure and break that is not yet set. Earlier departures win ties."""
    choices_by_route = [_choices(problem, route) for route in routes]
    picks = [(departures[0], breaks[0]) for departures, breaks in choices_by_route]
    undecided = [
        k for k, (moments, places) in enumerate(choices_by_route) if len(moments) * len(places) > 1
    ]
    if undecided:
        schedules = [
            _score_schedules(problem, routes[k], scorer(routes[k]), *choices_by_route[k])
            for k in undecided
        ]
        together = problem.fleet.shares_departure and all(r.departure is None for r in routes)
        choose = _choose_one_departure if together else _choose_separately
        chosen = choose(schedules, problem.probabilities)
        for k, schedule in zip(undecided, chosen, strict=True):
            picks[k] = schedule.departures[0], schedule.breaks[0]
    return [
        replace(
            route, departure=float(departure), break_after=None if place == NO_BREAK else int(place)
        )
        for route, (departure, place) in zip(routes, picks, strict=True)
    ]


def has_undecided_schedule(problem: Problem, route: Route) -> bool:
    """Whether a route's departure or break is still to be chosen."""
    return any(len(choices) > 1 for choices in _choices(problem, route))


def _choices(problem: Problem, route: Route) -> tuple[Floats, Ints]:
    """The departures, and the places for the break, that a route may take."""
    vehicle = problem.fleet.vehicles[route.vehicle]
    departures = vehicle.departures if route.departure is None else np.array([route.departure])
    break_ = vehicle.leaving_at(departures[0]).pause
    if break_ is None or departures[0] >= break_.closes:
        return departures, np.array([NO_BREAK])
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

    def score_pairs(moments: Floats, places: Ints) -> _Schedules:
        step = max(_BATCH // len(weights), 1)
        parts = [
            score(moments[k : k + step], places[k : k + step]) for k in range(0, len(places), step)
        ]
        scores = Scores._make(np.concatenate(column) for column in zip(*parts, strict=True))
        return _Schedules(moments, places, scores)

    def score_product(moments: Floats, places: Ints) -> _Schedules:
        return score_pairs(np.repeat(moments, len(places)), np.tile(places, len(moments)))

    work = len(departures) * len(breaks) * len(weights) * len(route.stops)
    if work > _MOST_TRIED and len(breaks) > 1 and len(departures) > _SAMPLED_DEPARTURES:
        sample = np.linspace(0, len(departures) - 1, _SAMPLED_DEPARTURES).round()
        best = _best_by_departure(score_product(departures[sample.astype(int)], breaks), weights)
        after = np.searchsorted(best.departures, departures).clip(1)
        pairs = {
            (moment, place)
            for moment, k in zip(departures, after, strict=True)
            for place in best.breaks[k - 1 : k + 1]
        }
        moments, break_places = zip(*sorted(pairs), strict=True)
        schedules = score_pairs(np.array(moments), np.array(break_places))
    else:
        schedules = score_product(departures, breaks)
    if problem.fleet.vehicles[route.vehicle].has_continuous_departure and len(departures) > 1:
        radius, places = departures[1] - departures[0], np.unique(schedules.breaks)
        for _ in range(_REFINEMENTS):
            centre = schedules.departures[_ranking(schedules.scores, weights)[0]]
            near = centre + radius * np.linspace(-1, 1, _GRID_POINTS)
            schedules = score_product(np.unique(near.clip(departures[0], departures[-1])), places)
            radius *= 2 / (_GRID_POINTS - 1)
    return schedules


def _ranking(scores: Scores, weights: Floats) -> Ints:
    """The rows from best to worst. Scores that agree to 11 significant digits count as equal."""
    keys = np.array([scores.expected_time, scores.cost, scores.missed @ weights, scores.violation])
    digits = 10.0 ** (10 - np.floor(np.log10(np.where(keys > 1e-200, keys, 1))))
    return np.lexsort(np.round(keys * digits) / digits)


def _best_by_departure(schedules: _Schedules, weights: Floats) -> _Schedules:
    """The best schedule of each departure, in order of departure."""
    order = _ranking(schedules.scores, weights)
    return schedules.only(order[np.unique(schedules.departures[order], return_index=True)[1]])


def _choose_one_departure(schedules: list[_Schedules], weights: Floats) -> list[_Schedules]:
    """Choose the one departure that is best for all the routes together, and then the breaks."""
    each = (_best_by_departure(tried, weights).scores for tried in schedules)
    violation, missed, cost, expected_time = (
        np.sum(parts, axis=0) for parts in zip(*each, strict=True)
    )
    best = _ranking(Scores(violation, missed > 0, cost, expected_time), weights)[0]
    moment = np.unique(schedules[0].departures)[best]
    return _choose_separately(
        [tried.only(np.flatnonzero(tried.departures == moment)) for tried in schedules], weights
    )


def _choose_separately(schedules: list[_Schedules], weights: Floats) -> list[_Schedules]:
    """Choose for each vehicle in turn, in two passes of coordinate descent.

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
