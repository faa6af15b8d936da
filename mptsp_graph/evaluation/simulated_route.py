"""The result of simulating one vehicle's route in every scenario."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mptsp_graph.model.objective import Objective
from mptsp_graph.model.route import Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.windows import Windows
from mptsp_graph.runtime.aliases import Bools, Floats, Ints, StopId


@dataclass(frozen=True, eq=False)
class Leg:
    """The drive from one stop to the next, with its alternative paths.

    `keys` are the paths' edge keys, and `path_times` is paths × scenarios, in the instance's unit.
    """

    origin: StopId
    destination: StopId
    keys: list[Hashable]
    path_times: Floats
    probabilities: Floats

    @property
    def times(self) -> Floats:
        """The time of the quickest path in each scenario."""
        return np.asarray(self.path_times.min(axis=0))

    @property
    def taken(self) -> Ints:
        """The position in `keys` of the path taken in each scenario. The first wins a tie."""
        return np.asarray(self.path_times.argmin(axis=0))

    @property
    def shares(self) -> Floats:
        """The probability that each path is the one taken."""
        return np.bincount(self.taken, self.probabilities, len(self.keys)).astype(float)


class TakenBreak(NamedTuple):
    """A simulated break. It follows row `after` of the route, and `begins` is by scenario.

    A route that was planned to end before its break is due has a `TakenBreak` only if some scenario
    runs past the break's latest start. `duration` is then 0, and `begins` is the route's end in
    those scenarios and NaN in the others.
    """

    after: int
    begins: Floats
    duration: float


@dataclass(frozen=True, eq=False)
class SimulatedRoute:
    """One route in every scenario. Times are in the instance's unit, from the departure.

    Attributes
    ----------
    stops
        The stop ids in order. The vehicle's start comes first, and again for each reload. A "row"
        is a position in this list.
    times
        The route's duration in each scenario.
    arrivals, waits, lateness
        Rows × scenarios. The lateness in the first row belongs to the return to the start.
    opens, closes, gaps
        Each row's time windows, as in `Windows`.
    loads
        Rows × kinds of load: what is on board on leaving.
    delivered
        The total demand of each kind.
    length
        The route's length on the usually quickest paths, or 0 if the problem needs no lengths.
    vehicle
        The vehicle, with the break's span, the deadline and the shift for this departure.
    rest
        The driver's break as simulated, or None. `Vehicle.pause` has the rule that it follows.
    """

    stops: list[StopId]
    legs: list[Leg]
    times: Floats
    arrivals: Floats
    waits: Floats
    lateness: Floats
    opens: Floats
    closes: Floats
    gaps: Floats
    loads: Floats
    delivered: Floats
    length: float
    vehicle: Vehicle
    route: Route
    rest: TakenBreak | None

    @property
    def van(self) -> Vehicle:
        """The released name of `vehicle`."""
        return self.vehicle

    @property
    def departure(self) -> float:
        """The departure, as a time after midnight in the instance's unit."""
        return self.route.departure or 0.0

    @property
    def reloads(self) -> list[int]:
        """The rows at which the vehicle reloads."""
        return [int(place) + 1 for place in np.flatnonzero(self.route.stops == self.vehicle.start)]

    def is_visit(self, row: int) -> bool:
        """Whether a row is any stop but the vehicle's start."""
        return self.stops[row] != self.stops[0]

    def spans(self, row: int) -> list[tuple[float, float]]:
        """Return a row's time windows in order. A missing opening or closing time is infinite."""
        return Windows(self.opens, self.closes, gaps=self.gaps).spans(row)

    @property
    def returns(self) -> Floats:
        """The time of the return to the start, in each scenario. No break follows it."""
        return self.times

    @property
    def in_time(self) -> Bools:
        """In each scenario, whether the vehicle finishes by its deadline."""
        return self.times <= Objective("on-time", deadline=self.vehicle.deadline).terms.deadline

    @property
    def promises_kept(self) -> Bools:
        """In each scenario, whether the vehicle meets its deadline and every window."""
        return np.asarray(self.in_time & ~self.lateness.any(axis=0))

    @property
    def most_loads(self) -> Floats:
        """The peak load on board, for each kind of load."""
        return np.asarray(self.loads.max(axis=0))

    @property
    def load(self) -> float:
        """The peak load on board, of the first kind of load."""
        return float(self.most_loads[0])

    @property
    def standing_cost(self) -> float:
        """The cost that does not depend on time: the fixed cost plus the cost of the distance."""
        return self.vehicle.fixed_cost + self.vehicle.length_cost * self.length

    @property
    def driving(self) -> Floats:
        """The time on the road in each scenario."""
        return sum((leg.times for leg in self.legs), np.zeros(len(self.times)))
