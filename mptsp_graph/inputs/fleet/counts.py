"""Decide how many vehicles each row of the fleet's table stands for, and name them."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from mptsp_graph.inputs.fleet.needs import VehicleName
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.fleet_columns import NAME_KEY
from mptsp_graph.options.fleet_rows import Row
from mptsp_graph.parsing.cells import comparable_name
from mptsp_graph.runtime.errors import InputError, TooLargeError, listing
from mptsp_graph.runtime.limits import MAX_VEHICLES
from mptsp_graph.runtime.option_names import option


class AvailableRows(NamedTuple):
    """The rows that have vehicles, by their number in the table, and how many each has.

    `counts` is None where the number of vehicles is to be minimised.
    """

    rows: dict[int, Row]
    counts: list[int] | None


def available_rows(workday: Workday) -> AvailableRows:
    """Combine the fleet's table with `vehicles`. A missing table counts as one empty row."""
    rows = dict(enumerate(workday.fleet or [{}], 1))
    if workday.vehicles is not None and (len(rows) > 1 or "count" in rows[1]):
        raise InputError(
            f"The fleet's table says how many vehicles there are. Leave out {option('vehicles')}, "
            "or the table's other rows and its count. To use few vehicles, give them a fixed_cost."
        )
    if workday.fleet is None or workday.vehicles is not None:
        text = str("auto" if workday.vehicles is None else workday.vehicles).strip().lower()
        if text == "auto":
            return AvailableRows(rows, counts=None if workday.has_fleet else [1])
        if not text.isdecimal() or int(text) < 1:
            raise InputError(
                f"{option('vehicles')} is a whole number from 1, or auto for the fewest, "
                f"not {workday.vehicles!r}."
            )
        counts = {1: int(text)}
    else:
        counts = {number: _count(workday, row, number) for number, row in rows.items()}
    total = sum(counts.values())
    if total > MAX_VEHICLES:
        remedy = "Give fewer" if workday.fleet else "Give fewer, or auto"
        raise TooLargeError(f"{total:,} vehicles is past the limit of {MAX_VEHICLES:,}. {remedy}.")
    if not total:
        raise InputError("Every count in the fleet's table is 0. Give at least one vehicle.")
    return AvailableRows(
        rows={number: row for number, row in rows.items() if counts[number]},
        counts=[count for count in counts.values() if count],
    )


def name_vehicles(rows: list[Row], counts: list[int]) -> list[VehicleName]:
    """Name every vehicle: `Cool 1` and `Cool 2` for a row with a count, else by its number."""
    names: list[VehicleName] = []
    for row, count in zip(rows, counts, strict=True):
        for copy in range(1, count + 1):
            row_name = str(row.get(NAME_KEY, len(names) + 1))
            name = f"{row_name} {copy}" if count > 1 and NAME_KEY in row else row_name
            names.append(VehicleName(vehicle=name, row=row_name))
    uses = Counter(comparable_name(name.vehicle) for name in names)
    repeated = [name.vehicle for name in names if uses[comparable_name(name.vehicle)] > 1]
    if repeated:
        raise InputError(
            f"The fleet has several vehicles called {listing(dict.fromkeys(repeated))}. Give each "
            "row a different name, or give identical vehicles one row with a count."
        )
    return names


@contextmanager
def errors_name_the_row(workday: Workday, row: Row, number: int) -> Iterator[None]:
    """Add the row of the fleet's table to the message of an error."""
    try:
        yield
    except InputError as error:
        if workday.fleet is None:
            raise
        which = f"Vehicle {row[NAME_KEY]}" if NAME_KEY in row else f"Row {number}"
        raise type(error)(f"{which} of the fleet: {error}") from None


def _count(workday: Workday, row: Row, number: int) -> int:
    count = row.get("count", 1)
    with errors_name_the_row(workday, row, number):
        if not str(count).isdecimal():
            raise InputError(f"The count {count!r} is not a whole number. Write it like 3.")
    return int(count)
