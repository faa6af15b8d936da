"""The columns of the fleet's table, and the limits that a vehicle may have.

Most columns give an option of the working day for one vehicle, and follow from its declaration
in `options/workday.py`. The columns that have no option are declared here.
"""

from dataclasses import dataclass
from datetime import timedelta

from mptsp_graph.options.declaration import Option, Quantity, accepted_types, options_in
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.parsing.distances import UNIT_OF_SPELLING
from mptsp_graph.runtime.names import normalized_name

# The key under which a row stores its vehicle's name. Messages advise the header `vehicle`.
NAME_KEY = "van"
# `capacity_kg` is the capacity for the load `kg`.
CAPACITY_OF = "capacity_"

_UNITS_IN_HEADERS = {
    "duration": ("h", "hours", "min", "minutes", "s", "sec", "seconds"),
    "distance": tuple(UNIT_OF_SPELLING),
}


@dataclass(frozen=True, kw_only=True)
class FleetColumn:
    """One column of the fleet's table.

    Attributes
    ----------
    key
        The standard header, under which rows and plans store the column.
    aliases
        The other headers under which it is found, the likeliest first.
    quantity
        What its numbers measure, or None if it holds no numbers.
    """

    key: str
    aliases: tuple[str, ...] = ()
    quantity: Quantity | None = None

    @property
    def headers(self) -> list[str]:
        """Every header of this column, with and without a unit at the end."""
        endings = ["", *(f"_{unit}" for unit in _UNITS_IN_HEADERS.get(str(self.quantity), ()))]
        return [name + ending for name in (self.key, *self.aliases) for ending in endings]


_COLUMNS_WITHOUT_AN_OPTION = (
    FleetColumn(
        key=NAME_KEY,
        aliases=(
            "vehicle",
            "truck",
            "van_name",
            "vehicle_name",
            "name",
            "van_id",
            "vehicle_id",
            "id",
            "van_no",
            "vehicle_no",
        ),
    ),
    FleetColumn(key="count", aliases=("vehicles", "vans", "quantity"), quantity="count"),
    FleetColumn(
        key="shift_end",
        aliases=("end_time", "finish_time", "back_by", "return_by", "available_until"),
    ),
    FleetColumn(key="skills", aliases=("skill",)),
    FleetColumn(key="fixed_cost", quantity="money"),
    FleetColumn(
        key="cost_per_hour", aliases=("cost_hour", "cost_h", "hourly_cost"), quantity="money"
    ),
    FleetColumn(key="cost_per_km", aliases=("cost_km",), quantity="money"),
)


def _column_of(option: Option) -> FleetColumn:
    types = accepted_types(WorkdayOptions.__annotations__[option.name])
    quantity = option.vehicle_limit
    if quantity is None and float in types:
        quantity = "duration" if timedelta in types else "load"
    return FleetColumn(
        key=option.name.removesuffix("_"), aliases=option.fleet_headers or (), quantity=quantity
    )


WORKDAY_OPTIONS = options_in(WorkdayOptions)
# What each limit on a vehicle's route measures, by the name of its option and column.
VEHICLE_LIMITS = {
    name: option.vehicle_limit for name, option in WORKDAY_OPTIONS.items() if option.vehicle_limit
}
FLEET_COLUMNS = {column.key: column for column in _COLUMNS_WITHOUT_AN_OPTION} | {
    name.removesuffix("_"): _column_of(option)
    for name, option in WORKDAY_OPTIONS.items()
    if option.fleet_headers is not None or option.vehicle_limit
}


def fleet_column(key: object) -> FleetColumn | None:
    """Return the column that has this standard header, if any."""
    if key == normalized_name(key) and str(key).startswith(CAPACITY_OF):
        return FleetColumn(key=str(key), quantity="load")
    return FLEET_COLUMNS.get(key) if isinstance(key, str) else None


def advised_header(key: str) -> str:
    """Return the header that messages advise for a column."""
    return "vehicle" if key == NAME_KEY else key
