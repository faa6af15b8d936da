"""The methods `exact`, `search` and `da`, for a time-dependent VRP with time windows.

`da` is the deterministic approximation, which plans on mean travel times.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mptsp_graph.constraints.kinds.balance import BalancedDays
from mptsp_graph.constraints.registry import active_hard_constraints, describe, is_active
from mptsp_graph.constraints.violations import as_sentence, remedies, summarise
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.runtime.option_names import option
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
    """The method `search`: the best routes that simulated annealing finds."""
    if not len(problem.visits):
        return replace(_only_route(problem), lower_bound=None, proved=False)
    return _searched(SearchProblem.of(problem, seed=settings.seed), settings).result


def solve_vrp(problem: Problem, settings: Settings) -> MethodResult:
    """The method `exact`: search, then solve a small problem exactly and bound a large one."""
    if not len(problem.visits):
        return _only_route(problem)
    vrp = SearchProblem.of(problem, seed=settings.seed)
    share = SHARES.before_bound
    if may_prove(vrp, np.arange(2 if problem.shares_work else 1)):
        small = len(vrp.visits) <= _MOST_VISITS_LIKELY_PROVED
        share = SHARES.before_likely_proof if small else SHARES.before_proof
    result, found, vehicles = _searched(vrp, settings.share(share))
    if not may_bound(vrp):
        return result
    is_fleet_minimal = True
    if problem.fleet.fewest:
        found, is_fleet_minimal = _with_fewest(vrp, found, settings)
        vehicles = found.vehicles
    # The bound loads a solver, which takes longer than the whole proof of a very small problem.
    found, bound = prove(
        vrp, found, vehicles, settings.budget.share(SHARES.first_try), quickly=True
    )
    if not closes(bound, exact_value(vrp, found)[0]):
        bound = max(bound, objective_lower_bound(vrp, found, vehicles, settings.share(0.5)))
    if not closes(bound, exact_value(vrp, found)[0]) or problem.objective.terms.late:
        found, proof = prove(vrp, found, vehicles, settings.budget)
        bound = max(bound, proof)
    value = exact_value(vrp, found)[0]
    return replace(
        _as_result(vrp, found),
        lower_bound=min(bound, value),
        proved=is_fleet_minimal and closes(bound, value),
        on_averages=result.on_averages,
    )


def solve_on_averages(problem: Problem, settings: Settings) -> MethodResult:
    """Plan as if each leg always took its average time, lengthened by the settings' padding."""
    if not len(problem.visits):
        return search_vrp(problem, settings)
    padded_means = problem.paths.least(problem.paths.usual_times()) * (1 + settings.padding)
    vrp = SearchProblem.of(problem, LegTimeCache(problem, padded_means))
    try:
        found = routes_on(vrp, settings)
    except NoTourError as error:
        if not settings.padding:
            raise NoTourError(f"On the average times of the da method: {error}") from None
        # The search's diagnosis would be of the true times, on which a plan may well exist.
        hard = active_hard_constraints(problem)
        limits = describe(c for c in hard if c.may_need_more_vehicles) or "the required stops"
        raise NoTourError(
            f"The da method cannot keep {limits} on times that are padded by "
            f"{100 * settings.padding:g}%. Lower {option('padding')}, or use exact or search."
        ) from None
    return _as_result(vrp, Solution([replace(route, departure=None) for route in found.routes]))


class _Searched(NamedTuple):
    """The search's result in two forms, and the vehicles that it was allowed to use."""

    result: MethodResult
    solution: Solution
    vehicles: Ints


def _searched(vrp: SearchProblem, settings: Settings) -> _Searched:
    """Search, and then balance the routes if that is asked for."""
    balances = is_active(vrp.problem, BalancedDays)
    search_settings = settings.share(SHARES.before_balance if balances else 1)
    found, vehicles, baseline = best_routes(vrp, search_settings)
    unbalanced = on_averages = None
    if balances:
        unbalanced = _routes(vrp, found)
        found = balance_routes(vrp, found, settings)
    if baseline is not None and (vrp.arcs_of(baseline.routes) >= 0).all():
        on_averages = _routes(vrp, baseline, keep_departures=False)
    result = replace(_as_result(vrp, found), on_averages=on_averages, unbalanced=unbalanced)
    return _Searched(result, found, vehicles)


def _as_result(vrp: SearchProblem, found: Solution) -> MethodResult:
    routes = _routes(vrp, found)
    tour = [stop for route in routes for stop in vrp.problem.tour_of(route)]
    return MethodResult(np.array(tour or [vrp.problem.start]), routes=routes)


def _routes(vrp: SearchProblem, found: Solution, *, keep_departures: bool = True) -> list[Route]:
    """Move the routes to the first vehicles of their kinds, unless an earlier plan named others.

    Departures and breaks are dropped, as the final simulation tries them all. A departure is
    retained if it comes from a continuous span, which cannot be enumerated, or if it was chosen on
    the search's draws of service (and `keep_departures`), since the final simulation has other
    draws.
    """
    vehicles, routes = vrp.problem.fleet.vehicles, []
    if vrp.problem.earlier is None:
        found = found.on_first_of(vehicles, range(len(vehicles)))
    for route in found.routes:
        vehicle = vehicles[route.vehicle]
        if not vehicle.has_continuous_departure and route.departure is not None:
            nearest = np.abs(vehicle.departures - route.departure).argmin()
            route = replace(route, departure=float(vehicle.departures[nearest]))
        keeps_departure = route.departure is not None and (
            vehicle.has_continuous_departure or (keep_departures and vrp.drawn is not None)
        )
        routes.append(route if keeps_departure else Route(route.vehicle, route.stops))
    return sorted(routes, key=lambda route: route.vehicle)


def _with_fewest(vrp: SearchProblem, found: Solution, settings: Settings) -> tuple[Solution, bool]:
    """Remove vehicles while the exact method finds routes. Also return whether that is minimal."""
    while len(found.routes) > vehicle_lower_bound(vrp):
        fewer, bound = prove(vrp, Solution([]), found.vehicles[:-1], settings.budget.share(0.5))
        if not fewer.is_feasible:
            return found, bound == np.inf
        found = fewer
    return found, True


def _only_route(problem: Problem) -> MethodResult:
    """Return the trivial plan for a problem whose only stops are depots."""
    routes = [Route(0, np.empty(0, dtype=np.int64))]
    evaluation = simulate_and_check(problem, routes)
    if not evaluation.is_feasible:
        advice = ", or ".join(remedies(evaluation.violations))
        raise NoTourError(
            f"No tour exists: on the one leg, to {evaluation.tour[-1]}, "
            f"{summarise(evaluation.violations)}. {as_sentence(advice)}"
        )
    tour = np.array([problem.stops.index(stop) for stop in evaluation.tour])
    return MethodResult(tour, lower_bound=evaluation.objective, proved=True, routes=routes)
