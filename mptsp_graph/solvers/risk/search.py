"""The search for objectives of risk: TSPs on reweighted scenarios, then annealing."""

from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice

import numpy as np

from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.limits import require_memory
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
_LOPSIDED = 20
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
    if problem.size <= MOST_STOPS_ENUMERATED:
        _, guide = _reweight(problem, problem.scenario_times, settings)
        every = all_tours(problem.size)
        possible = problem.allowed[every, np.roll(every, -1, axis=1)].all(axis=1)
        return best_of(problem, list(every[possible])), guide
    ceilings = _ceilings(problem)
    found: list[Ints] = []
    for number, ceiling in enumerate(ceilings):
        part = settings.share(1 / (len(ceilings) - number))
        times = _capped(problem, ceiling)
        tours, guide = _reweight(problem, times, part.share(0.5))
        first = best_of(problem, found + tours)
        walk = partial(_cool, problem, times, guide.costs, first, part.budget)
        found += on_islands(walk, settings.seed)
        if ceiling < np.inf:  # The walk did not see the true means, and may have lost on them.
            found.append(first)
    return best_of(problem, found), guide


def best_of(problem: Problem, tours: list[Ints]) -> Ints:
    """The tour of least objective, with ties broken by the mean."""
    scores = problem.score(np.array(tours))
    least = max(float(scores.min()), 1e-300)
    # Rounded so that equal sums tie, and against the least so that tiny ones do not.
    rounded = (np.minimum(scores, 2 * least) / min(least, 1)).round(12)
    means = tour_costs(problem.expected_times, np.array(tours))
    return tours[int(np.lexsort((means, rounded))[0])]


def _ceilings(problem: Problem) -> list[float]:
    """What to cut the times down to, in each search.

    A day is no later for a huge time than for one just past the deadline, so the most punctual tour
    may well take a closed leg on a day that is lost anyway. One search shuns those legs, as the
    tie on the mean asks, and another does not. Both keep sums small enough to add to and take from.
    """
    terms = problem.objective.terms
    allowed = terms.deadline - problem.total_service
    if not terms.late or allowed <= 0:
        return [np.inf]
    longest = problem.scenario_times.max(where=problem.allowed[..., None], initial=0)
    return [1e6 * allowed, 1.01 * allowed] if longest > 2 * allowed else [np.inf]


def _capped(problem: Problem, ceiling: float) -> Floats:
    times = problem.scenario_times
    if ceiling == np.inf:
        return times
    require_memory(times.nbytes, "The search", "Plan on a sample with --scenarios.")
    return np.minimum(times, np.where(problem.allowed, ceiling, np.inf)[..., None])


def _reweight(problem: Problem, times: Floats, settings: Settings) -> tuple[list[Ints], Guide]:
    """Fictitious play: weigh the scenarios that are bad for the tours so far, and solve again."""

    def totals(tour: Ints) -> Floats:
        return np.asarray(sum(times[tour, np.roll(tour, -1)], problem.total_service))

    probabilities = problem.probabilities
    tours = [find_tour(problem.expected_times, settings.share(0.7))]
    blend = totals(tours[0])
    objective = _convex_stand_in(problem, blend)
    terms = objective.terms
    tail = np.zeros(len(probabilities))
    for round_ in range(_REWEIGHTINGS):
        step = 2 / (round_ + 2)
        tail += step * (objective.tail_weights(blend, probabilities) - tail)
        weights = terms.mean * probabilities + terms.excess * tail
        with np.errstate(invalid="ignore"):
            costs = np.where(problem.allowed, times @ weights, np.inf)
        if settings.budget.expired or problem.size <= MOST_STOPS_ENUMERATED:
            break
        tour = search_tour(costs, settings.budget, settings.seed + round_)
        if np.isfinite(tour_costs(costs, tour)):
            tours.append(tour)
            blend += step * (totals(tour) - blend)
    allowance = 0 if np.isnan(terms.deadline) else terms.excess * terms.deadline * tail.sum()
    rounding = 1e-13 * allowance  # It nearly cancels the costs if overtime is very dear.
    return tours, Guide(costs, weights.sum() * problem.total_service - allowance - rounding)


def _convex_stand_in(problem: Problem, times: Floats) -> Objective:
    if not problem.objective.terms.late:
        return problem.objective
    late = float(problem.objective.values(times, problem.probabilities))
    return Objective("cvar", alpha=float(np.clip(1 - 2 * late, 0.01, 0.95)))


def _cool(
    problem: Problem,
    times: Floats,
    guide: Floats,
    first: Ints,
    budget: Budget,
    rng: np.random.Generator,
) -> Ints:
    size, count = problem.size, len(problem.probabilities)
    terms = problem.objective.terms
    terms = terms._replace(deadline=terms.deadline - problem.total_service)
    legs = guide[first, np.roll(first, -1)]
    mean_leg, median_leg = float(legs.sum()) / size, float(np.median(legs))
    # Beside a huge leg that no tour avoids, the others need a temperature of their own.
    scales = [mean_leg, median_leg] if 0 < _LOPSIDED * median_leg < mean_leg else [mean_leg]
    # Short calls, so that the clock is read often whatever the size.
    steps = max(50, min(60 * size, 20_000_000 // (count + 10 * size)))
    calls = 1 + 60 * size // steps * (size <= 300) * (count <= 1000) + 4 * (size > 25)
    model = times, problem.probabilities, terms, guide, nearest(guide)
    best = first.copy()
    for leg in islice(cycle(scales), _COOLINGS):
        tour, doubt = best.copy(), leg * min(1, 2 / np.sqrt(count))
        for heat in np.repeat(_TEMPERATURES, calls):
            if budget.expired:
                return best
            seed = int(rng.integers(2**31))
            anneal(*model, not problem.is_symmetric, seed, steps, heat * leg, doubt, tour, best)
    return best
