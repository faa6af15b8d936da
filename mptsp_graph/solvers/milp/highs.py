"""Models run by HiGHS, which needs no licence."""

from typing import Any

import highspy
import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import SolverError
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.milp.model import Milp, Outcome, Relaxed, Rows, Separator
from mptsp_graph.solvers.solution import closes

_Status = highspy.HighsModelStatus
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-8, "mip_abs_gap": 1e-10}
# With a good start and a model that is solved again and again, these only repeat work.
_OPTIONS_WITH_START = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
    "mip_find_analytic_centre": False,
}


class HighsModel(Milp):
    """HiGHS has no lazy constraints, so `solve` solves, cuts and solves again."""

    solver = "highs"

    def __init__(self) -> None:
        super().__init__()
        self._highs: Any = highspy.Highs()
        self._set(_OPTIONS)

    def add_rows(self, rows: Rows) -> None:
        matrix, unbounded = rows.matrix, np.full(len(rows.limits), np.inf)
        self._highs.addRows(
            len(rows.limits),
            -unbounded if rows.sense == "<" else rows.limits,
            unbounded if rows.sense == ">" else rows.limits,
            matrix.nnz,
            matrix.indptr[:-1].astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        )

    def relax(self, budget: Budget) -> Relaxed | None:
        if self._run(budget) != _Status.kOptimal:
            return None
        solution = self._highs.getSolution()
        values = np.array(solution.col_value)
        return Relaxed(values, np.array(solution.row_dual), float(values @ self.costs))

    def solve(
        self, budget: Budget, start: Floats | None = None, separate: Separator | None = None
    ) -> Outcome:
        if self._abandoned:
            return Outcome(None, -np.inf)
        highs = self._highs
        kinds = np.ones(len(self.integers), dtype=np.uint8)
        highs.changeColsIntegrality(len(self.integers), self.integers, kinds)
        if start is not None:
            self._set(_OPTIONS_WITH_START | {"threads": thread_count(), "parallel": "on"})
        found: list[Floats] = []
        bounds = [-np.inf]

        def keep(event: Any) -> None:
            found.append(np.array(event.data_out.mip_solution))

        def check(event: Any) -> None:
            bounds[-1] = max(bounds[-1], event.data_out.mip_dual_bound)
            event.interrupt(budget.expired)

        highs.cbMipImprovingSolution.subscribe(keep)
        highs.cbMipInterrupt.subscribe(check)
        best: Floats | None = None
        while not budget.expired:
            if (hint := start if best is None else best) is not None:
                highs.setSolution(len(hint), np.arange(len(hint), dtype=np.int32), hint)
            status = self._run(budget)
            if status == _Status.kInfeasible:
                return Outcome(None, np.inf)
            if status == _Status.kOptimal:
                found.append(np.array(highs.getSolution().col_value))
                bounds.append(highs.getInfo().mip_dual_bound)
            cuts = []
            while found:
                values = found.pop()
                if separate and (rows := separate(values)):
                    cuts.append(rows)
                elif best is None or values @ self.costs < best @ self.costs:
                    best = values
            solved = best is not None and closes(max(bounds), float(best @ self.costs))
            if solved or not cuts or status != _Status.kOptimal:
                break
            for rows in cuts:
                self.add_rows(rows)
        return Outcome(best, max(bounds))

    def _add_columns(self, costs: Floats, lower: Floats, upper: Floats) -> None:
        nothing = np.empty(0, dtype=np.int32)
        self._highs.addCols(len(costs), costs, lower, upper, 0, nothing, nothing, np.empty(0))

    def _run(self, budget: Budget) -> Any:
        if budget.expired:
            return _Status.kTimeLimit
        highs = self._highs
        # The limit of an LP counts all the runs of the model so far.
        self._set({"time_limit": highs.getRunTime() + budget.remaining})
        if not budget.watch(highs.run, lambda: self._set({"time_limit": 0.0})):
            self._abandoned = True
            return _Status.kTimeLimit
        status = highs.getModelStatus()
        if status == _Status.kMemoryLimit:
            raise SolverError("HiGHS ran out of memory. Use --method search, or --scenarios.")
        return status

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
