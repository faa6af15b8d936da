"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.numbers import parse_share

__all__ = ["parse_share"]
