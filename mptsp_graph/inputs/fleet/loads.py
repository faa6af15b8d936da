"""Read the stops' demands and pickups, and the vehicles' capacities.

A *kind of load* is one dimension of capacity, such as weight or volume.
"""

import logging
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mptsp_graph.inputs.amounts import parse_amounts, read_amounts
from mptsp_graph.inputs.fleet.load_lists import capacity_entries, cell_entries, count_listed_loads
from mptsp_graph.inputs.stop_columns import find_column, require_columns
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.fleet_columns import CAPACITY_OF
from mptsp_graph.options.fleet_rows import Row
from mptsp_graph.parsing.numbers import AMBIGUOUS_NUMBER, could_be_list, parse_number
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError, TooLargeError, counted, listing
from mptsp_graph.runtime.limits import MAX_LOADS
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_DECIMAL_COMMA = re.compile(r"\d+,\d{1,2}")


class Loads(NamedTuple):
    """The demands and pickups (stops × kinds of load). `columns` names each kind's columns."""

    columns: list[list[str]]
    demands: Floats
    pickups: Floats

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each kind."""
        return tuple(columns[0] if columns else "load" for columns in self.columns)


def read_loads(G: nx.MultiDiGraph, workday: Workday, depots: Ints) -> Loads:
    """Read the demands and the pickups. Both are 0 at the `depots`."""
    delivered = require_columns(G, workday.demand, "demand")
    collected = require_columns(G, workday.pickup, "pickup")
    rows = workday.fleet or [{}]
    by_load = list(dict.fromkeys(key for row in rows for key in row if key.startswith(CAPACITY_OF)))
    capacities = [row.get("capacity", workday.capacity) for row in rows]
    capacities = [capacity for capacity in capacities if capacity is not None]
    has_capacity = bool(capacities or by_load)
    if has_capacity and not delivered:
        delivered = _implied_demands(G, by_load, collected)
    if delivered and collected and len(delivered) != len(collected):
        raise InputError(
            f"{option('demand')} names {counted(len(delivered), 'column')} and {option('pickup')} "
            f"{len(collected)}. Name one for each kind of load, and leave a gap for none, as in "
            f"{option('pickup', 'returns,')}."
        )
    column_count = max(len(delivered), len(collected), 1)
    loads = _read_columns(
        G, delivered or [None] * column_count, collected or [None] * column_count, capacities
    )
    for what, amounts in (("demand", loads.demands), ("pickup", loads.pickups)):
        if loaded_depots := [list(G)[stop] for stop in depots if amounts[stop].any()]:
            logger.warning(
                "The %s of stop %s is not carried, since the vehicles start or end there.",
                what,
                listing(loaded_depots),
            )
    if has_capacity and not (delivered or collected):
        loads.demands[:] = 1  # The capacity is then a number of stops.
    loads.demands[depots] = loads.pickups[depots] = 0
    return loads


def capacity_of(row: Row, workday: Workday, loads: Loads) -> Floats:
    """Return a vehicle's capacity for each kind of load. Its row overrides the option."""
    capacity = np.full(len(loads.columns), math.inf)
    if (given := row.get("capacity", workday.capacity)) is not None:
        entries = _capacity_by_kind(given, len(capacity))
        capacity[:] = [_amount(entry, may_be_zero="capacity" in row) for entry in entries]
    kinds = _kinds_by_name(loads)
    for key, value in row.items():
        if key.startswith(CAPACITY_OF):
            if (kind := kinds.get(key.removeprefix(CAPACITY_OF))) is None:
                raise InputError(
                    f"The column {key} belongs to no column of {option('demand')} "
                    f"({listing(loads.names)}). Name that load there too, or rename or remove "
                    "the column."
                )
            capacity[kind] = _amount(value, may_be_zero=True)
    return capacity


