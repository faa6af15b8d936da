"""Small moves: 2-opt, or-opt and swap within a route, and 2-opt* and cross-exchange between two.

Each move tries to make two stops consecutive. It is given two *cuts*, where cut `c` lies after a
route's first `c` stops: `cut` is just after the first stop, and `target` just before the second.
It writes `pieces`, and returns the number of routes that it changes, or 0 if it is void.

`pieces.py` describes `pieces`. `focus` lists the stops from which a move may start.
"""

from typing import Any

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.search.pieces import PIECES_PER_ROUTE, set_piece
from mptsp_graph.solvers.vrp.search.rng import draw_index, draw_uniform
from mptsp_graph.solvers.vrp.search.state import ProxyMatrix, Workspace


@compiled_inline
def propose_small_move(proxy: ProxyMatrix, work: Workspace, focus: Ints, pieces: Any) -> int:
    """Draw a stop from `focus`, a stop to follow it, and a move that joins the two."""
    rng, summaries = work.rng, work.current.summaries
    stop = focus[draw_index(rng, len(focus))]
    vehicle, cut = int(work.nodes[stop].vehicle), int(work.nodes[stop].position)
    if vehicle < 0:
        return 0
    size, choice = summaries[vehicle].size, draw_uniform(rng)
    if choice < 0.04:  # Anywhere, which includes an empty route.
        other = int(work.vehicles[draw_index(rng, len(work.vehicles))])
        target = draw_index(rng, summaries[other].size + 1)
    elif choice < 0.3:  # A few positions away in the same route.
        other, target = vehicle, min(max(cut + draw_index(rng, 15) - 8, 0), size)
    else:  # Before a likely successor. The product of two draws favours the likeliest.
        neighbour = int(draw_uniform(rng) * choice * proxy.successors.shape[1])
        successor = work.nodes[proxy.successors[stop, neighbour]]
        other, target = int(successor.vehicle), int(successor.position) - 1
    if other < 0:
        return 0
    if vehicle == other:
        return _intra_route_move(vehicle, size, cut, target, pieces, rng)
    return _inter_route_move(vehicle, size, cut, other, summaries[other].size, target, pieces, rng)


@compiled_inline
def _intra_route_move(
    vehicle: int, size: int, cut: int, target: int, pieces: Any, rng: Ints
) -> int:
    """Exchange a route's slices `low:left` and `right:high`, and perhaps reverse them.

    In 2-opt the first slice is empty and the second is reversed. In or-opt they are adjacent.
    """
    choice, length = draw_uniform(rng), _draw_length(rng)
    is_two_opt, moves_successor = choice < 0.15, choice < 0.6
    if is_two_opt:
        low, high = (cut, min(target + 1, size)) if cut <= target else (target + 1, cut)
        left = right = low
    elif cut > target:
        low, high = target, cut
        left = right = low + length if moves_successor else high - length
    elif moves_successor:
        low, left, right, high = cut, target, target, min(target + length, size)
    else:
        low, left, right, high = max(cut - length, 0), cut, cut, target
    if not is_two_opt and draw_uniform(rng) < 0.25:  # A swap: the stops between the slices stay.
        left = min(left, low + _draw_length(rng))
        right = max(right, high - _draw_length(rng))
    if not (low <= left <= right < high) or high - low < 2 or (not is_two_opt and left == low):
        return 0
    reverse_second = is_two_opt or draw_uniform(rng) < 0.25
    reverse_first = draw_uniform(rng) < 0.25
    set_piece(pieces[0, 0], vehicle, 0, low, False)
    set_piece(pieces[0, 1], vehicle, right, high, reverse_second)
    set_piece(pieces[0, 2], vehicle, left, right, False)
    set_piece(pieces[0, 3], vehicle, low, left, reverse_first)
    set_piece(pieces[0, 4], vehicle, high, size, False)
    return 1


@compiled_inline
def _inter_route_move(
    vehicle: int,
    size: int,
    cut: int,
    other: int,
    other_size: int,
    target: int,
    pieces: Any,
    rng: Ints,
) -> int:
    """Exchange the slice `first:end` of one route with `other_first:other_end` of another.

    In 2-opt* the slices are the routes' tails. If one slice is empty, the move is a relocation.
    """
    choice, returned = draw_uniform(rng), _draw_length(rng)
    if draw_uniform(rng) >= 0.5:
        returned = 0
    swaps_tails = choice < 0.2
    if swaps_tails:
        first, end = cut, size
        other_first, other_end = target, other_size
    elif choice < 0.6:  # The successor moves to the stop's route.
        first, end = cut, min(cut + returned, size)
        other_first, other_end = target, min(target + _draw_length(rng), other_size)
    else:  # The stop moves to the successor's route.
        first, end = max(cut - _draw_length(rng), 0), cut
        other_first, other_end = max(target - returned, 0), target
    if first == end and other_first == other_end:
        return 0
    reverse_other = not swaps_tails and draw_uniform(rng) < 0.2
    reverse = not swaps_tails and draw_uniform(rng) < 0.2
    set_piece(pieces[0, 0], vehicle, 0, first, False)
    set_piece(pieces[0, 1], other, other_first, other_end, reverse_other)
    set_piece(pieces[0, 2], vehicle, end, size, False)
    set_piece(pieces[1, 0], other, 0, other_first, False)
    set_piece(pieces[1, 1], vehicle, first, end, reverse)
    set_piece(pieces[1, 2], other, other_end, other_size, False)
    for unused in range(3, PIECES_PER_ROUTE):
        pieces[0, unused].first = pieces[0, unused].end = 0
        pieces[1, unused].first = pieces[1, unused].end = 0
    return 2


@compiled_inline
def _draw_length(rng: Ints) -> int:
    """Draw the number of stops in a slice: usually 1 to 3, and at most 50."""
    return int(1 / (1.02 - draw_uniform(rng)))
