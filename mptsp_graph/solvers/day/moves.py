"""The routes that the search changes, and its moves.

A move makes one or two new routes, each from five pieces of the present ones. The first piece is
always the route's own beginning, which need not be driven again.
"""

from typing import NamedTuple

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import inlined

PIECES = 5
# A piece is the places from FIRST up to END of a ROUTE, perhaps FLIPPED.
ROUTE, FIRST, END, FLIPPED = range(4)


class Routes(NamedTuple):
    """Route `r` visits `stops[r, :sizes[r]]`. The other arrays are by stop.

    `ahead` and `back` sum the guide from a route's first stop to this one, each way. `guided` is
    each route's whole cost on the guide.
    """

    stops: Ints
    sizes: Ints
    route: Ints
    place: Ints
    ahead: Floats
    back: Floats
    guided: Floats


@inlined
def propose(routes: Routes, visits: Ints, near: Ints, move: Ints, dice: Ints) -> int:
    """Try to put a stop just before one of its likely successors. Count the routes changed."""
    u = visits[_below(dice, len(visits))]
    one, a = routes.route[u], routes.place[u]
    kind = roll(dice)
    if kind < 0.04:
        other = _below(dice, len(routes.sizes))
        b = _below(dice, routes.sizes[other] + 1)
    elif kind < 0.3:
        other, b = one, min(max(a + _below(dice, 15) - 7, 0), routes.sizes[one])
    else:
        v = near[u, int(roll(dice) * kind * near.shape[1])]
        other, b = routes.route[v], routes.place[v]
    if one == other:
        return _within(one, routes.sizes[one], a + 1, b, move, dice)
    return _between(one, routes.sizes[one], a + 1, other, routes.sizes[other], b, move, dice)


@inlined
def _within(route: int, size: int, after: int, b: int, move: Ints, dice: Ints) -> int:
    """Exchange the stretches from `low` to `left` and from `right` to `high`."""
    kind, length = roll(dice), _length(dice)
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
    if kind >= 0.15 and roll(dice) < 0.25:  # The stops between the two stay.
        left, right = min(left, low + _length(dice)), max(right, high - _length(dice))
    if not (low <= left <= right < high) or high - low < 2 or (kind >= 0.15 and left == low):
        return 0
    _piece(move, 0, 0, route, 0, low, False)
    _piece(move, 0, 1, route, right, high, kind < 0.15 or roll(dice) < 0.25)
    _piece(move, 0, 2, route, left, right, False)
    _piece(move, 0, 3, route, low, left, roll(dice) < 0.25)
    _piece(move, 0, 4, route, high, size, False)
    return 1


@inlined
def _between(
    one: int, size: int, after: int, other: int, length: int, b: int, move: Ints, dice: Ints
) -> int:
    """Exchange the stretch from `i` to `j` of one route with that from `k` to `m` of another."""
    kind, given_back = roll(dice), _length(dice) * (roll(dice) < 0.5)
    if kind < 0.2:  # Their tails.
        i, j, k, m = after, size, b, length
    elif kind < 0.6:
        i, j, k, m = after, min(after + given_back, size), b, min(b + _length(dice), length)
    else:
        i, j, k, m = max(after - _length(dice), 0), after, max(b - given_back, 0), b
    if i == j and k == m:
        return 0
    _swap_in(move, 0, one, i, j, size, other, k, m, kind >= 0.2 and roll(dice) < 0.2)
    _swap_in(move, 1, other, k, m, length, one, i, j, kind >= 0.2 and roll(dice) < 0.2)
    return 2


@inlined
def _swap_in(
    move: Ints,
    side: int,
    own: int,
    i: int,
    j: int,
    size: int,
    other: int,
    k: int,
    m: int,
    flip: bool,
) -> None:
    _piece(move, side, 0, own, 0, i, False)
    _piece(move, side, 1, other, k, m, flip)
    _piece(move, side, 2, own, j, size, False)
    for unused in range(3, PIECES):
        move[side, unused, FIRST] = move[side, unused, END] = 0


@inlined
def _piece(move: Ints, side: int, piece: int, route: int, first: int, end: int, flip: bool) -> None:
    move[side, piece, ROUTE], move[side, piece, FLIPPED] = route, flip and end - first > 1
    move[side, piece, FIRST], move[side, piece, END] = first, end


@inlined
def stop_of(routes: Routes, move: Ints, side: int, piece: int, k: int) -> int:
    """The stop that a piece visits after `k` others."""
    flipped = move[side, piece, FLIPPED]
    place = move[side, piece, END] - 1 - k if flipped else move[side, piece, FIRST] + k
    return int(routes.stops[move[side, piece, ROUTE], place])


@inlined
def roll(dice: Ints) -> float:
    """A number from 0 up to 1, by Knuth's congruential generator, as Numba's own is slow."""
    dice[0] = dice[0] * 6364136223846793005 + 1442695040888963407
    return float(((dice[0] >> 24) & (2**40 - 1)) / 2**40)


@inlined
def _length(dice: Ints) -> int:
    """Mostly 1 to 3, and now and then long."""
    return int(1 / (1.02 - roll(dice)))


@inlined
def _below(dice: Ints, count: int) -> int:
    return int(roll(dice) * count)
