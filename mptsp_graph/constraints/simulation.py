"""Routes as they were simulated in every scenario: all that a constraint needs to judge them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.runtime.aliases import Bools, Floats, StopId

_ROUNDING_OF_A_CHANCE = 1e-10


class SimulatedBreak(Protocol):
    """A driver's break."""

    @property
    def begins(self) -> Floats:
        """The time from the departure in each scenario, or NaN where no break is due."""

    @property
    def duration(self) -> float:
        """It is 0 if the route was planned without a break. `begins` is then the route's end."""


class RouteOutcome(Protocol):
    """One vehicle's route. Times count from its departure, and have a column for each scenario."""

    @property
    def vehicle(self) -> Vehicle:
        """The vehicle, with the limits that hold for this departure."""

    @property
    def route(self) -> Route:
        """The visits, as positions."""

    @property
    def stops(self) -> list[StopId]:
        """The ids of the start and of each later place. A reload lists the start again."""

    @property
    def reloads(self) -> list[int]:
        """The positions in `stops` at which the vehicle reloads."""

    @property
    def departure(self) -> float:
        """When the vehicle leaves, after midnight."""

    @property
    def times(self) -> Floats:
        """The duration of the route."""

    @property
    def lateness(self) -> Floats:
        """A row for each of `stops`. The first is that of the return to the start."""

    @property
    def most_loads(self) -> Floats:
        """The most that is ever on board, of each kind of load."""

    @property
    def rest(self) -> SimulatedBreak | None:
        """The break, if one is planned."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """A problem's routes in some scenarios.

    `tolerance` is the share of the scenarios in which a vehicle may pass a limit on time. It is 0
    unless service times are random, and so have no upper bound.
    """

    problem: Problem
    routes: Sequence[RouteOutcome]
    probabilities: Floats
    tolerance: float = 0.0

    def chance(self, happens: Bools | np.bool) -> float:
        """The total probability of the scenarios in which something happens."""
        return min(float(happens @ self.probabilities), 1.0)

    def is_too_often(self, chance: float) -> bool:
        """Whether passing a limit on time with this probability is a violation."""
        return chance > (self.tolerance + _ROUNDING_OF_A_CHANCE if self.tolerance else 0)

    def on_days(self, chance: float) -> str:
        """Words that follow a verb, such as " on 12% of days". Empty if there is only one day."""
        if len(self.probabilities) == 1:
            return ""
        return f" on {max(chance, 0.01):.0%} of days"
