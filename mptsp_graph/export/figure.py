"""A route as a figure."""

from pathlib import Path
from typing import Any, Unpack

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from mptsp_graph.export.route import Route
from mptsp_graph.export.scene import (
    DETOUR_COLOUR,
    INK,
    ROUTE_COLOUR,
    STREET_COLOURS,
    STREET_WIDTHS,
    Scene,
    lay_out,
)
from mptsp_graph.model.durations import format_duration
from mptsp_graph.model.workday import WorkdayOptions
from mptsp_graph.plans.evaluation import Evaluation
from mptsp_graph.plans.judging import evaluate
from mptsp_graph.plans.plan import Plan
from mptsp_graph.runtime.aliases import Floats

MUTED = "#5b6773"
_MAP_INCHES, _HEAD_INCHES, _FOOT_INCHES = 10, 0.85, 0.45
_MOST_NUMBERED = 150


def plot_plan(G: nx.MultiDiGraph, plan: Plan, **workday: Unpack[WorkdayOptions]) -> Figure:
    """Draw a plan with numbered stops, over its streets if it has any. No window is opened."""
    return _draw(Route(G, plan, evaluate(G, plan, **workday)))


def write_figure(route: Route, path: Path) -> None:
    """Write a PNG or SVG."""
    _draw(route).savefig(path, dpi=150)


def _draw(route: Route) -> Figure:
    scene = lay_out(route.G, route.trip)
    width, height = np.ptp(scene.bounds, axis=0) / scene.span * _MAP_INCHES
    total = height + _HEAD_INCHES + _FOOT_INCHES
    figure = Figure(figsize=(max(width, 8.5), total))
    axes = figure.add_axes((0, _FOOT_INCHES / total, 1, height / total), facecolor="#f7f8f9")
    spare = np.array([-1, 1]) * max(8.5 - width, 0) / 2 / _MAP_INCHES * scene.span
    axes.set(xlim=scene.bounds[:, 0] + spare, ylim=scene.bounds[:, 1], xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    for rank, points in reversed(list(enumerate(scene.streets))):
        axes.plot(
            *points.T, color=STREET_COLOURS[rank], linewidth=0.7 * STREET_WIDTHS[rank], zorder=1
        )
    handles = _draw_paths(axes, scene, route.trip) + _draw_stops(axes, scene)
    _draw_scale(axes, scene)
    figure.legend(handles=handles, loc="lower left", ncols=3, frameon=False, fontsize=8.5)

    def write(x: float, inches: float, text: str, **style: object) -> None:
        figure.text(x, inches / total, text, style, parse_math=False)

    write(0.015, total - 0.38, route.title, size=15, weight="bold", color=INK)
    write(0.015, total - 0.68, _subtitle(route), size=10, color=MUTED)
    note = "No coordinates: drawn in a circle · " * scene.is_schematic + route.provenance
    figure.text(
        0.99,
        (_FOOT_INCHES + 0.08) / total,
        note,
        size=8,
        color=MUTED,
        ha="right",
        parse_math=False,
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 2},
    )
    return figure


def _subtitle(route: Route) -> str:
    trip, unit = route.trip, route.trip.time_unit
    parts = [f"{len(trip.tour)} stops", f"expected {format_duration(trip.expected_time, unit)}"]
    if len(trip.scenarios) > 1:
        parts.append(f"9 days in 10 within {format_duration(trip.quantile(0.9), unit)}")
    if trip.on_time_chance is not None:
        parts.append(f"{trip.on_time_chance:.1%} on time")
    return " · ".join([*parts, route.verdict])


