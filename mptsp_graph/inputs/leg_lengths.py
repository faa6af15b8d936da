"""The length of each leg, for vehicles that have a cost per length or a limit on distance."""

from typing import NamedTuple

import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError

_TIMES_PER_BLOCK = 2**22


class LegLengths(NamedTuple):
    """The lengths as stops × stops, and the median speed of a leg, in length per unit of time."""

    matrix: Floats
    usual_speed: float


def read_leg_lengths(paths: PathArrays, time_unit: str | None, needed_by: str) -> LegLengths:
    """Measure each leg on its usually quickest path, or by its cost if there is no unit.

    `needed_by` names the setting that asks for lengths, for the error if no lengths are known.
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


def longest_leg_lengths(paths: PathArrays, usual_lengths: LegLengths) -> Floats:
    """Measure each leg on the longest path that may be taken, so that a limit holds on every day.

    The result is stops × stops. If the paths have no lengths, it is the matrix of `usual_lengths`.
    """
    lengths = paths.column("length")
    if np.isnan(lengths).any():
        return usual_lengths.matrix
    matrix = paths.matrix(-paths.least(-np.where(_is_never_taken(paths), 0, lengths)))
    np.fill_diagonal(matrix, 0)
    return matrix


def _is_never_taken(paths: PathArrays) -> Bools:
    """Mark the paths that are always slower than their leg's usually quickest path.

    A large instance computes times only for the legs that are driven, so none of its paths is
    marked.
    """
    is_slower = np.zeros(len(paths.keys), dtype=bool)
    if not paths.holds_all_times or paths.path_counts.max(initial=0) < 2:
        return is_slower
    arc_of_path = np.repeat(np.arange(len(paths.path_counts)), paths.path_counts)
    usual_path = np.lexsort((paths.usual_times(), arc_of_path))[paths.first_path[:-1]]
    times_per_arc = paths.times(0, 1).size * int(paths.path_counts.max())
    arcs_per_block = max(_TIMES_PER_BLOCK // times_per_arc, 1)
    for arc in range(0, len(usual_path), arcs_per_block):
        first, end = paths.first_path[[arc, min(arc + arcs_per_block, len(usual_path))]]
        times = paths.times(first, end).reshape(end - first, -1)
        usual_times = times[usual_path[arc_of_path[first:end]] - first]
        is_slower[first:end] = (times > usual_times).all(axis=1)
    return is_slower
