"""Which stops are likely to follow which."""

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints

# As in Vidal et al. (2013): a wait can be filled with other stops, and lateness cannot be undone.
_WEIGHT_OF_A_WAIT = 0.2


def remoteness(problem: Problem, times: Floats) -> Floats:
    """Each leg's time (stops × stops), with the wait or the lateness that it is sure to bring."""
    windows, leaving = problem.windows, problem.service[:, None] + times
    if not windows.exist:
        return times
    first = min(vehicle.departures[0] for vehicle in problem.fleet.kinds)
    soonest = np.maximum(windows.opens, first)[:, None] + leaving
    with np.errstate(invalid="ignore"):
        wait = np.fmax(windows.opens - windows.closes[:, None] - leaving, 0)
        late = np.fmax(soonest - windows.closes, 0)
    return np.asarray(times + _WEIGHT_OF_A_WAIT * wait + late)


def nearest(costs: Floats, among: Ints, count: int) -> Ints:
    """For each row, the `count` cheapest of some columns, the cheapest first."""
    costs, count = costs[:, among], int(np.clip(count, 1, len(among)))
    some = np.sort(np.argpartition(costs, count - 1, axis=1)[:, :count], axis=1)
    order = np.argsort(np.take_along_axis(costs, some, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(among[np.take_along_axis(some, order, axis=1)], dtype=np.uint32)


def chain(times: Floats) -> Ints:
    """An order of the places in which each is the nearest to the last, of those that are left."""
    order, taken = [0], np.zeros(len(times))
    for _ in range(len(times) - 1):
        taken[order[-1]] = np.inf
        order.append(int((times[order[-1]] + taken).argmin()))
    return np.array(order)
