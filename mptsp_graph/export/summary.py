"""A plan's figures in words, the same on the page, in the figure and in a file's metadata."""

import networkx as nx
import numpy as np

from mptsp_graph.model.durations import format_duration
from mptsp_graph.model.street_map import observed_share
from mptsp_graph.plans.evaluation import Evaluation
from mptsp_graph.plans.plan import Plan
from mptsp_graph.runtime.errors import counted

_GAIN = "Against planning on averages"


def promises(trip: Evaluation, plan: Plan | None) -> list[str]:
    """The chance of keeping each promise, and then the `evidence`."""
    chances = {"Every window kept": trip.windows_kept_chance, "Deadline met": trip.on_time_chance}
    parts = [f"{name} on {p:.1%} of days" for name, p in chances.items() if p is not None]
    return [" · ".join(parts)] * bool(parts) + evidence(plan)


def evidence(plan: Plan | None) -> list[str]:
    """How the promises held on unseen days, and what was gained over planning on averages."""
    if plan is None:
        return []
    lines = []
    if (held := plan.holdout) is not None:
        for promise, chance, interval in (
            ("every window kept", held.windows_kept_chance, held.windows_kept_interval),
            ("deadline met", held.on_time_chance, held.on_time_interval),
        ):
            if chance is not None and interval is not None:
                sureness = "95% interval {:.1%} to {:.1%}".format(*interval)
                days = counted(held.scenarios, "unseen day")
                lines.append(f"On {days}: {promise} on {chance:.1%} ({sureness})")
    if gain := plan.facts().get(_GAIN):
        lines.append(f"{_GAIN}: {gain}")
    return lines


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


def van_cells(trip: Evaluation) -> list[dict[str, str]]:
    """A row of ready-made cells for each van, by heading."""
    day, rows = trip.workday, []
    for van in trip.vehicles():
        cells = {"Stops": str(van["stops"])}
        if day.capacity is not None or day.demand is not None:
            cells["Load"] = f"{van['load']:g}"
        cells["Time"] = format_duration(van["expected_time"], trip.time_unit)
        chances = {
            "Windows kept": van["windows_kept_chance"],
            "Back in time": van["on_time_chance"],
        }
        rows.append(cells | {name: percent(p) for name, p in chances.items() if p is not None})
    return rows


def percent(chance: float) -> str:
    """A chance in whole percent, never rounded to a certainty."""
    return "<1%" if 0 < chance < 0.01 else ">99%" if 0.99 < chance < 1 else f"{chance:.0%}"
