"""The streets under an instance, and the geometry of its paths, built on demand."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class StreetMap:
    """Street lines, and the trees of steps that the paths take along them.

    Street `s` runs through `points[first_point[s]:first_point[s + 1]]`. A path's `last_step`
    names a step; each step drives `step_street` and follows `step_before` (-1 at the origin).
    Paths from one origin share their common steps, which keeps millions of them small.
    """

    points: Floats
    first_point: Ints
    road_rank: Ints
    step_street: Ints
    step_before: Ints

    def __post_init__(self) -> None:
        steps = len(self.step_street)
        if not (
            len(self.first_point) == len(self.road_rank) + 1
            and self.first_point[-1] == len(self.points)
            and (self.step_before < np.arange(steps, dtype=np.int32)).all()
            and (self.step_street < len(self.road_rank)).all()
        ):
            raise InputError("The street geometry is inconsistent. Build the instance again.")

    def __repr__(self) -> str:
        return f"<StreetMap of {len(self.road_rank):,} streets>"

    def arrays(self) -> dict[str, Any]:
        """The arrays that make up the map, by field name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def line(self, street: int) -> Floats:
        """The points of one street, in the direction of travel."""
        return self.points[self.first_point[street] : self.first_point[street + 1]]

    def streets_of(self, last_step: int) -> list[int]:
        """The streets of a path, from its origin to its destination."""
        streets = []
        while last_step >= 0:
            streets.append(int(self.step_street[last_step]))
            last_step = int(self.step_before[last_step])
        return streets[::-1]


def path_points(G: nx.MultiDiGraph, origin: StopId, destination: StopId, key: Hashable) -> Floats:
    """Trace a path: its own `geometry`, else its streets, else a straight line."""
    path = G[origin][destination][key]
    if path.get("geometry") is not None:
        return np.array(path["geometry"].coords)[:, :2]
    street_map = G.graph.get("street_map")
    if street_map is not None and "last_step" in path:
        lines = [street_map.line(street) for street in street_map.streets_of(path["last_step"])]
        if lines:
            return np.concatenate([lines[0], *(line[1:] for line in lines[1:])])
        return np.array([_place(G, origin, "road_x", "road_y")] * 2)
    return np.array([_place(G, stop, "x", "y") for stop in (origin, destination)])


def _place(G: nx.MultiDiGraph, stop: StopId, x: str, y: str) -> tuple[float, float]:
    return G.nodes[stop][x], G.nodes[stop][y]
