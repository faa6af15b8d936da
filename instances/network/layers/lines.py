"""Build a street network from a GIS layer of centre lines and their attributes.

A feature, which is one row of the layer's table, may consist of several lines. Throughout, `points`
are the vertices of all lines, `ways` is the line of each vertex, and `rows` is the feature of each
line.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from mptsp_graph.instances.network.crs import LON_LAT, ground_metres, reproject
from mptsp_graph.instances.network.layers import junctions
from mptsp_graph.instances.network.layers.advice import warn_of_unread_columns
from mptsp_graph.instances.network.layers.cells import codes_in
from mptsp_graph.instances.network.layers.coded_columns import assign_coded_columns
from mptsp_graph.instances.network.layers.codes import LEVEL, Codes
from mptsp_graph.instances.network.layers.layouts import NETWORK_ROLES
from mptsp_graph.instances.network.layers.line_filter import rows_where
from mptsp_graph.instances.network.layers.line_levels import end_levels, line_levels
from mptsp_graph.instances.network.layers.line_speeds import line_speeds
from mptsp_graph.instances.network.layers.line_tags import (
    line_tags,
    tag_columns,
    with_ramp_class,
)
from mptsp_graph.instances.network.layers.option_text import column_option
from mptsp_graph.instances.network.layers.scoped_rules import LinePart, line_parts, nested
from mptsp_graph.instances.network.layers.turn_bans import with_turn_bans
from mptsp_graph.instances.network.not_streets import refuse_exported_paths
from mptsp_graph.instances.network.pieces import Layer, Pieces, rows_of_ways
from mptsp_graph.instances.network.tags import Road, roads_of
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.tables.roles import FoundColumns, NamedColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing

logger = logging.getLogger(__name__)

_NUDGE = 1e-3  # A small step in a CRS's units, to measure its scale
_CUT_AT_POINT_METRES = 1
# A placeholder for both directions of a line that is no road, so that the numbering holds.
_NO_ROAD = [Road(rank=3, kph=1)] * 2
_WHOLE = LinePart(end=1, tags={}, from_node="", to_node="")
_TOUCHING_METRES = 0.005
_OSM_IDS = ("osmid", "osm_id", "osm_way_id")
_END_ROLES = (("from_node", "to_node"), ("from_level", "to_level"))


@dataclass(frozen=True)
class LineOptions:
    """Which of a file's lines are the streets, and what their columns and values mean."""

    network_layer: str | None = None
    network_where: str | None = None
    columns: NamedColumns = field(default_factory=NamedColumns)
    codes: Codes = field(default_factory=Codes)


