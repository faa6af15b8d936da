"""A plan's figures in words, the same on the page, in the figure and in a file's metadata."""

from collections.abc import Callable

import networkx as nx
import numpy as np

from mptsp_graph.constraints.violations import summarise
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.figures import fixed_service_line
from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.model.objective import quantile
from mptsp_graph.model.street_map import observed_share
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.errors import counted

_PLAN_FACTS = (
    "Against planning on averages",
    "The vehicles' days",
    "Cost of balance",
    "Against the earlier plan",
)


def varies(trip: Evaluation) -> bool:
    """Whether days differ. If they do not, a chance would pass for a certainty."""
    return len(trip.scenarios) > 1


def forecast_line(trip: Evaluation) -> str:
    """Such as `Every window kept on about 17 days in 20, ...`. Empty if there is no forecast."""
    own = trip.forecast
    return "" if own is None else f"{own.promise.capitalize()} {own.in_days}"


def infeasibility(trip: Evaluation) -> list[str]:
    """In one line, the hard constraints that the routes break, if there are any."""
    return [] if trip.is_feasible else [f"Infeasible: {summarise(trip.violations)}"]


def missed_shift(trip: Evaluation) -> list[str]:
    """In one line, that a missed shift causes most failures, if it does."""
    if trip.forecast is None or trip.forecast.missed_shift is None:
        return []
    return [f"Main cause of failure: {trip.forecast.missed_shift}"]


def caveats(trip: Evaluation) -> list[str]:
    """What the forecast takes for granted and cannot know, in sentences."""
    lines = list(trip.forecast.caveats) if trip.forecast else []
    if (chance := trip.chance_if_service_varies) is not None:
        lines.insert(0, f"Service is fixed: {fixed_service_line(chance)}")
    return lines


def headlines(trip: Evaluation, stops: int) -> dict[str, str]:
    """A few figures from the instance's own days, by label."""

    def duration(time: float) -> str:
        return format_duration(time, trip.time_unit)

    def last_done(level: float) -> float:
        return float(quantile(trip.last_done, trip.probabilities, level))

    def chance(value: float | None) -> str:
        return chance_of(trip, value, "{:.1%}".format)

    figures, several, days = {}, len(trip.driven) > 1, varies(trip)
    if trip.cost is not None:
        figures["expected " * days + "cost" + ", all vehicles" * several] = f"{trip.cost:,.2f}"
    figures["expected " * days + "time" + ", all vehicles" * several] = duration(trip.expected_time)
    if not days:
        figures["of which driving"] = duration(trip.driving_time)
    if trip.departure is not None and trip.driven:
        who = "all " * several
        figures[who + "done" + " on a median day" * days] = trip.clock(last_done(0.5))
        if days:
            figures[f"9 days in 10, {who}done by"] = trip.clock(last_done(0.9))
    elif days:
        bad_day = "9 days in 10, all done in" if several else "9 days in 10 take at most"
        figures[bad_day] = duration(last_done(0.9))
    if trip.has_windows:
        figures["every window kept"] = chance(trip.windows_kept_chance)
        figures["late stops" + " a day" * days] = f"{trip.expected_late_stops:.{2 * days}f}"
    if trip.goal.deadline is not None:
        is_shared = {route.vehicle.deadline for route in trip.driven} == {trip.goal.deadline}
        limit = duration(trip.goal.deadline) if is_shared else "every shift"
        figures[f"done within {limit}"] = chance(trip.on_time_chance)
    # These two fill the last row of tiles.
    if len(figures) not in (6, 8) and trip.days > 1:
        figures["saved by rerouting"] = duration(trip.value_of_choice)
    if len(figures) not in (4, 6, 8):
        figures["stop" if stops == 1 else "stops"] = f"{stops:,}"
    return figures


def in_sample_chances(trip: Evaluation) -> list[str]:
    """In one line, how the promises are kept on the instance's own days, if there are any."""
    chances = {"Every window kept": trip.windows_kept_chance, "Deadline met": trip.on_time_chance}
    parts = [
        name + ":" * (not varies(trip)) + " " + chance_of(trip, chance, "on {:.1%}".format)
        for name, chance in chances.items()
        if chance is not None
    ]
    return [" · ".join(parts) + " of the instance's own days" * varies(trip)] * bool(parts)


def held_out(plan: Plan | None) -> list[str]:
    """How the promises held on days that the plan did not see."""
    if plan is None or (held := plan.holdout) is None:
        return []
    lines = []
    for promise, chance, interval in (
        ("every window kept", held.windows_kept_chance, held.windows_kept_interval),
        ("deadline met", held.on_time_chance, held.on_time_interval),
    ):
        if chance is not None and interval is not None:
            sureness = "95% interval {:.1%} to {:.1%}".format(*interval)
            days = counted(held.scenarios, "unseen day")
            lines.append(f"On {days}: {promise} on {chance:.1%} ({sureness})")
    return lines


def comparisons(plan: Plan | None) -> list[str]:
    """The plan against one made on averages, one without balance, and the earlier one."""
    facts = {} if plan is None else plan.facts()
    return [f"{title}: {facts[title]}" for title in _PLAN_FACTS if title in facts]


def observation(G: nx.MultiDiGraph, trip: Evaluation) -> str:
    """How much of the driving rests on observation. Empty unless that is known for every path."""
    shares, times = [], []
    for leg in trip.legs:
        for rank in np.flatnonzero(leg.shares):
            shares.append(observed_share(G, leg.origin, leg.destination, leg.keys[rank]))
            times.append(leg.path_times[rank] * (leg.taken == rank) @ trip.probabilities)
    if None in shares or not sum(times):
        return ""
    share = round(float(np.average(np.array(shares), weights=times)), 6)
    rest = "; the rest is estimated" * (share < 1)
    return f"{percent(share)} of the driving time rests on observed traffic{rest}."


def percent(chance: float) -> str:
    """A chance in whole percent, never rounded to a certainty."""
    return "<1%" if 0 < chance < 0.01 else ">99%" if 0.99 < chance < 1 else f"{chance:.0%}"


def chance_of(trip: Evaluation, chance: float | None, words: Callable[[float], str]) -> str:
    """A chance in `words` or, where nothing varies, yes or no."""
    return words(chance or 0) if varies(trip) else "yes" if chance else "no"
