"""One vehicle's route, as the solvers give it: by the positions of its stops."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import Any

from mptsp_graph.runtime.aliases import Ints, StopId

# Among the ids of a user's round, this stands for the start of whichever vehicle drives it.
RELOAD = ""


@dataclass(frozen=True, eq=False)
class Route:
    """A vehicle's visits. A choice that is None has not been made yet.

    Attributes
    ----------
    vehicle
        Its position in the fleet.
    stops
        The visits in order, without the vehicle's start and end. The start among them is a reload.
    break_after
        The break follows this many of `stops`: 0 is at the start, and one more than their number
        means that the route is to end before a break is needed.
    """

    vehicle: int
    stops: Ints
    departure: float | None = None
    break_after: int | None = None


def is_break(entry: object, stops: Container[StopId]) -> bool:
    """Whether an entry of a user's round marks the place of the break."""
    return str(entry).strip().lower() == "break" and entry not in stops


def join_trips(stops: Iterable[Any]) -> list[StopId]:
    """A vehicle's stops in one list, where they may be given as a list for each trip."""
    given = list(stops)
    if given and all(isinstance(trip, list) for trip in given):
        return [stop for trip in given for stop in (RELOAD, *trip)][1:]
    return given
