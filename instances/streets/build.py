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
from mptsp_graph.instances.streets.stops.stop_files import read_stop_rows
from mptsp_graph.instances.streets.traffic.observed import observed_traffic
from mptsp_graph.instances.streets.traffic.simulation import simulate_traffic
from mptsp_graph.instances.streets.traffic.traffic_table import read_observations
from mptsp_graph.model.instance import assemble
from mptsp_graph.model.scenarios import generator
from mptsp_graph.model.street_map import StreetMap
from mptsp_graph.runtime.aliases import FilePath, Floats
from mptsp_graph.runtime.errors import InputError, require_at_least, unknown
from mptsp_graph.runtime.limits import check_instance_size, require_memory

_SIMULATED_SCENARIOS = 100
_OSM_CREDIT = "© OpenStreetMap contributors"


def build_instance(
    network: FilePath | nx.Graph | None,
    stops: FilePath | pd.DataFrame,
    *,
    place: str | None = None,
    traffic: FilePath | pd.DataFrame | None = None,
    traffic_unit: str | None = None,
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
    if traffic is not None and scenarios is not None:
        raise InputError("--scenarios is the number to simulate. With --traffic, leave it out.")
    require_at_least(1, paths=paths, scenarios=scenarios)
    rng = generator(seed)
    rows = read_stop_rows(stops, x_column, y_column, layer)
    seen = None if traffic is None else read_observations(traffic, traffic_unit)
    count = len(seen.scenarios) if seen else scenarios or _SIMULATED_SCENARIOS

    def check_size(size: int) -> None:
        arcs = size * (size - 1)
        check_instance_size(rows.table.source, stops=size, paths=arcs * paths, scenarios=count)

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
        "depot": _depot(placed, depot),
        "attribution": _OSM_CREDIT if streets.is_osm else "",
        "skipped_stops": placed.skipped,
    }
    if seen:
        times = observed_traffic(streets, seen)
        times.report()
        seconds, coverage = times.seconds, times.settings["coverage"]
        settings |= {"traffic": "observed", "scenarios": seen.scenarios, "coverage": coverage}
    else:
        require_memory(
            12 * len(streets.tails) * count, "The traffic", "Simulate fewer --scenarios."
        )
        seconds = simulate_traffic(streets, count, int(rng.integers(2**63)))
        settings["traffic"] = "simulated"
    return _connect(roads, placed, seconds, paths, rng, settings)


def _depot(placed: PlacedStops, depot: object) -> str:
    if depot is None:
        return next(iter(placed.columns))
    if str(depot) in placed.skipped:
        raise InputError(f"The depot {depot} is one of the skipped stops. Correct its coordinates.")
    if str(depot) not in placed.columns:
        raise unknown("depot", str(depot), placed.columns)
    return str(depot)


def _connect(
    roads: Roads,
    placed: PlacedStops,
    seconds: Floats,
    paths: int,
    rng: np.random.Generator,
    settings: dict[str, Any],
) -> nx.MultiDiGraph:
    segments = roads.cut(placed.snaps)
    found = find_alternatives(
        segments,
        seconds,
        None,
        roads.network.metres[segments.streets] * segments.shares,
        paths,
        rng,
    )
    street_map = StreetMap(
        points=np.concatenate(segments.lines),
        first_point=np.cumsum([0, *map(len, segments.lines)]),
        road_rank=roads.network.ranks[segments.streets],
        step_street=found.step_segment,
        step_before=found.step_before,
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
