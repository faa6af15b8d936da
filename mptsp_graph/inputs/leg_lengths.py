"""The length of each leg, for vehicles that have a cost per length or a limit on distance."""

from typing import NamedTuple

import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError


class LegLengths(NamedTuple):
    """The lengths as stops × stops, and the median speed of a leg, in length per unit of time."""

    matrix: Floats
    usual_speed: float


def read_leg_lengths(paths: PathArrays, time_unit: str | None, needed_by: str) -> LegLengths:
    """Measure each leg on its usually quickest path. With plain costs, the cost may stand in.

    `needed_by` names the setting that asks for lengths, for the error if there are none.
    """
    times, lengths = paths.usual_times(), paths.column("length")
    if np.isnan(lengths).any():
        if time_unit in SECONDS_PER_UNIT:
            raise InputError(
                f"{needed_by} needs a length in metres on every path, and this instance lacks "
                "some. Add a column length to the times, or count time instead of distance."
            )
        lengths = times
    is_quickest = times == np.repeat(paths.least(times), paths.path_counts)
    leg_lengths, leg_times = paths.least(np.where(is_quickest, lengths, np.inf)), paths.least(times)
    matrix = paths.matrix(leg_lengths)
    np.fill_diagonal(matrix, 0)
    is_moving = (leg_times > 0) & (leg_lengths > 0)
    speeds = leg_lengths[is_moving] / leg_times[is_moving]
    return LegLengths(matrix, usual_speed=float(np.median(speeds)) if len(speeds) else 1.0)
