"""The moves that change when a vehicle leaves, and when its driver takes the break."""

from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.state import Work, draw_index, draw_uniform, touch


@compiled_inline
def retime(rules: RoutingData, work: Work) -> None:
    """Propose another break or departure for one vehicle, or another departure for all."""
    rng_state, chosen = (
        work.rng_state,
        work.vehicles[draw_index(work.rng_state, len(work.vehicles))],
    )
    vehicle_data = rules.vehicles[chosen]
    if vehicle_data.break_closes > -np.inf and (
        vehicle_data.first == vehicle_data.last or draw_uniform(rng_state) < 0.5
    ):
        touch(work, chosen)
        work.candidate.heads[chosen].break_from = _any_break(vehicle_data, rng_state)
        return
    reach = (
        (2 * draw_uniform(rng_state) - 1)
        * draw_uniform(rng_state) ** 3
        * (vehicle_data.last - vehicle_data.first)
    )
    wished = work.current.heads[chosen].departure + reach + np.sign(reach) * vehicle_data.step
    for vehicle in work.vehicles:
        if vehicle == chosen or not rules.own_departures:
            touch(work, vehicle)
            work.candidate.heads[vehicle].departure = nearest_departure(vehicle_data, wished)


@compiled_inline
def follow_outline(rules: RoutingData, work: Work, vehicle: int) -> None:
    """After a large move, leave as the new outline suggests, perhaps with the lead kept so far."""
    vehicle_data, old, new, rng_state = (
        rules.vehicles[vehicle],
        work.current.heads[vehicle],
        work.candidate.heads[vehicle],
        work.rng_state,
    )
    if rules.own_departures and rules.is_timed and vehicle_data.first < vehicle_data.last:
        keeps_lead = old.size and rules.margin and draw_uniform(rng_state) < 0.7
        lead = old.best_start - old.departure if keeps_lead else 0.0
        new.departure = nearest_departure(vehicle_data, new.best_start - lead)
        if draw_uniform(rng_state) * (new.size + 1) < 0.3:
            new.departure = nearest_departure(
                vehicle_data,
                vehicle_data.first
                + draw_uniform(rng_state) * (vehicle_data.last - vehicle_data.first),
            )
    if vehicle_data.break_closes > -np.inf and draw_uniform(rng_state) * (new.size + 1) < 2:
        new.break_from = _any_break(vehicle_data, rng_state)


@compiled_inline
def nearest_departure(vehicle: Any, moment: float) -> float:
    """The nearest of a vehicle's departures."""
    if vehicle.step and moment < vehicle.last:
        moment = (
            vehicle.first + np.floor((moment - vehicle.first) / vehicle.step + 0.5) * vehicle.step
        )
    return float(min(max(moment, vehicle.first), vehicle.last))


@compiled_inline
def _any_break(vehicle: Any, rng_state: Ints) -> float:
    """Draw the time from which the break is due, mostly within its span.

    Before the span the driver waits, which can suit a long leg. Each end of the range is drawn
    more often: the latest lets a route that ends in time go without a break.
    """
    leaves = 0.0 if vehicle.break_is_relative else vehicle.first
    soonest = (
        vehicle.break_opens if draw_uniform(rng_state) < 0.6 else min(leaves, vehicle.break_opens)
    )
    share = min(max(1.2 * draw_uniform(rng_state) - 0.1, 0.0), 1.0)
    return float(soonest + (vehicle.break_closes - soonest) * share)
