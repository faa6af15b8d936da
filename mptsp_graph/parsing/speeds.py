"""Read a speed with its unit: 30kph, 20 mph or 8 m/s."""

import math
import re

from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.units import KPH_PER, unit_named
from mptsp_graph.runtime.errors import InputError

_NUMBER_AND_UNIT = re.compile(r"(?P<number>[\d.,]+)\s*(?P<unit>.*)")


def parse_speed(value: object, what: str) -> float:
    """Return a speed in km/h. `what` names the value in an error.

    A bare number is refused, since it is km/h in one country and mph in another.
    """
    match = _NUMBER_AND_UNIT.fullmatch(cell_text(value))
    number = parse_ungrouped_number(match["number"]) if match else math.nan
    unit = unit_named(match["unit"]) if match else None
    if not 0 < number < math.inf or unit is None or unit not in KPH_PER:
        raise InputError(
            f"{what} needs a speed above 0 with its unit, not {value!r:.60}. Write it like 30kph, "
            "20mph or 8m/s."
        )
    return number * KPH_PER[unit]
