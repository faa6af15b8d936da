"""Read a table of past visits, as delivery apps export it."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.dates import DateOrder
from mptsp_graph.parsing.durations import Durations, duration_seconds
from mptsp_graph.parsing.numbers import is_number
from mptsp_graph.parsing.tables.dates import dates_by_text
from mptsp_graph.parsing.tables.files import TABLE_ENDINGS
from mptsp_graph.parsing.tables.ids import normalized_id
from mptsp_graph.parsing.tables.opening import open_tables
from mptsp_graph.parsing.tables.roles import FoundColumns, NamedColumns, Roles
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import time_of_day
from mptsp_graph.parsing.timestamps import epoch_seconds
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import FilePath, Floats
from mptsp_graph.runtime.errors import InputError, TooLargeError, listing
from mptsp_graph.runtime.limits import MAX_VISITS
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

VisitSource: TypeAlias = FilePath | pd.DataFrame


class _VisitTimes(NamedTuple):
    """A column of arrivals or departures in seconds: since 1970 if `has_dates`, else midnight."""

    seconds: Floats
    has_dates: bool


def _spellings(words: str, starts: Sequence[str], ends: Sequence[str]) -> list[str]:
    """List the headers made of each word with each prefix and ending, with and without `_`."""
    names = [
        "_".join(filter(None, (start, word, end)))
        for start in starts
        for word in words.split()
        for end in ends
    ]
    return list(dict.fromkeys([*names, *(name.replace("_", "") for name in names)]))


_ACTUAL_PREFIXES = ("actual", "")
_TIME_ENDINGS = ("", "time", "at", "timestamp", "datetime", "utc", "time_utc", "s", "min")
_UNIT_ENDINGS = (
    "",
    "s",
    "sec",
    "seconds",
    "min",
    "mins",
    "minutes",
    "h",
    "hours",
    "mm_ss",
    "hh_mm_ss",
)
_ID_ENDINGS = ("id", "", "no", "number", "code", "ref", "name")
VISIT_ROLES = Roles(
    "visits",
    {
        "stop": [
            *_spellings("stop customer client location site place", [""], _ID_ENDINGS),
            "id",
            "name",
        ],
        "arrival": _spellings(
            "arrival arrived arrive check_in start started", _ACTUAL_PREFIXES, _TIME_ENDINGS
        ),
        "departure": _spellings(
            "departure departed depart left leave check_out end ended finish finished completed "
            "completion",
            _ACTUAL_PREFIXES,
            _TIME_ENDINGS,
        ),
        "duration": [
            *_spellings(
                "duration service service_time service_duration stop_duration visit_duration "
                "dwell dwell_time time_on_site time_at_stop",
                _ACTUAL_PREFIXES,
                _UNIT_ENDINGS,
            ),
            "seconds",
            "minutes",
        ],
        "date": ["date", "day", "visit_date", "delivery_date", "service_date", "route_date"],
        "driver": _spellings("driver courier worker technician vehicle van", [""], _ID_ENDINGS),
    },
    header_hints={"driver": "driver|courier", "date": "(^|_)date($|_)"},
)

_TWO_NUMBERS_OF_A_DATE = r"^(\d{1,2})[/-](\d{1,2})[/-]\d"
_LARGEST_CLOCK_NUMBER = 1e6
_LONGEST_USUAL_VISIT = 3600


def read_visits(
    sources: VisitSource | Sequence[VisitSource],
    named: NamedColumns | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read tables of past visits into one row per visit. A source may be a folder or a zip.

    The result has these columns, with NaN for what a table does not give. `stop` is the place's id.
    The duration is in `seconds`, or in `bare` if it is a number with no unit. `start` is the
    arrival in seconds, with or without a date, and `arrival` is a Unix time, given only with a
    date. `day` and `driver` are labels that group the visits.
    """
    named = named or NamedColumns(None, [VISIT_ROLES])
    headers = VISIT_ROLES.headers(named)
    tables = open_tables(sources, headers, name="The table of visits", encoding=encoding)
    rows = sum(len(table.frame) for table in tables)
    if not rows:
        raise InputError(
            f"{option('visits')} holds no visits. Give a table ({listing(TABLE_ENDINGS)})."
        )
    if rows > MAX_VISITS:
        raise TooLargeError(
            f"{rows:,} visits is past the limit of {MAX_VISITS:,}. Keep the latest."
        )
    found = [VISIT_ROLES.find(table, named) for table in tables]
    visits = pd.concat(map(_visits_in, found), ignore_index=True)
    # Report each distinct set of columns once, under the first table that has it.
    for layout in {tuple(each.items()): each for each in found[::-1]}.values():
        if all(role == column for role, column in layout.items()):
            # Headers that are the roles themselves, as in visits from GPS tracks, need no note.
            layout.warn_of_unread()
        else:
            layout.log_columns()
    return visits


