"""Find the header among rows of cells, and collect the rows below it into a DataFrame."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import pandas as pd

from mptsp_graph.runtime.errors import InputError

Row = Sequence[str]
NumberedRows = Iterator[tuple[int, Row]]
HeaderScore = Callable[[Row], int]
"""Counts the cells of a row that are headers which the reader looks for."""

MOST_TITLE_ROWS = 30
_BATCH_ROWS = 50_000


class Grid(NamedTuple):
    """A file seen as rows of cells: a sheet with its `title`, or text split at a `separator`."""

    title: str
    separator: str
    rows: Callable[[], NumberedRows]

    def top(self) -> list[Row]:
        """Return the first rows, among which the header must be."""
        return [row for _, row in islice(self.rows(), MOST_TITLE_ROWS)]


def find_header(rows: Sequence[Row], score: HeaderScore) -> int:
    """Return the position of the row with the best score, or else of the first that is no title."""
    scores = [score(row) for row in rows]
    if max(scores):
        return scores.index(max(scores))
    widths = [sum(bool(cell.strip()) for cell in row) for row in rows]
    return next((number for number, width in enumerate(widths) if width > max(widths) / 2), 0)


def frame_from_rows(source: str, rows: NumberedRows, score: HeaderScore) -> pd.DataFrame:
    """Return the cells below the header as text, indexed by line number, without empty rows."""
    filled = ((line, row) for line, row in rows if "".join(row).strip())
    top = list(islice(filled, MOST_TITLE_ROWS))
    if not top:
        raise InputError(f"{source} is empty. Give it a header row and data.")
    position = find_header([row for _, row in top], score)
    _, header_cells = top[position]
    header = [cell.strip() for cell in header_cells]
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(f"{source}: two columns are named {repeated[0]!r}. Rename one.")

    # Python's lists take many times the memory of a frame, so rows are converted in batches.
    batches = [_batch_frame(source, top[position + 1 :], len(header))]
    while batch := list(islice(filled, _BATCH_ROWS)):
        batches.append(_batch_frame(source, batch, len(header)))
    frame = pd.concat(batches)
    kept = [k for k, name in enumerate(header) if name or (frame[k].str.strip() != "").any()]
    return frame[kept].set_axis([header[k] or f"column_{k + 1}" for k in kept], axis=1)


def _batch_frame(source: str, batch: list[tuple[int, Row]], width: int) -> pd.DataFrame:
    for line, row in batch:
        if len(row) > width and "".join(row[width:]).strip():
            raise InputError(
                f"{source}, line {line}: {len(row)} cells under a header of {width}. "
                "Put quotes around a cell that holds the separator, such as a decimal comma."
            )
    padding = [""] * width
    cells = [row if len(row) == width else [*row, *padding][:width] for _, row in batch]
    lines = [line for line, _ in batch]
    return pd.DataFrame(cells, index=lines, columns=range(width), dtype="string")
