"""Find the plans that are worse in a way that the objective does not price."""

from collections.abc import Mapping

import pandas as pd

from mptsp_graph.constraints.kinds.balance import BalancedDays
from mptsp_graph.constraints.registry import is_active
from mptsp_graph.model.problem import Problem
from mptsp_graph.surrogates.comparison.entries import Entry
from mptsp_graph.surrogates.comparison.lineup import has_hard_shifts
from mptsp_graph.surrogates.comparison.names import split_padding

# By how much a plan's chance of meeting the shifts may fall short of the default's.
_TOLERATED_OVERRUNS = 0.02


def objections(
    table: pd.DataFrame, entries: Mapping[str, Entry], problem: Problem
) -> dict[str, str]:
    """Return the reason against each such method, as a phrase that can follow its name."""
    default, reasons = table.iloc[0], {}
    for row in table.itertuples():
        is_on_averages = split_padding(entries[row.method].method).method == "da"
        if is_on_averages and is_active(problem, BalancedDays):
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
