"""A lower bound for a day that is too large to prove: the driving that no order avoids."""

import numpy as np

from mptsp_graph.model.problem import is_symmetric, tour_costs
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.walker import Found
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.relaxation import cheapest_legs_bound, relax_tsp


def least_objective(day: Day, found: Found, vans: int, settings: Settings) -> float:
    """Bound the TSP on each leg's least time at any hour, and add the service and the last wait.

    Every objective but a chance is at least the expected time.
    """
    rules, start = day.rules, day.rules.start
    if rules.terms.late:
        return 0.0
    times = day.least_times[0]
    stops = np.append(start, day.visits)
    costs = times[np.ix_(stops, stops)]
    costs[1:, 0] = times[day.visits, -1]
    if vans > 1:  # Any routes make one tour, where a leg may go by way of the depot.
        costs = np.minimum(costs, costs[:, :1] + costs[0])
    np.fill_diagonal(costs, np.inf)
    tour = np.append(0, np.searchsorted(day.visits, np.concatenate(found.routes)) + 1)
    if len(stops) > 2 and np.isfinite(tour_costs(costs, tour)):
        road = relax_tsp(costs, tour, not is_symmetric(costs), settings).bound
    else:
        road = cheapest_legs_bound(costs).bound
    if rules.on_road:
        return road
    last_done = (rules.opens + rules.service)[day.visits].max() + costs[1:, 0].min()
    return max(road + float(day.problem.service.sum()), last_done - day.problem.departures[-1])
