"""Random numbers that belong to a street: the same in any extract that holds it."""

import numpy as np
from pyproj import CRS, Transformer
from scipy.special import ndtri

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.runtime.aliases import Floats, Ints

_EARTH_METRES = 6_371_000
# OpenStreetMap keeps coordinates in steps of this size, so rounding to them is never a close call.
_STEP_DEGREES = 1e-7


class StreetDice:
    """Hashes the seed, a street's ends and the name of a draw, which is a few whole numbers.

    `places` are the streets' middles, in metres from the centre of the Earth.
    """

    def __init__(self, network: Network, seed: int) -> None:
        first, last = network.first_point[:-1], network.first_point[1:] - 1
        to_degrees = Transformer.from_crs(network.metric_crs, CRS(4326), always_xy=True)
        points = network.metric_points[np.concatenate([first, last, first + 1])]
        degrees = np.array(to_degrees.transform(*points.T.tolist())).reshape(2, 3, -1)
        east, north = np.radians(degrees[:, :2])
        ends = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        self.places: Floats = _EARTH_METRES * ends.mean(axis=1).T
        self._keys = np.full(len(first), seed, dtype=np.uint64)
        for steps in np.rint(degrees.reshape(6, -1) / _STEP_DEGREES).astype(np.int64):
            self._keys = _scrambled(self._keys + steps.view(np.uint64))

    def uniform(self, *draw: int, streets: Ints | slice = slice(None)) -> Floats:
        """One number between 0 and 1 for each street."""
        salt = np.zeros(1, dtype=np.uint64)
        for part in np.array(draw, dtype=np.int64).view(np.uint64):
            salt = _scrambled(salt + part)
        bits = _scrambled(self._keys[streets] + salt) >> np.uint64(12)
        return np.asarray((bits + 0.5) / 2**52)

    def normal(self, *draw: int) -> Floats:
        """One standard normal number for each street."""
        return np.asarray(ndtri(self.uniform(*draw)))


def _scrambled(keys: np.ndarray) -> np.ndarray:
    """One step of SplitMix64 (Steele, Lea and Flood), which numpy has only for a single stream."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(keys ^ (keys >> np.uint64(31)))