def _read_columns(
    G: nx.MultiDiGraph, delivered: list[Any], collected: list[Any], capacities: list[object]
) -> Loads:
    """Read a pair of columns for each kind of load, or one pair that lists several in each cell.

    A column that is None holds no load.
    """
    pairs = zip(delivered, collected, strict=True)
    names = [[str(column) for column in pair if column is not None] for pair in pairs]
    listed_kinds = 1
    if len(names) == 1:
        columns = [column for column in (*delivered, *collected) if column is not None]
        cells = [cell for column in columns for _, cell in G.nodes(data=column)]
        listed_kinds = count_listed_loads(cells, capacities)
    if (kinds := max(len(names), listed_kinds)) > MAX_LOADS:
        raise TooLargeError(f"{kinds} kinds of load is past the limit of {MAX_LOADS}. Give fewer.")
    if listed_kinds > 1:
        return Loads(
            columns=[[f"{name} #{kind + 1}" for name in names[0]] for kind in range(kinds)],
            demands=_listed_amounts(G, delivered[0], kinds),
            pickups=_listed_amounts(G, collected[0], kinds),
        )
    return Loads(columns=names, demands=_amounts(G, delivered), pickups=_amounts(G, collected))


def _amounts(G: nx.MultiDiGraph, columns: list[Any]) -> Floats:
    return np.column_stack(
        [np.zeros(len(G)) if column is None else read_amounts(G, column) for column in columns]
    )


def _listed_amounts(G: nx.MultiDiGraph, column: Any, kinds: int) -> Floats:
    """Read a column whose cells are lists. A short list is padded with zeros, as in ArcGIS."""
    amounts = np.zeros((len(G), kinds))
    if column is not None:
        entries = {stop: cell_entries(cell) + [0] * kinds for stop, cell in G.nodes(data=column)}
        for kind in range(kinds):
            cells = {stop: listed[kind] for stop, listed in entries.items()}
            amounts[:, kind] = parse_amounts(cells, column, "The demand")
    return amounts


def _capacity_by_kind(given: object, kinds: int) -> list[object]:
    """Split a capacity by kind of load. With one kind, `6,5` and `1 200` are one number."""
    if kinds == 1 and isinstance(given, str):
        if _DECIMAL_COMMA.fullmatch(given) or could_be_list(given):
            return [given]
        if "," in given and re.fullmatch(AMBIGUOUS_NUMBER, given):
            raise InputError(
                f"The capacity {given!r} could hold a decimal mark or a thousands separator. "
                "Write it with no thousands separator, or with two or four decimals."
            )
    entries = capacity_entries(given)
    if len(entries) != kinds:
        raise InputError(
            f"The capacity {listing(entries)} has {counted(len(entries), 'number')}, for "
            f"{counted(kinds, 'kind')} of load. Give one for each column of the demand, as in "
            f"{option('demand', 'kg,m3')} with {option('capacity', [900, 6.5])}."
        )
    return entries


def _kinds_by_name(loads: Loads) -> Mapping[str, int]:
    """Match capacity columns to kinds: `capacity_kg` to `kg`, or else to a `weight_kg`."""
    by_name = {
        normalized_name(name): kind for kind, names in enumerate(loads.columns) for name in names
    }
    by_ending: dict[str, set[int]] = {}
    for name, kind in by_name.items():
        by_ending.setdefault(name.rpartition("_")[2], set()).add(kind)
    return {ending: min(kinds) for ending, kinds in by_ending.items() if len(kinds) == 1} | by_name


def _implied_demands(G: nx.MultiDiGraph, capacities: list[str], collected: list[Any]) -> list[Any]:
    """Infer the demand columns: `kg` for the fleet's `capacity_kg`, or else `demand`."""
    columns = [find_column(G, key.removeprefix(CAPACITY_OF)) for key in capacities]
    if not columns or None in columns or columns == collected:
        default = find_column(G, "demand")
        columns = [default] if default else []
    if columns or not collected:
        load = f"its {listing(columns)} column" if columns else "1"
        logger.info(
            "Each stop counts as %s. For another load, give %s.", load, option("demand", "COLUMN")
        )
    return columns


def _amount(value: object, *, may_be_zero: bool) -> float:
    amount = parse_number(value)
    if math.isnan(amount):
        raise InputError(f"The capacity {value!r} is not a number. Write it like 900.")
    if not (0 < amount < math.inf or (may_be_zero and amount == 0)):
        raise InputError(f"The capacity must be a number above 0, not {amount:g}.")
    return amount
