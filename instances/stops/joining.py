"""An instance with no streets: a table's times, joined to the stops' places and columns."""

import logging

import networkx as nx
import numpy as np
import pandas as pd
from pyproj import CRS
from scipy.spatial import KDTree

from mptsp_graph.instances.formats.leg_times import LegTimes
from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.formats.time_tables import TimeSource, read_leg_times
from mptsp_graph.instances.network.crs import reproject
from mptsp_graph.instances.stops.stop_columns import (
    choose_depot,
    stop_ids,
    stops_crs,
    user_columns,
)
from mptsp_graph.instances.stops.stop_files import StopRows, coordinate_options
from mptsp_graph.instances.tables.ids import positions_in
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# A routing service moves each stop to a road, so its place for a stop is only near ours.
_SAME_PLACE_METRES = 100


def join_times(
    rows: StopRows,
    times: TimeSource,
    options: TableOptions,
    *,
    name: str,
    crs: object,
    depot: object,
    skip_bad_stops: bool,
) -> nx.MultiDiGraph:
    """Match the stops to the times by id, or by order where the times have no ids."""
    legs = read_leg_times(times, options)
    rows.require_order()
    ids = stop_ids(rows)
    positions = _by_id(rows.table, ids, legs) if legs.named else _by_order(rows.table, ids, legs)
    kept, depot = positions >= 0, choose_depot(list(ids), [], depot)
    _report_unmatched(
        rows.table.source, ids, positions, legs, skip_bad_stops and depot in ids[kept]
    )
    attributes = user_columns(rows).to_dict("records") or [{} for _ in ids]
    own_crs = _crs_of_places(rows, ids, crs, legs)
    stops = {
        stop: columns if np.isnan([x, y]).any() else {"x": x, "y": y} | columns
        for stop, columns, (x, y), keep in zip(
            ids, attributes, rows.points.tolist(), kept, strict=True
        )
        if keep
    }
    return legs.among(positions[kept], list(stops)).instance(
        options.fill,
        stops,
        name=name,
        crs=own_crs and own_crs.to_string(),
        depot=depot,
        skipped_stops=list(ids[~kept]),
    )


def _by_id(table: Table, ids: np.ndarray, legs: LegTimes) -> Ints:
    """Each stop's position in the times, or -1."""
    positions = positions_in(legs.stops, ids)
    guessed = ~np.isin(ids, legs.stops)
    positions[guessed & pd.Index(positions).duplicated(keep=False)] = -1
    if (positions < 0).all():
        fitting = [c for c in table.frame if positions_in(legs.stops, table.texts(c)).min() >= 0]
        remedy = "Give both files the same ids."
        if fitting:
            remedy = f"Give {option('id_column', fitting[0])}."
        raise InputError(
            f"No id of {table.source} ({listing(ids, 3)}) is one of {legs.source} "
            f"({listing(legs.stops, 3)}). {remedy}"
        )
    return positions


def _by_order(table: Table, ids: np.ndarray, legs: LegTimes) -> Ints:
    if len(ids) != len(legs.stops):
        raise InputError(
            f"{legs.source} has no ids, so its {len(legs.stops):,} rows are matched in order to "
            f"{table.source}, which has {len(ids):,}. List exactly the stops of the matrix."
        )
    logger.info("%s has no ids, so its rows are matched to the stops in order.", legs.source)
    return np.arange(len(ids))


def _report_unmatched(
    source: str, ids: np.ndarray, positions: Ints, legs: LegTimes, may_skip: bool
) -> None:
    if len(lost := ids[positions < 0]):
        report = (
            f"{legs.source} has no times for {counted(len(lost), 'stop')}: {listing(lost, None)}."
        )
        if not may_skip:
            raise InputError(
                f"{source}: {report} Correct the ids. {option('skip_bad_stops', True)} leaves out "
                "any such stop, except the depot."
            )
        logger.warning("%s Going on without.", report)
    if len(spare := np.setdiff1d(np.arange(len(legs.stops)), positions)):
        logger.warning(
            "%s has times for %s not in %s, and so not visited: %s.",
            *(legs.source, counted(len(spare), "stop"), source),
            listing(legs.stops[number] for number in spare),
        )


def _crs_of_places(rows: StopRows, ids: np.ndarray, given: object, legs: LegTimes) -> CRS | None:
    """The CRS of the stops, or None if they have no coordinates, which only a map needs."""
    source, blank = rows.table.source, np.isnan(rows.points).any(axis=1)
    if blank.all():
        if legs.points is None:
            logger.warning(
                "%s has no coordinates by a usual name, so no map can be drawn. If it has some, "
                "name them with %s.",
                source,
                coordinate_options(),
            )
        return None
    crs = stops_crs(rows, given)
    if crs.is_geographic and (np.abs(rows.points[:, 1]) > 90).any():
        raise InputError(
            f"{source}: the latitude of {listing(ids[np.abs(rows.points[:, 1]) > 90])} "
            f"is past 90. Correct it, or if x and y are swapped, use {coordinate_options()}."
        )
    if blank.any():
        logger.warning("%s: a map needs coordinates for %s too.", source, listing(ids[blank]))
    elif legs.points is not None and (astray := _astray(rows.points, crs, legs.points)).any():
        logger.warning(
            "%s may list the stops in another order than %s: its places do not fit %s.",
            *(legs.source, source, listing(ids[astray])),
        )
    return crs


def _astray(points: Floats, crs: CRS, in_answer: Floats) -> Bools:
    """Which stops lie much nearer to another stop's place in the answer than to their own."""
    lon, lat = in_answer[0]
    metres = CRS(proj="aeqd", lon_0=lon, lat_0=lat, datum="WGS84")
    ours, theirs = reproject(points, crs, metres), reproject(in_answer, CRS(4326), metres)
    excess = np.linalg.norm(ours - theirs, axis=1) - KDTree(theirs).query(ours)[0]
    return np.asarray(excess > _SAME_PLACE_METRES)
