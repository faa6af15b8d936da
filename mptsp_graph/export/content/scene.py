"""Routes laid out on a plane, for the figure and for the pages alike."""

import colorsys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np
from pyproj import Transformer

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.model.instance import coordinates
from mptsp_graph.model.street_map import StreetMap, path_points
from mptsp_graph.runtime.aliases import Floats, StopId

ROUTE_COLOUR, DETOUR_COLOUR, INK = "#1d65b4", "#e87f18", "#1c2733"
# Red is kept for lateness: no vehicle has it.
LATE_COLOUR, RISK_COLOUR = "#d1242f", "#ffd3d0"
LEFT_OUT_COLOUR, BREAK_COLOUR = "#87919c", "#f5cf5b"
_VEHICLE_COLOURS = (
    *(ROUTE_COLOUR, "#1f9150", "#d48a00", "#8a4fc7", "#00a3b4"),
    *("#86552b", "#e069b4", "#8c9a12", "#23306e", "#6f7b88"),
)
# By road rank, from motorway to local street.
STREET_COLOURS = ("#aab3be", "#b7bfc8", "#c3cad1", "#d0d5db")
STREET_WIDTHS = (2.8, 2.3, 1.7, 1.1)

_MARGIN = 0.07
_SHARE_IN_VIEW = 0.05
_EARTH_RADIUS = 6_378_137


def vehicle_colour(vehicle: int) -> str:
    """The colour of a vehicle, counted from 0, in every output."""
    if vehicle < len(_VEHICLE_COLOURS):
        return _VEHICLE_COLOURS[vehicle]
    # Steps of the golden ratio keep any number of hues apart.
    hue = 0.08 + 0.8 * (vehicle * 0.618034 % 1)
    channels = colorsys.hls_to_rgb(hue, (0.3, 0.46, 0.38)[vehicle % 3], 0.62)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


@dataclass(frozen=True)
class Scene:
    """Coordinates are Web Mercator where the instance has a CRS, else its own.

    `stops` has a row for each stop of the tour, and `left_out` for each that is not served.
    `paths[leg][k]` is the line of a leg's k-th path, and `vehicles[leg]` drives it. `usual[leg]`
    is its most used path. `streets[rank]` is all the nearby streets of a rank, separated by NaN. An
    instance without coordinates is drawn on a circle, and `is_schematic`. `project` brings other
    points (n × 2) from the instance's coordinates to the scene's.
    """

    stops: Floats
    paths: list[list[Floats]]
    usual: list[int]
    vehicles: list[int]
    streets: list[Floats]
    bounds: Floats
    metres_per_unit: float | None
    is_schematic: bool
    left_out: Floats = field(default_factory=lambda: np.empty((0, 2)))
    project: Callable[[Floats], Floats] = np.asarray

    @property
    def span(self) -> float:
        """The longer side of the view."""
        return float(np.ptp(self.bounds, axis=0).max())

    @property
    def route(self) -> list[Floats]:
        """The most used path of each leg."""
        return [lines[usual] for lines, usual in zip(self.paths, self.usual, strict=True)]

    def arrows(self, line: Floats) -> Floats:
        """Rows of x, y and heading in radians, spread along a line that has room for any."""
        steps = np.diff(line, axis=0)
        along = np.append(0, np.cumsum(np.hypot(*steps.T)))
        count = int(np.ceil(along[-1] / self.span * 5)) if along[-1] > self.span / 40 else 0
        # Off centre, so that the arrows of a street driven both ways do not meet.
        places = (np.arange(count) + 0.58) / max(count, 1) * along[-1]
        dx, dy = steps[np.searchsorted(along, places) - 1].T
        return np.column_stack(
            [*(np.interp(places, along, axis) for axis in line.T), np.arctan2(dy, dx)]
        )

    def road_point(self, leg: int, *, at_end: bool) -> Floats:
        """The place on the road where a leg begins or ends, which may lie off its stop."""
        return np.asarray(self.paths[leg][self.usual[leg]][-1 if at_end else 0])


