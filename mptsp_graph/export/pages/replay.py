"""The days that a page's slider replays, and the histogram in which it marks them."""

import math
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource
from bokeh.models.annotations import Span

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.simulated_route import SimulatedRoute
from mptsp_graph.evaluation.wording import format_moment
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import DETOUR_COLOUR, INK
from mptsp_graph.export.content.ticks import duration_ticks
from mptsp_graph.export.content.timeline import Timeline
from mptsp_graph.export.pages.rendering import chart
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats, Ints

_MOST_DAYS, _MOST_ARRIVALS = 200, 100_000
# Draws of service are replayed in as many steps as there are days, but in no fewer than this.
_FEWEST_DRAWS = 50
_MOST_STRETCH = 5


def replays(content: PlanContent) -> list[dict[str, Any]]:
    """What the slider can show: the days of the whole plan, and then of each of several vehicles.

    A vehicle's worst day need not be among the fleet's, so each has a ranking of its own.
    """
    vehicles = list(range(len(content.names)))
    groups = [vehicles, *([vehicle] for vehicle in vehicles if len(vehicles) > 1)]
    return [_replay(content, group) for group in groups]


def _replay(content: PlanContent, vehicles: list[int]) -> dict[str, Any]:
    """The days of these vehicles from best to worst, by lateness and overruns and then by time.

    A day's `arrivals` start at the visit `firstVisit`, and its paths `taken` at the leg `firstLeg`.
    `late` is keyed by visit, and `overruns` by vehicle.
    """
    if not vehicles:
        return {"firstVisit": 0, "firstLeg": 0, "days": []}
    evaluation, timeline = content.evaluation, content.timeline
    visits = {k: visit for k, visit in enumerate(timeline.visits) if visit.vehicle in vehicles}
    legs = [k for k, vehicle in enumerate(content.scene.vehicles) if vehicle in vehicles]
    longest = evaluation.route_times[vehicles].max(axis=0)
    lateness = np.array([visit.lateness for visit in visits.values()])
    overruns = np.array([_overruns(evaluation.driven[vehicle]) for vehicle in vehicles])
    ranked = np.lexsort((longest, lateness.sum(axis=0) + overruns.sum(axis=0)))
    taken = np.array([evaluation.legs[leg].taken for leg in legs]).reshape(-1, len(ranked))
    arrivals = np.array([visit.arrivals for visit in visits.values()])
    suffix = " (one draw of service)" if evaluation.draws > 1 else ""
    days = [
        {
            "name": evaluation.scenarios[day] + suffix,
            "time": float(longest[day]),
            "timeText": format_duration(longest[day], evaluation.time_unit),
            "taken": taken[:, day].tolist(),
            "arrivals": _for_display(timeline, arrivals[:, day]),
            "late": _delays_in_words(timeline, list(visits), lateness[:, day]),
            "overruns": _delays_in_words(timeline, vehicles, overruns[:, day]),
        }
        for day in _evenly_sampled(timeline, ranked)
    ]
    return {"firstVisit": min(visits), "firstLeg": min(legs, default=0), "days": days}


def _overruns(route: SimulatedRoute) -> Floats:
    """By how much a vehicle overruns its shift in each scenario."""
    if route.vehicle.deadline is None:
        return np.zeros(len(route.times))
    return np.where(route.in_time, 0, route.times - route.vehicle.deadline)


def _evenly_sampled(timeline: Timeline, ranked: Ints) -> Ints:
    """As many of the ranked days as a page has room for, with the best and the worst."""
    room = max(_MOST_ARRIVALS // len(timeline.visits), 2)
    count = min(_MOST_DAYS, max(timeline.evaluation.days, _FEWEST_DRAWS), room)
    positions: Ints = np.unique(np.linspace(0, len(ranked) - 1, count).round().astype(int))
    return np.asarray(ranked[positions])


def _for_display(timeline: Timeline, arrivals: Floats) -> list[float | None]:
    """Seconds on the clock, or plain numbers rounded as in the timetable. None for NaN."""
    times = timeline.origin + arrivals
    if seconds_per_unit := SECONDS_PER_UNIT.get(timeline.evaluation.time_unit or ""):
        rounded = (times * seconds_per_unit).round(1).tolist()
    else:
        rounded = [float(format_moment(time)) for time in times.tolist()]
    return [None if math.isnan(time) else time for time in rounded]


def _delays_in_words(timeline: Timeline, keys: list[int], delays: Floats) -> dict[int, str]:
    return {keys[row]: timeline.briefly(delays[row]) for row in np.flatnonzero(delays)}


def spreads(content: PlanContent) -> list[dict[str, Any]]:
    """What the histogram can show: the whole plan, and then each of several vehicles."""
    evaluation = content.evaluation
    whole = (
        "Time of the vehicle that is out longest"
        if len(evaluation.driven) > 1
        else "Time of the tour"
    )
    deadlines = {route.vehicle.deadline for route in evaluation.driven}
    shared = deadlines.pop() if len(deadlines) == 1 else None
    vehicles = evaluation.driven if len(evaluation.driven) > 1 else []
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
