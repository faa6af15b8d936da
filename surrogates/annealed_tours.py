"""Sample training tours for a problem with time windows, by simulated annealing.

Uniformly random tours miss nearly every window, so a surrogate would learn nothing from them about
good tours. Instead, good tours are found on mean travel times with several safety margins, and then
perturbed by annealing at a rising temperature.
"""

import math
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from mptsp_graph.model.feasibility import no_tour_error
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.initial_solutions import initial_solutions
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search.running import search
from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.surrogates.vrp import softened

# Each pair is (padding of every leg and service, earlier closing of every window), as shares of the
# delay in a bad scenario. Delays partly cancel along a route, so no one pair suits all stops.
_SAFETY_MARGINS = (
    (0.3, 0.5),
    (0.0, 0.0),
    (0.0, 0.5),
    (0.0, 1.0),
    (0.5, 0.0),
    (0.3, 1.0),
    (1.0, 0.0),
)
# The margin before a closing covers the delay over this many stops.
_STOPS_IN_A_MARGIN = 8
# In units of a typical leg's time. They rise, so a run leads from a good tour to worse ones.
_TEMPERATURES = np.geomspace(0.1, 0.6, 100)
_MOVES_PER_STOP = 6
_ONE_VEHICLE = np.arange(1)
# Annealing steps for each tour asked for. They are slow, and a few thousand distinct tours already
# cover every useful leg.
_STEPS_PER_TOUR = 0.5
_MISSING_LEG_PENALTY = 100.0


def plausible_tours(problem: Problem, count: int, rng: np.random.Generator, budget: Budget) -> Ints:
    """Return tours of shape (`count`, stops), with the best ones first.

    The search sees no individual scenario, so a surrogate learns about scenarios only from the
    labels. Tours are repeated to reach `count`, unless the time limit has passed.
    """
    settings = Settings(budget=budget, seed=int(rng.integers(2**31)))
    starts = _solve_each(_problems_with_margins(problem), settings.share(0.5))
    best_tours = np.array(
        [problem.tour_of(solution.routes[0]) for _, solution in starts], dtype=np.int16
    )
    tours = {tour.tobytes(): tour for tour in best_tours}
    best_count = len(tours)
    walks = max(math.ceil(_STEPS_PER_TOUR * count / len(_TEMPERATURES)), len(starts))
    for vrp, solution in islice(cycle(starts), walks):
        if budget.expired:
            break
        tours |= {tour.tobytes(): tour for tour in _anneal(vrp, solution, rng)}
    wanted = min(count, max(len(tours), 20)) if budget.expired else count
    visited = np.array(list(tours.values()))
    return np.resize(
        np.vstack([visited[:best_count], rng.permutation(visited[best_count:])]),
        (wanted, problem.size),
    )


def _problems_with_margins(problem: Problem) -> list[SearchProblem]:
    """Return a deterministic version of the problem for each safety margin."""
    objective = Objective("driving" if problem.objective.on_road_only else "mean")
    problem = softened(problem)
    if problem.objective.terms.late:  # For `on-time`, windows matter even if lateness is free.
        problem = softened(replace(problem, windows=replace(problem.windows, hard=True)))
    original, windows = SearchProblem.of(problem), problem.windows
    time_per_stop = original.leg + problem.service[original.visits].mean()
    margin = original.padding * _STOPS_IN_A_MARGIN * time_per_stop
    simplified = replace(problem.with_objective(objective), service_distribution=None)
    unlimited = replace(simplified.fleet.vehicles[0], deadline=None, shift=np.inf)
    simplified = simplified.with_vehicles([unlimited])
    vrps = []
    for padding, early in np.multiply(_SAFETY_MARGINS, [original.padding, margin]):
        closes = np.maximum(windows.closes - early, np.minimum(windows.opens, windows.closes))
        with_margins = replace(
            simplified,
            service=simplified.service * (1 + padding),
            windows=replace(windows, closes=closes),
        )
        vrps.append(SearchProblem.of(with_margins, original.times).on_typical_day(padding))
    return vrps


def _anneal(vrp: SearchProblem, start: Solution, rng: np.random.Generator) -> Ints:
    """Anneal from `start`, and return the best feasible tour met at each temperature."""
    annealer, visited = Annealer(vrp, rng), [start]
    annealer.begin(start, _ONE_VEHICLE)
    for temperature in vrp.leg * _TEMPERATURES:
        annealer.forget()
        schedule = CoolingSchedule(temperature, temperature, _MISSING_LEG_PENALTY)
        annealer.walk(schedule, _MOVES_PER_STOP * vrp.problem.size, vrp.visits)
        visited.append(annealer.best)
    tours = [vrp.problem.tour_of(found.routes[0]) for found in visited if found.is_feasible]
    return np.array(tours, dtype=np.int16)


def _solve_each(
    vrps: list[SearchProblem], settings: Settings
) -> list[tuple[SearchProblem, Solution]]:
    """Pair each problem with a good solution. The stops' listed order is tried as a start."""
    found = [
        Solution.of(vrps[0].visits),
        *initial_solutions(vrps[0], _ONE_VEHICLE, settings.share(0.1)),
    ]
    for vrp in vrps:
        patience = 0.1 if vrp is vrps[0] else 0.01
        found.append(search(vrp, found, _ONE_VEHICLE, settings.share(0.5), patience=patience))
    if not all(best.is_feasible for best in found[-len(vrps) :]):
        raise no_tour_error(vrps[0].problem)
    return list(zip(vrps, found[-len(vrps) :], strict=True))
