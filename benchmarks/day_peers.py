"""PyVRP and OR-Tools on a day of fixed times, and a plain check of anyone's routes.

Like `peers.py`, this imports nothing of the project, and runs in a process of its own.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

_OPEN = 10**9


@dataclass(frozen=True)
class FixedDay:
    """Stop 0 is the depot, and the vans leave at time 0. Peers count in units of 1 / `scale`."""

    times: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    service: np.ndarray
    demands: np.ndarray
    capacity: int = 1
    vehicles: int = 1
    scale: float = 1
    counts_waits: bool = False

    def whole(self, values: np.ndarray) -> np.ndarray:
        return np.clip(values * self.scale, 0, _OPEN).round().astype(np.int64)

    def driving(self, routes: list[list[int]]) -> float:
        """The routes' time on the road, or infinity if they break any rule."""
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
    """Each peer uses one core, so two run side by side."""
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


def pyvrp(day: FixedDay, seconds: float, seed: int = 0) -> list[list[int]]:
    """The stops of each route, without the depot."""
    from pyvrp import Client, Depot, Location, ProblemData, VehicleType, solve
    from pyvrp.stop import MaxRuntime

    times = day.whole(day.times) * (1 - np.eye(len(day.times), dtype=np.int64))
    opens, closes, service = map(day.whole, (day.opens, day.closes, day.service))
    van = VehicleType(
        day.vehicles,
        [day.capacity],
        tw_early=opens[0],
        start_late=opens[0],
        tw_late=closes[0],
        unit_distance_cost=int(not day.counts_waits),
        unit_duration_cost=int(day.counts_waits),
    )
    clients = [
        Client(k, [int(day.demands[k])], [], service[k], opens[k], closes[k])
        for k in range(1, len(times))
    ]
    places = [Location(0, 0) for _ in times]
    data = ProblemData(places, clients, [Depot(0)], [van], [times], [times])
    routes = solve(data, MaxRuntime(seconds), seed, collect_stats=False).best.routes()
    return [[visit.idx + 1 for visit in route if visit.is_client()] for route in routes]


def ortools(day: FixedDay, seconds: float) -> list[list[int]]:
    """One van, by guided local search. No routes if it finds none in time."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    stops = pywrapcp.RoutingIndexManager(len(day.times), 1, 0)
    model = pywrapcp.RoutingModel(stops)
    legs = model.RegisterTransitMatrix(day.whole(day.times).tolist())
    model.SetArcCostEvaluatorOfAllVehicles(legs)
    model.AddDimension(legs, _OPEN, _OPEN, False, "clock")
    clock = model.GetDimensionOrDie("clock")
    windows = np.column_stack([day.whole(day.opens), day.whole(day.closes)]).tolist()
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
    if (found := model.SolveWithParameters(settings)) is None:
        return []
    route, index = [], model.Start(0)
    while not model.IsEnd(index := found.Value(model.NextVar(index))):
        route.append(stops.IndexToNode(index))
    return [route]
