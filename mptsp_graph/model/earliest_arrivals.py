"""Compute the earliest arrival at each stop, which may be by way of other stops."""

import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.runtime.aliases import Floats, Ints


def earliest_arrivals(
    paths: PathArrays, start: int, leaves: float, service: Floats, opens: Floats
) -> tuple[Floats, Ints]:
    """Each stop's earliest arrival (or `inf`), and the stop before it on the way there.

    This is Dijkstra's algorithm on expected travel times, with waiting and service at each stop.
    """
    legs = paths.matrix(paths.least(paths.usual_times()))
    arrivals, predecessors = np.full(len(legs), np.inf), np.full(len(legs), start)
    is_unsettled = np.ones(len(legs), dtype=bool)
    stop = start
    arrivals[stop] = leaves
    while is_unsettled[stop] and arrivals[stop] < np.inf:
        is_unsettled[stop] = False
        via_stop = max(arrivals[stop], opens[stop]) + service[stop] + legs[stop]
        is_sooner = is_unsettled & (via_stop < arrivals)
        arrivals[is_sooner], predecessors[is_sooner] = via_stop[is_sooner], stop
        stop = int(np.where(is_unsettled, arrivals, np.inf).argmin())
    return arrivals, predecessors


def worst_delays(paths: PathArrays, start: int) -> Floats:
    """Return, for each stop, the worst scenario's delay on the leg from `start`."""
    delays = np.zeros(len(paths.stops))
    stops = np.flatnonzero(paths.arc_numbers[start] >= 0)
    if len(stops):
        arcs = paths.arc_numbers[start, stops]
        times, counts = paths.over_hours(paths.times_of(arcs)), paths.path_counts[arcs]
        quickest = np.minimum.reduceat(times, np.cumsum(counts) - counts).astype(float)
        delays[stops] = quickest.max(axis=1) - quickest @ paths.probabilities
    return delays