def _draw_paths(axes: Axes, scene: Scene, trip: Evaluation) -> list[Line2D]:
    thin = min(1, (60 / len(scene.stops)) ** 0.35)
    detours = [
        (line, share)
        for leg, lines, usual in zip(trip.legs, scene.paths, scene.route, strict=True)
        for line, share in zip(lines, leg.shares, strict=True)
        if share > 0 and not np.array_equal(line, usual)
    ]
    widths = [thin * (0.6 + 4 * share) for _, share in detours]
    lines = [line for line, _ in detours]
    axes.add_collection(LineCollection(lines, colors=DETOUR_COLOUR, linewidths=widths, zorder=2))
    axes.add_collection(
        LineCollection(
            scene.route, colors=ROUTE_COLOUR, linewidths=2.4 * thin, capstyle="round", zorder=3
        )
    )
    x, y, heading = np.concatenate([np.empty((0, 3)), *map(scene.arrows, scene.route)]).T
    head: dict[str, Any] = {
        "headwidth": 5,
        "headlength": 6,
        "headaxislength": 5,
        "width": 0.024 * thin,
    }
    if len(x):
        axes.quiver(
            x,
            y,
            np.cos(heading),
            np.sin(heading),
            color=ROUTE_COLOUR,
            pivot="mid",
            units="inches",
            scale=6.8 / thin,
            zorder=4,
            **head,
        )
    handles = [Line2D([], [], color=ROUTE_COLOUR, linewidth=2.4, label="Route")]
    if detours:
        handles.append(
            Line2D([], [], color=DETOUR_COLOUR, label="Quicker on some days (wider: more often)")
        )
    return handles


def _draw_stops(axes: Axes, scene: Scene) -> list[Line2D]:
    count = len(scene.stops)
    every = next(step for step in (1, 5, 10, 25, 50) if count / step <= _MOST_NUMBERED)
    diameter = 16 if count <= 60 else 14 if count <= 100 or every == 1 else 15
    numbered = np.arange(0, count, every)
    badges = _spread(scene.stops[numbered], (diameter + 1.5) / 72 / _MAP_INCHES * scene.span)
    x, y = badges.T
    leaders = list(np.stack([scene.stops[numbered], badges], axis=1))
    axes.add_collection(LineCollection(leaders, colors=INK, linewidths=0.6, zorder=5))
    axes.add_collection(LineCollection(scene.walks, colors=INK, linewidths=0.8, linestyles=":"))
    axes.scatter(scene.stops[:, 0], scene.stops[:, 1], s=7, color=INK, linewidths=0, zorder=5)
    axes.scatter(
        x[1:], y[1:], s=diameter**2, color="white", edgecolors=INK, linewidths=0.9, zorder=6
    )
    axes.scatter(x[0], y[0], s=diameter**2, color=INK, marker="s", zorder=6)
    for number, (x, y) in zip(numbered, badges, strict=True):
        size = diameter * (0.52 if number < 100 else 0.42)
        axes.text(
            x,
            y,
            str(number),
            size=size,
            color=INK if number else "white",
            ha="center",
            va="center_baseline",
            zorder=7,
        )
    label = "Start" if every == 1 else f"Start (every {every}th stop is numbered)"
    return [Line2D([], [], color=INK, marker="s", linestyle="", label=label)]


def _spread(points: Floats, apart: float) -> Floats:
    """Push badges off each other, so that every number can be read."""
    places = points + np.random.default_rng(0).normal(0, apart / 100, points.shape)
    for _ in range(200):
        first, second = KDTree(places).query_pairs(apart, output_type="ndarray").T
        if not len(first):
            break
        offsets = places[first] - places[second]
        lengths = np.hypot(*offsets.T)[:, None]
        pushes = 0.3 * offsets / lengths * (1.05 * apart - lengths)
        np.add.at(places, first, pushes)
        np.add.at(places, second, -pushes)
    return places


def _draw_scale(axes: Axes, scene: Scene) -> None:
    if scene.metres_per_unit is None:
        return
    room = scene.span * scene.metres_per_unit / 6
    metres = max(m * 10**e for m in (1, 2, 5) for e in range(8) if m * 10**e <= room)
    x, y = axes.get_xlim()[0] + 0.02 * scene.span, scene.bounds[0, 1] + 0.02 * scene.span
    axes.plot([x, x + metres / scene.metres_per_unit], [y, y], color=INK, linewidth=2)
    label = f"{metres // 1000} km" if metres >= 1000 else f"{metres} m"
    axes.text(x, y + 0.008 * scene.span, label, size=8, color=INK)
