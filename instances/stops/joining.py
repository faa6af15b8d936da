"""Build an instance without streets, by joining a table of travel times to the file of stops.

The times come from a matrix, a long table or a routing service's response. The file of stops adds
the coordinates and the user's other columns.
"""

import logging

import networkx as nx
import numpy as np
import pandas as pd
from pyproj import CRS
from scipy.spatial import KDTree

from mptsp_graph.instances.formats.leg_times import LegTimes
from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.formats.time_tables import TimeSource, read_leg_times
from mptsp_graph.instances.network.crs import LON_LAT, local_projection, reproject
from mptsp_graph.instances.stops.stop_columns import (
    choose_depot,
    stop_ids,
    stops_crs,
    user_columns,
)
from mptsp_graph.instances.stops.stop_files import StopRows, coordinate_options
from mptsp_graph.parsing.tables.ids import positions_in
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# A routing service moves each stop to a road, so its coordinates differ a little from the user's.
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
    """Read the times, and return an instance of the stops that they cover.

    Stops are matched to the times by id, or by row order if the times have no ids. A stop without
    times is an error, unless `skip_bad_stops` is set and it is not the depot.
    """
    legs = read_leg_times(times, options)
    rows.require_order()
    ids = stop_ids(rows)
    match_stops = _match_by_id if legs.named else _match_by_order
    positions = match_stops(rows.table, ids, legs)
    has_times = positions >= 0
    depot = choose_depot(list(ids), [], depot)
    may_skip = skip_bad_stops and depot in ids[has_times]
    _report_unmatched(rows.table.source, ids, positions, legs, may_skip)
    attributes = user_columns(rows).to_dict("records") or [{} for _ in ids]
    checked_crs = _checked_crs(rows, ids, crs, legs)
    stops = {
        stop: columns if np.isnan([x, y]).any() else {"x": x, "y": y} | columns
        for stop, columns, (x, y), is_included in zip(
            ids, attributes, rows.points.tolist(), has_times, strict=True
        )
        if is_included
    }
    return legs.among(positions[has_times], list(stops)).instance(
        options.fill,
        stops,
        name=name,
        crs=checked_crs and checked_crs.to_string(),
        depot=depot,
        skipped_stops=list(ids[~has_times]),
    )


def _match_by_id(table: Table, ids: np.ndarray, legs: LegTimes) -> Ints:
    """Return each stop's index among the stops of `legs`, or -1 if it has no times."""
    positions = positions_in(legs.stops, ids)
    # Ids also match loosely, as 007 does 7. A loose match must not take another stop's times.
    is_inexact = ~np.isin(ids, legs.stops)
    positions[is_inexact & pd.Index(positions).duplicated(keep=False)] = -1
    if (positions < 0).all():
        matching_columns = [
            c for c in table.frame if positions_in(legs.stops, table.texts(c)).min() >= 0
        ]
        remedy = "Give both files the same ids."
        if matching_columns:
            remedy = f"Give {option('id_column', matching_columns[0])}."
        raise InputError(
            f"No id of {table.source} ({listing(ids, 3)}) is one of {legs.source} "
            f"({listing(legs.stops, 3)}). {remedy}"
        )
    return positions


def _match_by_order(table: Table, ids: np.ndarray, legs: LegTimes) -> Ints:
    """Match the stops to the rows of a matrix that has no ids."""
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
    """Report the stops that have no times, and the times whose stop is not listed."""
    without_times = ids[positions < 0]
    if len(without_times):
        count = counted(len(without_times), "stop")
        report = f"{legs.source} has no times for {count}: {listing(without_times, None)}."
        if not may_skip:
            raise InputError(
                f"{source}: {report} Correct the ids. "
                f"{option('skip_bad_stops', True)} leaves out any such stop, except the depot."
            )
        logger.warning("%s Leaving them out.", report)
    unvisited = np.setdiff1d(np.arange(len(legs.stops)), positions)
    if len(unvisited):
        logger.warning(
            "%s has times for %s not in %s, and so not visited: %s.",
            legs.source,
            counted(len(unvisited), "stop"),
            source,
            listing(legs.stops[number] for number in unvisited),
        )


def _checked_crs(rows: StopRows, ids: np.ndarray, given: object, legs: LegTimes) -> CRS | None:
    """Check the coordinates and return their CRS. None if there are none: only maps need them."""
    source, blank = rows.table.source, np.isnan(rows.points).any(axis=1)
    if blank.all():
        if legs.points is None:
            logger.warning(
                "%s: no columns have a usual name for coordinates, so no map can be drawn. If some "
                "hold coordinates, name them with %s.",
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
    elif (
        legs.points is not None
        and (misplaced := _misplaced_stops(rows.points, crs, legs.points)).any()
    ):
        logger.warning(
            "%s may list the stops in another order than %s: its places do not fit %s.",
            legs.source,
            source,
            listing(ids[misplaced]),
        )
    return crs


def _misplaced_stops(points: Floats, crs: CRS, response_lon_lat: Floats) -> Bools:
    """Mark the stops that lie much nearer to another row of a routing response than to theirs."""
    metric_crs = local_projection(*response_lon_lat[0])
    listed = reproject(points, crs, metric_crs)
    in_response = reproject(response_lon_lat, LON_LAT, metric_crs)
    to_same_row = np.linalg.norm(listed - in_response, axis=1)
    to_nearest_row, _ = KDTree(in_response).query(listed)
    return np.asarray(to_same_row - to_nearest_row > _SAME_PLACE_METRES)
