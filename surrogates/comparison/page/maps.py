"""Lay out the compared plans on maps of the same extent, and mark where they differ.

The template draws them as SVG, which stays sharp when a map is enlarged or printed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.export.content.scene import (
    STREET_COLOURS,
    STREET_WIDTHS,
    Scene,
    lay_out,
    vehicle_colour,
)
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.surrogates.comparison.scoring import undirected_legs

# A stop is marked if it is late on at least this share of the test scenarios.
OFTEN_LATE = 0.05
# The side of a map in SVG units. Coordinates are rounded to these, to keep the page small.
MAP_SIDE = 4000


class MapLine(NamedTuple):
    """SVG path data, with the colour and the width in pixels of its stroke."""

    path: str
    colour: str
    width: float
    is_faint: bool = False


class MapStop(NamedTuple):
    """A marker. `kind` is its CSS class: stop, depot, late or left-out."""

    name: str
    x: int
    y: int
    kind: str


@dataclass(frozen=True)
class PlanMap:
    """One plan's lines and markers, and how many of its legs the default method does not drive."""

    lines: list[MapLine]
    stops: list[MapStop]
    colours: list[str]
    other_legs: int


def plan_maps(G: nx.MultiDiGraph, plans: list[Evaluation]) -> tuple[list[MapLine], list[PlanMap]]:
    """Return the streets, which the maps share, and each plan's map. The first is the default's."""
    scenes = [lay_out(G, plan) for plan in plans]
    corners = np.concatenate([scene.bounds for scene in scenes])
    frame = _SquareFrame(corners.min(axis=0), corners.max(axis=0))
    streets = [
        MapLine(frame.path(points), STREET_COLOURS[rank], STREET_WIDTHS[rank])
        for rank, points in reversed(list(enumerate(scenes[0].streets)))
    ]
    pairs = zip(scenes, plans, strict=True)
    return streets, [_map(frame, scene, plan, plans[0]) for scene, plan in pairs]


class _SquareFrame(NamedTuple):
    """The square of `MAP_SIDE` units that just holds the corners `low` and `high`."""

    low: Floats
    high: Floats

    def place(self, points: Floats) -> Floats:
        """Scale points to whole SVG units, in which y grows downwards."""
        scale = MAP_SIDE / ((self.high - self.low).max() or 1)
        centred = (points - (self.low + self.high) / 2) * [scale, -scale]
        return np.asarray(np.round(centred + MAP_SIDE / 2))

    def path(self, points: Floats) -> str:
        """SVG path data of lines that are separated by rows of NaN."""
        placed = self.place(points)
        is_gap = np.isnan(placed).any(axis=1)
        starts_line = np.append(True, is_gap)[:-1]
        pairs = zip(placed[~is_gap].astype(int).tolist(), starts_line[~is_gap], strict=True)
        return "".join(f"{'M' if starts else ' '}{x} {y}" for (x, y), starts in pairs)


def _map(frame: _SquareFrame, scene: Scene, plan: Evaluation, default: Evaluation) -> PlanMap:
    shared, colours = undirected_legs(default), _colours(plan, default)
    is_other = [frozenset((leg.origin, leg.destination)) not in shared for leg in plan.legs]
    lines = []
    for line, vehicle, other in zip(scene.route, scene.vehicles, is_other, strict=True):
        is_faint = not other and plan is not default
        lines.append(
            MapLine(frame.path(line), colours[vehicle], 1.6 if is_faint else 2.8, is_faint)
        )

    kinds = np.full(len(plan.tour), "stop", dtype=object)
    kinds[np.cumsum([0, *map(len, plan.routes)])[:-1]] = "depot"
    kinds[(plan.lateness > 0) @ plan.probabilities >= OFTEN_LATE] = "late"
    markers = zip(
        [*plan.tour, *plan.unserved],
        frame.place(np.concatenate([scene.stops, scene.left_out])).astype(int).tolist(),
        [*kinds, *["left-out"] * len(plan.unserved)],
        strict=True,
    )
    stops = [MapStop(str(stop), x, y, kind) for stop, (x, y), kind in markers]
    stops.sort(key=lambda stop: stop.kind != "stop")  # Plain stops go beneath the others.
    return PlanMap(lines, stops, colours, sum(is_other))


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
