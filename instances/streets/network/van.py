"""The vehicle, and which of a road's limits and conditions concern it."""

import math
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass

from mptsp_graph.instances.streets.network import rules
from mptsp_graph.runtime.errors import InputError

_AMOUNT = re.compile(r"""(\d+(?:[.,]\d+)?)\s*([a-z]+|'|"|)""")
_CONDITIONAL = re.compile(r"([^@;]+)@\s*(\([^)]*\)|[^;]*)")
_COMPARISON = re.compile(r"(weight|height)(?:rating)?\s*([<>]=?)\s*([\d.,]+\s*(?:t|kg|m|lbs|st)?)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True)
class Van:
    """Its height in metres, and its weight in tonnes."""

    height: float = 2.5
    weight: float = 3.5

    def __post_init__(self) -> None:
        for what, size, most, unit in (
            ("height", self.height, 10, "metres, such as 2.5"),
            ("weight", self.weight, 200, "tonnes, such as 3.5"),
        ):
            if not 0 < size <= most:
                raise InputError(f"--vehicle-{what} cannot be {size:g}. Give it in {unit}.")

    @property
    def modes(self) -> tuple[str, ...]:
        """OpenStreetMap's names for this vehicle, the most specific first."""
        heavy = (rules.HEAVY_MODE,) if self.weight > rules.HEAVY_ABOVE_TONNES else ()
        return (*heavy, *rules.VAN_MODES)

    def sometimes(self, text: str) -> Iterator[tuple[str, str]]:
        """The values and conditions of a `:conditional` tag that may hold for this vehicle."""
        for value, condition in _CONDITIONAL.findall(text):
            if all(
                _OPERATORS[sign](*self._beside(what, limit))
                for what, sign, limit in _COMPARISON.findall(condition)
            ):
                yield value.strip(), condition

    def exceeds(self, what: str, limit: str) -> bool:
        """Whether its `height` or `weight` is above a limit such as `2.1`, `6'6"` or `2800 kg`."""
        own, most = self._beside(what, limit)
        return own > most + 1e-9

    def _beside(self, what: str, limit: str) -> tuple[float, float]:
        units = rules.METRES_PER if what == "height" else rules.TONNES_PER
        amounts = [
            float(number.replace(",", ".")) * units[unit]
            for number, unit in _AMOUNT.findall(limit.partition(";")[0])
            if unit in units
        ]
        return getattr(self, what), sum(amounts) or math.inf
