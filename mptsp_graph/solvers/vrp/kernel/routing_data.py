"""What a route must keep and is judged by, as the compiled loops read it.

A visit is apart from its place. The first visits are the stops, by position. Then come reloads,
which any vehicle of their depot may make or leave out, and last each vehicle's start and end.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from mptsp_graph.evaluation.simulation import SHARE_OF_DRAWS_KEPT
from mptsp_graph.model.objective import Terms
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.rules import Rule
from mptsp_graph.model.vehicle import Break, Vehicle
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.solvers.vrp.kernel.tables import ENDLESS
from mptsp_graph.solvers.vrp.tuning import SCALES

# `stays` marks the visits that take the service and windows of their place.
VISIT = np.dtype(
    [(name, "f8") for name in ("opens", "closes", "service", "prize")]
    + [("place", "u4"), ("earlier_place", "u4"), ("earlier_vehicle", "i4")]
    + [(name, "?") for name in ("is_depot", "is_optional", "stays")],
    align=True,
)
# The visit after `start` is the end. Departures go from `first` to `last` by `step`, or by any
# amount if that is 0. `level` is the θ of `Terms`, and `limit` the length of day to aim below. The
# last three costs only steer the search. `shift_end` is a time of day that shortens the shift and
# the deadline of a late departure. The break's span counts from the departure if
# `break_is_relative` is 1, and from midnight if it is 0.
VEHICLE = np.dtype(
    [("kind", "i8"), ("start", "i8")]
    + [(name, "f8") for name in ("first", "last", "step", "level", "shift", "limit", "reload")]
    + [(name, "f8") for name in ("break_duration", "break_opens", "break_closes")]
    + [(name, "f8") for name in ("break_is_relative", "shift_end")]
    + [(name, "f8") for name in ("fixed_cost", "time_cost", "length_cost")]
    + [(name, "f8") for name in ("road_cost", "service_cost", "free_road")]
)

# Under these, a stretch of a route may cost otherwise than before, though it is driven as before.
_DEPEND_ON_THE_VEHICLE = Rule.BREAKS | Rule.RELOADS | Rule.PICKUPS | Rule.SKILLS | Rule.EARLIER_PLAN
# A vehicle that is paid by the day would wander, were its driving not given a small price.
_FREE_ROAD = 0.05
_LEAST_PRICE_OF_A_MISS = 10.0
_ROUNDING_OF_A_SHARE = 1e-5


class RoutingData(NamedTuple):
    """Loads, money and broken rules are all counted as time, so that the search can weigh them.

    Attributes
    ----------
    loads
        Visits × each kind's demand and pickup in turn.
    tolerance
        The share of the scenarios that may break a hard constraint.
    adds_up, may_skip
        Whether a leg takes as long whenever it is driven, and a stretch costs the same in any vehicle.
    margin, per_risk
        How near to a closing time an arrival counts as a risk, and the weight of its square.
    per_fault, miss_price
        For a missing leg or skill, and for a route that is sure to miss a promise.
    per_miss, per_overtime
        What the outline pays for a unit of time past a window, and past a deadline.
    """

    visits: Any
    vehicles: Any
    loads: Floats
    capacities: Floats
    serves: Bools
    gaps: Floats
    lengths: Floats
    terms: Terms
    kinds: int
    hard: bool
    on_road: bool
    adds_up: bool
    may_skip: bool
    counts_misses: bool
    has_clock: bool
    has_loads: bool
    has_one_load: bool
    has_reloads: bool
    is_timed: bool
    own_departures: bool
    retimes: bool
    tolerance: float
    late_weight: float
    prizes: float
    margin: float
    per_risk: float
    per_fault: float
    miss_price: float
    per_miss: float
    per_overtime: float
    per_new_vehicle: float
    per_new_leg: float
    least_time: float = 0.0
    fair_time: float = 0.0
    per_unfairness: float = 0.0

    @classmethod
    def of(
        cls, problem: Problem, guide: Floats, leg: float, *, clock: bool, days: bool, draws: bool
    ) -> Self:
        """`leg` is a typical one. The flags say whether the hour, the day and service matter."""
        fleet, windows, goal, rules = (
            problem.fleet,
            problem.windows,
            problem.objective,
            problem.rules,
        )
        terms, late_weight = Terms(*map(float, goal.terms)), float(windows.late_weight)
        visits, serves = _visits(problem)
        lengths = problem.priced_lengths
        lengths = np.empty((0, 0)) if lengths is None else np.pad(lengths, (0, 1))
        vehicles = _vehicles(problem, len(visits) - 2 * len(fleet.vehicles), _speed(lengths, guide))
        loads, capacities = _loads(problem, len(visits), leg)
        gaps = np.full((len(visits), windows.gaps.shape[1], 2), np.inf)
        gaps[visits["stays"]] = windows.gaps[visits["place"][visits["stays"]]]
        length = problem.size * leg + float(problem.service.sum())
        prizes, margin = (
            float(visits["prize"].sum()),
            SCALES.margin * leg * (clock or days or draws),
        )
        per_miss = max(late_weight, _LEAST_PRICE_OF_A_MISS) if terms.late else late_weight
        return cls(
            *(visits, vehicles, loads, capacities, serves, gaps, np.nan_to_num(lengths, posinf=0)),
            terms,
            kinds=len(fleet.kinds),
            hard=bool(windows.hard),
            on_road=goal.on_road_only,
            adds_up=not (clock or windows.exist),
            may_skip=not rules & _DEPEND_ON_THE_VEHICLE,
            counts_misses=bool(terms.late or (draws and windows.hard)),
            has_clock=clock,
            has_loads=Rule.CAPACITY in rules,
            has_one_load=not rules & (Rule.SEVERAL_LOADS | Rule.PICKUPS | Rule.RELOADS),
            has_reloads=Rule.RELOADS in rules,
            is_timed=bool(windows.exist or np.isfinite(vehicles["limit"]).any()),
            own_departures=not fleet.shares_departure or len(vehicles) == 1,
            retimes=Rule.BREAKS in rules or bool((vehicles["first"] < vehicles["last"]).any()),
            tolerance=(1 - SHARE_OF_DRAWS_KEPT - _ROUNDING_OF_A_SHARE) * draws,
            late_weight=late_weight,
            prizes=prizes,
            margin=margin,
            per_risk=1 / margin if margin else 0.0,
            per_fault=10 * length,
            miss_price=length,
            per_miss=per_miss,
            per_overtime=per_miss if terms.late else terms.excess,
            per_new_vehicle=SCALES.new_vehicle * leg,
            per_new_leg=SCALES.new_leg * leg,
        )


def _visits(problem: Problem) -> tuple[Any, Bools]:
    """The visits, and which kinds of vehicle may make each."""
    fleet, windows, size = problem.fleet, problem.windows, problem.size
    pools = dict.fromkeys(
        (vehicle.start, vehicle.reload) for vehicle in fleet.kinds if vehicle.reload is not None
    )
    reloads = [pool for pool in pools for _ in problem.visits]
    ends = [
        (vehicle.start, size if vehicle.end is None else vehicle.end) for vehicle in fleet.vehicles
    ]
    places = np.concatenate([np.arange(size), [place for place, _ in reloads], np.ravel(ends)])
    visits, starts = np.zeros(len(places), VISIT), slice(size + len(reloads), None, 2)
    visits["place"], visits["is_depot"][size:] = places, True
    visits["stays"][:size] = visits["stays"][starts] = True
    visits["stays"][starts.start + 1 :: 2] = [last not in (first, size) for first, last in ends]
    places, stays = visits["place"], visits["stays"]
    visits["closes"] = np.append(windows.closes, np.inf)[places]
    visits["opens"] = np.where(stays, np.append(windows.opens, 0)[places], -np.inf)
    visits["service"][stays] = problem.service[places[stays]]
    visits["service"][size : starts.start] = [duration for _, duration in reloads]
    visits["is_optional"][:size] = is_optional = np.isfinite(fleet.prices)
    visits["is_optional"][size : starts.start] = True
    visits["prize"][:size] = np.where(is_optional, fleet.prices / fleet.money_per_time, 0)
    visits["earlier_vehicle"] = -1
    for route in problem.earlier or ():
        before = np.append(fleet.vehicles[route.vehicle].start, route.stops[:-1])
        visits["earlier_vehicle"][route.stops], visits["earlier_place"][route.stops] = (
            route.vehicle,
            before,
        )
    serves = np.ones((1 + max(vehicle.kind for vehicle in fleet.kinds), len(visits)), dtype=bool)
    for vehicle in fleet.kinds:
        may_reload = [pool == (vehicle.start, vehicle.reload) for pool in reloads]
        serves[vehicle.kind, : starts.start] = np.append(vehicle.serves, may_reload)
    return visits, serves


def _vehicles(problem: Problem, first_start: int, speed: float) -> Any:
    fleet = problem.fleet
    by_kind = {vehicle.kind: _vehicle(problem, vehicle, speed) for vehicle in fleet.kinds}
    vehicles = np.array([by_kind[vehicle.kind] for vehicle in fleet.vehicles], VEHICLE)
    vehicles["start"] = first_start + 2 * np.arange(len(vehicles))
    return vehicles


def _vehicle(problem: Problem, vehicle: Vehicle, speed: float) -> tuple[float, ...]:
    goal, moments = problem.objective.until(vehicle.deadline), vehicle.departures
    step = 0 if vehicle.has_continuous_departure or len(moments) == 1 else moments[1] - moments[0]
    priced = vehicle.deadline is not None and goal.prices_deadline
    level = goal.terms.deadline if priced or not problem.objective.prices_deadline else ENDLESS
    limit = min(vehicle.shift, level if priced else np.inf)
    costs = (
        np.array([vehicle.fixed_cost, vehicle.time_cost, vehicle.length_cost])
        / problem.fleet.money_per_time
    )
    free_road = _FREE_ROAD * (not costs[1:].any())
    return (
        *(vehicle.kind, 0, moments[0], moments[-1], step, level, vehicle.shift, limit),
        -1 if vehicle.reload is None else vehicle.reload,
        *(vehicle.pause or Break(0, -np.inf, -np.inf)),
        vehicle.break_is_relative,
        vehicle.shift_end,
        *costs,
        costs[1] + costs[2] * speed + free_road,
        costs[1] * (not goal.on_road_only),
        free_road,
    )


def _speed(lengths: Floats, guide: Floats) -> float:
    """The usual length that is driven in a unit of the guide's time."""
    if not lengths.size:
        return 0.0
    moving = (guide > 0) & np.isfinite(guide) & np.isfinite(lengths)
    return float(np.median(lengths[moving] / guide[moving])) if moving.any() else 0.0


def _loads(problem: Problem, count: int, leg: float) -> tuple[Floats, Floats]:
    """The loads and capacities, scaled so that a usual stop's load counts as a typical leg."""
    fleet = problem.fleet
    if Rule.CAPACITY not in problem.rules:
        return np.zeros((count, 2)), np.full((len(fleet.vehicles), 1), np.inf)
    usual = np.maximum(fleet.demands, fleet.pickups).mean(axis=0)
    scales = leg / np.where(usual > 0, usual, 1)
    loads = np.zeros((count, 2 * len(scales)))
    loads[: problem.size, ::2] = fleet.demands * scales
    loads[: problem.size, 1::2] = fleet.pickups * scales
    return loads, np.array([vehicle.load_limit for vehicle in fleet.vehicles]) * scales
