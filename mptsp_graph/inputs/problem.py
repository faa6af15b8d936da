"""Combine an instance and the options of a working day into the `Problem` that solvers see."""

from dataclasses import replace

import networkx as nx
import numpy as np

from mptsp_graph.constraints.registry import CONSTRAINTS
from mptsp_graph.inputs.fleet.depots import named_depots, unused_depots, without_stops
from mptsp_graph.inputs.fleet.limits import distance_limits
from mptsp_graph.inputs.fleet.prices import read_prices, worth_of_time
from mptsp_graph.inputs.fleet.reading import build_fleet
from mptsp_graph.inputs.leg_lengths import LegLengths, longest_leg_lengths, read_leg_lengths
from mptsp_graph.inputs.service import read_service
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.fleet import Fleet
from mptsp_graph.model.instance import coordinates
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.windows import Windows
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.limits import check_instance_counts


def build_problem(G: nx.MultiDiGraph, workday: Workday | None = None) -> Problem:
    """Turn an instance into arrays, honouring every edit made to the graph.

    Depots that no vehicle uses are left out, so no method needs to know of them.
    """
    check_instance_counts("The instance", stops=len(G))
    workday = (workday or Workday()).on_instance(G)
    named = named_depots(G, workday)
    unused = unused_depots(G, workday, named)
    G = without_stops(G, unused)
    paths = PathArrays.from_graph(G)
    _check_times_within_limits(paths)
    unit = G.graph.get("time_unit", "s")
    objective = workday.goal(unit)
    fleet, windows = build_fleet(G, workday, paths)
    if paths.is_time_dependent and paths.periods is not None:
        paths = replace(paths, hours=_working_hours(paths.periods, fleet, windows))

    lengths = _leg_lengths_if_needed(paths, fleet, unit)
    longest_lengths = None
    if lengths and any(distance_limits(vehicle) for vehicle in fleet.kinds):
        longest_lengths = longest_leg_lengths(paths, lengths)
    money_per_time = None
    if fleet.in_money:
        money_per_time = worth_of_time(fleet.vehicles, lengths.usual_speed if lengths else 0, unit)
    prices = read_prices(G, workday.optional, fleet.depots, money_per_time)
    # These stops get no default service time: the start, every start and end in a fleet's table,
    # and the stops named in `depots`. A stop that is only given as `end` is the last customer, so
    # it keeps its service time.
    depots = [
        stop
        for stop in fleet.depots.tolist()
        if workday.fleet or stop == fleet.vehicles[0].start or paths.stops[stop] in named
    ]
    mean_service, service_distribution = read_service(G, workday, depots)
    problem = Problem(
        paths=paths,
        objective=objective,
        service=mean_service,
        points=coordinates(G),
        time_unit=unit,
        windows=windows,
        fleet=replace(fleet, prices=prices, money_per_time=money_per_time or 1.0),
        workday=workday,
        priced_lengths=lengths.matrix if lengths else None,
        longest_lengths=longest_lengths,
        service_distribution=service_distribution,
        unused_depots=tuple(unused),
        possible_constraints=CONSTRAINTS,
    )
    deadlines = [vehicle.deadline for vehicle in fleet.kinds if vehicle.deadline is not None]
    return problem.with_objective(replace(objective, deadline=max(deadlines, default=None)))


def _check_times_within_limits(paths: PathArrays) -> None:
    """Apply the limits that the readers of files apply, since a graph may be built in Python."""
    periods = 1 if paths.periods is None else len(paths.periods)
    stored_paths = len(paths.keys) if paths.table is None else 0
    check_instance_counts(
        "The instance",
        stops=len(paths.stops),
        scenarios=len(paths.scenarios),
        periods=periods,
        stored_times=stored_paths * len(paths.scenarios) * periods,
    )


def _leg_lengths_if_needed(paths: PathArrays, fleet: Fleet, unit: str | None) -> LegLengths | None:
    """Measure the legs if some vehicle pays for length or has a limit on it."""
    for vehicle in fleet.kinds:
        if vehicle.length_cost:
            return read_leg_lengths(paths, unit, needed_by="The fleet's cost_per_km")
        if limits := distance_limits(vehicle):
            return read_leg_lengths(paths, unit, needed_by=f"The limit {limits[0]}")
    return None


def _working_hours(periods: Floats, fleet: Fleet, windows: Windows) -> slice:
    """Return the periods from the first departure to the last deadline or window's close."""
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
