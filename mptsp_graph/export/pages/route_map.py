"""The interactive map on a route's page. The page's scripts restyle its sources by name."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool

from mptsp_graph.evaluation.report import has_variation
from mptsp_graph.evaluation.wording import format_share
from mptsp_graph.export.content.pins import Pin, pins
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import DETOUR_COLOUR, INK, LATE_COLOUR, vehicle_colour
from mptsp_graph.export.pages.closures import draw_closures
from mptsp_graph.export.pages.rendering import base_map
from mptsp_graph.model.street_map import observed_share, path_via
from mptsp_graph.parsing.durations import format_duration


def route_map(content: PlanContent, itinerary: list[dict[str, Any]]) -> Any:
    """Draw the streets, the paths by their share of use, and the numbered stops."""
    plot = base_map(content.scene, tiles=content.tiles, sizing_mode="stretch_both", name="map")
    plot.border_fill_color = plot.background_fill_color
    draw_closures(plot, content)
    if paths := _paths(content):
        _add_paths(plot, content, paths)
    _add_stops(plot, content, itinerary)
    return plot


def _paths(content: PlanContent) -> list[dict[str, Any]]:
    """The paths that are ever taken. The usual ones come last, to lie on top."""
    evaluation, scene, paths = content.evaluation, content.scene, []
    several = len(evaluation.driven) > 1
    width_scale = min(1, (60 / (len(scene.stops) or 1)) ** 0.2) * (0.75 if several else 1)
    for number, leg in enumerate(evaluation.legs):
        vehicle, shares = scene.vehicles[number], leg.shares.tolist()
        for rank in np.flatnonzero(shares).tolist():
            is_usual = rank == scene.usual[number]
            time = float(leg.path_times[rank] @ evaluation.probabilities)
            edge = leg.origin, leg.destination, leg.keys[rank]
            ends = f"{leg.origin} → {leg.destination}"
            observed = observed_share(content.G, *edge)
            paths.append(
                {
                    "xs": scene.paths[number][rank][:, 0],
                    "ys": scene.paths[number][rank][:, 1],
                    "vehicle": vehicle,
                    "leg": number,
                    "path": rank,
                    "usual": is_usual,
                    "label": f"{content.names[vehicle]}: {ends}" if several else ends,
                    "via": path_via(content.G, *edge),
                    "observed": "" if observed is None else f"{format_share(observed)} of its time",
                    "time": format_duration(time, evaluation.time_unit),
                    "share": shares[rank],
                    "colour": vehicle_colour(vehicle) if is_usual or several else DETOUR_COLOUR,
                    "width": width_scale * (0.8 + 4 * shares[rank] ** 0.7),
                    "alpha": 0.95 if is_usual or not several else 0.4,
                }
            )
    return sorted(paths, key=lambda path: path["usual"])


def _add_paths(plot: Any, content: PlanContent, paths: list[dict[str, Any]]) -> None:
    scene = content.scene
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
    tips = [("Leg", "@label")]
    if any(path["via"] for path in paths):
        tips.append(("Via", "@via"))
    tips += [("Mean time", "@time"), ("Quickest on", "@share{0%} of days")]
    if any(path["observed"] for path in paths):
        tips.append(("Observed", "@observed"))
    plot.add_tools(
        HoverTool(renderers=[lines], tooltips=tips, line_policy="interp", limit=3, visible=False)
    )
    arrows = [
        {key: path[key] for key in ("vehicle", "leg", "path", "colour")}
        | {"x": x, "y": y, "angle": heading - np.pi / 2, "alpha": int(path["usual"])}
        for path in paths
        for x, y, heading in scene.arrows(scene.paths[path["leg"]][path["path"]]).tolist()
    ]
    if arrows:
        plot.scatter(
            "x",
            "y",
            angle="angle",
            marker="triangle",
            size=12 if len(scene.stops) <= 60 else 10,
            fill_color="colour",
            line_color="white",
            line_width=0.5,
            alpha="alpha",
            source=_source("arrows", arrows),
        )


def _add_stops(plot: Any, content: PlanContent, itinerary: list[dict[str, Any]]) -> None:
    """Each stop is a dot. `badges.js` finds its badge a place, and gives it a size and a text."""
    cells = dict(zip(content.timeline.visits, itinerary, strict=True))
    stops = [
        _tips(content, pin, cells[pin.visit] if pin.visit else {}) | _symbol(pin)
        for pin in pins(content)
    ]
    each: dict[str, Any] = {"source": _source("stops", stops)}
    badge = "badge_x", "badge_y"
    plot.segment("x", "y", "road_x", "road_y", color=INK, line_dash="dotted", alpha="alpha", **each)
    plot.segment("x", "y", *badge, color=INK, line_width=0.8, **each)
    size = 7 if len(stops) <= 300 else 5.5
    dots = plot.scatter("x", "y", size=size, color="dot", line_color="white", alpha="alpha", **each)
    plot.scatter(*badge, size="halo", color=LATE_COLOUR, alpha=0.25, line_color=None, **each)
    badges = plot.scatter(
        *badge,
        size="size",
        marker="marker",
        fill_color="fill",
        line_color="colour",
        line_width=2 if len(content.evaluation.driven) > 1 else 1,
        **each,
    )
    centred = {"text_align": "center", "text_baseline": "middle"}
    font = "11px" if max(len(str(stop["mark"])) for stop in stops) < 3 else "10px"
    plot.text(*badge, "text", text_color="ink", text_font_size=font, **centred, **each)
    tips = [("Stop", "@stop")]
    if any(row["address"] for row in itinerary):
        tips.append(("Address", "@address"))
    tips += [("Number", "@label"), ("Arrival", "@median")]
    if has_variation(content.evaluation):
        tips.append(("10–90%", "@range"))
    if content.evaluation.has_windows:
        tips += [("Window", "@window"), ("Wait", "@wait"), ("Late", "@late")]
    if any(row["promise"] for row in itinerary):
        tips.append(("Can promise", "@promise"))
    plot.add_tools(HoverTool(renderers=[dots, badges], tooltips=tips, limit=2, visible=False))


def _symbol(pin: Pin) -> dict[str, Any]:
    """The columns that draw a stop. Its badge starts hidden, with no size and no text."""
    return {
        "x": pin.place[0],
        "y": pin.place[1],
        "road_x": pin.road_point[0],
        "road_y": pin.road_point[1],
        "badge_x": pin.place[0],
        "badge_y": pin.place[1],
        "size": 0,
        "halo": 0,
        "text": "",
        "number": pin.number,
        "mark": pin.mark,
        "served": bool(pin.visit and pin.number),
        "colour": pin.colour,
        "dot": pin.colour,
        "fill": pin.fill,
        "ink": pin.ink,
        "risk": pin.risk,
        "alpha": 1,
        "marker": "circle" if pin.number else "square",
    }


def _tips(content: PlanContent, pin: Pin, cells: dict[str, Any]) -> dict[str, str]:
    shown = ("stop", "address", "median", "range", "window", "promise", "wait", "late")
    tips = {key: cells.get(key) or "–" for key in shown}
    if pin.visit is None:
        unserved = content.left_out[pin.number - 1]
        return tips | {"stop": unserved.label, "label": f"left out: {unserved.reason}"}
    vehicle = f" of {content.names[pin.visit.vehicle]}" if content.is_fleet and pin.number else ""
    return tips | {"label": pin.mark + vehicle}


def _source(name: str, rows: list[dict[str, Any]]) -> ColumnDataSource:
    return ColumnDataSource({key: [row[key] for row in rows] for key in rows[0]}, name=name)
