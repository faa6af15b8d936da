"""Gaps between methods, and their means and intervals over splits."""

from typing import Any

import pandas as pd
from scipy.special import stdtrit

from mptsp_graph.model.objective import Objective

_WITH_INTERVALS = (
    *("test_time", "test_objective", "gap_percent"),
    *("windows_kept_chance", "kept_chance"),
)


def gap_percent(values: pd.Series, reference: Any, objective: Objective) -> pd.Series:
    """The paper's GAP. A chance may be 0, so its gap is a difference in points."""
    difference = 100 * (values - reference)
    return difference if objective.terms.late else (difference / reference).mask(difference == 0, 0)


def half_width(values: pd.Series) -> float:
    """Half the 95% confidence interval of a mean, by Student's t. NaN for a single value."""
    return float(stdtrit(values.count() - 1, 0.975) * values.sem())


def over_splits(runs: pd.DataFrame) -> pd.DataFrame:
    """One row a method, from a row for each method and `split`.

    `gap_over_days` is the doubt that the splits cannot show, because they share their unseen days.
    """
    rows = runs.drop(columns=["split", "plan", "gap_over_days"])
    by_method = runs.groupby("method", sort=False)
    rules = {"proved": "all", "solver": _commonest, "embedding": _commonest}
    table = by_method.agg({column: rules.get(column, "mean") for column in rows.columns[1:]})
    if runs.split.nunique() > 1:
        for column in rows.columns.intersection(_WITH_INTERVALS):
            table[f"{column}_ci"] = by_method[column].agg(half_width)
    doubts = [by_method.gap_percent.agg(half_width), by_method.gap_over_days.mean()]
    table["gap_percent_ci"] = (pd.concat(doubts, axis=1) ** 2).sum(axis=1, min_count=1) ** 0.5
    firsts: dict[tuple[Any, ...], Any] = {}
    twins = (firsts.setdefault(tuple(plans), name) for name, plans in by_method.plan)
    table["same_as"] = [None if a == b else b for a, b in zip(table.index, twins, strict=True)]
    return table.reset_index()


def _commonest(texts: pd.Series) -> str | None:
    return next(iter(texts.mode()), None)