def lay_out(G: nx.MultiDiGraph, evaluation: Evaluation) -> Scene:
    """Project the routes, their alternatives and the streets around them."""
    usual = [int(leg.shares.argmax()) for leg in evaluation.legs]
    vehicles = [vehicle for vehicle, route in enumerate(evaluation.driven) for _ in route.legs]
    drawn, served = [*evaluation.tour, *evaluation.unserved], len(evaluation.tour)
    if coordinates(G) is None:
        square, (stops, paths) = np.array([[-1.2] * 2, [1.2] * 2]), _on_a_circle(evaluation, drawn)
        return Scene(stops[:served], paths, usual, vehicles, [], square, None, True, stops[served:])
    crs = G.graph.get("crs")
    places = np.array([(G.nodes[stop]["x"], G.nodes[stop]["y"]) for stop in drawn])
    project = planar_projection(crs, places)
    stops = project(places)
    paths = [
        [project(path_points(G, leg.origin, leg.destination, key)) for key in leg.keys]
        for leg in evaluation.legs
    ]
    shares = (share for leg in evaluation.legs for share in leg.shares)
    lines = (line for options in paths for line in options)
    common = [line for line, share in zip(lines, shares, strict=True) if share >= _SHARE_IN_VIEW]
    bounds = padded_bounds(np.concatenate([stops, *common]), crs)
    street_map = G.graph.get("street_map")
    streets = (
        [] if street_map is None else streets_within(street_map, project(street_map.points), bounds)
    )
    scale = None if crs is None else float(1 / np.cosh(bounds[:, 1].mean() / _EARTH_RADIUS))
    return Scene(
        stops=stops[:served],
        paths=paths,
        usual=usual,
        vehicles=vehicles,
        streets=streets,
        bounds=bounds,
        metres_per_unit=scale,
        is_schematic=False,
        left_out=stops[served:],
        project=project,
    )


def planar_projection(crs: Any, places: Floats) -> Callable[[Floats], Floats]:
    """Return a function that projects points (n × 2) to Web Mercator, if there is a CRS."""
    if crs is None:
        return lambda points: np.asarray(points, dtype=float)
    mercator, equator = Transformer.from_crs(crs, 3857, always_xy=True), 2 * np.pi * _EARTH_RADIUS
    eastings = np.array(mercator.transform(*places.T.tolist())[0])
    # A town on the 180th meridian is drawn in one piece.
    straddles = np.ptp(eastings % equator) < np.ptp(eastings) - equator / 2

    def project(points: Floats) -> Floats:
        x, y = mercator.transform(*points.T.tolist())
        return np.column_stack([np.mod(x, equator) if straddles else x, y])

    return project


def _on_a_circle(evaluation: Evaluation, drawn: list[StopId]) -> tuple[Floats, list[list[Floats]]]:
    """The stops in order around a circle. Where several trips set out, their depots are inside."""

    def ring(stops: list[StopId], radius: float) -> dict[StopId, Floats]:
        angles = 2 * np.pi * np.arange(len(stops)) / max(len(stops), 1)
        return dict(zip(stops, radius * np.c_[np.sin(angles), np.cos(angles)], strict=True))

    trips = sum(1 + len(route.reloads) for route in evaluation.driven)
    starts = [route.stops[0] for route in evaluation.driven]
    depots = list(dict.fromkeys(starts)) if trips > 1 else []
    places = ring(depots, 0.3 if len(depots) > 1 else 0)
    places |= ring([stop for stop in dict.fromkeys(drawn) if stop not in places], 1)
    paths = [
        [np.array([places[leg.origin], places[leg.destination]])] * len(leg.keys)
        for leg in evaluation.legs
    ]
    return np.array([places[stop] for stop in drawn]), paths


def padded_bounds(points: Floats, crs: object) -> Floats:
    """The view, as its lower and upper corner: padded, and never a sliver."""
    low, high = points.min(axis=0), points.max(axis=0)
    longest = max((high - low).max(), 0 if crs is None else 200) or 1
    half = np.maximum(high - low, 0.55 * longest) / 2 + _MARGIN * longest
    return np.array([(low + high) / 2 - half, (low + high) / 2 + half])


def streets_within(street_map: StreetMap, points: Floats, bounds: Floats) -> list[Floats]:
    reach = np.ptp(bounds, axis=0).max()
    nearby = (np.abs(points - bounds.mean(axis=0)) < 1.2 * reach).all(axis=1)
    first, end = street_map.first_point[:-1], street_map.first_point[1:]
    # The two directions of a street have the same ends and number of points: draw one.
    signature = np.column_stack([points[first] + points[end - 1], end - first]).round(1)
    drawn = np.unique(signature, axis=0, return_index=True)[1]
    drawn = drawn[np.logical_or.reduceat(nearby, first)[drawn]]
    gap = np.full((1, 2), np.nan)
    ranks = [drawn[street_map.road_rank[drawn] == rank] for rank in range(len(STREET_COLOURS))]
    return [
        np.concatenate([gap, *(part for s in streets for part in (points[first[s] : end[s]], gap))])
        for streets in ranks
    ]
