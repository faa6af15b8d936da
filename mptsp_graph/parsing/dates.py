"""Calendar dates, and whether the day or the month comes first in 01/03/2027."""

import datetime
import re
from collections.abc import Iterable
from enum import Enum

_MONTH_NAMES = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MONTHS = [name[:3] for name in _MONTH_NAMES]
_ORDINAL_SUFFIX = r"(?:st|nd|rd|th)?"
_MONTH_NAME = r"(?!(?:to|till|until|and|bis|[ap]m|uhr|hrs)\b)[^\W\d_]{3,10}"
_ORDER_IN_HEADER = re.compile(
    r"(?<![a-z])(?:(?P<day_first>dd?|tt|jj)[-/._ ]?mm?|mm?[-/._ ]?dd?)[-/._ ]?[yja]{2}"
)


class DateOrder(Enum):
    """Which number comes first in a date that ends with its year."""

    DAY_FIRST = "dd/mm/yyyy"
    MONTH_FIRST = "mm/dd/yyyy"


def date_pattern(year: str) -> str:
    """Return the regular expression for a date in lower case, given that for a trailing year.

    It has four forms: 2027-03-01, 01/03/2027 (`first` and `second`), 1 Mar 2027 and Mar 1, 2027.
    """
    return (
        r"(?:\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?(?<![\d:.])(?:"
        r"(?P<iso_year>19[7-9]\d|2\d{3})(?P<iso_mark>[-/.])(?P<iso_month>\d\d?)(?P=iso_mark)"
        r"(?P<iso_day>\d\d?)(?![\d:])"
        rf"|(?P<first>\d\d?)(?P<mark>[-/ ]|\. ?)(?P<second>\d\d?)(?P=mark)(?P<year>{year})"
        rf"|(?P<dmy_day>\d\d?){_ORDINAL_SUFFIX}[-/. ]+(?P<dmy_month>{_MONTH_NAME})[-/., ]+"
        rf"(?P<dmy_year>{year})"
        rf"|\b(?P<mdy_month>{_MONTH_NAME})\.? (?P<mdy_day>\d\d?){_ORDINAL_SUFFIX},? "
        rf"(?P<mdy_year>{year})"
        r")"
    )


def date_from_match(match: re.Match[str], order: DateOrder) -> datetime.date | None:
    """Return the date that `date_pattern` matched, or None if the calendar has no such day.

    A month in another language than English counts as January: see `foreign_month`.
    """
    if match["year"]:
        year, day, month = match.group("year", "first", "second")
        if order is DateOrder.MONTH_FIRST:
            day, month = month, day
    else:
        form = next(form for form in ("iso", "dmy", "mdy") if match[f"{form}_year"])
        year, month, day = match.group(f"{form}_year", f"{form}_month", f"{form}_day")
    if year in ("1899", "1900"):  # A spreadsheet's day zero, whichever way it is written
        return datetime.date(int(year), 1, 1)
    if month.isdigit():
        month_number = int(month)
    else:
        month_number = 1 if foreign_month(match) else _MONTHS.index(month[:3]) + 1
    century = 0
    if len(year) == 2:
        century = 2000 if int(year) < 70 else 1900
    try:
        return datetime.date(century + int(year), month_number, int(day))
    except ValueError:
        return None


def month_name(match: re.Match[str]) -> str:
    """Return the name of the month in a matched date, or "" if it is a number."""
    return match["dmy_month"] or match["mdy_month"] or ""


def foreign_month(match: re.Match[str]) -> bool:
    """Whether a matched date names its month by a word that begins like no English month."""
    return month_name(match)[:3] not in ("", *_MONTHS)


def has_english_month(match: re.Match[str]) -> bool:
    """Whether a matched date's month is a number, an English name or the start of one."""
    return any(name.startswith(month_name(match)) for name in _MONTH_NAMES)


def order_in_header(header: str) -> DateOrder | None:
    """Return the order that a header such as `Day (dd/mm/yyyy)` states, if any."""
    if not (stated := _ORDER_IN_HEADER.search(header.lower())):
        return None
    return DateOrder.DAY_FIRST if stated["day_first"] else DateOrder.MONTH_FIRST


def orders_shown(matches: Iterable[re.Match[str]]) -> set[DateOrder]:
    """Return the orders that these dates prove, by a day past 12 or by being written with dots."""
    orders = set()
    for match in matches:
        if not match["year"]:
            continue
        if int(match["second"]) > 12:
            orders.add(DateOrder.MONTH_FIRST)
        elif int(match["first"]) > 12 or "." in match["mark"]:
            orders.add(DateOrder.DAY_FIRST)
    return orders


def format_date(ordinal: float) -> str:
    """Write a proleptic Gregorian ordinal like 2027-03-01."""
    return datetime.date.fromordinal(int(ordinal)).isoformat()
