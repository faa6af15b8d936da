"""Beside the map of a plan's figure: the vehicles, and the arrivals against their windows."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mptsp_graph.evaluation.report import has_variation
from mptsp_graph.evaluation.report_tables import Column
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import (
    BREAK_COLOUR,
    INK,
    LATE_COLOUR,
    ROUTE_COLOUR,
    vehicle_colour,
)
from mptsp_graph.export.content.timeline import Bar, Timeline
from mptsp_graph.export.content.visits import Kind, Visit
from mptsp_graph.export.figures.lettering import MUTED, font_for, legible
from mptsp_graph.runtime.errors import counted

ROW_INCHES = 0.17
_TALLEST_ROW_INCHES = 0.32
_WINDOW_COLOUR, _RULE_COLOUR = "#d9e2ec", "#e6e9ec"
_NAME_LETTERS, _VEHICLE_LETTERS = 20, 14
# In inches: a letter, a vehicle's stroke of colour, its day, and the columns of waits and chances.
_LETTER, _STROKE, _DAY, _FIGURES = 0.068, 0.35, 2.3, 1.05
# By kind of bar: its share of a row's height, its colour if not the vehicle's, and its opacity.
_BARS: dict[str, tuple[float, str | None, float]] = {
    "window": (0.76, _WINDOW_COLOUR, 1),
    "window closing": (0.76, _WINDOW_COLOUR, 1),
    "promise": (0.07, None, 1),
    "likely": (0.36, None, 1),
    "out": (0.5, None, 0.25),
    "call": (0.5, None, 1),
    "call risky": (0.8, LATE_COLOUR, 1),
    "break": (0.5, BREAK_COLOUR, 1),
    "reload": (0.5, INK, 1),
}


def vehicles_width(content: PlanContent, columns: list[Column]) -> float:
    """How many inches the table of vehicles needs."""
    return float(_column_ends(content, columns)[-1]) + (_DAY if _shows_days(content) else 0)


def draw_vehicles(
    axes: Axes, content: PlanContent, columns: list[Column], size: tuple[float, float]
) -> None:
    """Draw the table of vehicles, which is the key to their colours too, and each one's day."""
    (wide, high), names, timeline = size, _vehicle_names(content), content.timeline
    room = int(high / ROW_INCHES) - 1
    shown = len(names) if len(names) <= room else room - 1
    axes.set(xlim=(0, wide), ylim=(min(len(names), room) + 0.5, -0.5))
    axes.set_axis_off()
    ends = _column_ends(content, columns)[1:]
    if not _shows_days(content):
        ends *= wide / ends[-1]
    for x, column in zip(ends, columns, strict=True):
        _write(axes, x, 0, legible(column.heading, _VEHICLE_LETTERS), color=MUTED, ha="right")
    for vehicle, name in enumerate(names[:shown]):
        axes.axhline(vehicle + 0.5, color=_RULE_COLOUR, linewidth=0.6)
        axes.plot(
            [0.05, _STROKE - 0.12], [vehicle + 1] * 2, color=vehicle_colour(vehicle), linewidth=4
        )
        _write(axes, _STROKE, vehicle + 1, name)
        for x, column in zip(ends, columns, strict=True):
            weight = "bold" if column is columns[0] and content.evaluation.forecast else "normal"
            _write(axes, x, vehicle + 1, column.cells[vehicle], ha="right", weight=weight)
    if more := len(names) - shown:
        _write(axes, _STROKE, room, f"and {counted(more, 'more vehicle')}", color=MUTED)
    if _shows_days(content):
        rows = [(timeline.day(vehicle), vehicle_colour(vehicle)) for vehicle in range(shown)]
        _draw_bars(axes, timeline, rows, ends[-1] + 0.3, wide)


def draw_timeline(axes: Axes, content: PlanContent, size: tuple[float, float]) -> None:
    """Draw a row a visit, or the closest calls if not all fit."""
    (wide, high), timeline = size, content.timeline
    heading, visits = _chosen(timeline, int(high / ROW_INCHES) - 2)
    if not visits:
        return
    labels = [legible(timeline.title(visit), _NAME_LETTERS) for visit in visits]
    vehicles = _vehicle_names(content) if len(content.names) > 1 else []
    numbers = 0.25 + 1.15 * _LETTER * max(map(len, vehicles), default=0)
    names = max(numbers + 0.3 + _LETTER * max(map(len, labels)), 0.3 + _LETTER * len(heading))
    rows = max(len(visits) + 1.5, high / _TALLEST_ROW_INCHES)
    axes.set(xlim=(0, wide), ylim=(rows - 0.5, -0.5))
    axes.set_axis_off()
    wait, has_windows = wide - 0.45, content.evaluation.has_windows
    _write(axes, 0, 0, heading, color=MUTED)
    if has_windows:
        _write(axes, wait, 0, "Wait", color=MUTED, ha="right")
        _write(axes, wide, 0, "Late", color=MUTED, ha="right")
    for y, (visit, label) in enumerate(zip(visits, labels, strict=True), 1):
        style: dict[str, Any] = {"color": INK if visit.kind is Kind.STOP else MUTED}
        if visit.risk == 2:
            style["color"] = LATE_COLOUR
        if vehicles and (y == 1 or visits[y - 2].vehicle != visit.vehicle):
            _write(
                axes,
                0,
                y,
                vehicles[visit.vehicle],
                color=vehicle_colour(visit.vehicle),
                weight="bold",
            )
        _write(axes, numbers, y, "" if visit.mark == "0" else visit.mark, ha="right", **style)
        _write(axes, numbers + 0.1, y, label, **style)
        _write(axes, wait, y, timeline.wait(visit), color=MUTED, ha="right", size=7.5)
        style = {"color": LATE_COLOUR, "weight": "bold"} if visit.risk else {"color": MUTED}
        _write(axes, wide, y, timeline.late(visit), ha="right", **style)
    bars = [
        (timeline.bars(v), LATE_COLOUR if v.risk == 2 else vehicle_colour(v.vehicle))
        for v in visits
    ]
    _draw_bars(axes, timeline, bars, names, wide - _FIGURES if has_windows else wide)


