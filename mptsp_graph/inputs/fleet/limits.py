"""Read the limits on a vehicle's route: every option that is declared with `vehicle_limit`."""

import logging

from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.fleet_columns import VEHICLE_LIMITS
from mptsp_graph.options.fleet_rows import Row, is_turned_off
from mptsp_graph.parsing.distances import parse_distance, split_distance
from mptsp_graph.parsing.numbers import parse_number
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# A bare distance below this many metres was probably meant in kilometres or miles.
_SHORTEST_LIKELY_METRES = 1000


def read_limits(row: Row, workday: Workday, time_unit: str | None) -> dict[str, float]:
    """Return a vehicle's limits by name. Its row of the fleet's table overrides the options."""
    limits = {}
    for name, quantity in VEHICLE_LIMITS.items():
        value = row.get(name, getattr(workday, name))
        if value is None or is_turned_off(value):
            continue
        what = f"The {name}" if name in row else f"The value of {option(name)}"
        limits[name] = _READERS[quantity](value, what, time_unit)
    return limits


def distance_limits(vehicle: Vehicle) -> list[str]:
    """Return the names of the vehicle's limits on the length of its route."""
    return [name for name in vehicle.limits if VEHICLE_LIMITS[name] == "distance"]


def _count(value: object, what: str, _time_unit: str | None) -> float:
    count = parse_number(value)
    if not (count >= 1 and count.is_integer()):
        raise InputError(f"{what} must be a whole number from 1, such as 25, not {value!r}.")
    return count


def _distance(value: object, what: str, time_unit: str | None) -> float:
    in_metres = time_unit in SECONDS_PER_UNIT
    distance = parse_distance(value, what, in_metres=in_metres)
    if distance == 0:
        raise InputError(f"{what} must be above 0. For no limit, leave it out.")
    is_bare = split_distance(str(value))[1] is None
    if in_metres and is_bare and distance < _SHORTEST_LIKELY_METRES:
        logger.warning(
            "%s is read as %g metres. For another unit, write it like %gkm.",
            what,
            distance,
            distance,
        )
    return distance


_READERS = {"count": _count, "distance": _distance}
