"""The interface through which a constraint reads simulated routes.

`evaluation/simulated_route.py` implements these protocols. Times are in the instance's unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.runtime.aliases import Bools, Floats, StopId

# Allows for floating-point error in a sum of probabilities.
_ROUNDING_OF_A_CHANCE = 1e-10


class SimulatedBreak(Protocol):
    """A driver's break."""

    @property
    def begins(self) -> Floats:
        """The break's start in each scenario, from the departure. NaN if no break is due."""

    @property
    def duration(self) -> float:
        """The break's length. If none was planned it is 0, and `begins` is the route's end."""


class RouteOutcome(Protocol):
    """One vehicle's route. Times count from its departure, and have a column for each scenario."""

    @property
    def vehicle(self) -> Vehicle:
        """The vehicle, with the limits that hold for this departure."""

    @property
    def route(self) -> Route:
        """The planned route, whose stops are positions in the problem's arrays."""

    @property
    def stops(self) -> list[StopId]:
        """The ids of the start and of each later place. A reload lists the start again."""

    @property
    def reloads(self) -> list[int]:
        """The positions in `stops` at which the vehicle reloads."""

    @property
    def departure(self) -> float:
        """The departure, as a time after midnight."""

    @property
    def times(self) -> Floats:
        """The duration of the route in each scenario."""

    @property
    def lateness(self) -> Floats:
        """The lateness, as `stops` × scenarios. Row 0 is for the return to the start."""

    @property
    def most_loads(self) -> Floats:
        """The peak load on board, for each kind of load."""

    @property
    def rest(self) -> SimulatedBreak | None:
        """The driver's break as simulated, or None if the route has no break."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """A problem's routes in some scenarios.

    `tolerance` is the share of the scenarios in which a vehicle may exceed a time limit. It is 0
    unless service times are random, and so have no upper bound.
    """

    problem: Problem
    routes: Sequence[RouteOutcome]
    probabilities: Floats
    tolerance: float = 0.0

    def chance(self, happens: Bools | np.bool) -> float:
        """The total probability of the scenarios in which something happens."""
        return min(float(happens @ self.probabilities), 1.0)

    def exceeds_tolerance(self, chance: float) -> bool:
        """Whether exceeding a time limit with this probability counts as a violation."""
        return chance > (self.tolerance + _ROUNDING_OF_A_CHANCE if self.tolerance else 0)

    def on_days(self, chance: float) -> str:
        """Return a phrase such as " on 12% of days", or "" if there is only one scenario."""
        if len(self.probabilities) == 1:
            return ""
        return f" on {max(chance, 0.01):.0%} of days"
