"""An independent solution checker for VRPLIB files with heterogeneous fleets, and a PyVRP run.

This module imports nothing from the package. Stops and vehicles are numbered from 0.
"""

import math
import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import vrplib

# What a unit of the file's costs is in a published solution, by the file's TYPE.
_PUBLISHED_SCALE = {"HFVRP": 0.01, "MDVRPTW": 1000, "SDVRPTW": 1000, "PCVRPTW": 10, "VRPTW": 1}
_FORBIDDEN_LEG_COST = 10**7
# The file types whose distances are truncated to one decimal, by the DIMACS convention.
_TRUNCATED_TYPES = ("PCVRPTW", "VRPTW")


class VehicleRoute(NamedTuple):
    """One vehicle's route. With no departure, it leaves as late as the windows allow."""

    vehicle: int
    stops: list[int]
    departure: float | None = None


class RichFile:
    """A rich VRP instance: several depots or vehicle types, site dependencies, or prizes."""

    def __init__(self, path: Path) -> None:
        file = vrplib.read_instance(path, compute_edge_weights=False)
        size, count = file["dimension"], file["vehicles"]
        self.path, self.kind = path, file["type"]
        points = file["node_coord"].astype(float)
        self.distances = np.linalg.norm(points[:, None] - points, axis=-1)
        if self.kind in _TRUNCATED_TYPES:
            self.distances = np.floor(10 * self.distances + 1e-9) / 10
        self.depots = np.broadcast_to(file.get("vehicles_depot", 1), count) - 1
        self.customers = set(range(size)) - set(self.depots.tolist())
        self.demands, self.prizes = file["demand"], file.get("prize", np.zeros(size))
        self.opens, self.closes = file.get("time_window", np.tile([0, np.inf], (size, 1))).T
        self.service = np.full(size, file.get("service_time", 0))
        self.service[self.depots] = 0
        self.capacities = np.broadcast_to(file["capacity"], count)
        self.max_duration = file.get("vehicles_max_duration", np.inf)
        self.fixed_costs = np.broadcast_to(file.get("vehicles_fixed_cost", 0), count)
        self.rates = np.broadcast_to(file.get("vehicles_unit_distance_cost", 1), count)
        lists = file.get("vehicles_allowed_clients")
        self.allowed = (
            [self.customers] * count
            if lists is None
            else [{c - 1 for c in clients} for clients in lists]
        )

    def published(self) -> tuple[list[VehicleRoute], float]:
        """Return the best known solution, and its cost in the instance's unit."""
        text = self.path.with_suffix(".sol").read_text()
        routes = re.findall(r"Route #(\d+):(.*\d)", text)
        solution = [
            VehicleRoute(int(number) - 1, list(map(int, stops.split()))) for number, stops in routes
        ]
        return solution, float(text.split()[-1]) / _PUBLISHED_SCALE[self.kind]

    def cost(self, solution: list[VehicleRoute], tolerance: float = 1e-5) -> float:
        """Return the cost, including lost prizes, or infinity if the routes are infeasible.

        Time constraints may be violated by up to `tolerance`.
        """
        visits = [stop for route in solution for stop in route.stops]
        lost_prizes = self.prizes[sorted(self.customers - set(visits))]
        repeats = len(set(visits)) < len(visits) or len({t.vehicle for t in solution}) < len(
            solution
        )
        if repeats or not lost_prizes.all():
            return math.inf
        return float(
            lost_prizes.sum() + sum(self._route_cost(route, tolerance) for route in solution)
        )

    def _route_cost(self, route: VehicleRoute, tolerance: float) -> float:
        """Return one route's cost, or infinity if it is infeasible."""
        vehicle, stops, departure = route
        depot = self.depots[vehicle]
        legs = list(pairwise([depot, *stops, depot]))
        if departure is None:
            departure = self.closes[depot]
            for a, b in reversed(legs):
                departure = min(departure - self.distances[a, b] - self.service[a], self.closes[a])
            departure = max(departure if departure < math.inf else 0, self.opens[depot])
        now = departure
        feasible = departure >= self.opens[depot] and set(stops) <= self.allowed[vehicle]
        for a, b in legs:
            now = max(now + self.service[a] + self.distances[a, b], self.opens[b])
            feasible &= now <= self.closes[b] + tolerance
        feasible &= now - departure <= self.max_duration + tolerance
        if not feasible or self.demands[stops].sum() > self.capacities[vehicle]:
            return math.inf
        length = sum(self.distances[leg] for leg in legs)
        return float(self.fixed_costs[vehicle] + self.rates[vehicle] * length)


def pyvrp_cost(path: Path, seconds: float, seed: int) -> float:
    """Solve with PyVRP and check the result, allowing for its rounding of times to integers."""
    from pyvrp import read, solve
    from pyvrp.stop import MaxRuntime

    file = RichFile(path)
    data = read(path, "dimacs" if file.kind in _TRUNCATED_TYPES else "exact")
    # PyVRP's reader forbids a leg with a huge cost, on which its local search can cycle.
    data = data.replace(
        distance_matrices=[
            np.minimum(matrix, _FORBIDDEN_LEG_COST) for matrix in data.distance_matrices()
        ],
        duration_matrices=[
            np.minimum(matrix, _FORBIDDEN_LEG_COST) for matrix in data.duration_matrices()
        ],
    )
    # PyVRP's reader names each vehicle type by the numbers of its vehicles.
    unused = [iter(map(int, kind.name.split(","))) for kind in data.vehicle_types()]
    solution = [
        VehicleRoute(
            next(unused[route.vehicle_type()]),
            [data.num_depots + visit.idx for visit in route if visit.is_client()],
        )
        for route in solve(data, MaxRuntime(seconds), seed, collect_stats=False).best.routes()
    ]
    return file.cost(solution, tolerance=0.02)
