"""Exact solution by dynamic programming, for small problems and those with tight time windows.

This module runs the labelling algorithm of `labels.py`, one layer of labels at a time.
"""

import math

import numpy as np

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.constraints.kinds.service import RandomService
from mptsp_graph.constraints.registry import active_constraints
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.limits import free_memory
from mptsp_graph.solvers.vrp.kernel.progress import TOTALS, Progress
from mptsp_graph.solvers.vrp.proof.labels import (
    BITS_PER_WORD,
    OBJECTIVE,
    CompletionBounds,
    Labels,
    extend_labels,
    finish_labels,
    write_first_label,
)
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search_problem import SearchProblem

_MAX_VISITS = 300
_MAX_FLEET_VISITS = 40
_MAX_HELD_KARP_VISITS = 16
# The limits on labels and on memory, for a quick attempt (`quickly`) and for a full one.
_QUICK_LABELS = 6_000
_MAX_LABELS = 400_000
_QUICK_BYTES = 64_000_000
_MAX_BYTES = 800_000_000
# The 8-byte words that a label takes beside its totals, clocks, misses and set of stops.
_WORDS_PER_LABEL = 11


def constraints_in_force(vrp: SearchProblem) -> list[Constraint]:
    """Return the problem's constraints, except random service if it is fixed at its mean."""
    return [
        constraint
        for constraint in active_constraints(vrp.problem)
        if vrp.drawn is not None or not isinstance(constraint, RandomService)
    ]


