"""One core's walk through the routes of a day: its arrays, and the best that it has met."""

from dataclasses import dataclass

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.day.annealing import Heat, Record, anneal
from mptsp_graph.solvers.day.moves import PIECES, Routes
from mptsp_graph.solvers.day.rescoring import TRIALS, index_route
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.stepping import Progress


@dataclass(frozen=True)
class Found:
    """Routes without their start and end, the position of their departure, and their rank."""

    routes: list[Ints]
    leaving: int = 0
    rank: tuple[float, ...] = (np.inf,) * 4

    @property
    def is_lawful(self) -> bool:
        """Whether they keep the capacity, the shift and hard windows, on legs that exist."""
        return self.rank[0] == 0

    @property
    def value(self) -> float:
        """The objective."""
        return self.rank[1]


class Walker:
    """Holds what `anneal` works on between its calls."""

    def __init__(self, day: Day, vans: int) -> None:
        self.day, size, visits = day, day.problem.size, len(day.visits)
        rows = size + TRIALS + vans
        self._progress = Progress.of(rows, day.table), Progress.of(rows, day.typical)
        self._routes = Routes(
            np.zeros((vans + TRIALS, visits), np.int64),
            np.zeros(vans, np.int64),
            route=np.zeros(size, np.int64),
            place=np.zeros(size, np.int64),
            ahead=np.zeros(size),
            back=np.zeros(size),
            guided=np.zeros(vans),
        )
        self._record = Record(
            np.zeros((vans, visits), np.int64),
            np.zeros(vans, np.int64),
            np.full(4, np.inf),
            np.zeros(2, np.int64),
        )
        self._move = np.zeros((TRIALS, PIECES, 4), np.int64)

    def begin(self, start: Found) -> Found:
        """Go to these routes, forget the best so far, and rank them."""
        routes = self._routes
        routes.sizes[:] = 0
        for number, stops in enumerate(start.routes):
            routes.stops[number, : len(stops)], routes.sizes[number] = stops, len(stops)
        for number in range(len(routes.sizes)):
            index_route(self.day.guide, self.day.rules.start, routes, number)
        self._record.leaving[:] = start.leaving
        self.forget()
        self.walk(Heat(0.0, 1.0, 0.0), 0, 0)
        return self.best

    def forget(self) -> None:
        """Let the best so far go."""
        self._record.rank[:] = np.inf

    def walk(
        self, heat: Heat, seed: int, work: int, focus: Ints | None = None
    ) -> tuple[int, int, int]:
        """See `anneal`. Moves begin from the stops in `focus`, or from any."""
        day = self.day
        model = day.table, day.typical, day.guide, day.rules
        state = *self._progress, self._routes, self._record
        choices = (
            day.visits if focus is None else focus,
            day.near,
            day.problem.departures,
            self._move,
        )
        return anneal(*model, *state, *choices, heat, day.detour, np.array([seed]), work)

    @property
    def best(self) -> Found:
        """The best routes since `begin`."""
        stops, sizes, rank, leaving = self._record
        routes = [row[:size].copy() for row, size in zip(stops, sizes, strict=True) if size]
        return Found(routes, int(leaving[1]), tuple(float(f"{value:.11g}") for value in rank))
