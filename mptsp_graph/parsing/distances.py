"""Read and write distances: 120km, 75 mi, 800 m or a bare number."""

import math
import re

from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.numbers import parse_number
from mptsp_graph.parsing.units import header_words
from mptsp_graph.runtime.errors import InputError

METRES_PER_UNIT = {"m": 1.0, "km": 1000.0, "mi": 1609.344}
UNIT_OF_SPELLING = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), "m"),
    **dict.fromkeys(("km", "kms", "kilometre", "kilometres", "kilometer", "kilometers"), "km"),
    **dict.fromkeys(("mi", "mile", "miles"), "mi"),
}
_NUMBER_AND_UNIT = re.compile(r"(?P<number>.*\d)\s*(?P<unit>[a-z]+)\.?")


def split_distance(text: str) -> tuple[str, str | None]:
    """Split `120 km` into its number and its unit. Text with no such unit is returned whole."""
    match = _NUMBER_AND_UNIT.fullmatch(text.strip().lower())
    if match and match["unit"] in UNIT_OF_SPELLING:
        return match["number"], UNIT_OF_SPELLING[match["unit"]]
    return text, None


def parse_distance(value: object, what: str, *, in_metres: bool = True) -> float:
    """Read one distance, in the instance's unit of length. A bare number already is in that unit.

    Pass `in_metres=False` for an instance with plain costs, whose lengths have no unit. `what`
    names the value in an error.
    """
    number_text, unit = split_distance(cell_text(value))
    number = parse_number(number_text)
    if not 0 <= number < math.inf:
        examples = "120km, 75mi or 800m" if in_metres else "120"
        raise InputError(f"{what} {value!r} is not a distance. Write it like {examples}.")
    if unit is None:
        return number
    if not in_metres:
        raise InputError(
            f"{what} is in {unit}, but this instance has plain costs, whose lengths have no unit. "
            "Give a bare number."
        )
    return number * METRES_PER_UNIT[unit]


def distance_unit_in_header(header: object) -> str | None:
    """Return the unit that ends a header such as `max_distance_km` or `Range (miles)`, if any."""
    return UNIT_OF_SPELLING.get(header_words(header).strip("_").rpartition("_")[2])


def format_distance(length: float, *, in_metres: bool = True) -> str:
    """Write a distance for reading, as `12.4 km` or `800 m`. With no unit, write the number."""
    if not in_metres:
        return f"{length:.2f}"
    return f"{length / 1000:,.1f} km" if length >= 1000 else f"{length:.0f} m"
