"""Refuse routes for a fleet before the search if some stop has no path to it or from it."""

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import NoTourError, listing


def check_stops_have_paths(problem: Problem) -> None:
    """Raise `NoTourError`, naming the required stops that no route can reach or leave.

    The solvers of a single tour make their own, stronger check.
    """
    if not problem.is_vrp:
        return
    required = problem.visits[np.isinf(problem.fleet.prices[problem.visits])]
    sides = {"to": problem.paths.destinations}
    if all(vehicle.end is not None for vehicle in problem.fleet.vehicles):
        sides["from"] = problem.paths.origins
    for direction, ends in sides.items():
        if len(cut_off := np.setdiff1d(required, ends)):
            raise NoTourError(
                f"No path leads {direction} stop {listing(problem.stops[k] for k in cut_off)}. "
                "Add its paths, or remove the stop."
            )