def line_pieces(
    source: str, frame: gpd.GeoDataFrame, options: LineOptions, vehicle: VehicleProfile
) -> Pieces:
    """Read a layer's lines as ways: interpret their columns, and join them into a network.

    A way's id is its line's id, or else its row number. `source` names the layer in messages.
    """
    refuse_exported_paths(frame.columns)
    table, shapes, rows = _lines_of(source, frame, options.network_where)
    found = NETWORK_ROLES.find(table, options.columns)
    codes = options.codes
    assign_coded_columns(found, codes)
    _drop_unusable_roles(found, codes)
    points, ways = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    broken = ways[~np.isfinite(points[:, :2]).all(axis=1)]
    if len(broken):
        raise InputError(
            f"{source}, line {table.frame.index[rows[broken[0]]]}: a coordinate is not a number. "
            "Correct or delete that line."
        )
    degrees = reproject(points[:, :2], frame.crs, LON_LAT)
    steps = ground_metres(degrees[:-1], degrees[1:]) * (ways[:-1] == ways[1:])
    middle = np.median(degrees, axis=0)
    metres = np.bincount(rows[ways[1:]], steps, len(table.frame)).astype(float)

    # Turn the attributes into a road for each direction of each line.
    tags, kph = line_tags(found, codes), line_speeds(found, metres, middle)
    points, ways, rows, parts = _split_into_parts(
        points, ways, rows, steps, line_parts(found, vehicle)
    )
    part_tags = [
        with_ramp_class(tags[row] | part.tags) for row, part in zip(rows, parts, strict=True)
    ]
    road_pairs = list(_roads(found, rows, part_tags, kph, vehicle))
    roads = [road for pair in road_pairs for road in pair or _NO_ROAD]
    is_road = np.array([pair is not None for pair in road_pairs])
    is_open = is_road & ~np.array([bool(road.closed) for road in roads]).reshape(-1, 2).all(axis=1)
    is_osm = table.find(_OSM_IDS) is not None
    _report_columns(found, is_osm)
    if no_roads := len(np.unique(rows[~is_road])):
        logger.info("Left out as no roads, by their class: %s.", counted(no_roads, "line"))

    # Node the lines: find the points at which they join.
    names = _end_ids(found, rows, parts)
    ids = np.where(names == "", -1, pd.factorize(names.ravel())[0].reshape(-1, 2))
    is_noded = is_osm or bool((ids >= 0).any())
    points[:, 2] = _heights(found, codes, rows, part_tags, is_noded, points[:, 2], ways)
    scale = _metres_per_unit(frame.crs, points[:, :2])
    lines = junctions.Lines(
        points, ways, scale, ids, _levels_at_ends(found, codes, rows)
    ).with_t_junctions()
    nodes = junctions.join(lines)
    id_role = "from_node" if "from_node" in found else "connectors"
    _warn_of_joins(source, lines, nodes, is_open, frame.crs, id_role)

    places = lines.points[np.unique(nodes, return_index=True)[1], :2]
    node_ids = np.full(len(places), "", dtype=object)
    node_ids[nodes[lines.ends][ids >= 0]] = names[ids >= 0]
    steps_driven = rows_of_ways(np.where(is_road[lines.ways], nodes, -1), lines.ways, roads)
    pieces = Pieces(
        crs=frame.crs,
        rows=_without_duplicate_directions(steps_driven, is_open),
        roads=roads,
        node_ids=node_ids,
        places=places,
        barriers=np.zeros(len(places), dtype=np.int8),
        frontier=np.zeros(len(places), dtype=bool),
        is_osm=is_osm or "connectors" in found,
        layer=Layer(found, rows.repeat(2)),
    )
    return with_turn_bans(pieces, found, vehicle)


def _lines_of(
    source: str, frame: gpd.GeoDataFrame, where: str | None
) -> tuple[Table, NDArray[Any], Ints]:
    """Return the table of the chosen features, their single lines, and the row of each line."""
    if getattr(frame, "crs", None) is None:
        raise InputError(f"{source} has no CRS. Give the layer one, as a .prj for a shapefile.")
    cells = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    cells = cells.reset_index(drop=not any(cells.index.names) or cells.index.names[0] in cells)
    table = Table(source, cells.rename(columns=str).set_axis(range(1, len(cells) + 1)))
    shapes = frame.geometry.to_numpy()
    if where is not None:
        chosen = rows_where(table, where)
        table, shapes = Table(source, table.frame.iloc[chosen]), shapes[chosen]
    lines, rows = shapely.get_parts(shapes, return_index=True)
    is_line = (shapely.get_dimensions(lines) == 1) & ~shapely.is_empty(lines)
    if len(shapes) and shapely.is_missing(shapes).all():
        raise InputError(f"{source}: no feature has a geometry that can be read. Export it again.")
    if not is_line.any():
        raise InputError(f"{source} holds no lines. Give a layer of street centre lines.")
    if left_out := len(shapes) - len(np.unique(rows[is_line])):
        logger.warning("%s: left out %s with no line.", source, counted(left_out, "feature"))
    return table, lines[is_line], rows[is_line]


