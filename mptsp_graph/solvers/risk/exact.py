"""The exact method for objectives of risk: one row a scenario, and no path variables."""

import numpy as np
from scipy.sparse import eye_array

from mptsp_graph.model.problem import Problem, is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs, legs_of
from mptsp_graph.solvers.milp.model import Rows
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.risk.search import best_of, search_risk
from mptsp_graph.solvers.solution import Settings, Solution, closes
from mptsp_graph.solvers.tsp.likely_subtours import likely_subtours
from mptsp_graph.solvers.tsp.relaxation import relax_tsp

# Past this many coefficients, a solver spends any time limit on its first relaxation.
_MOST_COEFFICIENTS = 4_000_000


def solve_risk(problem: Problem, settings: Settings) -> Solution:
    """Start from the search's tour, and prove it best or improve on it."""
    solver = choose_solver(settings.solver)
    tour, guide = search_risk(problem, settings.share(0.5))
    if problem.size < 3:
        return Solution(tour, solver, _score(problem, tour), proved=True)
    if problem.objective.terms.late:
        tour, bound, proved = _most_punctual(problem, tour, settings)
        return Solution(tour, solver, bound, proved)
    relaxation = relax_tsp(guide.costs, tour, not is_symmetric(guide.costs), settings.share(0.5))
    bound = relaxation.bound + guide.offset
    if not closes(bound, _score(problem, tour)):
        useful = relaxation.legs_within(_score(problem, tour) - guide.offset)
        tour, branched = _improve(problem, useful, tour, settings)
        bound = max(bound, branched)
    return Solution(tour, solver, bound, closes(bound, _score(problem, tour)))


def _most_punctual(problem: Problem, tour: Ints, settings: Settings) -> tuple[Ints, float, bool]:
    """Prove the least chance of lateness, then the least mean among the tours that have it."""
    bound = float(problem.probabilities @ _always_late(problem))
    if not closes(bound, _score(problem, tour)):
        tour, branched = _improve(problem, problem.allowed, tour, settings)
        bound = max(bound, branched)
    chance = _score(problem, tour)
    if not closes(bound, chance):
        return tour, bound, False
    means = problem.expected_times
    relaxation = relax_tsp(means, tour, not is_symmetric(means), settings.share(0.5))
    least_mean = relaxation.bound
    if not closes(least_mean, tour_costs(means, tour)):
        useful = relaxation.legs_within(tour_costs(means, tour))
        tour, least_mean = _improve(problem, useful, tour, settings, most_late=chance)
    return tour, chance, closes(least_mean, tour_costs(means, tour))


def _improve(
    problem: Problem, useful: Bools, tour: Ints, settings: Settings, most_late: float | None = None
) -> tuple[Ints, float]:
    """Minimise the objective on the useful legs, or the mean driving time given `most_late`."""
    legs = Legs(useful | legs_of(tour), directed=not problem.is_symmetric)
    if len(legs) * len(problem.probabilities) > _MOST_COEFFICIENTS or settings.budget.expired:
        return tour, -np.inf
    terms = problem.objective.terms
    weight = terms.mean if most_late is None else 1
    costs = weight * np.where(problem.allowed, problem.expected_times, 0)
    cuts = likely_subtours(problem.expected_times, tour)
    model = TourModel(new_model(settings.solver), legs, costs, cuts)
    totals = problem.tour_times(tour[None])[0]
    if terms.late:
        start = _add_lateness(model, problem, totals, most_late)
    else:
        start = _add_excess(model, problem, totals)
    relaxed = model.tighten(settings.budget.share(0.6))
    found, bound = model.solve(settings.budget, tour, start)
    bound = max(bound if bound < np.inf else -np.inf, relaxed.objective if relaxed else -np.inf)
    best = tour if found is None else best_of(problem, [tour, found])
    return best, bound + terms.mean * problem.total_service


def _add_excess(tour: TourModel, problem: Problem, totals: Floats) -> Floats:
    """Add `excess[s] ≥ time[s] − θ`, and return these variables' values for the start tour."""
    terms, probabilities = problem.objective.terms, problem.probabilities
    count = len(probabilities)
    lower, upper = (0, np.inf) if np.isnan(terms.deadline) else (terms.deadline, terms.deadline)
    level = tour.model.add_variables([terms.level], lower, upper)
    excess = tour.model.add_variables(terms.excess * probabilities, upper=np.inf)
    times = tour.legs.values(problem.scenario_times).T
    row = [(times, tour.variables), (-np.ones((count, 1)), level), (-eye_array(count), excess)]
    tour.model.add_rows(Rows.of(row, "<", -problem.total_service))
    theta = problem.objective.level(totals, probabilities)
    return np.concatenate([theta, np.maximum(totals - theta, 0)])


def _add_lateness(
    tour: TourModel, problem: Problem, totals: Floats, most_late: float | None
) -> Floats:
    """Add a binary that each late scenario must set, and return their start values."""
    deadline, probabilities = problem.objective.terms.deadline, problem.probabilities
    times = tour.legs.values(problem.scenario_times)
    longest_from = np.zeros((problem.size, len(probabilities)))
    for ends in [tour.legs.tails] if tour.legs.directed else [tour.legs.tails, tour.legs.heads]:
        np.maximum.at(longest_from, ends, times)
    allowed = deadline - problem.total_service
    most_over = np.maximum(longest_from.sum(axis=0) - allowed, 0)
    costs = probabilities * (most_late is None)
    late = tour.model.add_variables(costs, lower=_always_late(problem), integer=True)
    row = [(times.T, tour.variables), (-eye_array(len(late)).multiply(most_over), late)]
    tour.model.add_rows(Rows.of(row, "<", allowed))
    if most_late is not None:
        tour.model.add_rows(
            Rows.of([(1e3 * probabilities[None], late)], "<", 1e3 * most_late + 1e-7)
        )
    return (totals > deadline).astype(float)


def _always_late(problem: Problem) -> Bools:
    quickest = problem.scenario_times.min(axis=1).sum(axis=0) + problem.total_service
    return np.asarray(quickest > problem.objective.terms.deadline)


def _score(problem: Problem, tour: Ints) -> float:
    return float(problem.score(tour[None])[0])
