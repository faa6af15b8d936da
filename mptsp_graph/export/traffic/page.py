"""The page on which matched traffic is checked: coverage, speeds and unmatched data."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from bokeh.models import ColumnDataSource, CustomJSTickFormatter, HoverTool

from mptsp_graph.export.content.scene import INK, STREET_COLOURS, Scene
from mptsp_graph.export.pages.rendering import base_map, chart, render_page
from mptsp_graph.export.styles.colours import SPEED_CLASSES, UNMATCHED_COLOUR
from mptsp_graph.model.survey import TrafficSurvey
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.option_names import option

_BLUE = "#2166ac"
# The two directions of a road are drawn side by side.
_OFFSET_METRES = 3.0
# More features than these would make the page slow.
_MAX_STREETS, _MAX_UNMATCHED = 60_000, 5_000
_MAX_LISTED = 15
_NO_VALUE_COLOUR = "#9aa4ae"


class _Scale(NamedTuple):
    """A way to colour the streets: by a `column`, in classes whose breaks are `limits`."""

    title: str
    caption: str
    column: str
    limits: tuple[float, ...]
    labels: tuple[str, ...]
    colours: tuple[str, ...]


_SCALES = (
    _Scale(
        title="Speed",
        caption="Usual speed, km/h",
        column="usual_kph",
        limits=SPEED_CLASSES.limits,
        labels=("under 10", "10–20", "20–30", "30–50", "50 and over"),
        colours=SPEED_CLASSES.colours,
    ),
    _Scale(
        title="Coverage",
        caption="Observations of a street",
        column="observations",
        limits=(2, 5, 20, 100),
        labels=("1", "2–4", "5–19", "20–99", "100 and over"),
        colours=("#e0b422", "#7fbf5a", "#2a9d8f", "#27649b", "#2b1a66"),
    ),
    _Scale(
        title="Spread",
        caption="Deviation of a street's time, over its mean",
        column="spread",
        limits=(0.15, 0.3, 0.6, 1),
        labels=("under 15%", "15–30%", "30–60%", "60–100%", "100% and over"),
        colours=("#1d4f91", "#4aa3b5", "#e0b422", "#ef6c2f", "#a50f15"),
    ),
)


def traffic_page(survey: TrafficSurvey) -> str:
    """The page, which needs nothing from the web."""
    plots = {"map": _map(survey), "days": _observations_by_scenario_chart(survey.speeds)}
    if "hour" in survey.speeds:
        plots["hours"] = _speed_by_hour_chart(survey.speeds, survey._time_zones)
    speeds, unmatched = survey.speeds, survey.unmatched
    return render_page(
        "mptsp_graph.export.traffic",
        "page.html",
        plots,
        title="Simulated traffic" if "traffic" in survey.times else "Observed traffic",
        survey=survey,
        totals=survey.totals(),
        kph=3.6 * speeds["metres"].sum() / speeds["seconds"].sum(),
        has_hours="hours" in plots,
        time_zones=survey._time_zones,
        time_zone_option=option("time_zone", "Europe/Copenhagen"),
        is_network_cropped=survey._is_network_cropped,
        scales=_SCALES,
        colours={
            "none": _NO_VALUE_COLOUR,
            "unmatched": UNMATCHED_COLOUR,
            "unobserved": STREET_COLOURS[-1],
        },
        is_cut=len(survey.streets) > _MAX_STREETS or len(unmatched) > _MAX_UNMATCHED,
        reasons=unmatched.groupby("reason", sort=False).size().items(),
        listed=_unmatched_rows(unmatched.head(_MAX_LISTED)),
    )


def _unmatched_rows(unmatched: gpd.GeoDataFrame) -> list[tuple[str, str, str]]:
    """The name, the reason and the latitude and longitude of each unmatched feature."""
    middles = shapely.bounds(shapely.centroid(unmatched.geometry.to_crs(4326).to_numpy()))
    places = [f"{lat:.4f}, {lon:.4f}" if np.isfinite(lon) else "" for lon, lat in middles[:, :2]]
    return list(zip(unmatched["name"], unmatched["reason"], places, strict=True))


def _map(survey: TrafficSurvey) -> Any:
    """The observed streets, once for each scale, in a local azimuthal equidistant projection."""
    streets = survey.streets.assign(free_flow=_free_flow_speeds(survey))
    streets = streets.nlargest(_MAX_STREETS, "observations")[::-1]
    lon, lat = streets.geometry.tail(1).to_crs(4326).total_bounds[:2]
    crs = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
    lines = streets.geometry.to_crs(crs).to_numpy()
    corners = shapely.total_bounds(lines).reshape(2, 2)
    bounds = corners + np.array([[-1], [1]]) * (100 + 0.05 * np.ptp(corners, axis=0).max())
    others = survey.unobserved.to_crs(crs).to_numpy()
    others = others[np.argsort(shapely.distance(others, shapely.box(*bounds.ravel())))]
    ranks = [np.empty((0, 2))] * (len(STREET_COLOURS) - 1) + [_nan_separated(others[:_MAX_STREETS])]
    scene = Scene(
        stops=np.empty((0, 2)),
        paths=[],
        usual=[],
        vehicles=[],
        streets=ranks,
        bounds=bounds,
        metres_per_unit=None,
        is_schematic=False,
    )
    plot = base_map(scene, sizing_mode="stretch_both", name="map")
    _draw_unmatched(plot, survey.unmatched.head(_MAX_UNMATCHED).to_crs(crs))

    spreads = [f"{spread:.0%}" if spread >= 0 else "seen once" for spread in streets["spread"]]
    data = _coordinates([_offset_right(shapely.get_coordinates(line)) for line in lines])
    data |= {name: streets[name].to_numpy() for name in ("observations", "usual_kph")}
    data["free_flow"] = streets["free_flow"].tolist()
    data |= {"name": streets["name"].replace("", "(no name)").tolist(), "spread": spreads}
    source = ColumnDataSource(data)
    drawn: list[Any] = []
    for scale in _SCALES:
        values = streets[scale.column].to_numpy(float)
        classes = np.where(np.isnan(values), -1, np.searchsorted(scale.limits, values, "right"))
        source.data[scale.title] = np.array([*scale.colours, _NO_VALUE_COLOUR])[classes].tolist()
        line_style = {"line_color": scale.title, "line_width": 2.4, "line_cap": "round"}
        drawn.append(
            plot.multi_line(source=source, name=scale.title, visible=not drawn, **line_style)
        )
    tips = [
        ("Street", "@name"),
        ("Usual speed", "@usual_kph{0} km/h"),
        ("Free-flow speed", "@free_flow"),
        ("Observations", "@observations{0,0}"),
        ("Spread", "@spread"),
    ]
    plot.add_tools(HoverTool(renderers=drawn, tooltips=tips, line_policy="interp", visible=False))
    return plot


def _free_flow_speeds(survey: TrafficSurvey) -> list[str]:
    """Each street's speed without traffic, in words that say where it comes from."""
    assumed = set(survey._rows_of_assumed_speed)
    return [
        f"{kph:.0f} km/h, "
        + ("assumed: the network gives none" if row in assumed else "from the network")
        for row, kph in survey.streets["free_kph"].items()
    ]


