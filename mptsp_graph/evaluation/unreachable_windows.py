"""The stops whose windows no order can keep."""

from dataclasses import replace

import numpy as np

from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.model.earliest_arrivals import earliest_arrivals
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.runtime.aliases import StopId


def unreachable_windows(problem: Problem) -> list[StopId]:
    """The stops that are late in every scenario, both driving straight there and by other stops."""
    missed = np.zeros(problem.size, dtype=bool)
    missed[promised := np.flatnonzero(np.isfinite(problem.windows.closes))] = True
    missed[[vehicle.start for vehicle in problem.fleet.kinds]] = False
    for vehicle in problem.fleet.kinds:
        stops = promised[missed[promised] & vehicle.serves[promised]]
        direct = stops[problem.paths.arc_numbers[vehicle.start, stops] >= 0]
        missed[direct] = _always_late(problem, vehicle, [[stop] for stop in direct])
        if len(stops := stops[missed[stops]]):
            day = vehicle.departures[0], problem.service, problem.windows.opens
            arrivals, before = earliest_arrivals(problem.paths, vehicle.start, *day)
            missed[stops] = np.isfinite(arrivals[stops])  # Having no way there is another fault.
            ways = [[stop] for stop in stops[missed[stops]]]
            for way in ways:
                while before[way[0]] != vehicle.start:
                    way.insert(0, before[way[0]])
            missed[stops[missed[stops]]] = _always_late(problem, vehicle, ways)
    served = np.any([vehicle.serves for vehicle in problem.fleet.kinds], axis=0)
    return [problem.stops[stop] for stop in np.flatnonzero(missed & served)]


def _always_late(problem: Problem, vehicle: Vehicle, ways: list[list[int]]) -> list[bool]:
    """For each way from the vehicle's start, whether its last stop is late in every scenario."""
    if not ways:
        return []
    one_way = replace(problem, service_distribution=None).with_vehicles(
        [replace(vehicle, end=None, pause=None)]
    )
    routes = [Route(0, np.array(way), vehicle.departures[0]) for way in ways]
    return [bool(own.lateness[-1].all()) for own in simulate(one_way, routes).driven]
