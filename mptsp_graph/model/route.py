"""One vehicle's route, as the solvers give it: by the positions of its stops."""

from collections.abc import Container
from dataclasses import dataclass

from mptsp_graph.options.earlier_plan import RELOAD, join_trips
from mptsp_graph.runtime.aliases import Ints, StopId

__all__ = ["RELOAD", "Route", "is_break", "join_trips"]


@dataclass(frozen=True, eq=False)
class Route:
    """A vehicle's visits. `departure` and `break_after` are None until they are chosen.

    Attributes
    ----------
    vehicle
        The vehicle's position in the fleet.
    stops
        The visits in order, without the vehicle's start and end. A visit to the start in this array
        is a reload.
    break_after
        The break follows this many of `stops`: 0 is at the start, and one more than their number
        means that the route is to end before a break is needed.
    """

    vehicle: int
    stops: Ints
    departure: float | None = None
    break_after: int | None = None

    @property
    def van(self) -> int:
        """The released name of `vehicle`."""
        return self.vehicle


def is_break(entry: object, stops: Container[StopId]) -> bool:
    """Whether an entry in a user's list of stops marks the place of the break."""
    return str(entry).strip().lower() == "break" and entry not in stops
