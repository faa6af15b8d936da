"""Share the stops among a fleet's vehicles, and make each vehicle's share a problem of its own."""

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

_PATIENCE = 0.1


def assign_stops(problem: Problem, settings: Settings) -> list[Route]:
    """Lawful routes, by a short run of the default search. If it fails, a full one says why."""
    day = SearchProblem.of(problem, seed=settings.seed)
    vehicles, starts = allowed_vehicles(day, settings.share(0.5))
    found = search(day, [*starts, Solution([])], vehicles, settings, patience=_PATIENCE)
    if not found.is_feasible:
        return schedule_routes(problem, search_vrp(problem, settings).routes)
    found = found.on_first_of(problem.fleet.vehicles, range(len(problem.fleet.vehicles)))
    routes = sorted(found.routes, key=lambda route: route.vehicle)
    return schedule_routes(problem, [Route(route.vehicle, route.stops) for route in routes])


def single_route_problem(problem: Problem, route: Route) -> Problem:
    """The problem of ordering a route's stops. They are listed as in its `tour_of`."""
    places, fleet, windows = problem.tour_of(route), problem.fleet, problem.windows
    vehicle, law = fleet.vehicles[route.vehicle], problem.service_distribution
    is_bound = fleet.shares_departure and route.departure is not None
    vehicle = replace(
        vehicle,
        kind=0,
        start=0,
        end=None if vehicle.end is None else int(np.argmax(places == vehicle.end)),
        departures=np.array([route.departure]) if is_bound else vehicle.departures,
        capacity=np.full_like(vehicle.capacity, np.inf, dtype=float),
        serves=np.ones(len(places), dtype=bool),
    )
    loads = {name: getattr(fleet, name)[places] for name in ("demands", "pickups", "prices")}
    spans = {name: getattr(windows, name)[places] for name in ("opens", "closes", "gaps")}
    if law is not None:
        doubts = None if law.doubts is None else law.doubts[places]
        law = replace(law, times=law.times[places], doubts=doubts)
    return replace(
        problem,
        paths=_paths_among(problem.paths, places),
        objective=problem.objective.until(vehicle.deadline),
        service=problem.service[places],
        service_distribution=law,
        points=None if problem.points is None else problem.points[places],
        windows=replace(windows, **spans),
        fleet=replace(fleet, vehicles=[vehicle], **loads),
    )


def _paths_among(paths: PathArrays, places: Ints) -> PathArrays:
    numbers = paths.arc_numbers[np.ix_(places, places)]
    origins, destinations = np.nonzero(numbers >= 0)
    arcs = numbers[origins, destinations]
    own = paths.paths_of(arcs)
    return replace(
        paths,
        stops=[paths.stops[place] for place in places],
        origins=origins,
        destinations=destinations,
        first_path=np.append(0, np.cumsum(paths.path_counts[arcs])),
        keys=[paths.keys[path] for path in own.tolist()],
        attributes=[
            {"travel_times": times, "length": length}
            for times, length in zip(paths.times_of(arcs), paths.column("length")[own], strict=True)
        ],
        columns=None,
    )
