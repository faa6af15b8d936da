"""The drivable street network, as arrays: all that snapping and the search for paths need."""

from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from mptsp_graph.instances.network.crs import LON_LAT, local_projection, reproject
from mptsp_graph.instances.network.pieces import bounding_boxes, spans
from mptsp_graph.instances.network.tags import Road
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

NO_ROADS = "The network has no drivable roads. Use an extract with streets."


class ClosedRoads(NamedTuple):
    """The lines that a vehicle may not use. They are kept to explain why a stop was moved.

    Line `k` runs through `points[first_point[k]:first_point[k + 1]]`, and is closed for
    `reasons[k]`.
    """

    points: Floats
    first_point: Ints
    reasons: NDArray[Any]


@dataclass(frozen=True, eq=False)
class StreetArrays:
    """A directed graph whose edges are streets and whose nodes are junctions.

    A street is one direction of one way, from a junction to the next.

    Attributes
    ----------
    crs
        The CRS of `points`.
    middle
        The longitude and latitude on which `metric_crs` is centred.
    tails, heads
        The junctions at which each street starts and ends.
    metres, free_seconds
        Each street's length and free-flow time.
    roads, street_roads
        Street `s` has the name, class and access of `roads[street_roads[s]]`.
    points, first_point
        Street `s` runs through `points[first_point[s]:first_point[s + 1]]`.
    gates
        Marks the junctions with a barrier that may be passed only to reach a stop.
    frontier
        Marks the junctions from which roads lead out of this part of the map.
    bans
        The sequences of streets that turn restrictions forbid.
    closed
        The roads that are not streets, because the vehicle may not use them.
    is_osm
        Whether the data comes from OpenStreetMap, and so needs its attribution.
    """

    crs: CRS
    middle: tuple[float, float]
    tails: Ints
    heads: Ints
    metres: Floats
    free_seconds: Floats
    roads: list[Road]
    street_roads: Ints
    points: Floats
    first_point: Ints
    gates: Bools
    frontier: Bools
    bans: list[tuple[int, ...]]
    closed: ClosedRoads
    is_osm: bool

    @property
    def junction_count(self) -> int:
        """The number of places where streets end."""
        return len(self.frontier)

    def of_street(self, name: str, dtype: type = object) -> NDArray[Any]:
        """Return a field of each street's `Road`, such as "name"."""
        values = map(attrgetter(name), self.roads)
        return np.asarray(np.fromiter(values, dtype, len(self.roads))[self.street_roads])

    @cached_property
    def ranks(self) -> Ints:
        """The rank of each street's road class. A motorway's is 0."""
        return self.of_street("rank", np.int8)

    @cached_property
    def metric_crs(self) -> CRS:
        """A local projection in metres."""
        return local_projection(*self.middle)

    @cached_property
    def metric_points(self) -> Floats:
        """The `points`, in `metric_crs`."""
        return reproject(self.points, self.crs, self.metric_crs)

    @cached_property
    def metric_lines(self) -> NDArray[Any]:
        """Each street as a shapely line, in metres."""
        return _lines(self.metric_points, self.first_point)

    @cached_property
    def lines(self) -> NDArray[Any]:
        """Each street as a shapely line, in `crs`."""
        return _lines(self.points, self.first_point)

    @cached_property
    def boxes(self) -> Floats:
        """The west, south, east and north of each street, in degrees."""
        return bounding_boxes(reproject(self.points, self.crs, LON_LAT), self.first_point[:-1])

    def closed_lines(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the closed roads as lines in metres, and the reason for each."""
        points = reproject(self.closed.points, self.crs, self.metric_crs)
        return _lines(points, self.closed.first_point), self.closed.reasons

    def subnetwork(
        self, near: Bools, middle: tuple[float, float], closed_for: NDArray[Any] | None = None
    ) -> tuple["StreetArrays", Ints]:
        """Return the part made of the `near` streets, and their numbers in this network.

        Where the other streets join it, the part has its frontier. `closed_for` gives a reason for
        each street that is to be closed, and "" for the rest. A closed street is taken off the map,
        so it leads nowhere and makes no frontier.
        """
        if closed_for is None:
            closed_for = np.full(len(near), "", dtype=object)
        is_open = closed_for == ""
        is_kept, is_beyond = near & is_open, ~near & is_open
        kept = np.flatnonzero(is_kept)
        frontier = self.frontier.copy()
        frontier[self.tails[is_beyond]] = frontier[self.heads[is_beyond]] = True
        junctions, ends = np.unique([self.tails[kept], self.heads[kept]], return_inverse=True)
        roads, street_roads = np.unique(self.street_roads[kept], return_inverse=True)
        points, first_point = self._points_of(kept)
        closed_points, first_closed_point = self._points_of(np.flatnonzero(~is_open))
        new_numbers = np.cumsum(is_kept) - 1
        bans = (list(run) for run in self.bans)
        part = StreetArrays(
            crs=self.crs,
            middle=middle,
            tails=ends[0],
            heads=ends[1],
            metres=self.metres[kept],
            free_seconds=self.free_seconds[kept],
            roads=[self.roads[road] for road in roads.tolist()],
            street_roads=street_roads,
            points=points,
            first_point=first_point,
            gates=self.gates[junctions],
            frontier=frontier[junctions],
            bans=[tuple(new_numbers[run].tolist()) for run in bans if is_kept[run].all()],
            # The new closures come last. Each list of first points starts with 0.
            closed=ClosedRoads(
                np.concatenate([self.closed.points, closed_points]),
                np.append(
                    self.closed.first_point, len(self.closed.points) + first_closed_point[1:]
                ),
                np.append(self.closed.reasons, closed_for[~is_open]),
            ),
            is_osm=self.is_osm,
        )
        return part, kept

    def _points_of(self, streets: Ints) -> tuple[Floats, Ints]:
        """Return `points` and `first_point` for some of the streets."""
        sizes = np.diff(self.first_point)[streets]
        return self.points[spans(self.first_point[streets], sizes)], np.append(0, np.cumsum(sizes))


def _lines(points: Floats, first_point: Ints) -> NDArray[Any]:
    numbers = np.repeat(np.arange(len(first_point) - 1), np.diff(first_point))
    return np.asarray(shapely.linestrings(points, indices=numbers))
