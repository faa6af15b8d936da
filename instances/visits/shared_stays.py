"""Merge the visits to several orders at one address, so that their stay is counted only once."""

import logging

import networkx as nx
import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mptsp_graph.model.instance import depot_id
from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import counted, listing

logger = logging.getLogger(__name__)

_SAME_ADDRESS_METRES = 5
# Visits to one address that are at most this far apart belong to one stay.
_MAX_GAP_SECONDS = 60
_EARTH_RADIUS_METRES = 6_371_000


def merge_shared_stays(
    G: nx.MultiDiGraph, visits: pd.DataFrame, seconds_per_unit: float | None
) -> tuple[pd.DataFrame, list[list[int]]]:
    """Make one visit of each stay at an address with several stops, logged under its first stop.

    `visits` has a `place`, which is a stop's position or else a higher number, and a `duration` in
    the instance's unit. Return them, and the positions of the stops at each such address.
    """
    scale = seconds_per_unit or np.nan
    visits = visits.assign(end=visits["start"] + visits["duration"] * scale)
    points = _points_in_metres(G)
    addresses, parts, is_merged = [], [], np.zeros(len(visits), dtype=bool)
    rows_by_place = visits.groupby("place").indices
    for stops in _addresses(G, points):
        rows = [row for stop in stops for row in rows_by_place.get(stop, [])]
        stays = _stays(visits.iloc[rows], len(stops), scale) if rows else None
        if stays is not None:
            addresses.append(stops)
            parts.append(stays.assign(place=stops[0]))
            is_merged[rows] = True
    if addresses:
        ids = list(G)
        logger.info(
            "Stops at one address share the stay observed there, in equal parts: %s.",
            listing((" + ".join(str(ids[stop]) for stop in stops) for stops in addresses), 3),
        )
    others = _with_simultaneous_visits_split(visits[~is_merged], np.isnan(points[:, 0]))
    return pd.concat([others, *parts]).sort_index(kind="stable"), addresses


def _points_in_metres(G: nx.MultiDiGraph) -> Floats:
    """Return the stops' earth-centred coordinates in metres, of shape (stops, 3).

    A row is NaN if the stop has no coordinates. All are NaN without a CRS, as the scale is then
    unknown.
    """
    x, y = (
        np.array([parse_ungrouped_number(cell_text(cell)) for _, cell in G.nodes(data=axis)])
        for axis in ("x", "y")
    )
    if not G.graph.get("crs") or len(G) < 2:
        return np.full((len(G), 3), np.nan)
    to_degrees = Transformer.from_crs(CRS(G.graph["crs"]), "EPSG:4326", always_xy=True)
    lon, lat = np.radians(np.nan_to_num(to_degrees.transform(x, y), nan=np.nan, posinf=np.nan))
    directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.asarray(_EARTH_RADIUS_METRES * np.column_stack(directions))


def _addresses(G: nx.MultiDiGraph, points: Floats) -> list[list[int]]:
    """Return the positions of each group of two or more stops at one place, except the depot."""
    depot = depot_id(G)
    stops = np.flatnonzero(np.isfinite(points[:, 0]) & [stop != depot for stop in G])
    if len(stops) < 2:
        return []
    pairs = KDTree(points[stops]).query_pairs(_SAME_ADDRESS_METRES, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(stops), len(stops)))
    groups = pd.Series(stops).groupby(connected_components(links, directed=False)[1])
    return [group.tolist() for _, group in groups if len(group) > 1]


def _stays(visits: pd.DataFrame, stop_count: int, seconds_per_unit: float) -> pd.DataFrame | None:
    """Merge the visits to an address of `stop_count` stops into one row for each stay.

    Return None if the log times every order separately, one after the other, so that nothing is
    counted twice.
    """
    visits = visits.sort_values(["driver", "day", "start"], kind="stable")
    shifts = visits.groupby(["driver", "day"], dropna=False, sort=False).ngroup()
    # The time since the latest end among the earlier visits of the same shift
    gaps = visits["start"] - visits["end"].groupby(shifts).cummax().groupby(shifts).shift()
    stays = visits.groupby((~(gaps <= _MAX_GAP_SECONDS)).cumsum())
    are_sequential = visits["end"].isna().all() or (stays["place"].nunique() > 1).mean() > 0.5
    if visits["place"].nunique() == stop_count and are_sequential and not (gaps < 0).any():
        return None
    first_rows = stays.head(1)
    seconds = (stays["end"].max() - stays["start"].min()).to_numpy()
    durations = np.where(stays.size() > 1, seconds / seconds_per_unit, first_rows["duration"])
    return first_rows.assign(duration=durations)


def _with_simultaneous_visits_split(visits: pd.DataFrame, lacks_coordinates: Bools) -> pd.DataFrame:
    """Split a stay that the log gives in full to each of several orders, wherever they are.

    Without a driver, equal times may be chance. They then count only for stops with no
    coordinates, and only if most of those stops' visits have them.
    """
    keys = ["driver", "day", "start", "end"]
    has_times = visits["end"].notna() & (visits["start"] % DAY != 0)
    orders_in_stay = (
        visits.groupby(keys, dropna=False)["place"].transform("nunique").where(has_times, 1)
    )
    is_usually_shared = (orders_in_stay > 1).groupby(visits["place"]).transform("mean") > 0.5
    is_usually_shared &= visits["place"].isin(np.flatnonzero(lacks_coordinates))
    orders_in_stay = orders_in_stay.where(visits["driver"].notna() | is_usually_shared, 1)
    count = int((orders_in_stay > 1).sum())
    if count:
        logger.info(
            "Past visits: %s the times of another order's visit. Such orders share one stay.",
            counted(count, "row has", "rows have"),
        )
    return visits.assign(duration=visits["duration"] / orders_in_stay)
