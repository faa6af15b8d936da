"""Simulated annealing of routes, on all the days at once."""

from typing import NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import inlined, lean
from mptsp_graph.solvers.day.moves import END, ROUTE, Routes, propose, roll
from mptsp_graph.solvers.day.rescoring import (
    drive_on,
    index_route,
    make,
    on_guide,
    route_row,
    trial_row,
    try_route,
)
from mptsp_graph.solvers.day.rules import Rules
from mptsp_graph.solvers.day.stepping import (
    BREACH,
    ENERGY,
    ROAD,
    SERVICE,
    TIE,
    USUAL,
    VALUE,
    Progress,
    set_out,
)
from mptsp_graph.solvers.day.tables import Table

# Work is counted in about the time of one leg in one scenario, so that it is repeatable.
_WORK_OF_A_MOVE = 24
_WORK_OF_A_LEG = 3
_WORK_OF_A_CLOCK = 3


class Heat(NamedTuple):
    """How the walk weighs things: `price` a unit of breach, and `tie` a unit of `TIE`."""

    temperature: float
    price: float
    tie: float


class Record(NamedTuple):
    """The best routes so far, and their rank: `BREACH`, `VALUE`, `USUAL` and `TIE` in turn.

    `leaving` is the departure's position: the present one, then the best one's.
    """

    stops: Ints
    sizes: Ints
    rank: Floats
    leaving: Ints


@lean
def anneal(
    table: Table,
    typical: Table,
    guide: Floats,
    rules: Rules,
    full: Progress,
    rough: Progress,
    routes: Routes,
    record: Record,
    visits: Ints,
    near: Ints,
    departures: Floats,
    move: Ints,
    heat: Heat,
    detour: float,
    dice: Ints,
    work: int,
) -> tuple[int, int, int]:
    """Walk for some work. Count the moves tried, those from lawful routes, and those driven whole.

    A move must look good on the guide, and then on the typical day, before it meets the scenarios.
    Each filter is lenient by a random part of what it cannot see.
    """
    days, has_clock = len(table.weights), len(table.periods) > 1
    per_leg = _WORK_OF_A_LEG + days * (_WORK_OF_A_CLOCK if has_clock else 1)
    leaving, tried, lawful, driven = record.leaving[0], 0, 0, 0
    _drive_all(typical, rules, rough, routes, departures[leaving], heat)
    _drive_all(table, rules, full, routes, departures[leaving], heat)
    is_lawful = _keep_if_best(table, rules, full, routes, record)
    while work > 0:
        work, tried, lawful = work - _WORK_OF_A_MOVE, tried + 1, lawful + is_lawful
        allowance = -heat.temperature * np.log(1 - roll(dice))
        if len(departures) > 1 and roll(dice) * 8 * len(near) < 1:
            reach = (2 * roll(dice) - 1) * roll(dice) ** 3 * len(departures)
            other = min(max(leaving + int(reach + np.sign(reach)), 0), len(departures) - 1)
            energy = _drive_all(table, rules, full, routes, departures[leaving], heat)
            if (
                _drive_all(table, rules, full, routes, departures[other], heat)
                <= energy + allowance
            ):
                leaving = record.leaving[0] = other
                is_lawful = _keep_if_best(table, rules, full, routes, record)
                _drive_all(typical, rules, rough, routes, departures[leaving], heat)
            else:
                _drive_all(table, rules, full, routes, departures[leaving], heat)
            work -= 3 * per_leg * len(near)
            continue
        changed = propose(routes, visits, near, move, dice)
        if not changed:
            continue
        longer = overload = slack = 0.0
        for side in range(changed):
            change, load = on_guide(guide, rules, full.sums, routes, move, side)
            longer += change
            overload += heat.price * rules.per_load * max(load - rules.capacity, 0.0)
            slack += _slack(rules, full, route_row(rules, move[side, 0, ROUTE]), heat)
        luck = roll(dice)
        doubt = detour * (0.3 * has_clock + 0.02 * (days > 1)) * (1 / np.sqrt(1.0001 - luck) - 1)
        spare = allowance + doubt - longer
        if overload > spare + slack * (1.0 if days == 1 and rules.on_road else luck):
            continue
        now = departures[leaving]
        if days > 1:
            seen = 0.0
            for side in range(changed):
                seen += _slack(rules, rough, route_row(rules, move[side, 0, ROUTE]), heat)
            unseen = max(slack - seen, 0.0) * luck**4 + doubt * (0.1 if has_clock else 1.0)
            room = spare + seen + unseen
            rise, legs = _rise(typical, rules, rough, routes, move, changed, now, heat, room)
            work -= legs * (_WORK_OF_A_LEG + _WORK_OF_A_CLOCK)
            if not rise <= allowance + unseen:
                continue
        rise, legs = _rise(table, rules, full, routes, move, changed, now, heat, spare + slack)
        work, driven = work - legs * per_leg, driven + 1
        if not rise <= allowance:
            continue
        make(routes, move, changed)
        for side in range(changed):
            route, first = move[side, 0, ROUTE], move[side, 0, END]
            index_route(guide, rules.start, routes, route)
            drive_on(table, rules, full, routes, route, first, now)
            if days > 1:
                drive_on(typical, rules, rough, routes, route, first, now)
            work -= (routes.sizes[route] - first + 1) * per_leg + routes.sizes[route]
        is_lawful = _keep_if_best(table, rules, full, routes, record)
    return tried, lawful, driven


