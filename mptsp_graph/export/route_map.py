"""The interactive map on a route's page. `route.js` restyles its sources by name."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from mptsp_graph.export.pages import base_map
from mptsp_graph.export.route import Route
from mptsp_graph.export.scene import DETOUR_COLOUR, INK, ROUTE_COLOUR, Scene
from mptsp_graph.plans.evaluation import Evaluation

BADGE_PIXELS = 21


def route_map(route: Route, scene: Scene, itinerary: list[dict[str, Any]]) -> Any:
    """Draw the streets, the paths by their share of use, and the numbered stops."""
    plot = base_map(scene, tiles=route.tiles, sizing_mode="stretch_both", name="map")
    _add_paths(plot, route.trip, scene)
    _add_stops(plot, scene, itinerary)
    return plot


def _add_paths(plot: Any, trip: Evaluation, scene: Scene) -> None:
    paths = [
        {
            "xs": line[:, 0],
            "ys": line[:, 1],
            "leg": number,
            "path": rank,
            "label": f"{leg.origin} → {leg.destination}",
            "share": share,
            "colour": ROUTE_COLOUR if rank == scene.usual[number] else DETOUR_COLOUR,
            "width": 0.8 + 4 * share**0.7,
            "alpha": 0.95,
        }
        for number, leg in enumerate(trip.legs)
        for rank, (line, share) in enumerate(
            zip(scene.paths[number], leg.shares.tolist(), strict=True)
        )
        if share > 0
    ]
    paths.sort(key=lambda path: path["colour"] == ROUTE_COLOUR)  # The usual paths lie on top.
    arrows = [
        {key: path[key] for key in ("leg", "path", "colour")}
        | {
            "x": x,
            "y": y,
            "angle": heading - np.pi / 2,
            "alpha": int(path["colour"] == ROUTE_COLOUR),
        }
        for path in paths
        for x, y, heading in scene.arrows(scene.paths[path["leg"]][path["path"]]).tolist()
    ]
    if paths:
        lines = plot.multi_line(
            "xs",
            "ys",
            color="colour",
            line_width="width",
            alpha="alpha",
            line_cap="round",
            line_join="round",
            source=_source("paths", paths),
        )
        tips = [("Leg", "@label"), ("Quickest on", "@share{0%} of days")]
        plot.add_tools(
            HoverTool(renderers=[lines], tooltips=tips, line_policy="interp", visible=False)
        )
    if arrows:
        plot.scatter(
            "x",
            "y",
            angle="angle",
            marker="triangle",
            size=12,
            fill_color="colour",
            line_color="white",
            alpha="alpha",
            source=_source("arrows", arrows),
        )


def _add_stops(plot: Any, scene: Scene, itinerary: list[dict[str, Any]]) -> None:
    stops = [
        row
        | {
            "x": x,
            "y": y,
            "size": BADGE_PIXELS,
            "text": row["number"],
            "fill": "white",
            "ink": INK,
        }
        for row, (x, y) in zip(itinerary, scene.stops.tolist(), strict=True)
    ]
    stops[0] |= {"fill": INK, "ink": "white"}
    source = _source("stops", stops)
    walks = np.array(scene.walks).reshape(-1, 4).T
    plot.segment(*walks, color=INK, line_dash="dotted")
    dots = plot.scatter("x", "y", size=7, color=INK, line_color="white", source=source)
    badges = plot.scatter("x", "y", size="size", fill_color="fill", line_color=INK, source=source)
    plot.text(
        "x",
        "y",
        "text",
        text_color="ink",
        text_font_size="11px",
        text_align="center",
        text_baseline="middle",
        source=source,
    )
    tips = [("Stop", "@stop"), ("Number", "@number"), ("Arrival", "@median"), ("10–90%", "@window")]
    plot.add_tools(HoverTool(renderers=[dots, badges], tooltips=tips, visible=False))


def _source(name: str, rows: list[dict[str, Any]]) -> ColumnDataSource:
    return ColumnDataSource({key: [row[key] for row in rows] for key in rows[0]}, name=name)
