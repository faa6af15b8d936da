"""Which method to use, as far as the splits bear it out."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.rules import Rule
from mptsp_graph.surrogates.comparison.lineup import DEFAULT, has_shifts, without_padding
from mptsp_graph.surrogates.comparison.repeats import half_width

# In percent. A smaller lead is no reason to change methods, however steady it is.
_LEAST_LEAD = 0.01
_TOLERATED_OVERRUNS = 0.02


def objections(table: pd.DataFrame, problem: Problem) -> dict[str, str]:
    """For each plan that gives up something which the objective does not price, what that is."""
    default, found = table.iloc[0], {}
    for row in table.itertuples():
        if Rule.BALANCE in problem.rules and without_padding(row.method)[0] == "da":
            found[row.method] = "does not balance the vehicles' days"
        if problem.workday.has_fleet and problem.fleet.fewest and row.vehicles > default.vehicles:
            found[row.method] = "needs more vehicles"
        if has_shifts(problem):
            own, usual = row.on_time_chance, default.on_time_chance
            if own < usual - _TOLERATED_OVERRUNS:
                found[row.method] = f"keeps the shifts on {own:.0%} of days, against {usual:.0%}"
    return found


def verdict(runs: pd.DataFrame, unit: str, barred: Collection[str] = ()) -> str:
    """Say which method to use, from the differences between their gaps on the same splits.

    The default stands unless a method beats it by more than the 95% interval of their difference.
    A `barred` method is never chosen.
    """
    names = [name for name in runs.method.unique() if name not in barred]
    gaps = runs.pivot(index="split", columns="method", values="gap_percent")[names]
    over_days = runs.groupby("method").gap_over_days.mean().fillna(0)
    unit = unit if unit == "%" else f" {unit}"
    if len(names) == 1:
        return f"Use {DEFAULT} here: no other method gives a plan that meets the same demands."
    if len(gaps) == 1:
        best = str(gaps.iloc[0].idxmin())
        lead = -gaps[best].iloc[0]
        found = f"{best} beats {DEFAULT} by {lead:.2f}{unit}"
        found = found if lead > _LEAST_LEAD else f"no method beats {DEFAULT}"
        return f"On this one split {found}, which may be luck: give --repeats 10."

    def beats(one: str, other: str) -> bool:
        lead = gaps[other] - gaps[one]
        doubt = np.hypot(half_width(lead), over_days[[one, other]].max())
        return bool(lead.mean() > max(doubt, _LEAST_LEAD))

    better = [name for name in gaps if beats(name, DEFAULT)]
    choice = str(gaps[better].mean().idxmin()) if better else DEFAULT
    tied = [name for name in gaps if name != choice and not beats(choice, name)]
    over = f"over {len(gaps)} splits"
    if len(tied) == runs.method.nunique() - 1:
        return f"These methods cannot be told apart {over}, so keep to the default, {DEFAULT}."
    others = "the rest give up more" if barred else "beats the rest"
    if not better:
        if not (tied or barred):
            return f"Use {choice} here: {over} it beats every other method."
        found = f"it cannot be told apart from {either(tied)}" if tied else "no method matches it"
        return f"Use {choice} here: {over} {found}, and {others}."
    lead = f"it beats {DEFAULT} by {-gaps[choice].mean():.2f}{unit} on unseen scenarios"
    rest = f"though it cannot be told apart from {either(tied)}"
    rest = rest if tied else f"and {others if barred else 'every other method too'}"
    how = choice.replace("da+", "da with --padding ", 1) if choice.startswith("da+") else choice
    return f"Use {how} here: {over} {lead}, {rest}."


def either(names: list[str], word: str = "or") -> str:
    """Such as "a, b or c"."""
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
