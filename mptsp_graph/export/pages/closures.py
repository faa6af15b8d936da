"""The shapes that close or slow streets, drawn on the route page's map."""

from typing import Any

import numpy as np
import shapely
from bokeh.models import HoverTool

from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.layers.shapes import closures_frame
from mptsp_graph.export.styles.colours import CLOSED, SLOWED


def closure_key(content: PlanContent) -> dict[str, str]:
    """The colour of each kind of closure that is on the map, by its label."""
    return dict(_label_and_colour(factor) for _, factor in _projected_closures(content))


def draw_closures(plot: Any, content: PlanContent) -> None:
    """Draw areas hatched, lines dashed and points as crosses."""
    renderers = []
    closures = _projected_closures(content)
    for dimension, draw in ((2, _draw_areas), (1, _draw_lines), (0, _draw_points)):
        chosen = [row for row in closures if shapely.get_dimensions(row[0]) == dimension]
        if chosen:
            shapes, factors = zip(*chosen, strict=True)
            columns = {
                "colour": [_label_and_colour(factor)[1] for factor in factors],
                "effect": [_effect(factor) for factor in factors],
            }
            renderers.append(draw(plot, list(shapes), columns))
    if renderers:
        tips = [("Streets here", "@effect")]
        plot.add_tools(HoverTool(renderers=renderers, tooltips=tips, limit=1, visible=False))


def _projected_closures(content: PlanContent) -> list[tuple[shapely.Geometry, float]]:
    """Each single shape in the map's coordinates, with its slowdown, or NaN if it closes."""
    closures = closures_frame(content.G)
    if closures is None or content.scene.is_schematic:
        return []
    closures = closures[~closures.is_empty]
    shapes = shapely.transform(closures.geometry.to_numpy(), content.scene.project)
    return list(zip(shapes, closures["factor"], strict=True))


def _label_and_colour(factor: float) -> tuple[str, str]:
    return CLOSED if np.isnan(factor) else SLOWED


def _effect(factor: float) -> str:
    return "are closed" if np.isnan(factor) else f"take {factor:g} times as long"


def _along_axes(shapes: list[Any]) -> dict[str, list[list[float]]]:
    points = [shapely.get_coordinates(shape) for shape in shapes]
    return {
        "xs": [each[:, 0].tolist() for each in points],
        "ys": [each[:, 1].tolist() for each in points],
    }


def _draw_areas(plot: Any, polygons: list[Any], columns: dict[str, Any]) -> Any:
    # Bokeh nests each row's coordinates by polygon and then by ring, so that holes stay open.
    rings = [_along_axes([polygon.exterior, *polygon.interiors]) for polygon in polygons]
    coordinates = {axis: [[each[axis]] for each in rings] for axis in ("xs", "ys")}
    return plot.multi_polygons(
        source=columns | coordinates,
        color="colour",
        fill_alpha=0.08,
        hatch_pattern="/",
        hatch_color="colour",
        hatch_alpha=0.5,
        name="closed areas",
    )


def _draw_lines(plot: Any, lines: list[Any], columns: dict[str, Any]) -> Any:
    return plot.multi_line(
        source=columns | _along_axes(lines),
        color="colour",
        line_width=4,
        line_dash=[4, 3],
        name="closed lines",
    )


def _draw_points(plot: Any, points: list[Any], columns: dict[str, Any]) -> Any:
    x, y = shapely.get_coordinates(points).T.tolist()
    return plot.scatter(
        source=columns | {"x": x, "y": y},
        marker="x",
        size=13,
        line_width=3,
        color="colour",
        name="closed points",
    )
