"""What a stored network saves, what it costs, and whether closures are obeyed.

python -m benchmarks.stored_network [daily] [size] [closures]

Commands are timed whole, by CPU time, as the best of a few interleaved runs.
"""

import logging
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import shapely

import mptsp_graph as mp
from benchmarks import extracts
from benchmarks.build import junctions_of, manhattan_files
from benchmarks.measuring import child_cpu_seconds, data_folder, run_command, show
from benchmarks.tracks.cities import SimulatedFleet, map_of
from mptsp_graph.instances.helsinki import write_helsinki_inputs
from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.model.street_map import path_points

STOPS, REPEATS = 30, 2
DAYS_OF_TRACKS, FIX_SECONDS = 20, 10
CLOSURE_TRIALS, SHAPES_PER_TRIAL = 10, 9


def measure(*arguments: object) -> tuple[Any, float, float]:
    """Run a command. Return its output, its CPU seconds and its peak memory in GB."""
    before = child_cpu_seconds()
    output, _, peak_bytes = run_command(*arguments)
    return output, child_cpu_seconds() - before, peak_bytes / 1e9


def porto_alegre_inputs(folder: Path, vehicles: int) -> list[Path]:
    """Write 30 stops and a month of simulated tracks. Return the map, stops and tracks."""
    fleet = SimulatedFleet.simulate("Porto Alegre", DAYS_OF_TRACKS, vehicles)
    places = reproject(fleet.places[:STOPS], fleet.network.metric_crs, LON_LAT)
    pd.DataFrame(places, columns=["lon", "lat"]).to_csv(folder / "stops.csv", index_label="id")
    fleet.tracks(FIX_SECONDS).to_csv(folder / "tracks.csv", index=False)
    return [map_of("Porto Alegre"), folder / "stops.csv", folder / "tracks.csv"]


def daily_build(city: str, inputs: Sequence[Path], folder: Path) -> dict[str, Any]:
    """Compare a build from a stored network with the build in one step."""
    streets, stops, tracks = inputs
    sources = ["--network", streets, "--traffic", tracks, "--period", "30min"]
    stored, outputs = folder / "city.network", [folder / "one.mptsp", folder / "two.mptsp"]
    _, network_seconds, _ = measure("network", *sources, "--stops", stops, "-o", stored)
    seconds = [
        [
            measure("build", *source, "--stops", stops, "-o", output)[1]
            for source, output in zip((sources, ["--network", stored]), outputs, strict=True)
        ]
        for _ in range(REPEATS)
    ]
    one_step, from_network = np.min(seconds, axis=0)
    return {
        "city": city,
        "network, s": f"{network_seconds:.1f}",
        "one step, s": f"{one_step:.1f}",
        "from the network, s": f"{from_network:.1f}",
        "ratio": f"{from_network / one_step:.2f}",
        "same bytes": outputs[0].read_bytes() == outputs[1].read_bytes(),
    }


def daily(folder: Path) -> None:
    cities = {
        "Helsinki, 3 vehicles": write_helsinki_inputs,
        "Porto Alegre, 3 vehicles": partial(porto_alegre_inputs, vehicles=3),
        "Porto Alegre, 15 vehicles": partial(porto_alegre_inputs, vehicles=15),
    }
    rows = [daily_build(city, write(folder), folder) for city, write in cities.items()]
    show(f"{STOPS} stops with a month of tracks", rows)


def size(folder: Path) -> None:
    """Store Porto Alegre with 43 days and 24 periods, and then ten copies of it side by side."""
    city, tiled = map_of("Porto Alegre"), folder / "tiled.osm.pbf"
    extracts.tile(city, 10, tiled)
    containers = pd.read_csv(
        data_folder() / "stops/porto-alegre-containers.csv", sep=";", decimal=","
    )
    stops, stored, rows = folder / "containers.csv", folder / "city.network", []
    containers.dropna(subset="LATITUDE").sample(STOPS, random_state=0).to_csv(stops, index=False)
    calendar = ["--scenarios", 43, "--period", "30min", "--hours", "07:00-19:00"]
    for name, streets in (("Porto Alegre", city), ("ten copies", tiled)):
        totals, seconds, peak = measure("network", "--network", streets, *calendar, "-o", stored)
        _, build_seconds, build_peak = measure(
            "build", "--network", stored, "--stops", stops, "-o", folder / "today.mptsp"
        )
        rows.append(
            {
                "map": name,
                "streets": totals["streets"],
                "file, MB": round(stored.stat().st_size / 1e6),
                "network, s": f"{seconds:.1f}",
                "network, GB": f"{peak:.2f}",
                "build, s": f"{build_seconds:.1f}",
                "build, GB": f"{build_peak:.2f}",
            }
        )
    show("43 days and 24 periods", rows)


def random_shapes(edges: gpd.GeoSeries, rng: np.random.Generator) -> list[shapely.Geometry]:
    """Return discs of 50 to 300 m, and lines of about 500 m, at random streets."""
    centres = shapely.centroid(edges.to_numpy()[rng.choice(len(edges), SHAPES_PER_TRIAL)])
    return [
        centre.buffer(rng.uniform(0.0005, 0.003))
        if number % 2
        else shapely.LineString(centre.coords[0] + rng.normal(0, 0.003, (2, 2)))
        for number, centre in enumerate(centres)
    ]


def closures(_: Path) -> None:
    """Close random shapes in Manhattan, and compare with Dijkstra's algorithm in NetworkX."""
    logging.getLogger("mptsp_graph").setLevel(logging.ERROR)
    streets, stop_file, _ = manhattan_files(data_folder())
    graph = ox.load_graphml(streets)
    edges = ox.graph_to_gdfs(graph, nodes=False).geometry
    all_stops = pd.read_csv(stop_file).assign(node=junctions_of(stop_file, graph))
    network = mp.build_network(streets, scenarios=1)
    lines = network.to_gdf()
    ends = {(node["x"], node["y"]): name for name, node in graph.nodes.items()}
    for line, seconds in zip(lines.geometry, lines["mean_time"], strict=True):
        graph[ends[line.coords[0]]][ends[line.coords[-1]]][0]["seconds"] = seconds
    errors, entered, detours = [], 0, 0
    for seed in range(CLOSURE_TRIALS):
        shapes = random_shapes(edges, np.random.default_rng(seed))
        closed, reduced = shapely.union_all(shapes), graph.copy()
        reduced.remove_edges_from(edges.index[edges.intersects(closed)])
        connected = max(nx.strongly_connected_components(reduced), key=len)
        stops = all_stops[all_stops["node"].isin(connected)].sample(STOPS, random_state=seed)
        G = mp.build_instance(network, stops, avoid=shapes)
        for origin, start in G.nodes(data="node"):
            truth, usual = (
                nx.shortest_path_length(one, start, weight="seconds") for one in (reduced, graph)
            )
            for destination, paths in G[origin].items():
                end = G.nodes[destination]["node"]
                quickest = min(float(path["travel_times"][0]) for path in paths.values())
                errors.append(abs(quickest / truth[end] - 1))
                detours += truth[end] > usual[end] + 1e-6
                for key in paths:
                    line = shapely.LineString(path_points(G, origin, destination, key))
                    entered += line.intersects(closed)
    row = {"legs": len(errors), "with a detour": detours, "paths in a shape": entered}
    row |= {"legs that differ": int((np.array(errors) > 1e-5).sum())}
    show("Closures in Manhattan", [row | {"largest difference": f"{max(errors):.1e}"}])


def main() -> None:
    parts = {"daily": daily, "size": size, "closures": closures}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main()
