"""Match links by an id: that of an OpenStreetMap way, or of a line in the street layer.

If the layer's column of ids has to be guessed, the user is warned.
"""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.pieces import Layer, Pieces
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.tables.scenario_columns import without_trailing_zeros
from mptsp_graph.instances.traffic.links.columns import column_option
from mptsp_graph.instances.traffic.links.directions import AGAINST, ALONG
from mptsp_graph.instances.traffic.links.links import LOOKS_LIKE_ID, LinkCoverage, Links
from mptsp_graph.parsing.tables.ids import normalized_id, positions_in
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Ints
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

_ROW_COUNTERS = ("fid", "objectid", "ogc_fid", "gid", "oid")


class Join(NamedTuple):
    """The layer's `column` that holds a table's ids, or None if they are its row numbers.

    `warning` is a sentence to add to the message if the column was guessed.
    """

    column: str | None
    warning: str = ""


def similarly_named_column(links: Links, table: Table) -> str | None:
    """Return the column that is named like the links' id column, as `Tmc` is like `tmc_code`."""

    def stem(name: object) -> str:
        return re.sub(r"_?(id|code|dir)$|_", "", normalized_name(name)) or normalized_name(name)

    similar = [column for column in table.frame if stem(column) == stem(links.id_column)]
    # A shapefile cuts a name after ten letters.
    same = table.find([str(links.id_column), str(links.id_column)[:10]])
    return same or next((column for column in similar if holds_ids(links, table, column)), None)


def holds_ids(links: Links, table: Table, column: str) -> bool:
    """Whether most of the links' ids are in a column, or most of the column's are the links'."""
    wanted, present = (
        set(map(normalized_id, ids.unique())) - {""}
        for ids in (links.frame["way"], without_trailing_zeros(table.texts(column)))
    )
    return 2 * len(wanted & present) > min(len(wanted), len(present))


def columns_with_ids(links: Links, table: Table) -> list[str]:
    """List the columns that are named like ids and hold the links' ids, except row counters."""
    return [
        column
        for column in table.frame
        if LOOKS_LIKE_ID.search(normalized_name(column))
        and not re.search(r"node|ref_in|^(from|to|start|end)_", normalized_name(column))
        and normalized_name(column) not in _ROW_COUNTERS
        and holds_ids(links, table, column)
    ]


def lie_elsewhere(source: str, links: Links, pieces: Pieces) -> tuple[Bools, Bools]:
    """Return two masks: the links among the pieces, and those that may lie further out."""
    ids_of_road, id_of_link, _ = _road_ids(source, links, pieces)
    here = np.isin(
        id_of_link, [n for road in np.unique(pieces.rows["road"]) for n in ids_of_road[road]]
    )
    far = links.frame["way"].isin(set(map(str, pieces.ways_elsewhere))).to_numpy()
    return here, ~here & (far | ((id_of_link >= 0) & pieces.frontier.any()))


def cover_by_id(source: str, links: Links, network: StreetsWithPieces) -> LinkCoverage:
    """Match each link to the line with its id: in its direction if it has one, or else in both."""
    pieces = network.pieces
    ids_of_road, id_of_link, join = _road_ids(source, links, pieces)
    pieces_of_id: dict[int, list[int]] = defaultdict(list)
    usable = np.flatnonzero(network.piece_streets >= 0)
    roads, tails, heads = (pieces.rows[id_] for id_ in ("road", "tail", "head"))
    for piece, road in zip(usable.tolist(), roads[usable].tolist(), strict=True):
        for id_ in ids_of_road[road]:
            pieces_of_id[id_].append(piece)
    if not pieces.roads_are_paired and links.frame["sense"].isin([ALONG, AGAINST]).any():
        raise InputError(
            f"{source}: a graph does not keep the direction in which its ways were drawn. Give "
            "the OpenStreetMap file as the network, or name the streets by u and v."
        )
    found: list[tuple[list[int], float]] = []
    for id_, sense, bearing in zip(
        id_of_link, links.frame["sense"], links.frame["bearing"], strict=True
    ):
        covered = np.array(pieces_of_id.get(id_, []), dtype=int)
        if sense in (ALONG, AGAINST):
            # Even roads run along their line, and odd ones against it.
            covered = covered[roads[covered] % 2 == (sense == AGAINST)]
        elif len(covered) and np.isfinite(bearing):
            covered = covered[_runs_towards(network, covered, bearing)]
        # A time is for one direction, so each stretch counts once.
        stretches = {
            frozenset((tails[piece], heads[piece])): network.piece_metres[piece]
            for piece in covered
        }
        found.append((covered.tolist(), float(np.sum(list(stretches.values())))))
    coverage = LinkCoverage.of_pieces(network, found, lie_elsewhere(source, links, pieces)[1])
    one_way = [
        k for k, (covered, _) in enumerate(found) if not covered and id_of_link[k] in pieces_of_id
    ]
    coverage = replace(
        coverage, reasons=dict.fromkeys(one_way, "its street is closed in that direction")
    )
    if join is None:
        return coverage
    target = f"column {join.column}" if join.column else "row numbers, from 1"
    message = f"{source}: {links.id_column} is joined to the network's {target}.{join.warning}"
    return (
        replace(coverage, warnings=[message])
        if join.warning
        else replace(coverage, notes=[message])
    )


