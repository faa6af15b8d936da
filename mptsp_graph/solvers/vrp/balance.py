"""Balance the durations of the routes, by searching again with a price on uneven ones."""

from dataclasses import replace

import numpy as np

from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search.running import search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.strategy import verified_on_exact_times
from mptsp_graph.solvers.vrp.tuning import BALANCE


def balance_routes(vrp: SearchProblem, best: Solution, settings: Settings) -> Solution:
    """Even out the routes' durations, with the same stops and no additional vehicle."""
    if len(best.routes) < 2:
        return best
    fixed = _with_stops_fixed(vrp, best)
    try:
        found = verified_on_exact_times(
            fixed, _balanced(fixed, best, settings), best.vehicles, settings
        )
    except NoTourError:  # The even routes fail on the exact times, where `best` is known to hold.
        return best
    same_stops = np.array_equal(_served(vrp, found), _served(vrp, best))
    return found if same_stops and np.isin(found.vehicles, best.vehicles).all() else best


def _served(vrp: SearchProblem, found: Solution) -> Ints:
    return np.intersect1d(found.stops, vrp.visits)


def _with_stops_fixed(vrp: SearchProblem, found: Solution) -> SearchProblem:
    """The problem in which the served optional stops are required, and the rest forbidden.

    Otherwise the cheapest way to shorten a long route would be to leave its optional stops out.
    """
    served = _served(vrp, found)
    left_out = np.setdiff1d(vrp.visits, served)
    visits, serves = vrp.data.visits.copy(), vrp.data.serves.copy()
    visits["is_optional"][served] = False
    visits["prize"][left_out] = 0
    serves[:, left_out] = False
    return vrp.with_data(visits=visits, serves=serves)


def _balanced(vrp: SearchProblem, best: Solution, settings: Settings) -> Solution:
    """Search again, with a rising price on the squared deviation of each route's duration.

    Long routes are shortened first, which sends no vehicle on a detour. Short routes are lengthened
    only if that balances all the routes without exceeding the previous longest duration.
    """
    longest = _durations(vrp, best).max(initial=0) * (1 + 1e-9)
    best = _shortened(vrp, best, settings)
    durations = _durations(vrp, best)
    if _spread(durations) <= BALANCE.max_spread or len(durations) < 2:
        return best
    level = BALANCE.level * float(durations.max())
    for start in _starts(vrp, best, durations):
        found, vehicles = start, start.vehicles
        for price in BALANCE.level_prices:
            priced = vrp.with_data(
                min_balanced_duration=level,
                max_balanced_duration=level,
                imbalance_weight=price / level,
            )
            found = search(priced, [found], vehicles, settings.share(BALANCE.levelling))
            if not found.is_feasible or len(found.routes) < 2:
                break
            levelled = _durations(vrp, found)
            if _spread(levelled) <= BALANCE.max_spread and levelled.max() <= longest:
                return found
    return best


def _shortened(vrp: SearchProblem, best: Solution, settings: Settings) -> Solution:
    """Shorten the long routes, with a rising price on time above a fair share."""
    vehicles, durations = best.vehicles, _durations(vrp, best)
    for price in BALANCE.prices:
        if _spread(durations) <= BALANCE.max_spread or not durations.sum():
            break
        mean = float(durations.mean())
        fair = vrp.with_data(
            max_balanced_duration=BALANCE.fair * mean, imbalance_weight=price / mean
        )
        found = search(fair, [best], vehicles, settings.share(BALANCE.shortening))
        if found.is_feasible and len(found.routes) == len(vehicles):
            new_durations = _durations(vrp, found)
            if _spread(new_durations) < _spread(durations):
                best, durations = found, new_durations
    return best


def _starts(vrp: SearchProblem, best: Solution, durations: Floats) -> list[Solution]:
    """Return initial solutions for levelling, preferring one that drops a short route."""
    if len(best.routes) <= 2:
        return [best]
    fleet = vrp.problem.fleet
    vehicles = [fleet.vehicles[route.vehicle] for route in best.routes]
    capacities = np.array(
        [
            vehicle.load_limit if vehicle.reload is None else vehicle.load_limit + np.inf
            for vehicle in vehicles
        ]
    )
    served = _served(vrp, best)
    needed = np.maximum(fleet.demands[served].sum(axis=0), fleet.pickups[served].sum(axis=0))
    for k in np.argsort(durations):
        if (np.delete(capacities, k, axis=0).sum(axis=0) >= needed).all():
            return [replace(best, routes=best.routes[:k] + best.routes[k + 1 :]), best]
    return [best]


def _durations(vrp: SearchProblem, found: Solution) -> Floats:
    """The expected duration of each route."""
    evaluation = simulate(vrp.planned, found.routes)
    return np.asarray(evaluation.route_times @ evaluation.probabilities)


def _spread(durations: Floats) -> float:
    """The ratio of the longest duration to the shortest."""
    return float(durations.max(initial=0) / max(durations.min(initial=np.inf), 1e-30))
