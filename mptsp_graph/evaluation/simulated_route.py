"""One vehicle's route, as it is driven in every scenario."""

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
    """One leg of a tour. `path_times` has a row for each of `keys`, a column a scenario."""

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
    """A break as it is taken: after which row of the route, and when in each scenario.

    A route that was planned to end before its break is due has one only if some scenario runs past
    the span. It then has no `duration`, and `begins` is the route's end in those scenarios and NaN
    in the others.
    """

    after: int
    begins: Floats
    duration: float


@dataclass(frozen=True, eq=False)
class SimulatedRoute:
    """Times count from the vehicle's departure. A table has a row for each of `stops`.

    The vehicle's start is the first stop, and its lateness is that of the return. It comes again for
    each reload. `loads` has a column for each kind, with what is on board on leaving. The other
    tables have one for each scenario. `gaps` is as in `Windows`. `length` is 0 unless the vehicle pays
    for it. `vehicle` has the break's span, the deadline and the shift that hold for this departure.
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
    def departure(self) -> float:
        """When the vehicle leaves, after midnight in the instance's unit."""
        return self.route.departure or 0.0

    @property
    def reloads(self) -> list[int]:
        """The rows at which the vehicle reloads."""
        return [int(place) + 1 for place in np.flatnonzero(self.route.stops == self.vehicle.start)]

    def is_visit(self, row: int) -> bool:
        """Whether a row is any stop but the vehicle's start."""
        return self.stops[row] != self.stops[0]

    def spans(self, row: int) -> list[tuple[float, float]]:
        """A row's windows, rising. An open end is infinite."""
        return Windows(self.opens, self.closes, gaps=self.gaps).spans(row)

    @property
    def returns(self) -> Floats:
        """When a round trip is back at its start. Nothing follows that, not even a break."""
        return self.times

    @property
    def in_time(self) -> Bools:
        """In each scenario, whether the vehicle finishes by its deadline."""
        return self.times <= Objective("on-time", deadline=self.vehicle.deadline).terms.deadline

    @property
    def promises_kept(self) -> Bools:
        """In each scenario, whether the vehicle keeps its deadline and every window."""
        return np.asarray(self.in_time & ~self.lateness.any(axis=0))

    @property
    def most_loads(self) -> Floats:
        """The most that is ever on board, of each kind."""
        return np.asarray(self.loads.max(axis=0))

    @property
    def load(self) -> float:
        """The most that is ever on board, of the first kind."""
        return float(self.most_loads[0])

    @property
    def standing_cost(self) -> float:
        """What the route costs however long it takes."""
        return self.vehicle.fixed_cost + self.vehicle.length_cost * self.length

    @property
    def driving(self) -> Floats:
        """The time on the road in each scenario."""
        return sum((leg.times for leg in self.legs), np.zeros(len(self.times)))
