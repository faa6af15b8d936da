"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.times_of_day import (
    exact_clock,
    format_clock,
    parse_clock,
    parse_span,
    split_span,
    time_of_day,
)
from mptsp_graph.parsing.units import DAY

__all__ = [
    "DAY",
    "exact_clock",
    "format_clock",
    "parse_clock",
    "parse_span",
    "split_span",
    "time_of_day",
]
