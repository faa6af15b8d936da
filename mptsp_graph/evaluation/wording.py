"""How each kind of number is rounded and written, in every output."""

from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.units import SECONDS_PER_UNIT

# Durations from this many seconds on round to at least a minute.
_ALMOST_A_MINUTE = 59.5


def format_chance(chance: float) -> str:
    """Write a forecast probability in whole percent. A forecast is never 0% or 100%."""
    if chance < 0.01:
        return "<1%"
    return ">99%" if chance > 0.99 else f"{chance:.0%}"


def format_share(share: float) -> str:
    """Write a counted share in whole percent. Only exactly none or all is 0% or 100%."""
    return f"{share:.0%}" if round(share, 9) in (0, 1) else format_chance(share)


def format_money(amount: float) -> str:
    """Write a cost, as `1,234.50`."""
    return f"{amount:,.2f}"


def format_load(amount: float) -> str:
    """Write a load without floating-point noise, and never with an exponent."""
    return f"{amount:.6f}".rstrip("0").rstrip(".")


def format_moment(moment: str | float | None) -> str:
    """Write a result of `Evaluation.moment`: a time of day, a number, or None for an open end."""
    if moment is None:
        return ""
    if isinstance(moment, str):
        return moment
    # Four significant digits, but a large number keeps all of its whole ones.
    return f"{moment:.0f}" if abs(moment) >= 1000 else f"{moment:.4g}"


def format_span(opens: str, closes: str) -> str:
    """Write a time window from its formatted ends, of which an open one is empty."""
    if opens and closes:
        return f"{opens}–{closes}"
    if opens:
        return f"from {opens}"
    return f"by {closes}" if closes else ""


def format_brief_duration(duration: float, time_unit: str | None) -> str:
    """Write a duration, in whole minutes from one minute on. Zero gives empty text."""
    if not duration:
        return ""
    if time_unit not in SECONDS_PER_UNIT:
        return f"{duration:.3g}" if duration < 100 else f"{duration:.0f}"
    seconds = max(duration * SECONDS_PER_UNIT[time_unit], 1)
    if _ALMOST_A_MINUTE <= seconds < 3600:
        return f"{seconds / 60:.0f} min"
    return format_duration(seconds, "s")


def format_wait(wait: float, time_unit: str | None) -> str:
    """Write an expected wait. One under a minute comes from a rare early day, and is omitted."""
    if time_unit in SECONDS_PER_UNIT and wait * SECONDS_PER_UNIT[time_unit] < _ALMOST_A_MINUTE:
        return ""
    return format_brief_duration(wait, time_unit)
