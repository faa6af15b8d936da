"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.tables.delimited import header_grids, read_delimited, text_grids
from mptsp_graph.parsing.tables.grids import MOST_TITLE_ROWS, Grid
from mptsp_graph.parsing.tables.workbooks import read_workbook, workbook_grids

__all__ = [
    "MOST_TITLE_ROWS",
    "Grid",
    "header_grids",
    "read_delimited",
    "read_workbook",
    "text_grids",
    "workbook_grids",
]
