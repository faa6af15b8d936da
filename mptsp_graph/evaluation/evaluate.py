"""`evaluate`: check a plan or a user's own routes against an instance, and drive them."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.checking import warn_of_violations, with_violations
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.fingerprint import fingerprint_of
from mptsp_graph.evaluation.forecast.forecasting import with_forecast
from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.evaluation.rounds import Round, kept_departure, nearest_departure
from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.evaluation.time_warnings import warn_of_odd_hours
from mptsp_graph.evaluation.unserved import with_reasons
from mptsp_graph.inputs.fleet.needs import comparable_name
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.earlier_routes import match_vehicles, without_idle_reloads
from mptsp_graph.model.instance import find_stops, traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import RELOAD, Route, is_break, join_trips
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError, counted, listing, unknown_name_error

logger = logging.getLogger(__name__)

PlanOrOrder: TypeAlias = (
    Plan | Sequence[StopId] | Sequence[Sequence[StopId]] | Mapping[str, Sequence[Any]]
)


_WHOLE_TOUR, _UNNAMED = "", " "


def evaluate(
    G: nx.MultiDiGraph, plan: PlanOrOrder, **workday: Unpack[WorkdayOptions]
) -> Evaluation:
    """Drive a tour through every scenario of an instance.

    Parameters
    ----------
    G
        The instance.
    plan
        A plan, your own order of all the stops, or an order for each vehicle: in a list, or in a dict
        by the vehicle's name. A vehicle's start among its stops is a reload, and so is the gap between
        its trips, if each is a list.
    **workday
        See `WorkdayOptions`. They override those stored in a plan.
    """
    day = (plan.workday if isinstance(plan, Plan) else Workday()).updated(**workday).on_instance(G)
    rounds = _rounds_of(G, plan)
    if len(rounds) > 1 and day.vehicles is None and day.fleet is None:
        day = day.updated(vehicles=len(rounds))
    if day.has_fleet or _returns_to_reload(day, rounds) or _lists_a_break(G, rounds):
        # `problem` gains vehicles if there are more routes than the user's fleet has.
        given = build_problem(G, day)
        problem, routes = _fleet_routes(given, rounds)
    else:
        problem, routes = _single_tour(G, day, rounds[0] if rounds else Round("", []))
        given = problem
    if isinstance(plan, Plan) and {"break_", "break"} & {*workday}:  # Its places were for another.
        routes = [replace(route, break_after=None) for route in routes]
    if isinstance(plan, Plan) and workday.get("windows") is None:
        planned = (own.departure or plan.departure for own in rounds)
        routes = [
            _leaving_as_planned(problem, *pair) for pair in zip(routes, planned, strict=False)
        ]
    trip = simulate(problem, routes, traffic_of(G))
    trip = with_violations(problem if given.fleet.fewest else given, trip)
    held = plan.holdout if isinstance(plan, Plan) else None
    trip = with_forecast(G, problem, trip, held.days if held else ())
    warn_of_odd_hours(problem, trip)
    warn_of_violations(trip.violations)
    if isinstance(plan, Plan) and not workday and _reasons_still_hold(given, plan, trip):
        return replace(trip, unserved_reasons=plan.unserved_reasons)
    return with_reasons(problem, trip)


def _reasons_still_hold(problem: Problem, plan: Plan, trip: Evaluation) -> bool:
    """Whether the plan's reasons for leaving stops out can be reused, which saves much time."""
    if not trip.unserved or {*map(str, trip.unserved)} != plan.unserved_reasons.keys():
        return False
    return trip.expected_time == plan.expected_time and plan.fingerprint == fingerprint_of(problem)


def _rounds_of(G: nx.MultiDiGraph, plan: PlanOrOrder) -> list[Round]:
    """One list of all the stops has no name, and a list of lists has numbers that name no vehicle."""
    if isinstance(plan, Plan):
        return plan.rounds
    if isinstance(plan, Mapping):
        return [Round(str(name), join_trips(own)) for name, own in plan.items() if len(own)]
    given: list[Any] = list(plan)
    if given and all(_is_route(G, entry) for entry in given):
        return [Round(_UNNAMED, list(order)) for order in given if len(order)]
    return [Round(_WHOLE_TOUR, given)]


def _returns_to_reload(day: Workday, rounds: list[Round]) -> bool:
    """Whether one vehicle's own round passes its first stop again on the way."""
    if not rounds or (rounds[0].name == _WHOLE_TOUR and day.reload is None):
        return False
    stops = [str(stop) for stop in rounds[0].stops]
    return day.reload is not None or any(stop in stops[1:-1] for stop in (*stops[:1], RELOAD))


