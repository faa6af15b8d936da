"""`--network-where`: choose a layer's lines by a condition in SQL, whatever file they came from."""

import logging
import re
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd

from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.limits import MAX_CONDITION_CHARACTERS
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_EXAMPLE = "AR_AUTO = 'Y' AND lanes > 1"
_ONLY_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)


def rows_where(table: Table, condition: str) -> Ints:
    """The positions of the rows of which a condition is true. An empty text cell is `''`."""
    option_name = option("network_where")
    example = f"Write it like {option('network_where', _EXAMPLE)}, with text in single quotes"
    if not isinstance(condition, str) or not 0 < len(condition.strip()) <= MAX_CONDITION_CHARACTERS:
        raise InputError(
            f"{option_name} takes a condition of up to {MAX_CONDITION_CHARACTERS:,} letters. "
            f"{example}."
        )
    # SQLite would take a misspelt "column" for text, but not a `column`.
    sql = re.sub(r"""('[^']*')|"([^"]*)\"""", lambda m: m[1] or f"`{m[2]}`", condition)
    asked = [name for name in table.frame if name.casefold() in condition.casefold()]
    cells = pd.DataFrame({name: _cells(table, name) for name in asked}, index=table.frame.index)
    with closing(sqlite3.connect(":memory:")) as database:
        try:
            cells.reset_index(drop=True).to_sql("lines", database, index_label="mptsp_row")
            database.set_authorizer(
                lambda act, *_: sqlite3.SQLITE_OK if act in _ONLY_READING else sqlite3.SQLITE_DENY
            )
            truths = database.execute(f"SELECT ({sql}\n) FROM lines ORDER BY mptsp_row").fetchall()
        except (sqlite3.Error, pd.errors.DatabaseError) as error:
            raise InputError(
                f"{option_name} cannot be read ({error}). {example}. The columns of "
                f"{table.source} are: {listing(table.frame.columns, 40)}."
            ) from error
    rows = np.flatnonzero([truth == (1,) for truth in truths])
    if not len(rows):
        contents = (
            f"{name} holds {listing(map(repr, cells[name].unique().tolist()), 6)}" for name in asked
        )
        raise InputError(
            f"{option_name} is true of no line of {table.source}. {'; '.join(contents)}. "
            "Correct the condition."
        )
    logger.info("The condition keeps %s of %s.", f"{len(rows):,}", counted(len(truths), "line"))
    return rows


def _cells(table: Table, column: str) -> pd.Series:
    cells = table.frame[column]
    return cells if cells.dtype.kind in "fiub" else table.texts(column)
