"""A plan as one HTML page that works offline."""

from pathlib import Path
from typing import Any

import numpy as np

from mptsp_graph.export import pins, replay
from mptsp_graph.export.pages import render_page
from mptsp_graph.export.route import Route
from mptsp_graph.export.route_map import route_map
from mptsp_graph.export.scene import DETOUR_COLOUR, INK, LATE_COLOUR, RISK_COLOUR, van_colour
from mptsp_graph.export.summary import evidence, observation, percent, van_cells
from mptsp_graph.export.timeline import Timeline, Visit
from mptsp_graph.model.durations import SECONDS_PER_UNIT, format_duration
from mptsp_graph.model.objective import quantile
from mptsp_graph.model.stop_columns import cell_text, find_column
from mptsp_graph.model.street_map import path_via
from mptsp_graph.plans.evaluation import Evaluation

_MOST_RISKS_NAMED = 5


def write_page(route: Route, path: Path) -> None:
    """Write the page."""
    trip, timeline, itinerary = route.trip, route.timeline, _itinerary(route)
    goal = trip.goal.label + " and lateness" * bool(trip.has_windows and trip.late_weight)
    spreads = replay.spreads(trip)
    risky = sorted((v for v in timeline.visits if v.risk), key=lambda visit: -visit.late_chance)
    page = render_page(
        "mptsp_graph.export",
        "route.html",
        {"map": route_map(route, itinerary), "histogram": replay.histogram(spreads[0])},
        title=route.title,
        provenance=route.provenance,
        simulated=trip.traffic == "simulated",
        schematic=route.scene.is_schematic,
        verdict=f"The {'plan' if route.is_fleet else 'order'} is {route.verdict} for the {goal}.",
        headlines=_headlines(trip),
        evidence=evidence(route.plan),
        observation=observation(route.G, trip),
        riskiest=[itinerary[timeline.visits.index(visit)] for visit in risky[:_MOST_RISKS_NAMED]],
        more_at_risk=len(risky[_MOST_RISKS_NAMED:]),
        vans=van_cells(trip),
        van_colours=[van_colour(van) for van in range(len(trip.driven))],
        colours={"detour": DETOUR_COLOUR, "late": LATE_COLOUR, "risk": RISK_COLOUR},
        is_fleet=route.is_fleet,
        has_windows=trip.has_windows,
        on_clock=trip.departure is not None,
        itinerary=itinerary,
        name_letters=max(len(row["stop"]) for row in itinerary),
        demand=trip.workday.demand,
        ticks={_place(timeline, time): label for time, label in timeline.ticks(most=4).items()},
        risk_labels=pins.RISK_LABELS,
        data={
            "days": replay.days(timeline),
            "spreads": spreads,
            "usual": route.scene.usual,
            "vans": route.scene.vans,
            "visits": [{"van": v.van, "number": v.number, "leg": v.leg} for v in timeline.visits],
            "span": route.scene.span,
            "metresPerUnit": route.scene.metres_per_unit,
            "clock": {
                "departure": trip.departure or 0,
                "seconds": SECONDS_PER_UNIT.get(trip.time_unit or ""),
                "decimals": timeline.decimals,
                "end": timeline.end,
            },
            "hasWindows": trip.has_windows,
            "numberingSteps": pins.NUMBERING_STEPS,
            "fills": pins.RISK_FILLS,
            "inks": pins.RISK_INKS,
            "ink": INK,
        },
    )
    path.write_text(page, encoding="utf-8")


def _headlines(trip: Evaluation) -> dict[str, str]:
    def duration(time: float) -> str:
        return format_duration(time, trip.time_unit)

    def longest(level: float) -> float:
        return float(quantile(trip.route_times.max(axis=0), trip.probabilities, level))

    headlines, several = {}, len(trip.driven) > 1
    if trip.has_windows:
        headlines["every window kept"] = f"{trip.windows_kept_chance:.1%}"
        headlines["late stops a day"] = f"{trip.expected_late_stops:.2f}"
    headlines["expected time" + ", all vans" * several] = duration(trip.expected_time)
    bad_day = "9 days in 10, all done in" if several else "9 days in 10 take at most"
    headlines[bad_day] = duration(longest(0.9))
    headlines["saved by rerouting on the day"] = duration(trip.value_of_choice)
    if trip.goal.deadline is not None:
        headlines[f"days done within {duration(trip.goal.deadline)}"] = f"{trip.on_time_chance:.1%}"
    elif trip.departure is not None:
        headlines["finished on a median day"] = trip.clock(longest(0.5))
    else:
        stops = len(set(trip.tour)) - trip.workday.has_fleet
        headlines["stop" if stops == 1 else "stops"] = f"{stops:,}"
    return headlines


def _itinerary(route: Route) -> list[dict[str, Any]]:
    """A row of ready-made cells for each visit."""
    G, timeline, rows = route.G, route.timeline, []
    address, demand = (
        name and find_column(G, name) for name in ("address", route.trip.workday.demand)
    )
    for index, visit in enumerate(timeline.visits):
        _, early, median, late, _ = map(timeline.when, visit.spread)
        own = G.nodes[visit.stop] if visit.number else {}
        rows.append(
            {
                "visit": index,
                "van": visit.van,
                "number": visit.number,
                "is_return": visit.is_return,
                "stop": visit.label,
                "address": cell_text(own.get(address)),
                "demand": cell_text(own.get(demand)).removesuffix(".0"),
                "via": _via(route, visit),
                "median": median,
                "range": "" if visit.leg is None else f"{early}–{late}",
                "window": timeline.window(visit),
                "wait": timeline.wait(visit),
                "late": percent(visit.late_chance) if visit.late_chance else "",
                "risk": visit.risk,
                "bars": _bars(timeline, visit),
            }
        )
    return rows


def _via(route: Route, visit: Visit) -> str:
    if visit.leg is None:
        return ""
    leg = route.trip.legs[visit.leg]
    return path_via(route.G, leg.origin, leg.destination, leg.keys[route.scene.usual[visit.leg]])


def _bars(timeline: Timeline, visit: Visit) -> dict[str, tuple[float, float]]:
    """The spans on a visit's timeline, by their CSS class, each from and to a percentage."""
    first, early, _, late, last = visit.spread
    spans = {"extremes": (first, last), "likely": (early, late)}
    if np.isfinite([visit.opens, visit.closes]).any():
        kind = "window closing" if visit.closes <= timeline.end else "window"
        spans = {kind: (visit.opens, visit.closes)} | spans
    return {kind: (_place(timeline, a), _place(timeline, b)) for kind, (a, b) in spans.items()}


def _place(timeline: Timeline, elapsed: float) -> float:
    return round(100 * min(max(elapsed / timeline.end, 0), 1), 2)
