"""A plan as one HTML page that works offline."""

from pathlib import Path
from typing import Any

import numpy as np

from mptsp_graph.evaluation.forecast.figures import DAYS_AHEAD
from mptsp_graph.export.content import pins, scene, summary, vehicles
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.visits import Kind, stop_label
from mptsp_graph.export.pages import replay
from mptsp_graph.export.pages.itinerary import handed_over, in_percent, place, visit_rows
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


def write_page(route: PlanContent, path: Path) -> None:
    """Write the page."""
    trip, timeline, itinerary = route.trip, route.timeline, visit_rows(route)
    spreads, depots = replay.spreads(route), vehicles.depot_marks(trip)
    page = render_page(
        "mptsp_graph.export.pages",
        "route.html",
        {"map": route_map(route, itinerary), "histogram": replay.histogram(spreads[0])},
        **_summary(route, itinerary),
        title=route.title,
        provenance=route.provenance,
        schematic=route.scene.is_schematic,
        names=route.names,
        columns=vehicles.vehicle_columns(trip),
        days=[in_percent(timeline, timeline.day(vehicle)) for vehicle in range(len(route.names))],
        at_home=vehicles.unused_vehicles(trip),
        depots={mark: stop_label(route.G, stop) for stop, mark in depots.items() if mark != "0"},
        left_out=route.left_out,
        vehicle_colours=[scene.vehicle_colour(vehicle) for vehicle in range(len(route.names) or 1)],
        colours=_COLOURS,
        is_fleet=route.is_fleet,
        has_windows=trip.has_windows,
        has_timeline=timeline.is_drawn,
        bar_kinds={kind.split()[0] for row in itinerary for kind, *_ in row["bars"]},
        on_clock=trip.departure is not None or timeline.origin > 0,
        itinerary=itinerary,
        name_letters=max((len(row["title"]) for row in itinerary), default=0),
        amounts=list(handed_over(route)),
        ticks={place(timeline, time): label for time, label in timeline.ticks(most=4).items()},
        risk_labels=pins.risk_labels(route),
        varies=summary.varies(trip),
        has_detours=any(np.count_nonzero(leg.shares) > 1 for leg in trip.legs),
        data=_for_scripts(route) | {"spreads": spreads},
    )
    path.write_text(page, encoding="utf-8")


def _summary(route: PlanContent, itinerary: list[dict[str, Any]]) -> dict[str, Any]:
    trip, timeline = route.trip, route.timeline
    goal = (
        "vehicles' costs" if trip.fleet.in_money and not trip.goal.terms.late else trip.goal.label
    )
    goal += " and lateness" * bool(trip.has_windows and trip.late_weight)
    subject = "plan" if route.is_fleet else "order"
    late = sum(visit.late_chance > 0 for visit in timeline.visits)
    return {
        "forecast": trip.forecast,
        "forecast_line": summary.forecast_line(trip),
        "days_ahead": DAYS_AHEAD,
        "infeasibility": summary.infeasibility(trip),
        "missed_shift": summary.missed_shift(trip),
        "caveats": summary.caveats(trip),
        "held_out": summary.held_out(route.plan),
        "own_days": trip.days,
        "headlines": summary.headlines(trip, vehicles.stops_served(trip)),
        "comparisons": summary.comparisons(route.plan),
        "simulated": trip.traffic == "simulated",
        "verdict": f"The {subject} is {route.verdict} for the {goal}.",
        "observation": summary.observation(route.G, trip),
        "riskiest": [itinerary[timeline.visits.index(visit)] for visit in timeline.at_risk],
        "more_late": 0 if trip.forecast else late - len(timeline.at_risk),
    }


def _for_scripts(route: PlanContent) -> dict[str, Any]:
    trip, timeline = route.trip, route.timeline
    pin_of = {pin.stop: row for row, pin in enumerate(pins.pins(route))}
    called = {Kind.RETURN: "the return", Kind.RELOAD: "a reload", Kind.END: "the end"}
    return {
        "days": replay.days(timeline),
        "names": route.names,
        "usual": route.scene.usual,
        "vehicles": route.scene.vehicles,
        "visits": [
            {"vehicle": own.vehicle, "leg": own.leg, "pin": pin_of[own.stop]}
            | {"name": called.get(own.kind, f"no. {own.mark}")}
            for own in timeline.visits
        ],
        "leftOut": [pin_of[stop] for stop in trip.unserved],
        "span": route.scene.span,
        "metresPerUnit": route.scene.metres_per_unit,
        "clock": {
            "origin": timeline.origin,
            "seconds": SECONDS_PER_UNIT.get(trip.time_unit or ""),
            "decimals": timeline.decimals,
            "end": timeline.end,
        },
        "hasWindows": trip.has_windows,
        "numberingSteps": pins.NUMBERING_STEPS,
        "fills": pins.RISK_FILLS,
        "inks": pins.RISK_INKS,
        "ink": scene.INK,
    }