def timeline_key(content: PlanContent) -> list[Artist]:
    """The key's entries for the kinds of bar that there are."""
    timeline = content.timeline
    kinds = {bar.kind.split()[0] for visit in timeline.visits for bar in timeline.bars(visit)}
    arrival = "Arrival on 8 days in 10" if has_variation(content.evaluation) else "Arrival"
    entries: dict[str, Artist] = {
        "window": Patch(color=_WINDOW_COLOUR, label="Time window"),
        "likely": Line2D([], [], color=ROUTE_COLOUR, linewidth=4.5, label=arrival),
        "promise": Line2D([], [], color=ROUTE_COLOUR, linewidth=1, label="Served, 19 days in 20"),
        "break": Patch(color=BREAK_COLOUR, label="Break"),
        "reload": Patch(color=INK, label="Reload"),
    }
    return [entry for kind, entry in entries.items() if kind in kinds]


def _chosen(timeline: Timeline, room: int) -> tuple[str, list[Visit]]:
    """Choose the visits to show in `room` rows, and a heading that describes the choice."""
    visits = [visit for visit in timeline.visits if visit.kind is not Kind.START]
    if len(visits) <= room:
        return "Stop", visits
    interruptions = [visit for visit in visits if visit.kind in (Kind.BREAK, Kind.RELOAD)]
    with_window = [visit for visit in visits if visit.windows and visit not in interruptions]
    # The most often late come first, and then those with the least slack.
    with_window.sort(key=lambda visit: (-visit.late_chance, visit.windows[-1][1] - visit.spread[2]))
    # A fleet's table of vehicles already shows the breaks and reloads.
    is_one_vehicle = len(timeline.evaluation.driven) == 1
    candidates = interruptions + with_window if is_one_vehicle else with_window
    shown = set(candidates[:room])
    if not with_window:
        heading = "Breaks and reloads"
    else:
        heading = "With a window" if shown >= set(with_window) else "Closest calls"
    return heading, [visit for visit in visits if visit in shown]


def _draw_bars(
    axes: Axes, timeline: Timeline, rows: list[tuple[list[Bar], str]], left: float, right: float
) -> None:
    """Draw the axis of time from `left` to `right`, and each row's bars in its colour."""
    scale = (right - left) / timeline.end
    for time, label in timeline.ticks(most=max(int((right - left) / 0.5), 2)).items():
        x = left + scale * time
        axes.plot([x, x], [0.5, len(rows) + 0.5], color=_RULE_COLOUR, linewidth=0.7, zorder=0)
        _write(axes, x, 0, label, color=MUTED, ha="center", size=7.5)
    for kind, (height, colour, alpha) in _BARS.items():
        found = [
            (y, left + scale * bar.first, left + scale * bar.last, colour or row_colour)
            for y, (bars, row_colour) in enumerate(rows, 1)
            for bar in bars
            if bar.kind == kind
        ]
        if found:
            *places, colours = zip(*found, strict=True)
            y, first, last = np.array(places)
            # A stretch of no length must still show.
            widths = np.maximum(last - first, 0.012 if kind == "call" else 0.025)
            axes.barh(y, widths, height, first, color=colours, alpha=alpha, snap=False)
            if kind == "window closing":
                axes.vlines(last, y - height / 2, y + height / 2, colors=MUTED, linewidth=0.9)


def _shows_days(content: PlanContent) -> bool:
    return content.timeline.is_drawn and len(content.names) > 1


def _vehicle_names(content: PlanContent) -> list[str]:
    return [
        legible(name, _VEHICLE_LETTERS) or f"Vehicle {k}" for k, name in enumerate(content.names, 1)
    ]


def _column_ends(content: PlanContent, columns: list[Column]) -> Any:
    """In inches, where the names end and then each column."""
    texts = [[column.heading[:_VEHICLE_LETTERS], *column.cells] for column in columns]
    letters = [max(map(len, cells)) + 1.8 for cells in (_vehicle_names(content), *texts)]
    return _STROKE + _LETTER * (np.cumsum(letters) - 1.8)


def _write(axes: Axes, x: float, y: float, text: str, **style: Any) -> None:
    if text:
        usual = {"size": 8.5, "color": INK, "family": font_for(text)}
        axes.text(x, y, text, usual, parse_math=False, va="center", **style)
