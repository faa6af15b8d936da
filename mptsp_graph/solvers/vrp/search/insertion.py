"""Where a loose visit costs least, among the places on offer, by the outline."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import most
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.segment_cache import added_overload, alone, merge, stored
from mptsp_graph.solvers.vrp.search.state import Work, back_from, draw_uniform, to

# The price of violation, the padding, the share of a wait that counts, and the share of the offers
# that is passed over.
Weights = tuple[float, float, float, float]


@compiled_inline
def cheapest(
    times: Floats,
    rules: RoutingData,
    work: Work,
    visit: int,
    offers: int,
    limit: float,
    weights: Weights,
) -> tuple[int, bool, bool]:
    """The visit to follow, whether to reload on the way, and whether that breaks no rule."""
    price, _, _, blinks = weights
    likeliest, salt = (
        _bound_offers(times, rules, work, visit, offers, weights),
        draw_uniform(work.rng_state),
    )
    best, reloads, is_clean = -1, False, False
    for turn in range(-min(offers, 1), offers):
        k = likeliest if turn < 0 else turn
        if work.bounds[k] >= limit:
            continue
        after, work.bounds[k] = work.offers[k], np.inf
        chance = (after + 1) * 7919.137 * (1 + salt)
        chance -= np.floor(chance)  # The same for an offer that is made twice.
        if chance < blinks:
            continue
        spot = work.spots[after]
        overload = price * added_overload(rules, work, after, visit, False)
        by_depot = rules.vehicles[spot.vehicle].reload >= 0 and not rules.visits[after].is_depot
        by_depot = by_depot and (chance > 0.3 if overload else chance > 1 - blinks)
        cost, penalty = _price(times, rules, work, visit, after, by_depot, weights)
        penalty += price * added_overload(rules, work, after, visit, True) if by_depot else overload
        if cost + penalty < limit:
            best, reloads, limit = after, by_depot, cost + penalty
            is_clean = penalty <= 1e-3 * abs(cost) and spot.leg > 0
    return best, reloads, is_clean


@compiled_inline
def _bound_offers(
    times: Floats, rules: RoutingData, work: Work, visit: int, offers: int, weights: Weights
) -> int:
    """Note the least that each offer can cost, and return the best by that.

    No branch depends on a time, so the processor fetches many of them at once.
    """
    price, padding, patience, _ = weights
    spots, new_visit, row, stretch = (
        work.spots,
        rules.visits[visit],
        work.spots[visit].row,
        1 + padding,
    )
    per_miss, load = rules.per_miss + price * rules.hard, rules.loads[visit, 0]
    opens, closes, service = new_visit.opens, new_visit.closes, new_visit.service * stretch
    likeliest, lowest = np.int64(0), np.inf
    for k in range(np.uint64(offers)):
        spot = spots[work.offers[k]]
        later, number = spots[spot.next], np.uint32(spot.vehicle)
        vehicle = rules.vehicles[number]
        there, onward = back_from(times, row, spot.row), to(times, row, later.row)
        bound = (vehicle.road_cost - patience * vehicle.service_cost) * (there + onward - spot.leg)
        if rules.has_one_load:
            room = rules.capacities[number, 0] - spots[np.uint32(vehicle.start + 1)].load
            bound += price * most(load - most(room, 0.0), 0.0)
        if rules.is_timed:
            done, due = spot.before[2] + spot.before[0] - spot.before[1], later.after[3]
            arrival = done + there * stretch
            missed = most(arrival - closes, 0.0)
            missed += most(most(arrival - missed, opens) + service + onward * stretch - due, 0.0)
            bound += per_miss * most(missed - most(done + spot.leg * stretch - due, 0.0), 0.0)
        work.bounds[k] = bound
        likeliest, lowest = (np.int64(k), bound) if bound < lowest else (likeliest, lowest)
    return int(likeliest)


@compiled_inline
def _price(
    times: Floats,
    rules: RoutingData,
    work: Work,
    visit: int,
    after: int,
    by_depot: bool,
    weights: Weights,
) -> tuple[float, float]:
    """What making a visit after another costs, and the penalty for the times and skills."""
    price, padding, patience, _ = weights
    spots, new_visit, spot, stretch = (
        work.spots,
        rules.visits[visit],
        work.spots[after],
        1 + padding,
    )
    vehicle, row, stay = rules.vehicles[spot.vehicle], spots[visit].row, 0.0
    there, onward = back_from(times, row, spot.row), to(times, row, spots[spot.next].row)
    if by_depot:
        depot, stay = spots[vehicle.start].row, vehicle.reload
        there = back_from(times, depot, spot.row) + back_from(times, row, depot)
    penalty = price * rules.per_fault * (not rules.serves[vehicle.kind, visit])
    detour, service = there + onward - spot.leg, new_visit.service + stay
    cost = vehicle.road_cost * detour + vehicle.service_cost * service
    cost += vehicle.fixed_cost * (after == vehicle.start and spot.next == vehicle.start + 1)
    cost += rules.per_new_vehicle * (
        new_visit.earlier_vehicle >= 0 and new_visit.earlier_vehicle != spot.vehicle
    )
    if rules.is_timed:
        rests = vehicle.break_duration * (work.current.heads[spot.vehicle].rested == after)
        new = merge(stored(spot.before), there * stretch + stay + rests, alone(new_visit, stretch))
        new = merge(new, onward * stretch, stored(spots[spot.next].after))
        old = stored(spots[vehicle.start + 1].before)
        cost += patience * vehicle.service_cost * (new[0] - old[0] - (detour + service) * stretch)
        over = most(new[0] - new[1] - most(old[0] - old[1], vehicle.limit), 0.0)
        penalty += (rules.per_miss + price * rules.hard) * most(new[1] - old[1], 0.0)
        penalty += over * (price if vehicle.shift < np.inf else rules.per_overtime)
    return cost, penalty
