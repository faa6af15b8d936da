"""A real day as surrogates see it: the values of its tours, and the same day on other times."""

import logging
from dataclasses import replace

import numpy as np

from mptsp_graph.evaluation.simulation import simulate, total_violation
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.rules import Rule
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.kernel.scoring import score_routes
from mptsp_graph.solvers.vrp.kernel.stepping import ENERGY, VIOLATION
from mptsp_graph.solvers.vrp.methods import search_vrp
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search.running import search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem

logger = logging.getLogger(__name__)

# Under these a plan is still one order of all the stops, and its label tells the whole of its cost.
ONE_TOUR = Rule.CLOCK | Rule.WINDOWS | Rule.VARYING_SERVICE | Rule.SHIFT
# These only decide which vehicle may serve which stops.
SHARING = (
    Rule.SEVERAL_VEHICLES
    | Rule.UNLIKE_VEHICLES
    | Rule.OWN_DEPARTURES
    | Rule.CAPACITY
    | Rule.SEVERAL_LOADS
    | Rule.SKILLS
)
_MOST_DEPARTURES = 13


def is_one_tour(problem: Problem) -> bool:
    """Whether a row of stop positions is a whole plan."""
    return problem.rules in ONE_TOUR


def softened(problem: Problem) -> Problem:
    """Put a price on hard windows, so that every tour has a value."""
    if not (windows := problem.windows).hard:
        return problem
    price = max(windows.late_weight, Workday().price_of_lateness)
    return replace(problem, windows=replace(windows, hard=False, late_weight=price))


def day_values(problem: Problem, tours: Ints) -> Floats:
    """What the search would minimise for each tour: the objective, or a time for `on-time`.

    Time past a firm shift is priced as lateness. Where the departure is open, it is the best of a
    few, evenly spread.
    """
    day, moments = SearchProblem.of(softened(problem)), problem.departures
    table = day.exact_table if day.drawn is None else day.model.table
    distinct, rows = np.unique(from_start(problem, tours), axis=0, return_inverse=True)
    visits = distinct[:, 1 : len(day.visits) + 1]
    chosen = np.unique(np.linspace(0, len(moments) - 1, _MOST_DEPARTURES).round().astype(int))
    scores = (score_routes(table, day.rules, visits, moment) for moment in moments[chosen])
    price = Workday().price_of_lateness
    values = np.min([own[:, ENERGY] + price * own[:, VIOLATION] for own in scores], axis=0)
    return np.asarray(values[rows.ravel()])


def from_start(problem: Problem, tours: Ints) -> Ints:
    """Turn each row so that it begins at the start."""
    first = (tours == problem.start).argmax(axis=1, keepdims=True)
    return np.take_along_axis(tours, (first + np.arange(problem.size)) % problem.size, axis=1)


def with_times(problem: Problem, times: Floats, probabilities: Floats) -> Problem:
    """The same day with one path a leg, and other times: arcs × scenarios × periods (or 1)."""
    has_clock, arcs = times.shape[2] > 1, len(times)
    paths = replace(
        problem.paths,
        first_path=np.arange(arcs + 1),
        keys=[0] * arcs,
        attributes=[{"travel_times": arc if has_clock else arc[:, 0]} for arc in times],
        scenarios=[str(number + 1) for number in range(len(probabilities))],
        probabilities=probabilities,
        periods=problem.paths.periods if has_clock else None,
        columns=None,
    )
    return replace(problem, paths=paths)


def keeping_firm_rules(problem: Problem, routes: list[Route], settings: Settings) -> list[Route]:
    """A prediction promises nothing, so mend routes that break a firm rule on the given days."""
    if not has_firm_times(problem):
        return routes
    day, start = SearchProblem.of(problem, seed=settings.seed), Solution(routes)
    if _are_lawful(day, routes):
        return routes
    found = search(day, [start], start.vehicles, settings.share(0.5), patience=0)
    routes = [Route(route.vehicle, route.stops) for route in found.routes]
    if not (found.is_feasible and _are_lawful(day, routes)):
        routes = search_vrp(problem, settings).routes
    logger.warning(
        "The surrogate's plan missed a hard window, a shift or a break, so the search mended it."
    )
    return routes


def _are_lawful(day: SearchProblem, routes: list[Route]) -> bool:
    """On the search's own draws of service, by which the default method's plans are judged too."""
    return not total_violation(day.planned, simulate(day.planned, routes))


def has_firm_times(problem: Problem) -> bool:
    """Whether being slow can break a rule."""
    limited = any(np.isfinite(vehicle.shift) or vehicle.pause for vehicle in problem.fleet.kinds)
    return problem.windows.hard or limited
