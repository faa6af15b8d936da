"""Models run by HiGHS, which needs no licence."""

import logging
from typing import Any

import highspy
import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import SolverError
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.milp.model import Milp, Outcome, Relaxed, Rows, Separator
from mptsp_graph.solvers.solution import closes

logger = logging.getLogger(__name__)

_Status = highspy.HighsModelStatus
_FAILED = highspy.HighsStatus.kError
# After any other ending, nothing that HiGHS said during the run is relied on.
_SOUND_ENDINGS = (_Status.kOptimal, _Status.kInfeasible, _Status.kTimeLimit, _Status.kInterrupt)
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
        status = self._highs.addRows(
            len(rows.limits),
            -unbounded if rows.sense == "<" else rows.limits,
            unbounded if rows.sense == ">" else rows.limits,
            matrix.nnz,
            matrix.indptr[:-1].astype(np.int32),
            matrix.indices.astype(np.int32),
            matrix.data,
        )
        _require(status, "the model's constraints")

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
        _require(status, "the model's whole variables")
        if start is not None:
            tuning = _OPTIONS_WITH_START | {"threads": thread_count(), "parallel": "on"}
            for name, value in tuning.items():
                _advise(highs.setOptionValue(name, value), f"the option {name}")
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
                columns = np.arange(len(hint), dtype=np.int32)
                _advise(highs.setSolution(len(hint), columns, hint), "the start")
            bounds.append(-np.inf)
            status = self._run(budget)
            if status == _Status.kInfeasible and best is None:
                return Outcome(None, np.inf)
            if status == _Status.kInfeasible or status not in _SOUND_ENDINGS:
                return Outcome(best, max(bounds[:-1]))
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
        no_entries = 0, nothing, nothing, np.empty(0)
        status = self._highs.addCols(len(costs), costs, lower, upper, *no_entries)
        _require(status, "the model's variables")

    def _run(self, budget: Budget) -> Any:
        if budget.expired:
            return _Status.kTimeLimit
        highs = self._highs
        # The limit of an LP counts all the runs of the model so far.
        self._set({"time_limit": highs.getRunTime() + budget.remaining})
        returned: list[Any] = []
        if not budget.watch(
            lambda: returned.append(highs.run()), lambda: self._set({"time_limit": 0.0})
        ):
            self._abandoned = True
            return _Status.kTimeLimit
        status = highs.getModelStatus()
        if status == _Status.kMemoryLimit:
            raise SolverError("HiGHS ran out of memory. Use --method search, or --scenarios.")
        if returned == [_FAILED] or status not in _SOUND_ENDINGS:
            logger.warning(
                "HiGHS gave up on a model (%s), so the bound may be weak.",
                highs.modelStatusToString(status),
            )
            return _Status.kSolveError
        return status

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            _require(self._highs.setOptionValue(name, value), f"the option {name}")


def _require(status: Any, what: str) -> None:
    """HiGHS raises nothing: it would go on with a model that lacks what it refused."""
    if status == _FAILED:
        raise SolverError(f"HiGHS refused {what}. Use --method search, or --solver gurobi.")


def _advise(status: Any, what: str) -> None:
    if status == _FAILED:
        logger.debug("HiGHS refused %s, which costs only time.", what)
