"""Time-dependent travel times: an instance's periods, and a path's time between them.

A *period* is a time of day for which each path has a travel time. An instance with periods is said
to have a *clock*. A *day* is one scenario of traffic.
"""

from numbers import Real
from typing import Any

import numpy as np

from mptsp_graph.parsing.times_of_day import time_of_day
from mptsp_graph.parsing.units import DAY, seconds_per_unit
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError


def period_times(periods: Any, time_unit: str | None) -> Floats | None:
    """Read a graph's `periods` as times after midnight in its unit. None means no clock.

    A period is a time of day (`"07:15"`), or a number in the instance's unit. Times of day may
    run past midnight.
    """
    if periods is None or len(periods) == 0:
        return None
    if all(isinstance(period, Real) for period in periods):
        times = np.array(periods, dtype=float)
    else:
        seconds = [time_of_day(period) for period in periods]
        if None in seconds:
            raise InputError(
                f"The period {list(periods)[seconds.index(None)]!r} is not a time of day. "
                "Write it like 08:00."
            )
        times = np.array(seconds, dtype=float)
        if times[-1] < times[0]:
            first_after_midnight = np.argmax(np.diff(times) < 0) + 1
            times[first_after_midnight:] += DAY
        times /= seconds_per_unit(time_unit, "A period given as a time of day")
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError(
            "The periods do not rise through the day. List each once and in order, with the "
            "columns of travel_times in the same order."
        )
    return times


def with_fifo_property(times: Floats, periods: Floats) -> Floats:
    """Copy travel times (periods on the last axis), and give them the FIFO property.

    FIFO means that leaving later never brings an earlier arrival. Where a time falls faster than
    the clock runs, the driver does better to wait for the next period, and is taken to do so.
    """
    fifo = np.array(times, dtype=np.float64)
    for k in range(len(periods) - 2, -1, -1):
        np.minimum(fifo[..., k], fifo[..., k + 1] + (periods[k + 1] - periods[k]), out=fifo[..., k])
    return fifo


def times_at(times: Floats, periods: Floats, leaving: Floats, days: Ints | None = None) -> Floats:
    """Interpolate travel times (paths × days × periods) linearly at each time of `leaving`.

    The last axis of `leaving` is the scenarios, and `days` gives the day of each. Outside the
    periods, the nearest period's time is used.
    """
    after = np.clip(np.searchsorted(periods, leaving, side="right"), 1, len(periods) - 1)
    share = np.clip((leaving - periods[after - 1]) / (periods[after] - periods[after - 1]), 0, 1)
    days = np.arange(leaving.shape[-1]) if days is None else days
    table, cells = times.reshape(len(times), -1), days * len(periods) + after
    return np.asarray((1 - share) * table.take(cells - 1, 1) + share * table.take(cells, 1))
