"""One van's route, as it is driven in every scenario."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints, StopId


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


@dataclass(frozen=True, eq=False)
class DrivenRoute:
    """Times count from the departure. A table has a row for each of `stops`, a column a scenario.

    The depot is the first stop, and its lateness is that of the return.
    """

    stops: list[StopId]
    legs: list[Leg]
    times: Floats
    arrivals: Floats
    waits: Floats
    lateness: Floats
    opens: Floats
    closes: Floats
    load: float

    @property
    def driving(self) -> Floats:
        """The time on the road in each scenario."""
        return sum((leg.times for leg in self.legs), np.zeros(len(self.times)))
