"""A lower bound for a problem too large to solve exactly, by relaxing it to a static TSP."""

import numpy as np

from mptsp_graph.model.problem import is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.relaxation import cheapest_legs_bound, relax_tsp
from mptsp_graph.solvers.vrp.proof.dynamic_program import constraints_in_force
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search_problem import SearchProblem


def may_bound(vrp: SearchProblem) -> bool:
    """Whether the bound may relax every constraint of the problem, and has every leg's times."""
    may_relax = all(constraint.only_restricts for constraint in constraints_in_force(vrp))
    return may_relax and vrp.problem.paths.holds_all_times


def objective_lower_bound(
    vrp: SearchProblem, solution: Solution, vehicles: Ints, settings: Settings
) -> float:
    """Bound the TSP on each leg's minimum time over the day, and add service and forced waiting.

    This bounds the expected time, and every objective except a chance is at least that.
    """
    problem, (start, end) = vrp.problem, vrp.ends_of(0)
    if vrp.data.terms.late:
        return 0.0
    times, stops = vrp.least_times[0], np.append(start, vrp.visits)
    costs = times[np.ix_(stops, stops)]
    costs[1:, 0] = times[vrp.visits, end]
    if len(vehicles) > 1:  # Several routes form one giant tour, whose legs may pass the depot.
        costs = np.minimum(costs, costs[:, :1] + costs[0])
    np.fill_diagonal(costs, np.inf)
    tour = np.append(0, np.searchsorted(vrp.visits, solution.stops) + 1)
    if len(stops) > 2 and np.isfinite(tour_costs(costs, tour)):
        travel_time = relax_tsp(costs, tour, not is_symmetric(costs), settings).bound
    else:
        travel_time = cheapest_legs_bound(costs).bound
    if vrp.data.travel_time_only:
        return travel_time
    earliest_end = (problem.windows.opens + problem.service)[vrp.visits].max() + costs[1:, 0].min()
    return max(travel_time + float(problem.service.sum()), earliest_end - problem.departures[-1])
