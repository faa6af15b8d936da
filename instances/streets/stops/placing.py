"""The stops of an instance: their ids, their own columns, and where they lie on the network."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from mptsp_graph.instances.streets.network.crs import parse_crs
from mptsp_graph.instances.streets.network.network import reproject
from mptsp_graph.instances.streets.stops.snapping import Roads, Snaps
from mptsp_graph.instances.streets.stops.stop_files import ID_NAMES, StopRows
from mptsp_graph.instances.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.names import free_name

logger = logging.getLogger(__name__)

_OUR_COLUMNS = ("x", "y", "road_x", "road_y", "snap_distance")


@dataclass(frozen=True)
class PlacedStops:
    """The stops that will be visited, each with its columns, and the ids of those left out."""

    columns: dict[str, dict[str, Any]]
    snaps: Snaps
    skipped: list[str]


def place_stops(
    rows: StopRows,
    roads: Roads,
    *,
    crs: object,
    id_column: str | None,
    max_snap_distance: float,
    skip_bad_stops: bool,
) -> PlacedStops:
    """Snap every stop to a road, or say in one error which stops cannot be."""
    source = rows.table.source
    ids, id_column = _ids(rows.table, id_column)
    own_crs = _stops_crs(rows, crs)

    def snap(points: Floats) -> Snaps:
        return roads.snap(reproject(points, own_crs, roads.network.metric_crs))

    snaps = snap(rows.points)
    blank = np.isnan(rows.points.sum(axis=1))
    good = snaps.distances <= max_snap_distance
    if 2 * good.sum() < (~blank).sum():
        swapped = snap(rows.points[:, ::-1]).distances <= max_snap_distance
        if swapped.sum() > 2 * good.sum():
            raise InputError(
                f"{source}: latitude and longitude (y and x) look swapped. The stops lie on the "
                "network only the other way round. Swap them, or use --x-column and --y-column."
            )
    if not good.all():
        report = _report(ids, blank, good, snaps.distances, max_snap_distance)
        if not good.any():
            raise InputError(
                f"{source}: no stop lies on the network. {report} Check that the network covers "
                "the stops, and their CRS (--crs)."
            )
        if not skip_bad_stops:
            raise InputError(
                f"{source}: {report} Correct these rows, or go on without them with "
                "--skip-bad-stops. --max-snap-distance sets how far a road may be."
            )
        logger.warning("Skipping %d of %d stops. %s", (~good).sum(), len(good), report)

    snaps = snaps.select(good)
    places = reproject(rows.points[good], own_crs, roads.network.crs)
    ours = np.column_stack([places, roads.points(snaps), snaps.distances]).tolist()
    theirs = _own_columns(rows.table, id_column)[good].to_dict("records") or [{}] * len(ours)
    columns = {
        stop: dict(zip(_OUR_COLUMNS, values, strict=True)) | own
        for stop, values, own in zip(ids[good], ours, theirs, strict=True)
    }
    return PlacedStops(columns, snaps, list(ids[~good]))


def _ids(table: Table, id_column: str | None) -> tuple[np.ndarray, str | None]:
    """The named or usual id column; else a unique name or first column; else row numbers."""
    column = table.require([id_column], "Name one of them.") if id_column else table.find(ID_NAMES)
    if column is not None:
        ids = table.labels(column)
        complaint = "is a repeated id. Give each stop its own, or name another --id-column"
        table.refuse(ids.duplicated().to_numpy(), column, complaint)
        return ids.to_numpy(object), column
    for candidate in filter(None, [table.find(["name"]), *table.frame.columns[:1]]):
        ids = table.texts(candidate)
        if ids.is_unique and (ids != "").all():
            logger.info("Stop ids are taken from the column %s.", candidate)
            return ids.to_numpy(object), None
    logger.info("No column holds unique ids, so the stops are numbered by row from 1.")
    return np.array([str(row + 1) for row in range(len(table.frame))], dtype=object), None


def _stops_crs(rows: StopRows, given: object) -> CRS:
    source = rows.table.source
    if given is None and rows.crs is None and not rows.may_be_degrees:
        raise InputError(f"{source} has no .prj, and so no CRS. Give it, as in --crs EPSG:4326.")
    crs = parse_crs(given or rows.crs or 4326)
    sizes = np.abs(rows.points[~np.isnan(rows.points).any(axis=1)])
    if crs.is_geographic and len(sizes) and np.median(sizes.max(axis=1)) > 360:
        raise InputError(
            f"{source}: the coordinates look like metres or feet, not degrees, and no projected "
            "CRS is given. Name theirs, as in --crs EPSG:32722."
        )
    return crs


def _report(ids: np.ndarray, blank: Bools, good: Bools, distances: Floats, limit: float) -> str:
    far = ~good & ~blank
    parts = []
    if blank.any():
        parts.append(f"{blank.sum()} rows have no coordinates: {listing(ids[blank], None)}.")
    if far.any():
        names = (
            f"{stop} ({metres:,.0f} m)"
            for stop, metres in zip(ids[far], distances[far], strict=True)
        )
        parts.append(
            f"{far.sum()} stops are more than {limit:g} m from a road that can be reached and "
            f"left: {listing(names, None if good.any() else 12)}."
        )
    return " ".join(parts)


def _own_columns(table: Table, id_column: str | None) -> pd.DataFrame:
    """The user's other columns. Text stays as typed, unless it is all plain whole numbers."""
    columns: dict[str, pd.Series] = {}
    for name, cells in table.frame.items():
        if name == id_column:
            continue
        if isinstance(cells.dtype, pd.StringDtype):
            cells = table.texts(name).replace("", None)
            if cells.dropna().str.fullmatch(r"0|-?[1-9]\d{0,14}").all():
                cells = cells.astype("Int64")
        free = name if name not in _OUR_COLUMNS else free_name(name, [*table.frame, *_OUR_COLUMNS])
        columns[free] = cells.astype(object).where(cells.notna(), None)
    return pd.DataFrame(columns, index=table.frame.index)
