"""Read travel times from an array or a tensor, whose first two axes are origin and destination."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from mptsp_graph.instances.formats.leg_times import LegTimes, Unit
from mptsp_graph.parsing.arrays import numbers_or_seconds
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, described
from mptsp_graph.runtime.limits import check_instance_size

logger = logging.getLogger(__name__)

_SHAPES = "(stops, stops), (stops, stops, scenarios) or (stops, stops, paths, scenarios)"


def read_time_array(source: str, values: Any) -> tuple[Floats, Unit]:
    """Return the times with the shape (stops, stops, paths, scenarios), and their unit."""
    try:
        times, are_timedeltas = numbers_or_seconds(values)
    except (TypeError, ValueError):
        raise InputError(
            f"{source} must hold only numbers or only timedeltas, in the shape {_SHAPES}. It is "
            f"{described(values)}. Use NaN where there is no path."
        ) from None
    _check_shape(source, times)
    if times.ndim == 2:
        times = times[:, :, None]
    if times.ndim == 3:
        times = times[:, :, None, :]
    stops, _, paths, scenarios = times.shape
    check_instance_size(
        source,
        stops=stops,
        paths=stops * (stops - 1) * paths,
        scenarios=scenarios,
        bytes_per_time=times.itemsize,
    )
    if are_timedeltas:
        return times, Unit("s", in_cells=True)
    return times, Unit("s", "since an array names no unit")


def array_legs(
    source: str,
    times: Floats,
    unit: Unit,
    stops: Sequence[Any] | None = None,
    lengths: Floats | None = None,
) -> LegTimes:
    """List the paths in `times`, as `read_time_array` returns them. The diagonal is ignored.

    `lengths` has the shape (stops, stops, paths). Without `stops`, they are numbered from 1.
    """
    count, _, _, scenarios = times.shape
    ids = [str(number + 1) for number in range(count)] if stops is None else list(stops)
    # A leg with fewer paths than others is padded with NaN. One with none is kept, to be reported.
    is_listed = np.asarray(np.isfinite(times).any(axis=3))
    is_listed[:, :, 0] |= ~is_listed.any(axis=2)
    is_listed[np.diag_indices(count)] = False
    origins, destinations, keys = np.nonzero(is_listed)
    between = times[is_listed]
    if (between < 0).any():
        path, scenario = np.argwhere(between < 0)[0]
        raise InputError(
            f"{source}: the time from {ids[origins[path]]} to {ids[destinations[path]]} is "
            f"{between[path, scenario]:g}. Give 0 or more, or NaN where there is no path."
        )
    return LegTimes(
        source=source,
        stops=ids,
        origins=origins,
        destinations=destinations,
        keys=keys.astype(object),
        times=between,
        unit=unit,
        scenarios=[str(number + 1) for number in range(scenarios)],
        named=stops is not None,
        lengths=None if lengths is None else lengths[is_listed],
    )


def _check_shape(source: str, times: Floats) -> None:
    advice = "If the scenarios come first, move them last with numpy.moveaxis(times, 0, -1)."
    is_square = 2 <= times.ndim <= 4 and times.shape[0] == times.shape[1]
    if not is_square or not times.size:
        has_stops_later = times.ndim > 2 and times.shape[1] == times.shape[2]
        raise InputError(
            f"{source} has the shape {times.shape}. Give it the shape {_SHAPES}."
            + (f" {advice}" if has_stops_later else "")
        )
    # With as many scenarios as stops, only the zeros of the diagonal show the order of the axes.
    if times.ndim > 2 and times.shape[1] == times.shape[2]:
        has_zeros_later = not np.diagonal(times, axis1=1, axis2=2).any()
        if has_zeros_later and (np.diagonal(times) > 0).any():
            raise InputError(
                f"{source} has its diagonal of zeros on the second and third axes, but the stops "
                f"must be the first two. {advice}"
            )
