"""`evaluate`: match a plan or a user's routes to an instance, check them and simulate them."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Annotated, Any, TypeAlias, Unpack

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.checking import warn_of_violations, with_violations
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.fingerprint import fingerprint_of
from mptsp_graph.evaluation.forecast.forecasting import with_forecast
from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.evaluation.rounds import Round, allowed_departure, nearest_departure
from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.evaluation.time_warnings import warn_of_odd_hours
from mptsp_graph.evaluation.unserved import with_reasons
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.earlier_routes import match_vehicles, without_idle_reloads
from mptsp_graph.model.instance import find_stops, traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import RELOAD, Route, is_break, join_trips
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.argument_types import UNCHECKED
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.earlier_plan import plain_routes
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.parsing.cells import comparable_name
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError, counted, described, listing, unknown_name_error
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

PlanOrOrder: TypeAlias = Annotated[
    Plan | Sequence[StopId] | Sequence[Sequence[StopId]] | Mapping[str, Sequence[Any]], UNCHECKED
]

# Names for routes that came without one: a flat list of all stops, and an entry of a list of lists.
_WHOLE_TOUR, _UNNAMED = "", " "


@documented
def evaluate(
    G: nx.MultiDiGraph, plan: PlanOrOrder, **workday: Unpack[WorkdayOptions]
) -> Evaluation:
    """Simulate a plan, or your own routes, in every scenario of an instance.

    The keywords describe the working day, and override those that a plan stores. Routes that break
    a hard constraint are still evaluated, with a warning.

    Parameters
    ----------
    G
        The instance.
    plan
        A plan, your own order of all the stops, or an order for each vehicle: in a list, or in a
        dict by the vehicle's name. A vehicle's start among its stops is a reload, and so is the gap
        between its trips, if each is a list. An order may be an array or a Series, and a DataFrame
        is read like a dispatcher's table, with columns such as `stop`, `vehicle` and `sequence`.

    Returns
    -------
    Evaluation
        The times and arrivals in every scenario, the forecast, and any violations.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(stops=5, scenarios=4)
    >>> evaluation = mp.evaluate(G, list(G), depart="08:00")
    >>> evaluation.schedule()[0]["clock_p50"]
    '08:00'
    """
    day = (plan.workday if isinstance(plan, Plan) else Workday()).updated(**workday).on_instance(G)
    listed_routes = _rounds_of(G, plan)
    if len(listed_routes) > 1 and day.vehicles is None and day.fleet is None:
        day = day.updated(vehicles=len(listed_routes))
    if day.has_fleet or _returns_to_reload(day, listed_routes) or _lists_a_break(G, listed_routes):
        # `problem` gains vehicles if there are more routes than the user's fleet has.
        given = build_problem(G, day)
        problem, routes = _fleet_routes(given, listed_routes)
    else:
        problem, routes = _single_tour(
            G, day, listed_routes[0] if listed_routes else Round(_WHOLE_TOUR, [])
        )
        given = problem
    if isinstance(plan, Plan) and {"break_", "break"} & {*workday}:
        # The plan placed its breaks for another duration or span, so they are placed anew.
        routes = [replace(route, break_after=None) for route in routes]
    if isinstance(plan, Plan) and workday.get("windows") is None:
        planned = (listed_route.departure or plan.departure for listed_route in listed_routes)
        routes = [
            _leaving_as_planned(problem, route, departure)
            for route, departure in zip(routes, planned, strict=False)
        ]
    evaluation = simulate(problem, routes, traffic_of(G))
    evaluation = with_violations(problem if given.fleet.fewest else given, evaluation)
    holdout = plan.holdout if isinstance(plan, Plan) else None
    evaluation = with_forecast(G, problem, evaluation, holdout.days if holdout else ())
    warn_of_odd_hours(problem, evaluation)
    warn_of_violations(evaluation.violations)
    if isinstance(plan, Plan) and not workday and _reasons_still_hold(given, plan, evaluation):
        return replace(evaluation, unserved_reasons=plan.unserved_reasons)
    return with_reasons(problem, evaluation)


def _reasons_still_hold(problem: Problem, plan: Plan, evaluation: Evaluation) -> bool:
    """Whether the plan's reasons for leaving stops out can be reused, which saves much time."""
    if not evaluation.unserved or {*map(str, evaluation.unserved)} != plan.unserved_reasons.keys():
        return False
    return evaluation.expected_time == plan.expected_time and plan.fingerprint == fingerprint_of(
        problem
    )


def _rounds_of(G: nx.MultiDiGraph, plan: PlanOrOrder) -> list[Round]:
    """Convert each form that `evaluate` accepts to a list of named routes."""
    if isinstance(plan, Plan):
        return plan.rounds
    if isinstance(plan, Evaluation):
        return plan.rounds
    try:
        given = plain_routes(plan, stops=[str(stop) for stop in G])
    except TypeError:
        hint = (
            " Open a plan's file with read_plan(path)." if isinstance(plan, str | PathLike) else ""
        )
        raise InputError(
            "plan must be a Plan, a list of stop ids, a list or dict of such lists, or a DataFrame "
            f"of routes, not {described(plan)}.{hint}"
        ) from None
    if isinstance(given, dict):
        return [Round(str(name), join_trips(stops)) for name, stops in given.items() if len(stops)]
    if given and all(_is_route(G, entry) for entry in given):
        return [Round(_UNNAMED, join_trips(order)) for order in given if len(order)]
    return [Round(_WHOLE_TOUR, given)]


