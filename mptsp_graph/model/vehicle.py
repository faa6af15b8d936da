"""One vehicle, with its working hours, capacity and costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.runtime.aliases import Bools, Floats

# A load that fills the vehicle fits, whatever the rounding of its sum.
_CAPACITY_SLACK = 1e-9


class Break(NamedTuple):
    """A driver's break, which must start between `opens` and `closes`.

    A route that has ended by `closes` needs no break, and none is ever taken after its end.
    """

    duration: float
    opens: float
    closes: float

    def later(self, delay: float) -> "Break":
        """The same break, with its span moved by some time."""
        return Break(self.duration, self.opens + delay, self.closes + delay)


@dataclass(frozen=True, eq=False)
class Vehicle:
    """One vehicle. Times are in the instance's unit, and stops are positions in its arrays.

    Stored fingerprints depend on the order of the fields, so add a new one last, with a default.

    Attributes
    ----------
    kind
        The vehicle's type, numbered from 0. Vehicles of a kind differ only in name.
    end
        The stop at which the route ends: the start for a round trip. None is a *free end*, which
        means that the route finishes at its last visit.
    departures
        The times to choose from, in order. With `has_continuous_departure`, any time between
        them is allowed too.
    deadline, shift
        The time allowed after the departure. `deadline` is what objectives and chances measure
        against, or None. `shift` is the hard limit, or `inf`. With a `shift_end`, both apply to the
        earliest departure.
    shift_end
        The time of day by which the route must have ended, or `inf`.
    pause, break_is_relative
        The driver's break, and whether its span counts from the departure instead of midnight.
    capacity
        The capacity for each kind of load (such as weight), or `inf` if unlimited.
    serves
        Shape (stops,): whether the vehicle has the skills that each stop needs.
    reload
        The duration of a reload at the start, or None if the vehicle makes only one trip.
    fixed_cost, time_cost, length_cost
        The cost of using the vehicle, and of a unit of time and of `Problem.leg_lengths`. Where the
        objective is not money they are 0, 1 and 0.
    limits
        The upper limits on the whole route, by the name of the option that is declared with
        `vehicle_limit`. A distance is in the unit of `Problem.leg_lengths`.
    """

    name: str
    kind: int
    start: int
    end: int | None
    departures: Floats
    deadline: float | None
    shift: float
    capacity: Floats
    serves: Bools
    pause: Break | None = None
    reload: float | None = None
    fixed_cost: float = 0.0
    time_cost: float = 1.0
    length_cost: float = 0.0
    has_continuous_departure: bool = False
    shift_end: float = math.inf
    break_is_relative: bool = False
    limits: Mapping[str, float] = field(default_factory=dict)

    def limit(self, name: str) -> float:
        """Return the vehicle's limit under an option such as `max_stops`, or `inf` if none."""
        return self.limits.get(name, math.inf)

    @property
    def load_limit(self) -> Floats:
        """The largest load of each kind that fits."""
        return self.capacity * (1 + _CAPACITY_SLACK)

    def leaving_at(self, departure: float) -> Self:
        """Return a copy of this vehicle for a known departure.

        Its break's span is then in times of day, and its deadline and shift end by `shift_end`.
        """
        vehicle = self
        if self.pause is not None and self.break_is_relative:
            vehicle = replace(vehicle, pause=self.pause.later(departure), break_is_relative=False)
        if self.deadline is not None and self.shift_end - departure < self.deadline:
            deadline = self.shift_end - departure
            shift = deadline * (1 + DEADLINE_SLACK) if self.shift < math.inf else math.inf
            vehicle = replace(vehicle, deadline=deadline, shift=shift)
        return vehicle
