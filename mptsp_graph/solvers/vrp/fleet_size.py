"""The fewest vehicles that serve."""

import logging
import math
from dataclasses import replace

import numpy as np

from mptsp_graph.constraints.kinds.fleet import FleetSize
from mptsp_graph.constraints.kinds.reloads import Reloads
from mptsp_graph.constraints.kinds.stops import OptionalStops
from mptsp_graph.constraints.registry import is_active
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.proof.dynamic_program import prove
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search.running import search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem

logger = logging.getLogger(__name__)


def allowed_vehicles(day: SearchProblem, settings: Settings) -> tuple[Ints, list[Solution]]:
    """The vehicles as given, or the fewest, with routes that show them to serve if any were found.

    Where stops may be left out, the objective says how many are worth using.
    """
    problem, vehicles = day.problem, np.arange(len(day.rules.vehicles))
    if not is_active(problem, FleetSize):
        return vehicles[:1], []
    if not problem.fleet.fewest or is_active(problem, OptionalStops):
        return vehicles, []
    found = minimise_vehicles(day, settings)
    if not found.is_feasible:
        return vehicles, [found]
    earlier = [route.vehicle for route in problem.earlier or ()]
    found = found.on_first_of(
        problem.fleet.vehicles, list(dict.fromkeys([*earlier, *vehicles.tolist()]))
    )
    return np.sort(found.vehicles), [found]


def is_overloaded(day: SearchProblem, vehicles: Ints) -> bool:
    """Whether the loads alone show these vehicles to be too few."""
    return not is_active(day.problem, Reloads) and day.problem.fleet.min_trips_by_load > len(
        vehicles
    )


def minimise_vehicles(day: SearchProblem, settings: Settings, owned: int = 0) -> Solution:
    """Find lawful routes, and take vehicles away while they stay so. The result may be unlawful.

    The first `owned` vehicles are there anyway, and do not count.
    """
    vehicles = np.arange(len(day.rules.vehicles))
    best = split_routes(
        day, Annealer(_counting_vehicles(day, owned)).begin(Solution([]), vehicles), vehicles
    )
    best, fewest = _attempt(day, best, vehicles, settings.share(0.5)), vehicle_lower_bound(day)
    while best.is_feasible and len(best.routes) > fewest and best.vehicles.max() >= owned:
        counted = [route for route in best.routes if route.vehicle >= owned]
        given_up, part = min(counted, key=lambda route: len(route.stops)), settings.share(0.7)
        kept = Solution([route for route in best.routes if route is not given_up], best.breaks)
        fewer = _attempt(day, kept, np.union1d(vehicles[:owned], kept.vehicles), part)
        if not fewer.is_feasible:
            if part.budget.expired:
                logger.info("Fewer vehicles may serve. To look further, raise --time-limit.")
            break
        best = fewer
    return best


def vehicle_lower_bound(day: SearchProblem) -> int:
    """No fewer can carry the load, or fit the service and the shortest legs into their shifts."""
    problem, shift = day.problem, day.rules.vehicles["shift"].max()
    vehicles = 1 if is_active(problem, Reloads) else problem.fleet.min_trips_by_load
    if 0 < shift < np.inf and day.drawn is None:
        required = day.visits[np.isinf(problem.fleet.prices[day.visits])]
        work = problem.service[required].sum()
        if problem.paths.holds_all_times:
            work += problem.paths.matrix(day.times.lowest[0]).min(axis=0)[required].sum()
        vehicles = max(vehicles, math.ceil(min(work / shift, len(required))))
    return vehicles


def _counting_vehicles(day: SearchProblem, owned: int) -> SearchProblem:
    """The day on which a vehicle costs more than any detour."""
    vehicles = day.rules.vehicles.copy()
    vehicles["fixed_cost"][owned:] += day.rules.per_fault / 10
    return day.with_rules(vehicles=vehicles)


def split_routes(day: SearchProblem, found: Solution, vehicles: Ints) -> Solution:
    """Halve the unlawful routes while there are vehicles like theirs. This needs no time to search."""
    walker, kinds = Annealer(day), day.rules.vehicles["kind"]
    while not (found := walker.begin(found, vehicles)).is_feasible:
        spare, routes = np.setdiff1d(vehicles, found.vehicles).tolist(), []
        for route, breach in zip(found.routes, walker.verdicts(found.vehicles), strict=True):
            like = [vehicle for vehicle in spare if kinds[vehicle] == kinds[route.vehicle]]
            if not (breach and like and len(route.stops) > 1):
                routes.append(route)
                continue
            spare.remove(like[0])
            first, second = np.array_split(route.stops, 2)
            routes += [replace(route, stops=first), Route(like[0], second, route.departure)]
        if len(routes) == len(found.routes):
            break
        found = Solution(routes)
    return found


def _attempt(day: SearchProblem, start: Solution, vehicles: Ints, settings: Settings) -> Solution:
    found = search(day, [start], vehicles, settings, patience=0)
    return (
        found
        if found.is_feasible
        else prove(day, found, vehicles, settings.budget, quickly=True)[0]
    )
