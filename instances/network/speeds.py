"""Read the speed limits and ferry durations in OpenStreetMap's tags."""

import math
import re
from collections.abc import Mapping

from mptsp_graph.instances.network import rules
from mptsp_graph.parsing.durations import duration_seconds
from mptsp_graph.parsing.numbers import parse_ungrouped_number

_KPH_PER = {"": 1, "mph": rules.KPH_PER_MPH, "knots": 1.852}
_FASTEST_KPH = 300
_ISO_DURATION = re.compile(r"p(?:(\d+)d)?t?(?:([\d.]+)h)?(?:([\d.]+)m)?(?:([\d.]+)s)?")


def free_kph(tags: Mapping[str, str], direction: str, default: float) -> float:
    """The speed without traffic: osmnx's `speed_kph`, else the limit, else `default`."""
    for name in ("speed_kph", f"maxspeed:{direction}", "maxspeed", *rules.SPEED_CODE_TAGS):
        parts = re.split(r"[;|]", tags.get(name, ""))
        if name in rules.SPEED_CODE_TAGS:  # These also hold sources, such as `survey 2019`.
            parts = [part for part in parts if re.fullmatch(r"[a-z]{2}(-\w+)?:[\w:]+", part)]
        if speeds := [kph for part in parts if 0 < (kph := _kph(part.strip())) < _FASTEST_KPH]:
            return sum(speeds) / len(speeds)
    return default


def crossing_seconds(duration: str) -> float | None:
    """Read a ferry's `duration` tag, such as `45`, `1:30` or `PT1H30M`. None if it is unreadable.

    In OpenStreetMap a bare number is in minutes.
    """
    if iso := _ISO_DURATION.fullmatch(duration):
        parts = zip(iso.groups("0"), (86_400, 3600, 60, 1), strict=True)
        seconds = sum(parse_ungrouped_number(number) * unit for number, unit in parts)
    else:
        seconds = 60 * parse_ungrouped_number(duration)
        if math.isnan(seconds):
            seconds = duration_seconds(duration)
    return seconds if 0 < seconds < math.inf else None


def _kph(limit: str) -> float:
    """Read a limit such as `50`, `30 mph` or `de:rural`. 0 if it is unknown."""
    country, _, zone = limit.partition(":") if ":" in limit else ("", "", limit)
    if number := re.search(r"(\d+(?:[.,]\d+)?)\s*(mph|knots|)", zone):
        unit = number[2] or ("mph" if country in rules.MPH_COUNTRIES else "")
        return parse_ungrouped_number(number[1]) * _KPH_PER[unit]
    limits = rules.COUNTRY_KPH.get(country) or rules.COUNTRY_KPH.get(country[:2], {})
    return (rules.ZONE_KPH | limits).get(zone, 0)
