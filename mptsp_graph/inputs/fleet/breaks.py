"""Read a driver's break: a duration, and the span in which it starts.

The span is in times of day (`30min 11:30-13:30`) or in time since the departure (`45min 4h-4h30`).
"""

import logging
import re
from collections.abc import Iterator

import numpy as np

from mptsp_graph.inputs.fleet.hours import plain_span
from mptsp_graph.model.vehicle import Break, Vehicle
from mptsp_graph.model.windows import around_midnight
from mptsp_graph.parsing.durations import format_duration, parse_duration
from mptsp_graph.parsing.times_of_day import format_clock, parse_span, split_span
from mptsp_graph.parsing.units import DAY, SECONDS_PER_UNIT
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_FILLERS = re.compile(r"[@;()]|,\s|\b(?:between|from|at)\b")
_SINCE_DEPARTURE = re.compile(
    r"\b(?:after|since|from)\s+(?:the\s+)?(?:departure|leaving|start)\b|\bafter\b"
    r"|\+(?=[\d.]+\s*[hms:])"
)
_NUMBER = re.compile(r"[\d.,]+")
_NUMBER_AND_UNIT = re.compile(r"[\d.,]+\s*([a-z]+)")
# `4h30` is a duration, but in French `11h30` is a time of day. No rule on working time lets a
# break wait longer than this, so a span that opens later is taken for times of day.
_LATEST_RELATIVE_OPENING = 6 * 3600
_HOURS_AS_A_DURATION = re.compile(r"(?!0\d)[\d.,]+\s*h.*")

_Span = tuple[float, float]


def read_break(text: object, time_unit: str | None, departure: float) -> tuple[Break | None, bool]:
    """Read the break of a vehicle that leaves at `departure` or later.

    Return it, and whether its span counts from the departure instead of midnight.
    """
    if text is None or str(text).strip().lower() in ("no", "0", "false"):
        return None, False
    lowered = str(text).lower()
    says_after = _SINCE_DEPARTURE.search(lowered) is not None
    words = _FILLERS.sub(" ", _SINCE_DEPARTURE.sub(" ", lowered)).split()
    for duration_text, span_text in _durations_and_spans(words):
        try:
            duration = parse_duration(duration_text, time_unit, "The break")
        except InputError:
            continue
        absolute = None if says_after else _times_of_day(span_text, time_unit, departure)
        may_be_relative = says_after or re.search(r"[a-z]", span_text)
        relative = _times_since_departure(span_text, time_unit) if may_be_relative else None
        if absolute and relative:
            is_relative = _is_relative(span_text, absolute, relative, time_unit, departure)
            absolute = None if is_relative else absolute
        if span := absolute or relative:
            opens, closes = span
            if closes < opens:
                raise InputError(
                    f"The break {text!r} ends before it begins. Put the earlier first."
                )
            return Break(duration=duration, opens=opens, closes=closes), absolute is None
    raise InputError(
        f"The break {text!r} is not a duration and the span in which it starts. Write it like "
        '"30min 11:30-13:30", or like "45min after 4h-4h30" for a time since the departure.'
    )


def warn_of_breaks_never_taken(vehicles: list[Vehicle], time_unit: str | None) -> None:
    """Name the vehicles whose break's span lies outside their working hours."""
    names_by_cause: dict[str, list[str]] = {}
    for vehicle in vehicles:
        if cause := _why_never_taken(vehicle, time_unit):
            names_by_cause.setdefault(cause, []).append(vehicle.name)
    example = "45min after 3h-4h" if time_unit in SECONDS_PER_UNIT else "45 after 180-240"
    for cause, names in names_by_cause.items():
        whose = "" if len(names) == len(vehicles) else f" of vehicle {listing(names)}"
        logger.warning(
            "The break%s never applies: %s. Move its span, or count it from the departure, as in "
            "%s.",
            whose,
            cause,
            option("break_", example),
        )


def _durations_and_spans(words: list[str]) -> Iterator[tuple[str, str]]:
    """Yield each way to cut the words into a duration and a span, in either order.

    The longest duration comes first, since `1 h 15 min 11-13` also begins with shorter ones.
    """
    for cut in range(len(words) - 1, 0, -1):
        yield " ".join(words[:cut]), " ".join(words[cut:])
    for cut in range(1, len(words)):
        yield " ".join(words[cut:]), " ".join(words[:cut])


def _why_never_taken(vehicle: Vehicle, time_unit: str | None) -> str | None:
    def clock(moment: float) -> str:
        per_unit = SECONDS_PER_UNIT.get(str(time_unit))
        return f"{moment:g}" if per_unit is None else format_clock(moment * per_unit)

    if vehicle.pause is None:
        return None
    first, last = float(vehicle.departures[0]), float(vehicle.departures[-1])
    closes = vehicle.pause.closes
    if vehicle.break_is_relative:
        until = f"{format_duration(closes, time_unit)} after the departure"
        is_over, latest_end = closes <= 0, vehicle.deadline
    else:
        until, is_over = clock(closes), closes <= first
        latest_end = vehicle.deadline and min(last + vehicle.deadline, vehicle.shift_end)
    if is_over:
        return f"it must start by {until}, and the departure is at {clock(first)}"
    if latest_end is not None and latest_end <= closes:
        return f"it need not start until {until}, and the shift is over by then"
    return None


def _is_relative(
    text: str, absolute: _Span, relative: _Span, time_unit: str | None, departure: float
) -> bool:
    """Whether an ambiguous span, such as `4h-4h30` or `12h-14h`, counts from the departure."""
    ends = split_span(text)
    if not any(_HOURS_AS_A_DURATION.fullmatch(end) for end in ends) or re.match(r"0\d", ends[0]):
        return False
    per_unit = SECONDS_PER_UNIT[str(time_unit)]
    opens, closes = absolute
    is_in_the_day = departure < closes and (opens - departure) * per_unit < DAY / 2
    if relative[0] * per_unit > _LATEST_RELATIVE_OPENING:
        return not is_in_the_day and relative[1] * per_unit <= DAY / 3
    if is_in_the_day and departure > 0:
        logger.warning(
            "The break's span %s is read as time since the departure. For times of day, write it "
            "like 04:00-04:30.",
            text,
        )
    return True


def _times_of_day(text: str, time_unit: str | None, departure: float) -> _Span | None:
    """The span on the day of a vehicle that leaves at `departure`. None if it is unreadable."""
    if time_unit not in SECONDS_PER_UNIT:
        return plain_span(text)
    try:
        opens, closes = parse_span(text, "The break")
    except InputError:
        return None
    if closes - opens > DAY / 2 and closes > DAY:
        closes -= DAY
    per_unit = SECONDS_PER_UNIT[time_unit]
    if opens < DAY <= closes:
        closes -= DAY  # `around_midnight` takes a span across midnight as 23:00-01:00.
    ends = np.array([[opens, closes]]) / per_unit
    opening, closing = around_midnight(ends, departure, DAY / per_unit)[0]
    return float(opening), float(closing)


def _times_since_departure(text: str, time_unit: str | None) -> _Span | None:
    """Parse the span as two durations, or return None. In `4-5h` both are in hours."""
    if len(ends := split_span(text)) != 2:
        return None
    first, last = ends
    if _NUMBER.fullmatch(first) and (unit := _NUMBER_AND_UNIT.match(last)):
        first += unit[1]
    try:
        opens, closes = (parse_duration(end, time_unit, "The break") for end in (first, last))
    except InputError:
        return None
    return opens, closes
