"""Find the stops whose time windows cannot be met by any route."""

from dataclasses import replace

import numpy as np

from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.model.earliest_arrivals import earliest_arrivals
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.runtime.aliases import StopId


def unreachable_windows(problem: Problem) -> list[StopId]:
    """The stops that are late in every scenario, both directly and by way of other stops."""
    missed = np.zeros(problem.size, dtype=bool)
    with_window = np.flatnonzero(np.isfinite(problem.windows.closes))
    missed[with_window] = True
    missed[[vehicle.start for vehicle in problem.fleet.kinds]] = False
    for vehicle in problem.fleet.kinds:
        stops = with_window[missed[with_window] & vehicle.serves[with_window]]
        direct = stops[problem.paths.arc_numbers[vehicle.start, stops] >= 0]
        missed[direct] = _always_late(problem, vehicle, [[stop] for stop in direct])
        stops = stops[missed[stops]]
        if len(stops):
            # Travel times need not obey the triangle inequality, so a detour may be quicker.
            arrivals, predecessors = earliest_arrivals(
                problem.paths,
                vehicle.start,
                vehicle.departures[0],
                problem.service,
                problem.windows.opens,
            )
            missed[stops] = np.isfinite(arrivals[stops])  # Having no way there is another fault.
            ways = [[stop] for stop in stops[missed[stops]]]
            for way in ways:
                while predecessors[way[0]] != vehicle.start:
                    way.insert(0, predecessors[way[0]])
            missed[stops[missed[stops]]] = _always_late(problem, vehicle, ways)
    served = np.any([vehicle.serves for vehicle in problem.fleet.kinds], axis=0)
    return [problem.stops[stop] for stop in np.flatnonzero(missed & served)]


def _always_late(problem: Problem, vehicle: Vehicle, ways: list[list[int]]) -> list[bool]:
    """For each partial route from the start, whether its last stop is always late."""
    if not ways:
        return []
    one_way = replace(problem, service_distribution=None).with_vehicles(
        [replace(vehicle, end=None, pause=None)]
    )
    routes = [Route(0, np.array(way), vehicle.departures[0]) for way in ways]
    return [bool(route.lateness[-1].all()) for route in simulate(one_way, routes).driven]
