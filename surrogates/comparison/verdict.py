"""Recommend a method, from paired confidence intervals of the gaps over the splits."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mptsp_graph.constraints.kinds.balance import BalancedDays
from mptsp_graph.constraints.registry import is_active
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.option_names import option
from mptsp_graph.surrogates.comparison.lineup import DEFAULT, has_hard_shifts, split_padding
from mptsp_graph.surrogates.comparison.repeats import half_width

# In percent. A smaller lead is no reason to change methods, however steady it is.
_LEAST_LEAD = 0.01
# By how much a plan's chance of meeting the shifts may fall short of the default's.
_TOLERATED_OVERRUNS = 0.02


def objections(table: pd.DataFrame, problem: Problem) -> dict[str, str]:
    """Find the methods whose plans are worse in a way that the objective does not price.

    Returns the reason for each, as a phrase that can follow the method's name.
    """
    default, reasons = table.iloc[0], {}
    for row in table.itertuples():
        if is_active(problem, BalancedDays) and split_padding(row.method).method == "da":
            reasons[row.method] = "does not balance the vehicles' days"
        if problem.workday.has_fleet and problem.fleet.fewest and row.vans > default.vans:
            reasons[row.method] = "needs more vehicles"
        if has_hard_shifts(problem):
            chance, usual = row.on_time_chance, default.on_time_chance
            if chance < usual - _TOLERATED_OVERRUNS:
                reasons[row.method] = (
                    f"meets the shifts on {chance:.0%} of days, against {usual:.0%}"
                )
    return reasons


def verdict(runs: pd.DataFrame, unit: str, excluded: Collection[str] = ()) -> str:
    """Say which method to use, from the differences between their gaps on the same splits.

    `runs` has a row for each method and split, and `unit` is "%" or "points". The default stands
    unless a method beats it by more than the 95% interval of their difference. An `excluded` method
    is never chosen.
    """
    names = [name for name in runs.method.unique() if name not in excluded]
    gaps = runs.pivot(index="split", columns="method", values="gap_percent")[names]
    sampling_errors = runs.groupby("method").gap_over_days.mean().fillna(0)
    unit = unit if unit == "%" else f" {unit}"
    if len(names) == 1:
        return f"Use {DEFAULT} here: no other method gives a plan that meets the same demands."
    if len(gaps) == 1:
        return _single_split_verdict(gaps.iloc[0], unit)

    def beats(one: str, other: str) -> bool:
        lead = gaps[other] - gaps[one]
        uncertainty = np.hypot(half_width(lead), sampling_errors[[one, other]].max())
        return bool(lead.mean() > max(uncertainty, _LEAST_LEAD))

    better = [name for name in gaps if beats(name, DEFAULT)]
    choice = str(gaps[better].mean().idxmin()) if better else DEFAULT
    tied = [name for name in gaps if name != choice and not beats(choice, name)]
    over = f"over {len(gaps)} splits"
    if len(tied) == runs.method.nunique() - 1:
        return f"These methods cannot be told apart {over}, so keep to the default, {DEFAULT}."
    tie = f"it cannot be told apart from {either(tied)}"
    about_excluded = "the rest are worse in other ways"
    if better:
        lead = f"it beats {DEFAULT} by {-gaps[choice].mean():.2f}{unit} on unseen scenarios"
        if tied:
            reason = f"{lead}, though {tie}"
        else:
            reason = f"{lead}, and {about_excluded if excluded else 'every other method too'}"
    elif tied:
        reason = f"{tie}, and {about_excluded if excluded else 'beats the rest'}"
    elif excluded:
        reason = f"no method matches it, and {about_excluded}"
    else:
        reason = "it beats every other method"
    return f"Use {_as_given_to_solve(choice)} here: {over} {reason}."


def either(names: list[str]) -> str:
    """Join names as "a, b or c"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} or {names[-1]}"


def _single_split_verdict(gaps: pd.Series, unit: str) -> str:
    best = str(gaps.idxmin())
    lead = -gaps[best]
    result = f"no method beats {DEFAULT}"
    if lead > _LEAST_LEAD:
        result = f"{best} beats {DEFAULT} by {lead:.2f}{unit}"
    return f"On this one split {result}, which may be luck: give {option('repeats', 10)}."


def _as_given_to_solve(name: str) -> str:
    """`solve` takes the padding of `da+10%` as an option."""
    method, padding = split_padding(name)
    return f"{method} with {option('padding', f'{100 * padding:g}%')}" if padding else name
