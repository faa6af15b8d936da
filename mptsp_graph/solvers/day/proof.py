"""Prove the best routes of a small day, or of one whose windows leave few orders."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.limits import free_memory
from mptsp_graph.solvers.day.labels import SET_BITS, Labels, Prospects, conclude, extend
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.stepping import ENERGY, Progress, set_out
from mptsp_graph.solvers.day.walker import Found, Walker

_MOST_VISITS = 300
_MOST_VISITS_BY_SUBSET = 16
_FEW_LABELS = 6_000
_MOST_LABELS = 400_000
_MOST_BYTES = 800_000_000


def prove(
    day: Day, best: Found, vans: int, budget: Budget, *, quickly: bool = False
) -> tuple[Found, float]:
    """Return the best routes with at most `vans`, and a bound on the objective of any.

    The bound is their value if the proof is complete, and infinite if no lawful routes exist.
    `quickly` gives up after a moment's work.
    """
    if len(day.visits) > _MOST_VISITS or budget.expired:
        return best, 0.0
    ceiling = np.array(best.rank[1:3] if best.is_lawful else [np.inf, np.inf])
    program, departures = (
        _Program(day, vans, _FEW_LABELS if quickly else _MOST_LABELS),
        day.problem.departures,
    )
    for leaving, departure in enumerate(departures):
        routes, bound = program.run(float(departure), ceiling, budget)
        if routes is not None:
            best = Walker(day, vans).begin(Found(routes, leaving))
        if bound < np.inf:
            return best, min(bound, ceiling[0]) if leaving == len(departures) - 1 else 0.0
    return best, float(ceiling[0])


class _Program:
    """Labels in two halves: those that have served some number of stops, and one more."""

    def __init__(self, day: Day, vans: int, most_labels: int) -> None:
        self.day, self.ahead = day, _prospects(day, vans)
        words = -(-len(day.visits) // SET_BITS)
        per_label = 8 * (2 * len(day.table.weights) + ENERGY + words + 9)
        room = min(_MOST_BYTES, free_memory() // 4) // (2 * per_label)
        self.half = int(np.clip(room, 2, most_labels))
        rows = 2 * self.half + 1
        self.progress = Progress.of(rows, day.table)
        served, whole = np.zeros((rows, words), np.int64), np.zeros((5, rows), np.int64)
        self.labels = Labels(served, *whole[:2], *np.zeros((2, rows)), *whole[2:])

    def run(
        self, departure: float, ceiling: Floats, budget: Budget
    ) -> tuple[list[Ints] | None, float]:
        """Return routes that beat `ceiling`, if any, and a bound on the labels left unexplored."""
        day, labels, size = self.day, self.labels, len(self.day.visits)
        set_out(day.rules, self.progress, 0, departure)
        self.progress.misses[0] = labels.served[0] = labels.vans[0] = 0
        labels.last[0], labels.closed[0], labels.bound[0] = day.rules.start, 0, 0
        history: list[Ints] = []
        first, end = 0, 1
        at_once = max(1, 200_000 // (size * (size + len(day.table.weights))))
        for _ in range(size):
            row = base = self.half - first
            labels = labels._replace(heads=self.labels.heads[: 2 * size * (end - first) + 1])
            labels.heads[:] = -1
            model = day.table, day.rules, self.progress, labels, self.ahead, ceiling, departure
            for part in range(first, end, at_once):
                row = extend(*model, part, min(part + at_once, end), row, base + self.half - 1)
                if row < 0 or budget.expired:
                    return None, float(labels.bound[first:end].min())
            if row == base:
                return None, np.inf
            kept = labels.last[base:row], labels.vans[base:row], labels.parent[base:row] - first
            history.append(np.array(kept, dtype=np.int32))
            first, end = base, row
        label = conclude(
            day.table, day.rules, self.progress, labels, ceiling, departure, first, end
        )
        return None if label < 0 else _trace(history, label - first), np.inf


def _trace(history: list[Ints], label: int) -> list[Ints]:
    steps = []
    for layer in reversed(history):
        stop, van, label = layer[:, label]
        steps.append((stop, van))
    stops, vans = np.array(steps[::-1], dtype=np.int64).T
    return np.split(stops, np.flatnonzero(np.diff(vans)) + 1)


def _prospects(day: Day, vans: int) -> Prospects:
    expected, least = day.least_times
    start, visits = day.rules.start, day.visits
    legs = expected.copy()
    if vans > 1:  # A stop may follow another by way of the route's end and a new van.
        legs[:, visits] = np.minimum(legs[:, visits], legs[:, -1:] + legs[start, visits])
    rest: Floats = np.empty((0, 0))
    if len(visits) <= _MOST_VISITS_BY_SUBSET:
        rest = _least_rest(legs[np.ix_(visits, visits)], legs[visits, -1])
    by_any_way = (_by_any_way(times, day.rules.service, visits) for times in (expected, least))
    return Prospects(
        visits, next(by_any_way), next(by_any_way), legs[visits].min(axis=0), rest, vans
    )


def _by_any_way(times: Floats, service: Floats, visits: Ints) -> Floats:
    """Floyd and Warshall's shortest ways, with the service at the stops between."""
    shortest = times.copy()
    for stop in visits:
        np.minimum(shortest, shortest[:, stop, None] + service[stop] + shortest[stop], out=shortest)
    return shortest


def _least_rest(legs: Floats, home: Floats) -> Floats:
    """Held and Karp's table, by the set of stops served and the last of them."""
    size = len(home)
    sets, bits = np.arange(2**size), 1 << np.arange(size)
    rest, counts = np.full((2**size, size), np.inf), np.bitwise_count(sets)
    rest[-1] = home
    for count in range(size - 1, 0, -1):
        layer = sets[counts == count]
        for k in range(size):
            some = layer[layer & bits[k] == 0]
            rest[some] = np.minimum(rest[some], legs[:, k] + rest[some | bits[k], k, None])
    return rest
