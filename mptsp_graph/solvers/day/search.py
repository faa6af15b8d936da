"""The search of a real day: many short coolings, each of one part of the routes, on both cores.

A long tour's parts settle apart from each other, so one long cooling rarely gets them all right.
Here each part is melted again and again, and keeps its best. When no part improves, all is melted.
"""

from functools import partial

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.day.annealing import Heat
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.walker import Found, Walker
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import on_islands

# Ranges from which each cooling draws. Temperatures are in the day's `detour`.
_STOPS_MELTED = (10, 70)
_FIRST_TEMPERATURE = (0.15, 1.2)
_TIE_WEIGHT = (0.005, 0.1)
_COOLED_BY = 30
_LEVELS = 15
_LAWFUL_SHARE = 0.3

_WORK_A_STOP = 10_000
_MOST_WORK_AT_ONCE = 5_000_000
_IDLE_MELTS_A_STOP = 16
_IDLE_WORK = 8_000


def search(
    day: Day, starts: list[Found], vans: int, settings: Settings, *, patience: float = 1
) -> Found:
    """Improve on routes, with at most `vans`. With no `patience`, any lawful ones will do.

    Unless the budget runs out, the result depends on the seed alone.
    """
    walk = partial(_island, day, starts, vans, settings.budget, patience)
    return min(on_islands(walk, settings.seed), key=_rank)


def _rank(found: Found) -> tuple[float, ...]:
    return found.rank


def _island(
    day: Day,
    starts: list[Found],
    vans: int,
    budget: Budget,
    patience: float,
    rng: np.random.Generator,
) -> Found:
    walker, size = Walker(day, vans), len(day.visits)
    best = current = min(map(walker.begin, starts), key=_rank)
    # Work that is spread over more scenarios buys fewer moves.
    breadth = np.sqrt(len(day.table.weights)) * (2 if len(day.table.periods) > 1 else 1)
    enough = (patience or 0.1) * _IDLE_WORK * size**2.5 / _WORK_A_STOP
    idle = stalled = 0
    while idle <= enough and not budget.expired and (patience or not best.is_lawful):
        anew = stalled > _IDLE_MELTS_A_STOP * size
        focus = day.visits if anew else _part(day, current, rng)
        work = _WORK_A_STOP * len(focus) * breadth
        found = _cool(walker, current, focus, work, budget, rng, anew=anew)
        idle = 0 if found.rank[:3] < best.rank[:3] else idle + len(focus)
        stalled = 0 if anew or found.rank[:3] < current.rank[:3] else stalled + len(focus)
        current = found if anew else min(found, current, key=_rank)
        best = min(best, found, key=_rank)
    return best


def _part(day: Day, found: Found, rng: np.random.Generator) -> Ints:
    """Stretches of the routes, around a stop and some of its neighbours."""
    order, stop = np.concatenate(found.routes), rng.choice(day.visits)
    count = rng.integers(1, 4) + (len(found.routes) > 1)
    reach = int(_draw(_STOPS_MELTED, rng) / count / 2) + 2
    centres = np.flatnonzero(np.isin(order, [stop, *rng.choice(day.near[stop], count - 1)]))
    return np.unique(order.take(centres[:, None] + np.arange(-reach, reach + 1), mode="clip"))


def _cool(
    walker: Walker,
    start: Found,
    focus: Ints,
    work: float,
    budget: Budget,
    rng: np.random.Generator,
    *,
    anew: bool,
) -> Found:
    """Return the best routes met once the start has melted, or before that if they beat it."""
    day, levels = walker.day, max(_LEVELS, int(work // _MOST_WORK_AT_ONCE))
    first = day.detour * (2 * _FIRST_TEMPERATURE[1] if anew else _draw(_FIRST_TEMPERATURE, rng))
    # Where waits absorb detours, the objective is flat, and what breaks its ties must steer.
    tie = 0.0 if day.rules.on_road else _draw(_TIE_WEIGHT, rng)
    last = first / _COOLED_BY / (1 + 2 * anew) / (1 + 2 * day.problem.windows.exist * (tie > 0))
    early, price = walker.begin(start), _draw((0.5, 4), rng)
    for level, temperature in enumerate(np.geomspace(first, last, levels).tolist()):
        if budget.expired:
            break
        heat, seed = Heat(temperature, price, tie), int(rng.integers(2**62))
        tried, lawful, _ = walker.walk(heat, seed, int(work / levels), focus)
        # Breaking a firm rule is priced so that the walk does so for part of the time.
        price *= 2.0 if lawful < _LAWFUL_SHARE * tried else 0.75
        if level == levels // 3:
            early = walker.best
            walker.forget()
    late = walker.best
    return min(late, early, key=_rank) if early.rank < start.rank or budget.expired else late


def _draw(ends: tuple[float, float], rng: np.random.Generator) -> float:
    """A number between two others, evenly by ratio."""
    return float(ends[0] * (ends[1] / ends[0]) ** rng.random())
