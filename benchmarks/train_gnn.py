"""Train the pretrained GNN that ships with the package, on synthetic cities only.

python -m benchmarks.train_gnn
"""

from itertools import chain, pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import mptsp_graph as mp
from mptsp_graph.runtime import progress

SEED = 0
ORIGIN = np.array([500_000, 5_000_000])
CITIES = 200
SCENARIOS = 200
WEIGHTS = Path(__file__).parents[1] / "surrogates" / "gnn" / "gnn.model"


def open_city(rng: np.random.Generator) -> nx.MultiDiGraph:
    """Generate a city without streets, with random noise, symmetry and persistent effects."""
    G = mp.generate_instance(
        int(rng.integers(20, 50)),
        scenarios=SCENARIOS,
        paths=int(rng.choice([1, 2, 3, 3, 3, 4])),
        suburb_share=rng.random(),
        seed=int(rng.integers(2**31)),
    )
    size = len(G)
    noise = rng.choice([1, 1, rng.uniform(0.15, 1.3)])
    pair_effect = rng.normal(0, rng.choice([0, rng.uniform(0, 0.35)]), (size, size))
    pair_effect = pair_effect + pair_effect.T if rng.random() < 0.7 else pair_effect
    stop_effect = rng.normal(0, rng.choice([0, rng.uniform(0, 0.15)]), size)
    day_effect = rng.normal(0, rng.choice([0, 0.04, rng.uniform(0, 0.3)]), SCENARIOS)
    for origin, destination, path in G.edges(data=True):
        i, j = int(origin) - 1, int(destination) - 1
        pace = (path["travel_times"] / path["length"]) ** noise
        effect = pair_effect[i, j] + stop_effect[i] + stop_effect[j] + day_effect
        path["travel_times"][:] = path["length"] * pace * np.exp(effect)
    return G


def street_city(rng: np.random.Generator) -> nx.MultiDiGraph:
    """Generate a jittered grid with gaps, avenues and one-way streets, and simulate traffic."""
    side, block = int(rng.integers(9, 26)), rng.uniform(50, 250)
    streets = nx.MultiDiGraph(crs="EPSG:32632")
    for node in np.ndindex(side, side):
        x, y = ORIGIN + (node + rng.normal(0, 0.15, 2)) * block
        streets.add_node(node, x=x, y=y)
    one_way_share, gap_share, unevenness = rng.random(), rng.uniform(0, 0.2), rng.uniform(0.1, 0.6)
    for axis, line in np.ndindex(2, side):
        road = rng.choice(["residential", "tertiary", "primary"], p=[0.6, 0.25, 0.15])
        nodes = [(line, k) if axis else (k, line) for k in range(side)]
        directions, is_interior = [nodes, nodes[::-1]], 0 < line < side - 1
        if is_interior and rng.random() < one_way_share:
            del directions[line % 2]
        mean_log_kph = (3.5 if road == "primary" else 3.1) + rng.normal(0, unevenness / 2)
        for tail, head in chain.from_iterable(map(pairwise, directions)):
            if not is_interior or rng.random() > gap_share:
                kph = rng.lognormal(mean_log_kph, unevenness)
                streets.add_edge(tail, head, highway=road, speed_kph=kph)
    places = ORIGIN + rng.uniform(0, (side - 1) * block, (int(rng.integers(20, 50)), 2))
    settings = {
        "scenarios": SCENARIOS,
        "seed": int(rng.integers(2**31)),
        "max_snap_distance": np.inf,
    }
    return mp.build_instance(
        streets, pd.DataFrame(places, columns=["x", "y"]), crs=32632, **settings
    )


def main() -> None:
    rng = np.random.default_rng(SEED)
    with progress.shown():
        makers = [open_city, street_city] * (CITIES // 2)
        cities = [make(rng) for make in progress.track(makers, "Generating cities", CITIES)]
        model = mp.train_surrogate(cities, "gnn", seed=SEED, options={"epochs": 16})
    model.save(WEIGHTS)
    print(f"{model}: validation loss {min(loss for _, loss in model.history):.4f}")


if __name__ == "__main__":
    main()
