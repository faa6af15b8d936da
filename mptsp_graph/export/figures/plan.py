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
from mptsp_graph.export.content.vehicles import vehicle_table
from mptsp_graph.export.figures import captions, panel
from mptsp_graph.export.figures.axes import add_key, figure_of, size_in_inches
from mptsp_graph.export.figures.lettering import font_for
from mptsp_graph.export.figures.map import draw_map
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.workday import WorkdayOptions

# All in inches.
_MAP, _PANEL, _VEHICLES_PANEL = 10, 5.8, 4.0
_KEY, _EDGE = 0.6, 0.15
# The height of a map beside a panel, by the most stops that it serves.
_HEIGHTS = {45: 7.6, 90: 10, math.inf: 12}


@documented
def plot_plan(
    G: nx.MultiDiGraph, plan: PlanOrOrder, ax: Axes | None = None, **workday: Unpack[WorkdayOptions]
) -> Figure:
    """Draw a plan, an order of stops or a list of routes. No window is opened.

    The map has numbered stops, over the streets if there are any. Beside it stand a fleet's
    vehicles, and each arrival against its time window. The report stands above and below it.

    Parameters
    ----------
    G
        The instance.
    plan
        A plan, or routes in any form that `evaluate` takes.
    ax
        Matplotlib axes on which to draw only the map and its key. If the instance has a CRS, their
        coordinates are Web Mercator (EPSG:3857).

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which a notebook displays and `savefig` writes.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(stops=5, scenarios=4)
    >>> figure = mp.plot_plan(G, list(G))
    >>> figure.savefig("tour.png")
    """
    content = PlanContent.of(G, plan, **workday)
    if ax is None:
        return _draw(content)
    add_key(ax, draw_map(ax, content, size_in_inches(ax)))
    return figure_of(ax)


def write_figure(content: PlanContent, path: Path) -> None:
    """Write a PNG or SVG."""
    _draw(content).savefig(path, dpi=150)


def _draw(content: PlanContent) -> Figure:
    has_timeline, columns = content.timeline.is_drawn, vehicle_table(content.evaluation)
    panel_width = _PANEL if has_timeline else 0
    if content.is_fleet:
        panel_width = max(
            panel_width, _VEHICLES_PANEL, panel.vehicles_width(content, columns) + 2 * _EDGE
        )
    width, height = _map_size(content, has_panel=bool(panel_width))
    figure_width = width + panel_width
    above = captions.heading(content, figure_width - 2 * _EDGE)
    below = captions.footer(content, figure_width - 2 * _EDGE)
    header_height = 2 * _EDGE + sum(line.inches for line in above)
    footer_height = _EDGE + sum(line.inches for line in below)
    figure_height = header_height + height + _KEY + footer_height
    figure = Figure(figsize=(figure_width, figure_height))

    def add_axes(left: float, below_top: float, wide: float, high: float) -> Axes:
        bottom = figure_height - header_height - below_top - high
        return figure.add_axes(
            (left / figure_width, bottom / figure_height, wide / figure_width, high / figure_height)
        )

    _write(figure, above, figure_height - _EDGE)
    _write(figure, below, footer_height)
    handles = draw_map(add_axes(0, 0, width, height), content, np.array([width, height]))
    left, wide, used = width + _EDGE, panel_width - 2 * _EDGE, 0.0
    if content.is_fleet:
        room = height * (0.6 if content.evaluation.has_windows else 1)
        used = min(1.25 * panel.ROW_INCHES * (len(content.names) + 1), room)
        panel.draw_vehicles(add_axes(left, 0, wide, used), content, columns, (wide, used))
        used += 0.25
    if has_timeline:
        if (high := height - used) > 1:
            panel.draw_timeline(add_axes(left, used, wide, high), content, (wide, high))
        handles += panel.timeline_key(content)
    key: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "columnspacing": 1.3}
    key["ncols"] = len(handles) if len(handles) <= 5 else -(-len(handles) // 2)
    corner = _EDGE / 2 / figure_width, (footer_height + _KEY - _EDGE / 2) / figure_height
    legend = figure.legend(handles=handles, loc=2, bbox_to_anchor=corner, borderaxespad=0, **key)
    for text in legend.get_texts():
        text.set(parse_math=False, family=font_for(text.get_text()))
    return figure


def _write(figure: Figure, lines: list[captions.CaptionLine], top: float) -> None:
    figure_width, figure_height = figure.get_size_inches()
    for line in lines:
        top -= line.inches
        style: dict[str, Any] = {"size": line.size, "color": line.colour, "weight": line.weight}
        style |= {"family": font_for(line.text), "parse_math": False}
        figure.text(
            _EDGE / figure_width, (top + line.inches / 4) / figure_height, line.text, **style
        )


def _map_size(content: PlanContent, *, has_panel: bool) -> tuple[float, float]:
    width, height = np.ptp(content.scene.bounds, axis=0) / content.scene.span
    if not has_panel:
        return max(width * _MAP, 8.5), height * _MAP
    side = next(side for most, side in _HEIGHTS.items() if len(content.evaluation.tour) <= most)
    return side * float(np.clip(width / height, 0.7, 1.15)), side
