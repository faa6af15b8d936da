"""Bounding boxes in longitude and latitude, for choosing the roads near the stops."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.instances.network.crs import degrees_east
from mptsp_graph.runtime.aliases import Bools, Floats

# No degree of latitude is shorter, so margins err on the wide side.
_METRES_PER_DEGREE = 110_570
# Points are handled in grid cells of this size, so that each is compared with few boxes.
_GROUP_DEGREES = 0.05


@dataclass(frozen=True)
class Area:
    """A bounding box, held as a centre and half its size so that it may span the antimeridian."""

    longitude: float
    latitude: float
    half_width: float
    half_height: float

    @classmethod
    def around(cls, degrees: Floats) -> Self:
        """Return the smallest area that holds these rows of longitude and latitude."""
        first = degrees[0, 0]
        east = degrees_east(degrees[:, 0], first)
        middle = degrees_east(first + (east.min() + east.max()) / 2, 0)
        north = degrees[:, 1]
        half_width, half_height = float(np.ptp(east)) / 2, float(np.ptp(north)) / 2
        return cls(float(middle), float(north.min()) + half_height, half_width, half_height)

    @property
    def diagonal(self) -> float:
        """The length of the diagonal, in metres."""
        width = self.half_width * np.cos(np.radians(self.latitude))
        return float(2 * _METRES_PER_DEGREE * np.hypot(width, self.half_height))

    def reached_by(self, boxes: Floats, margin: float) -> Bools:
        """Mark the boxes (west, south, east, north) that meet the area plus `margin` metres."""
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
    """Return the degrees of longitude and of latitude between a point and each box."""
    west, south, east, north = boxes.T
    across = np.abs(degrees_east((west + east) / 2, longitude)) - (east - west) / 2
    return np.maximum(across, 0), np.maximum(np.maximum(south - latitude, latitude - north), 0)