def _drop_unusable_roles(found: FoundColumns, codes: Codes) -> None:
    """Unassign the columns that were guessed but cannot serve their role.

    An id or level at one end is useless without the other end's. A column called `layer` may hold a
    CAD layer's name and not a level.
    """
    for pair in _END_ROLES:
        for role, other in (pair, pair[::-1]):
            if role in found and other not in found:
                if role in found.named and other not in found.declined:
                    found.require(other)
                del found.columns[role]
                if other in found.declined:
                    found.declined.add(role)
    if "level" in found and "level" not in found.named and not codes.values(LEVEL):
        is_height = codes_in(found.table, found["level"]).str.fullmatch(r"-?\d|").all()
        if not is_height or found.table.find(_OSM_IDS):
            del found.columns["level"]


def _split_into_parts(
    points: Floats,
    ways: Ints,
    rows: Ints,
    steps: Floats,
    parts_by_row: dict[int, list[LinePart]],
) -> tuple[Floats, Ints, Ints, list[LinePart]]:
    """Split each line wherever its rules change. `steps` are the metres between consecutive points.

    Return the new points, the line of each point, and the row and `LinePart` of each line.
    """
    if not parts_by_row:
        return points, ways, rows, [_WHOLE] * len(rows)
    firsts = np.flatnonzero(np.diff(ways)) + 1
    lines, parts = [], []
    for row, line, lengths in zip(
        rows, np.split(points, firsts), np.split(np.append(0, steps), firsts), strict=True
    ):
        along, start = np.cumsum(lengths), 0.0
        for part in parts_by_row.get(row, [_WHOLE]):
            end = part.end * along[-1]
            nearest = along[np.abs(along - end).argmin()]
            end = nearest if abs(nearest - end) < _CUT_AT_POINT_METRES else end
            at = [start, *along[(along > start) & (along < end)], end]
            lines.append(np.column_stack([np.interp(at, along, axis) for axis in line.T]))
            parts.append((row, part))
            start = end
    ways = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    return np.vstack(lines), ways, np.array([row for row, _ in parts]), [part for _, part in parts]


def _roads(
    found: FoundColumns,
    rows: Ints,
    all_tags: list[dict[str, str]],
    kph: Floats,
    vehicle: VehicleProfile,
) -> Iterator[list[Road] | None]:
    """Yield each line's two directions, or None for a line that is no road.

    `kph` is the result of `line_speeds`: NaN keeps the speed from the tags, and 0 closes the road.
    """
    table, names = found.table, _names(found)
    ids = list(map(str, table.frame.index))
    if "line_id" in found:
        ids = table.texts(found["line_id"]).str.removesuffix(".0").tolist()
    for row, tags, speeds in zip(rows, all_tags, kph[rows].tolist(), strict=True):
        directions = roads_of(tags, vehicle)
        if directions is None:
            yield None
            continue
        yield [
            road._replace(
                name=names[row],
                ways=(ids[row],),
                kph=speed if speed > 0 else road.kph,
                is_speed_assumed=road.is_speed_assumed and not speed > 0,
                closed="closed by an infinite or negative time" if speed == 0 else road.closed,
            )
            for road, speed in zip(directions, speeds, strict=True)
        ]


def _names(found: FoundColumns) -> list[str]:
    """Return each row's street name. Overture nests it in a record, under `primary`."""
    if "name" not in found:
        return [""] * len(found.table.frame)
    cells, names = found.table.frame[found["name"]], found.table.texts(found["name"]).tolist()
    for row, cell in enumerate(cells):
        if names[row].startswith("{"):
            with suppress(ValueError):
                names[row] = str(nested(cell).get("primary", ""))
    return list(names)


def _report_columns(found: FoundColumns, is_osm: bool) -> None:
    """Say which columns were used, and warn of those that seem to govern driving and were not."""
    understood = tag_columns(found)
    found.log_columns([*understood, *warn_of_unread_columns(found, understood, is_osm)])


def _at_ends(values: list[pd.Series], rows: Ints, between: Any) -> NDArray[Any]:
    """Spread a feature's start and end values over its lines. Inner ends take `between`."""
    changes = rows[:-1] != rows[1:]
    is_end = np.column_stack([np.append(True, changes), np.append(changes, True)])
    return np.where(is_end, np.column_stack(values)[rows], between)


