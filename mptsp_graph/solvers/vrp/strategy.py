"""The stages of the VRP search, for one vehicle or a fleet. `tuning.SHARES` divides the time.

The search chooses the vehicles, plans on average times, makes that plan feasible in the scenarios,
improves it by simulated annealing, and verifies it on exact travel times.
"""

from dataclasses import replace

import numpy as np

from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.model.objective import Objective
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.solution import Settings, closes
from mptsp_graph.solvers.vrp.fleet_size import allowed_vehicles, are_too_few
from mptsp_graph.solvers.vrp.initial_solutions import earlier_solution, initial_solutions
from mptsp_graph.solvers.vrp.kernel.leg_times import LegTimeCache
from mptsp_graph.solvers.vrp.proof.dynamic_program import exact_value, may_prove, prove
from mptsp_graph.solvers.vrp.refusals import feasible_or_refused
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search.running import BRIEF, search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import SHARES

# On a large instance, legs that no route has used have estimated times. Each failed verification
# lengthens those by the next factor, until the routes use only legs whose times are exact.
_ESTIMATE_FACTORS = (1.05, 1.1, 1.2, 1.5, 2, 5, 10, 100, 1000, 1000)
# An infeasible plan is useless, so repairing one may overrun the time limit by this much.
_REPAIR_SECONDS = 2.0


def best_routes(vrp: SearchProblem, settings: Settings) -> tuple[Solution, Ints, Solution | None]:
    """Return feasible routes, the vehicles allowed, and any routes planned on average times."""
    vehicles, starts = allowed_vehicles(vrp, settings.share(SHARES.fewest_vehicles))
    starts += earlier_solution(vrp, vehicles)
    if vrp.is_certain:
        starts += initial_solutions(vrp, vehicles, settings.share(SHARES.first_routes))
        found = _feasible_routes(vrp, starts, vehicles, settings)
        return _improve(vrp, found, vehicles, settings), vehicles, None
    averages = deterministic_version(vrp, vrp.times.usual)
    on_averages = _plan(averages, starts, vehicles, settings.share(SHARES.averages), patience=0.2)
    if vrp.has_many_draws:
        rough = vrp.with_fewer_draws(settings.seed)
        starts = [search(rough, [*starts, on_averages], vehicles, settings.share(SHARES.few_draws))]
    stage = settings.share(SHARES.main if vrp.times.is_stored.all() else SHARES.on_estimates)
    found = _improve(
        vrp, _feasible_routes(vrp, [*starts, on_averages], vehicles, stage), vehicles, stage
    )
    found = verified_on_exact_times(vrp, found, vehicles, settings.share(SHARES.main))
    # The baseline may start from our plan too. Otherwise the gain from searching longer would be
    # reported as a gain from using the scenarios.
    return (
        found,
        vehicles,
        search(averages, [on_averages, found], vehicles, settings, patience=BRIEF),
    )


def routes_on(vrp: SearchProblem, settings: Settings) -> Solution:
    """Plan on one time for each leg, as other routers do, and meet the windows if possible."""
    vehicles, starts = allowed_vehicles(vrp, settings.share(SHARES.fewest_vehicles))
    starts += earlier_solution(vrp, vehicles)
    found = _plan(
        deterministic_version(vrp, vrp.times.usual), starts, vehicles, settings.share(SHARES.main)
    )
    if found.is_feasible:
        return found
    return _improve(
        vrp, _feasible_routes(vrp, [*starts, found], vehicles, settings), vehicles, settings
    )


def deterministic_version(vrp: SearchProblem, times: Floats) -> SearchProblem:
    """The problem with one time for each arc, and with hard windows unless lateness is free."""
    problem = vrp.problem
    windows, objective = problem.windows, problem.objective
    is_hard = windows.hard or windows.late_weight > 0 or objective.terms.late > 0
    strict = replace(
        problem, windows=replace(windows, hard=is_hard, late_weight=0.0)
    ).with_objective(
        Objective("driving" if objective.on_road_only else "mean", deadline=objective.deadline)
    )
    return SearchProblem.of(strict, LegTimeCache(strict, times))


def verified_on_exact_times(
    vrp: SearchProblem, found: Solution, vehicles: Ints, settings: Settings
) -> Solution:
    """Verify the routes by simulation and repair them, as the search uses float32 and estimates."""
    for factor in _ESTIMATE_FACTORS:
        if not vrp.times.store(vrp.arcs_of(found.routes)):
            if simulate_and_check(vrp.planned, found.routes).is_feasible:
                return found
            vrp = vrp.with_strict_rounding()
        vrp.times.lengthen_estimates(factor)
        found = search(vrp, [found], vehicles, settings.share(0.5), patience=BRIEF)
        if not found.is_feasible:
            is_late = settings.budget.remaining < _REPAIR_SECONDS
            stage = replace(settings, budget=Budget(_REPAIR_SECONDS)) if is_late else settings
            found = _feasible_routes(vrp, [found], vehicles, stage)
    raise NoTourError(
        "No plan was found that keeps every hard constraint on the exact times. Raise "
        f"{option('time_limit')}, or leave the windows and shifts a little more room."
    )


def _plan(
    vrp: SearchProblem,
    starts: list[Solution],
    vehicles: Ints,
    settings: Settings,
    patience: float = 1,
) -> Solution:
    """Improve the best of `starts` and the initial solutions. The result may be infeasible."""
    starts = starts + initial_solutions(vrp, vehicles, settings.share(SHARES.first_routes))
    return _improve(
        vrp, search(vrp, starts, vehicles, settings.share(0)), vehicles, settings, patience
    )


def _feasible_routes(
    vrp: SearchProblem, starts: list[Solution], vehicles: Ints, settings: Settings
) -> Solution:
    """Search for any feasible routes, or raise `NoTourError` with the cause and a remedy."""
    proved = are_too_few(vrp, vehicles)
    share = 0 if proved else SHARES.first_feasible
    found = search(vrp, starts, vehicles, settings.share(share), patience=0)
    if not (found.is_feasible or proved):
        found, bound = prove(vrp, found, vehicles, settings.budget.share(share))
        proved = bound == np.inf
    if not (found.is_feasible or proved):
        found = search(vrp, [found], vehicles, settings.share(share))
    return feasible_or_refused(vrp, found, vehicles, settings, proved=proved)


def _improve(
    vrp: SearchProblem, found: Solution, vehicles: Ints, settings: Settings, patience: float = 1
) -> Solution:
    """Solve a very small problem exactly, and anneal any other."""
    if may_prove(vrp, vehicles, quickly=True):
        found = search(vrp, [found], vehicles, settings.share(SHARES.first_try), patience=BRIEF)
        found, bound = prove(
            vrp, found, vehicles, settings.budget.share(SHARES.first_try), quickly=True
        )
        # A zero chance of lateness is trivially optimal, but the search must still break ties.
        if bound == np.inf or (bound > 0 and closes(bound, exact_value(vrp, found)[0])):
            return found
    return search(vrp, [found], vehicles, settings, patience=patience)
