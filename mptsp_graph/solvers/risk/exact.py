"""The exact method for risk-averse objectives: a TSP MILP with one constraint per scenario.

The quickest path of each leg in each scenario is known in advance, so the model needs no variables
for paths. Each `_minimise_*` function takes a known tour, and returns the best tour found with a
lower bound.
"""

from functools import partial

import numpy as np

from mptsp_graph.model.problem import Problem, is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs, legs_of
from mptsp_graph.solvers.milp.scaling import Scale, checked_bound, solve_with_rescaling
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.risk.scenario_rows import (
    add_excess,
    add_lateness,
    always_late,
    limit_chance,
)
from mptsp_graph.solvers.risk.search import LinearProxy, best_of, search_risk
from mptsp_graph.solvers.solution import MethodResult, Settings, closes
from mptsp_graph.solvers.tsp.likely_subtours import likely_subtours
from mptsp_graph.solvers.tsp.relaxation import relax_tsp

# With more coefficients than this, a solver spends any time limit on its first relaxation.
_MAX_COEFFICIENTS = 4_000_000


def solve_risk(problem: Problem, settings: Settings) -> MethodResult:
    """Run the heuristic, and then prove its tour optimal or improve on it, as time allows."""
    solver = choose_solver(settings.solver)
    tour, proxy = search_risk(problem, settings.share(0.5))
    score = partial(_score, problem)
    if problem.size < 3:
        return MethodResult(tour, solver, score(tour), proved=True)
    if not problem.objective.terms.late:
        tour, bound = solve_with_rescaling(
            partial(_minimise_convex_risk, problem, proxy, settings), score, tour
        )
        return MethodResult(tour, solver, min(bound, score(tour)), closes(bound, score(tour)))
    # Lexicographic: first minimise the chance of being late, and then the mean time.
    tour, bound = solve_with_rescaling(
        partial(_minimise_late_chance, problem, settings), score, tour
    )
    if not closes(bound, score(tour)):
        return MethodResult(tour, solver, bound)
    mean = partial(tour_costs, problem.expected_times)
    tour, mean_bound = solve_with_rescaling(partial(_minimise_mean, problem, settings), mean, tour)
    bound = max(checked_bound(bound, score(tour)), 0)
    proved = closes(bound, score(tour)) and closes(mean_bound, mean(tour))
    return MethodResult(tour, solver, bound, proved)


def _minimise_convex_risk(
    problem: Problem, proxy: LinearProxy, settings: Settings, tour: Ints
) -> tuple[Ints, float]:
    """Minimise CVaR or overtime. `proxy` gives a first bound, and rules out legs."""
    value = _score(problem, tour)
    relaxation = relax_tsp(proxy.costs, tour, not is_symmetric(proxy.costs), settings.share(0.5))
    bound = relaxation.bound + proxy.offset
    if closes(bound, value):
        return tour, bound
    legs = _model_legs(problem, relaxation.legs_within(value - proxy.offset), tour, settings)
    if legs is None:
        return tour, bound
    scale = Scale.of_value(value, problem.size)
    model = _tour_model(problem, legs, problem.objective.terms.mean, scale, tour, settings)
    start, constant = add_excess(model, problem, tour, scale)
    tour, milp_bound = _branch_and_cut(problem, model, tour, start, settings)
    return tour, max(
        bound, checked_bound(milp_bound * scale.unit + constant, _score(problem, tour))
    )


def _minimise_late_chance(problem: Problem, settings: Settings, tour: Ints) -> tuple[Ints, float]:
    """Minimise the chance of being late, with a binary variable for each scenario."""
    value, bound = _score(problem, tour), float(problem.probabilities @ always_late(problem))
    if (
        closes(bound, value)
        or (legs := _model_legs(problem, problem.allowed, tour, settings)) is None
    ):
        return tour, min(bound, value)
    scale = Scale.of_value(value, problem.size)
    model = _tour_model(problem, legs, 0, scale, tour, settings)
    _, start = add_lateness(model, problem, tour, scale.apply(problem.probabilities))
    tour, milp_bound = _branch_and_cut(problem, model, tour, start, settings)
    return tour, max(bound, checked_bound(milp_bound * scale.unit, _score(problem, tour)))


def _minimise_mean(problem: Problem, settings: Settings, tour: Ints) -> tuple[Ints, float]:
    """Minimise the mean driving time among the tours that are late no more often than this one."""
    means = problem.expected_times
    relaxation = relax_tsp(means, tour, not is_symmetric(means), settings.share(0.5))
    value, bound = tour_costs(means, tour), relaxation.bound
    if closes(bound, value):
        return tour, bound
    if (legs := _model_legs(problem, relaxation.legs_within(value), tour, settings)) is None:
        return tour, bound
    scale = Scale.of_tour(means, tour)
    model = _tour_model(problem, legs, 1, scale, tour, settings)
    late, start = add_lateness(model, problem, tour, np.zeros(len(problem.probabilities)))
    limit_chance(model, late, problem.probabilities, _score(problem, tour))
    tour, milp_bound = _branch_and_cut(problem, model, tour, start, settings)
    return tour, max(bound, checked_bound(milp_bound * scale.unit, tour_costs(means, tour)))


def _model_legs(problem: Problem, candidates: Bools, tour: Ints, settings: Settings) -> Legs | None:
    """Number the `candidates` and the tour's legs. Return None if time or size forbids a MILP."""
    legs = Legs(candidates | legs_of(tour), directed=not problem.is_symmetric)
    too_many = len(legs) * len(problem.probabilities) > _MAX_COEFFICIENTS
    return None if too_many or settings.budget.expired else legs


def _tour_model(
    problem: Problem, legs: Legs, mean_weight: float, scale: Scale, tour: Ints, settings: Settings
) -> TourModel:
    """Build the TSP part of the model, whose objective is `mean_weight` times the mean time."""
    costs = scale.apply(mean_weight * np.where(problem.allowed, problem.expected_times, 0))
    cuts = likely_subtours(problem.expected_times, tour)
    return TourModel(new_model(settings.solver), legs, costs, cuts)


def _branch_and_cut(
    problem: Problem, model: TourModel, tour: Ints, start: Floats, settings: Settings
) -> tuple[Ints, float]:
    """Solve the model from `tour`, at which its other variables have the values `start`."""
    relaxed = model.tighten(settings.budget.share(0.6))
    found, bound = model.solve(settings.budget, tour, start)
    best = tour if found is None else best_of(problem, [tour, found])
    return best, max(bound, relaxed.objective if relaxed else -np.inf)


def _score(problem: Problem, tour: Ints) -> float:
    return float(problem.score(tour[None])[0])
