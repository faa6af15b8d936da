"""A user's own order of stops, or a dispatcher's table of routes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.table import Table, read_table
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.files import reading

_ID = ("stop", "id", "stop_id", "name", "customer", "customer_id")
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
        headers = [*_ID, *_SEQUENCE, *_VEHICLE]
        table = read_table(path, headers, encoding=encoding, header_only_is_fine=True)
        heading = [str(name) for name in table.frame.columns]
        if table.frame.empty:
            return heading
        if len(heading) == 1:
            return [*(heading if heading[0] in stops else []), *table.labels(heading[0])]
        column = table.require(_ID)
        # In our own export, a column such as `driver` came with the stops.
        vehicle = table.find(["vehicle"] if table.find(["arrive_p50"]) else _VEHICLE)
        if vehicle is None or len(set(table.texts(vehicle).str.casefold()) - {""}) < 2:
            return _in_sequence(table, column, table.find(_SEQUENCE))
        sequence = table.find([*_SEQUENCE, *_FLEET_SEQUENCE])
        routes = _by_vehicle(table, vehicle, (table.labels(column) == depot).to_numpy(bool))
        if sequence:
            complaint = "is used twice by one vehicle. Number its stops, or name each trip apart"
            for route in routes:
                route.refuse(pd.Index(_ranks(route, sequence)).duplicated(), sequence, complaint)
        return [_in_sequence(route, column, sequence) for route in routes]


def _by_vehicle(table: Table, column: str, is_depot: np.ndarray) -> list[Table]:
    names = table.texts(column).str.casefold().replace("", None)
    # Merged cells name each vehicle only in its first row.
    if names.dropna().is_unique and names.isna().to_numpy()[~is_depot].any():
        names = names.ffill()
    unassigned = names.isna().to_numpy() & ~is_depot
    table.refuse(unassigned, column, "is empty. Name the vehicle that serves this stop")
    return [replace(table, frame=rows) for _, rows in table.frame.groupby(names, sort=False)]


def _in_sequence(table: Table, column: str, sequence: str | None) -> list[str]:
    ids = table.labels(column)
    return list(ids.iloc[np.argsort(_ranks(table, sequence), kind="stable")] if sequence else ids)


def _ranks(table: Table, sequence: str) -> np.ndarray:
    ranks = table.numbers(sequence)
    table.refuse(np.isnan(ranks), sequence, "is empty. Number every stop")
    return ranks
