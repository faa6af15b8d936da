"""A user's table, whose columns are found by name and read as text or as typed values."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mptsp_graph.parsing.cells import BLANKS, CellError, is_blank
from mptsp_graph.parsing.durations import Durations, read_duration_column
from mptsp_graph.parsing.numbers import (
    AMBIGUOUS_NUMBER,
    PLAIN_NUMBER,
    decimal_mark_examples,
    is_number,
    read_numbers,
)
from mptsp_graph.parsing.times_of_day import read_times_of_day
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.spreadsheet import unescape_formulas

# Other columns are searched this far for cells that settle an ambiguous one.
_EVIDENCE_ROWS = 2000
_EVIDENCE_CELLS = 100_000
# A wide table with three decimals throughout would otherwise draw a warning for every column.
_MOST_NUMBER_WARNINGS = 3


@dataclass(frozen=True)
class Table:
    """A user's table. The cells of a text file or workbook stay text until a column is read.

    Attributes
    ----------
    source
        Names the table in messages.
    frame
        The cells. The index holds the line or row numbers that messages cite.
    decimal_comma
        The file is separated by semicolons, as is usual where commas mark decimals.
    month_first
        The table's publisher writes 03/04/2024 for 4 March. This settles only ambiguous dates.
    """

    source: str
    frame: pd.DataFrame
    decimal_comma: bool = False
    month_first: bool = False

    def find(self, names: Iterable[str]) -> str | None:
        """Return the column that has the first of these names, in any case and spacing."""
        for name in names:
            if matches := self._by_plain_name.get(normalized_name(name)):
                return name if name in matches else matches[0]
        return None

    def require(self, names: Sequence[str], remedy: str = "Add or rename one.") -> str:
        """As `find`, for a column that must be there."""
        if (column := self.find(names)) is None:
            raise InputError(
                f"{self.source} has no column named {' or '.join(names[:3])}. "
                f"Its columns are: {listing(self.frame.columns)}. {remedy}"
            )
        return column

    @property
    def is_simulated(self) -> bool:
        """Whether a column `traffic` says that the table's times are simulated."""
        if (column := self.find(["traffic"])) is None:
            return False
        return any(normalized_name(cell) == "simulated" for cell in self.frame[column].unique())

    def texts(self, column: str) -> pd.Series:
        """Return a column as trimmed text, with "" for an empty cell."""
        cells = self.frame[column]
        if cells.dtype.kind == "f" and (cells.dropna() % 1 == 0).all():
            cells = cells.astype("Int64")  # pandas makes floats of integers that have gaps.
        return unescape_formulas(cells.astype("string").fillna("").str.strip())

    def labels(self, column: str) -> pd.Series:
        """As `texts`, for a column that may have no empty cell."""
        texts = self.texts(column)
        self.refuse((texts == "").to_numpy(bool), column, "is empty. Fill it in, or delete the row")
        return texts

    def numbers(self, column: str, *, grouping: bool = True) -> Floats:
        """Return a column as numbers, with NaN for a blank cell, by the rules of `read_numbers`.

        Pass `grouping=False` for a quantity that never has thousands separators, such as degrees.
        """
        cells = self.frame[column]
        if cells.dtype.kind in "fiu":
            return np.asarray(cells.to_numpy(float, na_value=np.nan))
        texts = self.texts(column)
        # Most cells mean the same in any column. Arrow converts those, which is far quicker.
        is_plain = texts.str.fullmatch(PLAIN_NUMBER).to_numpy(bool, copy=True)
        if grouping:
            is_ambiguous = texts.str.fullmatch(AMBIGUOUS_NUMBER).to_numpy(bool)
            is_plain &= ~is_ambiguous
            if is_ambiguous.any():
                self._ambiguous_columns.add(column)
        with_points = texts.where(is_plain).str.replace(",", ".", regex=False)
        numbers = with_points.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan, copy=True)
        if is_plain.all():
            return np.asarray(numbers)

        rest = texts[~is_plain].astype(object)
        if cells.dtype == object:  # A float among texts is never ambiguous.
            others = cells[~is_plain].to_numpy()
            rest = rest.mask([isinstance(cell, float) for cell in others], others)
        codes, distinct = pd.factorize(rest, use_na_sentinel=False)
        may_warn = len(self._ambiguous_columns) <= _MOST_NUMBER_WARNINGS
        with self.naming_cells(column):
            values = read_numbers(
                [*distinct, *_examples_of_spellings(texts[is_plain])],
                self.where(column) if may_warn else None,
                related=lambda: self._decimal_mark_examples,
                decimal_comma=self.decimal_comma,
                grouping=grouping,
            )
        numbers[~is_plain] = values[codes]
        return np.asarray(numbers)

    def durations(self, column: str, unit: str | None = None) -> Durations:
        """Return a column as durations, by the rules of `read_duration_column`."""
        cells = self.frame[column]
        if cells.dtype.kind == "m":
            seconds = cells.dt.total_seconds().to_numpy(float, na_value=np.nan)
            return Durations(seconds, np.full(len(cells), np.nan))
        values = cells if cells.dtype.kind in "fiu" else self.texts(column)
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
        with self.naming_cells(column):
            read = read_duration_column(distinct.tolist(), column, self.where(column), unit)
        return Durations(read.seconds[codes], read.bare[codes])

    def times_of_day(self, column: str) -> Floats:
        """Return a column as seconds after midnight, by the rules of `read_times_of_day`."""
        codes, distinct = pd.factorize(self.texts(column))
        with self.naming_cells(column):
            return np.asarray(read_times_of_day(list(distinct), column, self.where(column))[codes])

    def where(self, column: str) -> str:
        """Name a column in a message."""
        return f"{self.source}, column {column}"

    def refuse(self, faulty: Bools, column: str, complaint: str) -> None:
        """Raise an error that names the first faulty cell, if there is one."""
        if not faulty.any():
            return
        row = int(faulty.argmax())
        more = f" (as in {counted(faulty.sum() - 1, 'more row')})" if faulty.sum() > 1 else ""
        value = str(self.frame[column].iloc[row])[:60]
        raise InputError(
            f"{self.source}, line {self.frame.index[row]}, column {column}: "
            f"{value!r} {complaint}{more}."
        )

    @contextmanager
    def naming_cells(self, column: str) -> Iterator[None]:
        """Turn a parser's `CellError` into an error that names the line and the column."""
        try:
            yield
        except CellError as error:
            faulty = self.texts(column).isin(error.texts).to_numpy(bool)
            self.refuse(faulty, column, error.complaint)
            raise InputError(f"{self.where(column)}: {error}") from None

    def columns_beside(self, *columns: str) -> Iterator[list[str]]:
        """Yield the distinct texts at the top of each other column that holds text."""
        rows = min(_EVIDENCE_ROWS, _EVIDENCE_CELLS // len(self.frame.columns) + 1)
        for name, cells in self.frame.head(rows).items():
            if name not in columns and cells.dtype.kind in "OU":
                texts = (cell.strip() for cell in cells.tolist() if isinstance(cell, str))
                yield [text for text in dict.fromkeys(texts) if not is_blank(text)]

    @cached_property
    def _by_plain_name(self) -> dict[str, list[str]]:
        columns: dict[str, list[str]] = {}
        for column in self.frame.columns:
            columns.setdefault(normalized_name(column), []).append(str(column))
        return columns

    @cached_property
    def _decimal_mark_examples(self) -> list[str]:
        """Evidence for the decimal mark from all the columns that hold only numbers."""
        numeric = (texts for texts in self.columns_beside() if all(map(is_number, texts)))
        return decimal_mark_examples(text for texts in numeric for text in texts)

    @cached_property
    def _ambiguous_columns(self) -> set[str]:
        """The columns read so far that have a cell like 1.200."""
        return set()


def blank_rows(texts: pd.Series) -> Bools:
    """Return which of a column's texts hold no value."""
    return np.asarray(texts.str.lower().isin(BLANKS).to_numpy(bool))


def _examples_of_spellings(plain_numbers: pd.Series) -> list[str]:
    """Pick a cell with a point, one with a comma and a small integer, as evidence for the rest."""
    examples = []
    for pattern in (r"\.", ",", r"^[-+]?[1-9]\d{0,2}$"):
        examples += plain_numbers[plain_numbers.str.contains(pattern)].head(1).tolist()
    return examples
