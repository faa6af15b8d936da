"""What commands print. Users' text is never read as markup."""

import json
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from mptsp_graph.runtime.outputs import WriteLog

if TYPE_CHECKING:
    import pandas as pd


def show(text: object) -> None:
    """Print to standard output, without the control characters that steer a terminal."""
    typer.echo(re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", str(text)))


def show_json(value: Any) -> None:
    """Print one JSON value."""
    typer.echo(json.dumps(value, allow_nan=False))


def show_rows(
    header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: Sequence[int] = (0,)
) -> None:
    """Print a table with its text to the left, and its numbers to the right."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell.ljust(width) if column in text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        show("  ".join(padded).rstrip())


def show_frame(table: "pd.DataFrame") -> None:
    """Print a table of ready-made cells."""
    show_rows(list(table.columns), table.itertuples(index=False))


def records(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """A table's rows for JSON, without the cells that do not apply."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{key: value for key, value in row.items() if value is not None} for row in rows]


def report_written(paths: Iterable[Path]) -> None:
    """Name the files written, on standard error."""
    for path in paths:
        typer.echo(f"Wrote {path}", err=True)


def report_outputs(log: WriteLog) -> None:
    """Name the files written, and then fail if any output could not be."""
    report_written(log.written)
    log.raise_errors()
