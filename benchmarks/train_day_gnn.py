"""Train the weights that ship for days with a clock or windows, on generated cities alone.

Every amount of every kind of disturbance is drawn anew for each city, over a wide range, so that
the network has to read it from the days that it is shown. A city's `unrest` scales them all: one
that is rough within a day also differs more between days.
"""

from pathlib import Path

import networkx as nx
import numpy as np
from scipy.signal import lfilter
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

import mptsp_graph as mp
from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.runtime import progress

SEED = 0
CITIES = 480
DAYS = 40
EPOCHS = 10
WEIGHTS = Path(__file__).parents[1] / "surrogates" / "gnn" / "gnn-day.model"


def amount(rng: np.random.Generator, low: float, high: float, absent: float = 0.15) -> float:
    """Between `low` and `high` on a log scale, or sometimes nothing."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))) * (rng.random() >= absent))


def drifting(rng: np.random.Generator, rows: int, hours: np.ndarray, memory: float) -> np.ndarray:
    """Standard normal noise, rows × days × periods, that forgets in about `memory` hours."""
    kept = np.exp(-(hours[1] - hours[0]) / memory)
    shocks = rng.standard_normal((rows, DAYS, len(hours)), dtype=np.float32)
    shocks[..., 1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], shocks)


def congestion(
    rng: np.random.Generator, jams: np.ndarray, hours: np.ndarray, unrest: float
) -> np.ndarray:
    """Each street's delay as a share of its free time: two rush hours and a midday swell."""
    delay = np.zeros((len(jams), DAYS, len(hours)))
    holiday = rng.random((DAYS, 1)) < unrest * amount(rng, 0.02, 0.2, 0.5)
    own, (moving, varying) = rng.uniform(0.2, 1.1), unrest * rng.uniform([0, 0.1], [0.3, 0.5])
    for middle, width, height in ((7.9, 0.6, 1), (12.5, 3, 0.4), (16.5, 1, 1)):
        peak = rng.normal(rng.normal(middle, 0.5), moving, (DAYS, 1))
        hump = np.exp(-0.5 * ((hours - peak) / (width * rng.lognormal(0, 0.3))) ** 2)
        daily = rng.lognormal(0, varying, (DAYS, 1)) * np.where(holiday, 0.3, 1)
        streets = jams * rng.lognormal(-(own**2) / 2, own, len(jams))
        delay += height * rng.lognormal(0, 0.4) * streets[:, None, None] * hump * daily
    return delay + rng.uniform(0, 0.3) * jams[:, None, None]


