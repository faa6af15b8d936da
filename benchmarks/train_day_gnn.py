"""Train the pretrained GNN for time-dependent instances and time windows, on synthetic cities.

The size of each kind of disturbance is drawn anew for each city, over a wide range, so the network
has to infer it from the days that it is shown. A city's `volatility` scales them all: a city whose
traffic varies more within a day also varies more between days.
"""

from collections.abc import Callable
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

# Maps the streets' midpoints and the hours to multiples of free flow: streets × days × periods.
Traffic = Callable[[np.random.Generator, np.ndarray, np.ndarray], np.ndarray]


def log_uniform(
    rng: np.random.Generator, low: float, high: float, zero_chance: float = 0.15
) -> float:
    """Draw log-uniformly between `low` and `high`, or return 0 with probability `zero_chance`."""
    value = float(np.exp(rng.uniform(np.log(low), np.log(high))))
    return 0.0 if rng.random() < zero_chance else value


def ar1_noise(rng: np.random.Generator, rows: int, hours: np.ndarray, memory: float) -> np.ndarray:
    """Draw standard normal AR(1) noise, rows × days × periods, correlated over `memory` hours."""
    autocorrelation = np.exp(-(hours[1] - hours[0]) / memory)
    shocks = rng.standard_normal((rows, DAYS, len(hours)), dtype=np.float32)
    shocks[..., 1:] *= np.sqrt(1 - autocorrelation**2)
    return lfilter([1], [1, -autocorrelation], shocks)


def congestion(
    rng: np.random.Generator, congestion_levels: np.ndarray, hours: np.ndarray, volatility: float
) -> np.ndarray:
    """Return each street's delay over its free-flow time: two rush hours and a midday rise."""
    delay = np.zeros((len(congestion_levels), DAYS, len(hours)))
    holiday = rng.random((DAYS, 1)) < volatility * log_uniform(rng, 0.02, 0.2, 0.5)
    street_sigma = rng.uniform(0.2, 1.1)
    peak_sigma, height_sigma = volatility * rng.uniform([0, 0.1], [0.3, 0.5])
    for middle, width, height in ((7.9, 0.6, 1), (12.5, 3, 0.4), (16.5, 1, 1)):
        peak = rng.normal(rng.normal(middle, 0.5), peak_sigma, (DAYS, 1))
        hump = np.exp(-0.5 * ((hours - peak) / (width * rng.lognormal(0, 0.3))) ** 2)
        daily = rng.lognormal(0, height_sigma, (DAYS, 1)) * np.where(holiday, 0.3, 1)
        streets = congestion_levels * rng.lognormal(
            -(street_sigma**2) / 2, street_sigma, len(congestion_levels)
        )
        delay += height * rng.lognormal(0, 0.4) * streets[:, None, None] * hump * daily
    return delay + rng.uniform(0, 0.3) * congestion_levels[:, None, None]


def area_noise(
    rng: np.random.Generator, places: np.ndarray, hours: np.ndarray, memory: float
) -> np.ndarray:
    """Draw `ar1_noise` for each street, such that nearby streets have similar values."""
    centres, reach = rng.normal(0, 1, (12, 1, 2)), rng.uniform(0.25, 1)
    near = np.exp(-((places - centres) ** 2).sum(axis=2) / (2 * reach**2)).T + 1e-9
    near /= np.linalg.norm(near, axis=1, keepdims=True)
    return np.tensordot(near, ar1_noise(rng, 12, hours, memory), 1)


def slowdowns(rng: np.random.Generator, places: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Return each street's time as a multiple of free flow: streets × days × periods."""
    count, volatility = len(places), log_uniform(rng, 0.2, 1, 0)

    def street_noise(low: float, high: float, memory: float) -> np.ndarray:
        spreads = log_uniform(rng, low, high) * rng.lognormal(
            0, rng.uniform(0.1, 0.6), (count, 1, 1)
        )
        return np.minimum(spreads, 0.7) * ar1_noise(rng, count, hours, memory)

    congestion_levels = log_uniform(rng, 0.05, 0.8, 0.05) * np.exp(
        0.5 - rng.random() * (places**2).sum(axis=1) / 2
    )
    delay_noise = log_uniform(rng, 0.1, 0.6) * area_noise(
        rng, places, hours, rng.uniform(0.5, 4)
    ) + street_noise(0.1, 0.5, 3)
    log_factors = np.log1p(
        congestion(rng, congestion_levels, hours, volatility) * np.exp(volatility * delay_noise)
    )
    log_factors += (
        volatility * log_uniform(rng, 0.01, 0.08) * ar1_noise(rng, 1, hours, rng.uniform(2, 20))
    )
    log_factors += (
        volatility
        * log_uniform(rng, 0.01, 0.08)
        * area_noise(rng, places, hours, rng.uniform(1, 20))
    )
    log_factors += volatility * street_noise(0.02, 0.15, rng.uniform(5, 50))
    log_factors += np.sqrt(volatility) * street_noise(0.04, 0.45, log_uniform(rng, 0.03, 0.6, 0))
    # Incidents: rare, sudden, and slow to clear.
    rate = volatility * log_uniform(rng, 0.001, 0.05)
    incident_starts = rng.random(log_factors.shape, dtype=np.float32) < rate * np.ptp(hours[:2])
    sizes = np.zeros(log_factors.shape)
    sizes[incident_starts] = rng.exponential(rng.uniform(0.5, 3), incident_starts.sum())
    clearing = np.exp(-np.ptp(hours[:2]) / log_uniform(rng, 0.1, 1.5, 0))
    return np.exp(log_factors) * (1 + lfilter([1], [1, -clearing], sizes))


def streets_of_legs(
    ends: np.ndarray, costs: np.ndarray, stops: np.ndarray, junctions: int
) -> csr_array:
    """Return the incidence matrix, legs × streets, of the shortest paths between all stops."""
    numbers = np.zeros((junctions, junctions), dtype=int)
    numbers[tuple(ends)] = np.arange(len(costs))
    graph = csr_array((costs, tuple(ends)), (junctions, junctions))
    predecessors = dijkstra(graph, indices=stops, return_predecessors=True)[1]
    origins, destinations = all_pairs(len(stops))
    used, here = np.zeros((len(origins), len(costs))), stops[destinations]
    while len(legs := np.flatnonzero(here != stops[origins])):
        last = predecessors[origins[legs], here[legs]]
        used[legs, numbers[last, here[legs]]], here[legs] = 1, last
    return csr_array(used)


def city(rng: np.random.Generator, traffic: Traffic = slowdowns) -> nx.MultiDiGraph:
    """Generate stops on a Delaunay street network. One city in eight is time-independent."""
    size, junctions = int(rng.integers(14, 25)), int(rng.integers(30, 90))
    places = rng.normal(0, 1, (junctions, 2))
    starts, neighbours = Delaunay(places).vertex_neighbor_vertices
    ends = np.array([np.repeat(np.arange(junctions), np.diff(starts)), neighbours])
    lengths = np.linalg.norm(places[ends[0]] - places[ends[1]], axis=1)
    free = log_uniform(rng, 120, 900, 0) * lengths * rng.lognormal(0, 0.3, len(lengths))
    step = rng.choice([1 / 6, 0.25, 0.25, 0.25, 0.5, 1])
    hours = np.arange(rng.integers(5, 11), 21, step)[: rng.integers(20, 45)]
    times = free[:, None, None] * traffic(rng, places[ends].mean(axis=0), hours)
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
