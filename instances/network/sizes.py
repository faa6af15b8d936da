"""Read the sizes and weights in OpenStreetMap's tags, such as `maxheight`."""

import math
import re
from collections.abc import Mapping

from mptsp_graph.instances.network import rules
from mptsp_graph.parsing.numbers import parse_ungrouped_number

_FOOT_AND_INCH_SIGNS = str.maketrans(dict.fromkeys("’‘′´`", "'") | dict.fromkeys("”“″", '"'))  # noqa: RUF001
_THOUSANDS = re.compile(r"(?<![\d.,])\d{1,3}(?:[., ]\d{3})+(?=\s*(?:kg|lb|pound))")
_AMOUNT = re.compile(r"""(\d*[.,]?\d+)\s*((?:short |long |metric )?[^\W\d]+|'|"|)""")
# A larger number must be in centimetres or kilograms, with the unit left out.
_MOST_METRES, _MOST_TONNES = 100, 500


def metres(text: str) -> float:
    """Read `2.1`, `2m10`, `210 cm` or `6'6"`. Infinity if it states no size."""
    size = _amount(text, rules.METRES_PER)
    return size / 100 if size > _MOST_METRES else size


def tonnes(text: str) -> float:
    """Read `7.5`, `7,5 t`, `3 st` or `10,000 lbs`. Infinity if it states no weight."""
    weight = _amount(text, rules.TONNES_PER)
    return weight / 1000 if weight > _MOST_TONNES else weight


def _amount(text: str, units: Mapping[str, float]) -> float:
    """Read a number with its unit, or feet and inches, or metres and centimetres."""
    text = text.partition(";")[0].translate(_FOOT_AND_INCH_SIGNS).replace("''", '"')
    text = _THOUSANDS.sub(lambda number: re.sub(r"\D", "", number[0]), text)
    amounts: list[tuple[float, float]] = []
    for number, unit in _AMOUNT.findall(text):
        factor = units.get(unit, units.get(unit.removesuffix("s")))
        if amounts:  # Only inches after feet and centimetres after metres add to an amount.
            smaller = rules.SMALLER_UNITS.get(amounts[-1][1]) if units is rules.METRES_PER else None
            if smaller is None or (unit and factor != smaller):
                break
            factor = smaller
        if factor:
            amounts.append((parse_ungrouped_number(number), factor))
    return sum(number * factor for number, factor in amounts) or math.inf
