"""The heuristic for risk-averse objectives.

First, ordinary TSPs are solved on weighted means of the scenarios, with more weight on those that
are bad for the tours found so far (fictitious play). Then the best of those tours is improved by
simulated annealing on the true objective.
"""

from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice

import numpy as np

from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.risk.annealing import anneal
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.solvers.tsp.search import (
    MAX_STOPS_ENUMERATED,
    all_tours,
    nearest,
    run_on_islands,
    search_tour,
)

# The most iterations of fictitious play.
_REWEIGHTINGS = 24
_ANNEALING_RUNS = 6
_MAX_MEAN_TO_MEDIAN = 20
_TEMPERATURES = np.geomspace(0.25, 0.02, 12)  # In units of a leg's cost.


@dataclass(frozen=True)
class LinearProxy:
    """A linear approximation of the objective: `costs` summed over a tour, plus `offset`.

    For a convex objective (all except `on-time`) it is a lower bound on every tour.
    """

    costs: Floats
    offset: float


def search_risk(problem: Problem, settings: Settings) -> tuple[Ints, LinearProxy]:
    """Return a good tour for a nonlinear objective, and its linear approximation."""
    if problem.size <= MAX_STOPS_ENUMERATED:
        _, proxy = _reweight(problem, problem.scenario_times, settings)
        candidates = all_tours(problem.size)
        possible = problem.allowed[candidates, np.roll(candidates, -1, axis=1)].all(axis=1)
        return best_of(problem, list(candidates[possible])), proxy
    caps = _time_caps(problem)
    found: list[Ints] = []
    for number, cap in enumerate(caps):
        part = settings.share(1 / (len(caps) - number))
        times = _capped(problem, cap)
        tours, proxy = _reweight(problem, times, part.share(0.5))
        first = best_of(problem, found + tours)
        run_annealing = partial(_anneal_repeatedly, problem, times, proxy.costs, first, part.budget)
        found += run_on_islands(run_annealing, settings.seed)
        if cap < np.inf:  # Annealing saw capped times, so its result may have a worse true mean.
            found.append(first)
    return best_of(problem, found), proxy


def best_of(problem: Problem, tours: list[Ints]) -> Ints:
    """Return the tour with the lowest objective. Ties are broken by the mean time."""
    scores = problem.score(np.array(tours))
    least = max(float(scores.min()), 1e-300)
    # Round so that equal sums tie, and do so relative to the lowest so that tiny values do not.
    rounded = (np.minimum(scores, 2 * least) / min(least, 1)).round(12)
    means = tour_costs(problem.expected_times, np.array(tours))
    return tours[int(np.lexsort((means, rounded))[0])]


def _time_caps(problem: Problem) -> list[float]:
    """Return the caps on leg times. One search is run for each.

    Caps matter only for `on-time`, when huge times mark closed legs. A scenario is equally late
    whether a leg is huge or just over the deadline, so the most punctual tour may use a closed leg
    in a scenario that is late anyway. The low cap allows that, and the high cap avoids it, as the
    tie-break on the mean prefers. Both keep incremental sums accurate.
    """
    terms = problem.objective.terms
    allowed = terms.deadline - problem.total_service
    if not terms.late or allowed <= 0:
        return [np.inf]
    longest = problem.scenario_times.max(where=problem.allowed[..., None], initial=0)
    return [1e6 * allowed, 1.01 * allowed] if longest > 2 * allowed else [np.inf]


def _capped(problem: Problem, cap: float) -> Floats:
    """Return the times, of shape (stops, stops, scenarios), with allowed legs cut to `cap`."""
    times = problem.scenario_times
    if cap == np.inf:
        return times
    require_memory(
        times.nbytes, "The search", f"Plan on a sample, as with {option('scenarios', 50)}."
    )
    return np.minimum(times, np.where(problem.allowed, cap, np.inf)[..., None])


