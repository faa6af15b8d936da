"""A user's own order of stops, or a dispatcher's table of routes."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.ids import loosely, positions_in
from mptsp_graph.instances.tables.table import BLANKS, Table, read_table
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.files import reading

logger = logging.getLogger(__name__)

_ID = ("stop", "id", "stop_id", "name")
_SEQUENCE = ("sequence", "seq", "order")
_FLEET_SEQUENCE = ("stop_sequence", "stop_order", "sequence_no", "position", "visit")
_VEHICLE = tuple(
    name + suffix
    for name in ("vehicle", "van", "truck", "route", "tour", "round", "driver")
    for suffix in ("", "_id", "_no", "_number", "_name")
)


def read_order(
    path: FilePath, stops: list[str], *, depot: str | None = None, encoding: str | None = None
) -> list[str] | list[list[str]]:
    """Read ids from a table with a `stop` or `id` column, or from a bare list of them.

    A table that names several vehicles gives a list of ids for each. The depot needs no vehicle.
    """
    with reading(path, "an order of stops"):
        table = read_table(path, [*_ID, *_SEQUENCE], encoding=encoding, header_only_is_fine=True)
        heading = [str(name) for name in table.frame.columns]
        if table.frame.empty:
            return heading
        if len(heading) == 1:
            ids = _with_known_ids(table, heading[0], stops).labels(heading[0])
            first = positions_in(stops, heading)[0]
            is_header = first < 0 or (heading[0] not in stops and table.find(_ID))
            return [*([] if is_header else [stops[first]]), *ids]
        column = table.require([*_ID, "customer", "customer_id"])
        table = _with_known_ids(table, column, stops)
        vehicle = _vehicle_column(table)
        if vehicle is None or _vehicles(table, vehicle).nunique() < 2:
            sequence = table.find(_SEQUENCE)
            if sequence and pd.Index(_ranks(table, sequence)).has_duplicates:
                logger.warning(
                    "%s repeats numbers in the column %s, and is read as one route. For several, "
                    "name each stop's in a column called vehicle.",
                    *(table.source, sequence),
                )
            return _in_sequence(table, column, sequence)
        sequence = table.find([*_SEQUENCE, *_FLEET_SEQUENCE])
        routes = _by_vehicle(table, vehicle, table.labels(column).isin([depot]).to_numpy(bool))
        if sequence:
            complaint = "is used twice by one vehicle. Number its stops, or name each trip apart"
            for route in routes:
                route.refuse(pd.Index(_ranks(route, sequence)).duplicated(), sequence, complaint)
        return [_in_sequence(route, column, sequence) for route in routes]


def _vehicle_column(table: Table) -> str | None:
    """In our own export, a `driver` or a `vehicle` after the arrivals came with the stops."""
    if (arrival := table.find(["arrive_p50"])) is None:
        return table.find(_VEHICLE)
    vehicle, columns = table.find(["vehicle"]), list(table.frame.columns)
    return vehicle if vehicle in columns[: columns.index(arrival)] else None


def _with_known_ids(table: Table, column: str, stops: list[str]) -> Table:
    """Spell each id as the instance does, since a spreadsheet saves 007 as 7."""
    ids = table.labels(column)
    known = [
        stops[k] if k >= 0 else name for name, k in zip(ids, positions_in(stops, ids), strict=True)
    ]
    return replace(table, frame=table.frame.assign(**{column: known}))


def _vehicles(table: Table, column: str) -> pd.Series:
    names = table.texts(column).map(loosely)
    return names.mask(names.isin(BLANKS))


def _by_vehicle(table: Table, column: str, is_depot: np.ndarray) -> list[Table]:
    names = _vehicles(table, column)
    # Merged cells name each vehicle only in its first row.
    if names.dropna().is_unique and (table.texts(column) == "").to_numpy(bool)[~is_depot].any():
        names = names.ffill()
    unassigned = names.isna().to_numpy() & ~is_depot
    table.refuse(unassigned, column, "is empty or no vehicle. Name the one for this stop")
    return [replace(table, frame=rows) for _, rows in table.frame.groupby(names, sort=False)]


def _in_sequence(table: Table, column: str, sequence: str | None) -> list[str]:
    ids = table.labels(column)
    return list(ids.iloc[np.argsort(_ranks(table, sequence), kind="stable")] if sequence else ids)


def _ranks(table: Table, sequence: str) -> np.ndarray:
    ranks = table.numbers(sequence)
    table.refuse(np.isnan(ranks), sequence, "is empty. Number every stop")
    return ranks