def _returns_to_reload(day: Workday, listed_routes: list[Round]) -> bool:
    """Whether a single vehicle's route passes its first stop again on the way."""
    if not listed_routes or (listed_routes[0].name == _WHOLE_TOUR and day.reload is None):
        return False
    stops = [str(stop) for stop in listed_routes[0].stops]
    return day.reload is not None or any(stop in stops[1:-1] for stop in (*stops[:1], RELOAD))


def _lists_a_break(G: nx.MultiDiGraph, listed_routes: list[Round]) -> bool:
    return any(is_break(stop, G) for listed_route in listed_routes for stop in listed_route.stops)


def _is_route(G: nx.MultiDiGraph, entry: object) -> bool:
    return isinstance(entry, list | np.ndarray) or (isinstance(entry, tuple) and entry not in G)


def _single_tour(
    G: nx.MultiDiGraph, day: Workday, listed_route: Round
) -> tuple[Problem, list[Route]]:
    """Build the problem and the route of one vehicle without reloads or a listed break."""
    order = list(listed_route.stops)
    if len(order) > 1 and str(order[0]) == str(order[-1]):
        order.pop()
    is_open = day.free_end or day.end is not None
    if order and is_open and day.start is None:
        day = day.updated(start=order[0])
    problem = build_problem(G, day)
    _refuse_unused_depots(problem, order)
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
    return _named(problem, [listed_route], [0]), [_with_choices(problem, route, listed_route)]


def _fleet_routes(problem: Problem, listed_routes: list[Round]) -> tuple[Problem, list[Route]]:
    """Convert named routes to a `Route` for each vehicle. Starts and ends may be left out."""
    _refuse_unused_depots(
        problem, [stop for listed_route in listed_routes for stop in listed_route.stops]
    )
    is_one_list = [listed_route.name for listed_route in listed_routes] == [_WHOLE_TOUR]
    if is_one_list and problem.workday.has_fleet and problem.fleet.vehicles[0].reload is None:
        listed_routes = _cut_at_the_start(problem, listed_routes[0].stops)
    problem, numbers = _assign_vehicles(problem, listed_routes)
    routes = []
    for number, listed_route in zip(numbers, listed_routes, strict=True):
        vehicle = problem.fleet.vehicles[number]
        ids = [
            problem.stops[vehicle.start] if stop == RELOAD else stop for stop in listed_route.stops
        ]
        stops, place = _split_off_break(problem, vehicle, ids)
        listed_route = listed_route if place is None else replace(listed_route, break_after=place)
        stops = without_idle_reloads(
            stops[:-1] if stops[-1:] == [vehicle.end] else stops, vehicle.start
        )
        foreign = [stop for stop in stops if stop != vehicle.start and stop in problem.fleet.depots]
        if foreign:
            raise InputError(
                f"The route of vehicle {vehicle.name} lists the depot {problem.stops[foreign[0]]}. "
                f"The vehicle starts and reloads at {problem.stops[vehicle.start]}, and may list "
                "another depot only as its end. Change the route, or the vehicle's start or end."
            )
        routes.append(
            _with_choices(problem, Route(number, np.array(stops, dtype=np.int64)), listed_route)
        )
    last = [route.stops[-1] for route in routes if len(route.stops)]
    if len(last) > 1 and len(set(last)) == 1:
        name = problem.stops[last[0]]
        raise InputError(
            f"Every route ends at {name}. If the vehicles stay there, "
            f"give {option('end', str(name))}."
        )
    visits = [
        stop for route in routes for stop in route.stops[np.isin(route.stops, problem.visits)]
    ]
    _check_visits(problem, [*problem.fleet.depots, *visits])
    return problem, routes


def _split_off_break(
    problem: Problem, vehicle: Vehicle, ids: list[StopId]
) -> tuple[list[int], int | None]:
    """Return the positions of a route's stops, and the number of visits before a listed break."""
    rows = [row for row, name in enumerate(ids) if is_break(name, problem.stops)]
    if rows and (vehicle.pause is None or len(rows) > 1):
        raise InputError(
            f"The route of vehicle {vehicle.name} lists {counted(len(rows), 'break')}. A vehicle "
            "takes one, which needs a duration and a span, as in "
            f"{option('break_', '30min 11:30-13:30')}."
        )
    stops = find_stops(problem.stops, (s for row, s in enumerate(ids) if row not in rows)).tolist()
    if not rows:
        return stops, None
    # -1 stands for a visit after the break, so that a reload just before it is not dropped as idle.
    return stops, len(without_idle_reloads([*stops[: rows[0]], -1], vehicle.start)) - 1


