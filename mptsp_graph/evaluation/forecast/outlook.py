"""Summaries of many simulated days for each stop and vehicle: quantiles and chances."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.evaluation.forecast.figures import Forecast
from mptsp_graph.evaluation.simulated_route import SimulatedRoute
from mptsp_graph.model.objective import quantile
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats

QUANTILES = {"p10": 0.1, "p50": 0.5, "p90": 0.9}
# The window quoted to a customer runs between these quantiles of the start of service.
_QUOTED_WINDOW_LEVELS = 0.025, 0.975
_QUOTED_WINDOW_STEP_SECONDS = 300


@dataclass(frozen=True, eq=False)
class RouteOutlook:
    """The distribution of one route's times, in the instance's unit from its departure.

    Attributes
    ----------
    arrivals, returns, rest
        Quantiles, with a row for each of `QUANTILES`: of the arrivals (a column for each stop), of
        the return, and of the break's start. `rest` is None if no day has a break.
    waits, late_chances
        Each stop's mean wait, and its chance of being late.
    promises
        2 × stops: the opening and closing of the window to quote to each customer. Service begins
        within it on 95% of days. Both ends are rounded outwards to five minutes.
    """

    arrivals: Floats
    returns: Floats
    rest: Floats | None
    waits: Floats
    late_chances: Floats
    promises: Floats

    @classmethod
    def of(cls, route: SimulatedRoute, weights: Floats, time_unit: str | None) -> Self:
        """Summarise a route's scenarios, whose probabilities are `weights`."""
        begins = route.arrivals + route.waits
        opens, closes = route.departure + _quantiles(begins, weights, *_QUOTED_WINDOW_LEVELS)
        if per_unit := SECONDS_PER_UNIT.get(str(time_unit)):
            step = _QUOTED_WINDOW_STEP_SECONDS / per_unit
            opens = step * np.floor(opens / step + 1e-9)
            closes = np.maximum(step * np.ceil(closes / step - 1e-9), opens + step)
        return cls(
            arrivals=_quantiles(route.arrivals, weights, *QUANTILES.values()),
            returns=_quantiles(route.returns, weights, *QUANTILES.values()),
            rest=_break_quantiles(route, weights),
            waits=route.waits @ weights,
            late_chances=((route.lateness > 0) @ weights).round(12),
            promises=np.array([opens, closes]) - route.departure,
        )


@dataclass(frozen=True, eq=False)
class Outlook:
    """The forecast, and for each route its summary and its chance of being on time."""

    forecast: Forecast | None
    routes: list[RouteOutlook]
    vehicle_chances: list[float]


def _break_quantiles(route: SimulatedRoute, weights: Floats) -> Floats | None:
    # A break with no duration only marks the days on which one was due and not taken.
    if route.rest is None or not route.rest.duration:
        return None
    taken = (weights > 0) & ~np.isnan(route.rest.begins)
    if not taken.any():
        return None
    shares = weights[taken] / weights[taken].sum()
    return _quantiles(route.rest.begins[taken], shares, *QUANTILES.values())


def _quantiles(times: Floats, weights: Floats, *levels: float) -> Floats:
    """Weighted quantiles over the last axis, with a row for each level."""
    if np.ptp(weights) > 0:
        return np.array([quantile(times, weights, level) for level in levels])
    # Equally likely days need one plain sort.
    ranks = np.ceil((np.array(levels) - 1e-10) * len(weights)).astype(np.int64) - 1
    return np.asarray(np.sort(times, axis=-1)[..., ranks].T)
