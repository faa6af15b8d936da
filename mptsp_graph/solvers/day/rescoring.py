"""Score a move before it is made, driving as little as possible, and make it."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import inlined, lean
from mptsp_graph.solvers.day.moves import END, FIRST, FLIPPED, PIECES, ROUTE, Routes, stop_of
from mptsp_graph.solvers.day.rules import Rules
from mptsp_graph.solvers.day.stepping import LATE, LOAD, MISSING, RUNNING, Progress, judge, step
from mptsp_graph.solvers.day.tables import Table

# The search's `Progress` has a row for each stop, then two for trials, then one for each route.
TRIALS = 2


@inlined
def trial_row(rules: Rules, side: int) -> int:
    """The row in which one side of a move is tried."""
    return len(rules.service) - 1 + side


@inlined
def route_row(rules: Rules, route: int) -> int:
    """The row of a whole route."""
    return len(rules.service) - 1 + TRIALS + route


@inlined
def on_guide(
    guide: Floats, rules: Rules, sums: Floats, routes: Routes, move: Ints, side: int
) -> tuple[float, float]:
    """The change in a route's cost on the guide, and its new load, in constant time."""
    last, cost, load = rules.start, 0.0, 0.0
    for piece in range(PIECES):
        size = move[side, piece, END] - move[side, piece, FIRST]
        if size > 0:
            a, b = (
                stop_of(routes, move, side, piece, 0),
                stop_of(routes, move, side, piece, size - 1),
            )
            cost, last = cost + guide[last, a], b
            if move[side, piece, FLIPPED]:
                cost += routes.back[a] - routes.back[b]
                a, b = b, a
            else:
                cost += routes.ahead[b] - routes.ahead[a]
            if rules.capacity < np.inf:
                load += sums[b, LOAD] - sums[a, LOAD] + rules.demands[a]
    if last != rules.start:
        cost += guide[last, len(guide)]
    return cost - routes.guided[move[side, 0, ROUTE]], load


@lean
def try_route(
    table: Table,
    rules: Rules,
    progress: Progress,
    routes: Routes,
    move: Ints,
    side: int,
    departure: float,
    price: float,
    room: float,
) -> int:
    """Drive one side of a move into its trial row, and count the legs driven.

    The count is negative if the trial was given up, because its lateness cost more than `room`.
    """
    row, sums, end = trial_row(rules, side), progress.sums, len(rules.service) - 1
    kept = move[side, 0, END]
    last = source = stop_of(routes, move, side, 0, kept - 1) if kept else rules.start
    legs, per_late = 1, rules.late_weight + price * rules.hard
    for piece in range(1, PIECES):
        size = move[side, piece, END] - move[side, piece, FIRST]
        for k in range(size):
            stop = stop_of(routes, move, side, piece, k)
            step(table, rules, progress, source, row, last, stop)
            source, last, legs = row, stop, legs + 1
            if (
                per_late * sums[row, LATE] + price * rules.per_missing_leg * sums[row, MISSING]
                > room
            ):
                return -legs
            if not move[side, piece, FLIPPED] and (rules.adds_up or _in_step(progress, row, stop)):
                last = stop_of(routes, move, side, piece, size - 1)
                _skip(progress, row, stop, last)
                break
    if last == rules.start:
        _stay_home(progress, row)
    else:
        step(table, rules, progress, source, row, last, end)
        judge(table, rules, progress, row, departure)
    return legs


@lean
def drive_on(
    table: Table,
    rules: Rules,
    progress: Progress,
    routes: Routes,
    route: int,
    first: int,
    departure: float,
) -> None:
    """Bring a route's rows up to date, from its place `first` on."""
    size, row = routes.sizes[route], route_row(rules, route)
    if size == 0:
        _stay_home(progress, row)
        return
    last = int(routes.stops[route, first - 1]) if first else rules.start
    for place in range(first, size + 1):
        stop = int(routes.stops[route, place]) if place < size else len(rules.service) - 1
        step(table, rules, progress, last, stop if place < size else row, last, stop)
        last = stop
    judge(table, rules, progress, row, departure)


@lean
def make(routes: Routes, move: Ints, changed: int) -> None:
    """Rewrite the routes, by way of the spare rows of `stops`."""
    spare = len(routes.sizes)
    for side in range(changed):
        size = 0
        for piece in range(PIECES):
            for k in range(move[side, piece, END] - move[side, piece, FIRST]):
                routes.stops[spare + side, size] = stop_of(routes, move, side, piece, k)
                size += 1
        routes.sizes[move[side, 0, ROUTE]] = size
    for side in range(changed):
        route = move[side, 0, ROUTE]
        for place in range(routes.sizes[route]):
            routes.stops[route, place] = routes.stops[spare + side, place]


@lean
def index_route(guide: Floats, start: int, routes: Routes, route: int) -> None:
    """Note where each stop of a route is, and the guide's sums up to it."""
    last, ahead, back = start, 0.0, 0.0
    for place in range(routes.sizes[route]):
        stop = routes.stops[route, place]
        ahead += guide[last, stop]
        back += guide[stop, last] if place else 0.0
        routes.route[stop], routes.place[stop] = route, place
        routes.ahead[stop], routes.back[stop], last = ahead, back, stop
    routes.guided[route] = 0.0 if last == start else ahead + guide[last, len(guide)]


@inlined
def _in_step(progress: Progress, row: int, stop: int) -> bool:
    """Whether a wait has brought the trial back to the times that the stop had before."""
    for s in range(progress.clock.shape[1]):
        if progress.clock[row, s] != progress.clock[stop, s]:
            return False
    return True


@inlined
def _skip(progress: Progress, row: int, stop: int, later: int) -> None:
    """Carry a trial from `stop` to `later` along a stretch that goes as it went before."""
    clock, misses, sums = progress
    for s in range(clock.shape[1]):
        clock[row, s] = clock[later, s] + (clock[row, s] - clock[stop, s])
        misses[row, s] += misses[later, s] - misses[stop, s]
    for column in range(RUNNING):
        sums[row, column] += sums[later, column] - sums[stop, column]


@inlined
def _stay_home(progress: Progress, row: int) -> None:
    for s in range(progress.misses.shape[1]):
        progress.misses[row, s] = 0
    for column in range(progress.sums.shape[1]):
        progress.sums[row, column] = 0
