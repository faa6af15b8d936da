"""The `Milp` interface on Gurobi, and a probe of the size that its licence allows."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import SolverError
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.milp.model import Milp, Outcome, Relaxed, Rows, Separator

# The most variables, and the most constraints, under the licence that comes with pip's package.
_RESTRICTED_SIZE = 2000
_STATUSES_WITH_BOUND = (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED)
# An environment, with all its models, may be used by only one thread at a time.
_this_thread = threading.local()


class GurobiModel(Milp):
    """A MILP that is solved by Gurobi, with lazy constraints added in a callback."""

    solver = "gurobi"

    def __init__(self) -> None:
        super().__init__()
        self.model: Any = gp.Model(env=_environment())
        self.model.Params.Threads = thread_count()
        self.model.Params.MIPGap = 1e-8
        self.model.Params.IntFeasTol = 1e-7  # The default is too loose to prove optimality.
        self._variables: list[gp.Var] = []

    def variables(self, numbers: Ints) -> gp.MVar:
        """Return these variables as `gurobipy` objects, for libraries that extend the model."""
        return gp.MVar.fromlist([self._variables[number] for number in numbers])

    def add_rows(self, rows: Rows) -> None:
        variables = self._variables[: rows.matrix.shape[1]]
        self.model.addMConstr(rows.matrix, variables, rows.sense, rows.limits)

    def relax(self, budget: Budget) -> Relaxed | None:
        model = self.model
        if not self._run(budget, None) or model.Status != GRB.OPTIMAL:
            return None
        duals = np.array(model.getAttr("Pi", model.getConstrs()))
        return Relaxed(np.array(model.getAttr("X", self._variables)), duals, model.ObjVal)

    def solve(
        self, budget: Budget, start: Floats | None = None, separate: Separator | None = None
    ) -> Outcome:
        if self._abandoned:
            return Outcome(None, -np.inf)
        model = self.model
        self.variables(self.integers).setAttr("VType", GRB.INTEGER)
        if start is not None:
            model.setAttr("Start", self._variables[: len(start)], start.tolist())

        def cut_lazily(_: gp.Model, where: int) -> None:
            if separate is None or where != GRB.Callback.MIPSOL:
                return
            if rows := separate(np.array(model.cbGetSolution(self._variables))):
                for number, limit in enumerate(rows.limits):
                    row = rows.matrix[[number]]
                    total = gp.LinExpr(row.data.tolist(), [self._variables[v] for v in row.indices])
                    model.cbLazy(total, rows.sense, limit)

        model.Params.LazyConstraints = int(separate is not None)
        if not self._run(budget, cut_lazily):
            return Outcome(None, -np.inf)
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            return Outcome(None, np.inf)
        values = np.array(model.getAttr("X", self._variables)) if model.SolCount else None
        has_bound = model.Status in _STATUSES_WITH_BOUND
        return Outcome(values, getattr(model, "ObjBound", -np.inf) if has_bound else -np.inf)

    def _add_columns(self, costs: Floats, lower: Floats, upper: Floats) -> None:
        if not licence_allows(len(self.costs) + len(costs)):
            raise _too_large()
        self._variables += self.model.addMVar(len(costs), lb=lower, ub=upper, obj=costs).tolist()

    def _run(self, budget: Budget, callback: Callable[[gp.Model, int], None] | None) -> bool:
        """Optimise within the budget. Return False if Gurobi did not start, or is still running."""
        if budget.expired:
            return False
        self.model.Params.TimeLimit = budget.remaining
        finished = False
        try:
            finished = budget.watch(lambda: self.model.optimize(callback), self.model.terminate)
        except gp.GurobiError as error:
            if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise _too_large() from error
            raise SolverError(f"Gurobi failed: {error}. {_remedy()}") from error
        finally:
            if not finished:  # A run that goes on in the background keeps the environment.
                self._abandoned, _this_thread.environment = True, None
        return finished


def licence_allows(size: float) -> bool:
    """Whether there is a working licence for `size` variables or constraints."""
    return size <= _largest_model()


@cache
def _largest_model() -> float:
    """Return the size that the licence allows, by solving a model just over the limit."""
    try:
        with gp.Model(env=_environment()) as probe:
            probe.addMVar(_RESTRICTED_SIZE + 1)
            probe.optimize()
    except SolverError:
        return 0
    except gp.GurobiError as error:
        return _RESTRICTED_SIZE if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED else 0
    return np.inf


def _environment() -> Any:
    """Return this thread's Gurobi environment, which is created on first use."""
    if getattr(_this_thread, "environment", None) is None:
        try:
            _this_thread.environment = gp.Env(params={"OutputFlag": 0})
        except gp.GurobiError as error:
            raise SolverError(f"Gurobi has no working licence ({error}). {_remedy()}") from error
    return _this_thread.environment


def _too_large() -> SolverError:
    return SolverError(
        "This model is too large for Gurobi's size-limited licence, which allows "
        f"{_RESTRICTED_SIZE:,} variables and as many constraints. {_remedy()}"
    )


def _remedy() -> str:
    highs = option("solver", "highs")
    return f"Use {highs}, which needs no licence, or install a full Gurobi licence."
