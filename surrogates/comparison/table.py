"""The table that `compare` returns: each method's means over the splits, with intervals."""

from typing import Any

import pandas as pd

from mptsp_graph.surrogates.comparison.differences import PairedRuns
from mptsp_graph.surrogates.comparison.names import DEFAULT
from mptsp_graph.surrogates.comparison.repeats import half_width

_COLUMNS = [
    "method",
    "test_time",
    "test_objective",
    "gap_percent",
    "true_time",
    "predicted_time",
    "mae",
    "mape",
    "r2",
    "label_seconds",
    "train_seconds",
    "solve_seconds",
    "solver",
    "embedding",
    "proved",
    "unseen_mae",
    "unseen_mape",
    "unseen_r2",
    "rank_correlation",
    "rank_ceiling",
    "good_tour_mape",
    "unseen_good_tour_mape",
    "hit_time_limit",
]
# These are in the table only if some method has a value.
_OPTIONAL_COLUMNS = [
    "foretold_chance",
    "windows_kept_chance",
    "on_time_chance",
    "kept_chance",
    "forecast_chance",
    "forecast_low",
    "forecast_high",
    "forecast_held",
    "vans",
]
# The verdict reads these from the runs, and the table leaves them out.
_RUN_COLUMNS = ["split", "plan", "legs", "resampled_gaps", "train_gap"]
_CHANCES = ("windows_kept_chance", "kept_chance")
_WITH_INTERVALS = ("test_time", "test_objective", *_CHANCES)


def complete_runs(rows: list[dict[str, Any]], splits: int) -> pd.DataFrame:
    """A row for each run of the methods that had a plan on every split."""
    given = {column for row in rows for column, value in row.items() if value is not None}
    optional = [column for column in _OPTIONAL_COLUMNS if column in given]
    runs = pd.DataFrame(rows, columns=[*_COLUMNS, *optional, *_RUN_COLUMNS])
    runs["predicted_time"] = runs.predicted_time.astype(float)
    return runs[runs.groupby("method").split.transform("size") == splits].copy()


def over_splits(paired: PairedRuns) -> pd.DataFrame:
    """Average the runs into one row for each method."""
    runs = paired.runs.drop(columns=_RUN_COLUMNS)
    by_method = runs.groupby("method", sort=False)
    not_means = {
        "proved": "all",
        "hit_time_limit": "any",
        "solver": _commonest,
        "embedding": _commonest,
    }
    table = by_method.agg({column: not_means.get(column, "mean") for column in runs.columns[1:]})
    if paired.splits > 1:
        for column in runs.columns.intersection(_WITH_INTERVALS):
            widths = by_method[column].agg(half_width)
            if column in _CHANCES or (column == "test_objective" and paired.in_points):
                # Student's interval of a few splits can be wider than the range of a chance.
                widths = widths.clip(upper=table[column].combine(1 - table[column], max))
            table[f"{column}_ci"] = widths
    names = paired.names
    table["gap_percent_ci"] = [paired.difference(name, DEFAULT).half_width for name in names]
    table["same_as"] = [
        next((earlier for earlier in names[:position] if paired.are_identical(earlier, name)), None)
        for position, name in enumerate(names)
    ]
    return table.reset_index()


def _commonest(texts: pd.Series) -> str | None:
    return next(iter(texts.mode()), None)
