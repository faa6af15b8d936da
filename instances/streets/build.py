"""`build_instance`: streets, stops and traffic in, an instance out."""

from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.instances.streets.network.sources import download_network, read_network
from mptsp_graph.instances.streets.paths.alternatives import find_alternatives
from mptsp_graph.instances.streets.stops.placing import PlacedStops, place_stops
from mptsp_graph.instances.streets.stops.snapping import Roads
from mptsp_graph.instances.streets.stops.stop_columns import choose_depot
from mptsp_graph.instances.streets.stops.stop_files import read_stop_rows
from mptsp_graph.instances.streets.traffic.source import read_traffic
from mptsp_graph.instances.streets.traffic.street_times import StreetTimes
from mptsp_graph.model.instance import assemble
from mptsp_graph.model.scenarios import generator
from mptsp_graph.model.street_map import StreetMap
from mptsp_graph.runtime.aliases import FilePath, Floats
from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.runtime.limits import check_instance_size

_OSM_CREDIT = "© OpenStreetMap contributors"


def build_instance(
    network: FilePath | nx.Graph | None,
    stops: FilePath | pd.DataFrame,
    *,
    place: str | None = None,
    traffic: FilePath | pd.DataFrame | None = None,
    traffic_unit: str | None = None,
    period: str | float | None = None,
    hours: str | None = None,
    days: str | None = None,
    time_zone: str | None = None,
    fill: str = "median",
    paths: int = 3,
    scenarios: int | None = None,
    seed: int = 0,
    crs: object = None,
    depot: object = None,
    id_column: str | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    layer: str | None = None,
    max_snap_distance: float = 500,
    skip_bad_stops: bool = False,
) -> nx.MultiDiGraph:
    """Build an instance from streets and stops. It is in the network's CRS, with times in seconds.

    Parameters
    ----------
    network
        An osmnx graph, or a `.osm.pbf`, OSM XML or GraphML file. None if `place` is given.
    stops
        A (Geo)DataFrame, a table with coordinates, or a vector file.
    place
        Download the streets of this place instead.
    traffic, traffic_unit
        Observed times or speeds, and their unit (`seconds`, `kph` or `mph`) if the headers do not
        say. Without them, traffic is simulated.
    period
        Keep the clock: each day is a scenario, with a time for each period of this length.
    hours, days, time_zone
        Use only these hours (`06:00-19:00`) and days of the week (`mon-fri`). Timestamps in UTC
        are moved to the streets' `time_zone`.
    fill
        How to fill what was not observed: `median`, `nearby` or `gnn`.
    paths
        The most paths to keep between two stops.
    scenarios, seed
        How many scenarios to simulate (default 100), and the seed of every random choice.
    crs
        The CRS of the stops. Default: the file's own, else longitude and latitude.
    depot
        The id of the depot. Default: the first stop.
    id_column, x_column, y_column, layer
        Where to find the stops, if not under the usual names.
    max_snap_distance, skip_bad_stops
        A stop further than this many metres from a road, or without coordinates, is an error
        unless it may be skipped.
    """
    if (network is None) == (place is None):
        raise InputError("Give the streets in one way: --network FILE or --place NAME.")
    require_at_least(1, paths=paths)
    rng = generator(seed)
    rows = read_stop_rows(stops, x_column, y_column, layer)
    source = read_traffic(
        traffic,
        traffic_unit=traffic_unit,
        scenarios=scenarios,
        period=period,
        hours=hours,
        days=days,
        time_zone=time_zone,
        fill=fill,
    )

    def check_size(size: int) -> None:
        check_instance_size(
            rows.table.source,
            stops=size,
            paths=size * (size - 1) * paths,
            scenarios=len(source.scenarios),
            periods=len(source.periods or [0]),
        )

    check_size(0 if skip_bad_stops else len(rows.points))
    streets = download_network(str(place)) if network is None else read_network(network)
    roads = Roads(streets)
    placed = place_stops(
        rows,
        roads,
        crs=crs,
        id_column=id_column,
        max_snap_distance=max_snap_distance,
        skip_bad_stops=skip_bad_stops,
    )
    check_size(len(placed.columns))
    settings: dict[str, Any] = {
        "name": place or ("" if isinstance(stops, pd.DataFrame) else Path(stops).stem),
        "crs": streets.crs.to_string(),
        "depot": choose_depot(placed.ids, placed.skipped, depot),
        "attribution": _OSM_CREDIT if streets.is_osm else "",
        "skipped_stops": placed.skipped,
    }
    times = source.on(streets, rng)
    times.report()
    periods = None if source.periods is None else np.array(source.periods, dtype=float)
    return _connect(roads, placed, times, periods, paths, rng, settings | times.settings)


def _connect(
    roads: Roads,
    placed: PlacedStops,
    times: StreetTimes,
    periods: Floats | None,
    paths: int,
    rng: np.random.Generator,
    settings: dict[str, Any],
) -> nx.MultiDiGraph:
    segments = roads.cut(placed.snaps)
    found = find_alternatives(
        segments,
        times.seconds,
        periods,
        roads.network.metres[segments.streets] * segments.shares,
        paths,
        rng,
    )
    means = times.seconds.reshape(len(times.seconds), -1).mean(axis=1)
    street_map = StreetMap(
        points=np.concatenate(segments.lines),
        first_point=np.cumsum([0, *map(len, segments.lines)]),
        road_rank=roads.network.ranks[segments.streets],
        step_street=found.step_segment,
        step_before=found.step_before,
        street_seconds=(means[segments.streets] * segments.shares).astype(np.float32),
        street_observed=times.observed[segments.streets].astype(np.float32)
        if settings["traffic"] == "observed"
        else None,
    )
    return assemble(
        placed.columns,
        found.origins,
        found.destinations,
        found.times,
        path_columns={"length": found.metres.tolist(), "last_step": found.last_steps.tolist()},
        street_map=street_map,
        **settings,
    )
