"""Even out the vehicles' days."""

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


def balance_routes(day: SearchProblem, best: Solution, settings: Settings) -> Solution:
    """Share the work evenly. The same stops are served, and by no vehicle that was not in use."""
    if len(best.routes) < 2:
        return best
    fixed = _with_stops_fixed(day, best)
    try:
        found = verified_on_exact_times(
            fixed, _balanced(fixed, best, settings), best.vehicles, settings
        )
    except NoTourError:  # The even routes fail on the exact times, where `best` is known to hold.
        return best
    same_stops = np.array_equal(_served(day, found), _served(day, best))
    return found if same_stops and np.isin(found.vehicles, best.vehicles).all() else best


def _served(day: SearchProblem, found: Solution) -> Ints:
    return np.intersect1d(found.stops, day.visits)


def _with_stops_fixed(day: SearchProblem, found: Solution) -> SearchProblem:
    """The day on which the optional stops that are served are required, and the rest forbidden.

    Otherwise the cheapest way to shorten a long day would be to leave its optional stops out.
    """
    served = _served(day, found)
    left_out = np.setdiff1d(day.visits, served)
    visits, serves = day.rules.visits.copy(), day.rules.serves.copy()
    visits["is_optional"][served] = False
    visits["prize"][left_out] = 0
    serves[:, left_out] = False
    return day.with_rules(visits=visits, serves=serves)


def _balanced(day: SearchProblem, best: Solution, settings: Settings) -> Solution:
    """Search again, with a rising price on the square of each day's distance from the mean.

    Long days are shortened first, which sends no vehicle on a detour. Short days are lengthened
    only if that makes all even, and none longer than the longest was.
    """
    longest = _lengths(day, best).max(initial=0) * (1 + 1e-9)
    best = _shortened(day, best, settings)
    if _spread(lengths := _lengths(day, best)) <= BALANCE.even_enough or len(lengths) < 2:
        return best
    level = BALANCE.level * float(lengths.max())
    for start in _starts(day, best, lengths):
        found, own = start, start.vehicles
        for price in BALANCE.level_prices:
            priced = day.with_rules(least_time=level, fair_time=level, per_unfairness=price / level)
            found = search(priced, [found], own, settings.share(BALANCE.levelling))
            if not found.is_feasible or len(found.routes) < 2:
                break
            days = _lengths(day, found)
            if _spread(days) <= BALANCE.even_enough and days.max() <= longest:
                return found
    return best


def _shortened(day: SearchProblem, best: Solution, settings: Settings) -> Solution:
    vehicles, lengths = best.vehicles, _lengths(day, best)
    for price in BALANCE.prices:
        if _spread(lengths) <= BALANCE.even_enough or not lengths.sum():
            break
        mean = float(lengths.mean())
        fair = day.with_rules(fair_time=BALANCE.fair * mean, per_unfairness=price / mean)
        found = search(fair, [best], vehicles, settings.share(BALANCE.shortening))
        if found.is_feasible and len(found.routes) == len(vehicles):
            new_lengths = _lengths(day, found)
            if _spread(new_lengths) < _spread(lengths):
                best, lengths = found, new_lengths
    return best


def _starts(day: SearchProblem, best: Solution, lengths: Floats) -> list[Solution]:
    """Sending a vehicle home costs less than filling its day, so that is tried first."""
    fleet = day.problem.fleet
    vehicles = [fleet.vehicles[route.vehicle] for route in best.routes]
    holds = np.array(
        [
            vehicle.load_limit if vehicle.reload is None else vehicle.load_limit + np.inf
            for vehicle in vehicles
        ]
    )
    needed = np.maximum(
        *(loads[_served(day, best)].sum(0) for loads in (fleet.demands, fleet.pickups))
    )
    for k in np.argsort(lengths) if len(vehicles) > 2 else []:
        if (np.delete(holds, k, axis=0).sum(axis=0) >= needed).all():
            return [replace(best, routes=best.routes[:k] + best.routes[k + 1 :]), best]
    return [best]


def _lengths(day: SearchProblem, found: Solution) -> Floats:
    trip = simulate(day.planned, found.routes)
    return np.asarray(trip.route_times @ trip.probabilities)


def _spread(lengths: Floats) -> float:
    return float(lengths.max(initial=0) / max(lengths.min(initial=np.inf), 1e-30))
