"""A comparison's verdict: how the requested methods compare, which method to use, and why."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from mptsp_graph.model.problem import Problem
from mptsp_graph.planning.advice import rests_on_few_days
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.option_names import option
from mptsp_graph.surrogates.comparison.differences import LEAST_LEAD, PairedRuns
from mptsp_graph.surrogates.comparison.entries import Entry
from mptsp_graph.surrogates.comparison.names import DEFAULT, as_given_to_solve, joined
from mptsp_graph.surrogates.comparison.reasons import measured_reasons


class Verdict(NamedTuple):
    """The verdict's parts, in the order in which they are read. Any may be empty but the second."""

    head_to_head: str
    recommendation: str
    reasons: str
    advice: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def reach_verdict(
    paired: PairedRuns, entries: Mapping[str, Entry], excluded: Collection[str] = ()
) -> Verdict:
    """Judge the methods by their paired differences. An `excluded` one is never recommended."""
    requested = [name for name in paired.names if entries[name].is_requested]
    eligible = [name for name in paired.names if name not in excluded]
    choice = _best(paired, eligible)
    recommendation = _recommendation(paired, choice, eligible, entries)
    if excluded and len(eligible) > 1:
        recommendation += (
            f" That leaves out {joined(list(excluded))}, whose plans are worse in other ways."
        )
    return Verdict(
        _head_to_head(paired, requested),
        recommendation,
        " ".join(measured_reasons(paired, requested, choice)),
    )


def gnn_advice(
    paired: PairedRuns, entries: Mapping[str, Entry], problem: Problem, training_days: int
) -> str:
    """Point to the GNN if windows rest on few days, unless this comparison has settled that."""
    gnns = [name for name in paired.names if entries[name].method == "gnn"]
    is_settled = any(paired.difference(name, DEFAULT).is_clear for name in gnns)
    if is_settled or not rests_on_few_days(problem, training_days):
        return ""
    return (
        f"These plans for time windows rest on only {counted(training_days, 'day')}, so "
        f"{'consider gnn all the same' if gnns else 'compare gnn too'}: it leaves slack for days "
        "that were not seen."
    )


def _head_to_head(paired: PairedRuns, requested: list[str]) -> str:
    """Set the cheapest requested method against each other one, or a lone one against `exact`."""
    rivals = requested if len(requested) > 1 else list(dict.fromkeys([*requested, DEFAULT]))
    if len(rivals) < 2:
        return ""
    leader = min(rivals, key=lambda name: round(paired.mean("gap_percent", name), 9))
    identical, beaten, unclear = [], [], []
    for other in rivals:
        lead = paired.difference(other, leader)
        if paired.are_identical(leader, other):
            identical += [other] if other != leader else []
        elif lead.is_clear:
            beaten.append(f"{other} by {lead.text(signed=False)}")
        else:
            unclear.append(f"{other} ({(-lead).text()})")
    clauses = []
    if beaten:
        clauses.append(f"beats {joined(beaten)}")
    if identical:
        clauses.append(f"made {_same_plans(paired)} as {joined(identical)}")
    if unclear:
        clauses.append(f"cannot be told apart from {joined(unclear, 'or')}")
    scope = f"Over {paired.splits} splits" if paired.splits > 1 else "On one split"
    return f"{scope}, {leader} {', and '.join(clauses)}."


def _best(paired: PairedRuns, eligible: list[str]) -> str:
    """The default stands unless a method clearly beats it. On one split, any lead counts."""
    if paired.splits == 1:
        better = [name for name in eligible if paired.mean("gap_percent", name) < -LEAST_LEAD]
    else:
        better = [name for name in eligible if paired.beats(name, DEFAULT)]
    # Of equal methods this takes the first, which is a baseline and so the simplest to run.
    return min(better, key=lambda name: round(paired.mean("gap_percent", name), 9), default=DEFAULT)


def _recommendation(
    paired: PairedRuns, choice: str, eligible: list[str], entries: Mapping[str, Entry]
) -> str:
    if len(eligible) == 1:
        return f"Use {DEFAULT} here: no other method gives a plan that meets the same demands."
    others = [name for name in eligible if name != choice]
    identical = [name for name in others if paired.are_identical(choice, name)]
    if len(identical) == len(paired.names) - 1:
        return f"Every method made {_same_plans(paired)}, so keep to the default, {DEFAULT}."
    lead = paired.difference(DEFAULT, choice).text(signed=False)
    if paired.splits == 1:
        result = f"none beats {DEFAULT}"
        if choice != DEFAULT:
            verb = "lead" if identical else "leads"
            result = f"{joined([choice, *identical])} {verb}, ahead of {DEFAULT} by {lead}"
        return f"Of all the methods, {result}. One split may be luck: give {option('repeats', 10)}."

    tied = [name for name in others if name not in identical and not paired.beats(choice, name)]
    has_beaten_some = len(tied) + len(identical) < len(others)
    facts = [] if choice == DEFAULT else [f"beats {DEFAULT} by {lead}"]
    if identical:
        facts.append(f"made the same plans as {joined(identical)}")
    if tied:
        facts.append(f"cannot be told apart from {joined(tied, 'or')}")
    if choice == DEFAULT and has_beaten_some:
        facts.append("beats the rest" if facts else "beats every other method")
    name = choice if choice != entries[choice].method else as_given_to_solve(choice)
    opening = f"Of all the methods, use {name}"
    if choice == DEFAULT and not has_beaten_some:
        opening = f"No method is clearly best, so keep to the default, {DEFAULT}"
    return f"{opening}: it {', and '.join(facts)}."


def _same_plans(paired: PairedRuns) -> str:
    return "the same plans" if paired.splits > 1 else "the same plan"
