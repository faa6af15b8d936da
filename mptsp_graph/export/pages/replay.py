"""The days that a page's slider replays, and the histogram in which it marks them."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.models.annotations import Span

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import DETOUR_COLOUR, INK
from mptsp_graph.export.content.ticks import duration_ticks
from mptsp_graph.export.content.timeline import Timeline
from mptsp_graph.export.pages.rendering import chart
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats

_MOST_DAYS, _MOST_ARRIVALS = 200, 100_000
# Draws of service are replayed in as many steps as there are days, but in no fewer than this.
_FEWEST_DRAWS = 50
_MOST_STRETCH = 5


def days(timeline: Timeline) -> list[dict[str, Any]]:
    """The scenarios from best to worst, by lateness and then time, subsampled if there are many."""
    evaluation, visits = timeline.evaluation, timeline.visits
    if not visits:
        return []
    longest = evaluation.route_times.max(axis=0)
    ranked = np.lexsort((longest, evaluation.lateness.sum(axis=0)))
    most = min(_MOST_DAYS, max(evaluation.days, _FEWEST_DRAWS), _MOST_ARRIVALS // len(visits))
    picks = np.unique(np.linspace(0, len(ranked) - 1, most).round().astype(int))
    taken = np.array([leg.taken for leg in evaluation.legs]).reshape(-1, len(ranked))
    arrivals = np.array([visit.arrivals for visit in visits])
    lateness = np.array([visit.lateness for visit in visits])
    suffix = " (one draw of service)" if evaluation.draws > 1 else ""
    return [
        {
            "name": evaluation.scenarios[day] + suffix,
            "time": format_duration(longest[day], evaluation.time_unit),
            "times": [
                format_duration(time, evaluation.time_unit)
                for time in evaluation.route_times[:, day]
            ],
            "places": evaluation.route_times[:, day].tolist(),
            "taken": taken[:, day].tolist(),
            "arrivals": [None if np.isnan(t) else float(f"{t:.6g}") for t in arrivals[:, day]],
            "late": {
                visit: timeline.briefly(lateness[visit, day])
                for visit in np.flatnonzero(lateness[:, day]).tolist()
            },
        }
        for day in ranked[picks]
    ]


def spreads(content: PlanContent) -> list[dict[str, Any]]:
    """What the histogram can show: the whole plan, and then each vehicle of a fleet."""
    evaluation = content.evaluation
    whole = (
        "Time of the vehicle that is out longest"
        if len(evaluation.driven) > 1
        else "Time of the tour"
    )
    deadlines = {route.vehicle.deadline for route in evaluation.driven}
    shared = deadlines.pop() if len(deadlines) == 1 else None
    vehicles = evaluation.driven if content.is_fleet else []
    return [_spread(evaluation, whole, evaluation.route_times.max(axis=0, initial=0), shared)] + [
        _spread(evaluation, "Time of this vehicle", route.times, route.vehicle.deadline)
        for route in vehicles
    ]


def histogram(spread: dict[str, Any]) -> Any:
    """Draw one of `spreads`. The page's script puts another in its place."""
    labels = {"x_axis_label": spread["label"], "y_axis_label": "% of days"}
    plot = chart(height=112, x_range=spread["range"], name="histogram", **labels)
    plot.min_border_right = 30
    bars = ColumnDataSource(spread["bars"], name="bars")
    plot.quad("left", "right", "top", 0, color="#9dbfe3", line_color="white", source=bars)
    ticks = dict(spread["ticks"])
    plot.xaxis.ticker, plot.xaxis.major_label_overrides = list(ticks), ticks
    plot.xgrid.visible, plot.y_range.start = False, 0
    plot.yaxis.ticker.desired_num_ticks = 3
    plot.axis.axis_label_text_font_size = "11px"
    marker: dict[str, Any] = {"dimension": "height", "line_width": 2}
    plot.add_layout(Span(location=0, line_color=DETOUR_COLOUR, visible=False, name="day", **marker))
    marker |= {"location": spread["deadline"] or 0, "visible": spread["deadline"] is not None}
    plot.add_layout(Span(line_color=INK, line_dash="dashed", name="deadline", **marker))
    return plot


def _spread(
    evaluation: Evaluation, label: str, times: Floats, deadline: float | None
) -> dict[str, Any]:
    ends = [times.min(), times.max()]
    least = (
        30 / SECONDS_PER_UNIT[evaluation.time_unit]
        if evaluation.time_unit in SECONDS_PER_UNIT
        else 0
    )
    # Showing the shift's end to a vehicle done long before it would squeeze its days into one bar.
    reach = _MOST_STRETCH * (np.ptp(ends) + least) if evaluation.workday.has_fleet else np.inf
    if deadline is not None and np.ptp([*ends, deadline]) <= reach:
        ends.append(deadline)
        label += " (dashed: deadline)"
    margin = max(0.08 * np.ptp(ends), least) or 1
    low, high = float(min(ends) - margin), float(max(ends) + margin)
    bins = int(np.clip(1.5 * np.sqrt(len(times)), 1, 40))
    extent = times.min() - margin / 8, times.max() + margin / 8
    shares, edges = np.histogram(times, bins, extent, weights=100 * evaluation.probabilities)
    return {
        "label": label,
        "range": (low, high),
        "ticks": list(duration_ticks(low, high, evaluation.time_unit, most=4).items()),
        "bars": {"left": edges[:-1].tolist(), "right": edges[1:].tolist(), "top": shares.tolist()},
        "deadline": deadline,
    }
