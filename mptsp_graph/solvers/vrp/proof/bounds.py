"""A lower bound for a day that is too large to prove: the driving that no order avoids."""

import numpy as np

from mptsp_graph.model.problem import is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.relaxation import cheapest_legs_bound, relax_tsp
from mptsp_graph.solvers.vrp.proof.dynamic_program import constraints_in_force
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search_problem import SearchProblem


def may_bound(day: SearchProblem) -> bool:
    """Whether the bound may relax every constraint of the day, and has every leg's times."""
    may_relax = all(constraint.only_restricts for constraint in constraints_in_force(day))
    return may_relax and day.problem.paths.holds_all_times


def objective_lower_bound(
    day: SearchProblem, found: Solution, vehicles: Ints, settings: Settings
) -> float:
    """Bound the TSP on each leg's least time at any hour, and add the service and the last wait.

    Every objective but a chance is at least the expected time.
    """
    problem, (start, end) = day.problem, day.ends_of(0)
    if day.rules.terms.late:
        return 0.0
    times, stops = day.least_times[0], np.append(start, day.visits)
    costs = times[np.ix_(stops, stops)]
    costs[1:, 0] = times[day.visits, end]
    if len(vehicles) > 1:  # Any routes make one tour, where a leg may go by way of the depot.
        costs = np.minimum(costs, costs[:, :1] + costs[0])
    np.fill_diagonal(costs, np.inf)
    tour = np.append(0, np.searchsorted(day.visits, found.stops) + 1)
    if len(stops) > 2 and np.isfinite(tour_costs(costs, tour)):
        road = relax_tsp(costs, tour, not is_symmetric(costs), settings).bound
    else:
        road = cheapest_legs_bound(costs).bound
    if day.rules.on_road:
        return road
    last_done = (problem.windows.opens + problem.service)[day.visits].max() + costs[1:, 0].min()
    return max(road + float(problem.service.sum()), last_done - problem.departures[-1])