def _visits_in(found: FoundColumns) -> pd.DataFrame:
    """Read one table into the columns that `read_visits` returns."""
    table, stop = found.table, found.require("stop")
    visits = pd.DataFrame({"stop": table.texts(stop).to_numpy(object)})
    visits[["seconds", "bare", "start", "arrival", "day", "driver"]] = np.nan
    has_both = "arrival" in found and "departure" in found
    if not (has_both or "duration" in found):
        raise InputError(
            f"{table.source} needs each visit's arrival and departure, or its duration. Its "
            f"columns are: {listing(table.frame.columns)}. Name them, as in "
            f"{option('columns', {'arrival': 'NAME', 'departure': 'NAME'})}, or "
            f"{option('columns', {'duration': 'NAME:min'})}."
        )
    # Beside an arrival and a departure, a duration is often the planned one.
    if has_both and "duration" in found and "duration" not in found.named:
        del found.columns["duration"]
    if "duration" in found:
        visits["seconds"], visits["bare"] = _durations(found)
    order = _likely_date_order(found)
    times = {
        role: _read_timestamps(found, role, order)
        for role in ("arrival", "departure")
        if role in found
    }
    if times:
        first = times["arrival"] if "arrival" in times else times["departure"]
        visits["start"] = first.seconds if "arrival" in times else first.seconds - visits["seconds"]
        if first.has_dates:
            visits["arrival"], visits["day"] = first.seconds, _working_days(first.seconds)
    if "duration" not in found:
        visits["seconds"] = _time_between(times["arrival"], times["departure"])
    if "date" in found and visits["day"].isna().all():
        dates = _texts_or_nan(table, found["date"]).str.replace(r"[ T]\d\d?:\d\d.*", "", regex=True)
        visits["day"] = dates.to_numpy(object, na_value=np.nan)
    if "driver" in found:
        drivers = _texts_or_nan(table, found["driver"]).map(normalized_id, na_action="ignore")
        visits["driver"] = drivers.to_numpy(object, na_value=np.nan)
    return visits


def _time_between(arrivals: _VisitTimes, departures: _VisitTimes) -> Floats:
    """Return the seconds from each arrival to its departure."""
    seconds = departures.seconds - arrivals.seconds
    if arrivals.has_dates and departures.has_dates:
        return seconds
    # Without dates, wrap to within 12 hours, so that a visit may pass midnight.
    return (seconds + DAY / 2) % DAY - DAY / 2


def _texts_or_nan(table: Table, column: str) -> pd.Series:
    texts = table.texts(column)
    return texts.mask(texts.str.lower().isin([*BLANKS, "nat"]))


def _durations(found: FoundColumns) -> Durations:
    """Read the durations, taking 05:30 as mm:ss if the median visit would otherwise take hours."""
    table, column, unit = found.table, found["duration"], found.unit("duration")
    texts = table.texts(column)
    as_hours = texts[texts.str.fullmatch(r"\d+:[0-5]\d")].map(duration_seconds)
    states_format = re.search(r"(?:^|_)(h+_m+|m+_s+)(?:_|$)", normalized_name(column))
    if len(as_hours) and as_hours.median() > _LONGEST_USUAL_VISIT and not states_format:
        logger.warning(
            "%s: a cell like 05:30 is read as minutes and seconds. If it is not, end the header "
            "in (hh:mm).",
            table.where(column),
        )
        column = f"{column} (mm:ss)"
        table = replace(table, frame=texts.to_frame(column))
    return table.durations(column, unit if unit in SECONDS_PER_UNIT else None)


def _read_timestamps(found: FoundColumns, role: str, date_order: DateOrder) -> _VisitTimes:
    """Read the arrivals or departures, as timestamps, times of day or numbers."""
    table, column = found.table, found[role]
    texts = _texts_or_nan(table, column)
    spellings = texts.dropna().unique()
    if all(map(is_number, spellings)):
        numbers = table.numbers(column, grouping=False)
        given = numbers[~np.isnan(numbers)]
        if unit := SECONDS_PER_UNIT.get(str(found.unit(role))):
            return _VisitTimes(numbers * unit, has_dates=bool((given * unit > 7 * DAY).any()))
        seconds, is_unix = epoch_seconds(numbers)
        # Whole numbers are not spreadsheet dates, which would put every visit at midnight.
        if (is_unix.any() or (given % 1).any()) and np.isfinite(seconds).sum() == len(given):
            return _VisitTimes(np.round(seconds), has_dates=True)
        if (given < _LARGEST_CLOCK_NUMBER).all():
            return _VisitTimes(np.round(table.times_of_day(column)), has_dates=False)
    elif time_of_day(spellings[0]) is not None:
        return _VisitTimes(table.times_of_day(column), has_dates=False)
    dates = dates_by_text(table, column, assumed_order=date_order)
    since_1970 = {
        text: date.replace(tzinfo=date.tzinfo or UTC).timestamp() for text, date in dates.items()
    }
    return _VisitTimes(texts.map(since_1970).to_numpy(float, na_value=np.nan), has_dates=True)


def _likely_date_order(found: FoundColumns) -> DateOrder:
    """The order to assume where no date settles it, judged by the visits that pass midnight.

    The other visits last as long in either order.
    """
    if "arrival" in found and "departure" in found:
        arrivals, departures = (
            _texts_or_nan(found.table, found[role])
            .str.extract(_TWO_NUMBERS_OF_A_DATE)
            .astype(float)
            for role in ("arrival", "departure")
        )
        changes = departures - arrivals
        if ((changes[0] == 0) & (changes[1] == 1)).any():
            return DateOrder.MONTH_FIRST
    return DateOrder.DAY_FIRST


def _working_days(seconds: Floats) -> Floats:
    """Number each timestamp's working day.

    A day starts at the hour with the fewest visits, since a shift may cross midnight, whether local
    or in UTC.
    """
    hours = (seconds[~np.isnan(seconds)] % DAY // 3600).astype(np.int64)
    visits_per_hour = np.bincount(hours, minlength=24)
    quietest = int(
        (visits_per_hour + np.roll(visits_per_hour, 1) + np.roll(visits_per_hour, -1)).argmin()
    )
    return np.asarray(np.floor((seconds - 3600 * quietest) / DAY))