def _reweight(
    problem: Problem, times: Floats, settings: Settings
) -> tuple[list[Ints], LinearProxy]:
    """Run fictitious play. Return the tours found, and the last iteration's weighted costs.

    Each iteration adds weight to the scenarios in the tail of the average tour so far, and solves
    the TSP on the weighted `times`.
    """

    def totals(tour: Ints) -> Floats:
        return np.asarray(sum(times[tour, np.roll(tour, -1)], problem.total_service))

    probabilities = problem.probabilities
    tours = [find_tour(problem.expected_times, settings.share(0.7))]
    mixed_times = totals(tours[0])
    objective = _convex_approximation(problem, mixed_times)
    terms = objective.terms
    tail = np.zeros(len(probabilities))
    for round_ in range(_REWEIGHTINGS):
        step = 2 / (round_ + 2)
        tail += step * (objective.tail_weights(mixed_times, probabilities) - tail)
        weights = terms.mean * probabilities + terms.excess * tail
        with np.errstate(invalid="ignore"):
            costs = np.where(problem.allowed, times @ weights, np.inf)
        if settings.budget.expired or problem.size <= MAX_STOPS_ENUMERATED:
            break
        tour = search_tour(costs, settings.budget, settings.seed + round_)
        if np.isfinite(tour_costs(costs, tour)):
            tours.append(tour)
            mixed_times += step * (totals(tour) - mixed_times)
    allowance = 0 if np.isnan(terms.deadline) else terms.excess * terms.deadline * tail.sum()
    rounding = 1e-13 * allowance  # It nearly cancels the costs if overtime is very costly.
    return tours, LinearProxy(costs, weights.sum() * problem.total_service - allowance - rounding)


def _convex_approximation(problem: Problem, times: Floats) -> Objective:
    """Return the objective, or for `on-time` a CVaR that suits a tour with these `times`."""
    if not problem.objective.terms.late:
        return problem.objective
    late = float(problem.objective.values(times, problem.probabilities))
    return Objective("cvar", alpha=float(np.clip(1 - 2 * late, 0.01, 0.95)))


def _anneal_repeatedly(
    problem: Problem,
    times: Floats,
    proxy_costs: Floats,
    first: Ints,
    budget: Budget,
    rng: np.random.Generator,
) -> Ints:
    """Anneal several times from the best tour so far, starting with `first`, and return it.

    `proxy_costs` is the cost matrix of a `LinearProxy`.
    """
    size, count = problem.size, len(problem.probabilities)
    terms = problem.objective.terms
    terms = terms._replace(deadline=terms.deadline - problem.total_service)
    legs = proxy_costs[first, np.roll(first, -1)]
    mean_leg, median_leg = float(legs.sum()) / size, float(np.median(legs))
    # If one unavoidable leg is huge, the other legs need a lower temperature too.
    scales = [mean_leg]
    if 0 < _MAX_MEAN_TO_MEDIAN * median_leg < mean_leg:
        scales.append(median_leg)
    # Short calls, so that the clock is read often whatever the size.
    steps = max(50, min(60 * size, 20_000_000 // (count + 10 * size)))
    calls = 1
    if size <= 300 and count <= 1000:
        calls += 60 * size // steps
    if size > 25:
        calls += 4
    near, best = nearest(proxy_costs), first.copy()
    for leg in islice(cycle(scales), _ANNEALING_RUNS):
        tour, proxy_error = best.copy(), leg * min(1, 2 / np.sqrt(count))
        for temperature in np.repeat(_TEMPERATURES, calls):
            if budget.expired:
                return best
            anneal(
                times,
                problem.probabilities,
                terms,
                proxy_costs=proxy_costs,
                near=near,
                directed=not problem.is_symmetric,
                seed=int(rng.integers(2**31)),
                steps=steps,
                temperature=temperature * leg,
                proxy_error=proxy_error,
                tour=tour,
                best=best,
            )
    return best
