"""Combine an instance and the options of a working day into the `Problem` that solvers see."""

from dataclasses import replace

import networkx as nx
import numpy as np

from mptsp_graph.inputs.fleet.depots import named_depots, unused_depots, without_stops
from mptsp_graph.inputs.fleet.prices import priced_lengths, read_prices, worth_of_time
from mptsp_graph.inputs.fleet.reading import read_fleet
from mptsp_graph.inputs.service import read_service
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.fleet import Fleet
from mptsp_graph.model.instance import coordinates
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.windows import Windows
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import Floats


def build_problem(G: nx.MultiDiGraph, workday: Workday | None = None) -> Problem:
    """Turn an instance into arrays, honouring every edit made to the graph.

    Depots that no vehicle uses are left out, so no method needs to know of them.
    """
    workday = (workday or Workday()).on_instance(G)
    named = named_depots(G, workday)
    unused = unused_depots(G, workday, named)
    G = without_stops(G, unused)
    paths = PathArrays.from_graph(G)
    unit = G.graph.get("time_unit", "s")
    goal = workday.goal(unit)
    periods = paths.periods if paths.has_clock else None
    fleet, windows = read_fleet(G, workday, paths)
    deadlines = [vehicle.deadline for vehicle in fleet.kinds if vehicle.deadline is not None]
    if periods is not None:
        paths = replace(paths, hours=_working_hours(periods, fleet, windows))
    lengths, speed = None, 0.0
    if any(vehicle.length_cost for vehicle in fleet.kinds):
        lengths, speed = priced_lengths(paths, unit)
    worth = worth_of_time(fleet.vehicles, speed, unit) if fleet.in_money else None
    prices = read_prices(G, workday.optional, fleet.depots, worth)
    # The end of a single tour is served unless it is named a depot. A fleet's depots are not.
    depots = [
        stop
        for stop in fleet.depots.tolist()
        if workday.fleet or stop == fleet.vehicles[0].start or paths.stops[stop] in named
    ]
    service, law = read_service(G, workday, depots)
    problem = Problem(
        paths,
        goal,
        service,
        coordinates(G),
        unit,
        windows,
        replace(fleet, prices=prices, money_per_time=worth or 1.0),
        workday,
        priced_lengths=lengths,
        service_distribution=law,
        unused_depots=tuple(unused),
    )
    return problem.with_objective(replace(goal, deadline=max(deadlines, default=None)))


def _working_hours(periods: Floats, fleet: Fleet, windows: Windows) -> slice:
    """The periods from the departure to the deadline, else to the last closing, else all on."""
    last = windows.closes.max(where=np.isfinite(windows.closes), initial=-np.inf)
    ends = [
        vehicle.departures[-1] + vehicle.deadline
        for vehicle in fleet.kinds
        if vehicle.deadline is not None
    ]
    if len(ends) == len(fleet.kinds):
        last = max(ends)
    leaves = min(vehicle.departures[0] for vehicle in fleet.kinds)
    first = max(int(np.searchsorted(periods, leaves, side="right")) - 1, 0)
    end = len(periods) if last == -np.inf else int(np.searchsorted(periods, last, side="right"))
    return slice(first, max(end, first + 1))
