"""Draw the compared plans on maps of the same extent, and highlight where they differ."""

from dataclasses import dataclass, replace
from typing import Any

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.export.content.scene import INK, LATE_COLOUR, Scene, lay_out, vehicle_colour
from mptsp_graph.export.pages.rendering import base_map

# A stop is marked if it is late on at least this share of the test scenarios.
OFTEN_LATE = 0.05


@dataclass(frozen=True)
class PlanMap:
    """A map, and how many of its legs are not in the default method's plan."""

    plot: Any
    other_legs: int


def plan_maps(G: nx.MultiDiGraph, plans: list[Evaluation]) -> list[PlanMap]:
    """Draw each plan. The first is the default's."""
    scenes = [lay_out(G, plan) for plan in plans]
    corners = np.concatenate([scene.bounds for scene in scenes])
    view = replace(scenes[0], bounds=np.array([corners.min(axis=0), corners.max(axis=0)]))
    return [_map(view, scene, plan, plans[0]) for scene, plan in zip(scenes, plans, strict=True)]


def _map(view: Scene, scene: Scene, plan: Evaluation, default: Evaluation) -> PlanMap:
    shared = {frozenset((leg.origin, leg.destination)) for leg in default.legs}
    is_other = [frozenset((leg.origin, leg.destination)) not in shared for leg in plan.legs]
    stands_out = [other or plan is default for other in is_other]
    colours = _colours(plan, default)
    plot = base_map(view, height=340, sizing_mode="stretch_width", toolbar_location=None)
    # A finger on a map must still scroll the page.
    plot.toolbar.tools = []
    plot.toolbar.active_scroll = None
    plot.multi_line(
        xs=[line[:, 0] for line in scene.route],
        ys=[line[:, 1] for line in scene.route],
        color=[colours[vehicle] for vehicle in scene.vehicles],
        line_width=[2.8 if bold else 1.6 for bold in stands_out],
        alpha=[0.95 if bold else 0.4 for bold in stands_out],
        line_join="round",
    )
    late = (plan.lateness > 0) @ plan.probabilities >= OFTEN_LATE
    depots = np.cumsum([0, *map(len, plan.routes)])[:-1]
    plot.scatter(*scene.stops.T, size=6, fill_color="white", line_color=INK)
    plot.scatter(*scene.stops[depots].T, size=11, marker="square", color=INK, line_color="white")
    plot.scatter(*scene.stops[late].T, size=11, color=LATE_COLOUR, line_color="white")
    return PlanMap(plot, sum(is_other))


def _colours(plan: Evaluation, default: Evaluation) -> list[str]:
    """Colour each vehicle like the default plan's vehicle that serves the most similar stops.

    The two fleets are matched by solving an assignment problem on the numbers of shared stops.
    """
    count = max(len(plan.routes), len(default.routes))
    shared = np.zeros((len(plan.routes), count))
    for row, route in enumerate(map(set, plan.routes)):
        shared[row, : len(default.routes)] = [len(route & set(other)) for other in default.routes]
    _, matches = linear_sum_assignment(shared, maximize=True)
    return [vehicle_colour(int(match)) for match in matches]
