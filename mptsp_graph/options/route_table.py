"""Read routes from a user's table: the stops of one route, or the routes of several vehicles.

An *order* is one route's stop ids in sequence. The vehicle's column has the role `van`, and the
table is called `rounds`, because users may give these names to the option `columns`.
"""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.tables.ids import normalized_id, positions_in
from mptsp_graph.parsing.tables.opening import open_table
from mptsp_graph.parsing.tables.roles import FoundColumns, NamedColumns, Roles
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.files import reading

logger = logging.getLogger(__name__)

_ID = ("stop", "id", "stop_id", "name")
_SEQUENCE = ("sequence", "seq", "order")
_FLEET_SEQUENCE = ("stop_sequence", "stop_order", "sequence_no", "position", "visit")
_ENDINGS = ("", "_id", "_no", "_number", "_name")
_VEHICLE = ("vehicle", "van", "truck", "route", "tour", "round", "driver")

ROUTE_ROLES = Roles(
    "rounds",
    {
        "stop": (*_ID, "customer", "customer_id"),
        "van": [name + ending for name in _VEHICLE for ending in _ENDINGS],
        "trip": ["trip" + ending for ending in _ENDINGS],
        "sequence": (*_SEQUENCE, *_FLEET_SEQUENCE),
    },
    aliases={"id": "stop", "vehicle": "van"},
)


def read_order(
    path: FilePath | pd.DataFrame,
    stops: Sequence[str] = (),
    *,
    depots: Sequence[str] = (),
    encoding: str | None = None,
    columns: NamedColumns | None = None,
) -> list[str] | dict[str, Any]:
    """Read ids from a table with a `stop` or `id` column, or from a bare list of them.

    If the table names vehicles, the result maps each vehicle to its stop ids. With a `trip` column,
    a vehicle has a list of ids for each trip. A depot's row need not name a vehicle.
    """
    columns = columns or NamedColumns()
    is_frame = isinstance(path, pd.DataFrame)
    with nullcontext() if is_frame else reading(path, "an order of stops"):
        named = [columns.name_for(ROUTE_ROLES, role) for role in ROUTE_ROLES.usual]
        headers = [*_ID, *_SEQUENCE, *filter(None, named)]
        table = open_table(path, headers, encoding=encoding, header_only_is_fine=True)
        heading = [str(name) for name in table.frame.columns]
        if table.frame.empty:
            return [] if is_frame else heading
        found = ROUTE_ROLES.find(table, columns)
        if len(heading) == 1:
            ids = _with_known_ids(table, heading[0], stops).labels(heading[0])
            # A bare list has no header, so its first stop was read as the column's name.
            heading_as_stop = positions_in(stops, heading)[0]
            has_header = (
                is_frame or heading_as_stop < 0 or (heading[0] not in stops and "stop" in found)
            )
            return list(ids) if has_header else [stops[heading_as_stop], *ids]
        table = _with_known_ids(table, found.require("stop"), stops)
        vehicle = _vehicle_column(found)
        vehicles = 0 if vehicle is None else _labels(table, vehicle).nunique()
        if vehicle is None or not vehicles:
            return _single_order(table, found)
        if vehicles == 1:
            name = table.texts(vehicle)[_labels(table, vehicle).notna()].iloc[0]
            return {name: _trips(table, found)}
        at_depot = positions_in(depots, table.labels(found["stop"])) >= 0
        return {
            rows.texts(vehicle).iloc[0]: _trips(rows, found)
            for rows in _by_vehicle(table, vehicle, at_depot)
        }


def _vehicle_column(found: FoundColumns) -> str | None:
    """Return the column that names the vehicles, if any.

    In a table that this package exported, the columns after the arrival times were copied from
    the user's stops, so a `driver` or `vehicle` among those is not part of the plan.
    """
    table = found.table
    if (arrival := table.find(["arrive_p50"])) is None or "van" in found.named:
        return found.get("van")
    plan_columns = list(table.frame.columns[: table.frame.columns.get_loc(arrival)])
    for role in ("van", "trip"):
        if found.get(role) not in plan_columns and role not in found.named:
            found.columns.pop(role, None)
    return next(
        (name for name in ("vehicle_name", "vehicle") if name in plan_columns), found.get("van")
    )


def _single_order(table: Table, found: FoundColumns) -> list[str] | dict[str, Any]:
    if "trip" in found and _labels(table, found["trip"]).nunique() > 1:
        return {"1": _trips(table, found)}
    # Without vehicles, a column such as `position` more likely describes the stops.
    sequence = found["sequence"] if "sequence" in found.named else table.find(_SEQUENCE)
    if sequence and pd.Index(_ranks(table, sequence)).has_duplicates:
        logger.warning(
            "%s repeats numbers in the column %s, and is read as one route. For several "
            "routes, name each stop's vehicle in a column called vehicle.",
            table.source,
            sequence,
        )
    return _in_sequence(table, found["stop"], sequence)


def _trips(table: Table, found: FoundColumns) -> list[str] | list[list[str]]:
    """Return one vehicle's stop ids, or a list for each trip. Numbered trips are sorted."""
    parts, sequence = [table], found.get("sequence")
    if "trip" in found and (names := _labels(table, found["trip"])).nunique() > 1:
        trips = dict(list(table.frame.groupby(names.ffill().bfill(), sort=False)))
        trip_names = sorted(trips, key=int) if all(map(str.isdecimal, trips)) else trips
        parts = [replace(table, frame=trips[name]) for name in trip_names]
    if sequence:
        complaint = "is used twice by one vehicle. Number its stops, or add a column called trip"
        for part in parts:
            part.refuse(pd.Index(_ranks(part, sequence)).duplicated(), sequence, complaint)
    orders = [_in_sequence(part, found["stop"], sequence) for part in parts]
    return orders if len(orders) > 1 else orders[0]


def _with_known_ids(table: Table, column: str, stops: Sequence[str]) -> Table:
    """Spell each id as the instance does, since a spreadsheet saves 007 as 7."""
    ids = table.labels(column)
    known = [
        stops[k] if k >= 0 else name for name, k in zip(ids, positions_in(stops, ids), strict=True)
    ]
    return replace(table, frame=table.frame.assign(**{column: known}))


def _labels(table: Table, column: str) -> pd.Series:
    """Return a column of vehicles or trips in a comparable spelling, with NaN for a blank."""
    names = table.texts(column).map(normalized_id)
    return names.mask(names.isin(BLANKS))


def _by_vehicle(table: Table, column: str, is_depot: np.ndarray) -> list[Table]:
    """Split the rows into a table for each vehicle. Only a depot's row may lack a vehicle."""
    names = _labels(table, column)
    # Merged cells name each vehicle only in its first row.
    if names.dropna().is_unique and (table.texts(column) == "").to_numpy(bool)[~is_depot].any():
        names = names.ffill()
    unassigned = names.isna().to_numpy() & ~is_depot
    table.refuse(unassigned, column, "is empty or names no vehicle. Name this stop's vehicle")
    return [replace(table, frame=rows) for _, rows in table.frame.groupby(names, sort=False)]


def _in_sequence(table: Table, column: str, sequence: str | None) -> list[str]:
    ids = table.labels(column)
    return list(ids.iloc[np.argsort(_ranks(table, sequence), kind="stable")] if sequence else ids)


def _ranks(table: Table, sequence: str) -> np.ndarray:
    ranks = table.numbers(sequence)
    table.refuse(np.isnan(ranks), sequence, "is empty. Number every stop")
    return ranks
