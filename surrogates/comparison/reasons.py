"""Explain a comparison's result from what was measured."""

import numpy as np

from mptsp_graph.surrogates.comparison.differences import LEAST_LEAD, PairedRuns
from mptsp_graph.surrogates.comparison.names import DEFAULT, joined

# Plans that share this part of their legs are called alike.
_ALIKE_LEGS = 0.85
# Shares of days on time are mentioned if they differ by this much.
_NOTABLE_ON_TIME = 0.03


def measured_reasons(paired: PairedRuns, requested: list[str], choice: str) -> list[str]:
    """Say why the `requested` methods and the recommended `choice` did as they did."""
    discussed = list(dict.fromkeys([*requested, choice]))
    reasons = [
        *(_likeness_to_baseline(paired, name, requested, choice) for name in requested),
        _overfitting(paired, choice),
        _poor_optimum(paired, requested),
        _punctuality(paired, [*discussed, DEFAULT]),
        _time_limits(paired, list(dict.fromkeys([*discussed, DEFAULT]))),
    ]
    return [reason for reason in reasons if reason]


def _likeness_to_baseline(paired: PairedRuns, name: str, requested: list[str], choice: str) -> str:
    """Name the baseline whose plans a method's are most like, if they are much alike."""
    baselines = [other for other in paired.names if other not in requested]
    if name == DEFAULT or not baselines:
        return ""
    nearest = max(
        baselines, key=lambda b: (paired.equal_plans(name, b), _shared_legs(paired, name, b))
    )
    equal, shared = paired.equal_plans(name, nearest), _shared_legs(paired, name, nearest)
    subject = "plain distance" if nearest == "distance" else nearest
    if equal == paired.splits:
        # The recommendation has said so already, unless distance needs explaining.
        if nearest == choice != "distance":
            return ""
        if paired.splits == 1:
            return f"The plan of {name} equals that of {subject}."
        return f"The plans of {name} equal those of {subject} on every split."
    if 2 * equal >= paired.splits:
        return f"The plans of {name} equal those of {subject} on {equal} of {paired.splits} splits."
    if shared >= _ALIKE_LEGS:
        return f"{name} shares {np.floor(100 * shared):.0f}% of its legs with {subject}."
    return ""


def _shared_legs(paired: PairedRuns, one: str, other: str) -> float:
    """The mean share of one method's legs that the other drives too."""
    pairs = zip(paired.column("legs", one), paired.column("legs", other), strict=True)
    return float(np.mean([len(first & second) / max(len(first), 1) for first, second in pairs]))


def _overfitting(paired: PairedRuns, choice: str) -> str:
    """Say if the default loses although its plans are better on the training scenarios."""
    training_lead = paired.mean("train_gap", choice)
    if training_lead <= LEAST_LEAD or not paired.beats(choice, DEFAULT):
        return ""
    return (
        f"{DEFAULT} overfits: it leads {choice} by {_amount(paired, training_lead)} on the "
        "training scenarios, and loses that lead on the unseen ones."
    )


def _poor_optimum(paired: PairedRuns, requested: list[str]) -> str:
    """Name the methods that lose to the default on the training scenarios as well."""
    behind = [
        f"{name} by {_amount(paired, paired.mean('train_gap', name))}"
        for name in requested
        if paired.mean("train_gap", name) > LEAST_LEAD and paired.beats(DEFAULT, name)
    ]
    if not behind:
        return ""
    return f"Even on the training scenarios, {DEFAULT} leads {joined(behind)}."


def _punctuality(paired: PairedRuns, names: list[str]) -> str:
    """Say if the cheapest of these methods is on time more often than the dearest."""
    by_cost = sorted(names, key=lambda name: paired.mean("gap_percent", name))
    best, worst = by_cost[0], by_cost[-1]
    chance, other_chance = (paired.mean("kept_chance", name) for name in (best, worst))
    if not chance - other_chance >= _NOTABLE_ON_TIME:
        return ""
    return f"{best} is on time on {chance:.0%} of unseen days, and {worst} on {other_chance:.0%}."


def _time_limits(paired: PairedRuns, names: list[str]) -> str:
    stopped = [name for name in names if paired.mean("hit_time_limit", name) > 0]
    if not stopped:
        return ""
    return f"{joined(stopped)} hit the time limit, so more time may change the result."


def _amount(paired: PairedRuns, gap: float) -> str:
    return f"{gap:.2f} points" if paired.in_points else f"{gap:.2f}%"
