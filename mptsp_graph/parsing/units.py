"""The units of time and speed, as headers and options spell them."""

import re

from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.names import normalized_name

DAY = 86_400
SECONDS_PER_UNIT = {"s": 1.0, "min": 60.0, "h": 3600.0}
KPH_PER = {"kph": 1.0, "mph": 1.609344, "m/s": 3.6}

_SPEED_SPELLINGS = {"kph": "kph|kmh|kmph|km_h|km_hr", "mph": "mph|mi_h", "m/s": "m_s|mps"}
_TIME_SPELLINGS = {
    "s": "s|secs?|seconds?|sekunden|secondes|segundos",
    "min": "mins?|minutes?|minuten|minutos",
    "h": "h|hrs?|hours?|stunden|heures|horas",
}
# Before the end of a header only plurals count, because `min_speed` is a minimum.
_TIME_PLURALS = {
    "s": "secs|seconds",
    "min": "mins|minutes",
    "h": "(?<!opening_)(?<!business_)(?<!after_)(?:hrs|hours)",
}


def unit_named(word: str) -> str | None:
    """Return the unit that a word such as `km/h` or `minutes` names, if any."""
    for unit, spellings in (_SPEED_SPELLINGS | _TIME_SPELLINGS).items():
        if re.fullmatch(spellings, normalized_name(word)):
            return unit
    return None


def unit_in_header(header: object) -> str | None:
    """Return the unit of speed or time in a header such as `SpeedMPH` or `FT_Minutes`, if any."""
    words = header_words(header)
    for unit, spellings in _SPEED_SPELLINGS.items():
        if re.search(f"_(?:{spellings})_", words):
            return unit
    return time_unit_in_header(header) or ("mph" if "mph" in words else None)


def time_unit_in_header(header: object) -> str | None:
    """Return the unit in a header such as `service_min`, `Dwell [s]` or `Minutes on site`.

    Return None if it has no unit of time, or several.
    """
    words = header_words(header)
    units = [
        unit
        for unit, spellings in _TIME_SPELLINGS.items()
        if re.search(f"_(?:{spellings})_$|_(?:{_TIME_PLURALS[unit]})_", words)
    ]
    return units[0] if len(units) == 1 else None


def seconds_per_unit(time_unit: str | None, what: str) -> float:
    """Return the seconds in the instance's time unit. `what` names the option that needs one."""
    if time_unit not in SECONDS_PER_UNIT:
        raise InputError(
            f"{what} needs an instance in s, min or h, and this one has plain costs. "
            "Use bare numbers, or set G.graph['time_unit']."
        )
    return SECONDS_PER_UNIT[time_unit]


def header_words(header: object) -> str:
    """Put an underscore on both sides of every word: `serviceMins` gives `_service_mins_`."""
    return f"_{normalized_name(re.sub(r'(?<=[a-z])(?=[A-Z])', '_', str(header)))}_"
