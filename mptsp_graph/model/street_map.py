"""The streets under an instance, from which a path's geometry and street names are derived."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, fields
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.errors import InputError

# `path_via` names at most this many streets, each with at least this share of the path's time.
_MAX_VIA_STREETS = 4
_MIN_VIA_SHARE = 0.08


@dataclass(frozen=True, eq=False, repr=False)
class StreetMap:
    """The geometry of the streets, and the streets that each path follows.

    Paths are stored as a prefix tree of steps, so that millions of them share their common
    beginnings. A path's `last_step` attribute is a node of that tree.

    Attributes
    ----------
    points, first_point
        Street `s` is the line through `points[first_point[s]:first_point[s + 1]]`.
    road_rank
        Each street's road class.
    step_street, step_before
        The street that each step drives, and the step before it (-1 at the origin).
    names, street_name
        Street `s` is called `names[street_name[s]]`. None if names are not known.
    street_seconds
        Each street's mean travel time, or None.
    street_observed
        The share of each street's times that was observed, or None.
    """

    points: Floats
    first_point: Ints
    road_rank: Ints
    step_street: Ints
    step_before: Ints
    names: NDArray[np.str_] | None = None
    street_name: Ints | None = None
    street_seconds: Floats | None = None
    street_observed: Floats | None = None

    def __post_init__(self) -> None:
        steps = len(self.step_street)
        by_street = (self.street_name, self.street_seconds, self.street_observed)
        if not (
            len(self.first_point) == len(self.road_rank) + 1
            and self.first_point[-1] == len(self.points)
            and (self.step_before < np.arange(steps, dtype=np.int32)).all()
            and (self.step_street < len(self.road_rank)).all()
            and all(column is None or len(column) == len(self.road_rank) for column in by_street)
            and (
                self.street_name is None
                or (self.names is not None and (self.street_name < len(self.names)).all())
            )
        ):
            raise InputError("The street geometry is inconsistent. Build the instance again.")

    def __repr__(self) -> str:
        return f"<StreetMap of {len(self.road_rank):,} streets>"

    def arrays(self) -> dict[str, Any]:
        """The arrays that make up the map, by field name."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: array for name, array in arrays.items() if array is not None}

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
    """Return a path's coordinates, of shape (points, 2).

    They come from its `geometry` attribute, else from its streets, else from a straight line.
    """
    path = G[origin][destination][key]
    if path.get("geometry") is not None:
        return np.array(path["geometry"].coords)[:, :2]
    street_map = G.graph.get("street_map")
    if street_map is not None and "last_step" in path:
        lines = [street_map.line(street) for street in street_map.streets_of(path["last_step"])]
        if lines:
            return np.concatenate([lines[0], *(line[1:] for line in lines[1:])])
        return np.array([_stop_point(G, origin, "road_x", "road_y")] * 2)
    return np.array([_stop_point(G, stop, "x", "y") for stop in (origin, destination)])


def path_via(G: nx.MultiDiGraph, origin: StopId, destination: StopId, key: Hashable) -> str:
    """Name the streets on which a path spends most time, in order. Empty where unknown."""
    path, street_map = G[origin][destination][key], G.graph.get("street_map")
    if isinstance(path.get("via"), str):
        return str(path["via"])
    if street_map is None or street_map.street_name is None or "last_step" not in path:
        return ""
    streets = street_map.streets_of(path["last_step"])
    seconds: Counter[str] = Counter()
    names = street_map.names[street_map.street_name[streets]].tolist()
    for name, time in zip(names, street_map.street_seconds[streets].tolist(), strict=True):
        seconds[name] += time
    min_seconds = _MIN_VIA_SHARE * seconds.total()
    del seconds[""]
    longest = [name for name, _ in seconds.most_common(_MAX_VIA_STREETS)]
    main = {*longest[:1], *(name for name in longest if seconds[name] >= min_seconds)}
    return ", ".join(name for name in seconds if name in main)


def observed_share(
    G: nx.MultiDiGraph, origin: StopId, destination: StopId, key: Hashable
) -> float | None:
    """Return the share of a path's expected time that was observed, or None if unknown."""
    path, street_map = G[origin][destination][key], G.graph.get("street_map")
    if path.get("observed_share") is not None:
        return float(path["observed_share"])
    if street_map is None or street_map.street_observed is None or "last_step" not in path:
        return None
    streets = street_map.streets_of(path["last_step"])
    seconds = street_map.street_seconds[streets].astype(float)
    # A leg between two stops in one place takes no time, so none of it is imputed.
    return float(seconds @ street_map.street_observed[streets] / seconds.sum()) if streets else 1.0


def _stop_point(G: nx.MultiDiGraph, stop: StopId, x: str, y: str) -> tuple[float, float]:
    return G.nodes[stop][x], G.nodes[stop][y]
