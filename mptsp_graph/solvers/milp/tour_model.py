"""The part of a model that makes its binary variables a tour."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.milp.cuts import Cut, blossom_cuts, subtour_cuts
from mptsp_graph.solvers.milp.legs import Legs
from mptsp_graph.solvers.milp.model import Milp, Relaxed, Rows, Separator

_MOST_IDLE_ROUNDS = 3


class TourModel:
    """One binary a leg, degree rows, and cuts added as they are needed.

    It must be the first thing in its model, so that the legs are the first variables. A
    `check`, if one is set, sees each solution that is a tour, and returns any rows that it breaks.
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
        self._add_new(cuts)

    def tighten(self, budget: Budget) -> Relaxed | None:
        """Cut the relaxation until cuts stop helping. Return the last one that was solved."""
        last, idle = None, 0
        while (relaxed := self.model.relax(budget)) is not None:
            stalled = last and relaxed.objective - last.objective <= 1e-6 * abs(last.objective)
            last, idle = relaxed, idle + 1 if stalled else 0
            support = self._support(relaxed.values)
            cuts = subtour_cuts(support)
            if len(cuts) < 5 and idle < _MOST_IDLE_ROUNDS:
                cuts += blossom_cuts(support)
            if budget.expired or not self._add_new(cuts):
                break
        return last

    def solve(
        self, budget: Budget, start: Ints | None, rest: Floats | None = None
    ) -> tuple[Ints | None, float]:
        """Return the best tour found, if any, and a bound on the model's objective.

        `rest` are the values of the model's other variables at the `start` tour.
        """
        hint = None
        if start is not None:
            hint = np.concatenate([self.legs.encode(start), [] if rest is None else rest])
        outcome = self.model.solve(budget, hint, self._separate)
        found = None if outcome.values is None else self.tour(outcome.values)
        # With a tour in hand, "infeasible" is the solver's failure and proves nothing.
        refuted = outcome.bound == np.inf and not (start is None and found is None)
        return found, -np.inf if refuted else outcome.bound

    def tour(self, values: Floats) -> Ints:
        """Read the tour from a solution without subtours."""
        chosen = self.legs.matrix(np.round(values[self.variables]))
        order, _ = depth_first_order(chosen, 0, directed=self.legs.directed)
        return np.array(order, dtype=np.int64)

    def _separate(self, values: Floats) -> Rows | None:
        if cuts := list(dict.fromkeys(subtour_cuts(self._support(np.round(values))))):
            return self._rows(cuts)
        return self.check(values) if self.check else None

    def _support(self, values: Floats) -> csr_array:
        used = self.legs.matrix(values[self.variables])
        return used + used.T

    def _add_new(self, cuts: Iterable[Cut]) -> bool:
        known = set(self.cuts)
        if fresh := [cut for cut in dict.fromkeys(cuts) if cut not in known]:
            self.model.add_rows(self._rows(fresh))
            self.cuts += fresh
        return bool(fresh)

    def _rows(self, cuts: list[Cut]) -> Rows:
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
