"""The rows of a page's lists, with their cells ready-made."""

from typing import Any

from mptsp_graph.evaluation.report import has_variation
from mptsp_graph.evaluation.wording import format_load
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.timeline import Bar, Timeline
from mptsp_graph.export.content.visits import Kind, Visit
from mptsp_graph.inputs.stop_columns import find_column
from mptsp_graph.model.street_map import path_via
from mptsp_graph.parsing.cells import cell_text


def visit_rows(content: PlanContent) -> list[dict[str, Any]]:
    """A row for each visit."""
    G, timeline, rows = content.G, content.timeline, []
    address, amounts = find_column(G, "address"), handed_over(content)
    for index, visit in enumerate(timeline.visits):
        early, median, late = map(timeline.when, visit.spread)
        is_stop, has_range = visit.kind is Kind.STOP, visit.kind is not Kind.START
        rows.append(
            {
                "visit": index,
                "kind": visit.kind,
                "vehicle": visit.vehicle,
                "mark": visit.mark,
                "stop": visit.label,
                "title": timeline.title(visit),
                "note": timeline.note(visit),
                "address": cell_text(G.nodes[visit.stop].get(address)) if is_stop else "",
                "amounts": [column[visit.stop] if is_stop else "" for column in amounts.values()],
                "via": _via(content, visit),
                "median": median,
                "range": f"{early}–{late}"
                if has_range and has_variation(content.evaluation)
                else "",
                "window": timeline.window(visit),
                "promise": timeline.promise(visit),
                "wait": timeline.wait(visit),
                "late": timeline.late(visit),
                "risk": visit.risk,
                "bars": in_percent(timeline, timeline.bars(visit)),
            }
        )
    return rows


def handed_over(content: PlanContent) -> dict[str, dict[Any, str]]:
    """For a printed list, by heading and by stop: what is delivered, and what is collected."""
    fleet, workday, columns = content.evaluation.fleet, content.evaluation.workday, {}
    is_named = workday.demand is not None or fleet.load_names != ("load",)
    for kind, name in enumerate(fleet.load_names if is_named else ()):
        for heading, amounts in ((name, fleet.demands), (f"collect {name}", fleet.pickups)):
            if amounts[:, kind].any():
                texts = (format_load(amount) if amount else "" for amount in amounts[:, kind])
                columns[heading] = dict(zip(content.G, texts, strict=True))
    return columns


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
