"""A fleet's routes on the guide's times, from PyVRP.

It knows different vehicles and their departures, shifts, loads, reloads, skills, optional stops, money
and one window a stop. Its routes are only a start, so it relaxes every other rule.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import StoppingCriterion

from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search_problem import SearchProblem

# PyVRP takes whole numbers. Its penalties suit legs and demands of up to about this size.
_TYPICAL = 300
_NEVER = 10**10
_MOST_CELLS_OF_PROFILES = 2 * 10**7


def pyvrp_routes(day: SearchProblem, vehicles: Ints, settings: Settings) -> list[Solution]:
    """Its routes, with each departure that they suggest where the vehicles leave together."""
    kinds = day.rules.vehicles["kind"][vehicles]
    groups = [vehicles[kinds == kind] for kind in np.unique(kinds)]
    if len(groups) * (len(day.visits) + 2 * len(groups)) ** 2 > _MOST_CELLS_OF_PROFILES:
        return []
    data, depots, origin, scale = _problem_data(day, groups)
    size = len(day.visits)
    stop = _stop(settings, min(size**2 // 4, 50 * size))
    best = pyvrp.solve(data, stop, settings.seed % 2**31, False).best
    free, routes, moments = [iter(group.tolist()) for group in groups], [], set()
    for route in best.routes():
        places = [
            (day.visits if activity.is_client() else depots)[activity.idx] for activity in route
        ][1:-1]
        routes.append(Route(next(free[route.vehicle_type()]), np.array(places, dtype=np.int64)))
        moments.add(origin + route.start_time() / scale)
    if day.rules.own_departures:
        return [Solution(routes)]
    grid = day.problem.departures
    chosen = np.unique(np.searchsorted(grid, [origin, *moments], side="right") - 1)
    return [Solution([replace(route, departure=grid[k]) for route in routes]) for k in chosen]


def _stop(settings: Settings, patience: int) -> StoppingCriterion:
    turns, best, since = count(), np.iinfo(np.int64).max, 0

    def stop(best_cost: int) -> bool:
        nonlocal best, since
        turn = next(turns)
        if best_cost < best:
            best, since = best_cost, turn
        return settings.budget.expired or turn - since > patience

    return stop


def _problem_data(
    day: SearchProblem, groups: list[Ints]
) -> tuple[pyvrp.ProblemData, Ints, float, float]:
    """The model, the places of its depots, and the moment and the scale of its clock."""
    rules, firsts = day.rules, [int(group[0]) for group in groups]
    kinds, visits = rules.vehicles[firsts], rules.visits[day.visits]
    ends = rules.visits[kinds["start"][:, None] + np.arange(2)]
    depots = ends["place"].ravel().astype(np.int64)
    places = np.concatenate([depots, day.visits])
    times, origin = day.usual[np.ix_(places, places)], float(kinds["first"].min())
    times[np.arange(1, len(depots), 2)] = times[np.arange(0, len(depots), 2)]
    np.fill_diagonal(times, 0)
    scale = _scale(day.leg, times, visits["opens"], visits["closes"], visits["service"])

    def clock(moments: Any, rounding: Callable[[Floats], Floats]) -> Any:
        return _whole((moments - origin) * scale, rounding, 100 * _NEVER)

    late = clock(visits["closes"], np.floor)
    early, service = np.minimum(clock(visits["opens"], np.ceil), late), visits["service"] * scale
    per_load = _scale(day.leg, rules.loads, rules.capacities.round(6))
    loads = _whole(rules.loads[day.visits] * per_load, np.ceil).tolist()
    # Its costs for a unit are whole too, so a rate goes into each kind's own distances.
    waits_count = bool(np.isfinite(visits["opens"]).any() and kinds["service_cost"].any())
    unit = (kinds["service_cost"] if waits_count else kinds["road_cost"]).max()
    per_time = np.round(kinds["service_cost"] / unit) * waits_count
    worth = scale / unit
    clients = [
        pyvrp.Client(
            *(len(depots) + k, loads[k][::2], loads[k][1::2], _whole(service[k], np.ceil)),
            *(early[k], late[k], 0, _whole(visit["prize"] * worth, np.round)),
            required=not visit["is_optional"],
        )
        for k, visit in enumerate(visits)
    ]
    types, distances, durations = [], [], []
    for k, (group, kind, (start, end)) in enumerate(zip(groups, kinds, ends, strict=True)):
        barred = np.append(np.zeros(len(depots)), ~rules.serves[kind["kind"], day.visits])
        leg_times = times + rules.per_fault * barred
        rate = max(kind["road_cost"] / unit - per_time[k], 0)
        distances.append(_whole((times * rate + rules.per_fault * barred) * scale, np.round))
        leg_times[2 * k] += start["service"]
        leg_times[:, 2 * k] += max(kind["reload"], 0)
        leg_times[: len(depots), : len(depots)] = distances[-1][: len(depots), : len(depots)] = 0
        durations.append(_whole(leg_times * scale, np.ceil))
        for matrix in (distances[-1], durations[-1]):
            np.fill_diagonal(matrix, 0)
        closes = clock(min(end["closes"], kind["shift_end"] - end["service"]), np.floor)
        leaves = np.minimum(clock(np.array([kind["first"], kind["last"]]), np.ceil), closes)
        shift = kind["limit"] - end["service"] - kind["break_duration"]
        types.append(
            pyvrp.VehicleType(
                len(group),
                _whole(rules.capacities[group[0]] * per_load, np.floor, 100 * _NEVER).tolist(),
                *(
                    2 * k,
                    2 * k + 1,
                    _whole(kind["fixed_cost"] * worth, np.round),
                    leaves[0],
                    closes,
                ),
                shift_duration=_whole(shift * scale, np.floor, 100 * _NEVER),
                unit_duration_cost=int(per_time[k]),
                profile=k,
                start_late=leaves[1],
                reload_depots=[2 * k] * bool(kind["reload"] >= 0),
            )
        )
    locations = [pyvrp.Location(0, 0) for _ in places]
    homes = [pyvrp.Depot(k) for k in range(len(depots))]
    data = pyvrp.ProblemData(locations, clients, homes, types, distances, durations)
    return data, depots, origin, scale


def _scale(typical: float, *arrays: Floats) -> float:
    """A power of ten that makes every value whole, if a small one does, else one that suits."""
    values = np.concatenate([array[np.isfinite(array)] for array in arrays])
    for scale in (1, 10, 100, 1000):
        scaled = values * scale
        if 1 <= typical * scale <= 100 * _TYPICAL and np.abs(scaled - scaled.round()).max() < 1e-6:
            return scale
    return 10 * _TYPICAL / typical


def _whole(values: Any, rounding: Callable[[Floats], Floats], most: int = _NEVER) -> Any:
    return np.asarray(rounding(np.clip(values, 0, most).round(6))).astype(np.int64)[()]
