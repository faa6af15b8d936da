"""Estimate an instance from the stops alone: straight lines, a detour factor and one speed."""

import logging

import networkx as nx
import numpy as np
from pyproj import CRS

from mptsp_graph.instances.network.crs import LON_LAT, ground_metres, reproject
from mptsp_graph.instances.stops.stop_columns import (
    choose_depot,
    stop_ids,
    stops_crs,
    user_columns,
)
from mptsp_graph.instances.stops.stop_files import StopRows, coordinate_options
from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.parsing.speeds import parse_speed
from mptsp_graph.parsing.units import KPH_PER
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.limits import check_instance_size
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# Road distance divided by straight-line distance. A square grid of streets averages 4 / pi = 1.27.
DETOUR_FACTOR = 1.3
# With no map to check against, a stop is suspect if it lies this far from the middle of the stops,
# and also this many times further than the median stop.
_OUTLIER_METRES, _OUTLIER_RATIO = 200_000, 20


def straight_line_instance(
    rows: StopRows, speed: object, *, name: str, crs: object, depot: object, skip_bad_stops: bool
) -> nx.MultiDiGraph:
    """Return an instance with one scenario, and one path from each stop to each other.

    A path's `length` is the geodesic distance in metres times `DETOUR_FACTOR`, and its time in
    seconds is that length at `speed`, such as `30kph`. The traffic is labelled `estimated`.
    """
    kph = parse_speed(speed, option("straight_lines"))
    rows.require_order()
    ids, parsed_crs = stop_ids(rows), stops_crs(rows, crs)
    lon_lat = _lon_lat(rows, parsed_crs)
    is_placed = _placed_stops(rows, ids, lon_lat, skip_bad_stops)
    skipped = list(ids[~is_placed])
    depot_id = choose_depot(list(ids), skipped, depot)
    ids, lon_lat = ids[is_placed], lon_lat[is_placed]
    _warn_of_outliers(rows.table.source, ids, lon_lat)

    count = len(ids)
    check_instance_size(rows.table.source, stops=count, paths=count * (count - 1), scenarios=1)
    origins, destinations = all_pairs(count)
    metres = DETOUR_FACTOR * ground_metres(lon_lat[origins], lon_lat[destinations])
    seconds = metres / (kph / KPH_PER["m/s"])
    logger.warning(
        "The travel times and lengths are estimates: straight lines times a detour factor of %g, "
        "driven at %.4g km/h. They take no account of streets, rivers or traffic.",
        DETOUR_FACTOR,
        kph,
    )
    attributes = user_columns(rows)[is_placed].to_dict("records") or [{} for _ in ids]
    places = rows.points[is_placed].tolist()
    return assemble(
        {
            stop: {"x": x, "y": y} | columns
            for stop, (x, y), columns in zip(ids, places, attributes, strict=True)
        },
        origins,
        destinations,
        seconds[:, None],
        path_columns={"length": metres.tolist()},
        name=name,
        crs=parsed_crs.to_string(),
        depot=depot_id,
        skipped_stops=skipped,
        traffic="estimated",
        straight_lines={"speed_kph": kph, "detour_factor": DETOUR_FACTOR},
    )


def _lon_lat(rows: StopRows, crs: CRS) -> Floats:
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"{rows.table.source}: the CRS {crs.name} gives no place on the Earth. Name one that "
            f"does, as in {option('crs', 'EPSG:32722')}."
        )
    return reproject(rows.points, crs, LON_LAT)


def _placed_stops(rows: StopRows, ids: np.ndarray, lon_lat: Floats, may_skip: bool) -> Bools:
    """Mark the stops that have a place on the Earth. The others are refused or skipped."""
    is_blank = np.isnan(rows.points).any(axis=1)
    is_placed = np.asarray((np.abs(lon_lat) <= (360, 90)).all(axis=1))
    if is_placed.all():
        return is_placed
    faults = []
    if is_blank.any():
        rows_have = counted(int(is_blank.sum()), "row has", "rows have")
        faults.append(f"{rows_have} no coordinates: {listing(ids[is_blank], None)}.")
    if (is_impossible := ~is_placed & ~is_blank).any():
        faults.append(
            f"The coordinates of {listing(ids[is_impossible], None)} are no place on the Earth. "
            f"If x and y are swapped, use {coordinate_options()}."
        )
    report = " ".join(faults)
    if not is_placed.any():
        raise InputError(f"{rows.table.source}: {report} Correct these rows.")
    if not may_skip:
        raise InputError(
            f"{rows.table.source}: {report} Correct these rows, or go on without them with "
            f"{option('skip_bad_stops', True)}."
        )
    logger.warning("Skipping %d of %d stops. %s", (~is_placed).sum(), len(ids), report)
    return is_placed


def _warn_of_outliers(source: str, ids: np.ndarray, lon_lat: Floats) -> None:
    """Name the stops that lie far from all others, as one does that was geocoded to 0, 0."""
    middle = np.broadcast_to(np.median(lon_lat, axis=0), lon_lat.shape)
    metres = ground_metres(middle, lon_lat)
    is_far = metres > max(_OUTLIER_METRES, _OUTLIER_RATIO * float(np.median(metres)))
    if is_far.any():
        far = zip(ids[is_far], metres[is_far] / 1000, strict=True)
        logger.warning(
            "%s: far from the other stops: %s. Check the coordinates.",
            source,
            listing(f"{stop} ({km:,.0f} km)" for stop, km in far),
        )
