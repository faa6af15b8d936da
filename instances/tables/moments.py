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
    """A date, or a kind of day such as `saturday`. `series` is the rest of its name: `2019 Q1`."""

    name: str
    date: datetime.date | None = None
    weekdays: frozenset[int] = frozenset()
    series: str = ""


class Moment(NamedTuple):
    """When something was observed. Without periods it is a scenario, which `label` names."""

    label: str
    day: Day
    seconds: int | None


@dataclass(frozen=True)
class ScenarioColumns:
    """Where a table's rows belong: row `rows[k]` is for column `numbers[k]`.

    A column is a scenario or, with `periods`, `scenario * len(periods) + period`. Rows that were
    not asked for are absent. A row may serve twice, since `weekday_01` follows the evening of a
    weekday and that of a Sunday.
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
    source: str, moments: list[Moment], of_row: Ints, calendar: Calendar
) -> ScenarioColumns:
    """Keep the moments that are asked for, and number them. Row `r` is at `moments[of_row[r]]`."""
    _require_hours_and_days(source, moments, calendar)
    kept = _select_moments(moments, calendar)
    if not kept:
        raise InputError(
            f"{source} has nothing in the {option('hours')} and {option('days')} asked for. "
            "Widen them. It holds "
            f"{listing(dict.fromkeys(moment.label for moment in moments), 5)}."
        )
    periods = None
    if calendar.period:
        days = _in_order([day for _, day, _ in kept])
        starts = [time - (time - calendar.span[0]) % calendar.period for _, _, time in kept]
        scenarios, periods = [day.name or "1" for day in days], sorted(set(starts))
        first = {day: number * len(periods) for number, day in enumerate(days)}
        numbers = np.searchsorted(periods, starts) + [first[day] for _, day, _ in kept]
        _report_periods(source, len(days), periods, calendar)
    else:
        # Without periods each label is a scenario, and a moment counts only once.
        kept = list({number: (number, day, time) for number, day, time in kept}.values())
        places = {
            label: k for k, label in enumerate(dict.fromkeys(moments[n].label for n, *_ in kept))
        }
        scenarios, numbers = list(places), np.array([places[moments[n].label] for n, *_ in kept])
        _report_static_scenarios(source, moments, len(scenarios), calendar)
    # A sparse moments × columns matrix expands each row to all the columns of its moment.
    cells = [number for number, _, _ in kept], numbers
    serves = csr_array((np.ones(len(kept), bool), cells), (len(moments), numbers.max() + 1))
    pairs = serves[of_row].tocoo()
    return ScenarioColumns(
        scenarios, periods, pairs.row.astype(np.int64), pairs.col.astype(np.int64)
    )


def _require_hours_and_days(source: str, moments: list[Moment], calendar: Calendar) -> None:
    if calendar.needs_hours and (lacking := [m.label for m in moments if m.seconds is None]):
        raise InputError(
            f"{source}: {option('period' if calendar.period else 'hours')} needs times of day, "
            "and there "
            f"is none in {listing(lacking, 3)}. Add a column named timestamp or hour, use headers "
            "like monday_08 or 08:15, or leave the option out."
        )
    if calendar.days and (lacking := [m.label for m in moments if not m.day.weekdays]):
        raise InputError(
            f"{source}: {option('days')} needs dates or the names of days, and there is none in "
            f"{listing(lacking, 3)}. Write them like 2024-02-01 or monday, or leave the option out."
        )


def _select_moments(moments: list[Moment], calendar: Calendar) -> list[tuple[int, Day, int]]:
    """List each wanted moment as its number, its day, and its seconds from that day's midnight.

    If `--hours` runs past midnight, the early hours belong to the day before.
    """
    start, end = calendar.span if calendar.hours else (0, 2 * DAY)
    times = [moment.seconds or 0 for moment in moments]
    days = {m.day: None for m, time in zip(moments, times, strict=True) if start <= time < end}
    wanted = [day for day in days if not calendar.days or day.weekdays & calendar.days]
    # A table that writes 25:00 already counts the small hours to the evening before.
    overnight = calendar.hours and end > DAY >= max(times)
    previous_days = _previous_days(wanted, {moment.day for moment in moments}) if overnight else {}
    kept, is_wanted = [], set(wanted)
    for number, (moment, time) in enumerate(zip(moments, times, strict=True)):
        if start <= time < end and moment.day in is_wanted:
            kept.append((number, moment.day, time))
        elif time + DAY < end:
            kept += [
                (number, day_before, time + DAY) for day_before in previous_days.get(moment.day, [])
            ]
    return kept


def _previous_days(wanted: list[Day], days: set[Day]) -> dict[Day, list[Day]]:
    """For each day, the wanted days that it follows. `weekday` follows itself."""
    dated = {(day.series, day.date): day for day in days if day.date}
    kinds = {(day.series, k): day for day in sorted(days, key=str) for k in day.weekdays}
    previous_days: dict[Day, list[Day]] = {}
    for day_before in wanted:
        if day_before.date:
            next_day = dated.get((day_before.series, day_before.date + datetime.timedelta(1)))
        elif len(day_before.weekdays) == 1:
            next_day = kinds.get((day_before.series, (min(day_before.weekdays) + 1) % len(WEEK)))
        else:
            next_day = day_before
        if next_day:
            previous_days.setdefault(next_day, []).append(day_before)
    return previous_days


def _in_order(days: list[Day]) -> list[Day]:
    distinct = list(dict.fromkeys(days))
    series = {name: k for k, name in enumerate(dict.fromkeys(day.series for day in distinct))}
    if all(day.date for day in distinct):
        return sorted(distinct, key=lambda day: (day.date, series[day.series]))
    return sorted(distinct, key=lambda day: (series[day.series], min(day.weekdays, default=0)))


def _report_periods(source: str, days: int, periods: list[int], calendar: Calendar) -> None:
    assert calendar.period
    empty = (periods[-1] - periods[0]) // calendar.period + 1 - len(periods)
    logger.info(
        "%s: %s, with %s from %s to %s.%s",
        source,
        counted(days, "day"),
        counted(len(periods), "period"),
        exact_clock(periods[0]),
        exact_clock(periods[-1]),
        f" The table has nothing in {empty:,} more between them, where times are interpolated."
        if empty
        else "",
    )


def _report_static_scenarios(
    source: str, moments: list[Moment], count: int, calendar: Calendar
) -> None:
    times = sorted({moment.seconds for moment in moments if moment.seconds is not None})
    if calendar.is_asked:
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
