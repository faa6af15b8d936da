"""The large move's second half: put each loose visit where the outline says it costs least."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline, compiled_subroutine
from mptsp_graph.solvers.vrp.kernel.lanes import least
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.insertion import cheapest
from mptsp_graph.solvers.vrp.search.segment_cache import outline
from mptsp_graph.solvers.vrp.search.state import (
    LEFT_OUT,
    NeighbourGuide,
    Work,
    draw_index,
    draw_uniform,
    touch,
)
from mptsp_graph.solvers.vrp.tuning import RUIN


@compiled_subroutine
def recreate(
    guide: NeighbourGuide,
    rules: RoutingData,
    work: Work,
    count: int,
    price: float,
    padding: float,
    far: float,
) -> int:
    """Put back the first `count` of `work.loose`, into the candidate.

    `far` is the chance that a stop with no good place among its neighbours is offered every place.
    Return the new length of that list, which also names every reload that came or went.
    """
    rng_state, loose, listed = work.rng_state, work.loose, count
    for k in range(work.touched[0]):
        vehicle = work.touched[k + 1]
        if rules.has_reloads:
            listed = _drop_empty_trips(rules, work, vehicle, listed)
        outline(
            guide.times,
            rules,
            work,
            work.candidate,
            vehicle,
            padding,
            0,
            work.candidate.heads[vehicle].size,
        )
    _put_in_order(guide.orders, work, count)
    for k in range(count):
        if rules.visits[loose[k]].is_depot:
            work.spots[loose[k]].vehicle = LEFT_OUT
    # Chance decides how much waits count, and how much an optional stop or a new vehicle is favoured:
    # the first of a far group never pays for the way there.
    patience, hope = (
        0.95 * draw_uniform(rng_state),
        1 + RUIN.most_hope * draw_uniform(rng_state) ** 4,
    )
    hope *= min(10 * draw_uniform(rng_state), 1.0)  # Nor does the last of one pay for leaving it.
    blinks = RUIN.blinks + draw_uniform(rng_state) * min(4 / len(guide.around), 0.8) ** 2
    opens_a_route = draw_uniform(rng_state) < RUIN.new_routes
    spare = _offer_empty_vehicles(rules, work)
    for k in range(count):
        visit = loose[k]
        if rules.visits[visit].is_depot:
            continue
        worth = rules.visits[visit].prize * hope if rules.visits[visit].is_optional else np.inf
        after, reloads, is_clean = -1, False, False
        for search in range(3):
            if search == 0 and opens_a_route and k == 0:
                offers, limit = spare, np.inf
            elif search == 0:
                offers, limit = _offer_near(guide, rules, work, visit, spare), worth
            else:
                offers, limit = _offer_all(work, spare), worth
            skips = blinks * (search < 2)
            after, reloads, is_clean = cheapest(
                guide.times, rules, work, visit, offers, limit, (price, padding, patience, skips)
            )
            looks_further = search == 0 and not is_clean and draw_uniform(rng_state) < far
            if not (looks_further or (after < 0 and worth == np.inf)):
                break
        if after < 0:
            work.spots[visit].vehicle = LEFT_OUT
            continue
        vehicle, position = work.spots[after].vehicle, work.spots[after].position + 1
        touch(work, vehicle)
        _insert(work, vehicle, position, visit)
        reload = _free_reload(rules, work, vehicle) if reloads else -1
        if reload >= 0:
            _insert(work, vehicle, position, reload)
            loose[listed], listed = reload, listed + 1
        last = position + (reload >= 0)
        outline(guide.times, rules, work, work.candidate, vehicle, padding, position, last)
        if work.candidate.heads[vehicle].size == 1:
            spare = _offer_empty_vehicles(rules, work)
    return listed


@compiled_inline
def _offer_empty_vehicles(rules: RoutingData, work: Work) -> int:
    """Begin the offers with the start of one empty vehicle of each kind. Return how many."""
    count, kind = 0, -1
    for vehicle in work.vehicles:
        vehicle_data = rules.vehicles[vehicle]
        if (
            vehicle_data.kind != kind
            and work.spots[vehicle_data.start].next == vehicle_data.start + 1
        ):
            work.offers[count], count, kind = vehicle_data.start, count + 1, vehicle_data.kind
    return count


@compiled_inline
def _offer_near(
    guide: NeighbourGuide, rules: RoutingData, work: Work, visit: int, count: int
) -> int:
    """Add the places beside a visit's neighbours, and the ends of the routes in the candidate."""
    spots, offers = work.spots, work.offers
    for k in range(min(guide.successors.shape[1], RUIN.neighbours)):
        before, later = guide.predecessors[visit, k], spots[guide.successors[visit, k]]
        offers[count] = before
        count += spots[before].vehicle >= 0
        offers[count] = later.previous
        count += later.vehicle >= 0
    for k in range(int(least(work.touched[0], RUIN.mean_removed))):
        start = rules.vehicles[work.touched[k + 1]].start
        offers[count], offers[count + 1], count = start, spots[start + 1].previous, count + 2
    return count


