"""Numbers that a solver can hold, and bounds that can be believed.

Solvers work to absolute tolerances, and users' times run from microseconds to a huge number that
marks a closed leg. So a model is stated against the tour in hand: in a unit that suits its legs,
and with every cost cut down to what already rules a tour out. Lowering a cost keeps a bound true.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints

logger = logging.getLogger(__name__)

_SUITABLE = (16, 16_384)
_RESCALED = 128
# A model stated against a tour this many times dearer than its answer was too coarse.
_COARSE = 16
_SOLVER_NOISE = 1e-6


def unit_for(typical: float) -> float:
    """A power of two, so that dividing by it is exact, that suits numbers of this size."""
    if typical == 0 or _SUITABLE[0] <= typical <= _SUITABLE[1]:
        return 1.0
    return 2.0 ** round(math.log2(typical / _RESCALED))


@dataclass(frozen=True)
class Scale:
    """The `unit` of a model's objective, and a `ceiling` that no cost of a better tour reaches."""

    unit: float
    ceiling: float

    @classmethod
    def of_value(cls, value: float, stops: int) -> Self:
        """For an objective with no negative term, on which a known tour has this value."""
        return cls(unit_for(value / stops), 2 * value)

    @classmethod
    def of_tour(cls, costs: Floats, tour: Ints) -> Self:
        """For a TSP, whose costs may be negative."""
        size = magnitude(costs, tour)
        return cls(unit_for(size / len(tour)), 2 * size - len(tour) * min(float(costs.min()), 0))

    def apply(self, costs: Floats) -> Floats:
        """Costs as the solver gets them. `inf` still forbids a leg."""
        return np.where(costs < np.inf, np.minimum(costs, self.ceiling) / self.unit, np.inf)


def magnitude(costs: Floats, tour: Ints) -> float:
    """The sum of a tour's costs, without their signs."""
    return float(np.abs(costs[tour, np.roll(tour, -1)]).sum())


def at_its_own_scale(
    improve: Callable[[Ints], tuple[Ints, float]], size: Callable[[Ints], float], tour: Ints
) -> tuple[Ints, float]:
    """Get a better tour and a bound, and do so again while the tour turns out far cheaper."""
    while True:
        better, bound = improve(tour)
        if size(better) >= size(tour) / _COARSE:
            return better, bound
        tour = better


def credible(bound: float, value: float) -> float:
    """A solver's bound, or `-inf` if a known tour of this value refutes it (or "infeasible")."""
    if bound <= value + _SOLVER_NOISE * abs(value):
        return min(bound, value)
    logger.debug("A tour of %g refutes the solver's bound of %g.", value, bound)
    return -math.inf
