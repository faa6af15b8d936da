"""The options `period`, `hours`, `days` and `time_zone`, which select and bin data by time."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from typing import Self
from zoneinfo import ZoneInfo, available_timezones

from mptsp_graph.parsing.durations import parse_duration
from mptsp_graph.parsing.times_of_day import parse_span, split_span
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.errors import InputError, unknown_name_error
from mptsp_graph.runtime.option_names import option

WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_KINDS_OF_DAY = {"weekday": range(5), "workday": range(5), "weekend": range(5, 7)}


@dataclass(frozen=True)
class Calendar:
    """The parsed options. Times are in seconds, Monday is day 0, and None means not given."""

    period: int | None = None
    hours: tuple[int, int] | None = None
    days: frozenset[int] | None = None
    zone: tzinfo | None = None

    @classmethod
    def parse(
        cls,
        period: object = None,
        hours: str | None = None,
        days: object = None,
        time_zone: str | None = None,
    ) -> Self:
        """Read the options as a user writes them."""
        return cls(
            period=None if period is None else _period(period),
            hours=None if hours is None else _hours(str(hours)),
            days=None if days is None else _days(days),
            zone=None if time_zone is None else _zone(str(time_zone)),
        )

    @property
    def span(self) -> tuple[int, int]:
        """The selected hours in seconds after midnight, with the end excluded."""
        return self.hours or (0, DAY)

    @property
    def needs_hours(self) -> bool:
        """Whether the time of day matters."""
        return bool(self.period or self.hours)

    @property
    def selects_or_bins_times(self) -> bool:
        """Whether any of the options `period`, `hours` and `days` was given."""
        return self.needs_hours or self.days is not None


def weekdays(name: str) -> frozenset[int]:
    """The days of the week that `Tue`, `tuesdays` or `weekend` stands for. Empty for any other."""
    word = name.strip(" .").lower()
    word = word.removesuffix("s") if len(word) > 3 else word
    if word in _KINDS_OF_DAY:
        return frozenset(_KINDS_OF_DAY[word])
    return frozenset(k for k, day in enumerate(WEEK) if len(word) > 1 and day.startswith(word))


def _period(text: object) -> int:
    seconds = parse_duration(text, "s", option("period"))
    if not 60 <= seconds <= DAY:
        raise InputError(
            f"{option('period', text)} is not from a minute to a day. Write it like 15min."
        )
    return round(seconds)


def _hours(text: str) -> tuple[int, int]:
    """Return a span's start and end in seconds. An end on the next day is past 24 hours."""
    start, end = parse_span(text, option("hours"))
    if start >= DAY or end - start > DAY:
        raise InputError(
            f"{option('hours', text)} is more than one day. Write it like 06:00-19:00."
        )
    return start, end if end > start else start + DAY


def _days(days: object) -> frozenset[int]:
    """Read days and ranges of days, such as `mon-wed,sat`, as numbers from Monday = 0."""
    text = ",".join(map(str, days)) if isinstance(days, list | tuple | set) else str(days)
    chosen: set[int] = set()
    for part in re.split(r"[,;+&]|\band\b", text.lower()):
        ends = [frozenset(range(7)) if end == "all" else weekdays(end) for end in split_span(part)]
        if len(ends) > 2 or not all(ends):
            raise InputError(
                f"{option('days', text)} does not name days of the week. Write it like "
                "mon-fri, sat,sun or weekend."
            )
        first, last = min(ends[0]), max(ends[-1])
        # A range may wrap around the week, as sat-mon does.
        chosen.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return frozenset(chosen)


def _zone(name: str) -> tzinfo:
    names = {zone.lower(): zone for zone in sorted(available_timezones())}
    known = names.get(name.strip().lower().replace(" ", "_"))
    if known is None:
        raise unknown_name_error("time zone", name, names.values())
    return ZoneInfo(known)
