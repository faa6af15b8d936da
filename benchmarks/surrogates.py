"""Benchmark the surrogate models.

python -m benchmarks.surrogates [accuracy|refinement|memory|gnn]...
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.build import manhattan_files
from benchmarks.measuring import data_folder, run_command, show
from benchmarks.optima import SIPLIB
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.comparison.repeats import half_width
from mptsp_graph.surrogates.comparison.trial import run_trial

SEEDS = range(10)


def above_optimum(time: float, name: str = "MPTSPs_D3_50") -> float:
    """Return how far a time is above the instance's published optimum, in percent."""
    return 100 * (time / SIPLIB[name][0] - 1)


def accuracy(data: Path) -> None:
    """Report each surrogate's prediction error, and the quality of the tour that it chooses."""
    problem, rows = build_problem(mp.read_instance(data / "siplib/MPTSPs_D3_50.zip")), []
    for method, solver in (
        ("ffnn", "gurobi"),
        ("ffnn", "highs"),
        ("gnn-tours", "highs"),
        ("linear", "highs"),
    ):
        row = run_trial(method, problem, problem, Settings(solver), 60).row
        rows.append(
            {
                "surrogate": method,
                "solved through": row["embedding"] or "the TSP engine",
                "MAPE %": f"{row['mape']:.4f}",
                "R²": f"{row['r2']:.5f}",
                "train s": f"{row['train_seconds']:.1f}",
                "solve s": f"{row['solve_seconds']:.1f}",
                "predicted": f"{row['predicted_time']:.0f}",
                "true": f"{row['true_time']:.0f}",
                "% above optimum": f"{above_optimum(row['true_time']):.2f}",
            }
        )
    show("MPTSPs_D3_50, 10,000 tours, all 100 scenarios", rows)


def refinement(data: Path) -> None:
    """Compare the FFNN with and without its `refine` option."""
    G, rows = mp.read_instance(data / "siplib/MPTSPs_D3_50.zip"), []
    for refine in (False, True):
        plans = [
            mp.solve(G, method="ffnn", seed=seed, time_limit=60, options={"refine": refine})
            for seed in SEEDS
        ]
        excess = [above_optimum(plan.expected_time) for plan in plans]
        errors = [100 * abs(plan.predicted_time / plan.expected_time - 1) for plan in plans]
        rows.append(
            {
                "refine": refine,
                "mean % above optimum": f"{np.mean(excess):.2f}",
                "worst": f"{max(excess):.2f}",
                "mean error of prediction %": f"{np.mean(errors):.1f}",
                "seconds": f"{np.mean([plan.seconds for plan in plans]):.0f}",
            }
        )
    show(f"The FFNN on MPTSPs_D3_50 over {len(SEEDS)} seeds", rows)


def memory(data: Path) -> None:
    """Report the peak memory of the FFNN with 100,000 training tours."""
    options = ["--tours", 100_000, "--layers", "8,16", "--batch-size", 1024, "--time-limit", 120]
    instance = data / "siplib/MPTSPs_D1_100.zip"
    plan, seconds, peak = run_command(
        "solve", instance, "--method", "ffnn", "--solver", "highs", *options
    )
    row = {
        "solved through": plan["embedding"],
        "seconds": f"{seconds:.0f}",
        "peak GB": f"{peak / 1e9:.2f}",
    }
    excess = above_optimum(plan["expected_time"], "MPTSPs_D1_100")
    show("MPTSPs_D1_100, 100,000 tours, HiGHS", [row | {"% above optimum": f"{excess:.2f}"}])


def gnn(data: Path) -> None:
    """Compare the pretrained GNN with two baselines, on cities that it was not trained on."""
    streets, stops, traffic = manhattan_files(data)
    cities = {
        name: mp.read_instance(data / f"siplib/{name}.zip")
        for name in ("MPTSPs_D3_50", "MPTSPs_D1_100")
    }
    cities["Manhattan"] = mp.build_instance(streets, stops, traffic=traffic)
    rows = []
    for name, G in cities.items():
        for scenarios in (3, 50):
            # Manhattan's tours are found in a fraction of a second; only their proofs take long.
            tables = (
                mp.compare(G, methods=["gnn"], scenarios=scenarios, seed=seed, time_limit=1)
                for seed in SEEDS
            )
            gaps = pd.concat(tables).groupby("method").gap_percent
            cells = {
                m: f"{gaps.mean()[m]:+.2f} ± {gaps.agg(half_width)[m]:.2f}"
                for m in ("gnn", "distance", "da")
            }
            rows.append({"instance": name, "scenarios": scenarios} | cells)
    show(f"Gap to exact on unseen scenarios, in percent, over {len(SEEDS)} splits", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, refinement, memory, gnn)}
    for name in sys.argv[1:] or parts:
        parts[name](data_folder())
