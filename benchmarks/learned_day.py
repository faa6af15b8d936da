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
from mptsp_graph.solvers.solution import Settings, parse_padding
from mptsp_graph.surrogates.comparing.repeats import half_width
from mptsp_graph.surrogates.comparing.trial import run_trial
from mptsp_graph.surrogates.gnn.hour_features import quickest_times
from mptsp_graph.surrogates.real_day import with_times

SPLITS = range(16)
PADDED = ["da+3%", "da+6%", "da+10%", "da+15%"]
# No option does this. It shows how much of the GNN's gain needs no learning.
PADDED_DAYS = ["search+4%", "search+8%"]
METHODS = {
    days: ["search", "da", *PADDED, *(["ffnn"] if days == 5 else PADDED_DAYS), "gnn"]
    for days in (1, 3, 5)
}
MILP_SECONDS = 5


def measure(days: int) -> pd.DataFrame:
    rows = []
    for split in progress.track(SPLITS, f"From {days} of the days", len(SPLITS)):
        name = ROUNDS[split % len(ROUNDS)]
        whole = Problem.from_graph(aarhus_instance(name), Workday(**aarhus_day(name)))
        train, test = map(whole.on_scenarios, split_columns(whole.probabilities, days, split))
        for label in METHODS[days]:
            method, seen = label, train
            if label in PADDED_DAYS:
                method, padding = label.split("+")
                times = quickest_times(train) * (1 + parse_padding(padding))
                seen = with_times(train, times, train.probabilities)
            limit = MILP_SECONDS if method == "ffnn" else None
            trial = run_trial(method, seen, test, Settings(seed=split), limit)
            rows.append(trial.row | {"method": label, "split": split})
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
            "MAPE % unseen": f"{means.unseen_mape[method]:.2f}".replace("nan", ""),
        }
        for method in METHODS[days]
    ]
    if set(PADDED_DAYS) <= set(values):
        best = values[PADDED_DAYS].mean().idxmin()
        for row in rows:
            row[f"% above {best}"] = gap(row["method"], best)
    show(f"Aarhus, from {days} of 43 days, over {len(values)} splits", rows)


if __name__ == "__main__":
    with progress.shown():
        for days in map(int, sys.argv[1:]) if sys.argv[1:] else METHODS:
            report(days, measure(days))