def _lists_a_break(G: nx.MultiDiGraph, rounds: list[Round]) -> bool:
    return any(is_break(stop, G) for own in rounds for stop in own.stops)


def _is_route(G: nx.MultiDiGraph, entry: object) -> bool:
    return isinstance(entry, list | np.ndarray) or (isinstance(entry, tuple) and entry not in G)


def _single_tour(G: nx.MultiDiGraph, day: Workday, own: Round) -> tuple[Problem, list[Route]]:
    order = list(own.stops)
    if len(order) > 1 and str(order[0]) == str(order[-1]):
        order.pop()
    is_open = day.free_end or day.end is not None
    if order and is_open and day.start is None:
        day = day.updated(start=order[0])
    problem = build_problem(G, day)
    tour = find_stops(problem.stops, order)
    if problem.is_vrp and problem.start not in tour:  # A dispatcher lists only the visits.
        tour = np.append(problem.start, tour)
    _check_visits(problem, tour.tolist())
    if not problem.is_round_trip and (
        tour[0] != problem.start or problem.end not in (None, tour[-1])
    ):
        raise InputError(
            f"The tour runs from {order[0]} to {order[-1]}, not between the start and end "
            "given. Change the order, or those options."
        )
    [route] = problem.routes_of(problem.from_start(tour))
    return _named(problem, [own], [0]), [_with_choices(problem, route, own)]


def _fleet_routes(problem: Problem, rounds: list[Round]) -> tuple[Problem, list[Route]]:
    """The start and the end may be listed or left out."""
    is_one_list = [own.name for own in rounds] == [_WHOLE_TOUR]
    if is_one_list and problem.workday.has_fleet and problem.fleet.vehicles[0].reload is None:
        rounds = _cut_at_the_start(problem, rounds[0].stops)
    problem, numbers = _with_drivers(problem, rounds)
    routes = []
    for number, own in zip(numbers, rounds, strict=True):
        vehicle = problem.fleet.vehicles[number]
        ids = [problem.stops[vehicle.start] if stop == RELOAD else stop for stop in own.stops]
        stops, place = _apart_from_the_break(problem, vehicle, ids)
        own = own if place is None else replace(own, break_after=place)
        stops = without_idle_reloads(
            stops[:-1] if stops[-1:] == [vehicle.end] else stops, vehicle.start
        )
        if foreign := [s for s in stops if s != vehicle.start and s in problem.fleet.depots]:
            raise InputError(
                f"The route of vehicle {vehicle.name} lists the depot {problem.stops[foreign[0]]}. The vehicle "
                f"starts and reloads at {problem.stops[vehicle.start]}, and may list another depot "
                "only as its end. Change the route, or the vehicle's start or end."
            )
        routes.append(_with_choices(problem, Route(number, np.array(stops, dtype=np.int64)), own))
    last = [route.stops[-1] for route in routes if len(route.stops)]
    if len(last) > 1 and len(set(last)) == 1:
        name = problem.stops[last[0]]
        raise InputError(
            f"Every route ends at {name}. If the vehicles stay there, give --end {name}."
        )
    visits = [
        stop for route in routes for stop in route.stops[np.isin(route.stops, problem.visits)]
    ]
    _check_visits(problem, [*problem.fleet.depots, *visits])
    return problem, routes


def _apart_from_the_break(
    problem: Problem, vehicle: Vehicle, ids: list[StopId]
) -> tuple[list[int], int | None]:
    """The positions of a round's stops, and after how many visits it lists its break."""
    rows = [row for row, name in enumerate(ids) if is_break(name, problem.stops)]
    if rows and (vehicle.pause is None or len(rows) > 1):
        raise InputError(
            f"The route of vehicle {vehicle.name} lists {counted(len(rows), 'break')}. A vehicle takes one, "
            'which needs a duration and a span, as in --break "30min 11:30-13:30".'
        )
    stops = find_stops(problem.stops, (s for row, s in enumerate(ids) if row not in rows)).tolist()
    if not rows:
        return stops, None
    # Some visit after the break keeps a reload just before it from counting as idle.
    return stops, len(without_idle_reloads([*stops[: rows[0]], -1], vehicle.start)) - 1


