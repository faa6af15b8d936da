"""Read the traffic that is not tracks. One file may hold the shapes of another's ids."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.ids import positions_in
from mptsp_graph.instances.tables.roles import FoundColumns, NamedColumns
from mptsp_graph.instances.tables.scenario_columns import WHEN_HEADERS
from mptsp_graph.instances.traffic.links.by_id import holds_ids, id_holders, namesake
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
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)


def read_link_sources(
    inputs: Sequence[FilePath | pd.DataFrame], options: TrafficOptions
) -> list[LinkSource]:
    """A source for each table, other than one that only says where another's links are."""
    files = [file for given in inputs for file in traffic_files(given, options)]
    roles = find_roles(files, options.columns)
    placed = [k for k, found in enumerate(roles) if shape_columns(found)]
    tables, served = {}, set()
    for number in sorted(set(range(len(files))) - set(placed)):
        found = _with_links_as_rows(roles[number], [roles[other] for other in placed])
        tables[number] = table = read_traffic_table(files[number], found, options)
        for other in placed if not table.links.has_nodes else ():
            if column := _shared_ids(table, roles[other]):
                tables[number] = _with_shapes(table, files[other], roles[other], column, options)
                served.add(other)
                break
    for number in placed:
        if number not in served:
            tables[number] = read_traffic_table(files[number], roles[number], options)
    return [LinkSource(tables[number]) for number in sorted(tables)]


def _with_links_as_rows(found: FoundColumns, others: list[FoundColumns]) -> FoundColumns:
    """Make long a table with a column for each of the detectors that another file lists."""
    table = found.table
    if {"u", "line_id", "directed_id"} & found.keys() or not table.find(WHEN_HEADERS):
        return found
    for other in (other for other in others if "line_id" in other):
        known = ids_in(other.table, other["line_id"]).unique().tolist()
        if (positions_in(known, table.frame.columns) >= 0).any():
            when = [column for column in table.frame if normalized_name(column) in WHEN_HEADERS]
            cells = table.frame.melt(when, var_name=other["line_id"], ignore_index=False)
            return TRAFFIC_ROLES.find(replace(table, frame=cells), NamedColumns())
    return found


def _shared_ids(table: TrafficTable, other: FoundColumns) -> str | None:
    """The other file's column that holds the table's ids, if it is there to place them."""
    links = table.links
    if holds_observations(other):  # Two suppliers may well both count their links from 1.
        return None
    column = other["line_id"] if "line_id" in other.named else namesake(links, other.table)
    if column and holds_ids(links, other.table, column):
        return column
    return holders[0] if len(holders := id_holders(links, other.table)) == 1 else None


def _with_shapes(
    table: TrafficTable,
    file: TrafficFile,
    found: FoundColumns,
    column: str,
    options: TrafficOptions,
) -> TrafficTable:
    links, ids = table.links, ids_in(found.table, column)
    logger.info(
        "%s: %s is joined to the column %s of %s, which says where each is.",
        *(table.source, links.id_column, column, found.table.source),
    )
    numbers, names = pd.factorize(ids)
    rows = positions_in(list(names), links.frame["way"])
    shapes = read_shapes(found, found.table, file.crs, options.crs).joined(numbers).take(rows)
    firsts = np.unique(numbers, return_index=True)[1]
    senses, bearings = read_directions(found, found.table)
    # The table's own direction comes first.
    is_open = (links.frame["sense"] == "") & links.frame["bearing"].isna() & (rows >= 0)
    frame = links.frame.assign(
        sense=np.where(is_open, senses.to_numpy()[firsts[rows]], links.frame["sense"]),
        bearing=np.where(is_open, bearings[firsts[rows]], links.frame["bearing"]),
    )
    return replace(table, links=replace(links, frame=frame, shapes=shapes, id_column=None))
