"""The surrogates on the Aarhus rounds, beside the default method and padded average times.

Each split pairs a round with a draw of the days to plan on, and its tours are driven on the other
days. Searches end when they stop gaining, not by the clock, so a busy machine changes no tour of
theirs. `search` gives the default method's tour without the wait for a bound.
"""

import sys

import pandas as pd

from benchmarks.aarhus import ROUNDS, aarhus_day, aarhus_instance
from benchmarks.measuring import ROOT, show
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import split_columns
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime import progress
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.comparing.repeats import half_width
from mptsp_graph.surrogates.comparing.trial import run_trial

SPLITS = 32
PADDED = ["da+3%", "da+6%", "da+10%", "da+15%"]
METHODS = {days: ["search", "da", *PADDED, "gnn", *["ffnn"] * (days == 5)] for days in (1, 3, 5)}
MILP_SECONDS = 5


def measure(days: int) -> pd.DataFrame:
    rows = []
    for split in progress.track(range(SPLITS), f"From {days} of the days", SPLITS):
        name = ROUNDS[split % len(ROUNDS)]
        whole = Problem.from_graph(aarhus_instance(name), Workday(**aarhus_day(name)))
        train, test = map(whole.on_scenarios, split_columns(whole.probabilities, days, split))
        for method in METHODS[days]:
            limit = MILP_SECONDS if method == "ffnn" else None
            trial = run_trial(method, train, test, Settings(seed=split), limit)
            rows.append(trial.row | {"split": split})
    runs = pd.DataFrame(rows)
    runs.to_csv(ROOT / "benchmarks" / "results" / f"learned-day-{days}.csv", index=False)
    return runs


def report(days: int, runs: pd.DataFrame) -> None:
    values = runs.pivot(index="split", columns="method", values="test_objective")
    means = runs.groupby("method").mean(numeric_only=True)
    best_padding = values[["da", *PADDED]].mean().idxmin()  # In hindsight, which no user has.

    def gap(method: str, other: str) -> str:
        gaps = 100 * (values[method] / values[other] - 1)
        return f"{gaps.mean():+.2f} ± {half_width(gaps):.2f}"

    rows = [
        {
            "method": method,
            "T + 10·L": f"{values[method].mean():.0f}",
            "% above the default": gap(method, "search"),
            f"% above {best_padding}": gap(method, best_padding),
            "windows kept": f"{means.windows_kept_chance[method]:.0%}",
            "foretold": f"{means.foretold_chance[method]:.0%}",
            "solve s": f"{means.solve_seconds[method]:.1f}",
        }
        for method in METHODS[days]
    ]
    show(f"Aarhus, from {days} of 43 days, over {SPLITS} splits", rows)


if __name__ == "__main__":
    with progress.shown():
        for days in map(int, sys.argv[1:]) if sys.argv[1:] else METHODS:
            report(days, measure(days))
