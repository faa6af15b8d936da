"""Read CSV and its dialects, finding the separator from the header."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial

import pandas as pd

from mptsp_graph.parsing.tables.files import TableFile
from mptsp_graph.parsing.tables.grids import (
    Grid,
    HeaderScore,
    NumberedRows,
    find_header,
    frame_from_rows,
)
from mptsp_graph.runtime.errors import InputError

SEPARATORS = ",;\t|"
_HEADER_CHARACTERS = 100_000


def read_delimited(file: TableFile, score: HeaderScore) -> tuple[pd.DataFrame, str]:
    """Read a text table. Return its cells, indexed by line number, and its separator."""

    def fit(grid: Grid) -> tuple[int, int]:
        """The best separator gives the most known headers, and then the widest header."""
        top = grid.top()
        if not top:
            return 0, 0
        header = top[find_header(top, score)]
        return score(header), len(header)

    separator = max(header_grids(file), key=fit).separator
    (grid,) = text_grids(file, separator)
    return frame_from_rows(file.source, grid.rows(), score), separator


def header_grids(file: TableFile) -> list[Grid]:
    """Return the start of a text file, split at each of the usual separators."""
    return text_grids(file, SEPARATORS, _HEADER_CHARACTERS)


def text_grids(file: TableFile, separators: str, length: int | None = None) -> list[Grid]:
    """Return a text file, or its first `length` characters, split at each of these separators."""
    text = file.text
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):  # Excel's hint
        text, separators = text[declared.end() - 1 :], declared[1]

    def first_rows(separator: str) -> NumberedRows:
        lines = io.StringIO(text[:length])
        return enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), start=1)

    rows = first_rows if length else partial(_all_rows, file.source, text)
    return [Grid("", separator, partial(rows, separator)) for separator in separators]


def _all_rows(source: str, text: str, separator: str) -> NumberedRows:
    """Yield each row with the line on which it begins."""
    is_past_end = False

    def lines() -> Iterator[str]:
        nonlocal is_past_end
        yield from (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
        is_past_end = True

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    line = 1
    for row in reader:
        if is_past_end:  # Only an open quote makes the reader look past the last line within a row.
            raise InputError(f"{source}, line {line}: a quote is never closed. Close or remove it.")
        yield line, row
        line = reader.line_num + 1
