"""Explain why no feasible routes were found, and find a remedy.

The cause comes from the violations of the least infeasible routes, so no constraint is named here.
"""

from collections import Counter

import numpy as np

from mptsp_graph.constraints.registry import HARD_CONSTRAINTS, strongest_vehicle_bound
from mptsp_graph.constraints.violations import as_sentence, by_constraint, remedies, summarise
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import NoTourError, counted
from mptsp_graph.runtime.limits import MAX_VEHICLES
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.fleet_size import minimise_vehicles, split_routes
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search.running import search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem


def feasible_or_refused(
    vrp: SearchProblem, found: Solution, vehicles: Ints, settings: Settings, *, proved: bool
) -> Solution:
    """Return feasible routes, or raise `NoTourError` after trying whether more vehicles would do.

    `proved` says that no feasible routes exist for `vehicles`.
    """
    if found.is_feasible:
        return found
    problem, fleet = vrp.problem, vrp.problem.fleet
    # A stop that fails even with a vehicle to itself is the cause to name.
    if fleet.fewest or not problem.workday.has_fleet:
        # The fleet may have been minimised on estimated legs, so more vehicles are allowed here.
        allowed = np.arange(len(vrp.data.vehicles)) if fleet.fewest else vehicles
        found = split_routes(vrp, found, allowed)
        if len(allowed) > len(vehicles):
            found = search(vrp, [found], allowed, settings, patience=0)
        if found.is_feasible:
            return found
        raise _refusal(vrp, found, vehicles, None, proved=proved)
    existing = len(fleet.vehicles)
    extra_per_kind = min(len(vrp.visits), MAX_VEHICLES // len(fleet.kinds))
    more = SearchProblem.of(
        problem.with_vehicles(fleet.vehicles + fleet.kinds * extra_per_kind),
        vrp.times,
        settings.seed,
    )
    enough = minimise_vehicles(more, settings, existing)
    enough = split_routes(more, enough, np.arange(len(more.data.vehicles)))
    if not enough.is_feasible:
        raise _refusal(more, enough, vehicles, None, proved=proved)
    enough = enough.on_first_of(more.problem.fleet.vehicles, range(len(more.data.vehicles)))
    added = [more.problem.fleet.vehicles[k].name for k in enough.vehicles if k >= existing]
    if not added:
        return Annealer(vrp).begin(enough, vehicles)
    total = existing + len(added)
    remedy = f"{total} vehicles would do: give {option('vehicles', total)}"
    if problem.workday.fleet:
        vehicles_like = (
            f"{counted(n, 'vehicle')} like {name}" for name, n in Counter(added).items()
        )
        remedy = f"add {' and '.join(vehicles_like)} to the fleet, which would do"
    raise _refusal(vrp, found, vehicles, remedy, proved=proved)


def _refusal(
    vrp: SearchProblem, nearest: Solution, vehicles: Ints, more: str | None, *, proved: bool
) -> NoTourError:
    """Make the error. `more` is the remedy of adding vehicles, if that is known to work."""
    problem = vrp.problem
    cause, fixes = _diagnosis(vrp, nearest)
    # More time cannot help a stop that fails with a vehicle to itself.
    may_be_found = not proved and not (more is None and _fails_alone(vrp, nearest))
    fleet, subject = problem.fleet, "No tour"
    if problem.workday.has_fleet:
        size = "any number of vehicles" if fleet.fewest else counted(len(vehicles), "vehicle")
        subject = f"No plan for {size}"
    bound = strongest_vehicle_bound(problem)
    if not fleet.fewest and bound is not None and bound.vehicles > len(vehicles):
        cause, fixes = bound.reason, [bound.remedy]
    advice = [more, *fixes, f"raise {option('time_limit')}" if may_be_found else None]
    verdict = "exists" if proved else "was found"
    return NoTourError(
        f"{subject} {verdict}: {cause}. {as_sentence(', or '.join(filter(None, advice)))}"
    )


def _fails_alone(vrp: SearchProblem, found: Solution) -> bool:
    """Whether some route with a single stop is infeasible."""
    annealer = Annealer(vrp)
    annealer.begin(found, found.vehicles)
    is_lone = np.array([len(route.stops) == 1 for route in found.routes], dtype=bool)
    return bool(annealer.route_violations(found.vehicles[is_lone]).any())


def _diagnosis(vrp: SearchProblem, nearest: Solution) -> tuple[str, list[str]]:
    """Describe the violations of the least infeasible routes, and list their remedies."""
    problem = vrp.planned
    for route in nearest.routes:
        gaps = np.flatnonzero(vrp.arcs_of([route]) < 0)
        if len(gaps):
            stop = np.append(problem.fleet.vehicles[route.vehicle].start, route.stops)[gaps[0]]
            return f"too few paths leave stop {problem.stops[stop]}", ["add paths"]
    violations = simulate_and_check(problem, nearest.routes).violations
    if not violations:  # The search ran on padded times, or in float32.
        return "the hard constraints cannot all be kept on these times", ["relax one of them"]
    # The search breaks whichever constraint is cheapest to break. If that one has an obvious
    # repair, such as a reload, then the real obstacle is what the repair runs into.
    repaired = nearest.routes
    for name in by_constraint(violations):
        repaired = [HARD_CONSTRAINTS[name].repair(problem, route) for route in repaired]
    obstacles = []
    if repaired != nearest.routes and (vrp.arcs_of(repaired) >= 0).all():
        obstacles = simulate_and_check(problem, repaired).violations
    cause = f"at best, {summarise(obstacles or violations)}"
    return cause, remedies([*obstacles, *violations])
