"""The large move's first half: take strings of visits out of routes that lie near each other.

The method is Christiaens and Vanden Berghe's (2020).
"""

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.state import (
    LEFT_OUT,
    LOOSE,
    NeighbourGuide,
    Work,
    draw_index,
    draw_uniform,
    is_touched,
    touch,
)
from mptsp_graph.solvers.vrp.tuning import RUIN


@compiled_inline
def ruin(
    guide: NeighbourGuide, rules: RoutingData, work: Work, focus: Ints, route_size: float
) -> int:
    """Loosen visits around one of `focus`, and some that were left out. Return how many."""
    rng_state, seed = work.rng_state, focus[draw_index(work.rng_state, len(focus))]
    longest = min(RUIN.longest_string, max(route_size, 1.0))
    strings = 1 + int(draw_uniform(rng_state) * (4 * RUIN.mean_removed / (1 + longest) - 1))
    if (
        rules.kinds > 1
        and work.spots[seed].vehicle >= 0
        and draw_uniform(rng_state) < RUIN.vehicle_exchanges
    ):
        _exchange_vehicles(
            rules,
            work,
            work.spots[seed].vehicle,
            work.vehicles[draw_index(rng_state, len(work.vehicles))],
        )
    # With few routes, one of them must give several strings.
    again = route_size / len(guide.around)
    count, offered, exchanged = 0, draw_index(rng_state, 2 * RUIN.mean_removed), work.touched[0]
    for k in range(guide.around.shape[1]):
        visit = guide.around[seed, k]
        vehicle = work.spots[visit].vehicle
        if vehicle == LEFT_OUT and offered >= 0:
            work.spots[visit].vehicle, work.loose[count] = LOOSE, visit
            count, offered = count + 1, offered - 1
        elif vehicle >= 0 and (
            not is_touched(work, vehicle) or k < exchanged or draw_uniform(rng_state) < again
        ):
            touch(work, vehicle)
            count, strings = _take_string(work, vehicle, visit, longest, count), strings - 1
            if strings == 0:
                break
    return count


@compiled_inline
def _take_string(work: Work, vehicle: int, visit: int, longest: float, count: int) -> int:
    """Loosen a string around a visit. Half the time, some visits in its middle stay."""
    rng_state, visits, head = (
        work.rng_state,
        work.candidate.visits[vehicle],
        work.candidate.heads[vehicle],
    )
    size, position = head.size, 1
    while visits[position] != visit:
        position += 1
    taken, spared = 1 + int(draw_uniform(rng_state) * min(size, longest)), 0
    if 1 < taken < size and draw_uniform(rng_state) < 0.5:
        spared = 1
        while taken + spared < size and draw_uniform(rng_state) < RUIN.longer_middle:
            spared += 1
    lowest = max(position - taken - spared + 1, 1)
    first = lowest + draw_index(rng_state, min(position, size - taken - spared + 1) - lowest + 1)
    middle, kept = first + 1 + draw_index(rng_state, taken - 1), first
    for position in range(first, size + 2):
        removed = visits[position]
        if position < first + taken + spared and not middle <= position < middle + spared:
            work.spots[removed].vehicle, work.loose[count], count = LOOSE, removed, count + 1
        else:
            visits[kept], kept = removed, kept + 1
    head.size = size - taken
    return count


@compiled_inline
def _exchange_vehicles(rules: RoutingData, work: Work, one: int, other: int) -> None:
    """Let two different vehicles drive each other's routes, one of which may be empty."""
    if rules.vehicles[one].kind == rules.vehicles[other].kind:
        return
    for vehicle, giver in ((one, other), (other, one)):
        touch(work, vehicle)
        size = work.candidate.heads[vehicle].size = work.current.heads[giver].size
        for position in range(1, size + 1):
            visit = work.candidate.visits[vehicle, position] = work.current.visits[giver, position]
            work.spots[visit].vehicle = vehicle
        work.candidate.visits[vehicle, size + 1] = rules.vehicles[vehicle].start + 1
