"""From a day to lawful routes, for one vehicle or a fleet. `tuning.SHARES` divides the time."""

from dataclasses import replace

import numpy as np

from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.model.objective import Objective
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.solvers.solution import Settings, closes
from mptsp_graph.solvers.vrp.fleet_size import allowed_vehicles, is_overloaded
from mptsp_graph.solvers.vrp.initial_solutions import earlier_solution, initial_solutions
from mptsp_graph.solvers.vrp.kernel.leg_times import LegTimeCache
from mptsp_graph.solvers.vrp.proof.dynamic_program import exact_value, may_prove, prove
from mptsp_graph.solvers.vrp.refusals import feasible_or_refused
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search.running import BRIEF, search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import SHARES

# Each correction lengthens the estimates further, until no route drives a new one.
_DISTRUST = (1.05, 1.1, 1.2, 1.5, 2, 5, 10, 100, 1000, 1000)
# A plan that breaks a firm rule is no plan, so mending one may overrun the time limit by this.
_SECONDS_TO_MEND = 2.0


def best_routes(day: SearchProblem, settings: Settings) -> tuple[Solution, Ints, Solution | None]:
    """Return lawful routes, the vehicles allowed, and any routes planned on average times."""
    vehicles, starts = allowed_vehicles(day, settings.share(SHARES.fewest_vehicles))
    starts += earlier_solution(day, vehicles)
    if day.is_certain:
        starts += initial_solutions(day, vehicles, settings.share(SHARES.first_routes))
        return (
            _improve(day, _lawful(day, starts, vehicles, settings), vehicles, settings),
            vehicles,
            None,
        )
    averages = deterministic_version(day, day.times.usual)
    usual = _plan(averages, starts, vehicles, settings.share(SHARES.averages), patience=0.2)
    if day.has_many_draws:
        rough = day.with_fewer_draws(settings.seed)
        starts = [search(rough, [*starts, usual], vehicles, settings.share(SHARES.few_draws))]
    part = settings.share(SHARES.main if day.times.held.all() else SHARES.on_estimates)
    found = _improve(day, _lawful(day, [*starts, usual], vehicles, part), vehicles, part)
    found = verified_on_exact_times(day, found, vehicles, settings.share(SHARES.main))
    # The plan on averages may start from ours, lest a longer search pass for a gain of the days.
    return found, vehicles, search(averages, [usual, found], vehicles, settings, patience=BRIEF)


def routes_on(day: SearchProblem, settings: Settings) -> Solution:
    """Plan on one time a leg, as other routers do, keeping its windows if they can be."""
    vehicles, starts = allowed_vehicles(day, settings.share(SHARES.fewest_vehicles))
    starts += earlier_solution(day, vehicles)
    found = _plan(
        deterministic_version(day, day.times.usual), starts, vehicles, settings.share(SHARES.main)
    )
    if found.is_feasible:
        return found
    return _improve(day, _lawful(day, [*starts, found], vehicles, settings), vehicles, settings)


def deterministic_version(day: SearchProblem, times: Floats) -> SearchProblem:
    """The day with one time for each arc, and with firm windows unless lateness is free."""
    problem = day.problem
    windows, goal = problem.windows, problem.objective
    firm = windows.hard or windows.late_weight > 0 or goal.terms.late > 0
    strict = replace(problem, windows=replace(windows, hard=firm, late_weight=0.0)).with_objective(
        Objective("driving" if goal.on_road_only else "mean", deadline=goal.deadline)
    )
    return SearchProblem.of(strict, LegTimeCache(strict, times))


def verified_on_exact_times(
    day: SearchProblem, found: Solution, vehicles: Ints, settings: Settings
) -> Solution:
    """Check the routes by the plain driving, as the search's rests on float32 and estimates."""
    for distrust in _DISTRUST:
        if not day.times.hold(day.arcs_of(found.routes)):
            if simulate_and_check(day.planned, found.routes).is_feasible:
                return found
            day = day.with_caution()
        day.times.lengthen_estimates(distrust)
        found = search(day, [found], vehicles, settings.share(0.5), patience=BRIEF)
        if not found.is_feasible:
            is_late = settings.budget.remaining < _SECONDS_TO_MEND
            part = replace(settings, budget=Budget(_SECONDS_TO_MEND)) if is_late else settings
            found = _lawful(day, [found], vehicles, part)
    raise NoTourError(
        "No plan was found that keeps every hard constraint on the exact times. Raise "
        "--time-limit, or leave the windows and shifts a little more room."
    )


def _plan(
    day: SearchProblem,
    starts: list[Solution],
    vehicles: Ints,
    settings: Settings,
    patience: float = 1,
) -> Solution:
    starts = starts + initial_solutions(day, vehicles, settings.share(SHARES.first_routes))
    return _improve(
        day, search(day, starts, vehicles, settings.share(0)), vehicles, settings, patience
    )


def _lawful(
    day: SearchProblem, starts: list[Solution], vehicles: Ints, settings: Settings
) -> Solution:
    """Search for any lawful routes. If none turn up, say why and what would do."""
    proved = is_overloaded(day, vehicles)
    share = 0 if proved else SHARES.lawful
    found = search(day, starts, vehicles, settings.share(share), patience=0)
    if not (found.is_feasible or proved):
        found, bound = prove(day, found, vehicles, settings.budget.share(share))
        proved = bound == np.inf
    if not (found.is_feasible or proved):
        found = search(day, [found], vehicles, settings.share(share))
    return feasible_or_refused(day, found, vehicles, settings, proved=proved)


def _improve(
    day: SearchProblem, found: Solution, vehicles: Ints, settings: Settings, patience: float = 1
) -> Solution:
    if may_prove(day, vehicles, quickly=True):
        found = search(day, [found], vehicles, settings.share(SHARES.first_try), patience=BRIEF)
        found, bound = prove(
            day, found, vehicles, settings.budget.share(SHARES.first_try), quickly=True
        )
        # A chance of 0 needs no proof, and leaves its ties to be broken.
        if bound == np.inf or (bound > 0 and closes(bound, exact_value(day, found)[0])):
            return found
    return search(day, [found], vehicles, settings, patience=patience)
