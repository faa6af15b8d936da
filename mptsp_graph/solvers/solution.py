"""`Settings` and `MethodResult`: the input and the output of every solution method."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from mptsp_graph.model.route import Route
from mptsp_graph.parsing.numbers import parse_share
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import InputError, require_at_least, unknown_name_error

SOLVERS = ("auto", "highs", "gurobi")

# A bound this close to a tour's value proves it: solvers themselves work to about this.
_PROOF_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Settings:
    """The settings for running a method. `options` are for a surrogate, such as `tours`.

    `padding` is the share by which the method `da` (deterministic approximation) lengthens the mean
    travel times.
    """

    solver: str = "auto"
    budget: Budget = field(default_factory=Budget)
    seed: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    padding: float = 0.0

    def __post_init__(self) -> None:
        if self.solver not in SOLVERS:
            raise unknown_name_error("solver", self.solver, SOLVERS)
        require_at_least(0, seed=self.seed)

    def share(self, fraction: float) -> Self:
        """The same settings, with a part of the time that is left."""
        return replace(self, budget=self.budget.share(fraction))


@dataclass(frozen=True)
class MethodResult:
    """The routes that a method found, with any bound or prediction.

    Attributes
    ----------
    tour, routes
        The stops' positions as one sequence, and as a route for each vehicle. A method for one
        vehicle may give only the tour.
    solver
        The MILP solver that was used.
    lower_bound, proved
        A bound on the objective of any plan, and whether this plan is proved optimal.
    predicted, embedding
        A surrogate's prediction for the plan, and how its network was stated as a MILP.
    on_averages, unbalanced
        For comparison: the routes planned on average times, and the routes before balancing.
    """

    tour: Ints
    solver: str = "none"
    lower_bound: float | None = None
    proved: bool = False
    predicted: float | None = None
    embedding: str | None = None
    on_averages: list[Route] | None = None
    routes: list[Route] = field(default_factory=list)
    unbalanced: list[Route] | None = None


def parse_padding(padding: str | float | None) -> float:
    """Read `10%` or `0.1` as a share."""
    text = str(padding or 0).strip()
    share = parse_share(text)
    if not 0 <= share <= (10 if text.endswith("%") else 1):
        raise InputError(f"The padding {padding!r} is not a share. Write it like 10% or 0.1.")
    return share


def closes(bound: float, value: float) -> bool:
    """Whether a lower bound proves that `value` is optimal."""
    return bound >= value - _PROOF_TOLERANCE * abs(value)
