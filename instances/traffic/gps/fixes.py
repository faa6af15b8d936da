"""GPS fixes as columns of numbers, and the distances between nearby ones."""

from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.network.crs import degrees_east
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

TOP_SPEED = 50.0  # In metres a second
METRES_PER_DEGREE = 111_200


class Fixes(NamedTuple):
    """`seconds` count from 1970 and never turn back. Local time is `utc_offsets` minutes ahead."""

    vehicles: Ints
    seconds: Floats
    utc_offsets: Ints
    lon: Floats
    lat: Floats

    @property
    def local_seconds(self) -> Floats:
        """The seconds since 1970 on the local clock."""
        return np.asarray(self.seconds + 60.0 * self.utc_offsets)

    def select(self, chosen: Bools | Ints | slice) -> "Fixes":
        """Keep some of the fixes."""
        return Fixes._make(column[chosen] for column in self)


def offsets_in_metres(starts: Floats, ends: Floats) -> Floats:
    """The metres east and north between nearby points, given as longitude and latitude."""
    east = degrees_east(ends[..., 0], starts[..., 0]) * np.cos(np.radians(ends[..., 1]))
    return METRES_PER_DEGREE * np.stack([east, ends[..., 1] - starts[..., 1]], axis=-1)
