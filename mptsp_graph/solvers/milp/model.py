"""A small solver-independent interface to mixed-integer linear programs (MILPs)."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import SolverError
from mptsp_graph.runtime.option_names import option

# HiGHS refuses a coefficient this large, and both solvers treat somewhat larger ones as infinite.
_TOO_LARGE = 1e15


@dataclass(frozen=True)
class Rows:
    """The constraints `matrix · x (sense) limits`, where `sense` is `<`, `>` or `=`."""

    matrix: csr_array
    sense: str
    limits: Floats

    def __post_init__(self) -> None:
        _check_range(self.matrix.data)
        _check_range(self.limits)

    @classmethod
    def of(cls, terms: list[tuple[Any, Ints]], sense: str, limits: ArrayLike) -> "Rows":
        """Build rows whose left-hand side is the sum of `coefficients @ x[variables]` over `terms`.

        Each term is `(coefficients, variables)`: a dense or sparse matrix of shape (rows,
        len(variables)), and the variables' numbers.
        """
        parts = [(csr_array(block).tocoo(), variables) for block, variables in terms]
        values = np.concatenate([part.data for part, _ in parts]).astype(float)
        rows = np.concatenate([part.row for part, _ in parts])
        columns = np.concatenate([variables[part.col] for part, variables in parts])
        count = parts[0][0].shape[0]
        matrix = csr_array((values, (rows, columns)), shape=(count, columns.max(initial=0) + 1))
        return cls(matrix, sense, np.full(count, limits, dtype=float))


@dataclass(frozen=True)
class Relaxed:
    """The optimum of the linear relaxation, with a dual value for each constraint."""

    values: Floats
    duals: Floats
    objective: float


@dataclass(frozen=True)
class Outcome:
    """The best solution found, if any, and a lower bound, which is `inf` if infeasible."""

    values: Floats | None
    bound: float


# Takes a solution, and returns constraints that it violates, or None if it is feasible.
Separator = Callable[[Floats], Rows | None]


class Milp(ABC):
    """A minimisation problem, to which variables and constraints can be added between solves."""

    solver: ClassVar[str]

    def __init__(self) -> None:
        self.costs: Floats = np.empty(0)
        self.integers: Ints = np.empty(0, dtype=np.int32)
        # Set if a solver ignored its time limit and still runs. The model must not be used then.
        self._abandoned = False

    def add_variables(
        self, costs: ArrayLike, lower: ArrayLike = 0, upper: ArrayLike = 1, *, integer: bool = False
    ) -> Ints:
        """Add one variable for each cost, and return their numbers."""
        added = np.asarray(costs, dtype=float)
        _check_range(added)
        numbers = np.arange(len(self.costs), len(self.costs) + len(added), dtype=np.int32)
        self._add_columns(
            added, np.full(len(added), lower, float), np.full(len(added), upper, float)
        )
        self.costs = np.concatenate([self.costs, added])
        if integer:
            self.integers = np.concatenate([self.integers, numbers])
        return numbers

    @abstractmethod
    def add_rows(self, rows: Rows) -> None:
        """Add constraints."""

    @abstractmethod
    def relax(self, budget: Budget) -> Relaxed | None:
        """Solve the linear relaxation. Return None if it is infeasible or time runs out.

        Call this only before `solve`, which makes the variables integer.
        """

    @abstractmethod
    def solve(
        self, budget: Budget, start: Floats | None = None, separate: Separator | None = None
    ) -> Outcome:
        """Minimise. `separate` checks each integer solution, and supplies lazy constraints.

        `start` is a warm start: values for the first variables, which may leave later ones out.
        """

    @abstractmethod
    def _add_columns(self, costs: Floats, lower: Floats, upper: Floats) -> None: ...


def _check_range(numbers: Floats) -> None:
    """Raise `SolverError` if a number is NaN or too large for the solvers."""
    if not (largest := np.abs(numbers).max(initial=0)) < _TOO_LARGE:
        raise SolverError(
            f"The model holds the number {largest:g}, which no solver can work with. "
            f"Use {option('method', 'search')}, or remove the paths whose times are that large."
        )
