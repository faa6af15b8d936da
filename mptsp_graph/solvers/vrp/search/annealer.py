"""One core's simulated annealing: its arrays, and the best solution that it has found."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mptsp_graph.model.route import Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.vrp.kernel.stepping import NO_BREAK, VIOLATION, Progress
from mptsp_graph.solvers.vrp.search.annealing import anneal
from mptsp_graph.solvers.vrp.search.moves import PIECES
from mptsp_graph.solvers.vrp.search.state import (
    ELSEWHERE,
    HEAD,
    LEFT_OUT,
    SPOT,
    CoolingSchedule,
    Routes,
    State,
    Work,
)
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import RUIN

# A stop that is missing from a start goes where it breaks no rule, if there is such a place.
_PROHIBITIVE = 1e9


@dataclass(frozen=True)
class Solution:
    """Routes and their rank. `breaks` has, by vehicle, the time from which its break is due."""

    routes: list[Route]
    breaks: dict[int, float] = field(default_factory=dict)
    rank: tuple[float, ...] = (np.inf,) * 4

    @classmethod
    def of(cls, *routes: Ints) -> Self:
        """The first vehicles make these visits."""
        return cls([Route(vehicle, stops) for vehicle, stops in enumerate(routes)])

    @property
    def is_feasible(self) -> bool:
        """Whether they keep every hard constraint, on legs that exist."""
        return self.rank[0] == 0

    @property
    def value(self) -> float:
        """The objective, as the search counts it."""
        return self.rank[1]

    @property
    def vehicles(self) -> Ints:
        """Those that are used."""
        return np.array([route.vehicle for route in self.routes], dtype=np.int64)

    @property
    def stops(self) -> Ints:
        """The visits of all the routes, one after another."""
        return np.concatenate([np.empty(0, np.int64), *(route.stops for route in self.routes)])

    def on_first_of(self, vehicles: list[Vehicle], order: Sequence[int]) -> "Solution":
        """The same routes, each on the first vehicle of its kind in `order` that is still free."""
        free: dict[int, list[int]] = defaultdict(list)
        for vehicle in reversed(order):
            free[vehicles[vehicle].kind].append(vehicle)
        new = {route.vehicle: free[vehicles[route.vehicle].kind].pop() for route in self.routes}
        routes = [replace(route, vehicle=new[route.vehicle]) for route in self.routes]
        return Solution(
            routes, {new[vehicle]: due for vehicle, due in self.breaks.items()}, self.rank
        )


def best_of(*found: Solution) -> Solution:
    """The first of those that rank best."""
    return min(found, key=lambda one: one.rank)


class Annealer:
    """Holds what `anneal` works on between its calls."""

    def __init__(self, day: SearchProblem, rng: np.random.Generator | None = None) -> None:
        self.day, (table, typical, rules, guide) = day, day.model
        self.rng, count = rng or np.random.default_rng(0), len(rules.visits)
        current, candidate, best = (self._empty_routes() for _ in range(3))
        offers, spots = (
            count + 2 * (RUIN.neighbours + RUIN.mean_removed + 1),
            np.zeros(count, SPOT),
        )
        spots["row"] = guide.rows
        work = Work(
            *(current, candidate, spots, np.zeros((count, rules.capacities.shape[1], 3))),
            vehicles=np.empty(0, np.int64),
            touched=np.zeros(len(rules.vehicles) + 1, np.int64),
            loose=np.zeros(3 * count, np.int64),
            offers=np.zeros(offers, np.uint32),
            bounds=np.zeros(offers),
            rng_state=self.rng.integers(2**62, size=1),
        )
        full, rough = (Progress.of(count + 1, times, rules) for times in (table, typical))
        if not day.scenarios:
            full = full._replace(sums=rough.sums)
        pieces = np.zeros((2, PIECES, 4), np.int64)
        self._state = State(work, full, rough, pieces, best, np.full(4, np.inf))

    def begin(self, start: Solution, vehicles: Ints, stops: Ints | None = None) -> Solution:
        """Go to these routes, put in the stops that they lack, and rank them.

        Only `vehicles` may be used, and `stops` limits the stops in play. An optional stop is put in
        only where there are no routes yet.
        """
        day, rules, (_, candidate, spots, *_) = self.day, self.day.rules, self._state.work
        stops = day.visits if stops is None else stops
        spots["vehicle"], spots["driven_from"] = LEFT_OUT, -1
        spots["vehicle"][day.visits] = ELSEWHERE
        spots["vehicle"][stops] = LEFT_OUT
        spots["vehicle"][rules.vehicles["start"]] = np.arange(len(rules.vehicles))
        is_missing = np.zeros(day.problem.size, dtype=bool)
        is_missing[stops] = ~rules.visits["is_optional"][stops] | (not start.routes)
        is_missing[start.stops] = False
        self._write_start(start, candidate)
        in_play = self._in_play(start, vehicles, int(is_missing.sum()))
        self._state = self._state._replace(work=self._state.work._replace(vehicles=in_play))
        self.forget()
        heat = CoolingSchedule(0.0, 0.0, _PROHIBITIVE, padding=day.padding)
        self.walk(heat, 0, np.flatnonzero(is_missing))
        return self.best

    def forget(self) -> None:
        """Let the best so far go."""
        self._state.rank[:] = np.inf

    def walk(self, heat: CoolingSchedule, moves: int, focus: Ints) -> float:
        """See `anneal`."""
        return anneal(self.day.model, self._state, CoolingSchedule(*map(float, heat)), focus, moves)

    @property
    def best(self) -> Solution:
        """The best routes since `begin` or `forget`."""
        rank = tuple(float(f"{value:.11g}") for value in self._state.rank)
        return Solution(*self._read(self._state.best), rank)

    def is_short_of(self, vehicles: Ints) -> bool:
        """Whether some kind has no empty vehicle in play, though `vehicles` have more."""
        work, kinds = self._state.work, self.day.rules.vehicles["kind"]
        empty = work.vehicles[work.current.heads["size"][work.vehicles] == 0]
        return len(vehicles) > len(work.vehicles) and not set(
            kinds[np.setdiff1d(vehicles, work.vehicles)]
        ) <= set(kinds[empty])

    @property
    def current(self) -> Solution:
        """The current routes, which have no rank."""
        return Solution(*self._read(self._state.work.current))

    def verdicts(self, vehicles: Ints, column: int = VIOLATION) -> Floats:
        """A column of the verdicts on these vehicles' current routes."""
        return np.asarray(
            self._state.full.sums[self.day.rules.vehicles["start"][vehicles] + 1, column]
        )

    def _empty_routes(self) -> Routes:
        starts = self.day.rules.vehicles["start"]
        visits = np.zeros((len(starts), starts[0] + 2), np.uint32)
        visits[:, 0] = starts
        return Routes(visits, np.zeros(len(starts), HEAD))

    def _write_start(self, start: Solution, candidate: Routes) -> None:
        rules, heads = self.day.rules, candidate.heads
        given = [route.departure for route in start.routes if route.departure is not None]
        together = given[0] if given else rules.vehicles["first"][0]
        heads["size"], heads["rested"], heads["break_from"] = (
            0,
            NO_BREAK,
            rules.vehicles["break_opens"],
        )
        heads["departure"] = np.nan if rules.own_departures and rules.is_timed else together
        if rules.own_departures and not rules.is_timed:
            heads["departure"] = rules.vehicles["first"]
        candidate.visits[:, 1] = candidate.visits[:, 0] + 1
        is_free = rules.visits["is_depot"] & rules.visits["is_optional"]
        for route in start.routes:
            vehicle, stops = route.vehicle, route.stops
            if rules.has_reloads:
                stops, reloads = (
                    stops.copy(),
                    stops == self.day.problem.fleet.vehicles[vehicle].start,
                )
                spare = np.flatnonzero(is_free & rules.serves[rules.vehicles["kind"][vehicle]])
                stops[reloads] = spare[: reloads.sum()]
                is_free[stops] = False
            row = candidate.visits[vehicle]
            row[1 : len(stops) + 1], row[len(stops) + 1] = stops, row[0] + 1
            heads["size"][vehicle] = len(stops)
            if rules.own_departures and route.departure is not None:
                heads["departure"][vehicle] = route.departure
        for vehicle, moment in start.breaks.items():
            heads["break_from"][vehicle] = moment

    def _in_play(self, start: Solution, vehicles: Ints, missing: int) -> Ints:
        """The used vehicles and a few spare ones of each kind, by kind: each spare costs some time."""
        kinds, used = self.day.rules.vehicles["kind"], start.vehicles
        spare = np.setdiff1d(vehicles, used, assume_unique=True)
        spare = spare[np.argsort(kinds[spare], kind="stable")]
        rank = np.arange(len(spare)) - np.searchsorted(kinds[spare], kinds[spare])
        chosen = np.sort(np.append(used, spare[rank < 4 + len(used) // 4 + missing]))
        return np.asarray(chosen[np.argsort(kinds[chosen], kind="stable")], dtype=np.int64)

    def _read(self, routes: Routes) -> tuple[list[Route], dict[int, float]]:
        places, found, breaks = self.day.rules.visits["place"], [], {}
        vehicles = np.sort(self._state.work.vehicles)
        for vehicle, head in zip(vehicles.tolist(), routes.heads[vehicles].tolist(), strict=True):
            size, departure, break_from, rested, *_ = head
            if size:
                visits, after = routes.visits[vehicle, : size + 2], None
                if rested >= 0:
                    after, breaks[vehicle] = int(np.argmax(visits == rested)), break_from
                found.append(
                    Route(vehicle, places[visits[1:-1]].astype(np.int64), departure, after)
                )
        return found, breaks
