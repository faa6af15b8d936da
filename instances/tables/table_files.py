"""These names have moved. Import them from where this module does."""

from mptsp_graph.parsing.tables.files import (
    TABLE_ENDINGS,
    TableFile,
    one_table_file,
    refuse_other_tables,
    table_files,
)

__all__ = ["TABLE_ENDINGS", "TableFile", "one_table_file", "refuse_other_tables", "table_files"]
