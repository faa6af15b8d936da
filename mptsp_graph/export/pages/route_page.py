"""A plan as one HTML page that works offline."""

from pathlib import Path
from typing import Any

import numpy as np

from mptsp_graph.evaluation.forecast.figures import DAYS_AHEAD
from mptsp_graph.evaluation.report import has_variation
from mptsp_graph.export.content import pins, scene, vehicles
from mptsp_graph.export.content.observation import observation
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.visits import Kind
from mptsp_graph.export.pages import replay
from mptsp_graph.export.pages.closures import closure_key
from mptsp_graph.export.pages.itinerary import axis_ticks, in_percent, visit_rows
from mptsp_graph.export.pages.rendering import render_page
from mptsp_graph.export.pages.route_map import route_map
from mptsp_graph.parsing.units import SECONDS_PER_UNIT

_COLOURS = {
    "detour": scene.DETOUR_COLOUR,
    "late": scene.LATE_COLOUR,
    "risk": scene.RISK_COLOUR,
    "break": scene.BREAK_COLOUR,
    "left-out": scene.LEFT_OUT_COLOUR,
}


def write_page(content: PlanContent, path: Path) -> None:
    """Write the page."""
    evaluation, timeline, itinerary = content.evaluation, content.timeline, visit_rows(content)
    spreads, depots = replay.spreads(content), vehicles.depot_marks(evaluation)
    page = render_page(
        "mptsp_graph.export.pages",
        "route.html",
        {"map": route_map(content, itinerary), "histogram": replay.histogram(spreads[0])},
        **_summary(content, itinerary),
        title=content.title,
        provenance=content.provenance,
        schematic=content.scene.is_schematic,
        names=content.names,
        columns=vehicles.vehicle_table(evaluation),
        days=[in_percent(timeline, timeline.day(vehicle)) for vehicle in range(len(content.names))],
        unused_vehicles=vehicles.unused_vehicles(evaluation),
        depots={mark: content.labels.label(stop) for stop, mark in depots.items() if mark != "0"},
        left_out=content.left_out,
        vehicle_colours=[
            scene.vehicle_colour(vehicle) for vehicle in range(len(content.names) or 1)
        ],
        colours=_COLOURS,
        is_fleet=content.is_fleet,
        has_windows=evaluation.has_windows,
        has_timeline=timeline.is_drawn,
        bar_kinds={kind.split()[0] for row in itinerary for kind, *_ in row["bars"]},
        on_clock=evaluation.departure is not None or timeline.origin > 0,
        itinerary=itinerary,
        name_letters=max((len(row["title"]) for row in itinerary), default=0),
        ticks=axis_ticks(timeline),
        closures=closure_key(content),
        risk_labels=pins.risk_labels(content),
        varies=has_variation(evaluation),
        has_detours=any(np.count_nonzero(leg.shares) > 1 for leg in evaluation.legs),
        data=_for_scripts(content) | {"spreads": spreads},
    )
    path.write_text(page, encoding="utf-8")


def _summary(content: PlanContent, itinerary: list[dict[str, Any]]) -> dict[str, Any]:
    """The values of summary.html: the report, and a button for each stop at risk."""
    return {
        "report": content.report,
        "forecast": content.evaluation.forecast,
        "days_ahead": DAYS_AHEAD,
        "observation": observation(content.G, content.evaluation),
        "at_risk": _stops_at_risk(content, itinerary),
    }


def _stops_at_risk(content: PlanContent, itinerary: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows of all the stops at risk: the report's main causes, and then the most often late."""
    timeline, rows = content.timeline, dict(zip(content.timeline.visits, itinerary, strict=True))
    advice = {fact.stop: fact.text for fact in content.report.advice}
    causes = [rows[visit] | {"advice": advice.get(str(visit.stop))} for visit in timeline.at_risk]
    others = [visit for visit in timeline.visits if visit.risk and visit not in timeline.at_risk]
    others.sort(key=lambda visit: (-visit.late_chance, -visit.lateness.max()))
    return causes + [rows[visit] | {"advice": None} for visit in others]


def _for_scripts(content: PlanContent) -> dict[str, Any]:
    """The values that the page's scripts read as `data`."""
    evaluation, timeline = content.evaluation, content.timeline
    pin_of = {pin.stop: row for row, pin in enumerate(pins.pins(content))}
    called = {Kind.RETURN: "the return", Kind.RELOAD: "a reload", Kind.END: "the end"}
    return {
        "replays": replay.replays(content),
        "names": content.names,
        "usual": content.scene.usual,
        "vehicles": content.scene.vehicles,
        "visits": [
            {"vehicle": visit.vehicle, "leg": visit.leg, "pin": pin_of[visit.stop]}
            | {"name": called.get(visit.kind, f"no. {visit.mark}")}
            for visit in timeline.visits
        ],
        "leftOut": [pin_of[stop] for stop in evaluation.unserved],
        "span": content.scene.span,
        "metresPerUnit": content.scene.metres_per_unit,
        "clock": {
            "origin": timeline.origin,
            "secondsPerUnit": SECONDS_PER_UNIT.get(evaluation.time_unit or ""),
            "end": timeline.end,
        },
        "hasWindows": evaluation.has_windows,
        "numberingSteps": pins.NUMBERING_STEPS,
        "fills": pins.RISK_FILLS,
        "inks": pins.RISK_INKS,
        "ink": scene.INK,
    }
