"""Parse the option `depart`: a time or a span of times, perhaps with a date."""

import logging
from typing import NamedTuple

import numpy as np

from mptsp_graph.parsing.dates_in_text import ZONE, date_rewriter, split_date, split_dated_span
from mptsp_graph.parsing.times_of_day import parse_clock, parse_span
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_DEPARTURES = 60


class Departure(NamedTuple):
    """A parsed `depart` option. A part that was not given is None.

    `date` is an ordinal, and `seconds` lists the allowed departures, counted from its midnight.
    """

    date: int | None = None
    seconds: Floats | None = None


def parse_departure(depart: object) -> Departure:
    """Read `08:00`, `07:00-09:00`, `2027-03-01 08:00`, `2027-03-01 07:00-09:00` or a date."""
    if depart is None:
        return Departure()
    text = with_iso_dates(depart)
    if split_date(text)[0] and (zone := ZONE.search(text)):
        logger.warning("The departure's time zone (%s) is not applied.", zone[1].upper())
        text = text[: zone.start()]
    dates, times = zip(*map(split_date, split_dated_span(text)), strict=True)
    if len(times) == 1:
        if dates[0] is not None and not times[0]:
            return Departure(date=dates[0])
        return Departure(date=dates[0], seconds=np.array([parse_clock(times[0])], float))
    first, last = parse_span("-".join(ZONE.sub("", time) for time in times), "The departure")
    first_date, last_date = dates[:2]
    if last_date is not None:
        first_date = first_date or last_date - last // DAY
        last = last % DAY + DAY * (last_date - first_date)
    if last < first or last - first > DAY or (last - first > DAY / 2 and last >= DAY):
        raise InputError(
            f"The departure {depart!r} ends before it begins, or spans over half a day past "
            "midnight. Put the earlier first."
        )
    seconds = np.append(np.arange(first, last, _SECONDS_BETWEEN_DEPARTURES), last).astype(float)
    return Departure(date=first_date, seconds=seconds)


def stated_date(depart: object) -> int | None:
    """The date that a departure begins with."""
    return split_date(with_iso_dates(depart))[0]


def with_iso_dates(cell: object, what: str = "The departure") -> str:
    """A cell as text, with its dates written year first. `what` names it in an error."""
    text = str(cell).strip()
    return date_rewriter([text], what, exact=True)(text)