def _runs_towards(network: StreetsWithPieces, covered: Ints, bearing: float) -> Bools:
    """Mark those of a line's pieces whose direction of travel, end to end, follows the bearing."""
    streets = network.piece_streets[covered]
    starts = network.metric_points[network.first_point[streets]]
    ends = network.metric_points[network.first_point[streets + 1] - 1]
    progress = (ends - starts) @ [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]
    if network.pieces.roads_are_paired:
        # Judge each direction of the line as a whole, since a winding road has pieces that differ.
        directions = network.pieces.rows["road"][covered] % 2
        by_piece = progress * network.piece_metres[covered] / network.metres[streets]
        progress = np.bincount(directions, by_piece)[directions]
    return np.asarray(progress > 1)


def _road_ids(
    source: str, links: Links, pieces: Pieces
) -> tuple[list[list[int]], Ints, Join | None]:
    """Number the distinct ids of the map.

    Return the numbers of each road's ids, the number of each link's id or -1, and the join, which
    is None unless the network is a layer of lines.
    """
    join = None
    by_road: list[tuple[str, ...]]
    if layer := pieces.layer:
        join, table = _join(source, links, layer), layer.found.table
        texts = (
            without_trailing_zeros(table.texts(join.column))
            if join.column
            else pd.Series(table.frame.index)
        )
        by_road = [(str(text),) for text in texts.to_numpy(object)[layer.row_of_road]]
    elif links.has_map_ids or links.named:
        by_road = [road.ways for road in pieces.roads]
    else:
        raise InputError(
            f"{source}: the network has no {links.id_column}. {_second_file_advice()}. If they are "
            f"OpenStreetMap's ways, add {column_option('line_id', str(links.id_column))}."
        )
    distinct = dict.fromkeys(name for names in by_road for name in names if name)
    known = {name: number for number, name in enumerate(distinct)}
    id_of_link = positions_in(list(known), links.frame["way"])
    return [[known[name] for name in names if name] for names in by_road], id_of_link, join


def _second_file_advice() -> str:
    return f"Also give the layer that holds these ids' lines or points to {option('traffic')}"


def _join(source: str, links: Links, layer: Layer) -> Join:
    """Choose the layer's column that holds the links' ids, or raise `InputError`."""
    table, usual = layer.found.table, layer.found.get("line_id")
    if "line_id" in layer.found.named:
        return Join(usual)
    if column := similarly_named_column(links, table):
        return Join(column)
    candidates = columns_with_ids(links, table)
    naming = option("columns", {"network.line_id": "NAME"})
    warning = f" If that is wrong, name the right column with {naming}."
    if links.has_map_ids and usual and (candidates == [usual] or not candidates):
        return Join(usual, warning if normalized_name(usual) in _ROW_COUNTERS else "")
    if links.has_map_ids and usual in candidates:
        return Join(usual, "" if "osm" in normalized_name(usual) else warning)
    if len(candidates) == 1:
        return Join(candidates[0], warning)
    if links.has_map_ids and not candidates:
        return Join(None, warning)
    which = f"each of {listing(candidates)} could hold" if candidates else "no column holds"
    raise InputError(
        f"{source}: in the network, {which} the ids of {links.id_column}. Name the right one with "
        f"{naming}. Or: {_second_file_advice()}."
    )
