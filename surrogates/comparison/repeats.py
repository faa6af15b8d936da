"""Gaps between methods, and their means and intervals over splits."""

from typing import Any

import pandas as pd
from scipy.special import stdtrit

from mptsp_graph.model.objective import Objective

_WITH_INTERVALS = (
    "test_time",
    "test_objective",
    "gap_percent",
    "windows_kept_chance",
    "kept_chance",
)


def gap_percent(values: pd.Series, reference: Any, objective: Objective) -> pd.Series:
    """The paper's GAP: by how many percent the values exceed the reference.

    A chance may be 0, so for the on-time objective the gap is a difference in percentage points.
    """
    difference = 100 * (values - reference)
    return difference if objective.terms.late else (difference / reference).mask(difference == 0, 0)


def half_width(values: pd.Series) -> float:
    """Half the 95% confidence interval of a mean, by Student's t. NaN for a single value."""
    return float(stdtrit(values.count() - 1, 0.975) * values.sem())


def over_splits(runs: pd.DataFrame) -> pd.DataFrame:
    """Average `runs`, which has a row for each method and `split`, into one row for each method.

    Splits that share their test scenarios cannot show the sampling error of those scenarios.
    `gap_over_days` holds that error, which is added in quadrature to the gap's interval.
    """
    rows = runs.drop(columns=["split", "plan", "gap_over_days"])
    by_method = runs.groupby("method", sort=False)
    aggregations = {"proved": "all", "solver": _commonest, "embedding": _commonest}
    table = by_method.agg({column: aggregations.get(column, "mean") for column in rows.columns[1:]})
    if runs.split.nunique() > 1:
        for column in rows.columns.intersection(_WITH_INTERVALS):
            table[f"{column}_ci"] = by_method[column].agg(half_width)
    half_widths = [by_method.gap_percent.agg(half_width), by_method.gap_over_days.mean()]
    table["gap_percent_ci"] = (pd.concat(half_widths, axis=1) ** 2).sum(axis=1, min_count=1) ** 0.5
    first_with_plans: dict[tuple[Any, ...], Any] = {}
    same_as = []
    for name, plans in by_method.plan:
        first = first_with_plans.setdefault(tuple(plans), name)
        same_as.append(None if first == name else first)
    table["same_as"] = same_as
    return table.reset_index()


def _commonest(texts: pd.Series) -> str | None:
    return next(iter(texts.mode()), None)
