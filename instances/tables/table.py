"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.tables.opening import open_table as read_table
from mptsp_graph.parsing.tables.opening import read_parquet, table_in, table_of
from mptsp_graph.parsing.tables.table import Table

__all__ = ["BLANKS", "Table", "read_parquet", "read_table", "table_in", "table_of"]
