"""Granular neighbourhoods: the likely successors of each stop, to which moves are limited."""

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints

# As in Vidal et al. (2013): a wait can be filled with other stops, and lateness cannot be undone.
_WAIT_WEIGHT = 0.2


def proximity_costs(problem: Problem, times: Floats) -> Floats:
    """Stops × stops: each leg's time, plus any waiting or lateness that windows force."""
    windows, elapsed = problem.windows, problem.service[:, None] + times
    if not windows.exist:
        return times
    departure = min(vehicle.departures[0] for vehicle in problem.fleet.kinds)
    earliest_arrival = np.maximum(windows.opens, departure)[:, None] + elapsed
    with np.errstate(invalid="ignore"):
        wait = np.fmax(windows.opens - windows.closes[:, None] - elapsed, 0)
        late = np.fmax(earliest_arrival - windows.closes, 0)
    return np.asarray(times + _WAIT_WEIGHT * wait + late)


def nearest(costs: Floats, among: Ints, count: int) -> Ints:
    """For each row of `costs`, the `count` cheapest of the columns in `among`, cheapest first."""
    costs, count = costs[:, among], int(np.clip(count, 1, len(among)))
    cheapest = np.sort(np.argpartition(costs, count - 1, axis=1)[:, :count], axis=1)
    order = np.argsort(np.take_along_axis(costs, cheapest, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(among[np.take_along_axis(cheapest, order, axis=1)], dtype=np.uint32)


def nearest_neighbour_order(times: Floats) -> Ints:
    """Order the places from place 0, always going on to the nearest one not yet visited."""
    order, visited = [0], np.zeros(len(times))
    for _ in range(len(times) - 1):
        visited[order[-1]] = np.inf
        order.append(int((times[order[-1]] + visited).argmin()))
    return np.array(order)
