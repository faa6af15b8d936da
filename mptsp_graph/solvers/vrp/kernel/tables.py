"""A day's travel and service times, as the compiled loops read them."""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.vrp.kernel.lanes import LANES

# A leg's time is `scale` times that of the quickest of `paths` paths, from path `first` on.
LEG = np.dtype([("first", "i4"), ("paths", "i4"), ("scale", "f8")])
NO_LEG = -1
# Far beyond any day, yet sums of such times stay finite in float32.
ENDLESS = 1e30

_CELLS_PER_PERIOD = 4
_FLOAT32_ROUNDING = 1e-6
_ALIGNMENT = 64


class TravelTimeTable(NamedTuple):
    """The times of some scenarios: float32 for the search, or float64 where they must be exact.

    Attributes
    ----------
    times
        A row for each path and period, and a column a day. The scenarios go round the days.
    legs
        Places × places. The last place is nowhere: a route with a free end gets there at once.
    service
        A row for each visit. Unless it `varies`, every scenario reads the first columns.
    periods
        Their starts, and below them the reciprocals of their lengths.
    cells
        The period of each of many equal parts of the clock, so that none is searched for.
    rounding
        The share by which a limit may seem to be passed and still count as kept.
    """

    times: Floats
    legs: Any
    service: Floats
    varies: int
    weights: Floats
    periods: Floats
    cells: Ints
    cells_per_unit: float
    rounding: float

    @classmethod
    def of(cls, times: Floats, legs: Any, periods: Floats) -> Self:
        """As yet with no scenarios."""
        cells, nothing = _CELLS_PER_PERIOD * len(periods), np.empty((1, 0), times.dtype)
        within = np.searchsorted(periods, np.linspace(periods[0], periods[-1], cells + 1)) - 1
        return cls(
            *(times, legs, nothing, 0, nothing),
            np.array([periods, np.append(1 / np.diff(periods), 0)], dtype=float),
            np.clip(within, 0, max(len(periods) - 2, 0)).astype(np.uint32),
            float(cells / (periods[-1] - periods[0] or 1)),
            _FLOAT32_ROUNDING * (times.dtype == np.float32),
        )

    def with_scenarios(self, weights: Floats, service: Floats) -> Self:
        """`service` has a row for each visit, and one column or one a scenario."""
        varies = service.shape[1] > 1
        lanes = LANES if self.times.dtype == np.float32 else 1
        service_table = aligned((len(service), len(weights) if varies else lanes), self.times.dtype)
        shares = aligned((1, len(weights)), self.times.dtype)
        service_table[:], shares[:] = np.minimum(service, ENDLESS), weights
        return self._replace(service=service_table, varies=int(varies), weights=shares)


def scaled_legs(paths: PathArrays, scales: Floats) -> Any:
    """Legs that all take a multiple, one for each arc, of the first path's time."""
    size = len(paths.stops)
    legs = np.zeros((size + 1, size + 1), LEG)
    legs["paths"][:, :size] = NO_LEG
    np.fill_diagonal(legs["paths"], 0)
    legs["paths"][paths.origins, paths.destinations] = 1
    legs["scale"][paths.origins, paths.destinations] = np.minimum(scales, ENDLESS)
    return legs


def aligned(shape: tuple[int, int], kind: Any) -> Any:
    """Zeros that begin on a line of the cache, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    room = np.zeros(size + _ALIGNMENT, np.uint8)
    skipped = -room.ctypes.data % _ALIGNMENT
    return room[skipped : skipped + size].view(kind).reshape(shape)
