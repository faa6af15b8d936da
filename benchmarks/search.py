"""The TSP heuristic `search` against LKH, and against PyVRP and OR-Tools at equal time.

It needs the `peers` extra.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.measuring import ROOT, data_folder, show, timed
from benchmarks.optima import SIPLIB, TSPLIB_LARGER, TSPLIB_UP_TO_100
from benchmarks.peers import run_peer
from mptsp_graph.inputs.problem import build_problem

SEEDS = range(5)
PEERS = ("LKH", "PyVRP", "OR-Tools")


def matrices(data: Path) -> Iterator[tuple[str, np.ndarray, float | None]]:
    """Yield each instance's name, integer cost matrix, and optimum if one is published."""

    def integer_costs(G: object, scale: int = 1) -> np.ndarray:
        return (
            np.nan_to_num(scale * build_problem(G).expected_times, posinf=0)
            .round()
            .astype(np.int64)
        )

    for name, (optimum, _) in SIPLIB.items():
        yield (
            name,
            integer_costs(mp.read_instance(data / "siplib" / f"{name}.zip"), 100),
            round(100 * optimum),
        )
    for name, optimum in (TSPLIB_UP_TO_100 | TSPLIB_LARGER).items():
        yield name.split(".")[0], integer_costs(mp.read_instance(data / "tsplib" / name)), optimum
    for stops in (80, 300):
        yield (
            f"generated{stops}",
            integer_costs(mp.generate_instance(stops, scenarios=10, seed=stops), 10),
            None,
        )


def compile_seconds() -> float:
    """Measure how long Numba takes to compile the search, starting from an empty cache."""
    script = (
        "from mptsp_graph.solvers.warm_up import warm_up; from benchmarks.measuring import timed; "
    )
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", script + "print(timed(warm_up, risk=False)[1])"]
        return float(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}))


def measure(data: Path) -> pd.DataFrame:
    """Return a row for each instance, seed and solver. `excess` is percent above the best."""
    from mptsp_graph.model.problem import tour_costs
    from mptsp_graph.runtime.budget import Budget
    from mptsp_graph.solvers.tsp.search import search_tour
    from mptsp_graph.solvers.warm_up import warm_up

    warm_up(risk=False)
    runs = []
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for peer in PEERS:  # Their imports are no part of their time.
            pool.submit(run_peer, peer, 1 - np.eye(5, dtype=np.int64), 0, 0.01).result()
        for name, costs, optimum in matrices(data):
            for seed in SEEDS:
                our_tour, our_seconds = timed(
                    search_tour, np.where(np.eye(len(costs)), np.inf, costs), Budget(), seed
                )
                results = {
                    peer: pool.submit(run_peer, peer, costs, seed, our_seconds).result()
                    for peer in PEERS
                }
                for solver, (tour, seconds) in (
                    {"search": (our_tour, our_seconds)} | results
                ).items():
                    cost = tour_costs(costs, np.array(tour))
                    runs.append((name, len(costs), seed, solver, cost, seconds, optimum))
    table = pd.DataFrame(
        runs, columns=["name", "stops", "seed", "solver", "cost", "seconds", "best"]
    )
    best = table.best.fillna(table.groupby("name").cost.transform("min"))
    return table.assign(excess=100 * (table.cost / best - 1))


def plot(runs: pd.DataFrame) -> None:
    """Draw time and quality against the number of stops, for the manual."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4), layout="constrained")
    time, quality = figure.subplots(1, 2)
    for (solver, rows), marker in zip(runs.groupby("solver", sort=False), "ox^s", strict=True):
        means = rows.groupby("name")[["stops", "seconds", "excess"]].mean()
        quality.plot(
            means.stops, means.excess, marker, label=solver, fillstyle="none", clip_on=False
        )
        if solver in ("search", "LKH"):
            time.loglog(means.stops, means.seconds, marker, fillstyle="none")
    time.set(xlabel="Stops", ylabel="Seconds", title="Time: search and one run of LKH")
    quality.set(xlabel="Stops", ylabel="% above the best known", xscale="log")
    quality.set_title("Quality: PyVRP and OR-Tools get search's time")
    quality.set_yscale("symlog", linthresh=0.1)
    quality.set_ylim(bottom=0)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(ROOT / "docs" / "images" / "search.png", dpi=110)


def main() -> None:
    runs = measure(data_folder())
    rows = []
    for name, of_instance in runs.groupby("name", sort=False):
        excess, seconds = (
            of_instance.pivot(index="seed", columns="solver", values=v)
            for v in ("excess", "seconds")
        )
        rows.append(
            {
                "instance": name,
                "search %": f"{excess.search.mean():.3f}",
                "worst seed %": f"{excess.search.max():.3f}",
                "search s": f"{seconds.search.mean():.3f}",
                "× LKH's time": f"{seconds.search.mean() / seconds.LKH.mean():.2f}",
            }
            | {f"{peer} %": f"{excess[peer].mean():.3f}" for peer in PEERS}
        )
    show(f"Percent above the best known tour, over {len(SEEDS)} seeds", rows)
    costs = runs.pivot(index=["name", "seed"], columns="solver", values="cost")
    lost = (costs.search > costs[["PyVRP", "OR-Tools"]].min(axis=1)).sum()
    print(f"\nPyVRP or OR-Tools beat search in {lost} of {len(costs)} runs.")
    print(f"Compiling on the first call takes {compile_seconds():.0f} s.")
    plot(runs)


if __name__ == "__main__":
    main()
