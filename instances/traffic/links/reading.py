"""Read the tables of traffic, and join those that belong together.

Suppliers often deliver two files: readings by link id, and a location file with each id's line or
point. The location file then gives its shapes to the readings, and is not a source itself.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.scenario_columns import WHEN_HEADERS
from mptsp_graph.instances.traffic.links.by_id import (
    columns_with_ids,
    holds_ids,
    similarly_named_column,
)
from mptsp_graph.instances.traffic.links.columns import TRAFFIC_ROLES
from mptsp_graph.instances.traffic.links.directions import read_directions
from mptsp_graph.instances.traffic.links.files import TrafficFile, traffic_files
from mptsp_graph.instances.traffic.links.link_source import LinkSource
from mptsp_graph.instances.traffic.links.links import ids_in
from mptsp_graph.instances.traffic.links.shapes import read_shapes, shape_columns
from mptsp_graph.instances.traffic.links.traffic_table import (
    TrafficTable,
    find_roles,
    holds_observations,
    read_traffic_table,
)
from mptsp_graph.instances.traffic.observations import TrafficOptions
from mptsp_graph.parsing.tables.ids import positions_in
from mptsp_graph.parsing.tables.roles import FoundColumns, NamedColumns
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)


def read_link_sources(
    inputs: Sequence[FilePath | pd.DataFrame], options: TrafficOptions
) -> list[LinkSource]:
    """Return a source for each table of readings, in the order given."""
    files = [file for given in inputs for file in traffic_files(given, options)]
    roles = find_roles(files, options.columns)
    with_shapes = [index for index, found in enumerate(roles) if shape_columns(found)]
    tables: dict[int, TrafficTable] = {}
    location_files = set()
    for index, file in enumerate(files):
        if index in with_shapes:
            continue
        found = _with_links_as_rows(roles[index], [roles[other] for other in with_shapes])
        table = tables[index] = read_traffic_table(file, found, options)
        if table.links.has_nodes:
            continue
        for other in with_shapes:
            if column := _shared_ids(table, roles[other]):
                tables[index] = _with_shapes(table, files[other], roles[other], column, options)
                location_files.add(other)
                break
    for index in with_shapes:
        if index not in location_files:
            tables[index] = read_traffic_table(files[index], roles[index], options)
    return [LinkSource(tables[index]) for index in sorted(tables)]


def _with_links_as_rows(found: FoundColumns, others: list[FoundColumns]) -> FoundColumns:
    """Unpivot a table that has a column for each detector of a location file."""
    table = found.table
    if {"u", "line_id", "directed_id"} & found.keys() or not table.find(WHEN_HEADERS):
        return found
    for other in (other for other in others if "line_id" in other):
        known = ids_in(other.table, other["line_id"]).unique().tolist()
        if (positions_in(known, table.frame.columns) >= 0).any():
            time_columns = [
                column for column in table.frame if normalized_name(column) in WHEN_HEADERS
            ]
            cells = table.frame.melt(time_columns, var_name=other["line_id"], ignore_index=False)
            return TRAFFIC_ROLES.find(replace(table, frame=cells), NamedColumns())
    return found


def _shared_ids(table: TrafficTable, other: FoundColumns) -> str | None:
    """Return the column of `other` that holds the table's ids, if it is its location file."""
    links = table.links
    if holds_observations(other):  # Two suppliers may well both count their links from 1.
        return None
    column = (
        other["line_id"] if "line_id" in other.named else similarly_named_column(links, other.table)
    )
    if column and holds_ids(links, other.table, column):
        return column
    candidates = columns_with_ids(links, other.table)
    return candidates[0] if len(candidates) == 1 else None


def _with_shapes(
    table: TrafficTable,
    file: TrafficFile,
    found: FoundColumns,
    column: str,
    options: TrafficOptions,
) -> TrafficTable:
    """Give the table's links their shapes and directions from a location file, by `column`."""
    links, ids = table.links, ids_in(found.table, column)
    logger.info(
        "%s: %s is joined to the column %s of %s, which says where each is.",
        table.source,
        links.id_column,
        column,
        found.table.source,
    )
    numbers, names = pd.factorize(ids)
    rows = positions_in(list(names), links.frame["way"])
    shapes = read_shapes(found, found.table, file.crs, options.crs).joined(numbers).take(rows)
    first_rows = np.unique(numbers, return_index=True)[1]
    senses, bearings = read_directions(found, found.table)
    # A direction in the table of readings takes precedence.
    lacks_direction = (links.frame["sense"] == "") & links.frame["bearing"].isna() & (rows >= 0)
    frame = links.frame.assign(
        sense=np.where(lacks_direction, senses.to_numpy()[first_rows[rows]], links.frame["sense"]),
        bearing=np.where(lacks_direction, bearings[first_rows[rows]], links.frame["bearing"]),
    )
    return replace(table, links=replace(links, frame=frame, shapes=shapes, id_column=None))
