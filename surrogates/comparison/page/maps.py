"""The plans on maps of one view, with what sets each apart from the default's."""

from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.export.content.scene import INK, LATE_COLOUR, Scene, lay_out, vehicle_colour
from mptsp_graph.export.pages.rendering import base_map

OFTEN_LATE = 0.05


@dataclass(frozen=True)
class PlanMap:
    """A map, and how many of its legs the default does not drive."""

    plot: Any
    other_legs: int


def plan_maps(G: nx.MultiDiGraph, trips: list[Evaluation]) -> list[PlanMap]:
    """Draw each plan. The first is the default's."""
    scenes = [lay_out(G, trip) for trip in trips]
    corners = np.concatenate([scene.bounds for scene in scenes])
    view = replace(scenes[0], bounds=np.array([corners.min(axis=0), corners.max(axis=0)]))
    return [_map(view, scene, trip, trips[0]) for scene, trip in zip(scenes, trips, strict=True)]


def _map(view: Scene, scene: Scene, trip: Evaluation, default: Evaluation) -> PlanMap:
    shared = {frozenset((leg.origin, leg.destination)) for leg in default.legs}
    is_other = [frozenset((leg.origin, leg.destination)) not in shared for leg in trip.legs]
    stands_out = [other or trip is default for other in is_other]
    colours = _colours(trip, default)
    plot = base_map(view, height=340, sizing_mode="stretch_width", toolbar_location=None)
    # A finger on a map must still scroll the page.
    plot.toolbar.tools = []
    plot.toolbar.active_scroll = None
    plot.multi_line(
        *([line[:, axis] for line in scene.route] for axis in (0, 1)),
        color=[colours[vehicle] for vehicle in scene.vehicles],
        line_width=[2.8 if bold else 1.6 for bold in stands_out],
        alpha=[0.95 if bold else 0.4 for bold in stands_out],
        line_join="round",
    )
    late = (trip.lateness > 0) @ trip.probabilities >= OFTEN_LATE
    depots = np.cumsum([0, *map(len, trip.routes)])[:-1]
    plot.scatter(*scene.stops.T, size=6, fill_color="white", line_color=INK)
    plot.scatter(*scene.stops[depots].T, size=11, marker="square", color=INK, line_color="white")
    plot.scatter(*scene.stops[late].T, size=11, color=LATE_COLOUR, line_color="white")
    return PlanMap(plot, sum(is_other))


def _colours(trip: Evaluation, default: Evaluation) -> list[str]:
    """Each vehicle takes the colour of the default's vehicle with which it shares the most stops."""
    count = max(len(trip.routes), len(default.routes))
    shared = np.zeros((len(trip.routes), count))
    for row, route in enumerate(map(set, trip.routes)):
        shared[row, : len(default.routes)] = [len(route & set(own)) for own in default.routes]
    return [
        vehicle_colour(int(vehicle)) for vehicle in linear_sum_assignment(shared, maximize=True)[1]
    ]
