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
        and work.spots[seed].van >= 0
        and draw_uniform(rng_state) < RUIN.van_exchanges
    ):
        _exchange_vans(
            rules, work, work.spots[seed].van, work.vans[draw_index(rng_state, len(work.vans))]
        )
    # With few routes, one of them must give several strings.
    again = route_size / len(guide.around)
    count, offered, exchanged = 0, draw_index(rng_state, 2 * RUIN.mean_removed), work.touched[0]
    for k in range(guide.around.shape[1]):
        visit = guide.around[seed, k]
        van = work.spots[visit].van
        if van == LEFT_OUT and offered >= 0:
            work.spots[visit].van, work.loose[count] = LOOSE, visit
            count, offered = count + 1, offered - 1
        elif van >= 0 and (
            not is_touched(work, van) or k < exchanged or draw_uniform(rng_state) < again
        ):
            touch(work, van)
            count, strings = _take_string(work, van, visit, longest, count), strings - 1
            if strings == 0:
                break
    return count


@compiled_inline
def _take_string(work: Work, van: int, visit: int, longest: float, count: int) -> int:
    """Loosen a string around a visit. Half the time, some visits in its middle stay."""
    rng_state, visits, head = work.rng_state, work.candidate.visits[van], work.candidate.heads[van]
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
            work.spots[removed].van, work.loose[count], count = LOOSE, removed, count + 1
        else:
            visits[kept], kept = removed, kept + 1
    head.size = size - taken
    return count


@compiled_inline
def _exchange_vans(rules: RoutingData, work: Work, one: int, other: int) -> None:
    """Let two different vans drive each other's routes, one of which may be empty."""
    if rules.vans[one].kind == rules.vans[other].kind:
        return
    for van, giver in ((one, other), (other, one)):
        touch(work, van)
        size = work.candidate.heads[van].size = work.current.heads[giver].size
        for position in range(1, size + 1):
            visit = work.candidate.visits[van, position] = work.current.visits[giver, position]
            work.spots[visit].van = van
        work.candidate.visits[van, size + 1] = rules.vans[van].start + 1
