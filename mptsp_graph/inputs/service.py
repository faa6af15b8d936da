"""Read the service time at each stop: a fixed duration, a column, or draws from past visits."""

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
from mptsp_graph.runtime.errors import InputError, TooLargeError, listing
from mptsp_graph.runtime.limits import MAX_VISITS
from mptsp_graph.runtime.option_names import option


def read_service(
    G: nx.MultiDiGraph, workday: Workday, depots: list[int]
) -> tuple[Floats, ServiceDistribution | None]:
    """Return each stop's mean service time in the instance's unit, and its distribution.

    The distribution is None if no time varies. A duration given for all stops skips the `depots`.
    """
    time, spread = workday.service_time, workday.service_spread
    has_spread = spread is not None and read_spreads(G, spread, np.full(len(G), np.inf)).any()
    if str(time).casefold() == "observed" and find_column(G, str(time)) is None:
        if has_spread:
            raise InputError(
                f"Observed service varies as the visits did. Leave out {option('service_spread')}, "
                f"or give a duration, as in {option('service_time', '5min')}."
            )
        distribution = observed_distribution(_log_of(G), list(G), depots)
        return distribution.means, distribution if distribution.times.any() else None
    if time is None:
        if has_spread:
            raise InputError(
                "The service spread is a share of the time at a stop, and no time is given. "
                f"Add it, as in {option('service_time', '5min')}."
            )
        return np.zeros(len(G)), None
    means = _stated_times(G, time, depots)
    spreads = np.zeros(len(G)) if spread is None else read_spreads(G, spread, means)
    return means, ServiceDistribution.log_normal(means, spreads)


def _log_of(G: nx.MultiDiGraph) -> VisitLog:
    if (log := VisitLog.of(G)) is None:
        raise InputError(
            "The instance has no past visits to draw service from. Build it with "
            f"{option('visits', 'FILE')}, or give a duration and a spread, as in "
            f"{option('service_time', '5min')} and {option('service_spread', '50%')}."
        )
    visits = log.counts()["visits"] + sum(map(len, log.elsewhere))
    if visits > MAX_VISITS:
        raise TooLargeError(
            f"{visits:,} past visits is past the limit of {MAX_VISITS:,}. Keep the recent ones."
        )
    return log


def _stated_times(G: nx.MultiDiGraph, time: str | float, depots: list[int]) -> Floats:
    unit = G.graph.get("time_unit", "s")
    if (column := find_column(G, time)) is not None:
        return read_durations(G, column, unit)
    if str(time)[:1].isalpha():
        raise InputError(
            f"The service time {time!r} is neither a duration (such as 5min), nor observed, "
            f"nor a column of the stops, which have: {listing(column_names(G).values())}."
        )
    times = np.full(len(G), parse_duration(time, unit, "The service time"))
    times[depots] = 0
    return times
