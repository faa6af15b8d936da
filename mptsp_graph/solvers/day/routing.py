"""From a day to lawful routes, for one van or a fleet."""

from dataclasses import replace

import numpy as np

from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.solvers.day.fleet_size import MOST_VISITS_ALWAYS_PROVED, fewest_vans
from mptsp_graph.solvers.day.proof import prove
from mptsp_graph.solvers.day.refusals import refusal
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.search import search
from mptsp_graph.solvers.day.starts import cautious_times, fleet_routes, one_route
from mptsp_graph.solvers.day.tables import fixed_table
from mptsp_graph.solvers.day.walker import Found
from mptsp_graph.solvers.solution import Settings


def best_routes(day: Day, settings: Settings) -> tuple[Found, int, Found | None]:
    """Return lawful routes, the vans allowed, and any routes planned on average times."""
    vans, starts = count_vans(day, settings)
    if day.is_certain:
        starts += _on_fixed_times(day, vans, settings)
        return _lawful(day, starts, vans, settings), vans, None
    problem = day.problem
    averages = _as_routers_do(problem, problem.fixed_path_times)
    if vans == 1:
        usual = search(
            averages, one_route(day, settings.share(0.1)), 1, settings.share(0.15), patience=0.3
        )
        starts += [usual]
    else:
        share = 0.7 if day.rules.adds_up else 0.3
        usual, padded = fleet_routes(
            day, [averages.guide, cautious_times(day)], vans, settings.share(share)
        )
        starts += [usual, padded, *_undivided(day, settings)]
    return _lawful(day, starts, vans, settings), vans, usual


def routes_on(problem: Problem, times: Floats, settings: Settings) -> tuple[Day, Found]:
    """Plan on one matrix of times, as other routers do, keeping its windows if they can be."""
    day = Day.of(
        problem.with_objective(_plain(problem))
        if not problem.objective.prices_deadline
        else problem,
        fixed_table(problem, times),
    )
    vans, starts = count_vans(day, settings)
    strict = _as_routers_do(problem, times)
    first = settings.share(0.9)
    found = search(
        strict,
        starts + _on_fixed_times(strict, vans, first),
        vans,
        first,
        patience=_patience(strict, vans),
    )
    return day, found if found.is_lawful else _lawful(day, [*starts, found], vans, settings)


def count_vans(day: Day, settings: Settings) -> tuple[int, list[Found]]:
    """The vans allowed: as given, or the fewest, with routes that show them to serve."""
    fleet = day.problem.fleet
    if fleet is None or fleet.vehicles is not None:
        return min(fleet.vehicles or 1 if fleet else 1, len(day.visits)), []
    found = fewest_vans(day, settings.share(0.5))
    if not found.is_lawful:
        raise refusal(day, found, None, None, proved=False)
    return len(found.routes), [found]


def _plain(problem: Problem) -> Objective:
    goal = problem.objective
    return Objective("driving" if goal.on_road_only else "mean", deadline=goal.deadline)


def _as_routers_do(problem: Problem, times: Floats) -> Day:
    """The day with one time a leg, and firm windows."""
    windows = problem.windows
    firm = replace(
        windows,
        hard=bool(windows.hard or windows.late_weight or not problem.objective.on_road_only),
        late_weight=0.0,
    )
    strict = replace(problem, windows=firm, objective=_plain(problem))
    return Day.of(strict, fixed_table(strict, times))


def _on_fixed_times(day: Day, vans: int, settings: Settings) -> list[Found]:
    if vans == 1:
        return one_route(day, settings.share(0.1))
    share = 0.97 if _patience(day, vans) < 1 else 0.5
    return _undivided(day, settings) + fleet_routes(
        day, [day.guide] * 2, vans, settings.share(share)
    )


def _patience(day: Day, vans: int) -> float:
    """Little, where PyVRP has solved the very problem."""
    rules, problem = day.rules, day.problem
    soft = problem.windows.exist and not rules.hard
    same = day.is_certain and not (soft or problem.objective.prices_deadline)
    return 0.01 if vans > 1 and same and len(problem.departures) == 1 else 1


def _undivided(day: Day, settings: Settings) -> list[Found]:
    """One tour, where nothing keeps one van from doing it all."""
    rules = day.rules
    fits = rules.demands.sum() <= rules.capacity and np.isinf(rules.shift)
    return one_route(day, settings.share(0.3)) if fits and not day.problem.windows.exist else []


def _lawful(day: Day, starts: list[Found], vans: int, settings: Settings) -> Found:
    """Search. If no lawful routes turn up, say why, and how many vans would do."""
    has_fleet = day.problem.fleet is not None
    overloaded = day.rules.demands.sum() > vans * day.rules.capacity
    found = search(
        day,
        starts,
        vans,
        settings.share(0 if overloaded else 0.4 if has_fleet else 0.8),
        patience=0,
    )
    proved = overloaded
    if not (found.is_lawful or proved):
        found, bound = prove(day, found, vans, settings.budget.share(0.3))
        proved = bound == np.inf
    if not (found.is_lawful or proved):
        found = search(day, [found], vans, settings.share(0.4 if has_fleet else 1))
    if not found.is_lawful:
        more = fewest_vans(day, settings) if has_fleet else found
        if not more.is_lawful or len(more.routes) > vans:
            enough = len(more.routes) if more.is_lawful else None
            raise refusal(day, found if enough else more, vans, enough, proved=proved)
        found = more
    starts = [found, *starts]
    found = search(day, starts, vans, settings, patience=_patience(day, vans))
    if len(day.visits) <= MOST_VISITS_ALWAYS_PROVED:
        found = prove(day, found, vans, settings.budget)[0]
    return found
