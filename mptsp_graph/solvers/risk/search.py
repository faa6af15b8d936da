"""The search for objectives of risk: TSPs on reweighted scenarios, then annealing."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.risk.annealing import anneal
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.solvers.tsp.search import (
    MOST_STOPS_ENUMERATED,
    all_tours,
    nearest,
    on_islands,
    search_tour,
)

_REWEIGHTINGS = 24
_COOLINGS = 6
_TEMPERATURES = np.geomspace(0.25, 0.02, 12)  # in mean legs


@dataclass(frozen=True)
class Guide:
    """A TSP that stands in for the objective: `costs` summed over a tour, plus `offset`.

    For a convex objective (all but `on-time`) it is below the objective on every tour.
    """

    costs: Floats
    offset: float


def search_risk(problem: Problem, settings: Settings) -> tuple[Ints, Guide]:
    """Find a good tour for an objective that is not linear."""
    tours, guide = _reweight(problem, settings.share(0.5))
    if problem.size <= MOST_STOPS_ENUMERATED:
        tours = [
            tour
            for tour in all_tours(problem.size)
            if problem.allowed[tour, np.roll(tour, -1)].all()
        ]
    else:
        walk = partial(_cool, problem, guide.costs, best_of(problem, tours), settings.budget)
        tours = on_islands(walk, settings.seed)
    return best_of(problem, tours), guide


def best_of(problem: Problem, tours: list[Ints]) -> Ints:
    """The tour of least objective, with ties broken by the mean."""
    means = tour_costs(problem.expected_times, np.array(tours))
    return tours[int(np.lexsort((means, problem.score(np.array(tours)).round(12)))[0])]


def _reweight(problem: Problem, settings: Settings) -> tuple[list[Ints], Guide]:
    """Fictitious play: weigh the scenarios that are bad for the tours so far, and solve again."""
    probabilities = problem.probabilities
    tours = [find_tour(problem.expected_times, settings.share(0.7))]
    blend = problem.tour_times(tours[0][None])[0]
    objective = _convex_stand_in(problem, blend)
    terms = objective.terms
    tail = np.zeros(len(probabilities))
    for round_ in range(_REWEIGHTINGS):
        step = 2 / (round_ + 2)
        tail += step * (objective.tail_weights(blend, probabilities) - tail)
        weights = terms.mean * probabilities + terms.excess * tail
        with np.errstate(invalid="ignore"):
            costs = np.where(problem.allowed, problem.scenario_times @ weights, np.inf)
        if settings.budget.expired or problem.size <= MOST_STOPS_ENUMERATED:
            break
        tour = search_tour(costs, settings.budget, settings.seed + round_)
        if np.isfinite(tour_costs(costs, tour)):
            tours.append(tour)
            blend += step * (problem.tour_times(tour[None])[0] - blend)
    allowance = 0 if np.isnan(terms.deadline) else terms.excess * terms.deadline * tail.sum()
    return tours, Guide(costs, weights.sum() * problem.total_service - allowance)


def _convex_stand_in(problem: Problem, times: Floats) -> Objective:
    if not problem.objective.terms.late:
        return problem.objective
    late = float(problem.objective.values(times, problem.probabilities))
    return Objective("cvar", alpha=float(np.clip(1 - 2 * late, 0.01, 0.95)))


def _cool(
    problem: Problem, guide: Floats, first: Ints, budget: Budget, rng: np.random.Generator
) -> Ints:
    size, count = problem.size, len(problem.probabilities)
    terms = problem.objective.terms
    terms = terms._replace(deadline=terms.deadline - problem.total_service)
    leg = float(tour_costs(guide, first)) / size
    doubt = leg * min(1, 2 / np.sqrt(count))
    # Short calls, so that the clock is read often whatever the size.
    steps = max(50, min(60 * size, 20_000_000 // (count + 10 * size)))
    calls = 1 + 60 * size // steps * (size <= 300) * (count <= 1000) + 4 * (size > 25)
    model = problem.scenario_times, problem.probabilities, terms, guide, nearest(guide)
    best = first.copy()
    for _ in range(_COOLINGS):
        tour = best.copy()
        for heat in np.repeat(_TEMPERATURES, calls):
            if budget.expired:
                return best
            seed = int(rng.integers(2**31))
            anneal(*model, not problem.is_symmetric, seed, steps, heat * leg, doubt, tour, best)
    return best
