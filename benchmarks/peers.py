"""Other TSP solvers to compare with, each as a function from an integer cost matrix to a tour.

OR-Tools and highspy each bundle HiGHS and cannot share a process. So this module imports nothing
from the package, and `search.py` calls it in a separate process.
"""

import time

import numpy as np


def lkh(costs: np.ndarray, seed: int, seconds: float) -> list[int]:
    """Run LKH once, with no time limit. elkai takes no seed, so the seed shuffles the stops."""
    import elkai

    order = np.random.default_rng(seed).permutation(len(costs))
    matrix = elkai.DistanceMatrix(costs[np.ix_(order, order)].tolist())
    return order[matrix.solve_tsp(runs=1)[:-1]].tolist()


def pyvrp(costs: np.ndarray, seed: int, seconds: float) -> list[int]:
    """Run PyVRP with a single vehicle."""
    from pyvrp import Client, Depot, Location, ProblemData, VehicleType, solve
    from pyvrp.stop import MaxRuntime

    data = ProblemData(
        [Location(0, 0) for _ in costs],
        [Client(stop) for stop in range(1, len(costs))],
        [Depot(0)],
        [VehicleType(1)],
        [costs],
        [np.zeros_like(costs)],
    )
    [route] = solve(data, MaxRuntime(seconds), seed, collect_stats=False).best.routes()
    return [0, *(visit.idx + 1 for visit in route if visit.is_client())]


def ortools(costs: np.ndarray, seed: int, seconds: float) -> list[int]:
    """Run guided local search. If it finds no tour in time, try again for twice as long."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    stops = pywrapcp.RoutingIndexManager(len(costs), 1, seed % len(costs))
    model = pywrapcp.RoutingModel(stops)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(costs.tolist()))
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    settings.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    settings.time_limit.FromMicroseconds(int(1e6 * seconds))
    if (solution := model.SolveWithParameters(settings)) is None:
        return ortools(costs, seed, 2 * seconds)
    tour, index = [], model.Start(0)
    while not model.IsEnd(index):
        tour.append(stops.IndexToNode(index))
        index = solution.Value(model.NextVar(index))
    return tour


def run_peer(name: str, costs: np.ndarray, seed: int, seconds: float) -> tuple[list[int], float]:
    """Return a peer's tour and its seconds."""
    began = time.perf_counter()
    tour = {"LKH": lkh, "PyVRP": pyvrp, "OR-Tools": ortools}[name](costs, seed, seconds)
    assert sorted(tour) == list(range(len(costs)))
    return tour, time.perf_counter() - began
