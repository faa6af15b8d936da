"""The links that a table's rows speak of, and the part of the streets that each one covers."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.tables.roles import FoundColumns
from mptsp_graph.instances.tables.scenario_columns import distinct_rows, without_trailing_zeros
from mptsp_graph.instances.traffic.links.columns import WAY_IDS, column_option
from mptsp_graph.instances.traffic.links.directions import (
    read_directions,
    split_directed_ids,
)
from mptsp_graph.instances.traffic.links.files import TrafficFile
from mptsp_graph.instances.traffic.links.shapes import Shapes, read_shapes, shape_columns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)

LOOKS_LIKE_ID = re.compile(r"(id|code|key|ref|_no|_nr|number)$|^(id|tmc)(_|$)")


@dataclass(frozen=True)
class Links:
    """`frame` has the texts tail, head, way, key and sense, empty if not stated, and a bearing.

    The ids in `way` come from `id_column`, which the user may have `named`. `columns` are all of
    the table's that tell links apart.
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
        """Whether they are named by their two ends."""
        return bool(((self.frame["tail"] != "") & (self.frame["head"] != "")).any())

    @property
    def has_map_ids(self) -> bool:
        """Whether they are named by nodes or ways, and not by a supplier's or a layer's own ids."""
        return self.has_nodes or normalized_name(self.id_column) in WAY_IDS

    def name(self, number: int) -> str:
        """What messages call one."""
        link = self.frame.iloc[number]
        ids = " ".join(filter(None, link[["tail", "head", "way", "key"]]))
        return f"{ids or f'row {link.name}'} {link['sense']}".strip()


@dataclass(frozen=True)
class LinkCoverage:
    """`lengths` are the metres of each street (a row) that each link (a column) speaks of.

    A link's time in seconds is for its `metres`. One that covers nothing has a reason, or lies
    `elsewhere`: beyond the part of the map in hand.
    """

    lengths: csr_array
    metres: Floats
    elsewhere: Bools
    reasons: Mapping[int, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def of_pieces(
        cls, network: Network, found: Sequence[tuple[Sequence[int], float]], elsewhere: Bools
    ) -> Self:
        """Take each link's whole pieces, and its metres."""
        pieces = np.array([piece for pieces, _ in found for piece in pieces], dtype=int)
        links = np.repeat(np.arange(len(found)), [len(pieces) for pieces, _ in found])
        cells, shape = (network.piece_streets[pieces], links), (len(network.tails), len(found))
        lengths = csr_array((network.piece_metres[pieces], cells), shape)
        return cls(lengths, np.array([metres for _, metres in found], dtype=float), elsewhere)

    @property
    def matched(self) -> Bools:
        """Which links cover some street."""
        return np.asarray(self.lengths.sum(axis=0) > 0)


def read_links(file: TrafficFile, found: FoundColumns, crs: object) -> tuple[Links, Ints]:
    """List the links that the table names, and number each row's."""
    table, places = found.table, shape_columns(found)
    has_nodes = (
        "u" in found and "v" in found and not {"line_id", "directed_id"} & found.named.keys()
    )
    has_nodes |= "u" in found.named or "v" in found.named
    keys = {"tail": found.require("u"), "head": found.require("v")} if has_nodes else {}
    id_column = _id_column(found, has_nodes, bool(places))
    if has_nodes and "key" in found:
        keys["key"] = found["key"]
    if not (keys or id_column or places):
        raise InputError(
            f"{table.source} does not say which street a row is for. It needs the columns u and "
            f"v, an id, a line or coordinates, and has: {listing(table.frame.columns)}. Name the "
            f"column with {column_option('line_id')} or {column_option('line')}. A file with no "
            "header must begin with two nodes and a speed."
        )
    if len(places) == 2 and (has_nodes or normalized_name(id_column) in WAY_IDS):
        places = []
    ways = [] if has_nodes and not places else [found.get("direction"), found.get("bearing")]
    columns = list(dict.fromkeys(filter(None, [*keys.values(), id_column, *places, *ways])))
    hashable = {c: table.frame[c].map(_hashable) for c in places if table.frame[c].dtype == object}
    rows, of_row = distinct_rows(replace(table, frame=table.frame.assign(**hashable)), columns)
    frame = pd.DataFrame({role: ids_in(rows, keys.get(role)) for role in ("tail", "head", "key")})
    senses, bearings = read_directions(found, rows) if ways else ("", np.nan)
    ids = ids_in(rows, id_column)
    if id_column and id_column == found.get("directed_id"):
        ids, senses = split_directed_ids(rows, id_column)
    frame = frame.assign(way=ids.to_numpy(), sense=np.asarray(senses), bearing=bearings)
    shapes = read_shapes(found, rows, file.crs, crs) if places else None
    if shapes and shapely.is_missing(shapes.geometries).all() and (keys or id_column):
        logger.warning("%s: no line or point can be read in %s.", table.source, listing(places))
        shapes = None
    return Links(frame, columns, id_column, "line_id" in found.named, shapes), of_row


def ids_in(table: Table, column: str | None) -> pd.Series:
    """A column of ids, or empty ones for no column."""
    if column is None:
        return pd.Series("", index=table.frame.index)
    ids = without_trailing_zeros(table.texts(column))
    rounded = ids.str.fullmatch(r"\d[.,]\d+E\+\d+", case=False).to_numpy(bool)
    table.refuse(rounded, column, "is an id that a spreadsheet rounded. Export the column as text")
    return ids


def _id_column(found: FoundColumns, has_nodes: bool, has_places: bool) -> str | None:
    if "line_id" in found.named:
        return found["line_id"]
    if has_nodes:
        return found.table.find(WAY_IDS)
    if "directed_id" in found:
        return found["directed_id"]
    alike = [
        column for column in found.table.frame if LOOKS_LIKE_ID.search(normalized_name(column))
    ]
    usual = found.get("line_id")
    # Beside another id, a plain `id` only counts the rows.
    others = [column for column in alike if column != usual]
    if len(others) == 1 and not has_places and (usual is None or normalized_name(usual) == "id"):
        return str(others[0])
    return usual


def _hashable(cell: object) -> object:
    """Write a list of pairs, as Parquet and Python hold them, as text."""
    return (
        str([np.asarray(one).tolist() for one in cell])
        if isinstance(cell, list | np.ndarray)
        else cell
    )
