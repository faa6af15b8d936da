"""`evaluate`: check a plan or a user's own routes against an instance, and drive them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeAlias, Unpack

import networkx as nx
import numpy as np

from mptsp_graph.model.instance import find_stops, traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.workday import Workday, WorkdayOptions
from mptsp_graph.plans.driving import drive, with_best_departure
from mptsp_graph.plans.evaluation import Evaluation
from mptsp_graph.plans.notices import check_the_hours, warn_of_broken_limits
from mptsp_graph.plans.plan import Plan
from mptsp_graph.runtime.aliases import Ints, StopId
from mptsp_graph.runtime.errors import InputError, listing

PlanOrOrder: TypeAlias = Plan | Sequence[StopId] | Sequence[Sequence[StopId]]


def evaluate(
    G: nx.MultiDiGraph, plan: PlanOrOrder, **workday: Unpack[WorkdayOptions]
) -> Evaluation:
    """Drive a tour through every scenario of an instance.

    Parameters
    ----------
    G
        The instance.
    plan
        A plan, your own order of all the stops, or a list of such orders, one for each van.
    **workday
        See `WorkdayOptions`. They override those stored in a plan.
    """
    day = (plan.workday if isinstance(plan, Plan) else Workday()).updated(**workday).on_instance(G)
    given: list[Any] = list(plan.routes if isinstance(plan, Plan) else plan)
    nested = given and all(_is_route(G, entry) for entry in given)
    orders = [list(order) for order in given if len(order)] if nested else [given]
    if len(orders) > 1 and day.vehicles is None:
        day = day.updated(vehicles=len(orders))
    if day.has_fleet:
        problem = Problem.from_graph(G, day)
        tour = _fleet_tour(problem, orders)
    else:
        problem, tour = _single_tour(G, day, orders[0] if orders else [])
    problem = with_best_departure(problem, tour)
    trip = drive(problem, tour, traffic_of(G))
    check_the_hours(problem, trip)
    warn_of_broken_limits(problem, trip)
    return trip


def _is_route(G: nx.MultiDiGraph, entry: object) -> bool:
    return isinstance(entry, list | np.ndarray) or (isinstance(entry, tuple) and entry not in G)


def _single_tour(G: nx.MultiDiGraph, day: Workday, order: list[Any]) -> tuple[Problem, Ints]:
    if len(order) > 1 and str(order[0]) == str(order[-1]):
        order.pop()
    is_open = day.free_end or day.end is not None
    if order and is_open and day.start is None:
        day = day.updated(start=order[0])
    problem = Problem.from_graph(G, day)
    tour = find_stops(problem.stops, order)
    if problem.is_real_day and problem.start not in tour:  # A dispatcher lists only the visits.
        tour = np.append(problem.start, tour)
    _check_visits(problem, tour)
    if not problem.is_round_trip and (
        tour[0] != problem.start or problem.end not in (None, tour[-1])
    ):
        raise InputError(
            f"The tour runs from {order[0]} to {order[-1]}, not between the start and end "
            "given. Change the order, or those options."
        )
    return problem, problem.from_start(tour)


def _fleet_tour(problem: Problem, orders: list[list[Any]]) -> Ints:
    """The start and the end may be listed or left out. A visit to the start begins a new route."""
    start = [problem.start]
    end = [] if problem.is_round_trip or problem.end is None else [problem.end]
    stops = np.concatenate(
        [[*start, *find_stops(problem.stops, order)] for order in orders] or [start]
    )
    visits = [route[1:].tolist() for route in problem.routes_of(stops)]
    visits = [route[:-1] if end and route[-1:] == end else route for route in visits]
    if len(last := [route[-1] for route in visits if route]) > 1 and len(set(last)) == 1:
        name = problem.stops[last[0]]
        raise InputError(f"Every route ends at {name}. If the vans stay there, give --end {name}.")
    _check_visits(problem, np.array([*start, *(stop for route in visits for stop in route), *end]))
    routes = [route for route in visits if route] or [[]]
    return np.array([stop for route in routes for stop in (*start, *route, *end)])


def _check_visits(problem: Problem, tour: Ints) -> None:
    visits = Counter(tour.tolist())
    for fault, stops in (
        ("repeats", [stop for stop, count in visits.items() if count > 1]),
        ("leaves out", [stop for stop in range(problem.size) if stop not in visits]),
    ):
        if stops:
            names = listing(problem.stops[stop] for stop in stops)
            raise InputError(f"The tour {fault} {names}. List every stop of the instance once.")
