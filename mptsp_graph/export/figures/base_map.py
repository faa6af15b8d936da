"""What the maps of a plan and of an instance share: streets, closures, a scale bar and credits."""

import textwrap

import networkx as nx
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from shapely.plotting import patch_from_polygon

from mptsp_graph.export.content.scene import (
    INK,
    STREET_COLOURS,
    STREET_WIDTHS,
    Scene,
    planar_projection,
)
from mptsp_graph.export.figures.lettering import MUTED
from mptsp_graph.export.layers.shapes import closures_frame
from mptsp_graph.export.styles.colours import CLOSED, SLOWED
from mptsp_graph.runtime.aliases import Floats, StopId

_POINTS_PER_INCH = 72
_CREDIT_LETTERS_PER_INCH = 16


def draw_base_map(axes: Axes, scene: Scene, inches: Floats, credit: str) -> float:
    """Fill axes of this width and height, true to scale. Return the map's units in one point."""
    per_inch = float((np.ptp(scene.bounds, axis=0) / inches).max())
    view = scene.bounds.mean(axis=0) + np.outer([-0.5, 0.5], inches * per_inch)
    axes.set(xlim=view[:, 0], ylim=view[:, 1], xticks=[], yticks=[], facecolor="#f7f8f9")
    axes.set_aspect("equal")
    axes.spines[:].set_visible(False)
    for rank, points in reversed(list(enumerate(scene.streets))):
        axes.plot(
            *points.T, color=STREET_COLOURS[rank], linewidth=0.7 * STREET_WIDTHS[rank], zorder=1
        )
    _draw_scale(axes, scene, view + np.array([[0.2, 0.2], [0, -0.35]]) * per_inch)
    if scene.is_schematic:
        credit = f"No coordinates: drawn in a circle · {credit}"
    axes.annotate(
        textwrap.fill(credit, max(int(inches[0] * _CREDIT_LETTERS_PER_INCH), 10)),
        (1, 0),
        (-6, 6),
        xycoords="axes fraction",
        textcoords="offset points",
        size=8,
        color=MUTED,
        ha="right",
        parse_math=False,
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 2},
        zorder=4.5,
    )
    return per_inch / _POINTS_PER_INCH


def draw_closures(axes: Axes, G: nx.MultiDiGraph, stops: list[StopId]) -> list[Artist]:
    """Draw the shapes that close or slow streets on a map of `stops`. Return the key's entries."""
    closures = closures_frame(G)
    if closures is None:
        return []
    places = np.array([(G.nodes[stop]["x"], G.nodes[stop]["y"]) for stop in stops])
    shapes = shapely.transform(
        closures.geometry.to_numpy(), planar_projection(G.graph.get("crs"), places)
    )
    is_closed = closures["factor"].isna().to_numpy()
    handles: list[Artist] = []
    for (label, colour), chosen in ((CLOSED, is_closed), (SLOWED, ~is_closed)):
        for shape in shapes[chosen]:
            _draw_closure(axes, shape, colour)
        if chosen.any():
            handles.append(Patch(edgecolor=colour, facecolor="none", hatch="////", label=label))
    return handles


def _draw_closure(axes: Axes, shape: shapely.Geometry, colour: str) -> None:
    x, y = shapely.get_coordinates(shape).T
    if isinstance(shape, shapely.Polygon):
        axes.add_patch(
            patch_from_polygon(shape, edgecolor=colour, facecolor="none", hatch="////", zorder=1.5)
        )
    elif isinstance(shape, shapely.Point):
        axes.plot(x, y, marker="X", color=colour, markeredgecolor="white", ms=11, zorder=4.2)
    else:
        axes.plot(x, y, color=colour, linewidth=3, linestyle=(0, (1, 0.6)), zorder=4.2)


def _draw_scale(axes: Axes, scene: Scene, inset: Floats) -> None:
    """Draw a scale bar in the lower or the upper left corner, whichever is further from a stop."""
    if scene.metres_per_unit is None:
        return
    room = scene.span * scene.metres_per_unit / 6
    metres = max(m * 10**e for m in (1, 2, 5) for e in range(8) if m * 10**e <= room)
    x = inset[0, 0]
    y = max(inset[:, 1], key=lambda y: np.hypot(*(scene.stops - [x, y]).T).min(initial=np.inf))
    axes.plot([x, x + metres / scene.metres_per_unit], [y, y], color=INK, linewidth=2)
    label = f"{metres // 1000} km" if metres >= 1000 else f"{metres} m"
    axes.text(x, y + 0.008 * scene.span, label, size=8, color=INK)
