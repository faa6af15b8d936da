"""A plan as GeoDataFrames: its stops, its legs, and every leg's alternative paths."""

from collections.abc import Sequence
from typing import Any, Unpack

import geopandas as gpd
import networkx as nx
import pandas as pd
import shapely

from mptsp_graph.model.instance import coordinates
from mptsp_graph.model.objective import quantile
from mptsp_graph.model.street_map import path_points
from mptsp_graph.model.workday import WorkdayOptions
from mptsp_graph.plans.driven_route import Leg
from mptsp_graph.plans.evaluation import QUANTILES, Evaluation
from mptsp_graph.plans.judging import evaluate
from mptsp_graph.plans.plan import Plan
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.names import free_name

_LEG_COLUMNS = ["sequence", "origin", "destination", "path", "share", "length", "mean_time"]
# Names that a file format, or `combined`, takes for itself.
_RESERVED = ("fid", "geom", "geometry", "layer")
_POSITION = ("x", "y", "road_x", "road_y")


def plan_to_gdfs(
    G: nx.MultiDiGraph, plan: Plan | Sequence[StopId], **workday: Unpack[WorkdayOptions]
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Turn a plan, or an order of stops, into GeoDataFrames in the instance's CRS.

    Returns
    -------
    stops
        Points in order of visit, with arrival quantiles and the stops' own columns.
    legs
        Lines along each leg's most used path, with the times of the leg as driven.
    """
    trip = evaluate(G, plan, **workday)
    return stops_layer(G, trip), legs_layer(G, trip)


def alternatives_to_gdf(
    G: nx.MultiDiGraph, plan: Plan | Sequence[StopId], **workday: Unpack[WorkdayOptions]
) -> gpd.GeoDataFrame:
    """List every path of every leg, with its own mean time and its share of use."""
    return alternatives_layer(G, evaluate(G, plan, **workday))


def stops_layer(G: nx.MultiDiGraph, trip: Evaluation) -> gpd.GeoDataFrame:
    """One point a stop. A user's column whose name is taken gets a suffix."""
    table = pd.DataFrame(trip.schedule()).assign(traffic=trip.traffic)
    stops = [G.nodes[stop] for stop in trip.tour]
    for name in dict.fromkeys(name for stop in stops for name in stop if name not in _POSITION):
        table[free_name(str(name), [*table, *_RESERVED])] = _column([s.get(name) for s in stops])
    located = coordinates(G) is not None
    points = [shapely.Point(stop["x"], stop["y"]) if located else None for stop in stops]
    return _layer(G, table, points)


def legs_layer(G: nx.MultiDiGraph, trip: Evaluation) -> gpd.GeoDataFrame:
    """One line a leg."""
    paths = [(number, leg, int(leg.shares.argmax())) for number, leg in enumerate(trip.legs, 1)]
    layer = _paths_layer(G, trip, paths)
    layer["mean_time"] = [float(leg.times @ trip.probabilities) for leg in trip.legs]
    for name, level in QUANTILES.items():
        times = [float(quantile(leg.times, trip.probabilities, level)) for leg in trip.legs]
        layer.insert(len(layer.columns) - 2, f"time_{name}", times)
    return layer


def alternatives_layer(G: nx.MultiDiGraph, trip: Evaluation) -> gpd.GeoDataFrame:
    """One line for each path of each leg."""
    legs = enumerate(trip.legs, 1)
    return _paths_layer(G, trip, [(n, leg, k) for n, leg in legs for k in range(len(leg.keys))])


def combined(layers: dict[str, gpd.GeoDataFrame]) -> gpd.GeoDataFrame:
    """Stack layers for a format that holds only one. The column `layer` tells them apart."""
    lines = [*layers["legs"].columns]
    stops = layers["stops"]
    clashing = [
        c for c in stops if c.casefold() in lines and c not in ("sequence", "traffic", "geometry")
    ]
    stops = stops.rename(columns={name: free_name(name, [*stops, *lines]) for name in clashing})
    parts = [
        layer.astype({"sequence": "Int64"}).assign(layer=name)
        for name, layer in (layers | {"stops": stops}).items()
        if len(layer)
    ]
    table = pd.concat(parts, ignore_index=True)
    return table[["layer", *(name for name in table if name != "layer")]]


def _paths_layer(
    G: nx.MultiDiGraph, trip: Evaluation, paths: list[tuple[int, Leg, int]]
) -> gpd.GeoDataFrame:
    located = coordinates(G) is not None
    rows, lines = [], []
    for sequence, leg, rank in paths:
        edge = leg.origin, leg.destination, leg.keys[rank]
        length = float(G.edges[edge].get("length", "nan"))
        mean = leg.path_times[rank] @ trip.probabilities
        rows.append((sequence, *map(str, edge), round(leg.shares[rank], 12), length, mean))
        lines.append(shapely.LineString(path_points(G, *edge)) if located else None)
    return _layer(G, pd.DataFrame(rows, columns=_LEG_COLUMNS).assign(traffic=trip.traffic), lines)


def _layer(G: nx.MultiDiGraph, table: pd.DataFrame, shapes: list[Any]) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes), crs=G.graph.get("crs"))


def _column(values: list[Any]) -> pd.Series:
    """Numbers stay numbers. Anything else becomes text that every format can hold."""
    column = pd.Series(values, dtype=object).convert_dtypes()
    if column.dtype.kind in "biuf":
        return column

    def text(value: Any) -> str | None:
        if isinstance(value, list | tuple | set):
            return "; ".join(map(str, value))
        return None if pd.api.types.is_scalar(value) and pd.isna(value) else str(value)

    return pd.Series([text(value) for value in values], dtype="string")
