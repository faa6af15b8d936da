"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.dates import format_date
from mptsp_graph.parsing.dates_in_text import ISO_DATE, date_rewriter, split_date

__all__ = ["ISO_DATE", "date_rewriter", "format_date", "split_date"]
