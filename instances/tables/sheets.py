"""Find the header and the rows of a delimited text file or a workbook."""

import csv
import io
import logging
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from mptsp_graph.instances.tables.text import decode
from mptsp_graph.runtime.archive import open_zip, unpacked_size
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import require_memory

logger = logging.getLogger(__name__)

Row = Sequence[str]
HeaderScore = Callable[[Row], int]

_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 30
_BATCH_ROWS = 50_000


def read_delimited(source: Path, known: HeaderScore) -> tuple[pd.DataFrame, str]:
    """Read a text table. Return its cells, indexed by line number, and its separator."""
    require_memory(10 * source.stat().st_size, str(source), "Use fewer rows, or Parquet.")
    text = decode(source.read_bytes(), source)
    declared = re.match(r'"?sep=(.)"?\n', text, re.I)
    if declared:
        text = text[declared.end() - 1 :]

    def fit(separator: str) -> tuple[int, int]:
        rows = csv.reader(io.StringIO(text[:100_000]), delimiter=separator, skipinitialspace=True)
        top = list(islice(rows, _MOST_TITLE_ROWS))
        return max(map(known, top), default=0), len(top[_header_row(top, known)]) if top else 0

    separator = declared[1] if declared else max(_SEPARATORS, key=fit)
    return _frame(source, _numbered_rows(source, text, separator), known), separator


def read_workbook(source: Path, known: HeaderScore) -> pd.DataFrame:
    """Read the first sheet that has the wanted columns, indexed by row number."""
    import openpyxl

    with open_zip(source) as archive:
        require_memory(4 * unpacked_size(archive), str(source), "Save it as CSV or Parquet.")
    with source.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)

        def rows(sheet: Any) -> Iterator[Row]:
            sheet.reset_dimensions()
            return ([_cell_text(cell) for cell in row] for row in sheet.iter_rows())

        fits = [
            max(map(known, islice(rows(s), _MOST_TITLE_ROWS)), default=-1) for s in book.worksheets
        ]
        sheet = book.worksheets[fits.index(max(fits))]
        if fits.count(max(fits)) > 1:
            logger.warning(
                "%s: reading only the sheet %r, the first of several.", source, sheet.title
            )
        return _frame(source, enumerate(rows(sheet), start=1), known)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if value % 1 == 0:  # An id such as 007 is stored as 7, with a format of zeros.
            digits = len(cell.number_format) if set(cell.number_format) == {"0"} else 1
            return str(int(value)).zfill(digits)
        return repr(value)
    return "" if value is None else str(value)


def _numbered_rows(source: Path, text: str, separator: str) -> Iterator[tuple[int, Row]]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(watched(), delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        if ended:  # Only an open quote makes the reader look past the last line within a row.
            raise InputError(f"{source}, line {line}: a quote is never closed. Close or remove it.")
        yield line, row
        line = reader.line_num + 1


def _header_row(rows: Sequence[Row], known: HeaderScore) -> int:
    scores = [known(row) for row in rows]
    if max(scores):
        return scores.index(max(scores))
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    return next((number for number, width in enumerate(widths) if width > max(widths) / 2), 0)


def _frame(source: Path, rows: Iterator[tuple[int, Row]], known: HeaderScore) -> pd.DataFrame:
    filled = ((line, row) for line, row in rows if "".join(row).strip())
    batch = list(islice(filled, _MOST_TITLE_ROWS))
    if not batch:
        raise InputError(f"{source} is empty. Give it a header row and data.")
    first = _header_row([row for _, row in batch], known)
    header = [cell.strip() for cell in batch[first][1]]
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(f"{source}: two columns are named {repeated[0]!r}. Rename one.")
    batch, width = batch[first + 1 :], len(header)
    frames: list[pd.DataFrame] = []
    while not frames or batch:
        for line, row in batch:
            if len(row) > width and "".join(row[width:]).strip():
                raise InputError(
                    f"{source}, line {line}: {len(row)} cells under a header of {width}. "
                    "Put quotes around a cell that holds the separator, such as a decimal comma."
                )
        cells = [row if len(row) == width else [*row, *[""] * width][:width] for _, row in batch]
        lines = [line for line, _ in batch]
        frames.append(pd.DataFrame(cells, index=lines, columns=range(width), dtype="string"))
        batch = list(islice(filled, _BATCH_ROWS))
    frame = pd.concat(frames)
    kept = [k for k, name in enumerate(header) if name or (frame[k].str.strip() != "").any()]
    return frame[kept].set_axis([header[k] or f"column_{k + 1}" for k in kept], axis=1)
