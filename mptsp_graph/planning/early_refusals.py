"""Refuse a problem that has no feasible plan for a reason that needs no search.

These checks only make a refusal quicker and more precise. A constraint that has none here is
refused after the search, from its violations.
"""

import networkx as nx
import numpy as np

from mptsp_graph.constraints.kinds.capacity import Capacity, Pickups, SeveralLoads
from mptsp_graph.constraints.registry import active_route_limits, is_active
from mptsp_graph.constraints.route_limit import LIMIT_SLACK, RouteLimit
from mptsp_graph.constraints.violations import as_sentence
from mptsp_graph.inputs.fleet.needs import describe_needs, listed
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.times_of_day import format_clock
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import NoTourError, listing
from mptsp_graph.runtime.option_names import option


def _make_optional() -> str:
    return f"give the stop a price with {option('optional')}"


def check_stops_can_be_served(G: nx.MultiDiGraph, problem: Problem) -> None:
    """Raise `NoTourError` with the stop, the constraint and the remedy."""
    fleet = problem.fleet
    stops = problem.visits[np.isinf(fleet.prices[problem.visits])]
    # Vehicles × required stops: which vehicle can serve which.
    can_serve = np.array([vehicle.serves[stops] for vehicle in fleet.vehicles])
    _check_needs(G, problem, stops[~can_serve.any(axis=0)])
    if is_active(problem, Capacity):
        can_serve = _able_to_carry(problem, stops, can_serve)
        # For a homogeneous fleet with one load, the search goes on to find how many would do.
        if not fleet.fewest and (
            problem.workday.fleet or is_active(problem, SeveralLoads, Pickups)
        ):
            _check_total_loads(problem, stops, can_serve)
    for limit in active_route_limits(problem):
        _check_reach(problem, limit, stops, can_serve)
    if problem.workday.fleet:
        _check_hours(problem, stops, can_serve)


def _check_needs(G: nx.MultiDiGraph, problem: Problem, unmet: Ints) -> None:
    if not len(unmet):
        return
    ids = (problem.stops[stop] for stop in unmet)
    names = listing(f"{stop} ({describe_needs(G, problem.workday.needs, stop)})" for stop in ids)
    rows = [row for row in problem.workday.fleet or [] if row.get("count") != 0]
    skills = dict.fromkeys(skill for row in rows for skill in listed(row.get("skills")))
    known = (
        f"The vehicles' skills are: {listing(skills)}" if skills else "No vehicle has any skills"
    )
    raise NoTourError(
        f"No vehicle meets all the needs of stop {names}. {known}. Add them to one vehicle "
        f"in the column skills of {option('fleet')}, correct the stop's needs, or "
        f"{_make_optional()}."
    )


def _able_to_carry(problem: Problem, stops: Ints, can_serve: Bools) -> Bools:
    """Narrow `can_serve` to the vehicles that have room for the stop's load alone."""
    fleet = problem.fleet
    capacities = np.array([vehicle.load_limit for vehicle in fleet.vehicles])
    for what, amounts in (("demand", fleet.demands[stops]), ("pickup", fleet.pickups[stops])):
        for kind, name in enumerate(fleet.load_names):
            fits = can_serve & (amounts[:, kind] <= capacities[:, [kind]])
            heavy = np.flatnonzero(~fits.any(axis=0))
            if len(heavy):
                unit = f" {name}" if len(fleet.load_names) > 1 else ""
                names = (f"{problem.stops[stops[k]]} ({amounts[k, kind]:g}{unit})" for k in heavy)
                vehicle = fleet.vehicles[
                    np.where(can_serve[:, heavy[0]], capacities[:, kind], -1).argmax()
                ]
                limit = f"a vehicle's capacity of {vehicle.capacity[kind]:g}"
                whose = option("capacity")
                if problem.workday.fleet:
                    limit = (
                        f"any vehicle that may serve it holds ({vehicle.capacity[kind]:g}{unit})"
                    )
                    whose = f"the capacity of vehicle {vehicle.name}"
                raise NoTourError(
                    f"The {what} of stop {listing(names)} is more than {limit}, so no number of "
                    f"vehicles would do. Raise {whose} to {amounts[heavy, kind].max():g}, split "
                    f"the stop into several, or {_make_optional()}."
                )
            can_serve = fits
    return can_serve


def _check_total_loads(problem: Problem, stops: Ints, can_serve: Bools) -> None:
    """Each group of vehicles must hold the loads of the stops that no other vehicle can take."""
    fleet = problem.fleet
    capacities = np.array([vehicle.load_limit for vehicle in fleet.vehicles])
    reloads = np.array([vehicle.reload is not None for vehicle in fleet.vehicles])
    # Each row marks a group of vehicles: those that can serve some stop, or the whole fleet.
    groups = np.unique(np.vstack([can_serve.T, np.ones(len(can_serve), dtype=bool)]), axis=0)
    groups = groups[np.argsort(-groups.sum(axis=1), kind="stable")]
    # Groups × stops: no vehicle outside the group can serve the stop.
    confined = (~groups).astype(np.float32) @ can_serve.astype(np.float32) == 0
    for group, group_stops in zip(groups, confined, strict=True):
        if reloads[group].any():
            continue
        for what, amounts in (("demands", fleet.demands), ("pickups", fleet.pickups)):
            total, room = amounts[stops[group_stops]].sum(axis=0), capacities[group].sum(axis=0)
            for kind in np.flatnonzero(total > room):
                whose, vehicles = "", "the vehicles together hold"
                if not group.all():
                    whose = (
                        f" of stop {listing(problem.stops[stop] for stop in stops[group_stops])}"
                    )
                    names = listing(fleet.vehicles[k].name for k in np.flatnonzero(group))
                    vehicles = f"only vehicle {names} can take them, with room for"
                raise NoTourError(
                    f"No plan exists: the {what}{whose} come to {total[kind]:g} "
                    f"({fleet.load_names[kind]}), and {vehicles} {room[kind]:g}. Add "
                    f"{total[kind] - room[kind]:g} of capacity, allow a second trip with "
                    f"{option('reload', '15min')}, or give some stops a price with "
                    f"{option('optional')}."
                )


