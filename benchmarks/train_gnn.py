"""Train the GNN weights that ship with the package, on generated cities alone."""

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
    """A generated city, with its noise, its lasting differences and its symmetry all varied."""
    G = mp.generate_instance(
        int(rng.integers(20, 50)),
        scenarios=SCENARIOS,
        paths=int(rng.choice([1, 2, 3, 3, 3, 4])),
        suburb_share=rng.random(),
        seed=int(rng.integers(2**31)),
    )
    size = len(G)
    noise = rng.choice([1, 1, rng.uniform(0.15, 1.3)])
    lasting = rng.normal(0, rng.choice([0, rng.uniform(0, 0.35)]), (size, size))
    lasting = lasting + lasting.T if rng.random() < 0.7 else lasting
    of_stop = rng.normal(0, rng.choice([0, rng.uniform(0, 0.15)]), size)
    of_day = rng.normal(0, rng.choice([0, 0.04, rng.uniform(0, 0.3)]), SCENARIOS)
    for origin, destination, path in G.edges(data=True):
        i, j = int(origin) - 1, int(destination) - 1
        pace = (path["travel_times"] / path["length"]) ** noise
        effect = lasting[i, j] + of_stop[i] + of_stop[j] + of_day
        path["travel_times"][:] = path["length"] * pace * np.exp(effect)
    return G


def street_city(rng: np.random.Generator) -> nx.MultiDiGraph:
    """A crooked grid with gaps, quicker avenues and one-way streets, under simulated traffic."""
    side, block = int(rng.integers(9, 26)), rng.uniform(50, 250)
    streets = nx.MultiDiGraph(crs="EPSG:32632")
    for node in np.ndindex(side, side):
        x, y = ORIGIN + (node + rng.normal(0, 0.15, 2)) * block
        streets.add_node(node, x=x, y=y)
    one_way, gaps, unevenness = rng.random(), rng.uniform(0, 0.2), rng.uniform(0.1, 0.6)
    for axis, line in np.ndindex(2, side):
        road = rng.choice(["residential", "tertiary", "primary"], p=[0.6, 0.25, 0.15])
        nodes = [(line, k) if axis else (k, line) for k in range(side)]
        directions, inner = [nodes, nodes[::-1]], 0 < line < side - 1
        if inner and rng.random() < one_way:
            del directions[line % 2]
        usual = 3.1 + 0.4 * (road == "primary") + rng.normal(0, unevenness / 2)
        for tail, head in chain.from_iterable(map(pairwise, directions)):
            if not inner or rng.random() > gaps:
                kph = rng.lognormal(usual, unevenness)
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
