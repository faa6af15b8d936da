"""Fleet minimisation: find the smallest number of vehicles that has feasible routes."""

import logging
import math
from dataclasses import replace

import numpy as np

from mptsp_graph.constraints.kinds.fleet import FleetSize
from mptsp_graph.constraints.kinds.stops import OptionalStops
from mptsp_graph.constraints.registry import is_active, strongest_vehicle_bound
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.proof.dynamic_program import prove
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search.running import search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem

logger = logging.getLogger(__name__)


def allowed_vehicles(vrp: SearchProblem, settings: Settings) -> tuple[Ints, list[Solution]]:
    """Return the vehicles that the search may use, and any solution found while choosing them.

    The vehicles are the given fleet or, with `vehicles="auto"`, the smallest feasible fleet. With
    optional stops all vehicles are allowed, and the objective decides how many are worth using.
    """
    problem, vehicles = vrp.problem, np.arange(len(vrp.data.vehicles))
    if not is_active(problem, FleetSize):
        return vehicles[:1], []
    if not problem.fleet.fewest or is_active(problem, OptionalStops):
        return vehicles, []
    found = minimise_vehicles(vrp, settings)
    if not found.is_feasible:
        return vehicles, [found]
    earlier = [route.vehicle for route in problem.earlier or ()]
    found = found.on_first_of(
        problem.fleet.vehicles, list(dict.fromkeys([*earlier, *vehicles.tolist()]))
    )
    return np.sort(found.vehicles), [found]


def are_too_few(vrp: SearchProblem, vehicles: Ints) -> bool:
    """Whether some constraint shows, without a search, that these vehicles are too few."""
    bound = strongest_vehicle_bound(vrp.problem)
    return bound is not None and bound.vehicles > len(vehicles)


def minimise_vehicles(vrp: SearchProblem, settings: Settings, existing: int = 0) -> Solution:
    """Find feasible routes, then remove the shortest route while the rest can be repaired.

    The first `existing` vehicles are free to use. The result is infeasible if nothing was found.
    """
    vehicles = np.arange(len(vrp.data.vehicles))
    best = split_routes(
        vrp, Annealer(_with_costly_vehicles(vrp, existing)).begin(Solution([]), vehicles), vehicles
    )
    best = _attempt(vrp, best, vehicles, settings.share(0.5))
    bound = vehicle_lower_bound(vrp)
    while best.is_feasible and len(best.routes) > bound and best.vehicles.max() >= existing:
        counted = [route for route in best.routes if route.vehicle >= existing]
        removed, part = min(counted, key=lambda route: len(route.stops)), settings.share(0.7)
        remaining = Solution([route for route in best.routes if route is not removed], best.breaks)
        fewer = _attempt(vrp, remaining, np.union1d(vehicles[:existing], remaining.vehicles), part)
        if not fewer.is_feasible:
            if part.budget.expired:
                logger.info(
                    "Fewer vehicles may serve. To look further, raise %s", option("time_limit")
                )
            break
        best = fewer
    return best


def vehicle_lower_bound(vrp: SearchProblem) -> int:
    """Bound the number of vehicles, by each constraint and by total work over shift length."""
    problem, shift = vrp.problem, vrp.data.vehicles["shift"].max()
    bound = strongest_vehicle_bound(problem)
    vehicles = 1 if bound is None else bound.vehicles
    if 0 < shift < np.inf and vrp.drawn is None:
        required = vrp.visits[np.isinf(problem.fleet.prices[vrp.visits])]
        work = problem.service[required].sum()
        if problem.paths.holds_all_times:
            work += problem.paths.matrix(vrp.times.lowest[0]).min(axis=0)[required].sum()
        vehicles = max(vehicles, math.ceil(min(work / shift, len(required))))
    return vehicles


def _with_costly_vehicles(vrp: SearchProblem, existing: int) -> SearchProblem:
    """The same problem, in which each further vehicle costs more than any detour."""
    vehicles = vrp.data.vehicles.copy()
    vehicles["fixed_cost"][existing:] += vrp.data.infeasible_leg_penalty / 10
    return vrp.with_data(vehicles=vehicles)


def split_routes(vrp: SearchProblem, found: Solution, vehicles: Ints) -> Solution:
    """Halve each infeasible route while a vehicle of its kind is spare. This needs no search."""
    annealer, kinds = Annealer(vrp), vrp.data.vehicles["kind"]
    found = annealer.begin(found, vehicles)
    while not found.is_feasible:
        spare, routes = np.setdiff1d(vehicles, found.vehicles).tolist(), []
        for route, violation in zip(
            found.routes, annealer.route_violations(found.vehicles), strict=True
        ):
            same_kind = [vehicle for vehicle in spare if kinds[vehicle] == kinds[route.vehicle]]
            if not (violation and same_kind and len(route.stops) > 1):
                routes.append(route)
                continue
            spare.remove(same_kind[0])
            first, second = np.array_split(route.stops, 2)
            routes += [replace(route, stops=first), Route(same_kind[0], second, route.departure)]
        if len(routes) == len(found.routes):
            break
        found = annealer.begin(Solution(routes), vehicles)
    return found


def _attempt(vrp: SearchProblem, start: Solution, vehicles: Ints, settings: Settings) -> Solution:
    """Look for any feasible routes: by search, and then exactly if the problem is small."""
    found = search(vrp, [start], vehicles, settings, patience=0)
    if not found.is_feasible:
        found, _ = prove(vrp, found, vehicles, settings.budget, quickly=True)
    return found
