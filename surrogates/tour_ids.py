"""Convert between a user's tours, which list stop ids, and a surrogate's rows of stop positions."""

from collections.abc import Iterable, Sequence

import numpy as np

from mptsp_graph.constraints.registry import active_constraints, describe
from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.model.instance import find_stops
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Ints, StopId
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.surrogates.vrp import from_start, is_one_tour

Tour = Sequence[StopId] | Plan


def require_one_tour(problem: Problem) -> None:
    """Refuse a problem whose plan is more than one order of all the stops."""
    if not is_one_tour(problem):
        beyond = [one for one in active_constraints(problem) if not one.in_surrogate_label]
        raise InputError(
            f"A tour is one vehicle's order of all the stops, which cannot model "
            f"{describe(beyond)}. Sample and train on a subgraph of one vehicle's stops, without "
            "the fleet's options. For a whole fleet, `solve` gives a plan with a `predicted_time`."
        )


def tours_as_ids(problem: Problem, tours: Ints) -> list[list[StopId]]:
    """Return the stop ids of each row of `tours`, beginning at the start."""
    stops = problem.stops
    return [[stops[stop] for stop in tour] for tour in from_start(problem, tours).tolist()]


def tours_as_positions(problem: Problem, tours: Iterable[Tour]) -> Ints:
    """Check a user's tours, and return them as an array of shape (tours, stops)."""
    one_tour_error = InputError("Give a list of tours, each a list of stop ids. For one: [tour].")
    if isinstance(tours, Plan):
        raise one_tour_error
    rows = []
    for number, tour in enumerate(tours):
        order = tour.tour if isinstance(tour, Plan) else tour
        if isinstance(order, str) or not isinstance(order, Iterable):
            raise one_tour_error
        try:
            rows.append(_positions(problem, list(order)))
        except InputError as error:
            raise InputError(f"tours[{number}]: {error}") from None
    return np.array(rows, dtype=np.int64).reshape(-1, problem.size)


def _positions(problem: Problem, order: list[StopId]) -> Ints:
    """Read one tour as `evaluate` does: it may repeat its first stop at the end."""
    stops = problem.stops
    if len(order) > 1 and str(order[0]) == str(order[-1]):
        order.pop()
    tour = find_stops(stops, order)
    if problem.is_vrp and problem.start not in tour:  # A dispatcher lists only the visits.
        tour = np.append(problem.start, tour)
    visits = np.bincount(tour.astype(int), minlength=problem.size)
    for is_wrong, fault in ((visits == 0, "leaves out"), (visits > 1, "repeats")):
        if is_wrong.any():
            names = listing(stops[stop] for stop in np.flatnonzero(is_wrong))
            raise InputError(f"It {fault} {names}. List every stop once.")
    if not problem.is_round_trip and (
        tour[0] != problem.start or problem.end not in (None, tour[-1])
    ):
        end = "" if problem.end is None else f" and end at {stops[problem.end]}"
        raise InputError(f"It must start at {stops[problem.start]}{end}. Change its order.")
    following = np.roll(tour, -1)
    for leg in np.flatnonzero(~problem.allowed[tour, following]):
        raise InputError(
            f"No path leads from {stops[tour[leg]]} to {stops[following[leg]]}. Change its order."
        )
    return problem.from_start(tour)
