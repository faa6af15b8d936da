"""The methods `exact`, `search` and `da`, on a real day."""

from dataclasses import replace

import numpy as np

from mptsp_graph.constraints.base import HardConstraint
from mptsp_graph.constraints.kinds.balance import BalancedDays
from mptsp_graph.constraints.registry import active_constraints, describe, is_active
from mptsp_graph.constraints.violations import as_sentence, remedies, summarise
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.solvers.solution import MethodResult, Settings, closes
from mptsp_graph.solvers.vrp.balance import balance_routes
from mptsp_graph.solvers.vrp.fleet_size import vehicle_lower_bound
from mptsp_graph.solvers.vrp.kernel.leg_times import LegTimeCache
from mptsp_graph.solvers.vrp.proof.bounds import may_bound, objective_lower_bound
from mptsp_graph.solvers.vrp.proof.dynamic_program import exact_value, may_prove, prove
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.strategy import best_routes, routes_on
from mptsp_graph.solvers.vrp.tuning import SHARES

_MOST_VISITS_LIKELY_PROVED = 20


def search_vrp(problem: Problem, settings: Settings) -> MethodResult:
    """The search's routes."""
    if not len(problem.visits):
        return replace(_only_route(problem), lower_bound=None, proved=False)
    return _searched(SearchProblem.of(problem, seed=settings.seed), settings)[0]


def solve_vrp(problem: Problem, settings: Settings) -> MethodResult:
    """The search's routes, proved best or improved on if the day is small, else with a bound."""
    if not len(problem.visits):
        return _only_route(problem)
    day = SearchProblem.of(problem, seed=settings.seed)
    share = SHARES.before_bound
    if may_prove(day, np.arange(1 + problem.shares_work)):
        small = len(day.visits) <= _MOST_VISITS_LIKELY_PROVED
        share = SHARES.before_likely_proof if small else SHARES.before_proof
    solution, found, vehicles = _searched(day, settings.share(share))
    if not may_bound(day):
        return solution
    settled = True
    if problem.fleet.fewest:
        found, settled = _with_fewest(day, found, settings)
        vehicles = found.vehicles
    # The bound loads a solver, which takes longer than the whole proof of a very small day.
    found, bound = prove(
        day, found, vehicles, settings.budget.share(SHARES.first_try), quickly=True
    )
    if not closes(bound, exact_value(day, found)[0]):
        bound = max(bound, objective_lower_bound(day, found, vehicles, settings.share(0.5)))
    if not closes(bound, exact_value(day, found)[0]) or problem.objective.terms.late:
        found, proof = prove(day, found, vehicles, settings.budget)
        bound = max(bound, proof)
    value = exact_value(day, found)[0]
    return replace(
        _solution(day, found),
        lower_bound=min(bound, value),
        proved=settled and closes(bound, value),
        on_averages=solution.on_averages,
    )


def solve_on_averages(problem: Problem, settings: Settings) -> MethodResult:
    """Plan as if each leg always took its average time, lengthened by the settings' padding."""
    if not len(problem.visits):
        return search_vrp(problem, settings)
    usual = problem.paths.least(problem.paths.usual_times()) * (1 + settings.padding)
    day = SearchProblem.of(problem, LegTimeCache(problem, usual))
    try:
        found = routes_on(day, settings)
    except NoTourError as error:
        if not settings.padding:
            raise NoTourError(f"On the average times of the da method: {error}") from None
        # The search's diagnosis would be of the true times, on which a plan may well exist.
        hard = (c for c in active_constraints(problem) if isinstance(c, HardConstraint))
        limits = describe(c for c in hard if c.may_need_more_vehicles) or "the required stops"
        raise NoTourError(
            f"The da method cannot keep {limits} on times that are padded by "
            f"{100 * settings.padding:g}%. Lower --padding, or use exact or search."
        ) from None
    return _solution(day, Solution([replace(route, departure=None) for route in found.routes]))


def _searched(day: SearchProblem, settings: Settings) -> tuple[MethodResult, Solution, Ints]:
    balances, uneven = is_active(day.problem, BalancedDays), None
    found, vehicles, usual = best_routes(
        day, settings.share(SHARES.before_balance if balances else 1)
    )
    if balances:
        uneven = _routes(day, found)
        found = balance_routes(day, found, settings)
    is_driven = usual is not None and (day.arcs_of(usual.routes) >= 0).all()
    others = _routes(day, usual, settled=False) if usual is not None and is_driven else None
    return replace(_solution(day, found), on_averages=others, unbalanced=uneven), found, vehicles


def _solution(day: SearchProblem, found: Solution) -> MethodResult:
    routes = _routes(day, found)
    tour = [stop for route in routes for stop in day.problem.tour_of(route)]
    return MethodResult(np.array(tour or [day.problem.start]), routes=routes)


def _routes(day: SearchProblem, found: Solution, *, settled: bool = True) -> list[Route]:
    """The routes on the first vehicles of their kinds, unless an earlier plan named the vehicles.

    Departures and breaks are left to the plain driving, which tries them all. It could not try
    every moment of a plain span quickly, and on other draws it would have less to go by.
    """
    vehicles, routes = day.problem.fleet.vehicles, []
    if day.problem.earlier is None:
        found = found.on_first_of(vehicles, range(len(vehicles)))
    for route in found.routes:
        vehicle = vehicles[route.vehicle]
        if not vehicle.has_continuous_departure and route.departure is not None:
            nearest = np.abs(vehicle.departures - route.departure).argmin()
            route = replace(route, departure=float(vehicle.departures[nearest]))
        is_kept = route.departure is not None and (
            vehicle.has_continuous_departure or (settled and day.drawn is not None)
        )
        routes.append(route if is_kept else Route(route.vehicle, route.stops))
    return sorted(routes, key=lambda route: route.vehicle)


def _with_fewest(day: SearchProblem, found: Solution, settings: Settings) -> tuple[Solution, bool]:
    """Take vehicles away while a proof finds routes, and say whether no fewer can serve."""
    while len(found.routes) > vehicle_lower_bound(day):
        fewer, bound = prove(day, Solution([]), found.vehicles[:-1], settings.budget.share(0.5))
        if not fewer.is_feasible:
            return found, bound == np.inf
        found = fewer
    return found, True


def _only_route(problem: Problem) -> MethodResult:
    """The plan of a day with no stops but its depots."""
    routes = [Route(0, np.empty(0, dtype=np.int64))]
    trip = simulate_and_check(problem, routes)
    if not trip.is_feasible:
        raise NoTourError(
            f"No tour exists: on the one leg, to {trip.tour[-1]}, {summarise(trip.violations)}. "
            + as_sentence(", or ".join(remedies(trip.violations)))
        )
    tour = np.array([problem.stops.index(stop) for stop in trip.tour])
    return MethodResult(tour, lower_bound=trip.objective, proved=True, routes=routes)
