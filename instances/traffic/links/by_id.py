"""Join links to the lines of a layer, or to ways, by an id. No join is guessed in silence."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.network.pieces import Layer, Pieces
from mptsp_graph.instances.tables.ids import normalized_id, positions_in
from mptsp_graph.instances.tables.scenario_columns import without_trailing_zeros
from mptsp_graph.instances.traffic.links.columns import column_option
from mptsp_graph.instances.traffic.links.directions import AGAINST, ALONG
from mptsp_graph.instances.traffic.links.links import LOOKS_LIKE_ID, LinkCoverage, Links
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Ints
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

_ROW_COUNTERS = ("fid", "objectid", "ogc_fid", "gid", "oid")


class Join(NamedTuple):
    """The `column` of a layer that holds a table's ids, or None for its row numbers."""

    column: str | None
    doubt: str = ""


def namesake(links: Links, table: Table) -> str | None:
    """The column that is called as the links' ids are, as `Tmc` is beside `tmc_code`."""

    def stem(name: object) -> str:
        return re.sub(r"_?(id|code|dir)$|_", "", normalized_name(name)) or normalized_name(name)

    alike = [column for column in table.frame if stem(column) == stem(links.id_column)]
    # A shapefile cuts a name after ten letters.
    same = table.find([str(links.id_column), str(links.id_column)[:10]])
    return same or next((column for column in alike if holds_ids(links, table, column)), None)


def holds_ids(links: Links, table: Table, column: str) -> bool:
    """Whether most of the links' ids are in a column, or most of the column's are the links'."""
    wanted, held = (
        set(map(normalized_id, ids.unique())) - {""}
        for ids in (links.frame["way"], without_trailing_zeros(table.texts(column)))
    )
    return 2 * len(wanted & held) > min(len(wanted), len(held))


def id_holders(links: Links, table: Table) -> list[str]:
    """The columns that look like ids, other than a GIS's count of rows, and hold the links'."""
    return [
        column
        for column in table.frame
        if LOOKS_LIKE_ID.search(normalized_name(column))
        and not re.search(r"node|ref_in|^(from|to|start|end)_", normalized_name(column))
        and normalized_name(column) not in _ROW_COUNTERS
        and holds_ids(links, table, column)
    ]


def lie_elsewhere(source: str, links: Links, pieces: Pieces) -> tuple[Bools, Bools]:
    """Which links name a road among the pieces, and which only one that the map has further off."""
    names, of_link, _ = _road_ids(source, links, pieces)
    here = np.isin(of_link, [n for road in np.unique(pieces.rows["road"]) for n in names[road]])
    far = links.frame["way"].isin(set(map(str, pieces.ways_elsewhere))).to_numpy()
    return here, ~here & (far | ((of_link >= 0) & pieces.frontier.any()))


def cover_by_id(source: str, links: Links, network: Network) -> LinkCoverage:
    """Each link covers the line with its id: in its direction if it has one, and else in both."""
    pieces = network.pieces
    names, of_link, join = _road_ids(source, links, pieces)
    of_id: dict[int, list[int]] = defaultdict(list)
    usable = np.flatnonzero(network.piece_streets >= 0)
    roads, tails, heads = (pieces.rows[name] for name in ("road", "tail", "head"))
    for piece, road in zip(usable.tolist(), roads[usable].tolist(), strict=True):
        for name in names[road]:
            of_id[name].append(piece)
    if not pieces.roads_are_paired and links.frame["sense"].isin([ALONG, AGAINST]).any():
        raise InputError(
            f"{source}: a graph does not keep the direction in which its ways were drawn. Give "
            "the OpenStreetMap file as the network, or name the streets by u and v."
        )
    found: list[tuple[list[int], float]] = []
    for name, sense, bearing in zip(
        of_link, links.frame["sense"], links.frame["bearing"], strict=True
    ):
        covered = np.array(of_id.get(name, []), dtype=int)
        if sense in (ALONG, AGAINST):
            covered = covered[roads[covered] % 2 == (sense == AGAINST)]
        elif len(covered) and np.isfinite(bearing):
            covered = covered[_runs_towards(network, covered, bearing)]
        # A time is for one direction, so each stretch counts once.
        stretches = {frozenset((tails[p], heads[p])): network.piece_metres[p] for p in covered}
        found.append((covered.tolist(), float(np.sum(list(stretches.values())))))
    cover = LinkCoverage.of_pieces(network, found, lie_elsewhere(source, links, pieces)[1])
    one_way = [k for k, (covered, _) in enumerate(found) if not covered and of_link[k] in of_id]
    cover = replace(cover, reasons=dict.fromkeys(one_way, "its street is closed in that direction"))
    if join is None:
        return cover
    target = f"column {join.column}" if join.column else "row numbers, from 1"
    message = f"{source}: {links.id_column} is joined to the network's {target}.{join.doubt}"
    return replace(cover, warnings=[message]) if join.doubt else replace(cover, notes=[message])


def _runs_towards(network: Network, covered: Ints, bearing: float) -> Bools:
    """Which of a line's pieces are on the side of it that, end to end, heads that way."""
    streets = network.piece_streets[covered]
    ends = network.first_point[streets + 1] - 1, network.first_point[streets]
    runs = network.metric_points[ends[0]] - network.metric_points[ends[1]]
    ahead = runs @ [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]
    if network.pieces.roads_are_paired:
        sides = network.pieces.rows["road"][covered] % 2
        ahead = np.bincount(sides, ahead * network.piece_metres[covered] / network.metres[streets])[
            sides
        ]
    return np.asarray(ahead > 1)


def _road_ids(
    source: str, links: Links, pieces: Pieces
) -> tuple[list[list[int]], Ints, Join | None]:
    """Number the map's ids. Return those of each road, that of each link or -1, and the join."""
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
    known = {name: k for k, name in enumerate({n: 0 for names in by_road for n in names if n})}
    of_link = positions_in(list(known), links.frame["way"])
    return [[known[name] for name in names if name] for names in by_road], of_link, join


def _second_file_advice() -> str:
    return f"Also give the layer that holds these ids' lines or points to {option('traffic')}"


def _join(source: str, links: Links, layer: Layer) -> Join:
    """Choose the layer's column that holds the links' ids. A guess comes with a `doubt`."""
    table, usual = layer.found.table, layer.found.get("line_id")
    if "line_id" in layer.found.named:
        return Join(usual)
    if column := namesake(links, table):
        return Join(column)
    holders = id_holders(links, table)
    naming = option("columns", {"network.line_id": "NAME"})
    doubt = f" If that is wrong, name the right column with {naming}."
    if links.has_map_ids and usual and (holders == [usual] or not holders):
        return Join(usual, doubt if normalized_name(usual) in _ROW_COUNTERS else "")
    if links.has_map_ids and usual in holders:
        return Join(usual, "" if "osm" in normalized_name(usual) else doubt)
    if len(holders) == 1:
        return Join(holders[0], doubt)
    if links.has_map_ids and not holders:
        return Join(None, doubt)
    which = f"each of {listing(holders)} could hold" if holders else "no column holds"
    raise InputError(
        f"{source}: in the network, {which} the ids of {links.id_column}. Name the right one with "
        f"{naming}. Or: {_second_file_advice()}."
    )
