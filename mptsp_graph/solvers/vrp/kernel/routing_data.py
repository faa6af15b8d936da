"""A problem's constraints and costs, as arrays and flags for the compiled code.

A route is a sequence of *visits*, and several visits may share a *place*, which is a stop of the
instance. The stops are numbered first. Then come the reloads, which any vehicle of their depot may
make or leave out, and last each vehicle's start and end.

A *prize* is the reward for serving an optional stop. *Energy* is the smoothed objective that the
annealing minimises. *Time warp* is defined in `search/duration_segment.py`, and the *segment cache*
in `search/segment_cache.py`.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from mptsp_graph.constraints.kinds.breaks import Breaks
from mptsp_graph.constraints.kinds.capacity import Capacity, Pickups, SeveralLoads
from mptsp_graph.constraints.kinds.reloads import Reloads
from mptsp_graph.constraints.registry import active_constraints, active_route_limits, is_active
from mptsp_graph.constraints.route_limit import LIMIT_SLACK
from mptsp_graph.evaluation.simulation import REQUIRED_SHARE_OF_DRAWS
from mptsp_graph.model.objective import Terms
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.vehicle import Break, Vehicle
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.solvers.vrp.kernel.tables import HUGE_TIME
from mptsp_graph.solvers.vrp.tuning import SCALES

VISIT = np.dtype(
    [
        ("opens", "f8"),
        ("closes", "f8"),
        ("service", "f8"),  # The mean service time.
        ("prize", "f8"),  # What serving an optional stop is worth.
        ("place", "u4"),
        ("earlier_place", "u4"),  # The place before it in an earlier plan.
        ("earlier_vehicle", "i4"),  # Its vehicle in that plan, or -1.
        ("is_depot", "?"),
        ("is_optional", "?"),
        ("serves_place", "?"),  # Whether its place's service time and windows apply.
    ],
    align=True,
)
VEHICLE = np.dtype(
    [
        ("kind", "i8"),  # Vehicles of one kind are interchangeable.
        ("start", "i8"),  # The visit at which it starts. The next visit is its end.
        ("first", "f8"),  # The earliest departure.
        ("last", "f8"),  # The latest departure.
        ("step", "f8"),  # The interval between departures, or 0 if any time between will do.
        ("level", "f8"),  # The θ of `Terms`: a deadline, or NaN for the value at risk.
        ("shift", "f8"),  # The hard limit on the route's duration.
        ("shift_end", "f8"),  # A time of day that shortens a late departure's shift and deadline.
        ("target_duration", "f8"),  # The shorter of the shift and any deadline that has a price.
        ("reload", "f8"),  # The duration of a reload, or -1 if it cannot reload.
        ("break_duration", "f8"),
        ("break_opens", "f8"),  # The window for the break's start. It is -inf without a break.
        ("break_closes", "f8"),
        ("break_is_relative", "?"),  # Whether that counts from the departure, or from midnight.
        ("fixed_cost", "f8"),
        ("time_cost", "f8"),
        ("length_cost", "f8"),
        # These rates, per unit of time, are used only to estimate moves.
        ("travel_cost", "f8"),  # Includes the cost of the distance at a typical speed.
        ("service_cost", "f8"),  # Also applies to waiting.
        ("nominal_travel_cost", "f8"),
    ],
    align=True,
)

# Without a small cost of travel, a vehicle that has only a fixed cost would take pointless detours.
_NOMINAL_TRAVEL_COST = 0.05
_MIN_TIME_WARP_PENALTY = 10.0
# Allows for the float32 error in a sum of the scenarios' probabilities.
_PROBABILITY_ROUNDING = 1e-5


class RoutingData(NamedTuple):
    """Constraints and costs. Loads, money and violations are scaled to time, so that they add up.

    Attributes
    ----------
    visits, vehicles
        Arrays of `VISIT` and `VEHICLE`.
    loads, capacities
        Visits × (2 × kinds of load), with each kind's demand and then its pickup; and vehicles ×
        kinds of load.
    serves
        Kinds of vehicle × visits: whether it may make the visit.
    gaps
        Visits × gaps × 2: the start and end of each closed period between two time windows.
    lengths
        Places × places: distances. It is empty if no cost depends on distance.
    leg_usage, usage_limits
        Places × places × limits: what a leg uses of each `RouteLimit` that applies; and vehicles ×
        limits: what a route may use.
    terms, travel_time_only
        The objective, and whether it ignores service and waiting.
    kinds
        The number of kinds of vehicle.
    is_additive
        Whether a leg adds the same time whenever it starts: no clock and no windows.
    may_reuse_segments
        Whether consecutive visits, made at the same times, cost the same in any route.
    counts_misses
        Whether `Progress.misses` is needed.
    is_time_dependent
        Whether travel times depend on the time of day.
    has_one_load
        Whether a route's load is a plain sum: one kind, with no pickups or reloads.
    has_time_limits
        Whether there are windows, shifts or deadlines, for which duration segments are needed.
    separate_departures, has_timing_choices
        Whether each vehicle chooses its departure, and whether any departure or break can move.
    tolerance
        The share of the scenarios that may violate a hard limit, where service times are random.
    late_weight, prizes
        The cost of a unit of lateness, and the sum of all optional stops' prizes.
    margin, risk_weight
        How near to a closing time an arrival counts as a risk, and the weight of its square.
    infeasible_leg_penalty
        The violation for a missing leg or skill.
    miss_penalty
        Under the on-time objective, the energy of a route that is sure to be late.
    time_warp_penalty, overtime_penalty
        The segment cache's cost for a unit of time past a window, and past a soft deadline.
    vehicle_change_cost, leg_change_cost
        The cost of changing a stop's vehicle, or its predecessor, from an earlier plan.
    min_balanced_duration, max_balanced_duration, imbalance_weight
        For balance: a range of expected durations, and the cost of the squared distance from it.
    hard_windows, has_loads, has_reloads
        Whether lateness is a violation, whether loads must be checked, and whether any vehicle may
        reload.
    """

    visits: Any
    vehicles: Any
    loads: Floats
    capacities: Floats
    serves: Bools
    gaps: Floats
    lengths: Floats
    leg_usage: Floats
    usage_limits: Floats
    terms: Terms
    kinds: int
    hard_windows: bool
    travel_time_only: bool
    is_additive: bool
    may_reuse_segments: bool
    counts_misses: bool
    is_time_dependent: bool
    has_loads: bool
    has_one_load: bool
    has_reloads: bool
    has_time_limits: bool
    separate_departures: bool
    has_timing_choices: bool
    tolerance: float
    late_weight: float
    prizes: float
    margin: float
    risk_weight: float
    infeasible_leg_penalty: float
    miss_penalty: float
    time_warp_penalty: float
    overtime_penalty: float
    vehicle_change_cost: float
    leg_change_cost: float
    min_balanced_duration: float = 0.0
    max_balanced_duration: float = 0.0
    imbalance_weight: float = 0.0

    @classmethod
    def of(
        cls,
        problem: Problem,
        proxy_times: Floats,
        typical_leg: float,
        *,
        is_time_dependent: bool,
        has_several_days: bool,
        has_random_service: bool,
    ) -> Self:
        """Convert a problem. The flags describe the times that the search will use."""
        fleet, windows, objective = problem.fleet, problem.windows, problem.objective
        terms, late_weight = Terms._make(map(float, objective.terms)), float(windows.late_weight)
        visits, serves = _visits(problem)
        lengths = problem.priced_lengths
        lengths = np.empty((0, 0)) if lengths is None else np.pad(lengths, (0, 1))
        first_start = len(visits) - 2 * len(fleet.vehicles)
        vehicles = _vehicles(problem, first_start, _typical_speed(lengths, proxy_times))
        loads, capacities = _loads(problem, len(visits), typical_leg)
        leg_usage, usage_limits = _route_limits(problem, typical_leg)
        gaps = np.full((len(visits), windows.gaps.shape[1], 2), np.inf)
        gaps[visits["serves_place"]] = windows.gaps[visits["place"][visits["serves_place"]]]
        total_work = problem.size * typical_leg + float(problem.service.sum())
        times_vary = is_time_dependent or has_several_days or has_random_service
        margin = SCALES.margin * typical_leg if times_vary else 0.0
        time_warp_penalty = max(late_weight, _MIN_TIME_WARP_PENALTY) if terms.late else late_weight
        has_departure_choice = bool((vehicles["first"] < vehicles["last"]).any())
        return cls(
            visits=visits,
            vehicles=vehicles,
            loads=loads,
            capacities=capacities,
            serves=serves,
            gaps=gaps,
            lengths=np.nan_to_num(lengths, posinf=0),
            leg_usage=leg_usage,
            usage_limits=usage_limits,
            terms=terms,
            kinds=len(fleet.kinds),
            hard_windows=bool(windows.hard),
            travel_time_only=objective.on_road_only,
            is_additive=not (is_time_dependent or windows.exist),
            may_reuse_segments=not any(c.depends_on_vehicle for c in active_constraints(problem)),
            counts_misses=bool(terms.late or (has_random_service and windows.hard)),
            is_time_dependent=is_time_dependent,
            has_loads=is_active(problem, Capacity),
            has_one_load=not is_active(problem, SeveralLoads, Pickups, Reloads),
            has_reloads=is_active(problem, Reloads),
            has_time_limits=bool(windows.exist or np.isfinite(vehicles["target_duration"]).any()),
            separate_departures=not fleet.shares_departure or len(vehicles) == 1,
            has_timing_choices=is_active(problem, Breaks) or has_departure_choice,
            tolerance=1 - REQUIRED_SHARE_OF_DRAWS - _PROBABILITY_ROUNDING
            if has_random_service
            else 0.0,
            late_weight=late_weight,
            prizes=float(visits["prize"].sum()),
            margin=margin,
            risk_weight=1 / margin if margin else 0.0,
            infeasible_leg_penalty=10 * total_work,
            miss_penalty=total_work,
            time_warp_penalty=time_warp_penalty,
            overtime_penalty=time_warp_penalty if terms.late else terms.excess,
            vehicle_change_cost=SCALES.vehicle_change * typical_leg,
            leg_change_cost=SCALES.leg_change * typical_leg,
        )


def _visits(problem: Problem) -> tuple[Any, Bools]:
    """Return `RoutingData.visits` and `RoutingData.serves`."""
    fleet, windows, size = problem.fleet, problem.windows, problem.size
    # For each depot and duration of a reload, there are enough reloads to follow every stop.
    reload_kinds = dict.fromkeys(
        (vehicle.start, vehicle.reload) for vehicle in fleet.kinds if vehicle.reload is not None
    )
    reloads = [kind for kind in reload_kinds for _ in problem.visits]
    # An open route ends at the dummy place, whose number is `size`.
    terminals = [
        (vehicle.start, size if vehicle.end is None else vehicle.end) for vehicle in fleet.vehicles
    ]
    first_start = size + len(reloads)
    visits = np.zeros(first_start + 2 * len(terminals), VISIT)
    visits["place"] = np.concatenate(
        [np.arange(size), [depot for depot, _ in reloads], np.ravel(terminals)]
    )
    visits["is_depot"][size:] = True

    places, serves_place = visits["place"], visits["serves_place"]
    serves_place[:size] = serves_place[first_start::2] = True
    serves_place[first_start + 1 :: 2] = [end not in (start, size) for start, end in terminals]
    visits["closes"] = np.append(windows.closes, np.inf)[places]
    visits["opens"] = np.where(serves_place, np.append(windows.opens, 0)[places], -np.inf)
    visits["service"][serves_place] = problem.service[places[serves_place]]
    visits["service"][size:first_start] = [duration for _, duration in reloads]

    visits["is_optional"][:size] = is_optional = np.isfinite(fleet.prices)
    visits["is_optional"][size:first_start] = True
    visits["prize"][:size] = np.where(is_optional, fleet.prices / fleet.money_per_time, 0)

    visits["earlier_vehicle"] = -1
    for route in problem.earlier or ():
        predecessors = np.append(fleet.vehicles[route.vehicle].start, route.stops[:-1])
        visits["earlier_vehicle"][route.stops] = route.vehicle
        visits["earlier_place"][route.stops] = predecessors

    serves = np.ones((1 + max(vehicle.kind for vehicle in fleet.kinds), len(visits)), dtype=bool)
    for vehicle in fleet.kinds:
        may_reload = [reload == (vehicle.start, vehicle.reload) for reload in reloads]
        serves[vehicle.kind, :first_start] = np.append(vehicle.serves, may_reload)
    return visits, serves


def _vehicles(problem: Problem, first_start: int, speed: float) -> Any:
    """Return `RoutingData.vehicles`. `first_start` is the visit at which vehicle 0 starts."""
    fleet = problem.fleet
    by_kind = {vehicle.kind: _vehicle(problem, vehicle, speed) for vehicle in fleet.kinds}
    vehicles = np.array([by_kind[vehicle.kind] for vehicle in fleet.vehicles], VEHICLE)
    vehicles["start"] = first_start + 2 * np.arange(len(vehicles))
    return vehicles


def _vehicle(problem: Problem, vehicle: Vehicle, speed: float) -> Any:
    """Return the `VEHICLE` for one kind of vehicle, without its `start`."""
    record = np.zeros(1, VEHICLE)[0]
    record["kind"] = vehicle.kind
    record["reload"] = -1 if vehicle.reload is None else vehicle.reload

    departures = vehicle.departures
    record["first"], record["last"] = departures[0], departures[-1]
    if len(departures) > 1 and not vehicle.has_continuous_departure:
        record["step"] = departures[1] - departures[0]

    objective = problem.objective.until(vehicle.deadline)
    pays_for_deadline = vehicle.deadline is not None and objective.prices_deadline
    is_exempt = problem.objective.prices_deadline and not pays_for_deadline
    record["level"] = HUGE_TIME if is_exempt else objective.terms.deadline
    record["shift"], record["shift_end"] = vehicle.shift, vehicle.shift_end
    record["target_duration"] = min(vehicle.shift, record["level"] if pays_for_deadline else np.inf)

    duration, opens, closes = vehicle.pause or Break(0, -np.inf, -np.inf)
    record["break_duration"], record["break_opens"], record["break_closes"] = (
        duration,
        opens,
        closes,
    )
    record["break_is_relative"] = vehicle.break_is_relative

    money_per_time = problem.fleet.money_per_time
    record["fixed_cost"] = vehicle.fixed_cost / money_per_time
    record["time_cost"] = time_cost = vehicle.time_cost / money_per_time
    record["length_cost"] = length_cost = vehicle.length_cost / money_per_time
    record["nominal_travel_cost"] = 0.0 if time_cost or length_cost else _NOMINAL_TRAVEL_COST
    record["travel_cost"] = time_cost + length_cost * speed + record["nominal_travel_cost"]
    record["service_cost"] = 0.0 if objective.on_road_only else time_cost
    return record


def _typical_speed(lengths: Floats, times: Floats) -> float:
    """The median distance per unit of time over all legs, or 0 without distances."""
    if not lengths.size:
        return 0.0
    moving = (times > 0) & np.isfinite(times) & np.isfinite(lengths)
    return float(np.median(lengths[moving] / times[moving])) if moving.any() else 0.0


def _loads(problem: Problem, num_visits: int, typical_leg: float) -> tuple[Floats, Floats]:
    """Return the loads and capacities, scaled so that a stop's mean load equals a typical leg."""
    fleet = problem.fleet
    if not is_active(problem, Capacity):
        return np.zeros((num_visits, 2)), np.full((len(fleet.vehicles), 1), np.inf)
    means = np.maximum(fleet.demands, fleet.pickups).mean(axis=0)
    scales = typical_leg / np.where(means > 0, means, 1)
    loads = np.zeros((num_visits, 2 * len(scales)))
    loads[: problem.size, ::2] = fleet.demands * scales
    loads[: problem.size, 1::2] = fleet.pickups * scales
    return loads, np.array([vehicle.load_limit for vehicle in fleet.vehicles]) * scales


def _route_limits(problem: Problem, typical_leg: float) -> tuple[Floats, Floats]:
    """Return `leg_usage` and `usage_limits`, scaled so that a short leg uses a typical leg."""
    limits, size, vehicles = active_route_limits(problem), problem.size, problem.fleet.vehicles
    leg_usage = np.zeros((size + 1, size + 1, len(limits)))
    usage_limits = np.empty((len(vehicles), len(limits)))
    for k, limit in enumerate(limits):
        usage = limit.leg_usage(problem)
        least = usage.min(axis=0, where=usage > 0, initial=np.inf)
        least = least[np.isfinite(least)]
        scale = typical_leg / np.median(least) if len(least) else 1.0
        # A missing leg has its separate penalty.
        np.multiply(usage, scale, out=leg_usage[:size, :size, k], where=np.isfinite(usage))
        # With half the slack, a route that passes here passes the final check despite rounding.
        allowed = np.array([vehicle.limit(limit.name) for vehicle in vehicles])
        usage_limits[:, k] = allowed * scale * (1 + LIMIT_SLACK / 2)
    return leg_usage, usage_limits
