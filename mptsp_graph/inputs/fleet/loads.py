"""Read the stops' demands and pickups, and the vehicles' capacities."""

import logging
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mptsp_graph.inputs.amounts import read_amounts
from mptsp_graph.inputs.stop_columns import find_column, require_column
from mptsp_graph.model.fleet_rows import CAPACITY_OF, Row
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError, TooLargeError, counted, listing
from mptsp_graph.runtime.limits import MAX_LOADS
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)


class Loads(NamedTuple):
    """Stops × kinds of load. `columns` has for each kind the stops' columns that hold it."""

    columns: list[list[str]]
    demands: Floats
    pickups: Floats

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each kind."""
        return tuple(columns[0] if columns else "load" for columns in self.columns)


def read_loads(G: nx.MultiDiGraph, day: Workday, depots: Ints) -> Loads:
    """Read the demands and the pickups. The `depots` have none."""
    delivered, collected = _columns(G, day.demand, "--demand"), _columns(G, day.pickup, "--pickup")
    keys = dict.fromkeys(
        key for row in day.fleet or [] for key in row if key.startswith("capacity")
    )
    limited = day.capacity is not None or bool(keys)
    if limited and not delivered:
        delivered = _implied_demands(G, [key for key in keys if key != "capacity"], collected)
    kinds = max(len(delivered), len(collected), 1)
    if kinds > MAX_LOADS:
        raise TooLargeError(f"{kinds} kinds of load is past the limit of {MAX_LOADS}. Give fewer.")
    if delivered and collected and len(delivered) != len(collected):
        raise InputError(
            f"--demand names {counted(len(delivered), 'column')} and --pickup {len(collected)}. "
            'Name one for each kind of load, and leave a gap for none, as in --pickup "returns,".'
        )
    demands, pickups = np.zeros((2, len(G), kinds))
    if limited and not (delivered or collected):
        demands[:] = 1  # The capacity is then a number of stops.
    for what, columns, amounts in (("demand", delivered, demands), ("pickup", collected, pickups)):
        for kind, column in enumerate(columns):
            amounts[:, kind] = 0 if column is None else read_amounts(G, column)
        if columns and (ends := [list(G)[stop] for stop in depots if amounts[stop].any()]):
            logger.warning(
                "The %s of stop %s is not carried, since the vehicles start or end there.",
                what,
                listing(ends),
            )
        amounts[depots] = 0
    pairs = zip(delivered or [None] * kinds, collected or [None] * kinds, strict=True)
    return Loads([[str(name) for name in pair if name] for pair in pairs], demands, pickups)


def capacity_of(row: Row, day: Workday, loads: Loads) -> Floats:
    """What a vehicle holds of each kind. Its row overrides the option."""
    capacity = np.full(len(loads.columns), math.inf)
    if (given := row.get("capacity", day.capacity)) is not None:
        parts = given if isinstance(given, tuple) else str(given).replace(";", ",").split(",")
        if len(capacity) == 1 and re.fullmatch(r"\d+,\d{1,2}", str(given)):
            parts = [str(given).replace(",", ".")]
        if len(parts) != len(capacity):
            raise InputError(
                f"The capacity {listing(parts)} has {counted(len(parts), 'number')}, for "
                f"{counted(len(capacity), 'kind')} of load. Give one for each column of --demand, "
                "as in --demand kg,m3 --capacity 900,6.5."
            )
        capacity[:] = [_amount(part, may_be_zero="capacity" in row) for part in parts]
    kinds = _kinds_by_name(loads)
    for key, value in row.items():
        if key.startswith(CAPACITY_OF):
            if (kind := kinds.get(key.removeprefix(CAPACITY_OF))) is None:
                raise InputError(
                    f"The column {key} belongs to no column of --demand ({listing(loads.names)}). "
                    "Name that load in --demand too, or rename or remove the column."
                )
            capacity[kind] = _amount(value, may_be_zero=True)
    return capacity


def _kinds_by_name(loads: Loads) -> Mapping[str, int]:
    """`capacity_kg` belongs to the column `kg`, or else to the only one like `weight_kg`."""
    names = {
        normalized_name(name): k for k, columns in enumerate(loads.columns) for name in columns
    }
    endings = [(name.rpartition("_")[2], kind) for name, kind in names.items()]
    sole = {end: k for end, k in endings if all(k == other for e, other in endings if e == end)}
    return sole | names


def _columns(G: nx.MultiDiGraph, names: str | None, option: str) -> list[Any]:
    if names is None:
        return []
    parts = [names] if find_column(G, names) is not None else str(names).split(",")
    return [require_column(G, part, option) if str(part).strip() else None for part in parts]


def _implied_demands(G: nx.MultiDiGraph, capacities: list[str], collected: list[Any]) -> list[Any]:
    """With no `demand`: the column `kg` for the fleet's `capacity_kg`, or else `demand`."""
    columns = [find_column(G, key.removeprefix(CAPACITY_OF)) for key in capacities]
    if not columns or None in columns or columns == collected:
        columns = [column] if (column := find_column(G, "demand")) else []
    if columns or not collected:
        load = f"its {listing(columns)} column" if columns else "1"
        logger.info("Each stop counts as %s. For another load, give --demand COLUMN.", load)
    return columns


def _amount(value: Any, *, may_be_zero: bool) -> float:
    try:
        amount = float(value)
    except ValueError:
        raise InputError(f"The capacity {value!r} is not a number. Write it like 900.") from None
    if not (0 < amount < math.inf or (may_be_zero and amount == 0)):
        raise InputError(f"The capacity must be a number above 0, not {amount:g}.")
    return amount
