"""Choose the ticks of a time axis, at round values such as every 15 minutes."""

import math

from mptsp_graph.parsing.units import SECONDS_PER_UNIT

_STEPS = [n * unit for unit in (1, 60) for n in (1, 2, 5, 10, 15, 30)]
_STEPS += [3600 * hours for hours in (1, 2, 3, 6, 12)]


def tick_times(low: float, high: float, unit: str | None, most: int) -> list[float]:
    """Return up to about `most` ticks from `low` to `high`, in the instance's unit."""
    per_unit = SECONDS_PER_UNIT.get(unit or "")
    rough = (high - low) / most or 1
    if per_unit is not None and rough * per_unit <= _STEPS[-1]:
        step = next(step for step in _STEPS if step >= rough * per_unit) / per_unit
    else:
        base = 1 if per_unit is None else 86_400 / per_unit
        power = base * 10 ** math.floor(math.log10(rough / base))
        step = next(n * power for n in (1, 2, 5, 10, 20) if n * power >= rough)
    marks = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(mark * step) for mark in marks]


def duration_ticks(low: float, high: float, unit: str | None, most: int) -> dict[float, str]:
    """Map each tick of an axis of durations to its label, such as `2 h 30 min`."""
    return {time: _label(time, unit) for time in tick_times(max(low, 0), high, unit, most)}


def _label(time: float, unit: str | None) -> str:
    if unit not in SECONDS_PER_UNIT:
        return f"{time:.10g}"
    minutes, seconds = divmod(round(time * SECONDS_PER_UNIT[unit]), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{number} {name}" for number, name in parts if number) or "0"