def _end_ids(found: FoundColumns, rows: Ints, parts: list[LinePart]) -> NDArray[Any]:
    """The ids that the layer gives the ends of its lines, or empty text."""
    if "from_node" not in found:
        return np.array([(part.from_node, part.to_node) for part in parts], dtype=object)
    ids = [found.table.texts(found[role]).str.removesuffix(".0") for role in _END_ROLES[0]]
    return _at_ends(ids, rows, "")


def _levels_at_ends(found: FoundColumns, codes: Codes, rows: Ints) -> Floats:
    if "from_level" not in found:
        return np.zeros((len(rows), 2))
    levels = end_levels(found, codes)
    return _at_ends(list(levels), rows, levels[0, rows, None])


def _heights(
    found: FoundColumns,
    codes: Codes,
    rows: Ints,
    tags: list[dict[str, str]],
    is_noded: bool,
    z: Floats,
    ways: Ints,
) -> Floats:
    """Each point's height: its line's level, its z, or 1 on a bridge and -1 in a tunnel.

    Where the lines came from OpenStreetMap or have junction ids, their points alone show the joins.
    """
    if "level" in found:
        return np.asarray(line_levels(found, codes)[rows][ways])
    if is_noded or "from_level" in found or "level" in found.declined:
        return np.zeros(len(ways))
    if np.nan_to_num(z).any():
        return np.nan_to_num(z)
    flags = [
        (line.get("bridge", "no") != "no") - (line.get("tunnel", "no") != "no") for line in tags
    ]
    texts = [line.get("layer", "") for line in tags]
    numbers = {text: parse_ungrouped_number(text) for text in set(texts)}
    layers = np.array([numbers[text] for text in texts], dtype=float)
    return np.asarray(np.where(np.isnan(layers), flags, layers), dtype=float)[ways]


def _metres_per_unit(crs: CRS, points: Floats) -> Floats:
    """The metres in one unit of x and of y at the layer's middle, or 1 if its CRS is wrong."""
    degrees = reproject(np.median(points, axis=0) + _NUDGE * np.eye(3, 2), crs, LON_LAT)
    metres = ground_metres(degrees[:2], degrees[[2, 2]]) / _NUDGE
    return np.where(metres > 0, metres, 1)


def _warn_of_joins(
    source: str, lines: junctions.Lines, nodes: Ints, is_open: Bools, crs: CRS, id_role: str
) -> None:
    """Warn of junction ids that are used in two places, and of lines that nearly join."""

    def places(points: Ints) -> list[str]:
        degrees = reproject(lines.points[points[:5], :2], crs, LON_LAT)
        return [f"lon {x:.6f} lat {y:.6f}" for x, y in degrees]

    scattered = lines.ends[junctions.scattered_ids(lines)]
    if len(scattered):
        logger.warning(
            "%s: at %s, as at %s, the junction id also names a place far away. There, lines join "
            "wherever they share a point. Correct the ids, or give %s.",
            source,
            counted(len(scattered), "end of a line", "ends of lines"),
            places(scattered)[0],
            column_option(id_role, "none"),
        )
    ends, gaps = junctions.near_misses(lines, nodes, is_open)
    if len(ends):
        logger.warning(
            "%s: in %s, a line ends near another and does not join it. The narrowest gaps: %s. "
            "If they should join, snap them (in QGIS, Snap geometries to layer).%s",
            source,
            counted(len(ends), "place"),
            listing(f"{gap:.2f} m at {at}" for gap, at in zip(gaps, places(ends), strict=False)),
            ""
            if gaps[0] > _TOUCHING_METRES
            else " Where there is no gap, correct the levels or junction ids.",
        )


def _without_duplicate_directions(rows: NDArray[Any], is_open: Bools) -> NDArray[Any]:
    """Drop a line's reverse direction where another line is drawn that way, as in osmnx's edges."""
    steps = rows["tail"].astype(np.int64) << 32 | rows["head"]
    backwards = rows["road"] % 2 == 1
    is_drawn = np.isin(steps, steps[~backwards & is_open[rows["road"] // 2]])
    return np.asarray(rows[~(backwards & is_drawn)])
