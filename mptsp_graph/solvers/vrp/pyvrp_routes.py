"""Initial solutions for a fleet, from PyVRP on the static matrix of mean travel times.

PyVRP is given the heterogeneous fleet, departures, shifts, loads, reloads, skills, optional stops,
costs, route limits and one time window for each stop. The annealing restores every other
constraint.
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

# PyVRP takes integers. Its penalties suit legs and demands of up to about this size.
_TYPICAL_VALUE = 300
_MAX_VALUE = 10**10
_MAX_LIMIT = 100 * _MAX_VALUE
_MAX_MATRIX_CELLS = 2 * 10**7


def pyvrp_routes(vrp: SearchProblem, vehicles: Ints, settings: Settings) -> list[Solution]:
    """Solve with PyVRP, or return no solution if its matrices would be too large.

    If the vehicles share a departure, return a copy of the solution for each departure that a route
    suggests.
    """
    kinds = vrp.data.vehicles["kind"][vehicles]
    groups = [vehicles[kinds == kind] for kind in np.unique(kinds)]
    if len(groups) * (len(vrp.visits) + 2 * len(groups)) ** 2 > _MAX_MATRIX_CELLS:
        return []
    problem_data, depots, origin, scale = _problem_data(vrp, groups)
    size = len(vrp.visits)
    stop = _stopping_criterion(settings, min(size**2 // 4, 50 * size))
    best = pyvrp.solve(problem_data, stop, seed=settings.seed % 2**31, collect_stats=False).best
    free, routes, times_of_day = [iter(group.tolist()) for group in groups], [], set()
    for route in best.routes():
        places = [
            (vrp.visits if activity.is_client() else depots)[activity.idx] for activity in route
        ][1:-1]
        routes.append(Route(next(free[route.vehicle_type()]), np.array(places, dtype=np.int64)))
        times_of_day.add(origin + route.start_time() / scale)
    if vrp.data.separate_departures:
        return [Solution(routes)]
    grid = vrp.problem.departures
    chosen = np.unique(np.searchsorted(grid, [origin, *times_of_day], side="right") - 1)
    return [Solution([replace(route, departure=grid[k]) for route in routes]) for k in chosen]


def _stopping_criterion(settings: Settings, patience: int) -> StoppingCriterion:
    """Stop at the time limit, or after `patience` iterations without an improvement."""
    iterations, best, best_iteration = count(), np.iinfo(np.int64).max, 0

    def stop(best_cost: int) -> bool:
        nonlocal best, best_iteration
        iteration = next(iterations)
        if best_cost < best:
            best, best_iteration = best_cost, iteration
        return settings.budget.expired or iteration - best_iteration > patience

    return stop


def _problem_data(
    vrp: SearchProblem, groups: list[Ints]
) -> tuple[pyvrp.ProblemData, Ints, float, float]:
    """Build PyVRP's model. Each of `groups` has the vehicles of one kind, and gets two depots.

    Also return the depots' places, and the origin and scale that convert a time of day to PyVRP's
    integer times.
    """
    data, firsts = vrp.data, [int(group[0]) for group in groups]
    kinds, visits = data.vehicles[firsts], data.visits[vrp.visits]
    ends = data.visits[kinds["start"][:, None] + np.arange(2)]
    depots = ends["place"].ravel().astype(np.int64)
    places = np.concatenate([depots, vrp.visits])
    times, origin = vrp.usual[np.ix_(places, places)], float(kinds["first"].min())
    times[np.arange(1, len(depots), 2)] = times[np.arange(0, len(depots), 2)]
    np.fill_diagonal(times, 0)
    scale = _scale(vrp.leg, times, visits["opens"], visits["closes"], visits["service"])

    def clock(times_of_day: Any, rounding: Callable[[Floats], Floats]) -> Any:
        return _to_integers((times_of_day - origin) * scale, rounding, _MAX_LIMIT)

    late = clock(visits["closes"], np.floor)
    early, service = np.minimum(clock(visits["opens"], np.ceil), late), visits["service"] * scale
    load_scale = _scale(vrp.leg, data.loads, data.capacities.round(6))
    loads = _to_integers(data.loads[vrp.visits] * load_scale, np.ceil)
    capacities = _to_integers(data.capacities * load_scale, np.floor, _MAX_LIMIT)
    # A route limit becomes a further load if each stop uses a fixed amount of it. Otherwise it
    # becomes PyVRP's limit on distance, of which there is only one.
    distance_limit = None
    for limit in range(data.usage_limits.shape[1]):
        entering = data.leg_usage[:-1, vrp.visits, limit]
        if (entering != entering[0]).any():
            distance_limit = limit
            continue
        per_unit = _TYPICAL_VALUE / vrp.leg
        demands = _to_integers(entering[0] * per_unit, np.ceil)
        loads = np.column_stack([loads, demands, np.zeros_like(demands)])
        allowed = _to_integers(data.usage_limits[:, limit] * per_unit, np.floor, _MAX_LIMIT)
        capacities = np.column_stack([capacities, allowed])
    # PyVRP's unit costs are integers too, so each kind's rate is folded into its distance matrix.
    waits_count = bool(np.isfinite(visits["opens"]).any() and kinds["service_cost"].any())
    unit = (kinds["service_cost"] if waits_count else kinds["travel_cost"]).max()
    duration_costs = np.round(kinds["service_cost"] / unit) * waits_count
    cost_scale, fine_scale = scale / unit, max(scale, _TYPICAL_VALUE / vrp.leg)
    clients = [
        pyvrp.Client(
            location=len(depots) + k,
            delivery=loads[k, ::2].tolist(),
            pickup=loads[k, 1::2].tolist(),
            service_duration=_to_integers(service[k], np.ceil),
            tw_early=early[k],
            tw_late=late[k],
            prize=_to_integers(visit["prize"] * cost_scale, np.round),
            required=not visit["is_optional"],
        )
        for k, visit in enumerate(visits)
    ]
    vehicle_types, distances, durations = [], [], []
    for k, (group, kind, (start, end)) in enumerate(zip(groups, kinds, ends, strict=True)):
        start_depot, end_depot = 2 * k, 2 * k + 1
        barred = np.append(np.zeros(len(depots)), ~data.serves[kind["kind"], vrp.visits])
        leg_times = times + data.infeasible_leg_penalty * barred
        rate = max(kind["travel_cost"] / unit - duration_costs[k], 0)
        max_distance, distance_cost = np.inf, 1
        if distance_limit is None:
            lengths = (times * rate + data.infeasible_leg_penalty * barred) * scale
        else:  # The distances are needed for the limit, so the durations carry the whole cost.
            lengths = data.leg_usage[:, :, distance_limit][np.ix_(places, places)] * fine_scale
            max_distance = data.usage_limits[group[0], distance_limit] * fine_scale
            distance_cost, duration_costs[k] = 0, max(round(kind["travel_cost"] / unit), 1)
        distances.append(_to_integers(lengths, np.round if distance_cost else np.ceil))
        leg_times[start_depot] += start["service"]
        leg_times[:, start_depot] += max(kind["reload"], 0)
        leg_times[: len(depots), : len(depots)] = distances[-1][: len(depots), : len(depots)] = 0
        durations.append(_to_integers(leg_times * scale, np.ceil))
        for matrix in (distances[-1], durations[-1]):
            np.fill_diagonal(matrix, 0)
        closes = clock(min(end["closes"], kind["shift_end"] - end["service"]), np.floor)
        departures = np.minimum(clock(np.array([kind["first"], kind["last"]]), np.ceil), closes)
        shift = kind["target_duration"] - end["service"] - kind["break_duration"]
        vehicle_types.append(
            pyvrp.VehicleType(
                num_available=len(group),
                capacity=capacities[group[0]].tolist(),
                start_depot=start_depot,
                end_depot=end_depot,
                fixed_cost=_to_integers(kind["fixed_cost"] * cost_scale, np.round),
                tw_early=departures[0],
                tw_late=closes,
                shift_duration=_to_integers(shift * scale, np.floor, _MAX_LIMIT),
                max_distance=_to_integers(max_distance, np.floor, _MAX_LIMIT),
                unit_distance_cost=distance_cost,
                unit_duration_cost=int(duration_costs[k]),
                profile=k,
                start_late=departures[1],
                reload_depots=[start_depot] if kind["reload"] >= 0 else [],
            )
        )
    locations = [pyvrp.Location(0, 0) for _ in places]
    pyvrp_depots = [pyvrp.Depot(k) for k in range(len(depots))]
    problem_data = pyvrp.ProblemData(
        locations, clients, pyvrp_depots, vehicle_types, distances, durations
    )
    return problem_data, depots, origin, scale


def _scale(typical: float, *arrays: Floats) -> float:
    """A small power of ten that makes all values integers, or else a scale that suits PyVRP."""
    values = np.concatenate([array[np.isfinite(array)] for array in arrays])
    for scale in (1, 10, 100, 1000):
        scaled = values * scale
        if (
            1 <= typical * scale <= 100 * _TYPICAL_VALUE
            and np.abs(scaled - scaled.round()).max() < 1e-6
        ):
            return scale
    return 10 * _TYPICAL_VALUE / typical


def _to_integers(
    values: Any, rounding: Callable[[Floats], Floats], maximum: int = _MAX_VALUE
) -> Any:
    """Clip and round an array or a number to int64, ignoring floating-point noise."""
    return np.asarray(rounding(np.clip(values, 0, maximum).round(6))).astype(np.int64)[()]
