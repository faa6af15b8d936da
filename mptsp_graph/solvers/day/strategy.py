"""From a day to lawful routes, for one van or a fleet. `tuning.SHARES` divides the time."""

from dataclasses import replace

import numpy as np

from mptsp_graph.model.objective import Objective
from mptsp_graph.plans.checking import drive_and_check
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.solvers.day.day import Day
from mptsp_graph.solvers.day.driving.leg_times import LegTimes
from mptsp_graph.solvers.day.fleet_size import allowed_vans, is_overloaded
from mptsp_graph.solvers.day.proof.program import exact_value, may_prove, prove
from mptsp_graph.solvers.day.refusals import lawful_or_refused
from mptsp_graph.solvers.day.search.running import BRIEF, search
from mptsp_graph.solvers.day.search.walker import Found
from mptsp_graph.solvers.day.starts import earlier_routes, first_routes
from mptsp_graph.solvers.day.tuning import SHARES
from mptsp_graph.solvers.solution import Settings, closes

# Each correction lengthens the estimates further, until no route drives a new one.
_DISTRUST = (1.05, 1.1, 1.2, 1.5, 2, 5, 10, 100, 1000, 1000)
# A plan that breaks a firm rule is no plan, so mending one may overrun the time limit by this.
_SECONDS_TO_MEND = 2.0


def best_routes(day: Day, settings: Settings) -> tuple[Found, Ints, Found | None]:
    """Return lawful routes, the vans allowed, and any routes planned on average times."""
    vans, starts = allowed_vans(day, settings.share(SHARES.fewest_vans))
    starts += earlier_routes(day, vans)
    if day.is_certain:
        starts += first_routes(day, vans, settings.share(SHARES.first_routes))
        return _improve(day, _lawful(day, starts, vans, settings), vans, settings), vans, None
    averages = as_routers_do(day, day.times.usual)
    usual = _plan(averages, starts, vans, settings.share(SHARES.averages), patience=0.2)
    if day.has_many_draws:
        rough = day.with_fewer_draws(settings.seed)
        starts = [search(rough, [*starts, usual], vans, settings.share(SHARES.few_draws))]
    part = settings.share(SHARES.main if day.times.held.all() else SHARES.on_estimates)
    found = _improve(day, _lawful(day, [*starts, usual], vans, part), vans, part)
    found = confirmed(day, found, vans, settings.share(SHARES.main))
    # The plan on averages may start from ours, lest a longer search pass for a gain of the days.
    return found, vans, search(averages, [usual, found], vans, settings, patience=BRIEF)


def routes_on(day: Day, settings: Settings) -> Found:
    """Plan on one time a leg, as other routers do, keeping its windows if they can be."""
    vans, starts = allowed_vans(day, settings.share(SHARES.fewest_vans))
    starts += earlier_routes(day, vans)
    found = _plan(as_routers_do(day, day.times.usual), starts, vans, settings.share(SHARES.main))
    if found.is_lawful:
        return found
    return _improve(day, _lawful(day, [*starts, found], vans, settings), vans, settings)


def as_routers_do(day: Day, times: Floats) -> Day:
    """The day with one time for each arc, and with firm windows unless lateness is free."""
    problem = day.problem
    windows, goal = problem.windows, problem.objective
    firm = windows.hard or windows.late_weight > 0 or goal.terms.late > 0
    strict = replace(problem, windows=replace(windows, hard=firm, late_weight=0.0)).with_objective(
        Objective("driving" if goal.on_road_only else "mean", deadline=goal.deadline)
    )
    return Day.of(strict, LegTimes(strict, times))


def confirmed(day: Day, found: Found, vans: Ints, settings: Settings) -> Found:
    """Check the routes by the plain driving, as the search's rests on float32 and estimates."""
    for distrust in _DISTRUST:
        if not day.times.hold(day.arcs_of(found.routes)):
            if drive_and_check(day.planned, found.routes).is_feasible:
                return found
            day = day.with_caution()
        day.times.lengthen_estimates(distrust)
        found = search(day, [found], vans, settings.share(0.5), patience=BRIEF)
        if not found.is_lawful:
            is_late = settings.budget.remaining < _SECONDS_TO_MEND
            part = replace(settings, budget=Budget(_SECONDS_TO_MEND)) if is_late else settings
            found = _lawful(day, [found], vans, part)
    raise NoTourError(
        "No plan was found that keeps every hard constraint on the exact times. Raise "
        "--time-limit, or leave the windows and shifts a little more room."
    )


def _plan(
    day: Day, starts: list[Found], vans: Ints, settings: Settings, patience: float = 1
) -> Found:
    starts = starts + first_routes(day, vans, settings.share(SHARES.first_routes))
    return _improve(day, search(day, starts, vans, settings.share(0)), vans, settings, patience)


def _lawful(day: Day, starts: list[Found], vans: Ints, settings: Settings) -> Found:
    """Search for any lawful routes. If none turn up, say why and what would do."""
    proved = is_overloaded(day, vans)
    share = 0 if proved else SHARES.lawful
    found = search(day, starts, vans, settings.share(share), patience=0)
    if not (found.is_lawful or proved):
        found, bound = prove(day, found, vans, settings.budget.share(share))
        proved = bound == np.inf
    if not (found.is_lawful or proved):
        found = search(day, [found], vans, settings.share(share))
    return lawful_or_refused(day, found, vans, settings, proved=proved)


def _improve(day: Day, found: Found, vans: Ints, settings: Settings, patience: float = 1) -> Found:
    if may_prove(day, vans, quickly=True):
        found = search(day, [found], vans, settings.share(SHARES.first_try), patience=BRIEF)
        found, bound = prove(
            day, found, vans, settings.budget.share(SHARES.first_try), quickly=True
        )
        # A chance of 0 needs no proof, and leaves its ties to be broken.
        if bound == np.inf or (bound > 0 and closes(bound, exact_value(day, found)[0])):
            return found
    return search(day, [found], vans, settings, patience=patience)
