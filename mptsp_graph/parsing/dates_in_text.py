"""Dates inside longer text, such as the time window `01/03/2027 9:00-11:00`.

Such a text is first rewritten with ISO dates, which later steps can split off.
"""

import datetime
import re
from collections.abc import Callable, Iterable

from mptsp_graph.parsing.dates import (
    DateOrder,
    date_from_match,
    date_pattern,
    foreign_month,
    month_name,
    order_in_header,
    orders_shown,
)
from mptsp_graph.parsing.times_of_day import split_span
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

ISO_DATE = re.compile(r"(19[7-9]\d|2\d{3})-(\d\d)-(\d\d)(?:[t ]|$)")
# A time zone at the end of a text. -10:00 is one only after seconds or a T, and is otherwise the
# end of a span.
ZONE = re.compile(
    r"(?<=\d) ?(z|utc|gmt|\+\d\d(?::?\d\d)?|(?:(?<=:\d\d:\d\d)|(?<=t\d\d:\d\d)|(?<=\.\d{3}))"
    r"-\d\d(?::?\d\d)?)$"
)

# A year of two digits needs a time after it, since 09.30.00 is a time itself.
_DATE_IN_TEXT = re.compile(
    date_pattern(year=r"\d{4}(?![\d:])|\d\d(?=,? \d)") + r"(?:(?P<t>t)(?=\d)|,? *(?:at +)?)"
)
_DASHES_OF_A_DATE = re.compile(r"\b(\d{4})-(\d\d)-(\d\d)(?=[t ]|$)")
# Where only a time is meant, spreadsheets and databases put it on a day no later than this.
_LAST_DAY_ZERO = datetime.date(1970, 1, 1)
_NEARBY_DAYS = 7

_Reading = dict[str, datetime.date]
"""The date that each spelling stands for, under one order of day and month."""


def date_rewriter(
    texts: Iterable[str], what: str, near: int | None = None, *, exact: bool = False
) -> Callable[[str], str]:
    """Return a function that rewrites the dates in any of these texts like 2027-03-01.

    The order of 01/03/2027 comes from a format in `what`, which also names the texts in errors,
    from the other dates, or from the ordinal of a date that they lie `near`. If all texts have the
    same date, its order changes no duration, and is not needed unless `exact` is set.
    """
    matches = [match for text in set(texts) for match in _DATE_IN_TEXT.finditer(text.lower())]
    if not matches:
        return str
    exact = exact or near is not None
    readings = _possible_readings(matches, what)
    _refuse_foreign_months(matches, what, exact)
    dates = _choose_reading(readings, what, near, exact)
    is_day_zero = len(set(dates.values())) == 1 and max(dates.values()) <= _LAST_DAY_ZERO

    def as_iso(match: re.Match[str]) -> str:
        return "" if is_day_zero else f"{dates[match[0]]}{match['t'] or ' '}"

    def rewrite(text: str) -> str:
        rewritten, count = _DATE_IN_TEXT.subn(as_iso, text.lower())
        return rewritten.strip() if count else text

    return rewrite


def split_date(text: str) -> tuple[int | None, str]:
    """Split a rewritten text into the ordinal of its leading date, if any, and the rest."""
    if not (match := ISO_DATE.match(text)):
        return None, text
    return datetime.date(*map(int, match.groups())).toordinal(), text[match.end() :].strip()


def split_dated_span(text: str) -> list[str]:
    """Split a rewritten span into its ends, but not at the dashes of a date."""
    protected = _DASHES_OF_A_DATE.sub(r"\1_\2_\3", text.lower())
    return [end.replace("_", "-") for end in split_span(protected)]


def _possible_readings(matches: list[re.Match[str]], what: str) -> list[_Reading]:
    """Read the dates in each order that the header and the dates themselves allow."""
    orders = list(DateOrder)
    if stated := order_in_header(what):
        orders = [stated]
    elif shown := orders_shown(matches):
        orders = [next(order for order in DateOrder if order in shown)]
    readings, invalid = [], []
    for order in orders:
        dates = {match[0]: date_from_match(match, order) for match in matches}
        invalid += [text for text, date in dates.items() if date is None]
        if None not in dates.values():
            readings.append({text: date for text, date in dates.items() if date})
    if not readings:
        raise InputError(
            f"{what}: {min(invalid).strip()!r} is not a date. Write it like 2027-03-01."
        )
    return readings


def _refuse_foreign_months(matches: list[re.Match[str]], what: str, exact: bool) -> None:
    """A month in another language is harmless if all dates are in it, and only durations matter."""
    foreign = [month_name(match) for match in matches if foreign_month(match)]
    if foreign and (exact or len(set(map(month_name, matches))) > 1):
        raise InputError(f"{what}: {min(foreign)!r} is no English month. Write 2027-03-01.")


def _choose_reading(readings: list[_Reading], what: str, near: int | None, exact: bool) -> _Reading:
    """Of two readings, choose the only one that keeps all dates within a week of a certain date."""
    day_first, month_first = readings[0], readings[-1]
    ambiguous = [text for text, date in day_first.items() if month_first[text] != date]
    if not ambiguous:
        return day_first
    if near is None:
        certain = (date for text, date in day_first.items() if text not in ambiguous)
        near = next((date.toordinal() for date in certain), None)
    if near is not None:
        close = [
            reading
            for reading in readings
            if all(abs(date.toordinal() - near) < _NEARBY_DAYS for date in reading.values())
        ]
        if len(close) == 1:
            return close[0]
    elif len(set(day_first.values())) == 1 and not exact:
        return day_first
    example = min(ambiguous)
    remedy = "Write dates like that"
    if not exact:
        remedy += (
            f", give one in {option('depart')}, or end the column's name in (dd/mm/yyyy) or "
            "(mm/dd/yyyy)"
        )
    raise InputError(
        f"{what}: {example.strip(' ,')!r} may be {day_first[example]} or {month_first[example]}. "
        f"{remedy}."
    )
