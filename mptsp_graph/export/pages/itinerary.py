"""The rows of a page's lists, with their cells ready-made."""

from typing import Any

from mptsp_graph.evaluation.report import has_variation
from mptsp_graph.evaluation.wording import format_load
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.timeline import Bar, Timeline
from mptsp_graph.export.content.visits import Kind, Visit
from mptsp_graph.model.street_map import path_via
from mptsp_graph.runtime.aliases import StopId


def visit_rows(content: PlanContent) -> list[dict[str, Any]]:
    """A row for each visit."""
    timeline, loads, rows = content.timeline, _loads_by_stop(content), []
    for index, visit in enumerate(timeline.visits):
        early, median, late = map(timeline.when, visit.spread)
        is_place = visit.kind in (Kind.START, Kind.STOP, Kind.END)
        has_range = visit.kind is not Kind.START and has_variation(content.evaluation)
        rows.append(
            {
                "visit": index,
                "kind": visit.kind,
                "vehicle": visit.vehicle,
                "mark": visit.mark,
                "stop": visit.label,
                "title": timeline.title(visit),
                "note": timeline.note(visit),
                "address": content.labels.address(visit.stop) if is_place else "",
                "loads": loads[visit.stop] if visit.kind is Kind.STOP else {},
                "via": _via(content, visit),
                "median": median,
                "range": f"{early}–{late}" if has_range else "",
                "window": timeline.window(visit),
                "promise": timeline.promise(visit),
                "wait": timeline.wait(visit),
                "late": timeline.late(visit),
                "risk": visit.risk,
                "bars": in_percent(timeline, timeline.bars(visit)),
            }
        )
    return rows


def _loads_by_stop(content: PlanContent) -> dict[StopId, dict[str, list[str]]]:
    """What changes hands at each stop, such as `{"Deliver": ["kg 40", "m3 1"]}`."""
    fleet = content.evaluation.fleet
    loads: dict[StopId, dict[str, list[str]]] = {stop: {} for stop in content.G}
    amounts_by_action = {"Deliver": fleet.demands, "Collect": fleet.pickups}
    if content.evaluation.workday.demand is None and fleet.load_names == ("load",):
        del amounts_by_action["Deliver"]  # Without a column of demands, a capacity counts stops.
    for action, table in amounts_by_action.items():
        for stop, amounts in zip(content.G, table, strict=True):
            if amounts.any():
                loads[stop][action] = [
                    f"{name} {format_load(amount)}"
                    for name, amount in zip(fleet.load_names, amounts, strict=True)
                    if amount
                ]
    return loads


def axis_ticks(timeline: Timeline) -> dict[float, list[str]]:
    """The lines of each label of the time axis, by its position in percent.

    A day's suffix, such as `+1d`, gets a line of its own, and long numbers get fewer ticks.
    """
    for most in (4, 2):
        labels = {place(timeline, at): text.split() for at, text in timeline.ticks(most).items()}
        if all(len(lines[0]) <= len("00:00") for lines in labels.values()):
            break
    return labels


def in_percent(timeline: Timeline, bars: list[Bar]) -> list[tuple[str, float, float]]:
    """Each bar's class, and its left end and width as percentages of the axis."""
    return [(kind, place(timeline, a), place(timeline, b - a)) for kind, a, b in bars]


def place(timeline: Timeline, time: float) -> float:
    """A time as a percentage of the axis."""
    return round(100 * time / timeline.end, 2)


def _via(content: PlanContent, visit: Visit) -> str:
    if visit.leg is None:
        return ""
    leg = content.evaluation.legs[visit.leg]
    return path_via(
        content.G, leg.origin, leg.destination, leg.keys[content.scene.usual[visit.leg]]
    )
