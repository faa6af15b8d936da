"""The small moves. Each makes one or two new routes, from five pieces of the present ones."""

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.state import NeighbourGuide, Work, draw_index, draw_uniform, to

PIECES = 5
# A piece is a VEHICLE's visits from FIRST up to END, perhaps FLIPPED. The one after the start is 0.
VEHICLE, FIRST, END, FLIPPED = range(4)


@compiled_inline
def propose(guide: NeighbourGuide, work: Work, focus: Ints, pieces: Ints) -> int:
    """Try to put a stop just before one of its likely successors. Count the routes changed."""
    rng_state, heads = work.rng_state, work.current.heads
    u = focus[draw_index(rng_state, len(focus))]
    one, after = int(work.spots[u].vehicle), int(work.spots[u].position)
    if one < 0:
        return 0
    kind = draw_uniform(rng_state)
    if kind < 0.04:
        other = int(work.vehicles[draw_index(rng_state, len(work.vehicles))])
        b = draw_index(rng_state, heads[other].size + 1)
    elif kind < 0.3:
        other, b = one, min(max(after + draw_index(rng_state, 15) - 8, 0), heads[one].size)
    else:
        spot = work.spots[
            guide.successors[u, int(draw_uniform(rng_state) * kind * guide.successors.shape[1])]
        ]
        other, b = int(spot.vehicle), int(spot.position) - 1
    if other < 0:
        return 0
    if one == other:
        return _within(one, heads[one].size, after, b, pieces, rng_state)
    return _between(one, heads[one].size, after, other, heads[other].size, b, pieces, rng_state)


@compiled_inline
def on_guide(
    times: Floats, rules: RoutingData, work: Work, pieces: Ints, side: int
) -> tuple[float, float]:
    """The change in a route's cost on the guide, and its overload, in constant time."""
    vehicle, spots, visits = pieces[side, 0, VEHICLE], work.spots, work.current.visits
    vehicle_data, head = rules.vehicles[vehicle], work.current.heads[vehicle]
    last, road, load, is_used = spots[vehicle_data.start].row, 0.0, 0.0, False
    for piece in range(PIECES):
        giver, first, end = (
            pieces[side, piece, VEHICLE],
            pieces[side, piece, FIRST],
            pieces[side, piece, END],
        )
        if end > first:
            a, b = visits[giver, first + 1], visits[giver, end]
            load += spots[b].load - spots[visits[giver, first]].load
            if pieces[side, piece, FLIPPED]:
                road += spots[b].back - spots[a].back
                a, b = b, a
            else:
                road += spots[b].ahead - spots[a].ahead
            road += to(times, last, spots[a].row)
            last, is_used = spots[b].row, True
    if is_used:
        road += to(times, last, spots[vehicle_data.start + 1].row)
    change = vehicle_data.road_cost * (road - head.road) + vehicle_data.fixed_cost * (
        int(is_used) - (head.size > 0)
    )
    return change, max(load - rules.capacities[vehicle, 0], 0.0) * (not rules.has_reloads)


@compiled_inline
def write_candidate(work: Work, pieces: Ints, changed: int) -> None:
    """Write the new routes out."""
    work.touched[0] = changed
    for side in range(changed):
        vehicle = work.touched[side + 1] = pieces[side, 0, VEHICLE]
        new, size = work.candidate.visits[vehicle], 0
        for piece in range(PIECES):
            old = work.current.visits[pieces[side, piece, VEHICLE]]
            first, end = pieces[side, piece, FIRST], pieces[side, piece, END]
            for k in range(end - first):
                new[size + k + 1] = old[end - k if pieces[side, piece, FLIPPED] else first + k + 1]
            size += end - first
        new[size + 1] = new[0] + 1
        work.candidate.heads[vehicle] = work.current.heads[vehicle]
        work.candidate.heads[vehicle].size = size


@compiled_inline
def _within(vehicle: int, size: int, after: int, b: int, pieces: Ints, rng_state: Ints) -> int:
    """Exchange the stretches from `low` to `left` and from `right` to `high`."""
    kind, length = draw_uniform(rng_state), _length(rng_state)
    if kind < 0.15:  # 2-opt
        low, high = (after, min(b + 1, size)) if after <= b else (b + 1, after)
        left = right = low
    elif after > b:
        low, high = b, after
        left = right = low + length if kind < 0.6 else high - length
    elif kind < 0.6:
        low, left, right, high = after, b, b, min(b + length, size)
    else:
        low, left, right, high = max(after - length, 0), after, after, b
    if kind >= 0.15 and draw_uniform(rng_state) < 0.25:  # The stops between the two stay.
        left, right = min(left, low + _length(rng_state)), max(right, high - _length(rng_state))
    if not (low <= left <= right < high) or high - low < 2 or (kind >= 0.15 and left == low):
        return 0
    _piece(pieces, 0, 0, vehicle, 0, low, False)
    _piece(pieces, 0, 1, vehicle, right, high, kind < 0.15 or draw_uniform(rng_state) < 0.25)
    _piece(pieces, 0, 2, vehicle, left, right, False)
    _piece(pieces, 0, 3, vehicle, low, left, draw_uniform(rng_state) < 0.25)
    _piece(pieces, 0, 4, vehicle, high, size, False)
    return 1


@compiled_inline
def _between(
    one: int, size: int, after: int, other: int, length: int, b: int, pieces: Ints, rng_state: Ints
) -> int:
    """Exchange the stretch from `i` to `j` of one route with that from `k` to `m` of another."""
    kind, given_back = draw_uniform(rng_state), _length(rng_state) * (draw_uniform(rng_state) < 0.5)
    if kind < 0.2:  # Their tails.
        i, j, k, m = after, size, b, length
    elif kind < 0.6:
        i, j, k, m = after, min(after + given_back, size), b, min(b + _length(rng_state), length)
    else:
        i, j, k, m = max(after - _length(rng_state), 0), after, max(b - given_back, 0), b
    if i == j and k == m:
        return 0
    _swap_in(pieces, 0, one, i, j, size, other, k, m, kind >= 0.2 and draw_uniform(rng_state) < 0.2)
    _swap_in(
        pieces, 1, other, k, m, length, one, i, j, kind >= 0.2 and draw_uniform(rng_state) < 0.2
    )
    return 2


@compiled_inline
def _swap_in(
    pieces: Ints,
    side: int,
    outer_vehicle: int,
    i: int,
    j: int,
    size: int,
    other: int,
    k: int,
    m: int,
    flip: bool,
) -> None:
    _piece(pieces, side, 0, outer_vehicle, 0, i, False)
    _piece(pieces, side, 1, other, k, m, flip)
    _piece(pieces, side, 2, outer_vehicle, j, size, False)
    for unused in range(3, PIECES):
        pieces[side, unused, FIRST] = pieces[side, unused, END] = 0


@compiled_inline
def _piece(
    pieces: Ints, side: int, piece: int, vehicle: int, first: int, end: int, flip: bool
) -> None:
    pieces[side, piece, VEHICLE], pieces[side, piece, FLIPPED] = vehicle, flip and end - first > 1
    pieces[side, piece, FIRST], pieces[side, piece, END] = first, end


@compiled_inline
def _length(rng_state: Ints) -> int:
    """Mostly 1 to 3, and now and then long."""
    return int(1 / (1.02 - draw_uniform(rng_state)))
