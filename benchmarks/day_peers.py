"""PyVRP and OR-Tools on a deterministic VRP with time windows, and an independent checker.

OR-Tools and highspy cannot share a process, so this module imports nothing from the package, and
the solvers run in separate processes.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

_UNBOUNDED = 10**9


@dataclass(frozen=True)
class FixedDay:
    """A VRPTW with fixed travel times. Stop 0 is the depot, and vehicles leave at time 0.

    The peer solvers need integers, so times are multiplied by `scale` for them. With
    `counts_waits`, PyVRP minimises the routes' duration and not their driving time.
    """

    times: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    service: np.ndarray
    demands: np.ndarray
    capacity: int = 1
    vehicles: int = 1
    scale: float = 1
    counts_waits: bool = False

    def to_integers(self, values: np.ndarray) -> np.ndarray:
        """Scale and round times for a peer solver."""
        return np.clip(values * self.scale, 0, _UNBOUNDED).round().astype(np.int64)

    def driving(self, routes: list[list[int]]) -> float:
        """Return the routes' total driving time, or infinity if they are infeasible."""
        visits = sorted(stop for route in routes for stop in route)
        if visits != list(range(1, len(self.times))) or len(routes) > self.vehicles:
            return np.inf
        total = 0.0
        for route in routes:
            now = self.opens[0]
            for a, b in pairwise([0, *route, 0]):
                now, total = now + self.service[a] + self.times[a, b], total + self.times[a, b]
                if now > self.closes[b] + 1e-6 or self.demands[route].sum() > self.capacity:
                    return np.inf
                now = max(now, self.opens[b])
        return float(total)


def peer_pool() -> ProcessPoolExecutor:
    """Return a pool of two processes, since each peer solver uses a single core."""
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


def pyvrp(day: FixedDay, seconds: float, seed: int = 0) -> list[list[int]]:
    """Solve with PyVRP, and return the stops of each route, without the depot."""
    from pyvrp import Client, Depot, Location, ProblemData, VehicleType, solve
    from pyvrp.stop import MaxRuntime

    times = day.to_integers(day.times) * (1 - np.eye(len(day.times), dtype=np.int64))
    opens, closes, service = map(day.to_integers, (day.opens, day.closes, day.service))
    vehicle_type = VehicleType(
        num_available=day.vehicles,
        capacity=[day.capacity],
        tw_early=opens[0],
        start_late=opens[0],
        tw_late=closes[0],
        unit_distance_cost=int(not day.counts_waits),
        unit_duration_cost=int(day.counts_waits),
    )
    clients = [
        Client(
            k,
            delivery=[int(day.demands[k])],
            service_duration=service[k],
            tw_early=opens[k],
            tw_late=closes[k],
        )
        for k in range(1, len(times))
    ]
    places = [Location(0, 0) for _ in times]
    data = ProblemData(places, clients, [Depot(0)], [vehicle_type], [times], [times])
    routes = solve(data, MaxRuntime(seconds), seed, collect_stats=False).best.routes()
    return [[visit.idx + 1 for visit in route if visit.is_client()] for route in routes]


def ortools(day: FixedDay, seconds: float) -> list[list[int]]:
    """Solve for one vehicle by guided local search. Return no routes if none is found in time."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    stops = pywrapcp.RoutingIndexManager(len(day.times), 1, 0)
    model = pywrapcp.RoutingModel(stops)
    legs = model.RegisterTransitMatrix(day.to_integers(day.times).tolist())
    model.SetArcCostEvaluatorOfAllVehicles(legs)
    model.AddDimension(legs, _UNBOUNDED, _UNBOUNDED, False, "clock")
    clock = model.GetDimensionOrDie("clock")
    windows = np.column_stack([day.to_integers(day.opens), day.to_integers(day.closes)]).tolist()
    for stop, window in enumerate(windows):
        clock.CumulVar(stops.NodeToIndex(stop) if stop else model.Start(0)).SetRange(*window)
    clock.CumulVar(model.End(0)).SetRange(*windows[0])
    settings = pywrapcp.DefaultRoutingSearchParameters()
    strategies = routing_enums_pb2.FirstSolutionStrategy
    settings.first_solution_strategy = strategies.LOCAL_CHEAPEST_INSERTION
    settings.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    settings.time_limit.FromMicroseconds(int(1e6 * seconds))
    if (solution := model.SolveWithParameters(settings)) is None:
        return []
    route, index = [], model.Start(0)
    while not model.IsEnd(index := solution.Value(model.NextVar(index))):
        route.append(stops.IndexToNode(index))
    return [route]
