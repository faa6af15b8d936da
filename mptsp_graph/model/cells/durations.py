"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.durations import format_duration, format_time, parse_duration
from mptsp_graph.parsing.units import SECONDS_PER_UNIT, seconds_per_unit
from mptsp_graph.parsing.units import time_unit_in_header as unit_in_header

__all__ = [
    "SECONDS_PER_UNIT",
    "format_duration",
    "format_time",
    "parse_duration",
    "seconds_per_unit",
    "unit_in_header",
]
