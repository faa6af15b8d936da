"""Choose the departures and the places of the breaks that serve given routes best."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# Ways × scenarios that are driven at once, and ways × scenarios × stops that are all tried.
_BATCH = 2**16
_MOST_TRIED = 2**22
_DEPARTURES_THAT_PLACE_BREAKS = 13
# Each look between a plain span's neighbouring departures is 16 times as fine as the last.
_LOOKS, _MOMENTS_A_LOOK = 8, 33


class Scores(NamedTuple):
    """One row for each way to drive a route. What comes first counts first.

    `missed` has a column a scenario, and is all False unless the objective is a chance.
    """

    breach: Floats
    missed: Bools
    cost: Floats
    usual: Floats


Scorer: TypeAlias = Callable[[Floats, Ints], Scores]


class _Ways(NamedTuple):
    departures: Floats
    breaks: Ints
    scores: Scores

    def only(self, rows: Ints) -> "_Ways":
        scores = Scores._make(column[rows] for column in self.scores)
        return _Ways(self.departures[rows], self.breaks[rows], scores)


def choose(problem: Problem, routes: list[Route], scorer: Callable[[Route], Scorer]) -> list[Route]:
    """Fill in what is open. Of equally good ways, the earliest leaves the most room."""
    options = [_options(problem, route) for route in routes]
    picks = [(departures[0], breaks[0]) for departures, breaks in options]
    undecided = [k for k, (moments, places) in enumerate(options) if len(moments) * len(places) > 1]
    if undecided:
        ways = [_tried(problem, routes[k], scorer(routes[k]), *options[k]) for k in undecided]
        together = problem.fleet.leave_together and all(r.departure is None for r in routes)
        chosen = (_together if together else _each_alone)(ways, problem.probabilities)
        for k, way in zip(undecided, chosen, strict=True):
            picks[k] = way.departures[0], way.breaks[0]
    return [
        replace(route, departure=float(departure), break_after=None if place < 0 else int(place))
        for route, (departure, place) in zip(routes, picks, strict=True)
    ]


def is_open(problem: Problem, route: Route) -> bool:
    """Whether a route's departure or break is still to be chosen."""
    return any(len(choices) > 1 for choices in _options(problem, route))


def _options(problem: Problem, route: Route) -> tuple[Floats, Ints]:
    van = problem.fleet.vans[route.van]
    departures = van.departures if route.departure is None else np.array([route.departure])
    pause = van.leaving_at(departures[0]).pause
    if pause is None or departures[0] >= pause.closes:
        return departures, np.array([-1])
    if route.break_after is None:
        # The last place, which means no break, comes first so that it wins a tie.
        return departures, np.roll(np.arange(len(route.stops) + 2), 1)
    return departures, np.array([route.break_after])


def _tried(
    problem: Problem, route: Route, score: Scorer, departures: Floats, breaks: Ints
) -> _Ways:
    """Score every way, or on a large day those with a break that suits a departure nearby."""
    weights = problem.probabilities

    def scored(moments: Floats, places: Ints) -> _Ways:
        step = max(_BATCH // len(weights), 1)
        parts = [
            score(moments[k : k + step], places[k : k + step]) for k in range(0, len(places), step)
        ]
        return _Ways(moments, places, Scores(*map(np.concatenate, zip(*parts, strict=True))))

    def tried(moments: Floats, places: Ints) -> _Ways:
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
        ways = scored(*map(np.array, zip(*sorted(pairs), strict=True)))
    else:
        ways = tried(departures, breaks)
    if problem.fleet.vans[route.van].any_moment and len(departures) > 1:
        reach, places = departures[1] - departures[0], np.unique(ways.breaks)
        for _ in range(_LOOKS):
            near = ways.departures[_ranking(ways.scores, weights)[0]] + reach * np.linspace(
                -1, 1, _MOMENTS_A_LOOK
            )
            ways = tried(np.unique(near.clip(departures[0], departures[-1])), places)
            reach *= 2 / (_MOMENTS_A_LOOK - 1)
    return ways


def _ranking(scores: Scores, weights: Floats) -> Ints:
    """The rows from best to worst, with the rounding of sums set aside."""
    keys = np.array([scores.usual, scores.cost, scores.missed @ weights, scores.breach])
    digits = 10.0 ** (10 - np.floor(np.log10(np.where(keys > 1e-200, keys, 1))))
    return np.lexsort(np.round(keys * digits) / digits)


def _best_by_departure(ways: _Ways, weights: Floats) -> _Ways:
    order = _ranking(ways.scores, weights)
    return ways.only(order[np.unique(ways.departures[order], return_index=True)[1]])


def _together(ways: list[_Ways], weights: Floats) -> list[_Ways]:
    each = (_best_by_departure(own, weights).scores for own in ways)
    breach, missed, cost, usual = (np.sum(parts, axis=0) for parts in zip(*each, strict=True))
    best = _ranking(Scores(breach, missed > 0, cost, usual), weights)[0]
    moment = np.unique(ways[0].departures)[best]
    return _each_alone(
        [own.only(np.flatnonzero(own.departures == moment)) for own in ways], weights
    )


def _each_alone(ways: list[_Ways], weights: Floats) -> list[_Ways]:
    """A miss costs nothing on a day that another van misses anyway, so each chooses twice."""
    misses = np.zeros((len(ways), len(weights)), dtype=bool)
    chosen = list(ways)
    for _ in range(2):
        for k, own in enumerate(ways):
            misses[k] = False
            scores = own.scores._replace(missed=own.scores.missed | misses.any(axis=0))
            chosen[k] = own.only(_ranking(scores, weights)[:1])
            misses[k] = chosen[k].scores.missed[0]
    return chosen
