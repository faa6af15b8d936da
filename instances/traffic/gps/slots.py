"""Assign the moments at which vehicles drove to scenarios (days) and periods."""

import datetime
import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.moments import Day, Moment, arrange
from mptsp_graph.instances.traffic.gps.clusters import FixClusters
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

_LONGEST_SLOT = 900
_WEEKDAY_OF_THE_EPOCH = 3  # 1 January 1970 was a Thursday.
# A vehicle that is shunted about the yard on a Sunday does not make it a day of traffic.
_LEAST_SHARE_OF_A_DAY = 0.02


@dataclass(frozen=True)
class Slots:
    """Local time, cut into equal slots that each belong to one scenario and period.

    Attributes
    ----------
    size
        The length of a slot in seconds. A moment's slot number is its local time // `size`.
    selected_slots
        The numbers of the slots that have driving on the selected days and hours, in order.
    columns
        For each selected slot, its column in the table of travel times: the scenario or, with
        periods, `scenario * len(periods) + period`.
    """

    scenarios: list[str]
    periods: list[int] | None
    size: int
    selected_slots: Ints
    columns: Ints
    calendar: Calendar

    @classmethod
    def of(cls, name: str, batches: list[FixClusters], calendar: Calendar) -> Self:
        """Find the slots in which vehicles drove. Each day of traffic becomes a scenario."""
        size = math.gcd(_LONGEST_SLOT, calendar.period or 0, *calendar.span)
        begins, ends, metres = map(np.concatenate, zip(*map(_steps, batches), strict=True))
        if not len(metres):
            raise InputError(
                f"{name}: no vehicle is seen to drive. Each stands still, or its fixes are over 3 "
                "minutes apart. Check the columns, or name them with "
                f"{option('columns', {'vehicle': 'NAME', 'timestamp': 'NAME'})}."
            )
        days = np.unique(begins // DAY, return_inverse=True)[1]
        driven = np.bincount(days, metres)
        is_busy = (driven >= _LEAST_SHARE_OF_A_DAY * np.quantile(driven, 0.75))[days]
        slots = np.union1d(begins[is_busy] // size, ends[is_busy] // size).astype(np.int64)
        moments = [_moment(slot * size) for slot in slots.tolist()]
        when = arrange(name, moments, np.arange(len(slots)), calendar)
        return cls(when.scenarios, when.periods, size, slots[when.rows], when.numbers, calendar)

    def columns_at(self, moments: Floats) -> Ints:
        """Return the column of each local time, or -1 if its slot is not selected."""
        slots = moments // self.size
        rows = np.searchsorted(self.selected_slots, slots).clip(max=len(self.selected_slots) - 1)
        return np.where(self.selected_slots[rows] == slots, self.columns[rows], -1)

    def are_selected(self, moments: Floats) -> Bools:
        """Which moments are in the hours and days asked for, whether or not they have a column.

        Hours that run past midnight belong to the day on which they begin.
        """
        start, end = self.calendar.span
        days, seconds = np.divmod(moments - start, DAY)
        weekdays = (days + _WEEKDAY_OF_THE_EPOCH) % 7
        is_on_a_day = np.isin(weekdays, list(self.calendar.days or range(7)))
        return np.asarray(is_on_a_day & (seconds < end - start))


def _steps(clusters: FixClusters) -> tuple[Floats, Floats, Floats]:
    """Return each step's local start and end times, and its length in metres.

    A step is a vehicle's move from one cluster of fixes to the next.
    """
    utc_offset_seconds, linked = 60.0 * clusters.utc_offsets, clusters.linked
    return (
        (clusters.ends + utc_offset_seconds)[:-1][linked],
        (clusters.begins + utc_offset_seconds)[1:][linked],
        clusters.metres[linked],
    )


def _moment(seconds: int) -> Moment:
    date = datetime.date(1970, 1, 1) + datetime.timedelta(seconds // DAY)
    return Moment(str(date), Day(str(date), date, frozenset([date.weekday()])), seconds % DAY)
