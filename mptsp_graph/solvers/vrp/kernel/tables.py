"""Travel and service times by scenario and time of day, laid out for the compiled simulation.

A *day* is a scenario of traffic. A *period* is a time of day for which travel times are given.
`routing_data.py` defines visits and places. *Lanes* are the scenarios that one SIMD instruction
handles together (see `lanes.py`).
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.vrp.kernel.lanes import LANES

# A leg's time is `scale` times that of the fastest of `paths` paths, numbered from `first`.
LEG = np.dtype([("first", "i4"), ("paths", "i4"), ("scale", "f8")])
# The `paths` of a leg that does not exist. With 0 paths, a leg takes no time.
NO_LEG = -1
# Stands in for infinity: sums of such times stay finite in float32.
HUGE_TIME = 1e30

_CELLS_PER_PERIOD = 4
_FLOAT32_ROUNDING = 1e-6
_CACHE_LINE_BYTES = 64


class TravelTimeTable(NamedTuple):
    """The times of some scenarios: float32 for the search, or float64 where they must be exact.

    Attributes
    ----------
    times
        A path's time when leaving at a period's start. The row is `path * periods + period`, and
        the column is the day. With more scenarios than days, the scenarios cycle through the days.
    legs
        A `LEG` for each pair of places. The last place is a dummy, reached in no time, which ends
        a route that finishes at its last visit.
    service, service_stride
        The service times, with a row for each visit. Scenario `s` is read from column
        `s * service_stride`. Random service has a column for each scenario and a stride of 1. Fixed
        service has a stride of 0, and repeats its one value in enough columns to fill the lanes.
    weights
        1 × scenarios: the probability of each scenario.
    period_starts, period_rates
        Each period's start, and the reciprocal of its length.
    cells, cells_per_unit
        A lookup table from equal slices of the day to periods, and its slices per unit of time.
    rounding
        The share by which a time may exceed a limit and still meet it. A negative share tightens
        the limit.
    """

    times: Floats
    legs: Any
    service: Floats
    service_stride: int
    weights: Floats
    period_starts: Floats
    period_rates: Floats
    cells: Ints
    cells_per_unit: float
    rounding: float

    @classmethod
    def of(cls, times: Floats, legs: Any, periods: Floats) -> Self:
        """Make a table without service times and weights, which `with_scenarios` adds."""
        num_cells, empty = _CELLS_PER_PERIOD * len(periods), np.empty((1, 0), times.dtype)
        cells = np.searchsorted(periods, np.linspace(periods[0], periods[-1], num_cells + 1)) - 1
        return cls(
            times=times,
            legs=legs,
            service=empty,
            service_stride=0,
            weights=empty,
            period_starts=np.array(periods, dtype=float),
            period_rates=np.append(1 / np.diff(periods), 0).astype(float),
            cells=np.clip(cells, 0, max(len(periods) - 2, 0)).astype(np.uint32),
            cells_per_unit=float(num_cells / (periods[-1] - periods[0] or 1)),
            rounding=_FLOAT32_ROUNDING if times.dtype == np.float32 else 0.0,
        )

    def with_scenarios(self, weights: Floats, service: Floats) -> Self:
        """Add the probabilities, and the service times: visits × scenarios, or visits × 1."""
        dtype, varies = self.times.dtype, service.shape[1] > 1
        lanes = LANES if dtype == np.float32 else 1
        service_table = aligned_zeros((len(service), len(weights) if varies else lanes), dtype)
        service_table[:] = np.minimum(service, HUGE_TIME)
        weight_row = aligned_zeros((1, len(weights)), dtype)
        weight_row[:] = weights
        return self._replace(service=service_table, service_stride=int(varies), weights=weight_row)


def scaled_legs(paths: PathArrays, scales: Floats) -> Any:
    """Make a matrix of `LEG` in which each arc takes its scale times the time of path 0.

    Path 0 is not a real path. `LegTimeCache` reserves it for the average profile of traffic over
    the periods and days, so that a leg whose times are not stored can be estimated from its mean.
    """
    size = len(paths.stops)
    legs = np.zeros((size + 1, size + 1), LEG)
    legs["paths"][:, :size] = NO_LEG
    np.fill_diagonal(legs["paths"], 0)
    legs["paths"][paths.origins, paths.destinations] = 1
    legs["scale"][paths.origins, paths.destinations] = np.minimum(scales, HUGE_TIME)
    return legs


def aligned_zeros(shape: tuple[int, int], dtype: Any) -> Any:
    """An array of zeros that starts on a cache line, so that no vector straddles two lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + _CACHE_LINE_BYTES, np.uint8)
    offset = -buffer.ctypes.data % _CACHE_LINE_BYTES
    return buffer[offset : offset + size].view(dtype).reshape(shape)
