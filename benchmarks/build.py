"""Benchmark `build_instance` in Manhattan.

It measures how much of the gain from free rerouting three paths for each leg recover, and the build
time against osmnx's k shortest paths.
"""

from pathlib import Path

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import mptsp_graph as mp
from benchmarks.measuring import data_folder, show, timed
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic.source import read_traffic
from mptsp_graph.model.problem import tour_costs
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour

SAMPLED_PAIRS = 40


def manhattan_files(data: Path) -> list[Path]:
    """Return the paths of the network, the stops and the traffic table."""
    return [
        data / "manhattan" / name
        for name in ("streets.graphml", "stops-100.csv", "travel-times.csv")
    ]


def junctions_of(stops: Path, graph: nx.MultiDiGraph) -> list[int]:
    """Return the network node at each stop's coordinates."""
    node_at = {
        (round(node["x"], 6), round(node["y"], 6)): name for name, node in graph.nodes.items()
    }
    return [
        node_at[round(stop.lon, 6), round(stop.lat, 6)] for stop in pd.read_csv(stops).itertuples()
    ]


def manhattan_expected_times(data: Path) -> tuple[float, float, float]:
    """Return the best expected tour time with one path a leg, three, and free rerouting."""
    streets, stops, traffic = manhattan_files(data)
    fixed, three = (
        mp.solve(mp.build_instance(streets, stops, traffic=traffic, paths=paths), method="search")
        for paths in (1, 3)
    )
    network = read_streets(streets)
    seconds = read_traffic(traffic).on(network, np.random.default_rng(0)).seconds
    # Split each street's time among the file's original edges, so that every stop is a node.
    shares = network.piece_metres / network.metres[network.piece_streets]
    ids = network.pieces.node_ids.astype(int)
    ends = ids[network.pieces.rows["tail"]], ids[network.pieces.rows["head"]]
    nodes = junctions_of(stops, ox.load_graphml(streets))
    days = (csr_array((day[network.piece_streets] * shares, ends)) for day in seconds.T)
    free = np.mean([dijkstra(day, indices=nodes)[:, nodes] for day in days], axis=0)
    np.fill_diagonal(free, np.inf)
    return (
        fixed.expected_time,
        three.expected_time,
        float(tour_costs(free, find_tour(free, Settings()))),
    )


def against_osmnx(data: Path) -> None:
    """Compare the build time with that of osmnx, extrapolated from a sample of stop pairs."""
    streets, stops, traffic = manhattan_files(data)
    _, build_seconds = timed(mp.build_instance, streets, stops, traffic=traffic)
    graph = ox.load_graphml(streets)
    for (u, v), mean in (
        pd.read_csv(traffic, index_col=["u", "v"]).clip(lower=1).mean(axis=1).items()
    ):
        graph[u][v][0]["seconds"] = mean
    nodes, rng = junctions_of(stops, graph), np.random.default_rng(0)
    pairs = [rng.choice(nodes, 2, replace=False).tolist() for _ in range(SAMPLED_PAIRS)]
    _, sample_seconds = timed(
        lambda: [
            list(ox.routing.k_shortest_paths(graph, *pair, 3, weight="seconds")) for pair in pairs
        ]
    )
    osmnx_seconds = sample_seconds / SAMPLED_PAIRS * len(nodes) * (len(nodes) - 1)
    row = {
        "build s": f"{build_seconds:.1f}",
        f"k_shortest_paths s, from {SAMPLED_PAIRS} pairs": f"{osmnx_seconds:.0f}",
    }
    show("100 stops in Manhattan", [row | {"ratio": f"{osmnx_seconds / build_seconds:.0f}"}])


def main() -> None:
    data = data_folder()
    fixed, three, free = manhattan_expected_times(data)
    row = {
        "one path": f"{fixed:.0f}",
        "three paths": f"{three:.0f}",
        "free rerouting": f"{free:.0f}",
    }
    show(
        "Expected seconds in Manhattan",
        [row | {"recovered": f"{(fixed - three) / (fixed - free):.1%}"}],
    )
    against_osmnx(data)


if __name__ == "__main__":
    main()
