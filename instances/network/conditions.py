"""Evaluate conditional tags, such as `access:conditional=no @ (weight>7.5)`.

Conditions on the vehicle's size and on dates that have passed can be decided. Any other, such as
one on the time of day, is taken to hold sometimes.
"""

import operator
import re
from collections.abc import Mapping
from datetime import date
from enum import IntEnum

from mptsp_graph.instances.network.vehicle_profile import VehicleProfile

_RULE = re.compile(r"([^@;]+)@\s*((?:\([^)]*\)|[^;(])*)")
_COMPARISON = re.compile(r"(?:max)?(weight|height|length|width|axleload)\w*\s*([<>]=?)\s*([^<>]+)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?P<month>{'|'.join(_MONTHS)})[a-z]*"
_YEAR, _DAY = r"(?P<year>20\d\d)", r"(?P<day>\d\d?)(?![\d:])"
_DATES = [
    re.compile(rf"(?<![\d:]){form}")
    for form in (
        rf"{_YEAR}-(?P<month>\d\d)-{_DAY}",
        rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}",
        rf"{_DAY}\.? ?{_MONTH} {_YEAR}(?! ?[a-z]{{3}})",
        rf"(?:{_YEAR}[ -]?)?{_MONTH} ?(?:(?:\d\d?-)?{_DAY})?",
    )
]


class _Holds(IntEnum):
    NEVER = 0
    SOMETIMES = 1
    ALWAYS = 2


def resolve_conditions(tags: Mapping[str, str], vehicle: VehicleProfile) -> dict[str, str]:
    """Drop the rules that never hold for the vehicle. Those that always do become plain tags."""
    resolved = dict(tags)
    for name, text in tags.items():
        if not name.endswith(":conditional"):
            continue
        undecided: list[str] = []
        for value, condition in conditional_rules(text):
            holds = _holds(condition, vehicle)
            if holds == _Holds.ALWAYS:  # A later rule overrides those before it.
                resolved[name.removesuffix(":conditional")], undecided = value, []
            elif holds == _Holds.SOMETIMES:
                undecided.append(f"{value} @ {condition}")
        resolved[name] = ";".join(undecided)
    return resolved


def conditional_rules(text: str) -> list[tuple[str, str]]:
    """The values of a `:conditional` tag, each with its condition."""
    return [(value.strip(), condition) for value, condition in _RULE.findall(text)]


def _holds(condition: str, vehicle: VehicleProfile) -> _Holds:
    """Evaluate a condition in three-valued logic: "and" is the minimum, and "or" the maximum."""
    return min(
        max(_decide(option.strip(), vehicle) for option in re.split(r";|\bor\b", term))
        for term in re.split(r"\band\b|&", re.sub(r"[()]", " ", condition))
    )


def _decide(condition: str, vehicle: VehicleProfile) -> _Holds:
    """Evaluate a single term of a condition."""
    if comparison := _COMPARISON.search(condition):
        what, sign, limit = comparison.groups()
        size, stated = vehicle.measure_and_limit(what, limit)
        if stated == float("inf"):
            return _Holds.SOMETIMES
        if not _OPERATORS[sign](size, stated):
            return _Holds.NEVER
        is_whole_condition = comparison[0] == condition and not re.search(r"\d:\d|,\s*[a-z]", limit)
        return _Holds.ALWAYS if is_whole_condition else _Holds.SOMETIMES
    if condition == "24/7":
        return _Holds.ALWAYS
    return _Holds.NEVER if _has_expired(condition) else _Holds.SOMETIMES


def _has_expired(condition: str) -> bool:
    """Whether it names a year, and its last date is past. `2018 May 22+` has no last date."""
    if re.search(r"\+|-\s*$|\b(from|since)\b(?!.*(-|to|until))", condition):
        return False
    today = date.today().timetuple()[:3]
    if years := re.fullmatch(r"(?:20\d\d\s*-\s*)?(20\d\d)", condition):
        return int(years[1]) < today[0]
    dates = next(filter(None, (list(form.finditer(condition)) for form in _DATES)), [])
    last = None
    for found in dates:
        name = found["month"]
        day = int(name) if name.isdigit() else _MONTHS.index(name) + 1, int(found["day"] or 31)
        if found["year"]:
            last = max(last or (0, 0, 0), (int(found["year"]), *day))
        elif last:  # `2018 Nov 01-Mar 31` ends in the next year.
            last = (last[0] + (day < last[1:]), *day)
    return last is not None and last < today
