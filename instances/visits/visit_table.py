"""A table of past visits, as delivery apps export it."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.dates import read_dates
from mptsp_graph.instances.tables.ids import loosely
from mptsp_graph.instances.tables.roles import Found, NamedColumns, Roles
from mptsp_graph.instances.tables.table import BLANKS, Table, table_in, table_of
from mptsp_graph.instances.tables.table_files import TABLE_ENDINGS, table_files
from mptsp_graph.instances.tables.units import SECONDS_PER
from mptsp_graph.model.cells.durations import parse_duration
from mptsp_graph.model.cells.times_of_day import DAY, time_of_day
from mptsp_graph.runtime.aliases import FilePath, Floats
from mptsp_graph.runtime.errors import InputError, TooLargeError, listing
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.limits import MAX_VISITS
from mptsp_graph.runtime.names import plain

logger = logging.getLogger(__name__)

VisitSource: TypeAlias = FilePath | pd.DataFrame


def _spellings(words: str, starts: Sequence[str], ends: Sequence[str]) -> list[str]:
    """Each word with each start and end, also run together as in `ArrivalTime`."""
    names = [
        "_".join(filter(None, (start, word, end)))
        for start in starts
        for word in words.split()
        for end in ends
    ]
    return list(dict.fromkeys([*names, *(name.replace("_", "") for name in names)]))


_ACTUAL = ("actual", "")
_MOMENT = ("", "time", "at", "timestamp", "datetime", "utc", "time_utc", "s", "min")
_UNITS = ("", "s", "sec", "seconds", "min", "mins", "minutes", "h", "hours", "mm_ss", "hh_mm_ss")
_ID = ("id", "", "no", "number", "code", "ref", "name")
VISIT_ROLES = Roles(
    "visits",
    {
        "stop": [*_spellings("stop customer client location site place", [""], _ID), "id", "name"],
        "arrival": _spellings("arrival arrived arrive check_in start started", _ACTUAL, _MOMENT),
        "departure": _spellings(
            "departure departed depart left leave check_out end ended finish finished completed "
            "completion",
            _ACTUAL,
            _MOMENT,
        ),
        "duration": [
            *_spellings(
                "duration service service_time service_duration stop_duration visit_duration "
                "dwell dwell_time time_on_site time_at_stop",
                _ACTUAL,
                _UNITS,
            ),
            *("seconds", "minutes"),
        ],
        "date": ["date", "day", "visit_date", "delivery_date", "service_date", "route_date"],
        "driver": _spellings("driver courier worker technician vehicle van", [""], _ID),
    },
    telltales={"driver": "driver|courier", "date": "(^|_)date($|_)"},
)

_SPREADSHEET_DAYS = 30_000, 70_000
_SPREADSHEET_DAY_OF_1970 = 25_569
_SLASHED_DATE = r"^(\d{1,2})[/-](\d{1,2})[/-](\d{4}|\d{2})(?!\d)"
_TWO_PARTS = r"\d+:[0-5]\d"
_LONGEST_USUAL_VISIT = 3600


def read_visits(
    sources: VisitSource | Sequence[VisitSource],
    named: NamedColumns | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """One row a visit: `stop`, `seconds` or a `bare` number, and `arrival`, `day` and `driver`.

    `start` is the arrival on the table's clock, with or without a date.
    What a table does not say is NaN. A source may be a folder or a zip of tables.
    """
    named = named or NamedColumns(None, [VISIT_ROLES])
    tables: list[Table] = []
    given: Sequence[Any] = sources if isinstance(sources, list | tuple) else [sources]
    for source in given:
        if isinstance(source, pd.DataFrame):
            tables.append(table_of("The table of visits", source))
            continue
        with reading(source, "a table of visits") as path:
            files = table_files(path, encoding)
            tables += [table_in(file, VISIT_ROLES.headers(named)) for file in files]
    if not (rows := sum(len(table.frame) for table in tables)):
        raise InputError(f"--visits holds no visits. Give a table ({listing(TABLE_ENDINGS)}).")
    if rows > MAX_VISITS:
        raise TooLargeError(
            f"--visits: {rows:,} visits is past the limit of {MAX_VISITS:,}. Keep the latest."
        )
    found = [VISIT_ROLES.find(table, named) for table in tables]
    visits = pd.concat(map(_visits, found), ignore_index=True)
    for layout in {tuple(each.items()): each for each in found[::-1]}.values():
        if all(role == column for role, column in layout.items()):
            layout.warn_of_unread()  # The visits that tracks show are named so.
        else:
            layout.say()
    return visits


def _visits(found: Found) -> pd.DataFrame:
    table, stop = found.table, found.require("stop")
    visits = pd.DataFrame({"stop": table.texts(stop).to_numpy(object)})
    visits[["seconds", "bare", "start", "arrival", "day", "driver"]] = np.nan
    has_both = "arrival" in found and "departure" in found
    if not (has_both or "duration" in found):
        raise InputError(
            f"{table.source} needs each visit's arrival and departure, or its duration. Its "
            f"columns are: {listing(table.frame.columns)}. Name them, as in --column arrival=NAME "
            "--column departure=NAME, or --column duration=NAME:min."
        )
    # Beside the two moments, a duration is often the one that was planned.
    if has_both and "duration" in found and "duration" not in found.named:
        del found.columns["duration"]
    if "duration" in found:
        visits["seconds"], visits["bare"] = _durations(found)
    if roles := [role for role in ("arrival", "departure") if role in found]:
        moments, dated = zip(*(_moments(found, role, roles) for role in roles), strict=True)
        visits["start"] = moments[0] if "arrival" in found else moments[0] - visits["seconds"]
        if dated[0]:
            visits["arrival"], visits["day"] = moments[0], _working_days(moments[0])
        if "duration" not in found:
            stay = moments[1] - moments[0]
            # Where no date tells, a departure just after midnight follows a late arrival.
            visits["seconds"] = stay if all(dated) else (stay + DAY / 2) % DAY - DAY / 2
    if "date" in found and visits["day"].isna().all():
        dates = _filled(table, found["date"]).str.replace(r"[ T]\d\d?:\d\d.*", "", regex=True)
        visits["day"] = dates.to_numpy(object, na_value=np.nan)
    if "driver" in found:
        drivers = _filled(table, found["driver"]).map(loosely, na_action="ignore")
        visits["driver"] = drivers.to_numpy(object, na_value=np.nan)
    return visits


def _filled(table: Table, column: str) -> pd.Series:
    texts = table.texts(column)
    return texts.mask(texts.str.lower().isin([*BLANKS, "nat"]))


def _is_numeric(texts: pd.Series) -> bool:
    return bool(texts.dropna().str.fullmatch(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?").all())


def _durations(found: Found) -> tuple[Floats, Floats]:
    """In seconds where the unit is known, and otherwise as bare numbers."""
    table, column = found.table, found["duration"]
    unknown = np.full(len(table.frame), np.nan)
    if table.frame[column].dtype.kind == "m":
        return table.frame[column].dt.total_seconds().to_numpy(float), unknown
    texts, unit = _filled(table, column), SECONDS_PER.get(str(found.unit("duration")))
    if _is_numeric(texts):
        numbers = table.numbers(column)
        return (numbers * unit, unknown) if unit else (unknown, numbers)
    # A spreadsheet's duration is a moment of its day zero.
    texts = texts.str.replace(r"^(?:1899-12-3[01]|0 days,?)[ T]|(?<=:\d\d)\.\d+$", "", regex=True)
    spelled = {text: _duration(text, unit) for text in texts.dropna().unique()}
    seconds = texts.map(spelled).to_numpy(float, na_value=np.nan)
    table.refuse(
        np.isnan(seconds) & texts.notna().to_numpy(bool),
        column,
        "is not a duration. Write it like 5min or 0:05:00, or give its unit with --column "
        "duration=NAME:min",
    )
    short = texts.str.fullmatch(_TWO_PARTS).fillna(False).to_numpy(bool)
    if short.any() and _are_minutes_and_seconds(table.source, column, seconds[short]):
        seconds = np.where(short, seconds / 60, seconds)
    return seconds, unknown


def _duration(text: str, unit: float | None) -> float:
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    is_bare = re.fullmatch(r"[\d.,]+", text)
    try:
        seconds = sign * parse_duration(text, "s", "")
    except InputError:
        return np.nan
    return seconds * (unit or np.nan) if is_bare and seconds else seconds


def _are_minutes_and_seconds(source: str, column: str, as_hours: Floats) -> bool:
    if stated := re.search(r"(?:^|_)(h+_m+|m+_s+)(?:_|$)", plain(column)):
        return stated[1].startswith("m")
    too_long = bool(np.median(as_hours) > _LONGEST_USUAL_VISIT)
    logger.warning(
        "%s, column %s: a cell like 05:30 is read as %s. If it is not, end the header in (%s).",
        *(source, column),
        *(("minutes and seconds", "hh:mm") if too_long else ("hours and minutes", "mm:ss")),
    )
    return too_long


def _moments(found: Found, role: str, related: list[str]) -> tuple[Floats, bool]:
    """Each cell in seconds, and whether they count from 1970 and not from some midnight.

    The columns of the `related` roles together tell whether the day or the month comes first.
    """
    table, column = found.table, found[role]
    texts = _filled(table, column)
    if _is_numeric(texts):
        numbers = table.numbers(column, grouping=False)
        given = numbers[~np.isnan(numbers)]
        if unit := SECONDS_PER.get(str(found.unit(role))):
            return numbers * unit, bool((given * unit > 7 * DAY).any())
        if ((given >= 0) & (given < 1)).all():
            return np.round(numbers * DAY), False
        first, last = _SPREADSHEET_DAYS
        if (given % 1).any() and ((given > first) & (given < last)).all():
            return np.round((numbers - _SPREADSHEET_DAY_OF_1970) * DAY), True
    spellings = texts.dropna().unique()
    if not len(spellings) or time_of_day(spellings[0]) is not None:
        clocks = texts.map({text: time_of_day(text) for text in spellings})
        complaint = "is not a time of day, as the first row's is. Write it like 08:15:30"
        table.refuse((clocks.isna() & texts.notna()).to_numpy(bool), column, complaint)
        return clocks.to_numpy(float, na_value=np.nan), False
    # Dates with dots have the day first. Where nothing tells, the visits last as long either way.
    day_month_year = r"\2.\1.\3" if _month_comes_first(found, related) else r"\1.\2.\3"
    texts = texts.str.replace(_SLASHED_DATE, day_month_year, regex=True)
    dates = read_dates(replace(table, frame=texts.dropna().to_frame(column)), column)
    seconds = np.full(len(texts), np.nan)
    seconds[texts.notna()] = [date.replace(tzinfo=date.tzinfo or UTC).timestamp() for date in dates]
    return seconds, True


def _month_comes_first(found: Found, roles: list[str]) -> bool:
    """By a number above 12 or, failing that, by the visits that end on the next day."""
    parts = [
        _filled(found.table, found[role]).str.extract(_SLASHED_DATE).astype(float) for role in roles
    ]
    first, second = (pd.concat(parts)[column] for column in (0, 1))
    if (first > 12).any() or (second > 12).any():
        return bool((second > 12).any())
    changes = parts[-1] - parts[0]
    return bool(((changes[0] == 0) & (changes[1] == 1)).any())


def _working_days(moments: Floats) -> Floats:
    """Number the days, which turn at the quietest hour: a shift may cross midnight, or UTC's."""
    hours = (moments[~np.isnan(moments)] % DAY // 3600).astype(np.int64)
    busy = np.bincount(hours, minlength=24)
    quietest = int((busy + np.roll(busy, 1) + np.roll(busy, -1)).argmin())
    return np.asarray(np.floor((moments - 3600 * quietest) / DAY))