def slowdowns(rng: np.random.Generator, places: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Each street's time over its free time: streets × days × periods."""
    count, unrest = len(places), amount(rng, 0.2, 1, 0)

    def of_areas(memory: float) -> np.ndarray:
        centres, reach = rng.normal(0, 1, (12, 1, 2)), rng.uniform(0.25, 1)
        near = np.exp(-((places - centres) ** 2).sum(axis=2) / (2 * reach**2)).T + 1e-9
        near /= np.linalg.norm(near, axis=1, keepdims=True)
        return np.tensordot(near, drifting(rng, 12, hours, memory), 1)

    def of_streets(low: float, high: float, memory: float) -> np.ndarray:
        spreads = amount(rng, low, high) * rng.lognormal(0, rng.uniform(0.1, 0.6), (count, 1, 1))
        return np.minimum(spreads, 0.7) * drifting(rng, count, hours, memory)

    jams = amount(rng, 0.05, 0.8, 0.05) * np.exp(0.5 - rng.random() * (places**2).sum(axis=1) / 2)
    swell = amount(rng, 0.1, 0.6) * of_areas(rng.uniform(0.5, 4)) + of_streets(0.1, 0.5, 3)
    logs = np.log1p(congestion(rng, jams, hours, unrest) * np.exp(unrest * swell))
    logs += unrest * amount(rng, 0.01, 0.08) * drifting(rng, 1, hours, rng.uniform(2, 20))
    logs += unrest * amount(rng, 0.01, 0.08) * of_areas(rng.uniform(1, 20))
    logs += unrest * of_streets(0.02, 0.15, rng.uniform(5, 50))
    logs += np.sqrt(unrest) * of_streets(0.04, 0.45, amount(rng, 0.03, 0.6, 0))
    # Incidents: rare, sudden, and slow to clear.
    rate = unrest * amount(rng, 0.001, 0.05)
    begin = rng.random(logs.shape, dtype=np.float32) < rate * np.ptp(hours[:2])
    sizes = np.zeros(logs.shape)
    sizes[begin] = rng.exponential(rng.uniform(0.5, 3), begin.sum())
    clearing = np.exp(-np.ptp(hours[:2]) / amount(rng, 0.1, 1.5, 0))
    return np.exp(logs) * (1 + lfilter([1], [1, -clearing], sizes))


def streets_of_legs(
    ends: np.ndarray, costs: np.ndarray, stops: np.ndarray, junctions: int
) -> csr_array:
    """Legs × streets: those on the cheapest path between every two stops."""
    numbers = np.zeros((junctions, junctions), dtype=int)
    numbers[tuple(ends)] = np.arange(len(costs))
    graph = csr_array((costs, tuple(ends)), (junctions, junctions))
    before = dijkstra(graph, indices=stops, return_predecessors=True)[1]
    origins, destinations = all_pairs(len(stops))
    used, here = np.zeros((len(origins), len(costs))), stops[destinations]
    while len(legs := np.flatnonzero(here != stops[origins])):
        last = before[origins[legs], here[legs]]
        used[legs, numbers[last, here[legs]]], here[legs] = 1, last
    return csr_array(used)


def city(rng: np.random.Generator) -> nx.MultiDiGraph:
    """Stops on a random web of streets, with one or two paths a leg. One in eight has no clock."""
    size, junctions = int(rng.integers(14, 25)), int(rng.integers(30, 90))
    places = rng.normal(0, 1, (junctions, 2))
    starts, neighbours = Delaunay(places).vertex_neighbor_vertices
    ends = np.array([np.repeat(np.arange(junctions), np.diff(starts)), neighbours])
    lengths = np.linalg.norm(places[ends[0]] - places[ends[1]], axis=1)
    free = amount(rng, 120, 900, 0) * lengths * rng.lognormal(0, 0.3, len(lengths))
    step = rng.choice([1 / 6, 0.25, 0.25, 0.25, 0.5, 1])
    hours = np.arange(rng.integers(5, 11), 21, step)[: rng.integers(20, 45)]
    times = free[:, None, None] * slowdowns(rng, places[ends].mean(axis=0), hours)
    stops, flat = rng.permutation(junctions)[:size], times.reshape(len(free), -1)
    choices = [flat.mean(axis=1), flat.mean(axis=1) * rng.lognormal(0, 0.4, len(free))]
    paths = [streets_of_legs(ends, c, stops, junctions) @ flat for c in choices]
    legs = np.min(paths[: rng.integers(1, 3)], axis=0).astype(np.float32)
    legs = legs.reshape(-1, DAYS, len(hours))
    columns = {stop: {"window": "06:00-22:00"} for stop in range(size)}
    if rng.random() < 1 / 8:
        return assemble(columns, *all_pairs(size), legs[..., rng.integers(len(hours))].copy())
    return assemble(columns, *all_pairs(size), legs, periods=(3600 * hours).tolist())


def main() -> None:
    rng = np.random.default_rng(SEED)
    with progress.shown():
        cities = [city(rng) for _ in progress.track(range(CITIES), "Generating cities", CITIES)]
        options = {"epochs": EPOCHS}
        model = mp.train_surrogate(cities, "gnn", seed=SEED, options=options, windows="window")
    model.save(WEIGHTS)
    print(f"{model}: validation loss {min(loss for _, loss in model.history):.4f}")


if __name__ == "__main__":
    main()
