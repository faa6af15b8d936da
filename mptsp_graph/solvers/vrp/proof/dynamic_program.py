"""Prove the best routes of a small day, or of one whose windows leave few orders."""

import numpy as np

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.constraints.kinds.service import RandomService
from mptsp_graph.constraints.registry import active_constraints
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.limits import free_memory
from mptsp_graph.solvers.vrp.kernel.stepping import LOADS, Progress
from mptsp_graph.solvers.vrp.proof.labels import (
    SET_BITS,
    Labels,
    Prospects,
    begin,
    conclude,
    extend,
)
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search_problem import SearchProblem

_MOST_VISITS = 300
_MOST_VISITS_OF_A_FLEET = 40
_MOST_VISITS_BY_SUBSET = 16
_FEW_LABELS = 6_000
_MOST_LABELS = 400_000
_FEW_BYTES = 64_000_000
_MOST_BYTES = 800_000_000


def constraints_in_force(day: SearchProblem) -> list[Constraint]:
    """The problem's constraints, less random service where the search holds it at its mean."""
    return [
        constraint
        for constraint in active_constraints(day.problem)
        if day.drawn is not None or not isinstance(constraint, RandomService)
    ]


def may_prove(day: SearchProblem, vehicles: Ints, *, quickly: bool = False) -> bool:
    """Whether the proof knows every rule of the day, and the day is not far too large."""
    problem, most_bytes = day.problem, _FEW_BYTES if quickly else _MOST_BYTES
    return (
        all(constraint.known_to_proof for constraint in constraints_in_force(day))
        and not problem.fleet.vehicles[0].has_continuous_departure
        and len(day.visits) <= (_MOST_VISITS if len(vehicles) == 1 else _MOST_VISITS_OF_A_FLEET)
        and day.times.exact_bytes <= min(most_bytes, free_memory() // 4)
        and bool(day.times.held.all())
    )


def prove(
    day: SearchProblem, best: Solution, vehicles: Ints, budget: Budget, *, quickly: bool = False
) -> tuple[Solution, float]:
    """Return the best routes with only `vehicles`, and a bound on the objective of any.

    The bound is their value if the proof is complete, and infinite if no lawful routes exist.
    `quickly` gives up after a moment's work.
    """
    if budget.expired or not may_prove(day, vehicles, quickly=quickly):
        return best, 0.0
    ceiling, departures = np.array(exact_value(day, best)), day.problem.departures
    program = _Program(day, len(vehicles), _FEW_LABELS if quickly else _MOST_LABELS)
    for departure in departures.tolist():
        orders, bound = program.run(departure, ceiling, budget)
        if orders is not None:
            routes = [
                Route(int(v), own, departure) for v, own in zip(vehicles, orders, strict=False)
            ]
            best = Annealer(day).begin(Solution(routes), vehicles)
        if bound < np.inf:
            return best, min(bound, ceiling[0]) if departure == departures[-1] else 0.0
    return best, float(ceiling[0])


def exact_value(day: SearchProblem, found: Solution) -> tuple[float, float]:
    """The objective in float64, and what breaks a chance's ties. Unlawful routes have neither."""
    if not found.is_feasible:
        return np.inf, np.inf
    if not day.scenarios:
        return found.rank[1], found.rank[2]
    trip = simulate_and_check(day.problem, found.routes)
    if not trip.is_feasible:
        return np.inf, np.inf
    return trip.objective, trip.expected_time + trip.late_weight * trip.expected_lateness


class _Program:
    """Labels in two halves: those that have served some number of stops, and one more."""

    def __init__(self, day: SearchProblem, vehicles: int, most_labels: int) -> None:
        self.day, self.table, self.ahead = day, day.exact_table, _prospects(day, vehicles)
        words = -(-len(day.visits) // SET_BITS)
        per_label = 8 * (2 * self.table.weights.size + LOADS + words + 11)
        room = min(_MOST_BYTES, free_memory() // 4) // (2 * per_label)
        self.half = int(np.clip(room, 2, most_labels))
        rows = 2 * self.half + 1
        self.progress = Progress.of(rows, self.table, day.rules)
        served, whole = np.zeros((rows, words), np.int64), np.zeros((5, rows), np.int64)
        self.labels = Labels(served, *whole[:2], *np.zeros((2, rows)), *whole[2:])

    def run(
        self, departure: float, ceiling: Floats, budget: Budget
    ) -> tuple[list[Ints] | None, float]:
        """Return routes that beat `ceiling`, if any, and a bound on the labels left unexplored."""
        day, labels, size = self.day, self.labels, len(self.day.visits)
        begin(self.table, day.rules, self.progress, labels, departure)
        history: list[Ints] = []
        first, end = 0, 1
        at_once = max(1, 200_000 // (size * (size + self.table.weights.size)))
        for _ in range(size):
            row = base = self.half - first
            labels = labels._replace(heads=self.labels.heads[: 2 * size * (end - first) + 1])
            labels.heads[:] = -1
            model = self.table, day.rules, self.progress, labels, self.ahead, ceiling, departure
            for part in range(first, end, at_once):
                row = extend(*model, part, min(part + at_once, end), row, base + self.half - 1)
                if row < 0 or budget.expired:
                    return None, float(labels.bound[first:end].min())
            if row == base:
                return None, np.inf
            kept = labels.last[base:row], labels.vehicles[base:row], labels.parent[base:row] - first
            history.append(np.array(kept, dtype=np.int32))
            first, end = base, row
        label = conclude(
            self.table, day.rules, self.progress, labels, ceiling, departure, first, end
        )
        return None if label < 0 else _trace(history, label - first), np.inf


def _trace(history: list[Ints], label: int) -> list[Ints]:
    steps = []
    for layer in reversed(history):
        stop, vehicle, label = layer[:, label]
        steps.append((stop, vehicle))
    stops, vehicles = np.array(steps[::-1], dtype=np.int64).T
    return np.split(stops, np.flatnonzero(np.diff(vehicles)) + 1)


def _prospects(day: SearchProblem, vehicles: int) -> Prospects:
    expected, least = day.least_times
    (start, end), visits = day.ends_of(0), day.visits
    legs = expected.copy()
    if vehicles > 1:  # A stop may follow another by way of the route's end and a new vehicle.
        legs[:, visits] = np.minimum(legs[:, visits], legs[:, [end]] + legs[start, visits])
    rest: Floats = np.empty((0, 0))
    if len(visits) <= _MOST_VISITS_BY_SUBSET:
        rest = _least_rest(legs[np.ix_(visits, visits)], legs[visits, end])
    by_any_way = (_by_any_way(times, day.problem.service, visits) for times in (expected, least))
    return Prospects(
        visits, next(by_any_way), next(by_any_way), legs[visits].min(axis=0), rest, vehicles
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
