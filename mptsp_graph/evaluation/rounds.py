"""`Round`: a vehicle's route in the form that plans store, with names and stop ids.

Solvers use `model.route.Route` instead, which refers to vehicles and stops by position.
"""

from dataclasses import dataclass

import numpy as np

from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.parsing.times_of_day import exact_clock, time_of_day
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import StopId


@dataclass(frozen=True)
class Round:
    """One vehicle's part of a plan.

    Attributes
    ----------
    stops
        The stop ids, beginning with the vehicle's start. The start is repeated at a reload, but not
        for the return.
    departure
        The time of day as `HH:MM`, or a number if the instance has no time unit.
    break_after
        The break follows the stop at this place in `stops`. No break is taken at the end of the
        route.
    """

    name: str
    stops: list[StopId]
    departure: str | float | None = None
    break_after: int | None = None


def written_departure(departure: float, time_unit: str | None) -> str | float:
    """Convert a departure to the form that a plan stores: a time of day, or a plain number."""
    per_unit = SECONDS_PER_UNIT.get(str(time_unit))
    return departure if per_unit is None else exact_clock(departure * per_unit)


def allowed_departure(
    written: str | float | None, vehicle: Vehicle, time_unit: str | None
) -> float | None:
    """Convert a stored departure back to a time, or None if the vehicle may not leave then."""
    if isinstance(written, int | float) and vehicle.has_continuous_departure:
        return (
            float(written) if vehicle.departures[0] <= written <= vehicle.departures[-1] else None
        )
    moment = nearest_departure(written, vehicle, time_unit)
    if moment is None:
        return None
    same = np.flatnonzero(np.isclose(vehicle.departures, moment, rtol=0, atol=1e-6))
    return float(vehicle.departures[same[0]]) if len(same) else None


def nearest_departure(
    written: str | float | None, vehicle: Vehicle, time_unit: str | None
) -> float | None:
    """Place a stored time of day on the date that is nearest to the vehicle's departures."""
    per_unit = SECONDS_PER_UNIT.get(str(time_unit))
    # Keep HH:MM or HH:MM:SS, without a suffix that counts the days after the first.
    seconds = time_of_day(str(written)[:8].partition(" ")[0])
    if per_unit is None or seconds is None:
        return None
    days = round((vehicle.departures.mean() * per_unit - seconds) / DAY)
    return float(seconds + DAY * days) / per_unit
