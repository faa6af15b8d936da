"""A study's runs as a tidy table, the paper's three tables, and its figure."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mptsp_graph.model.objective import Objective
from mptsp_graph.runtime.files import atomic_path, write_text
from mptsp_graph.runtime.outputs import WriteLog
from mptsp_graph.runtime.spreadsheet import write_csv
from mptsp_graph.surrogates.comparison.repeats import gap_percent, half_width

RESULT_FILES = ("runs.csv", "tables.md", "solve-time.png")
# The columns of the paper's Table 2, with their number formats.
_ACCURACY = {
    "train_mae": ".2f",
    "train_mape": ".4f",
    "train_r2": ".5f",
    "mae": ".2f",
    "mape": ".4f",
    "r2": ".5f",
    "label_seconds": ".2f",
    "train_seconds": ".1f",
}
_COLUMNS = [
    "phase",
    "method",
    "scenarios",
    "repetition",
    "tours",
    "layers",
    "batch_size",
    "test_time",
    "validation_time",
    "gap_percent",
    "true_time",
    "predicted_time",
    *_ACCURACY,
    "solve_seconds",
    "solver",
    "embedding",
    "proved",
    "error",
]


def tidy(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """One row a run, with its gap to `exact` on the same scenarios."""
    runs = pd.DataFrame(rows, columns=_COLUMNS).astype({"tours": "Int64", "batch_size": "Int64"})
    runs["layers"] = [",".join(map(str, v)) if isinstance(v, list) else None for v in runs.layers]
    tuning = runs.phase == "tuning"
    runs["validation_time"] = runs.test_time.where(tuning)
    runs["test_time"] = runs.test_time.mask(tuning)
    exact = runs.test_time.where(runs.method == "exact")
    reference = exact.groupby([runs.scenarios, runs.repetition]).transform("first")
    runs["gap_percent"] = gap_percent(runs.test_time, reference, Objective())
    return runs.assign(traffic="simulated")


def write_results(runs: pd.DataFrame, folder: Path, name: str) -> None:
    """Write the `RESULT_FILES`. One that fails does not stop the others."""
    runs_file, tables_file, figure_file = (folder / file for file in RESULT_FILES)
    log = WriteLog()
    with log.attempt(), atomic_path(runs_file) as temporary:
        write_csv(runs, temporary)
    done = runs[(runs.phase == "main") & runs.error.isna()]
    if not done.empty:
        with log.attempt():
            write_text(tables_file, tables(runs))
        with log.attempt(), atomic_path(figure_file) as temporary:
            _solve_times(_labelled(done), name).savefig(temporary, dpi=130)
    log.raise_errors()


def tables(runs: pd.DataFrame) -> str:
    """The paper's Tables 1 to 3, and the figure's numbers, as Markdown."""
    done = _labelled(runs[(runs.phase == "main") & runs.error.isna()])
    shapes = done[done.method == "ffnn"][["tours", "layers", "batch_size"]].drop_duplicates()
    learned = done[done.tours.notna()].groupby(["label", "scenarios"])
    accuracy = pd.DataFrame(
        {c: learned[c].agg(_mean_with_interval, style) for c, style in _ACCURACY.items()}
    )
    accuracy.columns = [f"test_{c}" if c in ("mae", "mape", "r2") else c for c in accuracy]

    def by_method(rows: pd.DataFrame, column: str, style: str) -> pd.DataFrame:
        cells = (
            rows.groupby(["scenarios", "label"])[column]
            .agg(_mean_with_interval, style)
            .unstack(fill_value="")
        )
        return cells[rows.label.unique()].reset_index()

    quality = done[done.method != "de"]
    exact = quality[quality.method == "exact"]
    sections = {
        "Table 1: the FFNN's layers and batch size": shapes,
        "Table 2: accuracy on random tours, and time to label and train": accuracy.reset_index(),
        "Table 3: expected time on the unseen scenarios": by_method(quality, "test_time", ".0f"),
        "Table 3, continued: gap to exact, in percent": by_method(
            quality.drop(exact.index), "gap_percent", "+z.2f"
        ),
        "Seconds to solve": by_method(done, "solve_seconds", ".2f"),
        "Runs behind each cell": pd.crosstab(done.scenarios, done.label).reset_index(),
    }
    note = (
        "Means with 95% confidence intervals, on scenarios resampled from the instance's "
        f"(simulated traffic). Failed runs: {runs.error.notna().sum()}."
    )
    parts = (f"## {title}\n\n{markdown(table)}" for title, table in sections.items() if len(table))
    return "\n\n".join([note, *parts]) + "\n"


def markdown(table: pd.DataFrame) -> str:
    """Write a table in Markdown. Its cells must be formatted already."""
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def _mean_with_interval(values: pd.Series, style: str) -> str:
    """Format a mean, with its 95% interval if there are several values."""
    mean, spread = format(values.mean(), style), half_width(values)
    return mean if np.isnan(spread) else f"{mean} ± {spread:{style.lstrip('+')}}"


def _labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """Add a `label`: the method, and the size of its training set if it has one."""
    suffixes = runs.tours.map(lambda tours: "" if pd.isna(tours) else f" ({tours:,.0f} tours)")
    return runs.assign(label=runs.method + suffixes)


def _solve_times(runs: pd.DataFrame, name: str) -> Figure:
    """Plot each method's solve time against the number of scenarios."""
    figure = Figure(figsize=(8, 4.6), layout="constrained")
    axes = figure.subplots()
    for label, rows in runs.groupby("label", sort=False):
        seconds = rows.groupby("scenarios").solve_seconds
        means, spreads = seconds.mean(), seconds.agg(half_width)
        below = np.minimum(spreads, 0.8 * means)  # A log axis has no room for zero.
        axes.errorbar(
            means.index, means, [below, spreads], marker="o", markersize=4, capsize=3, label=label
        )
    unproved = runs[(runs.method == "de") & runs.proved.eq(False)]
    if len(unproved):
        axes.plot(
            unproved.scenarios,
            unproved.solve_seconds,
            "kx",
            markersize=9,
            label="de at its time limit",
        )
    axes.set(xlabel="Scenarios", ylabel="Seconds to solve (95% interval)", yscale="log")
    axes.set_title(f"Solve time, without training: {name}", loc="left", parse_math=False)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    return figure
