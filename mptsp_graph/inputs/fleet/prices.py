"""Read the vehicles' costs, and the stops' prices: the penalties for leaving them unserved."""

import logging
import math
import re
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mptsp_graph.inputs.amounts import parse_amounts
from mptsp_graph.inputs.service_column import parse_durations
from mptsp_graph.inputs.stop_columns import NO, YES, require_column
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.options.fleet_rows import Row
from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.distances import METRES_PER_UNIT
from mptsp_graph.parsing.numbers import CURRENCY, parse_number, without_currency
from mptsp_graph.parsing.units import SECONDS_PER_UNIT, time_unit_in_header
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_DURATION = re.compile(r"\d\s*[:hms]", re.IGNORECASE)
_USUAL_SHIFT_HOURS = 8


class Costs(NamedTuple):
    """A vehicle's cost for being used, for a unit of time, and for a unit of length."""

    fixed: float
    time: float
    length: float


def costs_of(row: Row, time_unit: str | None) -> Costs:
    """Read a row's costs, and convert them to the instance's units."""
    fixed, hourly = _money(row, "fixed_cost"), _money(row, "cost_per_hour")
    per_km = _money(row, "cost_per_km")
    if time_unit not in SECONDS_PER_UNIT:
        return Costs(fixed=fixed, time=hourly, length=per_km)
    return Costs(
        fixed=fixed,
        time=hourly * SECONDS_PER_UNIT[time_unit] / 3600,
        length=per_km / METRES_PER_UNIT["km"],
    )


def worth_of_time(vehicles: list[Vehicle], speed: float, time_unit: str | None) -> float:
    """Return the value of a unit of time in money, which is used to price lateness.

    It is the vehicles' mean hourly cost. If they have no hourly cost, it follows from their cost
    per length at the usual `speed`, or else from their fixed cost over a shift.
    """
    usual_shift = _USUAL_SHIFT_HOURS * 3600 / SECONDS_PER_UNIT.get(str(time_unit), 1)
    for rates in (
        [vehicle.time_cost for vehicle in vehicles],
        [vehicle.length_cost * speed for vehicle in vehicles],
        [vehicle.fixed_cost / (vehicle.deadline or usual_shift) for vehicle in vehicles],
    ):
        if positive := [rate for rate in rates if rate > 0]:
            return float(np.mean(positive))
    return 1.0


def read_prices(
    G: nx.MultiDiGraph, optional: str | None, depots: Ints, money_per_time: float | None
) -> Floats:
    """Return the price of leaving each stop out, or `inf` for one that must be served.

    Prices are money if there is a `money_per_time`, and otherwise times in the instance's unit.
    """
    if optional is None:
        return np.full(len(G), math.inf)
    column, unit = require_column(G, optional, "optional"), G.graph.get("time_unit", "s")
    cells = {stop: cell for stop, cell in G.nodes(data=column) if cell_text(cell)}
    for depot in depots:
        cells.pop(list(G)[depot], None)
    cells = _without_flags(cells, column, None if money_per_time else unit)
    money = {
        stop: without_currency(cell) if isinstance(cell, str) else cell
        for stop, cell in cells.items()
        if CURRENCY.search(str(cell)) or (money_per_time and not _DURATION.search(str(cell)))
    }
    if money and not money_per_time:
        stop = next(iter(money))
        raise InputError(
            f"The price of leaving out stop {stop} is money ({cells[stop]}), and the objective "
            "is time. Write a duration such as 45min, or give the fleet a cost_per_hour."
        )
    timed = {stop: cell for stop, cell in cells.items() if stop not in money}
    try:
        amounts = parse_amounts(money, column, "The price")
        durations = parse_durations(timed, column, unit, "The price")
    except InputError as error:
        raise InputError(f"{error} A stop whose cell is empty must be served.") from None
    prices = dict.fromkeys(G, math.inf)
    prices.update(zip(money, amounts, strict=True))
    prices.update(zip(timed, (money_per_time or 1) * durations, strict=True))
    return np.array(list(prices.values()), dtype=float)


def _without_flags(cells: dict[Any, Any], column: str, time_unit: str | None) -> dict[Any, Any]:
    """Refuse a column that says whether each stop is optional, and not at what price.

    A cell that says no is dropped, since a stop with an empty cell must be served. `time_unit` is
    the unit of a price that states none. It is None if prices are money or have no unit.
    """
    texts = {stop: re.sub(r"\.0+$", "", cell_text(cell).lower()) for stop, cell in cells.items()}
    example = "45min" if time_unit in SECONDS_PER_UNIT else "45"
    remedy = (
        f"Give each optional stop the price of leaving it out, such as {example}, and empty the "
        "cells of those that must be served."
    )
    if flagged := [stop for stop, text in texts.items() if text in YES - {"1"}]:
        raise InputError(
            f"For {option('optional')}, the column {column} says {cells[flagged[0]]} for stop "
            f"{listing(flagged)}, which is no price. {remedy}"
        )
    prices = {stop: cells[stop] for stop, text in texts.items() if text not in NO - {"0"}}
    values = {texts[stop] for stop in prices}
    if values == {"0", "1"} and time_unit in ("s", "min") and time_unit_in_header(column) is None:
        raise InputError(
            f"For {option('optional')}, the column {column} holds only 0 and 1. As prices, those "
            f"would leave out nearly every stop. {remedy} If they are prices, write 1 as "
            f"1{time_unit}."
        )
    if values and values <= {"0", "1"}:
        logger.warning(
            "For %s, the column %s holds only %s, which is read as a price, not as yes or no. %s",
            option("optional"),
            column,
            " and ".join(sorted(values)),
            remedy,
        )
    return prices


def _money(row: Row, column: str) -> float:
    value = row.get(column, 0)
    amount = parse_number(without_currency(value) if isinstance(value, str) else value)
    if not 0 <= amount < math.inf:
        raise InputError(
            f"The {column} {value!r} is not a number from 0. Write it like 35 or 0.45."
        )
    return amount
