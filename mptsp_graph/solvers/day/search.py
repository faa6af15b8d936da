"""The search of a real day: coolings of growing length, on both cores."""

import time
from functools import partial

import numpy as np

from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.day.annealing import Heat
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.walker import Found, Walker
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import on_islands

# In typical legs. Coolings take turns to start from each.
_FIRST_TEMPERATURES = (0.15, 1.0, 0.4)
_LAST_TEMPERATURE = 0.02
_IDLE_WORK = 5000
_MOST_WORK = 300_000
_LAWFUL_SHARE = 0.3
_LEVELS = 60
_MOST_WORK_AT_ONCE = 5_000_000
_TIE = 0.05


def search(
    day: Day, starts: list[Found], vans: int, settings: Settings, *, patience: float = 1
) -> Found:
    """Improve on routes, with at most `vans`. With no `patience`, any lawful ones will do."""
    walk = partial(_island, day, starts, vans, settings.budget, patience)
    return min(on_islands(walk, settings.seed), key=lambda found: found.rank)


def _island(
    day: Day,
    starts: list[Found],
    vans: int,
    budget: Budget,
    patience: float,
    rng: np.random.Generator,
) -> Found:
    walker, size = Walker(day, vans), len(day.visits)
    best = min(map(walker.begin, starts), key=lambda found: found.rank)
    breadth = np.sqrt(day.table.times.shape[2]) * (2 if len(day.table.periods) > 1 else 1)
    enough = max(patience, 0.1) * _IDLE_WORK * size**2.5 * breadth
    work, most = min(2000 * size * breadth, 3e7), _MOST_WORK * size * breadth
    idle, turn, pace = 0.0, 0, 0.0
    while idle < enough and not budget.expired and (patience or not best.is_lawful):
        if pace and 2 * work * pace > budget.remaining:  # The last cooling fits the time left.
            work = max(0.9 * budget.remaining / pace, 1e5)
        began = time.perf_counter()
        walker.begin(best)
        found = _cool(walker, turn, work, budget, rng)
        pace = (time.perf_counter() - began) / work
        idle = 0 if found.rank[:3] < best.rank[:3] else idle + work
        best = min(found, best, key=lambda found: found.rank)
        work, turn = min(2 * work, most), turn + 1
    return best


def _cool(
    walker: Walker, turn: int, work: float, budget: Budget, rng: np.random.Generator
) -> Found:
    day = walker.day
    first = _FIRST_TEMPERATURES[turn % len(_FIRST_TEMPERATURES)]
    tie = _TIE * (not day.rules.on_road) * (1, 0.1)[turn % 2]
    levels = max(_LEVELS, int(work // _MOST_WORK_AT_ONCE))
    last = _LAST_TEMPERATURE * (1 if day.rules.on_road else 0.1)
    price = 1.0
    for temperature in day.leg * np.geomspace(first, last, levels):
        if budget.expired:
            break
        heat = Heat(float(temperature), price, float(tie))
        tried, lawful, _ = walker.walk(heat, int(rng.integers(2**31)), int(work / levels) + 1)
        # Breaking a rule is priced so that the walk does so for part of the time.
        price = float(np.clip(price * (1.5 if lawful < _LAWFUL_SHARE * tried else 0.8), 0.05, 1e5))
    return walker.best
