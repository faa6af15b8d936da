"""The distinct links of a traffic table, and the streets that each link covers once matched."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.tables.scenario_columns import distinct_rows, without_trailing_zeros
from mptsp_graph.instances.traffic.links.columns import WAY_IDS, column_option
from mptsp_graph.instances.traffic.links.directions import (
    read_directions,
    split_directed_ids,
)
from mptsp_graph.instances.traffic.links.files import TrafficFile
from mptsp_graph.instances.traffic.links.shapes import Shapes, read_shapes, shape_columns
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)

LOOKS_LIKE_ID = re.compile(r"(id|code|key|ref|_no|_nr|number)$|^(id|tmc)(_|$)")


@dataclass(frozen=True)
class Links:
    """The distinct links of a table.

    Attributes
    ----------
    frame
        A row for each link. The text columns are empty if not stated: the node ids `tail` and
        `head`, the `key` of a parallel edge, the id `way`, and `sense`, which is the direction
        relative to the link's line. `bearing` is in degrees from north, or NaN.
    columns
        The table's columns that tell links apart.
    id_column
        The table's column from which `way` was read.
    named
        Whether the user named that column.
    shapes
        The links' lines or points, if the table has any.
    """

    frame: pd.DataFrame
    columns: Sequence[str]
    id_column: str | None
    named: bool
    shapes: Shapes | None

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def has_nodes(self) -> bool:
        """Whether the links are identified by their two end nodes."""
        return bool(((self.frame["tail"] != "") & (self.frame["head"] != "")).any())

    @property
    def has_map_ids(self) -> bool:
        """Whether the links are identified by the map's nodes or ways, not by a supplier's ids."""
        return self.has_nodes or normalized_name(self.id_column) in WAY_IDS

    def name(self, number: int) -> str:
        """Return a link's name for messages."""
        link = self.frame.iloc[number]
        ids = " ".join(filter(None, link[["tail", "head", "way", "key"]]))
        return f"{ids or f'row {link.name}'} {link['sense']}".strip()


@dataclass(frozen=True)
class LinkCoverage:
    """The result of matching links to streets.

    Attributes
    ----------
    lengths
        The metres of each street that each link covers, with shape (streets, links).
    metres
        Each link's length, to which its travel times refer. NaN if unknown.
    elsewhere
        Marks the links that lie outside the part of the map that was read.
    reasons
        Why a link covers no street, by the link's index.
    notes, warnings
        Sentences for the user.
    """

    lengths: csr_array
    metres: Floats
    elsewhere: Bools
    reasons: Mapping[int, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def of_pieces(
        cls,
        network: StreetsWithPieces,
        found: Sequence[tuple[Sequence[int], float]],
        elsewhere: Bools,
    ) -> Self:
        """Make the coverage from each link's pieces and its length in metres."""
        pieces = np.array([piece for pieces, _ in found for piece in pieces], dtype=int)
        links = np.repeat(np.arange(len(found)), [len(pieces) for pieces, _ in found])
        cells, shape = (network.piece_streets[pieces], links), (len(network.tails), len(found))
        lengths = csr_array((network.piece_metres[pieces], cells), shape)
        return cls(lengths, np.array([metres for _, metres in found], dtype=float), elsewhere)

    @property
    def matched(self) -> Bools:
        """A mask of the links that cover some street."""
        return np.asarray(self.lengths.sum(axis=0) > 0)


def read_links(file: TrafficFile, found: FoundColumns, crs: object) -> tuple[Links, Ints]:
    """Return the table's distinct links, and the index of each row's link."""
    table, location_columns = found.table, shape_columns(found)
    has_nodes = (
        "u" in found and "v" in found and not {"line_id", "directed_id"} & found.named.keys()
    )
    has_nodes |= "u" in found.named or "v" in found.named
    node_columns = {"tail": found.require("u"), "head": found.require("v")} if has_nodes else {}
    id_column = _id_column(found, has_nodes, bool(location_columns))
    if has_nodes and "key" in found:
        node_columns["key"] = found["key"]
    if not (node_columns or id_column or location_columns):
        raise InputError(
            f"{table.source} does not say which street a row is for. It needs the columns u and "
            f"v, an id, a line or coordinates, and has: {listing(table.frame.columns)}. Name the "
            f"column with {column_option('line_id')} or {column_option('line')}. A file with no "
            "header must begin with two nodes and a speed."
        )
    # Beside the map's ids, an x and a y only label the link, and are not needed to find it.
    if len(location_columns) == 2 and (has_nodes or normalized_name(id_column) in WAY_IDS):
        location_columns = []
    direction_columns = (
        [] if has_nodes and not location_columns else [found.get("direction"), found.get("bearing")]
    )
    columns = list(
        dict.fromkeys(
            filter(None, [*node_columns.values(), id_column, *location_columns, *direction_columns])
        )
    )
    hashable = {
        column: table.frame[column].map(_hashable)
        for column in location_columns
        if table.frame[column].dtype == object
    }
    rows, link_of_row = distinct_rows(replace(table, frame=table.frame.assign(**hashable)), columns)
    frame = pd.DataFrame(
        {role: ids_in(rows, node_columns.get(role)) for role in ("tail", "head", "key")}
    )
    senses, bearings = read_directions(found, rows) if direction_columns else ("", np.nan)
    ids = ids_in(rows, id_column)
    if id_column and id_column == found.get("directed_id"):
        ids, senses = split_directed_ids(rows, id_column)
    frame = frame.assign(way=ids.to_numpy(), sense=np.asarray(senses), bearing=bearings)
    shapes = read_shapes(found, rows, file.crs, crs) if location_columns else None
    if shapes and shapely.is_missing(shapes.geometries).all() and (node_columns or id_column):
        logger.warning(
            "%s: no line or point can be read in %s.", table.source, listing(location_columns)
        )
        shapes = None
    return Links(frame, columns, id_column, "line_id" in found.named, shapes), link_of_row


def ids_in(table: Table, column: str | None) -> pd.Series:
    """Return a column of ids as text, or empty ids if `column` is None."""
    if column is None:
        return pd.Series("", index=table.frame.index)
    ids = without_trailing_zeros(table.texts(column))
    rounded = ids.str.fullmatch(r"\d[.,]\d+E\+\d+", case=False).to_numpy(bool)
    table.refuse(rounded, column, "is an id that a spreadsheet rounded. Export the column as text")
    return ids


def _id_column(found: FoundColumns, has_nodes: bool, has_locations: bool) -> str | None:
    """Choose the column that holds the links' ids, if there is one."""
    if "line_id" in found.named:
        return found["line_id"]
    if has_nodes:
        return found.table.find(WAY_IDS)
    if "directed_id" in found:
        return found["directed_id"]
    id_like = [
        column for column in found.table.frame if LOOKS_LIKE_ID.search(normalized_name(column))
    ]
    usual = found.get("line_id")
    # Beside another id, a plain `id` only counts the rows.
    others = [column for column in id_like if column != usual]
    if len(others) == 1 and not has_locations and (usual is None or normalized_name(usual) == "id"):
        return str(others[0])
    return usual


def _hashable(cell: object) -> object:
    """Write a list of pairs, as Parquet and Python hold them, as text."""
    return (
        str([np.asarray(one).tolist() for one in cell])
        if isinstance(cell, list | np.ndarray)
        else cell
    )
