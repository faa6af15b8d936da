"""The numbered stops on the map of a plan's figure."""

from itertools import compress
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from mptsp_graph.export.content.pins import NUMBERING_STEPS, RISK_FILLS, Pin, pins, risk_labels
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import INK, LATE_COLOUR, LEFT_OUT_COLOUR
from mptsp_graph.export.figures.lettering import legible
from mptsp_graph.runtime.aliases import Floats

_MOST_NUMBERED = 150


def draw_stops(axes: Axes, content: PlanContent, per_point: float) -> list[Artist]:
    """Draw every stop as a dot, and as many numbers as can be read. Return the key's entries."""
    stops = pins(content)
    every = next(step for step in NUMBERING_STEPS if len(stops) / step <= _MOST_NUMBERED)
    riskiest = sorted((pin for pin in stops if pin.risk), key=lambda pin: -pin.risk)
    singled_out = riskiest[: _MOST_NUMBERED // 3]
    left_out = [pin for pin in stops if pin.visit is None]
    singled_out += left_out[: _MOST_NUMBERED // 3]
    numbered = [pin for pin in stops if pin.number % every == 0 or pin in singled_out]
    is_short = all(len(pin.mark) < 3 for pin in stops)
    diameter = 15 if len(stops) <= 60 or every > 1 else 13 if is_short else 14
    places = np.array([pin.place for pin in numbered])
    badges = _spread(places, (diameter + 1.5) * per_point)
    walks = [np.array([pin.place, pin.road_point]) for pin in stops]
    axes.add_collection(LineCollection(walks, colors=INK, linewidths=0.8, linestyles=":"))
    leaders = list(np.stack([places, badges], axis=1))
    axes.add_collection(LineCollection(leaders, colors=INK, linewidths=0.6, zorder=5))
    x, y = np.array([pin.place for pin in stops]).T
    dots = [LATE_COLOUR if pin.risk else pin.colour for pin in stops]
    axes.scatter(x, y, s=11, color=dots, edgecolors="white", linewidths=0.3, zorder=5)
    _draw_badges(axes, numbered, badges, diameter)
    depots = [pin for pin in stops if not pin.number]
    named = ", ".join(f"{pin.mark} {legible(str(pin.stop), 12)}" for pin in depots)
    label = "Start" if len(depots) < 2 else named if len(depots) <= 3 else "Depots"
    if every > 1:
        label += f" (one stop in {every} is numbered)"
    handles: list[Artist] = [Line2D([], [], color=INK, marker="s", linestyle="", label=label)]
    if left_out:
        grey: dict[str, Any] = {"color": LEFT_OUT_COLOUR, "marker": "o", "ms": 9, "ls": ""}
        handles.append(Line2D([], [], label="× Left out", **grey))
    for risk in sorted({pin.risk for pin in riskiest}):
        fill: dict[str, Any] = {"color": LATE_COLOUR, "markerfacecolor": RISK_FILLS[risk]}
        label = risk_labels(content)[risk]
        handles.append(Line2D([], [], marker="o", ms=9, ls="", label=label, **fill))
    return handles


def _draw_badges(axes: Axes, stops: list[Pin], places: Floats, diameter: float) -> None:
    x, y = places.T
    halos = np.array([(diameter + 5 * pin.risk) ** 2 if pin.risk else 0 for pin in stops])
    axes.scatter(x, y, s=halos, color=LATE_COLOUR, alpha=0.25, linewidths=0, zorder=5.5)
    is_depot = np.array([not pin.number for pin in stops])
    for marker, part in (("o", ~is_depot), ("s", is_depot)):
        if shown := list(compress(stops, part)):
            axes.scatter(
                x[part],
                y[part],
                s=diameter**2,
                marker=marker,
                color=[pin.fill for pin in shown],
                edgecolors=[pin.colour for pin in shown],
                linewidths=[0.9 if pin.colour == INK else 1.4 for pin in shown],
                zorder=6,
            )
    centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", "zorder": 7}
    for pin, (across, up) in zip(stops, places, strict=True):
        size = diameter * (0.54 if len(pin.mark) < 3 else 0.42 if len(pin.mark) < 4 else 0.33)
        axes.text(across, up, pin.mark, size=size, color=pin.ink, **centred)


def _spread(points: Floats, apart: float) -> Floats:
    """Push badges off each other, so that every number can be read."""
    places = points + np.random.default_rng(0).normal(0, apart / 100, points.shape)
    for _ in range(2000):
        first, second = KDTree(places).query_pairs(apart, output_type="ndarray").T
        if not len(first):
            break
        offsets = places[first] - places[second]
        lengths = np.hypot(*offsets.T)[:, None]
        pushes = 0.3 * offsets / lengths * (1.05 * apart - lengths)
        np.add.at(places, first, pushes)
        np.add.at(places, second, -pushes)
    return places
