"""The part of the Earth around the stops, and the roads that reach into it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.instances.network.crs import degrees_east
from mptsp_graph.runtime.aliases import Bools, Floats

# No degree of latitude is shorter, so margins err on the wide side.
_METRES_PER_DEGREE = 110_570
_GROUP_DEGREES = 0.05


@dataclass(frozen=True)
class Area:
    """A box by its middle and half its size in degrees, so that it may span the antimeridian."""

    longitude: float
    latitude: float
    half_width: float
    half_height: float

    @classmethod
    def around(cls, degrees: Floats) -> Self:
        """The box that holds rows of longitude and latitude."""
        first = degrees[0, 0]
        east = degrees_east(degrees[:, 0], first)
        middle = degrees_east(first + (east.min() + east.max()) / 2, 0)
        north = degrees[:, 1]
        half_width, half_height = float(np.ptp(east)) / 2, float(np.ptp(north)) / 2
        return cls(float(middle), float(north.min()) + half_height, half_width, half_height)

    @property
    def diagonal(self) -> float:
        """In metres."""
        width = self.half_width * np.cos(np.radians(self.latitude))
        return float(2 * _METRES_PER_DEGREE * np.hypot(width, self.half_height))

    def reached_by(self, boxes: Floats, margin: float) -> Bools:
        """Which boxes (west, south, east, north) come within `margin` metres on every side."""
        height = self.half_height + margin / _METRES_PER_DEGREE
        narrowest = np.cos(np.radians(min(abs(self.latitude) + height, 89.99)))
        width = self.half_width + margin / _METRES_PER_DEGREE / narrowest
        east, north = _gaps(boxes, self.longitude, self.latitude)
        return np.asarray((east <= width) & (north <= height))


def metres_to_boxes(degrees: Floats, boxes: Floats, limit: float) -> Floats:
    """About how far each point lies from the nearest box. Beyond `limit` it may be `inf`."""
    metres = np.full(len(degrees), np.inf)
    known = np.flatnonzero((np.abs(degrees) <= (360, 90)).all(axis=1))
    if len(known):
        boxes = boxes[Area.around(degrees[known]).reached_by(boxes, limit)]
    groups = np.unique(degrees[known] // _GROUP_DEGREES, axis=0, return_inverse=True)[1]
    for group in np.unique(groups):
        members = known[groups == group]
        near = boxes[Area.around(degrees[members]).reached_by(boxes, limit)]
        for member in members:
            east, north = _gaps(near, *degrees[member])
            east *= np.cos(np.radians(degrees[member, 1]))
            metres[member] = _METRES_PER_DEGREE * np.hypot(east, north).min(initial=np.inf)
    return metres


def _gaps(boxes: Floats, longitude: float, latitude: float) -> tuple[Floats, Floats]:
    west, south, east, north = boxes.T
    across = np.abs(degrees_east((west + east) / 2, longitude)) - (east - west) / 2
    return np.maximum(across, 0), np.maximum(np.maximum(south - latitude, latitude - north), 0)
