"""Read a table in parts, since one with millions of rows may not fit in memory as text."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from mptsp_graph.parsing.tables.delimited import SEPARATORS
from mptsp_graph.parsing.tables.files import WORKBOOK_ENDINGS, TableFile
from mptsp_graph.parsing.tables.opening import table_in, table_of
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.progress import track

# The first part is small, since it goes through the slow reader that finds the header.
_FIRST_BYTES = 2**17
_PART_BYTES = 2**23
_PART_ROWS = 200_000


def table_parts(file: TableFile, headers: Sequence[str]) -> Iterator[Table]:
    """Yield the rows that `table_in` would give, in order. Call it inside `files.reading`."""
    if file.ending == ".parquet":
        yield from _parquet_parts(file)
        return
    with file.open() as content:
        opening = _read_whole_rows(content, _FIRST_BYTES)
        # A workbook, UTF-16, or lines that end in a carriage return cannot be cut at a newline.
        if file.ending in WORKBOOK_ENDINGS or b"\0" in opening or not opening.endswith(b"\n"):
            yield table_in(file, headers, header_only_is_fine=True)
            return
        yield (first := _read_with_header(file, opening, headers))
        if first.frame.empty:
            return
        lines = opening.splitlines(keepends=True)
        first_row = first.frame.index[0] - 1
        header_lines, rows_read = lines[:first_row], len(lines)
        commonest = max(SEPARATORS, key=lambda mark: lines[first_row].count(mark.encode()))
        separator = ";" if first.decimal_comma else commonest
        size = content.seek(0, io.SEEK_END)
        content.seek(len(opening))
        total = (size - len(opening)) // _PART_BYTES + 1
        blocks = iter(lambda: _read_whole_rows(content, _PART_BYTES), b"")
        for block in track(blocks, f"Reading {file.inner.name}", total):
            count = block.count(b"\n") + (not block.endswith(b"\n"))
            frame = _read_with_arrow(block, list(first.frame), separator)
            if frame is not None and len(frame) == count:
                yield replace(
                    first, frame=frame.set_axis(range(rows_read + 1, rows_read + 1 + count))
                )
            else:  # Empty lines stand in for those that were read, to keep the line numbers.
                yield _read_with_header(
                    file,
                    b"".join([*header_lines, b"\n" * (rows_read - len(header_lines)), block]),
                    headers,
                )
            rows_read += count


def _parquet_parts(file: TableFile) -> Iterator[Table]:
    with file.open() as content:
        rows_read, stored = 0, pyarrow.parquet.ParquetFile(content)
        total = stored.metadata.num_rows // _PART_ROWS + 1
        for batch in track(stored.iter_batches(_PART_ROWS), f"Reading {file.inner.name}", total):
            table = table_of(file.source, batch.to_pandas())
            yield replace(table, frame=table.frame.set_axis(table.frame.index + rows_read))
            rows_read += len(batch)


def _read_whole_rows(content: IO[bytes], size: int) -> bytes:
    """Read about `size` bytes, up to the end of a row. A quoted cell may span a few lines."""
    block = content.read(size) + content.readline()
    rest = [block]
    quotes = block.count(b'"')
    while quotes % 2 and len(rest) < 1000 and (line := content.readline()):
        rest.append(line)
        quotes += line.count(b'"')
    return b"".join(rest)


def _read_with_header(file: TableFile, text: bytes, headers: Sequence[str]) -> Table:
    return table_in(replace(file, open=lambda: io.BytesIO(text)), headers, header_only_is_fine=True)


def _read_with_arrow(block: bytes, names: list[str], separator: str) -> pd.DataFrame | None:
    """Read rows of UTF-8 that all have the header's width. None if they are anything else."""
    try:
        cells = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return cells.to_pandas(types_mapper={pa.string(): pd.StringDtype("pyarrow")}.get)