def _check_reach(problem: Problem, limit: RouteLimit, stops: Ints, can_serve: Bools) -> None:
    """Refuse a stop if every route through it exceeds the limit of every vehicle."""
    usage, vehicles = limit.leg_usage(problem), problem.fleet.vehicles
    allowed = np.array([[vehicle.limit(limit.name)] for vehicle in vehicles]) * (1 + LIMIT_SLACK)
    # The direct legs nearly always settle it. Only if they do not are shortest paths computed.
    for least_usage in (_direct_usage, _shortest_path_usage):
        by_kind = {kind.kind: least_usage(usage, kind)[stops] for kind in problem.fleet.kinds}
        needed = np.array([by_kind[vehicle.kind] for vehicle in vehicles])
        if (can_serve & (needed <= allowed)).any(axis=0).all():
            return
    excess = np.subtract(
        needed, allowed, out=np.full_like(needed, np.inf), where=can_serve & np.isfinite(needed)
    )
    least = excess.min(axis=0)
    beyond = np.flatnonzero((least > 0) & np.isfinite(least))  # No path at all is another fault.
    if not len(beyond):
        return
    beyond = beyond[np.argsort(-least[beyond], kind="stable")]
    worst = beyond[0]
    nearest = excess[:, worst].argmin()
    too_much = limit.describe_excess(
        problem, needed[nearest, worst], vehicles[nearest].limit(limit.name)
    )
    names = listing(problem.stops[stop] for stop in stops[beyond])
    remedy = as_sentence(f"{limit.remedy(problem)}, or {_make_optional()}")
    raise NoTourError(
        f"No plan exists: no vehicle can serve stop {names} within its {limit.noun} limit. A route "
        f"through stop {problem.stops[stops[worst]]} has at least {too_much}. {remedy}"
    )


def _direct_usage(usage: Floats, vehicle: Vehicle) -> Floats:
    """For each stop, what a route to that stop alone uses."""
    return np.asarray(usage[vehicle.start] + (0 if vehicle.end is None else usage[:, vehicle.end]))


def _shortest_path_usage(usage: Floats, vehicle: Vehicle) -> Floats:
    """For each stop, a lower bound on what any route through it uses."""
    from scipy.sparse import csgraph  # It is slow to import.

    graph = csgraph.csgraph_from_dense(usage, null_value=np.inf)
    back = 0 if vehicle.end is None else csgraph.dijkstra(graph.T, indices=vehicle.end)
    return np.asarray(csgraph.dijkstra(graph, indices=vehicle.start) + back)


def _check_hours(problem: Problem, stops: Ints, can_serve: Bools) -> None:
    """Refuse a stop that lies outside the hours of its vehicles, however short the drive."""
    vehicles, windows, unit = problem.fleet.vehicles, problem.windows, problem.time_unit

    def clock(moment: float) -> str:
        return format_clock(moment * SECONDS_PER_UNIT[unit]) if unit else f"{moment:g}"

    def least(values: Floats) -> tuple[Floats, Ints]:
        """For each stop, the least value among the vehicles that can serve it, and whose it is."""
        values = np.where(can_serve, values, np.inf)
        return values.min(axis=0), values.argmin(axis=0)

    first, last = np.array([vehicle.departures[[0, -1]] for vehicle in vehicles]).T[..., None]
    too_late, soonest = least(first - windows.latest[stops])
    for k in np.flatnonzero((too_late > 0) & windows.hard):
        vehicle = vehicles[soonest[k]]
        raise NoTourError(
            f"No plan exists: stop {problem.stops[stops[k]]} closes at "
            f"{clock(windows.closes[stops[k]])}, and the first vehicle that can serve it, "
            f"{vehicle.name}, leaves at {clock(vehicle.departures[0])}. Let it leave earlier, "
            f"leave out {option('hard_windows', True)}, or {_make_optional()}."
        )
    # Random service may be arbitrarily short.
    service = problem.service[stops] if problem.service_distribution is None else 0.0
    needed = np.maximum(windows.opens[stops] - last, 0) + service
    overrun, nearest = least(
        needed - np.array([[vehicle.shift] for vehicle in vehicles]).clip(max=1e300)
    )
    for k in np.flatnonzero(overrun > 0):
        vehicle, opens = vehicles[nearest[k]], windows.opens[stops[k]]
        waits = f", which opens at {clock(opens)}," if opens > vehicle.departures[-1] else ""
        leave_later = "let it leave later, " if waits else ""
        raise NoTourError(
            f"No plan exists: stop {problem.stops[stops[k]]}{waits} cannot be served within the "
            f"shift of any vehicle that can take it. Vehicle {vehicle.name} comes nearest, with a "
            f"shift of {format_duration(vehicle.shift, unit)}. Lengthen its deadline by "
            f"{format_duration(overrun[k], unit)} and the drive, "
            f"{leave_later}or {_make_optional()}."
        )