@inlined
def _energy(progress: Progress, row: int, heat: Heat) -> float:
    sums = progress.sums
    return float(sums[row, ENERGY] + heat.price * sums[row, BREACH] + heat.tie * sums[row, TIE])


@inlined
def _slack(rules: Rules, progress: Progress, row: int, heat: Heat) -> float:
    """The part of a route's energy that a move could save without any shorter legs."""
    fixed = progress.sums[row, ROAD] * (1 + heat.tie)
    fixed += 0.0 if rules.on_road else progress.sums[row, SERVICE]
    return max(_energy(progress, row, heat) - fixed, 0.0)


@inlined
def _rise(
    table: Table,
    rules: Rules,
    progress: Progress,
    routes: Routes,
    move: Ints,
    changed: int,
    departure: float,
    heat: Heat,
    room: float,
) -> tuple[float, int]:
    """A move's change in energy, which is infinite if it was given up, and the legs driven."""
    rise, legs = 0.0, 0
    for side in range(changed):
        count = try_route(table, rules, progress, routes, move, side, departure, heat.price, room)
        legs += abs(count)
        if count < 0:
            return np.inf, legs
        rise += _energy(progress, trial_row(rules, side), heat)
        rise -= _energy(progress, route_row(rules, move[side, 0, ROUTE]), heat)
    return rise, legs


@lean
def _drive_all(
    table: Table, rules: Rules, progress: Progress, routes: Routes, departure: float, heat: Heat
) -> float:
    set_out(rules, progress, rules.start, departure)
    energy = 0.0
    for route in range(len(routes.sizes)):
        drive_on(table, rules, progress, routes, route, 0, departure)
        energy += _energy(progress, route_row(rules, route), heat)
    return energy


@lean
def _keep_if_best(
    table: Table, rules: Rules, progress: Progress, routes: Routes, record: Record
) -> bool:
    """Say whether the routes keep every firm rule."""
    first, end = route_row(rules, 0), route_row(rules, len(routes.sizes))
    breach = value = usual = tie = 0.0
    for row in range(first, end):
        breach, value = breach + progress.sums[row, BREACH], value + progress.sums[row, VALUE]
        usual, tie = usual + progress.sums[row, USUAL], tie + progress.sums[row, TIE]
    if rules.terms.late:  # Chances do not add up: it is the days on which any route misses.
        value = 0.0
        for s in range(len(table.weights)):
            misses = 0.0
            for row in range(first, end):
                misses += progress.misses[row, s]
            value += table.weights[s] * (misses > 0)
    rank = (breach, value, usual if rules.terms.late else 0.0, tie)
    for k in range(len(rank)):
        if rank[k] > record.rank[k] * (1 + 1e-11):
            break
        if rank[k] < record.rank[k] * (1 - 1e-11):
            for entry in range(len(rank)):
                record.rank[entry] = rank[entry]
            for route in range(len(routes.sizes)):
                record.sizes[route] = routes.sizes[route]
                for place in range(routes.sizes[route]):
                    record.stops[route, place] = routes.stops[route, place]
            record.leaving[1] = record.leaving[0]
            break
    return breach == 0
