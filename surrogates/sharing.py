"""Assign the stops to a fleet's vehicles, and make a subproblem of each vehicle's stops."""

from dataclasses import replace

import numpy as np

from mptsp_graph.evaluation.simulation import schedule_routes
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.fleet_size import allowed_vehicles
from mptsp_graph.solvers.vrp.methods import search_vrp
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search.running import search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem

# The search's effort, as a share of a full search.
_PATIENCE = 0.1


def assign_stops(problem: Problem, settings: Settings) -> list[Route]:
    """Return feasible routes from a short search, or else from a full search."""
    vrp = SearchProblem.of(problem, seed=settings.seed)
    vehicles, starts = allowed_vehicles(vrp, settings.share(0.5))
    found = search(vrp, [*starts, Solution([])], vehicles, settings, patience=_PATIENCE)
    if not found.is_feasible:
        return schedule_routes(problem, search_vrp(problem, settings).routes)
    found = found.on_first_of(problem.fleet.vehicles, range(len(problem.fleet.vehicles)))
    routes = sorted(found.routes, key=lambda route: route.vehicle)
    return schedule_routes(problem, [Route(route.vehicle, route.stops) for route in routes])


def single_route_problem(problem: Problem, route: Route) -> Problem:
    """Return the problem of ordering a route's stops, numbered as in `Problem.tour_of`."""
    places, fleet, windows = problem.tour_of(route), problem.fleet, problem.windows
    vehicle, distribution = fleet.vehicles[route.vehicle], problem.service_distribution
    lengths = problem.priced_lengths
    has_fixed_departure = fleet.shares_departure and route.departure is not None
    # The assignment has settled the capacity, the skills and the number of stops.
    vehicle = replace(
        vehicle,
        kind=0,
        start=0,
        end=None if vehicle.end is None else int(np.argmax(places == vehicle.end)),
        departures=np.array([route.departure]) if has_fixed_departure else vehicle.departures,
        capacity=np.full_like(vehicle.capacity, np.inf, dtype=float),
        serves=np.ones(len(places), dtype=bool),
        limits={},
    )
    if distribution is not None:
        mean_log_errors = (
            None if distribution.mean_log_errors is None else distribution.mean_log_errors[places]
        )
        distribution = replace(
            distribution, times=distribution.times[places], mean_log_errors=mean_log_errors
        )
    return replace(
        problem,
        paths=_paths_among(problem.paths, places),
        objective=problem.objective.until(vehicle.deadline),
        service=problem.service[places],
        service_distribution=distribution,
        points=None if problem.points is None else problem.points[places],
        priced_lengths=None if lengths is None else lengths[np.ix_(places, places)],
        longest_lengths=None,
        windows=replace(
            windows,
            opens=windows.opens[places],
            closes=windows.closes[places],
            gaps=windows.gaps[places],
        ),
        fleet=replace(
            fleet,
            vehicles=[vehicle],
            demands=fleet.demands[places],
            pickups=fleet.pickups[places],
            prices=fleet.prices[places],
        ),
    )


def _paths_among(paths: PathArrays, places: Ints) -> PathArrays:
    """The paths between some stops, which are numbered anew in the order of `places`."""
    numbers = paths.arc_numbers[np.ix_(places, places)]
    origins, destinations = np.nonzero(numbers >= 0)
    arcs = numbers[origins, destinations]
    path_numbers = paths.paths_of(arcs)
    return replace(
        paths,
        stops=[paths.stops[place] for place in places],
        origins=origins,
        destinations=destinations,
        first_path=np.append(0, np.cumsum(paths.path_counts[arcs])),
        keys=[paths.keys[path] for path in path_numbers.tolist()],
        attributes=[
            {"travel_times": times, "length": length}
            for times, length in zip(
                paths.times_of(arcs), paths.column("length")[path_numbers], strict=True
            )
        ],
        columns=None,
    )
