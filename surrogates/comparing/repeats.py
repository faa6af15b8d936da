"""Gaps between methods, their means and intervals over splits, and what those let one say."""

from typing import Any

import pandas as pd
from scipy.special import stdtrit

from mptsp_graph.model.objective import Objective

_WITH_INTERVALS = ("test_time", "test_objective", "gap_percent", "windows_kept_chance")
# In percent. A smaller lead is no reason to change methods, however steady it is.
_LEAST_LEAD = 0.01
_DEFAULT = "exact"


def gap_percent(values: pd.Series, reference: Any, objective: Objective) -> pd.Series:
    """The paper's GAP. A chance may be 0, so its gap is a difference in points."""
    difference = 100 * (values - reference)
    return difference if objective.terms.late else (difference / reference).mask(difference == 0, 0)


def half_width(values: pd.Series) -> float:
    """Half the 95% confidence interval of a mean, by Student's t. NaN for a single value."""
    return float(stdtrit(values.count() - 1, 0.975) * values.sem())


def over_splits(runs: pd.DataFrame) -> pd.DataFrame:
    """One row a method, from a row for each method and `split`."""
    rows = runs.drop(columns="split")
    if runs.split.nunique() == 1:
        return rows
    by_method = rows.groupby("method", sort=False)
    rules = {"proved": "all", "solver": _commonest, "embedding": _commonest}
    table = by_method.agg({column: rules.get(column, "mean") for column in rows.columns[1:]})
    for column in rows.columns.intersection(_WITH_INTERVALS):
        table[f"{column}_ci"] = by_method[column].agg(half_width)
    return table.reset_index()


def _commonest(texts: pd.Series) -> str | None:
    return next(iter(texts.mode()), None)


def verdict(runs: pd.DataFrame, unit: str) -> str:
    """Say which method to use, from the differences between their gaps on the same splits.

    The default stands unless a method beats it by more than the 95% interval of their difference.
    """
    gaps = runs.pivot(index="split", columns="method", values="gap_percent")[runs.method.unique()]
    if len(gaps) == 1:
        return "One split cannot tell these methods apart from chance: give --repeats 10."

    def beats(one: str, other: str) -> bool:
        lead = gaps[other] - gaps[one]
        return bool(lead.mean() > max(half_width(lead), _LEAST_LEAD))

    better = [name for name in gaps if beats(name, _DEFAULT)]
    choice = str(gaps[better].mean().idxmin()) if better else _DEFAULT
    tied = [name for name in gaps if name != choice and not beats(choice, name)]
    over = f"over {len(gaps)} splits"
    if len(tied) == gaps.shape[1] - 1:
        return f"These methods cannot be told apart {over}, so keep to the default, {_DEFAULT}."
    if not better:
        rest = f"it cannot be told apart from {_either(tied)}, and beats the rest"
        return f"Use {choice} here: {over} {rest if tied else 'it beats every other method'}."
    space = "" if unit == "%" else " "
    lead = f"it beats {_DEFAULT} by {-gaps[choice].mean():.2f}{space}{unit} on unseen scenarios"
    rest = f"though it cannot be told apart from {_either(tied)}"
    how = choice.replace("da+", "da with --padding ", 1) if choice.startswith("da+") else choice
    return f"Use {how} here: {over} {lead}, {rest if tied else 'and every other method too'}."


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