def _draw_unmatched(plot: Any, unmatched: gpd.GeoDataFrame) -> None:
    """Draw points, dashed lines, and grid squares shaded by their metres of unmatched track."""
    parts = unmatched[~unmatched.geometry.isna()].explode()
    is_point = (parts.geom_type == "Point").to_numpy()
    drawn = []
    line_style = {"line_color": UNMATCHED_COLOUR, "line_width": 1.5}
    for rows, are_points in ((parts[is_point], True), (parts[~is_point], False)):
        data: dict[str, Any] = {name: rows[name].tolist() for name in ("name", "reason")}
        if are_points and len(rows):
            data |= {"x": rows.geometry.x.to_numpy(), "y": rows.geometry.y.to_numpy()}
            drawn.append(plot.scatter(source=data, size=7, fill_alpha=0, **line_style))
        elif len(rows):
            data |= _coordinates([shapely.get_coordinates(shape) for shape in rows.geometry])
            if (is_square := rows["metres"] > 0).any():
                shade = np.sqrt(rows["metres"] / rows["metres"].max()).fillna(0)
                squares = data | {"shade": (0.45 * shade + 0.04 * is_square).tolist()}
                style = {"fill_color": UNMATCHED_COLOUR, "fill_alpha": "shade", "line_color": None}
                drawn.append(plot.patches("xs", "ys", source=squares, **style))
            data["alpha"] = np.where(is_square, 0, 1).tolist()
            drawn.append(
                plot.multi_line(source=data, line_alpha="alpha", line_dash=[4, 3], **line_style)
            )
    tips = [("Not matched", "@name"), ("Because", "@reason")]
    plot.add_tools(HoverTool(renderers=drawn, tooltips=tips, line_policy="interp", visible=False))