def _cut_at_the_start(problem: Problem, tour: list[StopId]) -> list[Round]:
    """In one list for a whole fleet, each visit to the start begins another vehicle's route."""
    stops = find_stops(problem.stops, tour)
    parts = np.split(stops, np.flatnonzero(stops == problem.start))
    used = [part for part in parts if np.isin(part, problem.visits).any()]
    return [Round(_UNNAMED, [problem.stops[stop] for stop in part]) for part in used]


def _with_drivers(problem: Problem, rounds: list[Round]) -> tuple[Problem, list[int]]:
    """Find each round's vehicle. Like vehicles take the user's names, and are as many as it takes."""
    fleet, names = problem.fleet, [own.name.strip() or None for own in rounds]
    if (table := problem.workday.fleet) is not None:
        known = {comparable_name(vehicle.name) for vehicle in fleet.vehicles}
        strangers = [name for name in names if name and comparable_name(name) not in known]
        if strangers and (len(fleet.kinds) > 1 or "van" in table[0]) and len(fleet.vehicles) > 1:
            raise unknown_name_error(
                "van", strangers[0], [vehicle.name for vehicle in fleet.vehicles]
            )
    if (lacking := len(rounds) - len(fleet.vehicles)) > 0:
        count = f"These are {len(rounds)} routes, for {counted(len(fleet.vehicles), 'vehicle')}."
        if len(fleet.kinds) > 1:
            raise InputError(
                f"{count} Add vehicles to the fleet, or join a vehicle's trips in one route."
            )
        more = [
            replace(fleet.vehicles[0], name=str(len(fleet.vehicles) + k + 1))
            for k in range(lacking)
        ]
        problem = problem.with_vehicles([*fleet.vehicles, *more])
    if len(fleet.kinds) > 1 and not any(names):
        names = _names_by_depot(problem, rounds)
    numbers = [number or 0 for number in match_vehicles(names, problem.fleet.vehicles)]
    return (_named(problem, rounds, numbers) if table is None else problem), numbers


def _names_by_depot(problem: Problem, rounds: list[Round]) -> list[str | None]:
    """Give each nameless round the first free vehicle, from its own depot if it begins with one."""
    free, names = list(problem.fleet.vehicles), list[str | None]()
    for own in rounds:
        at_home = [
            vehicle for vehicle in free if str(problem.stops[vehicle.start]) == str(own.stops[0])
        ]
        free.remove(vehicle := (at_home or free)[0])
        names.append(vehicle.name)
    logger.warning(
        "The routes name no vehicles, and are given to: %s. To choose, name them in a column called "
        "vehicle, or in a dict.",
        listing(names),
    )
    return names


def _named(problem: Problem, rounds: list[Round], numbers: list[int]) -> Problem:
    names = {number: own.name.strip() for number, own in zip(numbers, rounds, strict=True)}
    vehicles = enumerate(problem.fleet.vehicles)
    return problem.with_vehicles(
        [replace(vehicle, name=names.get(k) or vehicle.name) for k, vehicle in vehicles]
    )


def _with_choices(problem: Problem, route: Route, own: Round) -> Route:
    """Keep a plan's own departure and break, so that other days have no say in them."""
    vehicle, place = problem.fleet.vehicles[route.vehicle], own.break_after
    departure = kept_departure(own.departure, vehicle, problem.time_unit)
    return replace(
        route,
        departure=None if problem.fleet.shares_departure else departure,
        break_after=place if place in range(len(route.stops) + 2) else None,
    )


def _leaving_as_planned(problem: Problem, route: Route, written: str | float | None) -> Route:
    """A departure that was set in time for the windows does not follow other days' traffic."""
    vehicle, windows = problem.fleet.vehicles[route.vehicle], problem.windows
    is_given = (
        problem.workday.has_departure or windows.opens[vehicle.start] >= vehicle.departures[0]
    )
    if is_given or problem.paths.has_clock or not windows.exist:
        return route
    return replace(route, departure=nearest_departure(written, vehicle, problem.time_unit))


def _check_visits(problem: Problem, stops: list[int]) -> None:
    visits, required = Counter(stops), np.flatnonzero(np.isinf(problem.fleet.prices))
    for fault, faulty in (
        ("repeats", [stop for stop, count in visits.items() if count > 1]),
        ("leaves out", [stop for stop in required if stop not in visits]),
    ):
        if faulty:
            names = listing(problem.stops[stop] for stop in faulty)
            raise InputError(f"The tour {fault} {names}. List every stop of the instance once.")
