"""The stops of an instance: their ids, their own columns, and where they lie on the network."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from mptsp_graph.instances.streets.network.network import reproject
from mptsp_graph.instances.streets.stops.snapping import Roads, Snaps
from mptsp_graph.instances.streets.stops.stop_columns import (
    OUR_COLUMNS,
    own_columns,
    stop_ids,
    stops_crs,
)
from mptsp_graph.instances.streets.stops.stop_files import StopRows
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError, listing

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class PlacedStops:
    """The stops that will be visited, each with its columns, and the ids of those left out."""

    columns: dict[str, dict[str, Any]]
    snaps: Snaps
    skipped: list[str]
    ids: list[str]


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
    ids, id_column = stop_ids(rows.table, id_column)
    own_crs = stops_crs(rows, crs)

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
    theirs = own_columns(rows.table, id_column)[good].to_dict("records") or [{}] * len(ours)
    columns = {
        stop: dict(zip(OUR_COLUMNS, values, strict=True)) | own
        for stop, values, own in zip(ids[good], ours, theirs, strict=True)
    }
    return PlacedStops(columns, snaps, list(ids[~good]), list(ids))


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
