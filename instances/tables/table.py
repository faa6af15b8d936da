"""The one reader of users' tables: CSV in any usual dialect, xlsx and Parquet."""

import logging
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.sheets import read_delimited, read_workbook
from mptsp_graph.instances.tables.table_files import TableFile, one_table_file, refuse_other_tables
from mptsp_graph.runtime.aliases import Bools, FilePath, Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.names import plain
from mptsp_graph.runtime.spreadsheet import unguarded

logger = logging.getLogger(__name__)

BLANKS = ("", "na", "n/a", "nan", "null", "none", "#n/a", "-", "<null>", r"\n")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{}\d{{3}})+"
_DOUBTFUL_MARK = (
    "could hold a decimal mark or a thousands separator. Save the numbers with no thousands "
    "separator, or with two or four decimals"
)


@dataclass(frozen=True)
class Table:
    """A user's table. Cells of a text file stay text, and the index holds their line numbers.

    `decimal_comma` says that the separator is one used where commas mark decimals.
    `month_first` says that the table's publisher writes 03/04/2024 for 4 March.
    """

    source: str
    frame: pd.DataFrame
    decimal_comma: bool = False
    month_first: bool = False

    def find(self, names: Iterable[str]) -> str | None:
        """The column that has the first of these names, in any case and spacing."""
        for name in names:
            if matches := self._by_plain_name.get(plain(name)):
                return name if name in matches else matches[0]
        return None

    @cached_property
    def _by_plain_name(self) -> dict[str, list[str]]:
        columns: dict[str, list[str]] = {}
        for column in self.frame.columns:
            columns.setdefault(plain(column), []).append(str(column))
        return columns

    @property
    def is_simulated(self) -> bool:
        """Whether a column `traffic` says that its times are made up."""
        if (column := self.find(["traffic"])) is None:
            return False
        return any(plain(cell) == "simulated" for cell in self.frame[column].unique())

    def require(self, names: Sequence[str], remedy: str = "Add or rename one.") -> str:
        """As `find`, for a column that must be there."""
        if (column := self.find(names)) is None:
            raise InputError(
                f"{self.source} has no column named {' or '.join(names[:3])}. "
                f"Its columns are: {listing(self.frame.columns)}. {remedy}"
            )
        return column

    def texts(self, column: str) -> pd.Series:
        """A column as trimmed text, empty where a cell is."""
        cells = self.frame[column]
        if cells.dtype.kind == "f" and (cells.dropna() % 1 == 0).all():
            cells = cells.astype("Int64")
        return unguarded(cells.astype("string").fillna("").str.strip())

    def labels(self, column: str) -> pd.Series:
        """As `texts`, for a column that may have no empty cell."""
        texts = self.texts(column)
        self.refuse((texts == "").to_numpy(bool), column, "is empty. Fill it in, or delete the row")
        return texts

    def numbers(self, column: str, *, grouping: bool = True) -> Floats:
        """A column as numbers, NaN where blank. Without `grouping`, 1,234 is never a thousand."""
        if self.frame[column].dtype.kind in "fiu":
            return np.asarray(self.frame[column].to_numpy(float, na_value=np.nan))
        texts = self.texts(column)
        texts = texts.mask(texts.str.lower().isin(BLANKS))
        if texts.str.contains(r"[^0-9.eE+-]").any() or self.decimal_comma:
            texts = self._with_decimal_points(texts, column, grouping)
        elif grouping:
            self._check_points(texts, column)
        try:
            return np.asarray(texts.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan))
        except ValueError:
            values = pd.to_numeric(texts, errors="coerce")
            self.refuse(
                (values.isna() & texts.notna()).to_numpy(bool),
                column,
                "is not a number. Correct it",
            )
            return np.asarray(values.to_numpy(float, na_value=np.nan))

    def refuse(self, faulty: Bools, column: str, complaint: str) -> None:
        """Raise an error that names the first faulty cell, if there is one."""
        if faulty.any():
            row = int(faulty.argmax())
            more = f" (as in {counted(faulty.sum() - 1, 'more row')})" if faulty.sum() > 1 else ""
            value = str(self.frame[column].iloc[row])[:60]
            raise InputError(
                f"{self.source}, line {self.frame.index[row]}, column {column}: "
                f"{value!r} {complaint}{more}."
            )

    def _with_decimal_points(self, texts: pd.Series, column: str, grouping: bool) -> pd.Series:
        if texts.str.contains("[\uff10-\uff19]").any():  # East Asian full-width digits
            texts = texts.str.normalize("NFKC")
        texts = texts.str.replace("−", "-").str.rstrip("°")
        texts = texts.str.replace("(\\d)[ \u00a0\u202f'’](\\d{3})", r"\1\2", regex=True)
        marks = self._decimal_marks(texts, grouping)
        doubtful = texts.str.contains("[.,]" if self.decimal_comma else ",").fillna(False)
        if not marks and doubtful.any():
            marks = self._decimal_marks_elsewhere()
            if not marks and self.decimal_comma and not texts.str.contains(".", regex=False).any():
                marks = {","}
            self.refuse(
                doubtful.to_numpy(bool) & (len(marks) != 1),
                column,
                _DOUBTFUL_MARK,
            )
        if len(marks) == 1:
            group = "." if marks == {","} else ","
            is_grouped = texts.str.fullmatch(_GROUPED.format(re.escape(group)) + r"(?:[.,]\d+)?")
            texts = texts.mask(is_grouped.fillna(False), texts.str.replace(group, "", regex=False))
        return texts.str.replace(",", ".", regex=False)

    def _check_points(self, texts: pd.Series, column: str) -> None:
        """Doubt a column such as 600, 1.500, 840, whose points may part thousands."""
        pointed = texts.str.contains(".", regex=False).fillna(False)
        if not (pointed.any() and texts[pointed].str.fullmatch(_GROUPED.format(r"\.")).all()):
            return
        if texts[~pointed].str.fullmatch(r"[1-9]\d\d").any():
            # Whatever writes 600 with no decimals would write one and a half as 1.5.
            self.refuse((pointed & texts.str.endswith("0")).to_numpy(bool), column, _DOUBTFUL_MARK)
            logger.warning(
                "%s, column %s: %s is read as a decimal. If its point parts thousands, save the "
                "numbers without it.",
                *(self.source, column, texts[pointed].iloc[0]),
            )

    def _decimal_marks_elsewhere(self) -> set[str]:
        cells = self.frame.head(2000).astype("string").stack().str.strip()
        numeric = cells[cells.str.fullmatch(r"[-+]?\d[\d.,]*[.,]\d+").fillna(False)]
        return self._decimal_marks(numeric, grouping=True)

    @staticmethod
    def _decimal_marks(texts: pd.Series, grouping: bool) -> set[str]:
        """The marks that some cell can only be using for decimals."""
        marks = set()
        for mark in ".,":
            last = texts.str.contains(re.escape(mark) + r"\d*(?:[eE][-+]?\d+)?$")
            if grouping:
                last &= ~texts.str.fullmatch(_GROUPED.format(re.escape(mark)))
            if last.any():
                marks.add(mark)
        return marks


