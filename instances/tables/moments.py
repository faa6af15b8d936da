"""Assign times of observation, each a day and a time of day, to scenarios and periods."""

import datetime
import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from mptsp_graph.instances.tables.calendar_options import WEEK, Calendar
from mptsp_graph.parsing.times_of_day import exact_clock, format_clock
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)


class Day(NamedTuple):
    """A date, or a kind of day such as `saturday`.

    `weekdays` are the days of the week that it stands for, from Monday = 0. `series` is the rest of
    its name, such as `2019 Q1` in `2019 Q1 saturday`.
    """

    name: str
    date: datetime.date | None = None
    weekdays: frozenset[int] = frozenset()
    series: str = ""


class Moment(NamedTuple):
    """When something was observed: a day, and the seconds after its midnight if known.

    `label` is how the table writes it, which names its scenario if there are no periods.
    """

    label: str
    day: Day
    seconds: int | None


class _SelectedMoment(NamedTuple):
    """A moment's position in its list, the day it counts for, and its seconds into that day."""

    position: int
    day: Day
    seconds: int


@dataclass(frozen=True)
class ScenarioColumns:
    """The scenario and period of a table's rows: row `rows[k]` belongs in column `numbers[k]`.

    A column is a scenario or, with `periods` (their starts in seconds), `scenario * len(periods) +
    period`. Rows outside the selected hours and days are absent. A row may occur twice: in an
    overnight span, `weekday_01` follows both a weekday's evening and a Sunday's.
    """

    scenarios: list[str]
    periods: list[int] | None
    rows: Ints
    numbers: Ints

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one street's or path's times."""
        count = len(self.scenarios)
        return (count,) if self.periods is None else (count, len(self.periods))


def arrange(
    source: str, moments: list[Moment], moment_of_row: Ints, calendar: Calendar
) -> ScenarioColumns:
    """Assign a table's rows to scenarios and periods, leaving out those that `calendar` excludes.

    Row `r` was observed at `moments[moment_of_row[r]]`. With a period, each day is a scenario.
    Without one, each distinct label is. `source` names the table in messages.
    """
    _require_hours_and_days(source, moments, calendar)
    selected = _select_moments(moments, calendar)
    if not selected:
        raise InputError(
            f"{source} has nothing in the {option('hours')} and {option('days')} asked for. Widen "
            f"them. It holds {listing(dict.fromkeys(moment.label for moment in moments), 5)}."
        )
    periods = None
    if calendar.period:
        days = _in_order([moment.day for moment in selected])
        scenarios = [day.name or "1" for day in days]
        starts = [
            moment.seconds - (moment.seconds - calendar.span[0]) % calendar.period
            for moment in selected
        ]
        periods = sorted(set(starts))
        first_column = {day: number * len(periods) for number, day in enumerate(days)}
        columns = np.searchsorted(periods, starts) + [
            first_column[moment.day] for moment in selected
        ]
        _report_periods(source, len(days), periods, calendar)
    else:
        # A moment that was selected for two days still has only one label.
        selected = list({moment.position: moment for moment in selected}.values())
        labels = [moments[moment.position].label for moment in selected]
        scenarios = list(dict.fromkeys(labels))
        column_of = {label: column for column, label in enumerate(scenarios)}
        columns = np.array([column_of[label] for label in labels])
        _report_static_scenarios(source, moments, len(scenarios), calendar)
    # A sparse moments × columns matrix expands each row to all the columns of its moment.
    cells = [moment.position for moment in selected], columns
    incidence = csr_array((np.ones(len(selected), bool), cells), (len(moments), columns.max() + 1))
    pairs = incidence[moment_of_row].tocoo()
    return ScenarioColumns(
        scenarios, periods, rows=pairs.row.astype(np.int64), numbers=pairs.col.astype(np.int64)
    )


def _require_hours_and_days(source: str, moments: list[Moment], calendar: Calendar) -> None:
    """Refuse an option that needs a time of day or a weekday which some moment lacks."""
    without_time = [moment.label for moment in moments if moment.seconds is None]
    if calendar.needs_hours and without_time:
        raise InputError(
            f"{source}: {option('period' if calendar.period else 'hours')} needs times of day, and "
            f"there is none in {listing(without_time, 3)}. Add a column named timestamp or hour, "
            "use headers like monday_08 or 08:15, or leave the option out."
        )
    without_day = [moment.label for moment in moments if not moment.day.weekdays]
    if calendar.days and without_day:
        raise InputError(
            f"{source}: {option('days')} needs dates or the names of days, and there is none in "
            f"{listing(without_day, 3)}. Write them like 2024-02-01 or monday, or leave the "
            "option out."
        )


def _select_moments(moments: list[Moment], calendar: Calendar) -> list[_SelectedMoment]:
    """Return the moments in the calendar's hours and days.

    If the hours run past midnight, the early ones belong to the day before.
    """
    start, end = calendar.span if calendar.hours else (0, 2 * DAY)
    times = [moment.seconds or 0 for moment in moments]
    days = {
        moment.day: None for moment, time in zip(moments, times, strict=True) if start <= time < end
    }
    wanted = [day for day in days if not calendar.days or day.weekdays & calendar.days]
    # A table that writes 25:00 already counts the early hours to the day before.
    overnight = calendar.hours and end > DAY >= max(times)
    previous_days = _previous_days(wanted, {moment.day for moment in moments}) if overnight else {}
    selected, is_wanted = [], set(wanted)
    for number, (moment, time) in enumerate(zip(moments, times, strict=True)):
        if start <= time < end and moment.day in is_wanted:
            selected.append(_SelectedMoment(number, moment.day, time))
        elif time + DAY < end:
            selected += [
                _SelectedMoment(number, day_before, time + DAY)
                for day_before in previous_days.get(moment.day, [])
            ]
    return selected


def _previous_days(wanted: list[Day], days: set[Day]) -> dict[Day, list[Day]]:
    """For each day, the wanted days that it follows. `weekday` follows itself."""
    by_date = {(day.series, day.date): day for day in days if day.date}
    by_weekday = {
        (day.series, number): day for day in sorted(days, key=str) for number in day.weekdays
    }
    previous_days: dict[Day, list[Day]] = {}
    for day_before in wanted:
        if day_before.date:
            next_day = by_date.get((day_before.series, day_before.date + datetime.timedelta(1)))
        elif len(day_before.weekdays) == 1:
            next_day = by_weekday.get(
                (day_before.series, (min(day_before.weekdays) + 1) % len(WEEK))
            )
        else:
            next_day = day_before
        if next_day:
            previous_days.setdefault(next_day, []).append(day_before)
    return previous_days


def _in_order(days: list[Day]) -> list[Day]:
    """Return the distinct days: by date if all have one, else by series and day of the week."""
    distinct = list(dict.fromkeys(days))
    series = {
        name: number for number, name in enumerate(dict.fromkeys(day.series for day in distinct))
    }
    if all(day.date for day in distinct):
        return sorted(distinct, key=lambda day: (day.date, series[day.series]))
    return sorted(distinct, key=lambda day: (series[day.series], min(day.weekdays, default=0)))


def _report_periods(source: str, days: int, periods: list[int], calendar: Calendar) -> None:
    assert calendar.period
    empty = (periods[-1] - periods[0]) // calendar.period + 1 - len(periods)
    gaps = ""
    if empty:
        gaps = (
            f" The table has nothing in {empty:,} more between them, where times are interpolated."
        )
    logger.info(
        "%s: %s, with %s from %s to %s.%s",
        source,
        counted(days, "day"),
        counted(len(periods), "period"),
        exact_clock(periods[0]),
        exact_clock(periods[-1]),
        gaps,
    )


def _report_static_scenarios(
    source: str, moments: list[Moment], count: int, calendar: Calendar
) -> None:
    """Log the scenarios selected, and suggest a period if the table has several times of day."""
    times = sorted({moment.seconds for moment in moments if moment.seconds is not None})
    if calendar.selects_or_bins_times:
        logger.info(
            "%s: %s and %s keep %s.",
            source,
            option("hours"),
            option("days"),
            counted(count, "scenario"),
        )
    if len(times) > 1 and all(moment.seconds is not None for moment in moments):
        step = max(int(np.diff(times).min()) // 60, 15)
        logger.info(
            "%s holds times of day from %s to %s, but each is read as a scenario whose times "
            "hold for the whole tour. With %s, traffic changes as the tour goes on.",
            source,
            format_clock(times[0]),
            format_clock(times[-1]),
            option("period", "1h" if step >= 60 else f"{step}min"),
        )
