"""A counter-based random number generator that is keyed by each street's coordinates.

A street gets the same numbers in any extract of the map that contains it, in any order.
"""

import numpy as np
from pyproj import CRS, Transformer
from scipy.special import ndtri

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.runtime.aliases import Floats, Ints

_EARTH_RADIUS_METRES = 6_371_000
# OpenStreetMap stores coordinates as multiples of this, so rounding to it is stable.
_STEP_DEGREES = 1e-7


class StreetRng:
    """Draws a number for each street by hashing the seed, its coordinates and a counter.

    The counter, `draw`, is any few integers. The same counter always gives the same numbers.
    `places` has the streets' midpoints in geocentric metres, of shape (streets, 3).
    """

    def __init__(self, network: StreetArrays, seed: int) -> None:
        first, last = network.first_point[:-1], network.first_point[1:] - 1
        to_degrees = Transformer.from_crs(network.metric_crs, CRS(4326), always_xy=True)
        # The second point tells apart parallel streets that have the same two ends.
        points = network.metric_points[np.concatenate([first, last, first + 1])]
        degrees = np.array(to_degrees.transform(*points.T.tolist())).reshape(2, 3, -1)
        longitude, latitude = np.radians(degrees[:, :2])
        ends = np.stack(
            [
                np.cos(latitude) * np.cos(longitude),
                np.cos(latitude) * np.sin(longitude),
                np.sin(latitude),
            ]
        )
        self.places: Floats = _EARTH_RADIUS_METRES * ends.mean(axis=1).T
        self._keys = np.full(len(first), seed, dtype=np.uint64)
        for steps in np.rint(degrees.reshape(6, -1) / _STEP_DEGREES).astype(np.int64):
            self._keys = _splitmix64(self._keys + steps.view(np.uint64))

    def uniform(self, *draw: int, streets: Ints | slice = slice(None)) -> Floats:
        """Return a uniform number between 0 and 1 for each of `streets` (default: all)."""
        salt = np.zeros(1, dtype=np.uint64)
        for part in np.array(draw, dtype=np.int64).view(np.uint64):
            salt = _splitmix64(salt + part)
        bits = _splitmix64(self._keys[streets] + salt) >> np.uint64(12)
        return np.asarray((bits + 0.5) / 2**52)

    def normal(self, *draw: int) -> Floats:
        """Return a standard normal number for each street."""
        return np.asarray(ndtri(self.uniform(*draw)))


def _splitmix64(keys: np.ndarray) -> np.ndarray:
    """Hash each key by one step of SplitMix64 (Steele, Lea and Flood)."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(keys ^ (keys >> np.uint64(31)))