def _offset_right(points: Floats) -> Floats:
    """Shift a line to the right of its direction of travel."""
    direction = np.gradient(points, axis=0)
    direction /= np.maximum(np.hypot(*direction.T), 1e-9)[:, None]
    return np.asarray(points + _OFFSET_METRES * direction[:, ::-1] * (1, -1))


def _coordinates(lines: list[Floats]) -> dict[str, Any]:
    return {
        name: [line[:, k].round().tolist() for line in lines] for k, name in enumerate(("xs", "ys"))
    }


def _nan_separated(lines: np.ndarray) -> Floats:
    """All the lines' points, with NaN between lines so that Bokeh draws them as one glyph."""
    points, line_of_point = shapely.get_coordinates(lines, return_index=True)
    return np.asarray(np.insert(points, np.flatnonzero(np.diff(line_of_point)) + 1, np.nan, axis=0))


def _speed_by_hour_chart(speeds: pd.DataFrame, time_zones: tuple[str, ...]) -> Any:
    """The mean speed of all that was observed in each hour, over a dot for each single day."""
    hours = speeds.groupby("hour")[["metres", "seconds", "observations"]].sum().reset_index()
    hours["kph"] = 3.6 * hours["metres"] / hours["seconds"]
    top = 1.15 * max(hours["kph"].max(), speeds["kph"].quantile(0.98))
    span = int(hours["hour"].min()), int(hours["hour"].max()) + 1
    plot = chart(height=230, y_axis_label="km/h", x_range=span, y_range=(0, top), name="hours")
    plot.min_border_right = 20  # For the last hour's label.
    plot.scatter(speeds["hour"] + 0.5, speeds["kph"], size=5, color=_BLUE, alpha=0.25)
    source = hours.assign(middle=hours["hour"] + 0.5).to_dict("list")
    # An hour with no observation is NaN, at which Bokeh breaks the line.
    line = hours.set_index("hour")["kph"].reindex(range(*span))
    plot.line(line.index + 0.5, line.to_numpy(), color=INK, line_width=2, name="mean speed")
    means = plot.scatter("middle", "kph", source=source, color=INK, size=7)
    tips = "From @hour:00: @kph{0.0} km/h, @observations{0,0} observations"
    plot.add_tools(HoverTool(renderers=[means], tooltips=tips, mode="vline"))
    plot.xaxis.axis_label = f"Hour ({' and '.join(time_zones) or 'as the data gives it'})"
    plot.xaxis.ticker = list(range(span[0], span[1] + 1, (span[1] - span[0]) // 7 + 1))
    plot.xaxis.formatter = CustomJSTickFormatter(code="return `${tick % 24}:00`")
    return plot


def _observations_by_scenario_chart(speeds: pd.DataFrame) -> Any:
    days = speeds.groupby("scenario", sort=False)[["metres", "seconds", "observations"]].sum()
    days = days.assign(kph=3.6 * days["metres"] / days["seconds"]).reset_index()
    plot = chart(height=200, y_axis_label="observations", name="days")
    bars = plot.vbar(
        "index", 0.8, "observations", source=days.reset_index().to_dict("list"), color=_BLUE
    )
    tips = "@scenario: @observations{0,0} observations, @kph{0.0} km/h"
    plot.add_tools(HoverTool(renderers=[bars], tooltips=tips))
    ticks = list(range(len(days) // 6, len(days), len(days) // 3 + 1))
    plot.xaxis.ticker = ticks
    plot.xgrid.visible = False
    plot.y_range.start = 0
    # Bokeh would read a label that it is given outright as TeX.
    names = {"names": days["scenario"].str[:16].tolist()}
    plot.xaxis.formatter = CustomJSTickFormatter(args=names, code="return ` ${names[tick]} `")
    return plot
