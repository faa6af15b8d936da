"""A fleet's routes on fixed times, from PyVRP."""

import warnings
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
import pyvrp
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.stop import StoppingCriterion

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.walker import Found
from mptsp_graph.solvers.solution import Settings

# PyVRP takes whole numbers. Its penalties suit legs and demands of up to about this size.
_TYPICAL = 300
_NEVER = 10**10


def pyvrp_routes(
    day: Day,
    times: Floats,
    vans: int,
    settings: Settings,
    start: Found | None = None,
    *,
    firm_only: bool = False,
) -> Found:
    """Plan on `times`, shaped like the day's guide, keeping the windows and the deadline.

    `start` may leave stops out. With `firm_only`, soft windows are left aside, and the first routes
    that keep the rest will do.
    """
    data = _problem_data(day, times, vans, with_windows=day.rules.hard or not firm_only)
    initial = None
    if start is not None:
        routes = [np.searchsorted(day.visits, route).tolist() for route in start.routes]
        initial = _completed(data, routes)
    size = len(day.visits)
    patience = min(size**2, 20 * size) if firm_only else min(4 * size**2, 400 * size)
    stop = _stop(settings, patience, at_first=firm_only)
    warnings.filterwarnings("ignore", category=PenaltyBoundWarning)
    best = pyvrp.solve(data, stop, settings.seed % 2**31, False, initial_solution=initial).best
    visits = ([stop.idx for stop in route if stop.is_client()] for route in best.routes())
    return Found([day.visits[route] for route in visits])


def _stop(settings: Settings, patience: int, *, at_first: bool) -> StoppingCriterion:
    turns, best, since = count(), np.iinfo(np.int64).max, 0

    def stop(best_cost: int) -> bool:
        nonlocal best, since
        turn, is_feasible = next(turns), best_cost < np.iinfo(np.int64).max
        if best_cost < best:
            best, since = best_cost, turn
        return settings.budget.expired or turn - since > patience or (at_first and is_feasible)

    return stop


def _completed(data: pyvrp.ProblemData, routes: list[list[int]]) -> pyvrp.Solution:
    """Hand the stops that are left out to the shortest route. The search spreads them."""
    left_out = set(range(data.num_clients)).difference(*routes)
    min(routes, key=len).extend(sorted(left_out))
    return pyvrp.Solution(data, routes)


def _problem_data(day: Day, times: Floats, vans: int, *, with_windows: bool) -> pyvrp.ProblemData:
    problem, rules = day.problem, day.rules
    places = np.concatenate([[rules.start, problem.size], day.visits])
    legs = np.vstack([times, np.full(times.shape[1], np.inf)])[np.ix_(places, places)]
    legs[:, 0] = legs[1] = legs[0, 1] = 0
    np.fill_diagonal(legs, 0)
    opens, closes = (
        ends[places] - problem.departures[0] if with_windows else np.full(len(places), unbounded)
        for ends, unbounded in ((rules.opens, -np.inf), (rules.closes, np.inf))
    )
    scale = _scale(day.leg, legs, opens, closes, rules.service)
    service = _whole(rules.service[places] * scale, np.ceil)
    distances, durations = _whole(legs * scale, np.round), _whole(legs * scale, np.ceil)
    durations[0, 2:] += service[0]
    late = _whole(closes * scale, np.floor, 100 * _NEVER)
    early = np.minimum(_whole(opens * scale, np.ceil), late)
    deadline = np.inf if problem.objective.deadline is None else problem.objective.deadline
    shift = _whole(np.array([deadline - rules.service[-1]]) * scale, np.floor, 100 * _NEVER)[0]
    per_load = _scale(float(rules.demands.mean()) or 1, rules.demands)
    loads = _whole(rules.demands[places] * per_load, np.ceil)
    capacity = _whole(np.array([rules.capacity * per_load]), np.floor, 100 * _NEVER)
    waits_count = np.isfinite(opens).any() and not rules.on_road
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in places],
        [
            pyvrp.Client(k, [loads[k]], [], service[k], early[k], late[k])
            for k in range(2, len(places))
        ],
        [pyvrp.Depot(0), pyvrp.Depot(1)],
        [
            pyvrp.VehicleType(
                vans,
                capacity.tolist(),
                end_depot=1,
                tw_late=late[1],
                start_late=0,
                shift_duration=shift,
                unit_distance_cost=int(not waits_count),
                unit_duration_cost=int(waits_count),
            )
        ],
        [distances],
        [durations],
    )


def _scale(typical: float, *arrays: Floats) -> float:
    """A power of ten that makes every value whole, if a small one does, else one that suits."""
    values = np.concatenate([array[np.isfinite(array)] for array in arrays])
    for scale in (1, 10, 100, 1000):
        scaled = values * scale
        if 1 <= typical * scale <= 100 * _TYPICAL and np.abs(scaled - scaled.round()).max() < 1e-6:
            return scale
    return 10 * _TYPICAL / typical


def _whole(values: Floats, rounding: Callable[[Floats], Floats], most: int = _NEVER) -> Any:
    return np.asarray(rounding(np.clip(values, 0, most).round(6))).astype(np.int64)
