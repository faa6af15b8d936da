"""The ruin step of ruin and recreate: remove strings of consecutive visits from adjacent routes.

The method is SISR, slack induction by string removals (Christiaens and Vanden Berghe, 2020).

The *candidate* routes and `work` are defined in `state.py`. `focus` lists the stops from which a
move may start.
"""

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.rng import draw_index, draw_uniform
from mptsp_graph.solvers.vrp.search.state import (
    REMOVED,
    UNSERVED,
    ProxyMatrix,
    Workspace,
    is_changed,
    start_change,
)
from mptsp_graph.solvers.vrp.tuning import RUIN


@compiled_inline
def ruin(
    proxy: ProxyMatrix, data: RoutingData, work: Workspace, focus: Ints, mean_route_size: float
) -> int:
    """Remove visits near a random stop of `focus` from the candidate, and return how many.

    They are listed in `work.removed`, with some unserved stops nearby, which get another chance.
    """
    rng, nodes = work.rng, work.nodes
    seed = focus[draw_index(rng, len(focus))]
    max_length = min(RUIN.max_string_length, max(mean_route_size, 1.0))
    strings_left = 1 + int(draw_uniform(rng) * (4 * RUIN.mean_removed / (1 + max_length) - 1))
    may_exchange = data.kinds > 1 and nodes[seed].vehicle >= 0
    if may_exchange and draw_uniform(rng) < RUIN.vehicle_exchange_rate:
        other = work.vehicles[draw_index(rng, len(work.vehicles))]
        _exchange_vehicles(data, work, nodes[seed].vehicle, other)
    num_exchanged = work.num_changed[0]
    # SISR takes one string from each route. With few routes, one of them must give several.
    repeat_rate = mean_route_size / len(proxy.adjacent)
    num_removed, unserved_left = 0, 1 + draw_index(rng, 2 * RUIN.mean_removed)
    for k in range(proxy.adjacent.shape[1]):
        visit = proxy.adjacent[seed, k]
        vehicle = nodes[visit].vehicle
        if vehicle == UNSERVED and unserved_left > 0:
            nodes[visit].vehicle, work.removed[num_removed] = REMOVED, visit
            num_removed += 1
            unserved_left -= 1
        elif vehicle >= 0 and (
            not is_changed(work, vehicle) or k < num_exchanged or draw_uniform(rng) < repeat_rate
        ):
            start_change(work, vehicle)
            num_removed = _remove_string(work, vehicle, visit, max_length, num_removed)
            strings_left -= 1
            if strings_left == 0:
                break
    return num_removed


@compiled_inline
def _remove_string(
    work: Workspace, vehicle: int, visit: int, max_length: float, num_removed: int
) -> int:
    """Remove a string around `visit`, and return the new length of `work.removed`.

    Half of the strings are *split*: some visits in their middle are preserved.
    """
    rng, visits, summary = (
        work.rng,
        work.candidate.visits[vehicle],
        work.candidate.summaries[vehicle],
    )
    size, position = summary.size, 1
    while visits[position] != visit:
        position += 1
    length, preserved = 1 + int(draw_uniform(rng) * min(size, max_length)), 0
    if 1 < length < size and draw_uniform(rng) < 0.5:
        preserved = 1
        while length + preserved < size and draw_uniform(rng) < RUIN.split_growth:
            preserved += 1
    span = length + preserved
    min_first, max_first = max(position - span + 1, 1), min(position, size - span + 1)
    first = min_first + draw_index(rng, max_first - min_first + 1)
    middle = first + 1 + draw_index(rng, length - 1)
    write_at = first
    for position in range(first, size + 2):
        here = visits[position]
        if position < first + span and not middle <= position < middle + preserved:
            work.nodes[here].vehicle, work.removed[num_removed] = REMOVED, here
            num_removed += 1
        else:
            visits[write_at] = here
            write_at += 1
    summary.size = size - length
    return num_removed


@compiled_inline
def _exchange_vehicles(data: RoutingData, work: Workspace, one: int, other: int) -> None:
    """Give two vehicles of different kinds each other's routes, one of which may be empty."""
    if data.vehicles[one].kind == data.vehicles[other].kind:
        return
    for vehicle, source in ((one, other), (other, one)):
        start_change(work, vehicle)
        size = work.candidate.summaries[vehicle].size = work.current.summaries[source].size
        for position in range(1, size + 1):
            visit = work.candidate.visits[vehicle, position] = work.current.visits[source, position]
            work.nodes[visit].vehicle = vehicle
        work.candidate.visits[vehicle, size + 1] = data.vehicles[vehicle].start + 1
