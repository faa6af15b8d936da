"""Put a plan's median times on the calendar, for the DateTime columns of its layers.

The date-times are local, with no time zone, since an instance records none.
"""

import datetime
import math
from dataclasses import dataclass
from typing import Any, Self

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.outlook import QUANTILES
from mptsp_graph.inputs.departures import parse_departure, stated_date
from mptsp_graph.inputs.windows import read_window_cells
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats

STAND_IN_DATE = datetime.date(2000, 1, 1)

Columns = dict[str, NDArray[np.datetime64]]
_MEDIAN = list(QUANTILES).index("p50")
# Only a penalty that stands for "impossible" makes a time this long, and it gets no date.
_MAX_SECONDS = 100 * 365 * DAY


@dataclass(frozen=True)
class PlanCalendar:
    """The date-times of a plan. `date` is the day that its times of day count from, if known."""

    evaluation: Evaluation
    date: datetime.date | None

    @classmethod
    def of(cls, G: nx.MultiDiGraph, evaluation: Evaluation) -> Self | None:
        """Find the plan's date. Return None if its times are plain costs, with no unit."""
        if evaluation.time_unit not in SECONDS_PER_UNIT:
            return None
        ordinal = _date_of_windows(G, evaluation) or _date_of_departure(evaluation)
        return cls(evaluation, datetime.date.fromordinal(ordinal) if ordinal else None)

    @property
    def note(self) -> str:
        """What a reader of the file must know about its date-times."""
        note = "Date-times are medians, in local time"
        if self.evaluation.departure is None and self.date is None:
            return f"{note}, from the stand-in departure {STAND_IN_DATE} 00:00"
        return note if self.date else f"{note}, from the stand-in date {STAND_IN_DATE}"

    def stops(self) -> Columns:
        """`arrive_at` for each stop of the tour. At a vehicle's start, it is the departure."""
        return {"arrive_at": self._date_times([times[:-1] for times in self._arrivals()])}

    def legs(self, durations: Floats) -> Columns:
        """`depart_at` and `arrive_at` for each leg, given the legs' median `durations`.

        A leg ends at the median arrival of the stop that it reaches, and begins its duration
        before. Medians do not add up, so it is kept from beginning before the previous leg ends.
        """
        departures, arrivals, first_leg = [], [], 0
        for route, times in zip(self.evaluation.driven, self._arrivals(), strict=True):
            count = len(route.legs)
            ends = times[1 : count + 1]
            begins = np.maximum(ends - durations[first_leg : first_leg + count], times[:count])
            has_break_first = route.rest is not None and route.rest.after == 0
            if not has_break_first:
                begins[:1] = times[0]
            departures.append(begins)
            arrivals.append(ends)
            first_leg += count
        return {"depart_at": self._date_times(departures), "arrive_at": self._date_times(arrivals)}

    def breaks(self) -> Columns:
        """`start_at` and `end_at` for each break that is taken on some days."""
        evaluation, starts, ends = self.evaluation, [], []
        for route, outlook in zip(evaluation.driven, evaluation.route_outlooks, strict=True):
            if route.rest and outlook.rest is not None:
                starts.append(outlook.rest[_MEDIAN] + evaluation.delay(route))
                ends.append(starts[-1] + route.rest.duration)
        return {"start_at": self._date_times(starts), "end_at": self._date_times(ends)}

    def _arrivals(self) -> list[Floats]:
        """For each route, the time from the plan's first departure to each stop and to the end."""
        evaluation = self.evaluation
        return [
            np.append(outlook.arrivals[_MEDIAN], outlook.returns[_MEDIAN]) + evaluation.delay(route)
            for route, outlook in zip(evaluation.driven, evaluation.route_outlooks, strict=True)
        ]

    def _date_times(self, elapsed: list[Any]) -> NDArray[np.datetime64]:
        """Join times that count from the plan's first departure, and round them to seconds."""
        seconds = np.hstack([[], *elapsed]) * SECONDS_PER_UNIT[str(self.evaluation.time_unit)]
        seconds = np.where(seconds < _MAX_SECONDS, seconds, np.nan)
        after_midnight = (seconds + (self.evaluation.departure or 0)).round()
        midnight = np.datetime64(self.date or STAND_IN_DATE, "ms")
        return np.asarray(midnight + after_midnight.astype("timedelta64[s]"))


def date_time_columns(layer: pd.DataFrame) -> list[str]:
    """A layer's date-time columns: none, one for a moment, or two for a start and an end."""
    return list(layer.select_dtypes("datetime"))


def with_iso_times(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A layer with its date-times as text, such as `2027-03-01T08:00:00`."""
    texts = {
        name: layer[name].dt.strftime("%Y-%m-%dT%H:%M:%S").astype("string")
        for name in date_time_columns(layer)
    }
    return layer.assign(**texts)


def _date_of_windows(G: nx.MultiDiGraph, evaluation: Evaluation) -> int | None:
    """The ordinal of the plan's day, if a stop that it serves has a window with a date.

    The plan has that window as a time since its own midnight, which gives the days between the two.
    """
    workday, per_unit = evaluation.workday, SECONDS_PER_UNIT[str(evaluation.time_unit)]
    if not workday.has_windows or evaluation.departure is None:
        return None
    cells = read_window_cells(
        G, str(workday.windows), evaluation.departure / per_unit, stated_date(workday.depart)
    )
    if not cells.days:
        return None
    day, reference = DAY / per_unit, min(cells.days)
    # Stops with an undated span among their windows are passed over, as NaN.
    ends = cells.ends + day * (cells.dates - reference)[..., None]
    stated = dict(zip(G, zip(ends[..., 0].min(1), ends[..., 1].max(1), strict=True), strict=True))
    for route in evaluation.driven:
        for row, stop in enumerate(route.stops):
            planned = route.departure + np.array([route.opens[row], route.closes[row]])
            for days in (stated[stop] - planned) / day:
                if route.is_visit(row) and math.isfinite(days):
                    return reference + round(float(days))
    return None


def _date_of_departure(evaluation: Evaluation) -> int | None:
    """The ordinal of the plan's day, if the departure or the fleet's table states a date."""
    workday = evaluation.workday
    texts = [row.get("depart", workday.depart) for row in workday.fleet or [{}]]
    asked = [parse_departure(text) for text in dict.fromkeys(texts)]
    dates = [departure.date for departure in asked if departure.date]
    default_date = stated_date(workday.depart) or min(dates, default=None)
    if default_date is None:
        return None
    # All in seconds. The first vehicle leaves within a day of the earliest moment that it may.
    earliest = min(
        DAY * (date or default_date) + (0 if seconds is None else seconds[0])
        for date, seconds in asked
    )
    return math.ceil((earliest - (evaluation.departure or 0)) / DAY)
