"""Open a table from a file, a folder, a zip, a workbook, a DataFrame or a list of dicts."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, TypeAlias

import pandas as pd

from mptsp_graph.parsing.tables.delimited import read_delimited
from mptsp_graph.parsing.tables.files import (
    WORKBOOK_ENDINGS,
    TableFile,
    one_table_file,
    refuse_other_tables,
    table_files,
)
from mptsp_graph.parsing.tables.grids import Row
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.tables.workbooks import read_workbook
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.names import normalized_name

TableSource: TypeAlias = (
    FilePath | pd.DataFrame | Sequence[Mapping[str, Any]] | Mapping[str, Sequence[Any]]
)

_BYTES_PER_PARQUET_CELL = 24


def open_table(
    source: TableSource,
    headers: Iterable[str],
    *,
    name: str = "The table",
    encoding: str | None = None,
    header_only_is_fine: bool = False,
) -> Table:
    """Open one table.

    Parameters
    ----------
    source
        A file, a folder or archive with one table, a DataFrame, a list of dicts or a dict of lists.
    headers
        The column names to look for. In a file they identify the header row, the separator and
        the sheet.
    name
        What messages call a table that is not a file.
    encoding
        Of text that is not Unicode.
    header_only_is_fine
        Accept a file with no rows.
    """
    if not isinstance(source, str | PathLike):
        return table_of(name, _as_frame(name, source))
    with reading(source, "a table") as path:
        file = one_table_file(path, encoding)
        return table_in(file, headers, header_only_is_fine=header_only_is_fine)


def open_tables(
    sources: TableSource | Sequence[TableSource],
    headers: Sequence[str],
    *,
    name: str = "The table",
    encoding: str | None = None,
) -> list[Table]:
    """As `open_table`, for every table in a folder or zip, or in a list of sources."""
    given: Any = sources
    if isinstance(given, str | PathLike):
        with reading(given, "a table") as path:
            return [table_in(file, headers) for file in table_files(path, encoding)]
    if isinstance(given, list | tuple) and not (given and _are_records(given)):
        return [
            table
            for source in given
            for table in open_tables(source, headers, name=name, encoding=encoding)
        ]
    return [open_table(given, headers, name=name)]


def table_in(
    file: TableFile, headers: Iterable[str], *, header_only_is_fine: bool = False
) -> Table:
    """As `open_table`, for a file that is already found. Call it inside `files.reading`."""
    known_headers = {normalized_name(name) for name in headers}

    def score(row: Row) -> int:
        return len(known_headers.intersection(map(normalized_name, row)))

    refuse_other_tables(file.source, file.ending)
    if file.ending == ".parquet":
        table = table_of(file.source, read_parquet(file))
    elif file.ending in WORKBOOK_ENDINGS:
        table = Table(file.source, read_workbook(file, score))
    else:
        frame, separator = read_delimited(file, score)
        table = Table(file.source, frame, decimal_comma=separator == ";")
    if table.frame.empty and not header_only_is_fine:
        raise InputError(f"{file.source} has no rows below its header. Add some.")
    return table


def table_of(source: str, frame: pd.DataFrame) -> Table:
    """Wrap a DataFrame as a table. A named index becomes columns, and rows count from 1."""
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str)
    return Table(source, frame.set_axis(range(1, len(frame) + 1)))


def read_parquet(file: TableFile) -> pd.DataFrame:
    """Read a Parquet file, if it fits in memory."""
    import pyarrow.parquet

    with file.open() as content:
        metadata = pyarrow.parquet.read_metadata(content)
        cells = metadata.num_rows * metadata.num_columns
        require_memory(_BYTES_PER_PARQUET_CELL * cells, file.source, "Use fewer rows.")
        return pd.read_parquet(content)


def _are_records(rows: object) -> bool:
    return isinstance(rows, list | tuple) and all(isinstance(row, Mapping) for row in rows)


def _as_frame(name: str, source: Any) -> pd.DataFrame:
    """Cells keep their Python types, so that an id 7 does not become 7.0 beside a gap."""
    if isinstance(source, pd.DataFrame):
        return source
    if _are_records(source):
        return pd.DataFrame([dict(row) for row in source], dtype=object)
    if isinstance(source, Mapping) and all(map(pd.api.types.is_list_like, source.values())):
        columns = {header: list(cells) for header, cells in source.items()}
        if len({len(cells) for cells in columns.values()}) == 1:
            return pd.DataFrame(columns, dtype=object)
    raise InputError(
        f"{name} must be a file, a DataFrame, a list of dicts or a dict of equally long lists, "
        f"not {source!r:.60}."
    )
