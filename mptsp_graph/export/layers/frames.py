"""A plan as GeoDataFrames: its stops, legs, alternative paths, breaks and unserved stops."""

from typing import Any, Unpack

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.evaluation.evaluate import PlanOrOrder, evaluate
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.outlook import QUANTILES
from mptsp_graph.export.layers.columns import RESERVED_NAMES, attribute_columns
from mptsp_graph.export.layers.date_times import PlanCalendar
from mptsp_graph.export.layers.shapes import path_line, stop_points
from mptsp_graph.model.instance import coordinates
from mptsp_graph.model.objective import quantile
from mptsp_graph.model.street_map import observed_share, path_via
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.names import free_name

_LEG_COLUMNS = ["sequence", "origin", "destination", "path", "share", "length", "mean_time"]
_STREET_COLUMNS = {"via": "string", "observed_share": "float64"}
# Columns that mean the same in every layer.
_COMMON = ("vehicle", "vehicle_name", "sequence", "traffic", "arrive_at", "geometry")
_BREAK_COLUMNS = [*(f"break_{name}" for name in QUANTILES), "break_time"]
POINT_LAYERS = ("stops", "breaks", "unserved")
# The key, in the `attrs` of the legs of `all_layers`, of what the date-times stand for.
DATE_TIMES_NOTE = "date_times_note"


