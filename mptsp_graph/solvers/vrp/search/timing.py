"""Moves that change a vehicle's departure time, or the time of its driver's break.

A move writes the *candidate* routes (see `state.py`).
"""

from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.rng import draw_index, draw_uniform
from mptsp_graph.solvers.vrp.search.state import Workspace, start_change


@compiled_inline
def propose_timing(data: RoutingData, work: Workspace) -> None:
    """Write a candidate with another break time or departure. A shared departure moves for all."""
    rng = work.rng
    chosen = work.vehicles[draw_index(rng, len(work.vehicles))]
    vehicle_data = data.vehicles[chosen]
    has_break = vehicle_data.break_closes > -np.inf
    if has_break and (vehicle_data.first == vehicle_data.last or draw_uniform(rng) < 0.5):
        start_change(work, chosen)
        work.candidate.summaries[chosen].break_from = _draw_break_time(vehicle_data, rng)
        return
    # The cube makes most shifts small. Each is at least one step of the departure times.
    span = vehicle_data.last - vehicle_data.first
    shift = (2 * draw_uniform(rng) - 1) * draw_uniform(rng) ** 3 * span
    target = work.current.summaries[chosen].departure + shift + np.sign(shift) * vehicle_data.step
    for vehicle in work.vehicles:
        if vehicle == chosen or not data.separate_departures:
            start_change(work, vehicle)
            work.candidate.summaries[vehicle].departure = nearest_departure(vehicle_data, target)


@compiled_inline
def retime_recreated_route(data: RoutingData, work: Workspace, vehicle: int) -> None:
    """After ruin and recreate, give a route the departure that the segment cache suggests.

    Under uncertain times, it usually keeps its old safety margin before that departure. A short
    route sometimes gets a random departure or break time instead.
    """
    vehicle_data, rng = data.vehicles[vehicle], work.rng
    old, new = work.current.summaries[vehicle], work.candidate.summaries[vehicle]
    span = vehicle_data.last - vehicle_data.first
    if data.separate_departures and data.has_time_limits and span > 0:
        keeps_margin = old.size and data.margin and draw_uniform(rng) < 0.7
        margin = old.best_departure - old.departure if keeps_margin else 0.0
        new.departure = nearest_departure(vehicle_data, new.best_departure - margin)
        if draw_uniform(rng) * (new.size + 1) < 0.3:
            target = vehicle_data.first + draw_uniform(rng) * span
            new.departure = nearest_departure(vehicle_data, target)
    if vehicle_data.break_closes > -np.inf and draw_uniform(rng) * (new.size + 1) < 2:
        new.break_from = _draw_break_time(vehicle_data, rng)


@compiled_inline
def nearest_departure(vehicle: Any, time: float) -> float:
    """The allowed departure of a `VEHICLE` that is nearest to `time`."""
    if vehicle.step and time < vehicle.last:
        time = vehicle.first + np.floor((time - vehicle.first) / vehicle.step + 0.5) * vehicle.step
    return float(min(max(time, vehicle.first), vehicle.last))


@compiled_inline
def _draw_break_time(vehicle: Any, rng: Ints) -> float:
    """Draw the time from which the break is due, usually within the break's window.

    Before the window the driver waits for it, which can suit a long leg. Both ends of the range are
    drawn more often: the latest lets a route that ends in time go without a break.
    """
    departure = 0.0 if vehicle.break_is_relative else vehicle.first
    earliest = (
        vehicle.break_opens if draw_uniform(rng) < 0.6 else min(departure, vehicle.break_opens)
    )
    share = min(max(1.2 * draw_uniform(rng) - 0.1, 0.0), 1.0)
    return float(earliest + (vehicle.break_closes - earliest) * share)
