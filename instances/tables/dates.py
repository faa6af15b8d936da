"""Dates in a table, however they are spelled."""

import logging
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise

import pandas as pd
from dateutil import parser

from mptsp_graph.instances.tables.table import Table
from mptsp_graph.instances.tables.week import Calendar
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.names import plain

logger = logging.getLogger(__name__)

ZONE_HEADERS = ("timezone", "time_zone", "tz")

_UTC = r"(?i)(?:etc/)?(?:utc|gmt)|z|\+00:?00"
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_SPREADSHEET_SERIAL = re.compile(r"[3-6]\d{4}(?:\.\d+)?")
_UNIX_TIME = re.compile(r"(1\d{9})(?:\d{3}){0,3}(?:\.\d+)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:|$)")


def iso_dates(table: Table, column: str, zone: tzinfo | None = None) -> pd.Series:
    """Rewrite a column of dates as `2024-02-01`, with the time of day if any cell has one."""
    dates = read_dates(table, column, zone)
    timed = any(moment.hour or moment.minute for moment in dates)
    layout = "%Y-%m-%d %H:%M" if timed else "%Y-%m-%d"
    # Equal moments in two zones read differently, so the zone is dropped before they are merged.
    clocks = [moment.replace(tzinfo=None) for moment in dates]
    return pd.Series(pd.DatetimeIndex(clocks).strftime(layout), index=table.frame.index)


def read_dates(table: Table, column: str, zone: tzinfo | None = None) -> list[datetime]:
    """Read a column of dates or timestamps. Those that state their zone are moved to `zone`.

    `utc` in a column's name, or UTC in a column of zones, states it for all its cells.
    """
    texts = table.labels(column)
    spellings = list(texts.unique())
    day_first = _day_comes_first(table, column, spellings)
    moments = {text: moment for text in spellings if (moment := _parse(text, day_first))}
    unread = ~texts.isin(list(moments))
    table.refuse(unread.to_numpy(bool), column, "is not a date. Write it like 2024-02-01")
    is_timed = any(moment.hour or moment.minute for moment in moments.values())
    if is_named_utc(column) or (is_timed and "local" not in plain(column) and states_utc(table)):
        moments = {text: m.replace(tzinfo=m.tzinfo or UTC) for text, m in moments.items()}
    if zone:
        moments = {text: m.astimezone(zone) if m.tzinfo else m for text, m in moments.items()}
    return [moments[text] for text in texts.tolist()]


def is_named_utc(column: str) -> bool:
    """Whether a header says that its timestamps are not local."""
    return "utc" in plain(column).split("_")


def states_utc(table: Table) -> bool:
    """Whether a column of time zones has UTC in every row."""
    column = table.find(ZONE_HEADERS)
    return column is not None and bool(table.texts(column).str.fullmatch(_UTC).all())


def is_utc(dates: list[datetime]) -> bool:
    """Whether timestamps are in UTC, and so perhaps not by the streets' own clock."""
    return {moment.utcoffset() for moment in dates} - {None} == {timedelta(0)}


def check_zones(source: str, dates: list[datetime], calendar: Calendar) -> None:
    """Make sure that timestamps tell the local time of day, or say why they may not."""
    if not (calendar.is_asked or calendar.zone):
        return
    zoned = sorted(
        (moment.timestamp(), moment.utcoffset() or timedelta(0))
        for moment in dates
        if moment.tzinfo
    )
    remedy = "Give the streets' time zone, like --time-zone Europe/Copenhagen."
    if calendar.zone:
        if not zoned:
            logger.warning(
                "%s: no timestamp states its zone, so --time-zone changes nothing. If they are "
                "in UTC, give them in one column named utc_timestamp.",
                source,
            )
        return
    if is_utc(dates):
        logger.warning(
            "%s: the timestamps are in UTC, and are taken as local time. %s", source, remedy
        )
    elif zoned:
        names = dict.fromkeys(str(timezone(offset)) for _, offset in zoned)
        logger.info(
            "%s: the timestamps are in %s, which is taken as local time. If it is not, give "
            "--time-zone.",
            *(source, " and ".join(names)),
        )
    # Summer time moves the clocks by an hour, and leaves them so for weeks.
    changes = [(at, abs(new - old)) for (_, old), (at, new) in pairwise(zoned) if new != old]
    soon_again = any(b[0] - a[0] < timedelta(7).total_seconds() for a, b in pairwise(changes))
    if soon_again or any(step > timedelta(hours=1) for _, step in changes):
        raise InputError(f"{source}: the timestamps are in several time zones. {remedy}")


def _day_comes_first(table: Table, column: str, spellings: list[str]) -> bool:
    matches = [match for match in map(_DAY_AND_MONTH.match, spellings) if match]
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in matches)
    month_first = any(int(match[3]) > 12 for match in matches)
    if table.month_first and not day_first:
        return False
    if day_first == month_first:
        doubtful = [match.string for match in matches if int(match[1]) != int(match[3])]
        table.refuse(
            table.texts(column).isin(doubtful).to_numpy(bool),
            column,
            "could have the day or the month first. Write dates like 2024-02-01",
        )
    return day_first


def _parse(text: str, day_first: bool) -> datetime | None:
    if _SPREADSHEET_SERIAL.fullmatch(text):
        return datetime(1899, 12, 30) + timedelta(minutes=round(float(text) * 1440))
    if unix := _UNIX_TIME.fullmatch(text):
        return datetime.fromtimestamp(int(unix[1]), UTC)
    if _ISO.match(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    swap = day_first and bool(_DAY_AND_MONTH.match(text))
    # dateutil reads GMT+2 as POSIX does, two hours behind. People mean ahead.
    text = re.sub(r"(?:UTC|GMT)(?=[-+]\d)", "", text)
    try:
        # Two defaults give two answers when the text leaves out the day, month or year.
        first, second = (
            parser.parse(text, default=datetime(2000 + k, k, k), dayfirst=swap, tzinfos=_offset)
            for k in (1, 3)
        )
        return first if first == second else None
    except (ValueError, OverflowError):
        return None


def _offset(name: str | None, seconds: int | None) -> tzinfo | None:
    """An abbreviation such as CET marks local time, whatever this computer's zone is."""
    return None if seconds is None else timezone(timedelta(seconds=seconds))