def read_table(
    path: FilePath,
    headers: Iterable[str],
    *,
    encoding: str | None = None,
    header_only_is_fine: bool = False,
) -> Table:
    """Read a table whose header row is the first to hold the most of these names."""
    with reading(path, "a table") as source:
        file = one_table_file(source, encoding)
        return table_in(file, headers, header_only_is_fine=header_only_is_fine)


def table_in(
    file: TableFile, headers: Iterable[str], *, header_only_is_fine: bool = False
) -> Table:
    """As `read_table`, for a file that is already found. Call it inside `files.reading`."""
    wanted = {plain(name) for name in headers}

    def known(row: Sequence[Any]) -> int:
        return len(wanted.intersection(map(plain, row)))

    table = _read(file, known)
    if table.frame.empty and not header_only_is_fine:
        raise InputError(f"{file.source} has no rows below its header. Add some.")
    return table


def table_of(source: str, frame: pd.DataFrame) -> Table:
    """Take a DataFrame as a table. A named index becomes columns, and rows count from 1."""
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=str)
    return Table(source, frame.set_axis(range(1, len(frame) + 1)))


def read_parquet(file: TableFile) -> pd.DataFrame:
    """Read a Parquet file, if it fits in memory."""
    import pyarrow.parquet

    with file.open() as content:
        about = pyarrow.parquet.read_metadata(content)
        require_memory(24 * about.num_rows * about.num_columns, file.source, "Use fewer rows.")
        return pd.read_parquet(content)


def _read(file: TableFile, known: Callable[[Sequence[Any]], int]) -> Table:
    refuse_other_tables(file.source, file.ending)
    if file.ending == ".parquet":
        return table_of(file.source, read_parquet(file))
    if file.ending == ".xlsx":
        return Table(file.source, read_workbook(file, known))
    frame, separator = read_delimited(file, known)
    return Table(file.source, frame, decimal_comma=separator == ";")
