"""The speed of the `exact` method, against two baselines.

The baselines are the paper's deterministic equivalent (`de`), and a textbook
Dantzig-Fulkerson-Johnson loop that adds subtour elimination constraints.
"""

from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

import mptsp_graph as mp
from benchmarks.measuring import data_folder, show, timed
from mptsp_graph.inputs.problem import build_problem

SEEDS = range(5)


def plain_cut_loop(costs: np.ndarray) -> float:
    """Solve the assignment MILP in HiGHS, forbid its subtours, and solve again."""
    tails, heads = np.nonzero(np.isfinite(costs))
    highs, count = highspy.Highs(), len(tails)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, np.arange(count), costs[tails, heads])
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, dtype=np.uint8))

    def add_row(arcs: np.ndarray, lower: float, upper: float) -> None:
        highs.addRow(lower, upper, arcs.sum(), np.flatnonzero(arcs), np.ones(arcs.sum()))

    for stop in range(len(costs)):
        add_row(tails == stop, 1, 1)
        add_row(heads == stop, 1, 1)
    while True:
        highs.run()
        used = np.array(highs.getSolution().col_value) > 0.5
        subtours, labels = connected_components(csr_array((used[used], (tails[used], heads[used]))))
        if subtours == 1:
            return highs.getObjectiveValue()
        for inside in labels == np.arange(subtours)[:, None]:
            add_row(inside[tails] & inside[heads], 0, inside.sum() - 1)


def against_de(data: Path) -> None:
    """Compare with `de` on a SIPLIB instance, and show how the time grows with the scenarios."""
    G = mp.read_instance(data / "siplib/MPTSPs_D3_50.zip")
    exact = np.median([mp.solve(G, solver="highs", seed=seed).seconds for seed in SEEDS])
    de = mp.solve(G, method="de", solver="highs", time_limit=None)
    assert (round(de.expected_time, 2), de.status) == (11898.72, "optimal")
    row = {
        "exact s": f"{exact:.3f}",
        "de s": f"{de.seconds:.1f}",
        "ratio": f"{de.seconds / exact:.0f}",
    }
    show("MPTSPs_D3_50 on HiGHS", [row])

    # The same scenarios ten times over, so that the TSP itself stays the same.
    rows = []
    for instance in (G, mp.select_scenarios(G, list(range(100)) * 10)):
        total = np.median([mp.solve(instance, seed=seed).seconds for seed in SEEDS])
        one_pass = np.median(
            [timed(lambda g=instance: build_problem(g).expected_times)[1] for _ in SEEDS]
        )
        count = len(instance.graph["scenarios"])
        rows.append(
            {
                "scenarios": count,
                "pass over the data s": f"{one_pass:.3f}",
                "the rest s": f"{total - one_pass:.3f}",
            }
        )
    show("exact as scenarios grow", rows)


def on_streets(data: Path) -> None:
    """Compare with the cut loop on 100 stops in Manhattan, and report the gap left at 200."""
    G = mp.read_instance(data / "tsplib/manhattan100.atsp")
    plans = [mp.solve(G, solver="highs", seed=seed) for seed in SEEDS]
    optimum, plain = timed(plain_cut_loop, build_problem(G).expected_times)
    assert all((plan.expected_time, plan.status) == (round(optimum), "optimal") for plan in plans)
    seconds = [plan.seconds for plan in plans]
    row = {
        "exact s, mean": f"{np.mean(seconds):.1f}",
        "slowest": f"{max(seconds):.1f}",
        "plain loop s": f"{plain:.1f}",
    }
    show("Proving manhattan100", [row | {"ratio": f"{plain / np.mean(seconds):.1f}"}])

    G = mp.read_instance(data / "tsplib/manhattan200.atsp")
    plans = [mp.solve(G, seed=seed) for seed in SEEDS]
    row = {
        "longest tour": max(plan.expected_time for plan in plans),
        "widest gap %": f"{max(plan.gap_percent for plan in plans):.2f}",
    }
    show(
        "manhattan200 in the default 30 s",
        [row | {"longest s": f"{max(plan.seconds for plan in plans):.1f}"}],
    )


if __name__ == "__main__":
    against_de(data_folder())
    on_streets(data_folder())
