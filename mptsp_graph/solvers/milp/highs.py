"""The `Milp` interface on HiGHS, an open-source solver that needs no licence."""

import logging
from typing import Any

import highspy
import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import SolverError
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.milp.model import Milp, Outcome, Relaxed, Rows, Separator
from mptsp_graph.solvers.solution import closes

logger = logging.getLogger(__name__)

_Status = highspy.HighsModelStatus
_FAILED = highspy.HighsStatus.kError
# After any other status, no solution or bound from the run is trusted.
_RELIABLE_STATUSES = (_Status.kOptimal, _Status.kInfeasible, _Status.kTimeLimit, _Status.kInterrupt)
_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-8, "mip_abs_gap": 1e-10}
# With a good warm start and repeated solves, these features only repeat work.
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
    """A MILP that is solved by HiGHS.

    HiGHS has no lazy constraints, so `solve` adds the violated constraints and solves again.
    """

    solver = "highs"

    def __init__(self) -> None:
        super().__init__()
        self._highs: Any = highspy.Highs()
        self._set(_OPTIONS)

    def add_rows(self, rows: Rows) -> None:
        matrix, unbounded = rows.matrix, np.full(len(rows.limits), np.inf)
        status = self._highs.addRows(
            len(rows.limits),
            -unbounded if rows.sense == "<" else rows.limits,
            unbounded if rows.sense == ">" else rows.limits,
            matrix.nnz,
            matrix.indptr[:-1].astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        )
        _raise_if_failed(status, "the model's constraints")

    def relax(self, budget: Budget) -> Relaxed | None:
        if self._run(budget) != _Status.kOptimal:
            return None
        solution = self._highs.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            return None
        values = np.array(solution.col_value)
        return Relaxed(values, np.array(solution.row_dual), float(values @ self.costs))

    def solve(
        self, budget: Budget, start: Floats | None = None, separate: Separator | None = None
    ) -> Outcome:
        if self._abandoned:
            return Outcome(None, -np.inf)
        highs = self._highs
        kinds = np.ones(len(self.integers), dtype=np.uint8)
        status = highs.changeColsIntegrality(len(self.integers), self.integers, kinds)
        _raise_if_failed(status, "the model's integer variables")
        if start is not None:
            tuning = _OPTIONS_WITH_START | {"threads": thread_count(), "parallel": "on"}
            for name, value in tuning.items():
                _log_if_failed(highs.setOptionValue(name, value), f"the option {name}")
        solutions: list[Floats] = []
        bounds = [-np.inf]

        def on_solution(event: Any) -> None:
            solutions.append(np.array(event.data_out.mip_solution))

        def on_interrupt_check(event: Any) -> None:
            bounds[-1] = max(bounds[-1], event.data_out.mip_dual_bound)
            event.interrupt(budget.expired)

        highs.cbMipImprovingSolution.subscribe(on_solution)
        highs.cbMipInterrupt.subscribe(on_interrupt_check)
        best: Floats | None = None
        while not budget.expired:
            if (hint := start if best is None else best) is not None:
                columns = np.arange(len(hint), dtype=np.int32)
                _log_if_failed(highs.setSolution(len(hint), columns, hint), "the start")
            bounds.append(-np.inf)
            status = self._run(budget)
            if status == _Status.kInfeasible and best is None:
                return Outcome(None, np.inf)
            if status == _Status.kInfeasible or status not in _RELIABLE_STATUSES:
                return Outcome(best, max(bounds[:-1]))
            if status == _Status.kOptimal:
                solutions.append(np.array(highs.getSolution().col_value))
                bounds.append(highs.getInfo().mip_dual_bound)
            cuts = []
            while solutions:
                values = solutions.pop()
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
        # The new columns have no coefficients yet.
        starts = indices = np.empty(0, dtype=np.int32)
        status = self._highs.addCols(
            len(costs), costs, lower, upper, 0, starts, indices, np.empty(0)
        )
        _raise_if_failed(status, "the model's variables")

    def _run(self, budget: Budget) -> Any:
        """Run HiGHS within the budget, and return the model's status."""
        if budget.expired:
            return _Status.kTimeLimit
        highs = self._highs
        # For an LP, the time limit counts all runs of the model so far.
        self._set({"time_limit": highs.getRunTime() + budget.remaining})
        returned: list[Any] = []
        if not budget.watch(
            lambda: returned.append(highs.run()), lambda: self._set({"time_limit": 0.0})
        ):
            self._abandoned = True
            return _Status.kTimeLimit
        status = highs.getModelStatus()
        if status == _Status.kMemoryLimit:
            raise SolverError(
                f"HiGHS ran out of memory. Use {option('method', 'search')}, or plan on a "
                f"sample, as with {option('scenarios', 10)}."
            )
        if returned == [_FAILED] or status not in _RELIABLE_STATUSES:
            logger.warning(
                "HiGHS gave up on a model (%s), so the bound may be weak.",
                highs.modelStatusToString(status),
            )
            return _Status.kSolveError
        return status

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            _raise_if_failed(self._highs.setOptionValue(name, value), f"the option {name}")


def _raise_if_failed(status: Any, what: str) -> None:
    """Check a return status. HiGHS raises nothing, and would solve an incomplete model."""
    if status == _FAILED:
        raise SolverError(
            f"HiGHS refused {what}. Use {option('method', 'search')}, or "
            f"{option('solver', 'gurobi')}."
        )


def _log_if_failed(status: Any, what: str) -> None:
    """Check the status of a call that affects only the speed."""
    if status == _FAILED:
        logger.debug("HiGHS refused %s, which costs only time.", what)
