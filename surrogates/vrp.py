"""Label tours and repair plans, for surrogates on a time-dependent VRP.

A tour's *label* is the value that a surrogate learns to predict for it.
"""

import logging
from dataclasses import replace

import numpy as np

from mptsp_graph.constraints.registry import (
    HARD_CONSTRAINTS,
    active_constraints,
    active_hard_constraints,
    describe,
)
from mptsp_graph.constraints.violations import by_constraint
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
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

_MOST_DEPARTURES = 13


def is_one_tour(problem: Problem) -> bool:
    """Whether one order of all the stops is a whole plan, and its label gives its whole cost."""
    return all(constraint.in_surrogate_label for constraint in active_constraints(problem))


def softened(problem: Problem) -> Problem:
    """Return the problem with soft instead of hard windows, so that every tour has a value."""
    if not (windows := problem.windows).hard:
        return problem
    price = max(windows.late_weight, Workday().price_of_lateness)
    return replace(problem, windows=replace(windows, hard=False, late_weight=price))


def day_values(problem: Problem, tours: Ints) -> Floats:
    """Return what the search would minimise for each tour: the objective, or a time for `on-time`.

    `tours` has shape (tours, stops). Time past a hard shift is priced as lateness. If the vehicle
    may choose its departure, each tour takes the best of a few that are evenly spread.
    """
    vrp, departures = SearchProblem.of(softened(problem)), problem.departures
    table = vrp.exact_table if vrp.drawn is None else vrp.model.table
    distinct, rows = np.unique(from_start(problem, tours), axis=0, return_inverse=True)
    visits = distinct[:, 1 : len(vrp.visits) + 1]
    tried = np.unique(np.linspace(0, len(departures) - 1, _MOST_DEPARTURES).round().astype(int))
    scores = (score_routes(table, vrp.data, visits, departure) for departure in departures[tried])
    price = Workday().price_of_lateness
    values = np.min([score[:, ENERGY] + price * score[:, VIOLATION] for score in scores], axis=0)
    return np.asarray(values[rows.ravel()])


def from_start(problem: Problem, tours: Ints) -> Ints:
    """Rotate each tour (a row) so that it begins at the start."""
    first = (tours == problem.start).argmax(axis=1, keepdims=True)
    return np.take_along_axis(tours, (first + np.arange(problem.size)) % problem.size, axis=1)


def with_times(problem: Problem, times: Floats, probabilities: Floats) -> Problem:
    """Return the problem with one path for each leg, on `times`: arcs × scenarios × periods."""
    is_time_dependent, arcs = times.shape[2] > 1, len(times)
    paths = replace(
        problem.paths,
        first_path=np.arange(arcs + 1),
        keys=[0] * arcs,
        attributes=[{"travel_times": arc if is_time_dependent else arc[:, 0]} for arc in times],
        scenarios=[str(number + 1) for number in range(len(probabilities))],
        probabilities=probabilities,
        periods=problem.paths.periods if is_time_dependent else None,
        columns=None,
    )
    return replace(problem, paths=paths)


def repaired(problem: Problem, routes: list[Route], settings: Settings) -> list[Route]:
    """Return `routes` itself if it is feasible in the given scenarios, else the search's repair."""
    if not active_hard_constraints(problem):
        return routes
    vrp = SearchProblem.of(problem, seed=settings.seed)
    # `vrp.planned` has the search's draws of service, by which every method's plan is judged.
    violations = simulate_and_check(vrp.planned, routes).violations
    if not violations:
        return routes
    start = Solution(routes)
    found = search(vrp, [start], start.vehicles, settings.share(0.5), patience=0)
    routes = [Route(route.vehicle, route.stops) for route in found.routes]
    if not (found.is_feasible and simulate_and_check(vrp.planned, routes).is_feasible):
        routes = search_vrp(problem, settings).routes
    logger.warning(
        "The surrogate's plan did not keep %s, so the search repaired it.",
        describe(HARD_CONSTRAINTS[name] for name in by_constraint(violations)),
    )
    return routes


def may_need_repair(problem: Problem) -> bool:
    """Whether a surrogate can break a hard constraint by the order that it gives the stops."""
    return any(constraint.depends_on_order for constraint in active_hard_constraints(problem))
