"""A plan as a figure: its map, and beside it the vehicles and the windows."""

import math
from pathlib import Path
from typing import Any, Unpack

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mptsp_graph.evaluation.evaluate import PlanOrOrder
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.vehicles import vehicle_columns
from mptsp_graph.export.figures import captions, panel
from mptsp_graph.export.figures.lettering import font_for
from mptsp_graph.export.figures.map import draw_map
from mptsp_graph.options.workday import WorkdayOptions

# All in inches.
_MAP, _PANEL, _VEHICLES_PANEL = 10, 5.8, 4.0
_KEY, _EDGE = 0.6, 0.15
# The height of a map beside a panel, by the most stops that it serves.
_HEIGHTS = {45: 7.6, 90: 10, math.inf: 12}


def plot_plan(G: nx.MultiDiGraph, plan: PlanOrOrder, **workday: Unpack[WorkdayOptions]) -> Figure:
    """Draw a plan, an order of stops or a list of routes. No window is opened.

    The map has numbered stops, over the streets if there are any. Beside it stand a fleet's vehicles,
    and each arrival against its time window.
    """
    return _draw(PlanContent.of(G, plan, **workday))


def write_figure(route: PlanContent, path: Path) -> None:
    """Write a PNG or SVG."""
    _draw(route).savefig(path, dpi=150)


def _draw(route: PlanContent) -> Figure:
    has_timeline, columns = route.timeline.is_drawn, vehicle_columns(route.trip)
    side = _PANEL * has_timeline
    if route.is_fleet:
        side = max(side, _VEHICLES_PANEL, panel.vehicles_width(route, columns) + 2 * _EDGE)
    width, height = _map_size(route, has_panel=bool(side))
    across = width + side
    above, below = (own(route, across - 2 * _EDGE) for own in (captions.heading, captions.left_out))
    head = 2 * _EDGE + sum(line.inches for line in above)
    foot = _EDGE * bool(below) + sum(line.inches for line in below)
    up = head + height + _KEY + foot
    figure = Figure(figsize=(across, up))

    def add_axes(left: float, below_top: float, wide: float, high: float) -> Axes:
        bottom = up - head - below_top - high
        return figure.add_axes((left / across, bottom / up, wide / across, high / up))

    _write(figure, above, up - _EDGE)
    _write(figure, below, foot)
    handles = draw_map(add_axes(0, 0, width, height), route, np.array([width, height]))
    left, wide, used = width + _EDGE, side - 2 * _EDGE, 0.0
    if route.is_fleet:
        room = height * (0.6 if route.trip.has_windows else 1)
        used = min(1.25 * panel.ROW_INCHES * (len(route.names) + 1), room)
        panel.draw_vehicles(add_axes(left, 0, wide, used), route, columns, (wide, used))
        used += 0.25
    if has_timeline:
        if (high := height - used) > 1:
            panel.draw_timeline(add_axes(left, used, wide, high), route, (wide, high))
        handles += panel.timeline_key(route)
    key: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "columnspacing": 1.3}
    key["ncols"] = len(handles) if len(handles) <= 5 else -(-len(handles) // 2)
    corner = _EDGE / 2 / across, (foot + _KEY - _EDGE / 2) / up
    legend = figure.legend(handles=handles, loc=2, bbox_to_anchor=corner, borderaxespad=0, **key)
    for text in legend.get_texts():
        text.set(parse_math=False, family=font_for(text.get_text()))
    return figure


def _write(figure: Figure, lines: list[captions.CaptionLine], top: float) -> None:
    across, up = figure.get_size_inches()
    for line in lines:
        top -= line.inches
        style: dict[str, Any] = {"size": line.size, "color": line.colour, "weight": line.weight}
        style |= {"family": font_for(line.text), "parse_math": False}
        figure.text(_EDGE / across, (top + line.inches / 4) / up, line.text, **style)


def _map_size(route: PlanContent, *, has_panel: bool) -> tuple[float, float]:
    width, height = np.ptp(route.scene.bounds, axis=0) / route.scene.span
    if not has_panel:
        return max(width * _MAP, 8.5), height * _MAP
    side = next(side for most, side in _HEIGHTS.items() if len(route.trip.tour) <= most)
    return side * float(np.clip(width / height, 0.7, 1.15)), side