@compiled_inline
def _offer_all(work: Work, count: int) -> int:
    for vehicle in work.vehicles:
        visit = work.current.visits[vehicle, 0]
        end = visit + 1
        while visit != end:
            work.offers[count], count, visit = visit, count + 1, work.spots[visit].next
    return count


@compiled_inline
def _put_in_order(orders: Floats, work: Work, count: int) -> None:
    """Shuffle the loose visits, and then sort them by one of the guide's orders."""
    loose, keys = work.loose, orders[draw_index(work.rng_state, len(orders))]
    for k in range(1, count):
        other = draw_index(work.rng_state, k + 1)
        loose[k], loose[other] = loose[other], loose[k]
    for k in range(1, count):
        visit, position = loose[k], k
        while position and keys[loose[position - 1]] > keys[visit]:
            loose[position], position = loose[position - 1], position - 1
        loose[position] = visit


@compiled_inline
def _insert(work: Work, vehicle: int, position: int, visit: int) -> None:
    visits, head = work.candidate.visits[vehicle], work.candidate.heads[vehicle]
    for later in range(head.size + 1, position - 1, -1):
        visits[later + 1] = visits[later]
    visits[position], head.size = visit, head.size + 1


@compiled_inline
def _free_reload(rules: RoutingData, work: Work, vehicle: int) -> int:
    for visit in range(len(rules.visits) - 2 * len(rules.vehicles) - 1, -1, -1):
        if not rules.visits[visit].is_depot:
            break
        if (
            work.spots[visit].vehicle == LEFT_OUT
            and rules.serves[rules.vehicles[vehicle].kind, visit]
        ):
            return visit
    return -1


@compiled_inline
def _drop_empty_trips(rules: RoutingData, work: Work, vehicle: int, listed: int) -> int:
    """Take out the reloads that come first, last or twice in a row, or that the vehicle cannot make."""
    visits, head, kept = work.candidate.visits[vehicle], work.candidate.heads[vehicle], 1
    for position in range(1, head.size + 2):
        visit, last = visits[position], visits[kept - 1]
        follows_depot = rules.visits[visit].is_depot and rules.visits[last].is_depot
        is_foreign = (
            rules.visits[visit].is_depot and not rules.serves[rules.vehicles[vehicle].kind, visit]
        )
        dropped = -1
        if position > head.size and follows_depot and kept > 1:
            dropped, visits[kept - 1] = last, visit
        elif position <= head.size and (follows_depot or is_foreign):
            dropped = visit
        else:
            visits[kept], kept = visit, kept + 1
        if dropped >= 0:
            work.spots[dropped].vehicle, work.loose[listed], listed = LEFT_OUT, dropped, listed + 1
    head.size = kept - 2
    return listed
