"""Readings of how Chou et al. expand 100 scenarios to 1,000, and what few scenarios cost in each.

    python -m benchmarks.resampling [MPTSPs_D3_50|MPTSPs_D1_100] [REPETITIONS]

The paper says only that the new scenarios are independent, and follow the empirical distribution of
the observed travel times. For each reading, this finds the optimal tour for samples of a training
pool and scores it on a test pool, as the study does for `exact`.
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.measuring import data_folder, show
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import tour_costs
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import solve_tsp
from mptsp_graph.surrogates.comparison.repeats import half_width
from mptsp_graph.surrogates.study.protocol import POOL_SIZE

FEW, MANY = 3, 100
# Tours from many scenarios differ little.
REPETITIONS_WITH_MANY = 10
BINS = 10  # NumPy's default.
# The paper's Table 3: the cost of the scenario model's tour from FEW and from MANY scenarios.
PAPER = {"MPTSPs_D3_50": (17219.60, 14854.10), "MPTSPs_D1_100": (26350.17, 23367.51)}

# A reading maps the observed times (arcs × paths × scenarios) and the arcs' lengths to new times.
Reading = Callable[[Floats, Floats, np.random.Generator], Floats]


def new_shape(times: Floats) -> tuple[int, ...]:
    return (*times.shape[:2], 2 * POOL_SIZE)


def whole_scenarios(times: Floats, lengths: Floats, rng: np.random.Generator) -> Floats:
    return rng.choice(times, 2 * POOL_SIZE, axis=2)


def paths_of_an_arc_together(times: Floats, lengths: Floats, rng: np.random.Generator) -> Floats:
    drawn = rng.integers(times.shape[2], size=(len(times), 1, 2 * POOL_SIZE))
    return np.take_along_axis(times, drawn, axis=2)


def each_path(times: Floats, lengths: Floats, rng: np.random.Generator) -> Floats:
    return np.take_along_axis(times, rng.integers(times.shape[2], size=new_shape(times)), axis=2)


def pooled_over_an_arc(times: Floats, lengths: Floats, rng: np.random.Generator) -> Floats:
    pooled = times.reshape(len(times), 1, -1)
    return np.take_along_axis(pooled, rng.integers(pooled.shape[2], size=new_shape(times)), axis=2)


def paces_pooled_over_the_city(times: Floats, lengths: Floats, rng: np.random.Generator) -> Floats:
    lengths = lengths[:, None, None]
    paces = (times / np.where(lengths > 0, lengths, np.nan)).ravel()
    return lengths * rng.choice(paces[~np.isnan(paces)], new_shape(times))


def fitted_lognormal(times: Floats, lengths: Floats, rng: np.random.Generator) -> Floats:
    logs = np.log(np.maximum(times, 1e-6))
    means, deviations = logs.mean(axis=2, keepdims=True), logs.std(axis=2, keepdims=True)
    return rng.lognormal(means, deviations, new_shape(times))


def fitted_normal(times: Floats, lengths: Floats, rng: np.random.Generator) -> Floats:
    """No time is shorter than its path's shortest observed time."""
    means, deviations = times.mean(axis=2, keepdims=True), times.std(axis=2, keepdims=True)
    drawn = rng.normal(means, deviations, new_shape(times))
    return np.maximum(drawn, times.min(axis=2, keepdims=True))


def histogram(times: Floats, lengths: Floats, rng: np.random.Generator) -> Floats:
    """Draw a bin of each path's histogram, and then a time uniformly within it."""
    shortest = times.min(axis=2, keepdims=True)
    widths = np.maximum(np.ptp(times, axis=2, keepdims=True), 1e-9) / BINS
    bins = np.minimum((each_path(times, lengths, rng) - shortest) // widths, BINS - 1)
    return shortest + widths * (bins + rng.random(bins.shape))


# Each reading, and whether a pair's two directions get the same draw.
READINGS: list[tuple[Reading, bool]] = [
    (each_path, True),
    (each_path, False),
    (whole_scenarios, True),
    (paths_of_an_arc_together, True),
    (pooled_over_an_arc, True),
    (paces_pooled_over_the_city, True),
    (histogram, True),
    (fitted_normal, True),
    (fitted_lognormal, True),
]


def unseen_costs(quickest: Floats, size: int, repetitions: int) -> pd.Series:
    """Plan on samples of half the scenarios (the last axis), and score on the other half."""
    training, test = np.split(quickest, 2, axis=2)
    rng, test_times, costs = np.random.default_rng(size), test.mean(axis=2), []
    for _ in range(repetitions):
        sample = rng.choice(POOL_SIZE, size, replace=False)
        tour = solve_tsp(training[..., sample].mean(axis=2), Settings("highs")).tour
        costs.append(tour_costs(test_times, tour))
    return pd.Series(costs)


def main(name: str, repetitions: int) -> None:
    problem = build_problem(mp.read_instance(data_folder() / "siplib" / f"{name}.zip"))
    paths = problem.paths
    times = paths.all_times().reshape(len(paths.origins), -1, len(problem.probabilities))
    upper_triangle = np.triu(np.ones((problem.size, problem.size), dtype=bool))[..., None]

    def row(reading: str, few: float, many: float, interval: str = "") -> dict[str, str]:
        return {
            "reading": reading,
            f"cost from {FEW}": f"{few:.0f}",
            f"cost from {MANY}": f"{many:.0f}",
            "% more": f"{100 * (few / many - 1):.1f}{interval}",
        }

    rows = [row("the paper", *PAPER[name])]
    for reading, is_symmetric in READINGS:
        drawn = reading(times, problem.arc_lengths, np.random.default_rng(0))
        quickest = paths.matrix(drawn.min(axis=1))
        if is_symmetric:
            quickest = np.where(upper_triangle, quickest, quickest.swapaxes(0, 1))
        few = unseen_costs(quickest, FEW, repetitions)
        many = unseen_costs(quickest, MANY, REPETITIONS_WITH_MANY)
        label = f"{reading.__name__.replace('_', ' ')}, directions "
        label += "together" if is_symmetric else "apart"
        interval = 100 * np.hypot(half_width(few), half_width(many)) / many.mean()
        rows.append(row(label, few.mean(), many.mean(), f" ± {interval:.1f}"))
    show(f"{name}: the optimal tour's unseen cost, {repetitions} samples of {FEW}", rows)


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "MPTSPs_D3_50", int(sys.argv[2]) if sys.argv[2:] else 30)
