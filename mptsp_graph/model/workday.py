"""The working day that a tour must serve: route shape, service times, clock and objective."""

from dataclasses import dataclass
from typing import Any, TypedDict, Unpack

import networkx as nx
import numpy as np

from mptsp_graph.model.durations import parse_duration, seconds_per_unit
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.times_of_day import parse_clock
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.errors import InputError, listing


class WorkdayOptions(TypedDict, total=False):
    """The keyword options that describe a working day, wherever a tour is planned or judged.

    Attributes
    ----------
    objective
        `mean` (default), `cvar`, `overtime` or `on-time`.
    alpha
        `cvar` averages the worst `1 - alpha` of days. Default 0.9.
    weight
        The share of CVaR in its blend with the mean, or the price of overtime. Default 1.
    deadline
        The time allowed after departure: `"7h30"`, or a number in the instance's unit.
    start, end
        The first stop (default: the depot) and the last (default: back to the first).
    free_end
        End at whichever stop is best.
    service_time
        A duration spent at every stop but the first, or the name of a column of durations.
    depart
        The time of day at which the tour starts, such as `"08:00"`.
    """

    objective: str | None
    alpha: float | None
    weight: float | None
    deadline: str | float | None
    start: StopId | None
    end: StopId | None
    free_end: bool | None
    service_time: str | float | None
    depart: str | None


@dataclass(frozen=True)
class Workday:
    """`WorkdayOptions` with the defaults filled in, as a plan stores them."""

    objective: str = "mean"
    alpha: float = 0.9
    weight: float = 1.0
    deadline: str | float | None = None
    start: StopId | None = None
    end: StopId | None = None
    free_end: bool = False
    service_time: str | float | None = None
    depart: str | None = None

    def __post_init__(self) -> None:
        if self.free_end and self.end is not None:
            raise InputError("A route has a fixed end or a free end, not both. Give one of them.")

    def updated(self, **options: Unpack[WorkdayOptions]) -> "Workday":
        """Copy this day with the options that are given and not None."""
        given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
        if strangers := given.keys() - vars(self).keys():
            raise TypeError(f"Unexpected keyword arguments: {listing(sorted(strangers))}")
        return Workday(**(vars(self) | given))

    def goal(self, time_unit: str | None) -> Objective:
        """The objective, with its deadline in the instance's unit."""
        deadline = self.deadline
        limit = None if deadline is None else parse_duration(deadline, time_unit, "The deadline")
        return Objective(self.objective, self.alpha, self.weight, limit)

    def departure(self, time_unit: str | None) -> int | None:
        """The departure in seconds after midnight, if one is set."""
        if self.depart is None:
            return None
        seconds_per_unit(time_unit, "A departure time")
        return parse_clock(self.depart)

    def service_times(self, G: nx.MultiDiGraph, start: int) -> Floats:
        """The time spent at each stop of `G`, in the instance's unit."""
        if self.service_time is None:
            return np.zeros(len(G))
        unit = G.graph.get("time_unit", "s")
        columns = {str(name).casefold(): name for stop in G.nodes.values() for name in stop}
        column = columns.get(str(self.service_time).casefold())
        if column is not None:
            return _service_column(G, column, unit)
        if str(self.service_time)[:1].isalpha():
            raise InputError(
                f"The service time {self.service_time!r} is neither a duration (such as 5min) "
                f"nor a column of the stops, which have: {listing(columns.values())}."
            )
        times = np.full(len(G), parse_duration(self.service_time, unit, "The service time"))
        times[start] = 0
        return times


def _service_column(G: nx.MultiDiGraph, column: str, time_unit: str | None) -> Floats:
    # A column named like `service_min` says in which unit its bare numbers are.
    ending = column.casefold().replace("(", " ").rstrip(")").replace("_", " ").split()[-1]
    unit = ending if ending in ("s", "sec", "seconds", "min", "minutes", "h", "hours") else ""
    times = []
    for stop, cell in G.nodes(data=column):
        text = "" if cell is None or cell != cell else str(cell).strip()
        if text[-1:].isdigit() and not set(text) & set(":h"):
            text += unit
        times.append(parse_duration(text or 0, time_unit, f"The service time of stop {stop}"))
    return np.array(times)
