"""The exact method for objectives of risk: one row a scenario, and no path variables."""

from functools import partial

import numpy as np

from mptsp_graph.model.problem import Problem, is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs, legs_of
from mptsp_graph.solvers.milp.ranges import Scale, at_its_own_scale, credible
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.risk.scenario_rows import (
    add_excess,
    add_lateness,
    always_late,
    limit_chance,
)
from mptsp_graph.solvers.risk.search import Guide, best_of, search_risk
from mptsp_graph.solvers.solution import Settings, Solution, closes
from mptsp_graph.solvers.tsp.likely_subtours import likely_subtours
from mptsp_graph.solvers.tsp.relaxation import relax_tsp

# Past this many coefficients, a solver spends any time limit on its first relaxation.
_MOST_COEFFICIENTS = 4_000_000


def solve_risk(problem: Problem, settings: Settings) -> Solution:
    """Start from the search's tour, and prove it best or improve on it."""
    solver = choose_solver(settings.solver)
    tour, guide = search_risk(problem, settings.share(0.5))
    score = partial(_score, problem)
    if problem.size < 3:
        return Solution(tour, solver, score(tour), proved=True)
    if not problem.objective.terms.late:
        tour, bound = at_its_own_scale(partial(_least_risk, problem, guide, settings), score, tour)
        return Solution(tour, solver, min(bound, score(tour)), closes(bound, score(tour)))
    # First the least chance of lateness, then the least mean among the tours that have it.
    tour, bound = at_its_own_scale(partial(_least_chance, problem, settings), score, tour)
    if not closes(bound, score(tour)):
        return Solution(tour, solver, bound)
    mean = partial(tour_costs, problem.expected_times)
    tour, least_mean = at_its_own_scale(partial(_least_mean, problem, settings), mean, tour)
    bound = max(credible(bound, score(tour)), 0)
    proved = closes(bound, score(tour)) and closes(least_mean, mean(tour))
    return Solution(tour, solver, bound, proved)


def _least_risk(
    problem: Problem, guide: Guide, settings: Settings, tour: Ints
) -> tuple[Ints, float]:
    value = _score(problem, tour)
    relaxation = relax_tsp(guide.costs, tour, not is_symmetric(guide.costs), settings.share(0.5))
    bound = relaxation.bound + guide.offset
    if closes(bound, value):
        return tour, bound
    legs = _legs(problem, relaxation.legs_within(value - guide.offset), tour, settings)
    if legs is None:
        return tour, bound
    scale = Scale.of_value(value, problem.size)
    model = _tour_model(problem, legs, problem.objective.terms.mean, scale, tour, settings)
    start, constant = add_excess(model, problem, tour, scale)
    tour, branched = _branch(problem, model, tour, start, settings)
    return tour, max(bound, credible(branched * scale.unit + constant, _score(problem, tour)))


def _least_chance(problem: Problem, settings: Settings, tour: Ints) -> tuple[Ints, float]:
    value, bound = _score(problem, tour), float(problem.probabilities @ always_late(problem))
    if closes(bound, value) or (legs := _legs(problem, problem.allowed, tour, settings)) is None:
        return tour, min(bound, value)
    scale = Scale.of_value(value, problem.size)
    model = _tour_model(problem, legs, 0, scale, tour, settings)
    _, start = add_lateness(model, problem, tour, scale.apply(problem.probabilities))
    tour, branched = _branch(problem, model, tour, start, settings)
    return tour, max(bound, credible(branched * scale.unit, _score(problem, tour)))


def _least_mean(problem: Problem, settings: Settings, tour: Ints) -> tuple[Ints, float]:
    """Minimise the mean driving time among the tours that are late no more often than this one."""
    means = problem.expected_times
    relaxation = relax_tsp(means, tour, not is_symmetric(means), settings.share(0.5))
    value, bound = tour_costs(means, tour), relaxation.bound
    if closes(bound, value):
        return tour, bound
    if (legs := _legs(problem, relaxation.legs_within(value), tour, settings)) is None:
        return tour, bound
    scale = Scale.of_tour(means, tour)
    model = _tour_model(problem, legs, 1, scale, tour, settings)
    late, start = add_lateness(model, problem, tour, np.zeros(len(problem.probabilities)))
    limit_chance(model, late, problem.probabilities, _score(problem, tour))
    tour, branched = _branch(problem, model, tour, start, settings)
    return tour, max(bound, credible(branched * scale.unit, tour_costs(means, tour)))


def _legs(problem: Problem, useful: Bools, tour: Ints, settings: Settings) -> Legs | None:
    """The legs of a model, or None if there is no room or time for one."""
    legs = Legs(useful | legs_of(tour), directed=not problem.is_symmetric)
    too_many = len(legs) * len(problem.probabilities) > _MOST_COEFFICIENTS
    return None if too_many or settings.budget.expired else legs


def _tour_model(
    problem: Problem, legs: Legs, mean_weight: float, scale: Scale, tour: Ints, settings: Settings
) -> TourModel:
    costs = scale.apply(mean_weight * np.where(problem.allowed, problem.expected_times, 0))
    cuts = likely_subtours(problem.expected_times, tour)
    return TourModel(new_model(settings.solver), legs, costs, cuts)


def _branch(
    problem: Problem, model: TourModel, tour: Ints, start: Floats, settings: Settings
) -> tuple[Ints, float]:
    relaxed = model.tighten(settings.budget.share(0.6))
    found, bound = model.solve(settings.budget, tour, start)
    best = tour if found is None else best_of(problem, [tour, found])
    return best, max(bound, relaxed.objective if relaxed else -np.inf)


def _score(problem: Problem, tour: Ints) -> float:
    return float(problem.score(tour[None])[0])