def _cut_at_the_start(problem: Problem, tour: list[StopId]) -> list[Round]:
    """In one list for a whole fleet, each visit to the start begins another vehicle's route."""
    stops = find_stops(problem.stops, tour)
    parts = np.split(stops, np.flatnonzero(stops == problem.start))
    used = [part for part in parts if np.isin(part, problem.visits).any()]
    return [Round(_UNNAMED, [problem.stops[stop] for stop in part]) for part in used]


def _assign_vehicles(problem: Problem, listed_routes: list[Round]) -> tuple[Problem, list[int]]:
    """Return the problem and the index of each route's vehicle.

    A homogeneous fleet grows to the number of routes and, without a table, takes their names.
    """
    fleet, names = (
        problem.fleet,
        [listed_route.name.strip() or None for listed_route in listed_routes],
    )
    if (table := problem.workday.fleet) is not None:
        known = {comparable_name(vehicle.name) for vehicle in fleet.vehicles}
        unknown_names = [name for name in names if name and comparable_name(name) not in known]
        if (
            unknown_names
            and (len(fleet.kinds) > 1 or "van" in table[0])
            and len(fleet.vehicles) > 1
        ):
            raise unknown_name_error(
                "vehicle", unknown_names[0], [vehicle.name for vehicle in fleet.vehicles]
            )
    if (lacking := len(listed_routes) - len(fleet.vehicles)) > 0:
        count = (
            f"These are {len(listed_routes)} routes, for {counted(len(fleet.vehicles), 'vehicle')}."
        )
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
        names = _names_by_depot(problem, listed_routes)
    numbers = [number or 0 for number in match_vehicles(names, problem.fleet.vehicles)]
    return (_named(problem, listed_routes, numbers) if table is None else problem), numbers


def _names_by_depot(problem: Problem, listed_routes: list[Round]) -> list[str | None]:
    """Give each unnamed route the first free vehicle, preferring one based at its first stop."""
    free, names = list(problem.fleet.vehicles), list[str | None]()
    for listed_route in listed_routes:
        based_there = [
            vehicle
            for vehicle in free
            if str(problem.stops[vehicle.start]) == str(listed_route.stops[0])
        ]
        vehicle = (based_there or free)[0]
        free.remove(vehicle)
        names.append(vehicle.name)
    logger.warning(
        "The routes name no vehicles, and are given to: %s. To choose, name them in a column "
        "called vehicle, or in a dict.",
        listing(names),
    )
    return names


def _named(problem: Problem, listed_routes: list[Round], numbers: list[int]) -> Problem:
    """Give the vehicles at `numbers` the names of their routes."""
    names = {
        number: listed_route.name.strip()
        for number, listed_route in zip(numbers, listed_routes, strict=True)
    }
    vehicles = enumerate(problem.fleet.vehicles)
    return problem.with_vehicles(
        [replace(vehicle, name=names.get(k) or vehicle.name) for k, vehicle in vehicles]
    )


def _with_choices(problem: Problem, route: Route, listed_route: Round) -> Route:
    """Keep the plan's departure and break, so that they are not refitted to these scenarios."""
    vehicle, place = problem.fleet.vehicles[route.vehicle], listed_route.break_after
    departure = allowed_departure(listed_route.departure, vehicle, problem.time_unit)
    return replace(
        route,
        departure=None if problem.fleet.shares_departure else departure,
        break_after=place if place in range(len(route.stops) + 2) else None,
    )


def _leaving_as_planned(problem: Problem, route: Route, written: str | float | None) -> Route:
    """Keep a departure that solving derived from the windows, whatever this traffic suggests."""
    vehicle, windows = problem.fleet.vehicles[route.vehicle], problem.windows
    is_given = (
        problem.workday.has_departure or windows.opens[vehicle.start] >= vehicle.departures[0]
    )
    if is_given or problem.paths.is_time_dependent or not windows.exist:
        return route
    return replace(route, departure=nearest_departure(written, vehicle, problem.time_unit))


def _refuse_unused_depots(problem: Problem, ids: Sequence[StopId]) -> None:
    """A depot without a vehicle is not among the problem's stops, though the instance has it."""
    listed = {str(stop) for stop in ids}
    depots = [depot for depot in problem.unused_depots if str(depot) in listed]
    if depots:
        raise InputError(
            f"The routes list {listing(depots)}, but no vehicle starts or ends at such a depot. "
            "Remove it from the routes, or make it a vehicle's start or end. To serve it as a "
            f"customer, give {option('depots')} with only the other depots."
        )


def _check_visits(problem: Problem, stops: list[int]) -> None:
    """Refuse routes that repeat a stop or miss a required one."""
    visits, required = Counter(stops), np.flatnonzero(np.isinf(problem.fleet.prices))
    for fault, faulty in (
        ("repeats", [stop for stop, count in visits.items() if count > 1]),
        ("leaves out", [stop for stop in required if stop not in visits]),
    ):
        if faulty:
            names = listing(problem.stops[stop] for stop in faulty)
            raise InputError(f"The tour {fault} {names}. List every stop of the instance once.")
