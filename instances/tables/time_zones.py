"""Check that timestamps give the local time of day, on which traffic depends."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta, timezone
from itertools import pairwise

from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_recorded_zones: ContextVar[set[str] | None] = ContextVar("recorded_zones", default=None)


@contextmanager
def recording_zones() -> Iterator[set[str]]:
    """Collect the names of the zones whose clock is taken as local time, in all that is read."""
    zones: set[str] = set()
    token = _recorded_zones.set(zones)
    try:
        yield zones
    finally:
        _recorded_zones.reset(token)


def is_utc(dates: list[datetime]) -> bool:
    """Whether timestamps are in UTC, and so perhaps not in the streets' local time."""
    return {date.utcoffset() for date in dates} - {None} == {timedelta(0)}


def check_zones(source: str, dates: list[datetime], calendar: Calendar) -> None:
    """Warn if timestamps may not be in local time, and refuse a mixture of time zones."""
    zoned = [date for date in dates if date.tzinfo]
    if (zones := _recorded_zones.get()) is not None:
        zones.update(
            str(calendar.zone or timezone(date.utcoffset() or timedelta(0))) for date in zoned
        )
    if calendar.zone:
        if not zoned:
            logger.warning(
                "%s: no timestamp states its zone, so %s changes nothing. If they are "
                "in UTC, give them in one column named utc_timestamp.",
                source,
                option("time_zone"),
            )
        return
    if not calendar.selects_or_bins_times or not zoned:
        return
    offsets = sorted((date.timestamp(), date.utcoffset() or timedelta(0)) for date in zoned)
    remedy = f"Give the streets' time zone, like {option('time_zone', 'Europe/Copenhagen')}."
    if is_utc(zoned):
        logger.warning(
            "%s: the timestamps are in UTC, and are taken as local time. %s", source, remedy
        )
    else:
        names = dict.fromkeys(str(timezone(offset)) for _, offset in offsets)
        logger.info(
            "%s: the timestamps are in %s, which is taken as local time. If it is not, give %s.",
            source,
            " and ".join(names),
            option("time_zone"),
        )
    if not _could_be_one_zone(offsets):
        raise InputError(f"{source}: the timestamps are in several time zones. {remedy}")


def _could_be_one_zone(offsets: list[tuple[float, timedelta]]) -> bool:
    """Whether offsets, sorted by their Unix time, change only as daylight saving time would.

    That moves the clocks by an hour, and leaves them so for weeks.
    """
    changes = [(time, abs(new - old)) for (_, old), (time, new) in pairwise(offsets) if new != old]
    gaps = (later - earlier for (earlier, _), (later, _) in pairwise(changes))
    are_rare = all(gap >= timedelta(weeks=1).total_seconds() for gap in gaps)
    return are_rare and all(step <= timedelta(hours=1) for _, step in changes)