def may_prove(vrp: SearchProblem, vehicles: Ints, *, quickly: bool = False) -> bool:
    """Whether the dynamic program models every constraint, and the problem is not far too large."""
    problem, max_bytes = vrp.problem, _QUICK_BYTES if quickly else _MAX_BYTES
    return (
        all(constraint.in_dynamic_program for constraint in constraints_in_force(vrp))
        and not problem.fleet.vehicles[0].has_continuous_departure
        and len(vrp.visits) <= (_MAX_VISITS if len(vehicles) == 1 else _MAX_FLEET_VISITS)
        and vrp.times.exact_bytes <= min(max_bytes, free_memory() // 4)
        and bool(vrp.times.is_stored.all())
    )


def prove(
    vrp: SearchProblem, best: Solution, vehicles: Ints, budget: Budget, *, quickly: bool = False
) -> tuple[Solution, float]:
    """Improve on `best`, using only `vehicles`. Return the best solution and a lower bound.

    If the proof is complete, the bound equals the objective, and is infinite if no feasible
    solution exists. `quickly` allows only a few labels.
    """
    if budget.expired or not may_prove(vrp, vehicles, quickly=quickly):
        return best, 0.0
    incumbent, departures = np.array(exact_value(vrp, best)), vrp.problem.departures
    program = _LabellingAlgorithm(vrp, len(vehicles), _QUICK_LABELS if quickly else _MAX_LABELS)
    for departure in departures.tolist():
        orders, bound = program.run(departure, incumbent, budget)
        if orders is not None:
            routes = [
                Route(int(v), stops, departure) for v, stops in zip(vehicles, orders, strict=False)
            ]
            best = Annealer(vrp).begin(Solution(routes), vehicles)
        if bound < np.inf:
            return best, min(bound, incumbent[OBJECTIVE]) if departure == departures[-1] else 0.0
    return best, float(incumbent[OBJECTIVE])


def exact_value(vrp: SearchProblem, solution: Solution) -> tuple[float, float]:
    """The objective and the expected cost in float64. Both are inf for an infeasible solution."""
    if not solution.is_feasible:
        return np.inf, np.inf
    if not vrp.scenarios:
        return solution.rank.objective, solution.rank.expected_cost
    evaluation = simulate_and_check(vrp.problem, solution.routes)
    if not evaluation.is_feasible:
        return np.inf, np.inf
    return (
        evaluation.objective,
        evaluation.expected_time + evaluation.late_weight * evaluation.expected_lateness,
    )


class _LabellingAlgorithm:
    """The labelling algorithm's arrays, whose two halves store two consecutive layers.

    Layer k consists of the labels that have served k stops.
    """

    def __init__(self, vrp: SearchProblem, vehicles: int, max_labels: int) -> None:
        self.vrp, self.table = vrp, vrp.exact_table
        self.bounds = _completion_bounds(vrp, vehicles)
        words = math.ceil(len(vrp.visits) / BITS_PER_WORD)
        per_label = TOTALS.itemsize + 8 * (2 * self.table.weights.size + words + _WORDS_PER_LABEL)
        room = min(_MAX_BYTES, free_memory() // 4) // (2 * per_label)
        self.half = int(np.clip(room, 2, max_labels))
        rows = 2 * self.half + 1  # The last is a scratch row.
        self.progress = Progress.of(rows, self.table, vrp.data)
        self.labels = Labels(
            served=np.zeros((rows, words), np.int64),
            last=np.zeros(rows, np.int64),
            vehicles=np.zeros(rows, np.int64),
            finished_cost=np.zeros(rows),
            bound=np.zeros(rows),
            parent=np.zeros(rows, np.int64),
            next_in_bucket=np.zeros(rows, np.int64),
            buckets=np.zeros(rows, np.int64),
        )

    def run(
        self, departure: float, incumbent: Floats, budget: Budget
    ) -> tuple[list[Ints] | None, float]:
        """Return the routes that beat `incumbent`, if any, and a bound on unexplored labels.

        The bound is inf if no label is left unexplored.
        """
        vrp, labels, size = self.vrp, self.labels, len(self.vrp.visits)
        write_first_label(self.table, vrp.data, self.progress, labels, departure)
        history: list[Ints] = []
        first, end = 0, 1
        batch_size = max(1, 200_000 // (size * (size + self.table.weights.size)))
        for _ in range(size):
            row = base = self.half - first
            labels = labels._replace(buckets=self.labels.buckets[: 2 * size * (end - first) + 1])
            labels.buckets[:] = -1
            for batch in range(first, end, batch_size):
                row = extend_labels(
                    self.table,
                    vrp.data,
                    self.progress,
                    labels,
                    self.bounds,
                    incumbent,
                    departure,
                    first=batch,
                    end=min(batch + batch_size, end),
                    row=row,
                    last_row=base + self.half - 1,
                )
                if row < 0 or budget.expired:
                    return None, float(labels.bound[first:end].min())
            if row == base:
                return None, np.inf
            layer = (
                labels.last[base:row],
                labels.vehicles[base:row],
                labels.parent[base:row] - first,
            )
            history.append(np.array(layer, dtype=np.int32))
            first, end = base, row
        label = finish_labels(
            self.table, vrp.data, self.progress, labels, incumbent, departure, first, end
        )
        return None if label < 0 else _trace(history, label - first), np.inf


def _trace(history: list[Ints], label: int) -> list[Ints]:
    """Follow a label's parents back to its routes. A layer's rows are stop, vehicle, parent."""
    steps = []
    for layer in reversed(history):
        stop, vehicle, label = layer[:, label]
        steps.append((stop, vehicle))
    stops, vehicles = np.array(steps[::-1], dtype=np.int64).T
    return np.split(stops, np.flatnonzero(np.diff(vehicles)) + 1)


def _completion_bounds(vrp: SearchProblem, vehicles: int) -> CompletionBounds:
    expected, fastest = vrp.least_times
    (start, end), visits = vrp.ends_of(0), vrp.visits
    legs = expected.copy()
    if vehicles > 1:  # A stop may follow another by way of the route's end and a new vehicle.
        legs[:, visits] = np.minimum(legs[:, visits], legs[:, [end]] + legs[start, visits])
    held_karp: Floats = np.empty((0, 0))
    if len(visits) <= _MAX_HELD_KARP_VISITS:
        held_karp = _held_karp_table(legs[np.ix_(visits, visits)], legs[visits, end])
    return CompletionBounds(
        visits=visits,
        expected=_shortest_times(expected, vrp.problem.service, visits),
        fastest=_shortest_times(fastest, vrp.problem.service, visits),
        cheapest_entry=legs[visits].min(axis=0),
        held_karp=held_karp,
        max_vehicles=vehicles,
    )


def _shortest_times(times: Floats, service: Floats, visits: Ints) -> Floats:
    """All-pairs shortest times by Floyd and Warshall, with the service at the stops in between."""
    shortest = times.copy()
    for stop in visits:
        np.minimum(shortest, shortest[:, stop, None] + service[stop] + shortest[stop], out=shortest)
    return shortest


def _held_karp_table(legs: Floats, to_end: Floats) -> Floats:
    """Held and Karp's table of remaining travel, by the set of stops served and the last one."""
    size = len(to_end)
    sets, bits = np.arange(2**size), 1 << np.arange(size)
    held_karp, counts = np.full((2**size, size), np.inf), np.bitwise_count(sets)
    held_karp[-1] = to_end
    for count in range(size - 1, 0, -1):
        layer = sets[counts == count]
        for k in range(size):
            without_k = layer[layer & bits[k] == 0]
            held_karp[without_k] = np.minimum(
                held_karp[without_k], legs[:, k] + held_karp[without_k | bits[k], k, None]
            )
    return held_karp
