"""What the vehicles cost, and what it costs to leave a stop out."""

import logging
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.inputs.amounts import read_amounts
from mptsp_graph.inputs.service_column import read_durations
from mptsp_graph.inputs.stop_columns import NO, YES, require_column
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.fleet_rows import COSTS, Row
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.units import SECONDS_PER_UNIT, time_unit_in_header
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError, listing

logger = logging.getLogger(__name__)

CURRENCY = re.compile(r"[$€£¥₹]|\b(?:eur|usd|gbp|chf|dkk|sek|nok|kr)\b\.?", re.IGNORECASE)
_DURATION = re.compile(r"\d\s*[:hms]", re.IGNORECASE)
_METRES_PER_KM = 1000
_USUAL_SHIFT_HOURS = 8


def costs_of(row: Row, time_unit: str | None) -> tuple[float, float, float]:
    """A vehicle's cost for being used, for a unit of time, and for a unit of length."""
    fixed, hourly, per_km = (_money(row.get(column, 0), column) for column in COSTS)
    if time_unit not in SECONDS_PER_UNIT:
        return fixed, hourly, per_km
    return fixed, hourly * SECONDS_PER_UNIT[time_unit] / 3600, per_km / _METRES_PER_KM


def priced_lengths(paths: PathArrays, time_unit: str | None) -> tuple[Floats, float]:
    """Each leg's length on the path that is usually quickest, and the usual speed."""
    times, lengths = paths.usual_times(), paths.column("length")
    if np.isnan(lengths).any():
        if time_unit in SECONDS_PER_UNIT:
            raise InputError(
                "The fleet's cost_per_km needs a length in metres on every path, and this "
                "instance lacks some. Add a column length to the times, or use cost_per_hour."
            )
        lengths = times
    is_quickest = times == np.repeat(paths.least(times), paths.path_counts)
    lengths, times = paths.least(np.where(is_quickest, lengths, np.inf)), paths.least(times)
    matrix, moving = paths.matrix(lengths), (times > 0) & (lengths > 0)
    np.fill_diagonal(matrix, 0)
    return matrix, float(np.median(lengths[moving] / times[moving])) if moving.any() else 1.0


def worth_of_time(vehicles: list[Vehicle], speed: float, time_unit: str | None) -> float:
    """The money that a unit of time stands for, which prices lateness."""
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
    """The price of leaving each stop out, or `inf`. It is money if there is `money_per_time`."""
    prices = dict.fromkeys(G, math.inf)
    if optional is not None:
        column, unit = require_column(G, optional, "--optional"), G.graph.get("time_unit", "s")
        cells = {stop: cell for stop, cell in G.nodes(data=column) if cell_text(cell)}
        for depot in depots:
            cells.pop(list(G)[depot], None)
        cells = _without_flags(cells, column, None if money_per_time else unit)
        money = {
            stop: CURRENCY.sub("", cell) if isinstance(cell, str) else cell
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
        rate = money_per_time or 1
        prices |= _read(money, column, lambda H: read_amounts(H, column))
        prices |= _read(timed, column, lambda H: rate * read_durations(H, column, unit))
    return np.array(list(prices.values()), dtype=float)


def _without_flags(cells: dict[Any, Any], column: str, time_unit: str | None) -> dict[Any, Any]:
    """Refuse a column that says whether each stop is optional, and not at what price.

    A cell that says no is dropped, since an empty one must be served. `time_unit` is that of a
    bare price, or None where that is money or a plain cost.
    """
    texts = {stop: re.sub(r"\.0+$", "", cell_text(cell).lower()) for stop, cell in cells.items()}
    example = "45min" if time_unit in SECONDS_PER_UNIT else "45"
    remedy = (
        f"Give each optional stop the price of leaving it out, such as {example}, and empty the "
        "cells of those that must be served."
    )
    if flagged := [stop for stop, text in texts.items() if text in YES - {"1"}]:
        raise InputError(
            f"--optional: the column {column} says {cells[flagged[0]]} for stop "
            f"{listing(flagged)}, which is no price. {remedy}"
        )
    prices = {stop: cells[stop] for stop, text in texts.items() if text not in NO - {"0"}}
    values = {texts[stop] for stop in prices}
    if values == {"0", "1"} and time_unit in ("s", "min") and time_unit_in_header(column) is None:
        raise InputError(
            f"--optional: the column {column} holds only 0 and 1. As prices, those would leave "
            f"out nearly every stop. {remedy} If they are prices, write 1 as 1{time_unit}."
        )
    if values and values <= {"0", "1"}:
        logger.warning(
            "--optional: the column %s holds only %s, which is read as a price, not as yes or no. "
            "%s",
            column,
            " and ".join(sorted(values)),
            remedy,
        )
    return prices


def _read(
    cells: Mapping[Any, Any], column: str, reader: Callable[[nx.MultiDiGraph], Floats]
) -> dict[Any, float]:
    """Read some of a column's cells with a reader of whole columns."""
    some = nx.MultiDiGraph()
    some.add_nodes_from((stop, {column: cell}) for stop, cell in cells.items())
    try:
        return dict(zip(cells, reader(some), strict=True))
    except InputError as error:
        fault = re.sub(r"^The (demand|service time)", "The price", str(error))
        raise InputError(f"--optional: {fault} An empty cell must be served.") from None


def _money(value: Any, column: str) -> float:
    text = re.sub(r"(?<=\d),(?=\d{1,2}$)", ".", CURRENCY.sub("", str(value)).strip())
    try:
        if 0 <= (amount := float(text)) < math.inf:
            return amount
    except ValueError:
        pass
    raise InputError(f"The {column} {value!r} is not a number from 0. Write it like 35 or 0.45.")