@documented
def plan_to_gdfs(
    G: nx.MultiDiGraph, plan: PlanOrOrder, **workday: Unpack[WorkdayOptions]
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Turn a plan into GeoDataFrames of its stops and legs, in the instance's CRS.

    If the instance has no coordinates, the geometries are None.

    Parameters
    ----------
    G
        The instance.
    plan
        A plan, an order of all the stops, or a list of such orders, one for each vehicle.

    Returns
    -------
    stops : geopandas.GeoDataFrame
        Points in order of visit, with arrivals, windows and the columns of your stops. The median
        arrival is also a date-time, `arrive_at`, on 2000-01-01 if no date is given. If any stops
        are left out, `attrs["unserved"]` has their ids and reasons.
    legs : geopandas.GeoDataFrame
        Lines along each leg's most used path. The times are those of the quickest path in each
        scenario. `depart_at` and `arrive_at` are date-times.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(6, scenarios=5)
    >>> stops, legs = mp.plan_to_gdfs(G, mp.solve(G))
    >>> stops.sequence.tolist(), len(legs)
    ([0, 1, 2, 3, 4, 5], 6)
    """
    evaluation = evaluate(G, plan, **workday)
    calendar = PlanCalendar.of(G, evaluation)
    stops = _stop_layers(G, evaluation, calendar)["stops"]
    if evaluation.unserved:
        stops.attrs["unserved"] = evaluation.unserved_reasons
    return stops, _legs_layer(G, evaluation, calendar)


@documented
def alternatives_to_gdf(
    G: nx.MultiDiGraph, plan: PlanOrOrder, **workday: Unpack[WorkdayOptions]
) -> gpd.GeoDataFrame:
    """List every path of every leg of a plan, with its mean time and its share of use.

    Parameters
    ----------
    G
        The instance.
    plan
        A plan, an order of all the stops, or a list of such orders, one for each vehicle.

    Returns
    -------
    geopandas.GeoDataFrame
        A line for each path, in the instance's CRS. `sequence` numbers the leg, and `share` is the
        probability that this path is its quickest.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(6, scenarios=5, paths=3)
    >>> len(mp.alternatives_to_gdf(G, mp.solve(G)))
    18
    """
    return _paths_layer(G, evaluate(G, plan, **workday), most_used_only=False)


def all_layers(G: nx.MultiDiGraph, evaluation: Evaluation) -> dict[str, gpd.GeoDataFrame]:
    """Every layer by name. `breaks` and `unserved` exist, even empty, if the options allow any."""
    calendar = PlanCalendar.of(G, evaluation)
    points = _stop_layers(G, evaluation, calendar)
    lines = {
        "legs": _legs_layer(G, evaluation, calendar),
        "alternatives": _paths_layer(G, evaluation, most_used_only=False),
    }
    if calendar:
        lines["legs"].attrs[DATE_TIMES_NOTE] = calendar.note
    return {"stops": points.pop("stops")} | lines | points


def combine_layers(layers: dict[str, gpd.GeoDataFrame]) -> gpd.GeoDataFrame:
    """Stack layers for a format that holds only one. The column `layer` tells them apart."""
    stops = layers["stops"]
    lines = [name for name in layers["legs"] if name not in _STREET_COLUMNS]
    clashing = [name for name in stops if name.casefold() in lines and name not in _COMMON]
    for_points = {name: free_name(name, [*stops, *lines]) for name in clashing}
    # If the user's stops have a column named like a street column, it is ours that is renamed.
    for_lines = {name: free_name(name, [*stops, *for_points.values()]) for name in _STREET_COLUMNS}
    parts = [
        layer.astype(dict.fromkeys(layer.select_dtypes("int64"), "Int64"))
        .rename(columns=for_points if name in POINT_LAYERS else for_lines)
        .assign(layer=name)
        for name, layer in layers.items()
        if len(layer)
    ]
    table = pd.concat(parts, ignore_index=True)
    return table[["layer", *(name for name in table if name != "layer")]]


def _stop_layers(
    G: nx.MultiDiGraph, evaluation: Evaluation, calendar: PlanCalendar | None
) -> dict[str, gpd.GeoDataFrame]:
    """The layers of points. A user's column whose name is taken gets one suffix in all of them."""
    tables = {"stops": (_schedule(evaluation), evaluation.tour)}
    if any(vehicle.pause for vehicle in evaluation.fleet.kinds):
        tables["breaks"] = _breaks(evaluation)
    if np.isfinite(evaluation.fleet.prices).any():
        reasons = [
            (str(stop), evaluation.unserved_reasons[str(stop)]) for stop in evaluation.unserved
        ]
        table = pd.DataFrame(reasons, columns=["stop", "reason"], dtype="string")
        tables["unserved"] = table, evaluation.unserved
    date_times = {"stops": calendar.stops(), "breaks": calendar.breaks()} if calendar else {}
    taken = [*RESERVED_NAMES, "traffic"]
    for name, (table, _) in tables.items():
        taken += [*table, *date_times.get(name, {})]
    user_columns = attribute_columns(G, [*evaluation.tour, *evaluation.unserved], taken)
    rows = {"stops": slice(len(evaluation.tour)), "unserved": slice(len(evaluation.tour), None)}
    layers = {}
    for name, (table, ids) in tables.items():
        table["traffic"] = pd.Series([evaluation.traffic] * len(table), dtype="string")
        if name in rows and user_columns:
            table = table.join(pd.DataFrame(user_columns)[rows[name]].reset_index(drop=True))
        layers[name] = _layer(G, table.assign(**date_times.get(name, {})), stop_points(G, ids))
    return layers


def _schedule(evaluation: Evaluation) -> pd.DataFrame:
    """A row for each visit, with the load on board where it does not simply fall along a route."""
    table = pd.DataFrame(evaluation.schedule() or {"sequence": [], "stop": []})
    # If every window is open at one end, that column is empty and pandas cannot infer its type.
    ends = table.columns[table.columns.str.endswith(("_opens", "_closes"))]
    table = table.astype(dict.fromkeys(ends, _time_dtype(evaluation)))
    if evaluation.departure is None and any(map(evaluation.delay, evaluation.driven)):
        table["departure"] = [route.departure for route in evaluation.driven for _ in route.stops]
    names = evaluation.fleet.load_names
    reloads = any(route.reloads for route in evaluation.driven)
    if evaluation.driven and (len(names) > 1 or evaluation.fleet.pickups.any() or reloads):
        loads = np.vstack([route.loads for route in evaluation.driven]).round(9)
        for name, column in zip(names, loads.T, strict=True):
            table[free_name(f"aboard_{name}" if len(names) > 1 else "aboard", table)] = column
    return table


def _breaks(evaluation: Evaluation) -> tuple[pd.DataFrame, list[StopId]]:
    """Each break that is taken on some days, and its stop."""
    rows, stops = [], []
    for vehicle, (route, outlook) in enumerate(
        zip(evaluation.driven, evaluation.route_outlooks, strict=True), 1
    ):
        if route.rest and outlook.rest is not None:
            after = min(route.rest.after, len(route.legs))
            stop = route.stops[after % len(route.stops)]
            stops.append(stop)
            begins = (evaluation.moment(time, route) for time in outlook.rest)
            rows.append(
                (vehicle, route.vehicle.name, after, str(stop), *begins, route.rest.duration)
            )
    table = _vehicle_table(evaluation, rows, ["sequence", "stop", *_BREAK_COLUMNS])
    types = dict.fromkeys(_BREAK_COLUMNS, _time_dtype(evaluation))
    return table.astype(types | {"sequence": "int64", "break_time": "float64"}), stops


def _legs_layer(
    G: nx.MultiDiGraph, evaluation: Evaluation, calendar: PlanCalendar | None
) -> gpd.GeoDataFrame:
    layer = _paths_layer(G, evaluation, most_used_only=True)
    layer["mean_time"] = [float(leg.times @ evaluation.probabilities) for leg in evaluation.legs]
    for name, level in QUANTILES.items():
        times = [
            float(quantile(leg.times, evaluation.probabilities, level)) for leg in evaluation.legs
        ]
        layer.insert(layer.columns.get_loc("traffic"), f"time_{name}", times)
    if calendar:
        for name, column in calendar.legs(layer["time_p50"].to_numpy()).items():
            layer.insert(layer.columns.get_loc("geometry"), name, column)
    return layer


def _paths_layer(
    G: nx.MultiDiGraph, evaluation: Evaluation, *, most_used_only: bool
) -> gpd.GeoDataFrame:
    """A line for each path of each leg, or for only the path that is most often the quickest."""
    has_coordinates = coordinates(G) is not None
    rows, lines = [], []
    for vehicle, route in enumerate(evaluation.driven, 1):
        for sequence, leg in enumerate(route.legs, 1):
            shares = leg.shares
            for rank in [shares.argmax()] if most_used_only else range(len(shares)):
                edge = leg.origin, leg.destination, leg.keys[rank]
                length = float(G.edges[edge].get("length", "nan"))
                mean = leg.path_times[rank] @ evaluation.probabilities
                rows.append(
                    {
                        "vehicle": vehicle,
                        "vehicle_name": route.vehicle.name,
                        "sequence": sequence,
                        "origin": str(leg.origin),
                        "destination": str(leg.destination),
                        "path": str(leg.keys[rank]),
                        "share": round(shares[rank], 12),
                        "length": length,
                        "mean_time": mean,
                        "traffic": evaluation.traffic,
                        "via": path_via(G, *edge) or None,
                        "observed_share": observed_share(G, *edge),
                    }
                )
                lines.append(path_line(G, *edge) if has_coordinates else None)
    table = _vehicle_table(evaluation, rows, [*_LEG_COLUMNS, "traffic", *_STREET_COLUMNS])
    return _layer(G, table.astype(_STREET_COLUMNS), lines)


def _vehicle_table(evaluation: Evaluation, rows: list[Any], columns: list[str]) -> pd.DataFrame:
    """Tabulate rows. The vehicle's number and name come first, and are dropped if not needed."""
    needed = {"vehicle": evaluation.workday.has_fleet, "vehicle_name": evaluation.names_vehicles}
    table = pd.DataFrame(rows, columns=[*needed, *columns])
    return table.drop(columns=[name for name, is_needed in needed.items() if not is_needed])


def _time_dtype(evaluation: Evaluation) -> str:
    """Times are clock text if the day has a departure time, and otherwise numbers."""
    return "float64" if evaluation.departure is None else "string"


def _layer(G: nx.MultiDiGraph, table: pd.DataFrame, shapes: list[Any]) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes), crs=G.graph.get("crs"))
