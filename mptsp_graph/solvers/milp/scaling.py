"""Scale a MILP's costs to a range that is numerically safe, and check the solver's bounds.

Solvers use absolute tolerances, but users' times range from microseconds to huge numbers that mark
closed legs. So a model is scaled by the best known tour: costs are divided by a unit that suits its
legs, and capped at a value that already rules a tour out. Lowering a cost keeps a lower bound
valid.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints

logger = logging.getLogger(__name__)

# A typical cost outside this range is rescaled to about `_TARGET_COST`.
_MIN_TYPICAL_COST, _MAX_TYPICAL_COST = 16, 16_384
_TARGET_COST = 128
# If the solution is this many times cheaper than the tour that set the scale, solve again.
_RESCALE_RATIO = 16
# The relative error by which a solver's bound may exceed a known tour's value.
_SOLVER_NOISE = 1e-6


def unit_for(typical: float) -> float:
    """Return a unit for costs of this size. It is a power of two, so division is exact."""
    if typical == 0 or _MIN_TYPICAL_COST <= typical <= _MAX_TYPICAL_COST:
        return 1.0
    return 2.0 ** round(math.log2(typical / _TARGET_COST))


@dataclass(frozen=True)
class Scale:
    """The `unit` of a model's objective, and a `ceiling` that no cost of a better tour reaches."""

    unit: float
    ceiling: float

    @classmethod
    def of_value(cls, value: float, stops: int) -> Self:
        """Scale an objective that has no negative term, given a known tour's `value`."""
        return cls(unit_for(value / stops), 2 * value)

    @classmethod
    def of_tour(cls, costs: Floats, tour: Ints) -> Self:
        """Scale a TSP, whose costs may be negative, given a known tour."""
        size = magnitude(costs, tour)
        return cls(unit_for(size / len(tour)), 2 * size - len(tour) * min(float(costs.min()), 0))

    def apply(self, costs: Floats) -> Floats:
        """Return the costs capped and in the new unit. `inf` still forbids a leg."""
        return np.where(costs < np.inf, np.minimum(costs, self.ceiling) / self.unit, np.inf)


def magnitude(costs: Floats, tour: Ints) -> float:
    """Return the sum of the absolute costs of a tour's legs."""
    return float(np.abs(costs[tour, np.roll(tour, -1)]).sum())


def solve_with_rescaling(
    improve: Callable[[Ints], tuple[Ints, float]], size: Callable[[Ints], float], tour: Ints
) -> tuple[Ints, float]:
    """Call `improve`, and call it again while its tour is far cheaper than the one before.

    `improve` scales a model by the given tour, and returns a better tour and a lower bound. After a
    large gain that scale was too coarse to trust. `size` gives the magnitude of a tour's cost.
    """
    while True:
        better, bound = improve(tour)
        if size(better) >= size(tour) / _RESCALE_RATIO:
            return better, bound
        tour = better


def checked_bound(bound: float, value: float) -> float:
    """Return a solver's lower bound, or `-inf` if a known tour of this `value` refutes it."""
    if bound <= value + _SOLVER_NOISE * abs(value):
        return min(bound, value)
    logger.debug("A tour of %g refutes the solver's bound of %g.", value, bound)
    return -math.inf
