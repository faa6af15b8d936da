"""Variants of the shipped GNN for time windows, for `benchmarks.few_days --model` to measure.

    python -m benchmarks.day_gnn_variants [freeways|wider|aarhus|los-angeles]...

Each starts from the shipped weights, and is saved in `benchmarks/results/`. The variants that are
named after a city learn from its observed traffic, so they must be tested on the other city, and
are never shipped.
"""

import sys
from functools import partial

import networkx as nx
import numpy as np
from scipy.signal import lfilter

import mptsp_graph as mp
from benchmarks.measuring import ROOT
from benchmarks.real_rounds import REPORTED_ROUNDS, round_instance
from benchmarks.train_day_gnn import (
    DAYS,
    WEIGHTS,
    ar1_noise,
    area_noise,
    city,
    log_uniform,
    slowdowns,
)
from mptsp_graph.runtime import progress
from mptsp_graph.surrogates.gnn.hour_network import SCENARIO_PROBABILITIES

SEED = 1
GENERATED_CITIES = 160
EPOCHS = 5
# Each copy of a real round gives the training seven more samples of days.
COPIES = 4
MARGIN_FACTOR = 1.5


def incidents(rng: np.random.Generator, places: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Draw losses of capacity that start suddenly, reach nearby roads and clear slowly."""
    step, losses = hours[1] - hours[0], np.zeros((len(places), DAYS, len(hours)))
    for _ in range(rng.poisson(log_uniform(rng, 0.1, 1.5) * DAYS * step * len(hours))):
        squared_distances = ((places - rng.choice(places)) ** 2).sum(axis=1)
        nearness = np.exp(-squared_distances / (2 * rng.uniform(0.05, 0.35) ** 2))
        losses[:, rng.integers(DAYS), rng.integers(len(hours))] += rng.exponential(0.5) * nearness
    return lfilter([1], [1, -np.exp(-step / rng.uniform(0.3, 1.2))], losses)


def freeway_slowdowns(
    rng: np.random.Generator, places: np.ndarray, hours: np.ndarray
) -> np.ndarray:
    """Return slowdowns of roads that flow freely until their load passes capacity, and then jam.

    Each rush hour has a level for each day of the week, and loads some roads more than others.
    """
    count, volatility = len(places), log_uniform(rng, 0.4, 1, 0)
    load = np.full((count, DAYS, len(hours)), rng.uniform(0.4, 0.7))
    for middle, width, height in ((7.9, 1.2, 0.5), (13, 3, 0.2), (17.2, 1.7, 0.5)):
        weekdays = np.resize(rng.lognormal(0, volatility * rng.uniform(0.05, 0.35), 5), DAYS)
        daily = weekdays * rng.lognormal(0, volatility * 0.1, DAYS)
        peak = rng.normal(rng.normal(middle, 0.4), volatility * 0.2, (DAYS, 1))
        hump = np.exp(-0.5 * ((hours - peak) / (width * rng.lognormal(0, 0.2))) ** 2)
        roads = rng.lognormal(-0.1, rng.uniform(0.3, 0.6), (count, 1, 1))
        load += height * rng.lognormal(0, 0.25) * roads * hump * daily[:, None]
    load += volatility * rng.uniform(0.02, 0.1) * area_noise(rng, places, hours, rng.uniform(1, 4))
    load += volatility * rng.uniform(0.03, 0.12) * ar1_noise(rng, count, hours, rng.uniform(0.7, 3))
    load += volatility * incidents(rng, places, hours)
    overload = np.logaddexp(0, 12 * (load - 1)) / 12
    jam = 1 + np.minimum(rng.uniform(2, 5) * overload, 6)
    return jam * np.exp(log_uniform(rng, 0.01, 0.08, 0) * ar1_noise(rng, count, hours, 0.3))


def trained_further(instances: list[nx.MultiDiGraph], windows: str) -> mp.Surrogate:
    options = {"model": mp.load_surrogate(WEIGHTS), "epochs": EPOCHS}
    return mp.train_surrogate(instances, "gnn", seed=SEED, options=options, windows=windows)


def freeways() -> mp.Surrogate:
    """Train further on generated cities, half of which have freeways."""
    rng = np.random.default_rng(SEED)
    kinds = [freeway_slowdowns, slowdowns] * (GENERATED_CITIES // 2)
    return trained_further([city(rng, traffic) for traffic in kinds], "window")


def real_city(name: str) -> mp.Surrogate:
    """Train further on the rounds of a real city."""
    rounds = [round_instance(name, round_name) for round_name in REPORTED_ROUNDS[name]]
    return trained_further(rounds * COPIES, "opens,closes")


def wider() -> mp.Surrogate:
    """Spread the generated scenarios further apart, since the search favours underrated legs."""
    model = mp.load_surrogate(WEIGHTS)
    last_bias = max(name for name in model.weights if name.startswith("read.") and "bias" in name)
    # The last outputs are the logarithms of the steps from one scenario to the next.
    bias = model.weights[last_bias].copy()
    bias[-len(SCENARIO_PROBABILITIES) :] += np.log(MARGIN_FACTOR)
    model.weights[last_bias] = bias
    return model


VARIANTS = {"freeways": freeways, "wider": wider} | {
    name: partial(real_city, name) for name in REPORTED_ROUNDS
}

if __name__ == "__main__":
    for variant in sys.argv[1:] or VARIANTS:
        with progress.shown():
            trained = VARIANTS[variant]()
        trained.save(ROOT / "benchmarks" / "results" / f"gnn-{variant}.model")
        print(f"{variant}: last validation losses {np.round(trained.history[-EPOCHS:], 4)[:, 1]}")
