"""The outline: a cache of route segments, from which a move is estimated in constant time.

It uses the `Guide`'s average travel times. It knows loads, skills, one window a stop and the shift,
and relaxes every other constraint. It only proposes and dismisses moves: the compiled simulation
evaluates each one that is made.
"""

from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import least, most
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.state import Routes, Work, back_from, to

# Some visits in a row (Vidal et al., 2013): their duration, their time warp (by how much they
# miss their windows), and the earliest and the latest start that keep both least.
DurationSegment = tuple[float, float, float, float]
# Within a trip: the most on board up to a leg and from it on, and what was picked up before it.
_SO_FAR, _TO_COME, _PICKED = range(3)


@compiled_inline
def merge(a: DurationSegment, leg: float, b: DurationSegment) -> DurationSegment:
    """Concatenate two segments, with a leg between them."""
    a_duration, a_time_warp, a_earliest, a_latest = a
    b_duration, b_time_warp, b_earliest, b_latest = b
    elapsed = a_duration - a_time_warp + leg
    wait = most(b_earliest - elapsed - a_latest, 0.0)
    time_warp = most(a_earliest + elapsed - b_latest, 0.0)
    return (
        a_duration + b_duration + leg + wait,
        a_time_warp + b_time_warp + time_warp,
        most(b_earliest - elapsed, a_earliest) - wait,
        least(b_latest - elapsed, a_latest) + time_warp,
    )


@compiled_inline
def alone(visit: Any, stretch: float) -> DurationSegment:
    """A single visit, with its service lengthened by a factor."""
    return visit.service * stretch, 0.0, visit.opens, visit.closes


@compiled_inline
def stored(values: Floats) -> DurationSegment:
    """A spot's segment `before` or `after`, each of which includes its own visit."""
    return values[0], values[1], values[2], values[3]


@compiled_inline
def _keep(values: Floats, stretch: DurationSegment) -> None:
    values[0], values[1], values[2], values[3] = stretch


@compiled_inline
def outline(
    times: Floats,
    rules: RoutingData,
    work: Work,
    routes: Routes,
    vehicle: int,
    padding: float,
    first: int,
    last: int,
) -> None:
    """Bring a route's spots up to date, after a change from position `first` to `last`."""
    visits, head, vehicle_data, spots = (
        routes.visits[vehicle],
        routes.heads[vehicle],
        rules.vehicles[vehicle],
        work.spots,
    )
    end, stretch = head.size + 1, 1 + padding
    for position in range(max(first, 1), end + 1):
        i, j = visits[position - 1], visits[position]
        here, spot, visit = spots[i], spots[j], rules.visits[j]
        if position <= last + 1:
            here.leg = to(times, here.row, spot.row) if head.size else 0.0
            here.next, spot.previous, spot.vehicle = j, i, vehicle
        spot.position, spot.ahead = position, here.ahead + here.leg
        spot.paid = here.paid + vehicle_data.service_cost * visit.service - visit.prize
        spot.load = here.load + rules.loads[j, 0]
    final = spots[visits[end]]
    head.road = final.ahead
    head.base = (
        vehicle_data.fixed_cost + vehicle_data.road_cost * final.ahead + final.paid
        if head.size
        else 0.0
    )
    if rules.has_loads:
        _weigh(rules, work, routes, vehicle)
    if not rules.is_timed:
        return
    span = (
        (vehicle_data.first, vehicle_data.last)
        if rules.own_departures
        else (head.departure, head.departure)
    )
    before = (rules.visits[vehicle_data.start].service * stretch, 0.0, span[0], span[1])
    _keep(spots[vehicle_data.start].before, before)
    before = stored(spots[visits[max(first, 1) - 1]].before)
    for position in range(max(first, 1), end + 1):
        i, j = visits[position - 1], visits[position]
        leg = spots[i].leg * stretch + vehicle_data.break_duration * (head.rested == i)
        before = merge(before, leg, alone(rules.visits[j], stretch))
        _keep(spots[j].before, before)
    head.best_start = least(before[2], vehicle_data.last)
    _keep(final.after, alone(rules.visits[visits[end]], stretch))
    after = stored(spots[visits[min(last + 1, end)]].after)
    for position in range(min(last, end - 1), 0, -1):
        i = visits[position]
        leg = spots[i].leg * stretch + vehicle_data.break_duration * (head.rested == i)
        after = merge(alone(rules.visits[i], stretch), leg, after)
        _keep(spots[i].after, after)


@compiled_inline
def _weigh(rules: RoutingData, work: Work, routes: Routes, vehicle: int) -> None:
    """Fill in `aboard` for the leg that leaves each visit."""
    visits, size, aboard = routes.visits[vehicle], routes.heads[vehicle].size, work.aboard
    if rules.has_one_load:  # Then the spots' sums tell all.
        return
    for kind in range(aboard.shape[1]):
        start = 0
        while start <= size:
            end, load = start + 1, 0.0
            while not rules.visits[visits[end]].is_depot:
                load, end = load + rules.loads[visits[end], 2 * kind], end + 1
            peak, picked = -np.inf, 0.0
            for position in range(start, end):
                j = visits[position]
                load += rules.loads[j, 2 * kind + 1] - rules.loads[j, 2 * kind]
                peak, picked = most(peak, load), picked + rules.loads[j, 2 * kind + 1]
                aboard[j, kind, _SO_FAR], aboard[j, kind, _TO_COME] = peak, load
                aboard[j, kind, _PICKED] = picked
            for position in range(end - 2, start - 1, -1):
                j, later = visits[position], aboard[visits[position + 1], kind, _TO_COME]
                aboard[j, kind, _TO_COME] = most(aboard[j, kind, _TO_COME], later)
            start = end


@compiled_inline
def added_overload(rules: RoutingData, work: Work, after: int, visit: int, by_depot: bool) -> float:
    """How much more a vehicle is overloaded if it makes a visit after another, or reloads between."""
    vehicle = work.spots[after].vehicle
    if rules.has_one_load:
        room = rules.capacities[vehicle, 0] - work.spots[rules.vehicles[vehicle].start + 1].load
        return float(most(rules.loads[visit, 0] - most(room, 0.0), 0.0))
    more = 0.0
    for kind in range(rules.capacities.shape[1] * rules.has_loads):
        before, later = work.aboard[after, kind, _SO_FAR], work.aboard[after, kind, _TO_COME]
        room = most(most(before, later), rules.capacities[vehicle, kind])
        if by_depot:
            before = later = later - work.aboard[after, kind, _PICKED]
        peak = most(before + rules.loads[visit, 2 * kind], later + rules.loads[visit, 2 * kind + 1])
        more += most(peak - room, 0.0)
    return more


@compiled_inline
def sum_backwards(times: Floats, work: Work, vehicle: int) -> None:
    """Note the guide's times of a current route in reverse, for moves that flip a piece."""
    visits, back = work.current.visits[vehicle], 0.0
    for position in range(2, work.current.heads[vehicle].size + 1):
        i, j = visits[position - 1], visits[position]
        work.spots[i].back = back
        back += back_from(times, work.spots[i].row, work.spots[j].row)
        work.spots[j].back = back
