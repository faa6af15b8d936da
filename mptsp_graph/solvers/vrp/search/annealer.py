"""The Python side of one thread's simulated annealing: it converts solutions to and from arrays.

`state.py` describes the arrays, and the *current* and *candidate* routes. A solution's *rank* is
its `SolutionRank`. Vehicles of one *kind* are interchangeable.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from mptsp_graph.model.route import Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.vrp.kernel.progress import NO_BREAK, Progress
from mptsp_graph.solvers.vrp.search.annealing import anneal
from mptsp_graph.solvers.vrp.search.pieces import PIECE, PIECES_PER_ROUTE
from mptsp_graph.solvers.vrp.search.state import (
    NODE,
    OUT_OF_SCOPE,
    ROUTE_SUMMARY,
    TRIP_LOAD,
    UNSERVED,
    USAGE,
    CoolingSchedule,
    Routes,
    SolutionRank,
    State,
    Workspace,
)
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import RUIN

# With this penalty, a stop that a start lacks is inserted feasibly if that is possible.
_PROHIBITIVE_PENALTY = 1e9
_UNRANKED = SolutionRank(np.inf, np.inf, np.inf, np.inf)


@dataclass(frozen=True)
class Solution:
    """Routes, and their rank if an `Annealer` has evaluated them.

    `breaks` maps a vehicle to the time from which its break is due.
    """

    routes: list[Route]
    breaks: dict[int, float] = field(default_factory=dict)
    rank: SolutionRank = _UNRANKED

    @classmethod
    def of(cls, *routes: Ints) -> Self:
        """Give these sequences of stops to vehicles 0, 1 and so on."""
        return cls([Route(vehicle, stops) for vehicle, stops in enumerate(routes)])

    @property
    def is_feasible(self) -> bool:
        """Whether the routes satisfy every hard constraint, and use only legs that exist."""
        return self.rank.violation == 0

    @property
    def value(self) -> float:
        """The objective, with any money converted to time."""
        return self.rank.objective

    @property
    def vehicles(self) -> Ints:
        """The vehicle of each route."""
        return np.array([route.vehicle for route in self.routes], dtype=np.int64)

    @property
    def stops(self) -> Ints:
        """The stops of all routes, concatenated."""
        return np.concatenate([np.empty(0, np.int64), *(route.stops for route in self.routes)])

    def on_first_of(self, vehicles: list[Vehicle], order: Sequence[int]) -> "Solution":
        """Move each route to the first vehicle of its kind in `order` that is still free."""
        free: dict[int, list[int]] = defaultdict(list)
        for vehicle in reversed(order):
            free[vehicles[vehicle].kind].append(vehicle)
        new = {route.vehicle: free[vehicles[route.vehicle].kind].pop() for route in self.routes}
        routes = [replace(route, vehicle=new[route.vehicle]) for route in self.routes]
        breaks = {new[vehicle]: due for vehicle, due in self.breaks.items()}
        return Solution(routes, breaks, self.rank)


def best_of(*solutions: Solution) -> Solution:
    """The solution with the best rank, or the first of several that tie."""
    return min(solutions, key=lambda solution: solution.rank)


class Annealer:
    """Owns the `State` of the compiled `anneal`. Call `begin`, then `walk`, and read `best`."""

    def __init__(self, vrp: SearchProblem, rng: np.random.Generator | None = None) -> None:
        self.vrp = vrp
        self.rng = rng or np.random.default_rng(0)
        table, typical, data, proxy = vrp.model
        num_visits = len(data.visits)
        max_points = num_visits + 2 * (RUIN.neighbours + RUIN.mean_removed + 1)
        nodes = np.zeros(num_visits, NODE)
        nodes["row"] = proxy.rows
        work = Workspace(
            current=self._empty_routes(),
            candidate=self._empty_routes(),
            nodes=nodes,
            trip_loads=np.zeros((num_visits, data.capacities.shape[1]), TRIP_LOAD),
            usage=np.zeros((num_visits, data.usage_limits.shape[1]), USAGE),
            vehicles=np.empty(0, np.int64),
            changed=np.zeros(len(data.vehicles), np.int64),
            num_changed=np.zeros(1, np.int64),
            removed=np.zeros(3 * num_visits, np.int64),
            insertion_points=np.zeros(max_points, np.uint32),
            insertion_bounds=np.zeros(max_points),
            rng=self.rng.integers(2**62, size=1),
        )
        in_scenarios = Progress.of(num_visits + 1, table, data)
        on_typical = Progress.of(num_visits + 1, typical, data)
        if not vrp.scenarios:  # Only the typical times are simulated.
            in_scenarios = in_scenarios._replace(totals=on_typical.totals)
        self._state = State(
            work=work,
            in_scenarios=in_scenarios,
            on_typical=on_typical,
            pieces=np.zeros((2, PIECES_PER_ROUTE), PIECE),
            best=self._empty_routes(),
            best_rank=np.array(_UNRANKED),
        )

    def begin(self, start: Solution, vehicles: Ints, stops: Ints | None = None) -> Solution:
        """Restart from `start`, insert the stops that it lacks, and return it with its rank.

        The search may use only `vehicles` and `stops` (by default, all stops). Optional stops are
        inserted here only if `start` has no routes.
        """
        vrp, data, work = self.vrp, self.vrp.data, self._state.work
        stops = vrp.visits if stops is None else stops
        work.nodes["simulated_from"] = -1
        vehicle_of = work.nodes["vehicle"]
        vehicle_of[:] = UNSERVED
        vehicle_of[vrp.visits] = OUT_OF_SCOPE
        vehicle_of[stops] = UNSERVED
        vehicle_of[data.vehicles["start"]] = np.arange(len(data.vehicles))
        is_missing = np.zeros(vrp.problem.size, dtype=bool)
        is_missing[stops] = ~data.visits["is_optional"][stops] if start.routes else True
        is_missing[start.stops] = False
        self._write_start(start, work.candidate)
        active = self._active_vehicles(start, vehicles, int(is_missing.sum()))
        self._state = self._state._replace(work=work._replace(vehicles=active))
        self.forget()
        schedule = CoolingSchedule(0.0, 0.0, penalty=_PROHIBITIVE_PENALTY, padding=vrp.padding)
        self.walk(schedule, moves=0, focus=np.flatnonzero(is_missing))
        return self.best

    def forget(self) -> None:
        """Discard the best solution, so that `best` covers only the moves from now on."""
        self._state.best_rank[:] = np.inf

    def walk(self, schedule: CoolingSchedule, moves: int, focus: Ints) -> float:
        """Anneal with moves that start from the stops in `focus`. Return the adapted penalty."""
        in_floats = CoolingSchedule._make(map(float, schedule))  # An int would recompile `anneal`.
        return anneal(self.vrp.model, self._state, in_floats, focus, moves)

    @property
    def best(self) -> Solution:
        """The best solution since `begin` or `forget`."""
        # The rank is rounded, so that the order of a sum does not decide between equal solutions.
        rank = SolutionRank._make(float(f"{value:.11g}") for value in self._state.best_rank)
        return self._read(self._state.best, rank)

    @property
    def current(self) -> Solution:
        """The current solution, without a rank."""
        return self._read(self._state.work.current, _UNRANKED)

    def needs_spare_vehicles(self, vehicles: Ints) -> bool:
        """Whether some kind of vehicle has no empty route in the search, but could have one."""
        work, kinds = self._state.work, self.vrp.data.vehicles["kind"]
        if len(vehicles) <= len(work.vehicles):
            return False
        empty = work.vehicles[work.current.summaries["size"][work.vehicles] == 0]
        inactive = np.setdiff1d(vehicles, work.vehicles)
        return not set(kinds[inactive]) <= set(kinds[empty])

    def route_violations(self, vehicles: Ints) -> Floats:
        """The violation of the hard constraints by the current route of each of these vehicles."""
        ends = self.vrp.data.vehicles["start"][vehicles] + 1
        return np.asarray(self._state.in_scenarios.totals["violation"][ends])

    def _empty_routes(self) -> Routes:
        starts = self.vrp.data.vehicles["start"]
        max_size = starts[0]  # The stops and reloads are numbered before the first start.
        visits = np.zeros((len(starts), max_size + 2), np.uint32)
        visits[:, 0] = starts
        return Routes(visits, np.zeros(len(starts), ROUTE_SUMMARY))

    def _write_start(self, start: Solution, candidate: Routes) -> None:
        """Write a solution into the candidate. `anneal` chooses each departure that is NaN."""
        data, summaries = self.vrp.data, candidate.summaries
        given = [route.departure for route in start.routes if route.departure is not None]
        shared = given[0] if given else data.vehicles["first"][0]
        summaries["size"] = 0
        summaries["break_after"] = NO_BREAK
        summaries["break_from"] = data.vehicles["break_opens"]
        summaries["departure"] = (
            np.nan if data.separate_departures and data.has_time_limits else shared
        )
        if data.separate_departures and not data.has_time_limits:
            summaries["departure"] = data.vehicles["first"]
        candidate.visits[:, 1] = candidate.visits[:, 0] + 1
        is_unused_reload = data.visits["is_depot"] & data.visits["is_optional"]
        for route in start.routes:
            vehicle, stops = route.vehicle, route.stops
            if data.has_reloads:  # A `Route` lists a reload as its depot.
                stops = stops.copy()
                is_reload = stops == self.vrp.problem.fleet.vehicles[vehicle].start
                spare = np.flatnonzero(
                    is_unused_reload & data.serves[data.vehicles["kind"][vehicle]]
                )
                stops[is_reload] = spare[: is_reload.sum()]
                is_unused_reload[stops] = False
            visits = candidate.visits[vehicle]
            visits[1 : len(stops) + 1] = stops
            visits[len(stops) + 1] = visits[0] + 1
            summaries["size"][vehicle] = len(stops)
            if data.separate_departures and route.departure is not None:
                summaries["departure"][vehicle] = route.departure
        for vehicle, due in start.breaks.items():
            summaries["break_from"][vehicle] = due

    def _active_vehicles(self, start: Solution, vehicles: Ints, num_missing: int) -> Ints:
        """Return the used vehicles and a few spares of each kind, sorted by kind.

        Every spare vehicle slows the search down.
        """
        kinds, used = self.vrp.data.vehicles["kind"], start.vehicles
        spare = np.setdiff1d(vehicles, used, assume_unique=True)
        spare = spare[np.argsort(kinds[spare], kind="stable")]
        index_in_kind = np.arange(len(spare)) - np.searchsorted(kinds[spare], kinds[spare])
        spares_per_kind = 4 + len(used) // 4 + num_missing
        chosen = np.sort(np.append(used, spare[index_in_kind < spares_per_kind]))
        return np.asarray(chosen[np.argsort(kinds[chosen], kind="stable")], dtype=np.int64)

    def _read(self, routes: Routes, rank: SolutionRank) -> Solution:
        """Convert the arrays of the non-empty routes to a solution."""
        places, result, breaks = self.vrp.data.visits["place"], [], {}
        vehicles = np.sort(self._state.work.vehicles)
        for vehicle, summary in zip(
            vehicles.tolist(), routes.summaries[vehicles].tolist(), strict=True
        ):
            size, departure, break_from, break_after, *_ = summary
            if not size:
                continue
            visits, break_position = routes.visits[vehicle, : size + 2], None
            if break_after >= 0:
                break_position = int(np.argmax(visits == break_after))
                breaks[vehicle] = break_from
            stops = places[visits[1:-1]].astype(np.int64)
            result.append(Route(vehicle, stops, departure, break_position))
        return Solution(result, breaks, rank)
