"""A route as one HTML page that works offline."""

from pathlib import Path
from typing import Any

import numpy as np
from bokeh.models.annotations import Span

from mptsp_graph.export.pages import chart, render_page
from mptsp_graph.export.route import Route
from mptsp_graph.export.route_map import BADGE_PIXELS, route_map
from mptsp_graph.export.scene import DETOUR_COLOUR, INK, ROUTE_COLOUR, lay_out
from mptsp_graph.model.durations import SECONDS_PER_UNIT, format_duration
from mptsp_graph.plans.evaluation import Evaluation

_MOST_SCENARIOS_SHOWN = 200


def write_page(route: Route, path: Path) -> None:
    """Write the page."""
    trip, scene = route.trip, lay_out(route.G, route.trip)
    itinerary = _itinerary(route)
    page = render_page(
        "mptsp_graph.export",
        "route.html",
        {"map": route_map(route, scene, itinerary), "histogram": _histogram(trip)},
        title=route.title,
        provenance=route.provenance,
        simulated=trip.traffic == "simulated",
        schematic=scene.is_schematic,
        verdict=f"The order is {route.verdict} for the {trip.goal.label}.",
        headlines=_headlines(trip),
        itinerary=itinerary,
        on_clock=trip.departure is not None,
        data={
            "days": _days(trip),
            "usual": scene.usual,
            "routeColour": ROUTE_COLOUR,
            "detourColour": DETOUR_COLOUR,
            "badgePixels": BADGE_PIXELS,
        },
    )
    path.write_text(page, encoding="utf-8")


def _headlines(trip: Evaluation) -> dict[str, str]:
    times = {"expected time": trip.expected_time, "9 days in 10 take at most": trip.quantile(0.9)}
    times["saved by rerouting on the day"] = trip.value_of_choice
    headlines = {label: format_duration(time, trip.time_unit) for label, time in times.items()}
    if trip.goal.deadline is not None:
        label = f"days done within {format_duration(trip.goal.deadline, trip.time_unit)}"
        headlines[label] = f"{trip.on_time_chance:.1%}"
    elif trip.departure is not None:
        headlines["finished on a median day"] = trip.clock(trip.quantile(0.5))
    else:
        headlines["stops"] = str(len(trip.tour))
    return headlines


def _itinerary(route: Route) -> list[dict[str, Any]]:
    trip, rows = route.trip, []

    def when(elapsed: float) -> str:
        return trip.clock(elapsed) if trip.time_unit in SECONDS_PER_UNIT else f"{elapsed:.0f}"

    for stop, row in zip(trip.tour, trip.schedule(), strict=True):
        names = [v for key, v in route.G.nodes[stop].items() if str(key).casefold() == "name" and v]
        rows.append(
            {
                "number": str(row["sequence"]),
                "stop": " · ".join(dict.fromkeys(map(str, [stop, *names]))),
                "median": when(row["arrive_p50"]),
                "window": f"{when(row['arrive_p10'])} – {when(row['arrive_p90'])}",
            }
        )
    return rows


def _days(trip: Evaluation) -> list[dict[str, Any]]:
    """The scenarios from quickest to slowest, evenly thinned if there are very many."""
    ranked = np.argsort(trip.times, kind="stable")
    picks = np.unique(np.linspace(0, len(ranked) - 1, _MOST_SCENARIOS_SHOWN).round().astype(int))
    taken = np.array([leg.taken for leg in trip.legs]).reshape(-1, len(ranked))
    return [
        {
            "name": trip.scenarios[scenario],
            "time": format_duration(trip.times[scenario], trip.time_unit),
            "place": float(trip.times[scenario] * _chart_scale(trip)),
            "taken": taken[:, scenario].tolist(),
        }
        for scenario in ranked[picks]
    ]


def _chart_scale(trip: Evaluation) -> float:
    """The histogram is in minutes wherever the unit is known."""
    return SECONDS_PER_UNIT.get(trip.time_unit or "", 60) / 60


def _histogram(trip: Evaluation) -> Any:
    scale = _chart_scale(trip)
    label = "Time of the whole tour" + " (minutes)" * (trip.time_unit in SECONDS_PER_UNIT)
    plot = chart(height=160, x_axis_label=label, y_axis_label="% of days")
    bins = int(np.clip(1.5 * np.sqrt(len(trip.times)), 1, 40))
    shares, edges = np.histogram(trip.times * scale, bins, weights=100 * trip.probabilities)
    plot.quad(
        left=edges[:-1], right=edges[1:], top=shares, bottom=0, color="#9dbfe3", line_color="white"
    )
    plot.xgrid.visible, plot.y_range.start = False, 0
    plot.yaxis.ticker.desired_num_ticks = 3
    marker: dict[str, Any] = {"dimension": "height", "line_width": 2}
    plot.add_layout(Span(location=0, line_color=DETOUR_COLOUR, visible=False, name="day", **marker))
    if trip.goal.deadline is not None:
        plot.add_layout(
            Span(location=trip.goal.deadline * scale, line_color=INK, line_dash="dashed", **marker)
        )
    return plot
