"""The map of a plan's figure."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import (
    DETOUR_COLOUR,
    ROUTE_COLOUR,
    vehicle_colour,
)
from mptsp_graph.export.figures.base_map import draw_base_map, draw_closures
from mptsp_graph.export.figures.stops import draw_stops
from mptsp_graph.runtime.aliases import Floats

_MOST_STOPS_WITH_LANES, _LANES = 300, 6


def draw_map(axes: Axes, content: PlanContent, inches: Floats) -> list[Artist]:
    """Fill axes of this width and height, true to scale, and return the entries of the key."""
    per_point = draw_base_map(axes, content.scene, inches, content.provenance)
    closures = draw_closures(
        axes, content.G, [*content.evaluation.tour, *content.evaluation.unserved]
    )
    return _draw_paths(axes, content, per_point) + draw_stops(axes, content, per_point) + closures


def _draw_paths(axes: Axes, content: PlanContent, per_point: float) -> list[Artist]:
    scene, several = content.scene, len(content.evaluation.driven) > 1
    width_scale = float(np.clip((60 / (len(scene.stops) or 1)) ** 0.35, 0.65, 1)) * (
        0.85 if several else 1
    )
    colours = [vehicle_colour(vehicle) for vehicle in scene.vehicles]
    usual = scene.route
    detours = [
        (line, width_scale * (0.6 + 4 * share), colour if several else DETOUR_COLOUR)
        for leg, lines, main, colour in zip(
            content.evaluation.legs, scene.paths, usual, colours, strict=True
        )
        for line, share in zip(lines, leg.shares, strict=True)
        if share > 0 and not np.array_equal(line, main)
    ]
    if several and len(scene.stops) <= _MOST_STOPS_WITH_LANES:
        lane = 2.2 * width_scale * per_point
        usual = [
            _in_lane(line, vehicle, lane)
            for line, vehicle in zip(usual, scene.vehicles, strict=True)
        ]
    main = LineCollection(usual, colors=colours, linewidths=2.4 * width_scale, zorder=3)
    main.set(capstyle="round", joinstyle="round")
    axes.add_collection(main)
    _draw_arrows(axes, [scene.arrows(line) for line in usual], colours, width_scale)
    handles: list[Artist] = []
    if not several:
        handles.append(Line2D([], [], color=ROUTE_COLOUR, linewidth=2.4, label="Route"))
    if detours:
        lines, widths, tints = zip(*detours, strict=True)
        alpha = 0.35 if several else 1
        axes.add_collection(
            LineCollection(lines, colors=tints, linewidths=widths, alpha=alpha, zorder=2)
        )
        label = "Quicker on some days (wider: more often)"
        handles.append(Line2D([], [], color=tints[0], alpha=alpha, label=label))
    return handles


def _in_lane(line: Floats, vehicle: int, width: float) -> Floats:
    """Shift a line a little, each vehicle another way, so that vehicles on one street all show."""
    angle = 2 * np.pi * (vehicle + 0.2) / (_LANES - 1)
    shift: Floats = width * np.array([np.cos(angle), np.sin(angle)])
    return line + shift if vehicle % _LANES else line


def _draw_arrows(axes: Axes, arrows: list[Floats], colours: list[str], width_scale: float) -> None:
    x, y, heading = np.concatenate([np.empty((0, 3)), *arrows]).T
    if not len(x):
        return
    head: dict[str, Any] = {"headwidth": 5, "headlength": 6, "headaxislength": 5}
    axes.quiver(
        x,
        y,
        np.cos(heading),
        np.sin(heading),
        color=np.repeat(colours, [len(rows) for rows in arrows]).tolist(),
        pivot="mid",
        units="inches",
        width=0.024 * width_scale,
        scale=6.8 / width_scale,
        zorder=4,
        **head,
    )
