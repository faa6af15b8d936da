"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.units import KPH_PER, unit_in_header, unit_named
from mptsp_graph.parsing.units import SECONDS_PER_UNIT as SECONDS_PER

__all__ = ["KPH_PER", "SECONDS_PER", "unit_in_header", "unit_named"]
