"""The time at each stop, as the options of a day ask for it."""

import networkx as nx
import numpy as np

from mptsp_graph.inputs.service_column import read_durations
from mptsp_graph.inputs.service_spreads import read_spreads
from mptsp_graph.inputs.stop_columns import column_names, find_column
from mptsp_graph.model.service_distribution import ServiceDistribution
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.model.visits.partial_pooling import observed_distribution
from mptsp_graph.model.workday import Workday
from mptsp_graph.parsing.durations import parse_duration
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing


def read_service(
    G: nx.MultiDiGraph, workday: Workday, starts: list[int]
) -> tuple[Floats, ServiceDistribution | None]:
    """Each stop's mean time in the instance's unit, and its law if it varies."""
    time, spread = workday.service_time, workday.service_spread
    is_spread = spread is not None and read_spreads(G, spread, np.full(len(G), np.inf)).any()
    if str(time).casefold() == "observed" and find_column(G, str(time)) is None:
        if is_spread:
            raise InputError(
                "Observed service varies as the visits did. Leave out --service-spread, or give "
                "--service-time a duration."
            )
        law = observed_distribution(_log_of(G), list(G), starts)
        return law.means, law if law.times.any() else None
    if time is None:
        if is_spread:
            raise InputError(
                "The service spread is a share of the time at a stop, and no time is given. "
                "Add it, as in --service-time 5min."
            )
        return np.zeros(len(G)), None
    means = _stated_times(G, time, starts)
    spreads = np.zeros(len(G)) if spread is None else read_spreads(G, spread, means)
    return means, ServiceDistribution.log_normal(means, spreads)


def _log_of(G: nx.MultiDiGraph) -> VisitLog:
    if (log := VisitLog.of(G)) is None:
        raise InputError(
            "The instance has no past visits to draw service from. Build it with --visits FILE, "
            "or give a duration and a spread, as in --service-time 5min --service-spread 50%."
        )
    return log


def _stated_times(G: nx.MultiDiGraph, time: str | float, starts: list[int]) -> Floats:
    unit = G.graph.get("time_unit", "s")
    if (column := find_column(G, time)) is not None:
        return read_durations(G, column, unit)
    if str(time)[:1].isalpha():
        raise InputError(
            f"The service time {time!r} is neither a duration (such as 5min), nor observed, "
            f"nor a column of the stops, which have: {listing(column_names(G).values())}."
        )
    times = np.full(len(G), parse_duration(time, unit, "The service time"))
    times[starts] = 0
    return times
