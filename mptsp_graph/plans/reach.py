"""The stops whose windows no order can keep."""

from dataclasses import replace

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.plans.driving import drive
from mptsp_graph.runtime.aliases import StopId


def out_of_reach(problem: Problem) -> list[StopId]:
    """The stops that are late in every scenario, even for a van that drives straight there."""
    start = problem.start
    direct = problem.paths.arc_numbers[start] >= 0
    promised = np.flatnonzero(np.isfinite(problem.windows.closes) & direct)
    if not len(promised):
        return []
    one_way = replace(problem.leaving_at(problem.departures[0]), end=None)
    trip = drive(one_way, np.column_stack([np.full(len(promised), start), promised]).ravel())
    return [route.stops[1] for route in trip.driven if route.lateness[1].all()]
