"""The Dantzig-Fulkerson-Johnson formulation of the TSP, as the core of a larger MILP."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.milp.cuts import Cut, blossom_cuts, subtour_cuts
from mptsp_graph.solvers.milp.legs import Legs
from mptsp_graph.solvers.milp.model import Milp, Relaxed, Rows, Separator

_MAX_STALLED_ROUNDS = 3


class TourModel:
    """Adds a binary variable for each leg, degree constraints, and subtour cuts as needed.

    `model` must be empty, so that the legs are its first variables. `costs` has shape (stops,
    stops). A caller may set `check`, which is given each solution that is a tour, and returns any
    further constraints that it violates.
    """

    def __init__(self, model: Milp, legs: Legs, costs: Floats, cuts: Iterable[Cut] = ()) -> None:
        self.model, self.legs = model, legs
        self.variables = model.add_variables(legs.values(costs), integer=True)
        leaving, entering = legs.incidence()
        degrees = [(leaving, 1), (entering, 1)] if legs.directed else [(leaving + entering, 2)]
        for incidence, degree in degrees:
            model.add_rows(Rows.of([(incidence, self.variables)], "=", degree))
        self.cuts: list[Cut] = []
        self.check: Separator | None = None
        self._add_cuts(cuts)

    def tighten(self, budget: Budget) -> Relaxed | None:
        """Add cutting planes to the linear relaxation while they help. Return the last solution."""
        last, stalled_rounds = None, 0
        while (relaxed := self.model.relax(budget)) is not None:
            stalled = last and relaxed.objective - last.objective <= 1e-6 * abs(last.objective)
            last, stalled_rounds = relaxed, stalled_rounds + 1 if stalled else 0
            support = self._support(relaxed.values)
            cuts = subtour_cuts(support)
            if len(cuts) < 5 and stalled_rounds < _MAX_STALLED_ROUNDS:
                cuts += blossom_cuts(support)
            if budget.expired or not self._add_cuts(cuts):
                break
        return last

    def solve(
        self, budget: Budget, start: Ints | None, other_values: Floats | None = None
    ) -> tuple[Ints | None, float]:
        """Return the best tour found, if any, and a lower bound on the model's objective.

        The tour `start` is a warm start, and `other_values` are the other variables' values at it.
        """
        hint = None
        if start is not None:
            hint = np.concatenate(
                [self.legs.encode(start), [] if other_values is None else other_values]
            )
        outcome = self.model.solve(budget, hint, self._separate)
        found = None if outcome.values is None else self.tour(outcome.values)
        # If a tour is known, "infeasible" is a numerical failure and proves nothing.
        is_false_infeasibility = outcome.bound == np.inf and not (start is None and found is None)
        return found, -np.inf if is_false_infeasibility else outcome.bound

    def tour(self, values: Floats) -> Ints:
        """Read the tour from a solution without subtours."""
        chosen = self.legs.matrix(np.round(values[self.variables]))
        order, _ = depth_first_order(chosen, 0, directed=self.legs.directed)
        return np.array(order, dtype=np.int64)

    def _separate(self, values: Floats) -> Rows | None:
        """Return the constraints that an integer solution violates, or None."""
        if cuts := list(dict.fromkeys(subtour_cuts(self._support(np.round(values))))):
            return self._rows(cuts)
        return self.check(values) if self.check else None

    def _support(self, values: Floats) -> csr_array:
        """Return a solution's support graph, as a symmetric (stops, stops) matrix."""
        used = self.legs.matrix(values[self.variables])
        return used + used.T

    def _add_cuts(self, cuts: Iterable[Cut]) -> bool:
        """Add those cuts that the model lacks, and return whether there were any."""
        known = set(self.cuts)
        if new_cuts := [cut for cut in dict.fromkeys(cuts) if cut not in known]:
            self.model.add_rows(self._rows(new_cuts))
            self.cuts += new_cuts
        return bool(new_cuts)

    def _rows(self, cuts: list[Cut]) -> Rows:
        """Convert cuts to constraints on the legs' variables."""
        legs = self.legs
        columns = []
        for cut in cuts:
            inside: Bools = np.zeros(legs.size, dtype=bool)
            inside[list(cut.stops)] = True
            teeth = {int(legs.numbers[ends]) for i, j in cut.teeth for ends in ((i, j), (j, i))}
            within = np.flatnonzero(inside[legs.tails] & inside[legs.heads])
            columns.append(np.concatenate([within, np.array(sorted(teeth - {-1}), dtype=int)]))
        ends = np.cumsum([0, *map(len, columns)])
        matrix = csr_array(
            (np.ones(ends[-1]), np.concatenate(columns), ends), (len(cuts), len(legs))
        )
        return Rows(matrix, "<", np.array([cut.limit for cut in cuts], dtype=float))
