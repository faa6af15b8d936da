"""Drive a plan, or a user's own order of stops, through the scenarios."""

from collections import Counter
from collections.abc import Sequence
from typing import Unpack

import networkx as nx
import numpy as np

from mptsp_graph.model.instance import find_stops, traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.workday import Workday, WorkdayOptions
from mptsp_graph.plans.evaluation import Evaluation, Leg
from mptsp_graph.plans.plan import Plan
from mptsp_graph.runtime.aliases import Ints, StopId
from mptsp_graph.runtime.errors import InputError, listing


def evaluate(
    G: nx.MultiDiGraph, plan: Plan | Sequence[StopId], **workday: Unpack[WorkdayOptions]
) -> Evaluation:
    """Drive a tour through every scenario of an instance.

    Parameters
    ----------
    G
        The instance.
    plan
        A plan, or your own order of all the stops.
    **workday
        See `WorkdayOptions`. They override those stored in a plan.
    """
    problem, tour, day = _resolve_tour(G, plan, **workday)
    return drive(problem, tour, day, traffic_of(G))


def _resolve_tour(
    G: nx.MultiDiGraph, plan: Plan | Sequence[StopId], **workday: Unpack[WorkdayOptions]
) -> tuple[Problem, Ints, Workday]:
    """Check a plan or an order of stops against an instance, and give it as positions."""
    day = (plan.workday if isinstance(plan, Plan) else Workday()).updated(**workday)
    order = list(plan.tour if isinstance(plan, Plan) else plan)
    if len(order) > 1 and str(order[0]) == str(order[-1]):
        order.pop()
    is_open = day.free_end or day.end is not None
    if order and is_open and day.start is None:
        day = day.updated(start=order[0])
    problem = Problem.from_graph(G, day)
    tour = find_stops(problem.stops, order)
    visits = Counter(tour.tolist())
    for fault, stops in (
        ("repeats", [stop for stop, count in visits.items() if count > 1]),
        ("leaves out", [stop for stop in range(problem.size) if stop not in visits]),
    ):
        if stops:
            names = listing(problem.stops[stop] for stop in stops)
            raise InputError(f"The tour {fault} {names}. List every stop of the instance once.")
    if not problem.is_round_trip and (
        tour[0] != problem.start or problem.end not in (None, tour[-1])
    ):
        raise InputError(
            f"The tour runs from {order[0]} to {order[-1]}, not between the start and end "
            "given. Change the order, or those options."
        )
    return problem, problem.from_start(tour), day


def drive(
    problem: Problem, tour: Ints, workday: Workday | None = None, traffic: str = "given"
) -> Evaluation:
    """Evaluate a tour that begins at the start, touching only its own legs' times."""
    paths = problem.paths
    count = len(tour) if problem.is_round_trip and len(tour) > 1 else len(tour) - 1
    legs = []
    elapsed = np.zeros((count + 1, len(paths.scenarios)))
    for number in range(count):
        i, j = tour[number], tour[(number + 1) % len(tour)]
        if (arc := paths.arc_numbers[i, j]) < 0:
            raise InputError(
                f"No path leads from stop {paths.stops[i]} to stop {paths.stops[j]}. "
                "Change the order, or add that path."
            )
        first, end = paths.first_path[arc : arc + 2]
        times = paths.times(first, end).astype(float)
        leg = Leg(paths.stops[i], paths.stops[j], paths.keys[first:end], times, paths.probabilities)
        elapsed[number + 1] = elapsed[number] + problem.service[i] + leg.times
        legs.append(leg)
    last_service = problem.service[tour[-1]] if count < len(tour) else 0
    return Evaluation(
        tour=[paths.stops[stop] for stop in tour],
        legs=legs,
        scenarios=paths.scenarios,
        probabilities=paths.probabilities,
        times=elapsed[-1] + last_service,
        arrivals=elapsed[: len(tour)],
        goal=problem.objective,
        workday=workday or Workday(),
        time_unit=problem.time_unit,
        traffic=traffic,
    )
