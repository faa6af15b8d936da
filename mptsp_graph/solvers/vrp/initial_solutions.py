"""Initial solutions for the search. They may be infeasible, as the search repairs them."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from mptsp_graph.constraints.kinds.skills import Skills
from mptsp_graph.constraints.kinds.windows import TimeWindows
from mptsp_graph.constraints.registry import has_route_limit, is_active
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import search_tour
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import SCALES


def earlier_solution(vrp: SearchProblem, vehicles: Ints) -> list[Solution]:
    """Return the earlier plan (`from_plan`) as a starting solution, if there is one."""
    earlier = vrp.problem.earlier
    if earlier is None:
        return []
    return [Solution([route for route in earlier if route.vehicle in vehicles])]


def initial_solutions(vrp: SearchProblem, vehicles: Ints, settings: Settings) -> list[Solution]:
    """Build starts by cheapest insertion and by other solvers, unless a plan is given."""
    if vrp.problem.earlier is not None:
        return []
    starts = [Solution([])]  # The search fills an empty solution by cheapest insertion.
    # Under these, one route through all the stops is too far from any good plan to start from.
    needs_splitting = has_route_limit(vrp.problem) or is_active(vrp.problem, TimeWindows, Skills)
    if len(vehicles) == 1 or not needs_splitting:
        starts += _one_route(vrp, int(vehicles[0]), settings)
    return starts + (_by_pyvrp(vrp, vehicles, settings) if len(vehicles) > 1 else [])


def _one_route(vrp: SearchProblem, vehicle: int, settings: Settings) -> list[Solution]:
    """The shortest tour on average times, its reverse, and the stops sorted by their windows."""
    visits, vehicle_row, times = vrp.data.visits, vrp.data.vehicles[vehicle], vrp.usual
    start, end = vrp.ends_of(vehicle)
    stops = np.append(start, vrp.visits)
    costs = times[np.ix_(stops, stops)]
    costs[1:, 0] = times[vrp.visits, end]
    np.fill_diagonal(costs, np.inf)
    tour = search_tour(costs, settings.budget, settings.seed)
    order = stops[np.roll(tour, -int(tour.argmin()))[1:]]
    soonest = np.maximum(visits["opens"][order], vehicle_row["first"])
    orders = order, order[::-1], order[np.lexsort((soonest, visits["closes"][order]))]
    return [Solution([Route(vehicle, stops)]) for stops in orders]


def _by_pyvrp(vrp: SearchProblem, vehicles: Ints, settings: Settings) -> list[Solution]:
    """Solve the problem on average times with PyVRP, with two seeds in parallel."""
    if settings.budget.expired or len(vrp.visits) > SCALES.pyvrp_stops:
        return []
    from pyvrp.exceptions import PenaltyBoundWarning

    from mptsp_graph.solvers.vrp.pyvrp_routes import pyvrp_routes  # It is slow to import.

    threads = min(thread_count(), 2)
    results: list[list[Solution]] = [[], []]

    def plan(number: int) -> None:
        share = settings.share(1 / (2 - number) if threads == 1 else 1)
        results[number] = pyvrp_routes(vrp, vehicles, replace(share, seed=share.seed + number))

    def plan_both() -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(plan, range(2)))

    # PyVRP's local search ignores the time limit and can cycle, so it runs under a watchdog.
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        settings.budget.watch(plan_both, cancel=lambda: None)
    return [found for some in results.copy() for found in some]
