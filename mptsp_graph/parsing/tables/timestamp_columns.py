"""Read millions of timestamps, such as those of GPS fixes, from a series of tables.

The rules are those of `parsing.timestamps`. Arrow splits each text into its date, clock and
seconds, and only the distinct dates and clocks are parsed in Python.
"""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mptsp_graph.parsing.cells import CellError
from mptsp_graph.parsing.clock_numbers import ClockFormat, detect_clock_format, zero_padded_width
from mptsp_graph.parsing.dates import DateOrder
from mptsp_graph.parsing.numbers import PLAIN_NUMBER
from mptsp_graph.parsing.tables.dates import dates_beside, is_stated_utc
from mptsp_graph.parsing.tables.table import Table, blank_rows
from mptsp_graph.parsing.times_of_day import NOT_A_TIME
from mptsp_graph.parsing.timestamps import (
    COMPACT_CLOCK,
    COMPACT_CLOCK_WITH_COLONS,
    TIMESTAMP_PARTS,
    epoch_seconds,
    parse_clock_and_zone,
    parse_date,
    parse_timestamp,
    read_timestamps,
)
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError

NO_ZONE = np.iinfo(np.int16).min

_NO_DATE = -1
_LARGEST_CLOCK_NUMBER = 1e6
_NOT_A_TIMESTAMP = "is not a date and a time. Write it like 2024-02-01 08:15:30, or as Unix time"


class Stamps(NamedTuple):
    """A column of timestamps. Row `r` shows the time `reader.midnights()[dates[r]] + seconds[r]`.

    Attributes
    ----------
    dates
        The reader's number for each row's date, or -1 where `seconds` count from 1970.
    seconds
        NaN for a blank cell.
    offsets
        The minutes by which the time is ahead of UTC, or `NO_ZONE`.
    """

    dates: Ints
    seconds: Floats
    offsets: Ints


class _DateSpelling(NamedTuple):
    """The number that a date's text was given, and where it first occurred."""

    number: int
    place: str


class StampReader:
    """Reads the timestamps of many tables.

    Dates are only numbered until `midnights` is called, since it may take all the tables together
    to tell whether the day or the month comes first.
    """

    def __init__(self) -> None:
        self._spellings: dict[str, _DateSpelling] = {}
        self._date_headers: set[str] = set()
        self._related_dates: set[str] = set()
        self._assumed_order: DateOrder | None = None
        self._clock_formats: dict[str, ClockFormat] = {}

    def read(self, table: Table, column: str, date_column: str | None) -> Stamps:
        """Read a column of timestamps, or of times of day beside a `date_column`."""
        stamps = self._read(table, column, date_column)
        if is_stated_utc(table, column):
            stamps.offsets[stamps.offsets == NO_ZONE] = 0
        return stamps

    def midnights(self) -> Floats:
        """Return the seconds from 1970 to each numbered date, and a last 0 for the number -1."""
        try:
            dates = read_timestamps(
                self._spellings,
                " ".join(sorted(self._date_headers)),
                related=lambda: self._related_dates,
                assumed_order=self._assumed_order,
            )
        except CellError as error:
            raise InputError(f"{self._spellings[error.texts[0]].place}: {error}") from None
        return np.array([*(dates[text].replace(tzinfo=UTC).timestamp() for text in dates), 0])

    def _read(self, table: Table, column: str, date_column: str | None) -> Stamps:
        cells = table.frame[column]
        if cells.dtype.kind == "M":
            return _from_datetimes(cells)
        if cells.dtype.kind not in "fiu":
            texts = table.texts(column)
            if (dates := _cast_iso(texts)) is not None:
                return _from_datetimes(dates)
            if not (texts.str.fullmatch(PLAIN_NUMBER).to_numpy(bool) | blank_rows(texts)).all():
                return self._from_texts(table, column, date_column)

        numbers = table.numbers(column, grouping=False)
        if date_column and _are_clock_numbers(numbers):
            return self._from_clock_numbers(table, column, date_column, numbers)
        seconds, is_utc = epoch_seconds(numbers)
        if (np.isnan(seconds) & ~np.isnan(numbers)).any():  # Perhaps like 20240201081530
            return self._from_texts(table, column, date_column)
        offsets = np.where(is_utc, 0, NO_ZONE).astype(np.int16)
        return Stamps(np.full(len(numbers), _NO_DATE, np.int32), seconds, offsets)

    def _from_clock_numbers(
        self, table: Table, column: str, date_column: str, numbers: Floats
    ) -> Stamps:
        is_blank, where = np.isnan(numbers), table.where(column)
        # A long file arrives in parts, which must all be read in the format of the first.
        clock_format = self._clock_formats.get(where) or detect_clock_format(
            numbers[~is_blank], column, where, zero_padded_width(table.texts(column).unique())
        )
        if clock_format is None:
            seconds = table.times_of_day(column)
        else:
            self._clock_formats[where] = clock_format
            seconds = clock_format.to_seconds(numbers)
            table.refuse(np.isnan(seconds) & ~is_blank, column, NOT_A_TIME)
        date_texts = _dates_in_column(table, date_column).mask(is_blank)
        dates, _ = self._number_dates(table, date_column, date_texts)
        return Stamps(dates, seconds, np.full(len(numbers), NO_ZONE, np.int16))

    def _from_texts(self, table: Table, column: str, date_column: str | None) -> Stamps:
        texts = table.texts(column)
        is_blank = blank_rows(texts)
        date_texts, clock_texts, seconds = _split_timestamps(texts)
        if date_column:
            lacks_date = _lack_dates(date_texts, clock_texts, texts)
            given = _dates_in_column(table, date_column)
            date_texts = date_texts.mask(lacks_date, given)
            texts = texts.mask(lacks_date, given + " " + texts)

        codes, distinct = pd.factorize(clock_texts)
        clocks = [parse_clock_and_zone(text) for text in distinct]
        seconds += np.array([clock.seconds if clock else np.nan for clock in clocks])[codes]
        offsets = np.array(
            [NO_ZONE if not clock or clock.offset is None else clock.offset for clock in clocks],
            np.int16,
        )[codes]

        # A text that does not split into a date and a clock is treated as a date as a whole.
        codes, distinct = pd.factorize(date_texts)
        is_date = np.array([_is_date(text) for text in distinct], bool)[codes]
        is_whole = np.isnan(seconds) | ~is_date
        date_texts = date_texts.mask(is_whole, texts).mask(is_blank)
        dates, whole_offsets = self._number_dates(table, column, date_texts, date_column)
        seconds = np.where(is_blank, np.nan, np.where(is_whole, 0, seconds))
        return Stamps(dates, seconds, np.where(is_whole, whole_offsets, offsets))

    def _number_dates(
        self, table: Table, column: str, texts: pd.Series, date_column: str | None = None
    ) -> tuple[Ints, Ints]:
        """Number each row's date. Also return the offset from UTC that its text states, if any."""
        codes, distinct = pd.factorize(texts)
        trials = [_parse_in_either_order(text) for text in distinct]
        is_unreadable = np.array([*(trial is None for trial in trials), False])[codes]
        if date_column and is_unreadable.any():
            given = _dates_in_column(table, date_column).iloc[is_unreadable.argmax()]
            column = column if _parse_in_either_order(given) else date_column
        table.refuse(is_unreadable, column, _NOT_A_TIMESTAMP)

        if not self._spellings.keys() >= set(distinct):
            first_rows = np.flatnonzero(~texts.duplicated() & texts.notna())
            for text, line in zip(distinct, table.frame.index[first_rows], strict=True):
                place = f"{table.source}, line {line}, column {date_column or column}"
                self._spellings.setdefault(text, _DateSpelling(len(self._spellings), place))
            self._date_headers.add(date_column or column)
            self._related_dates.update(dates_beside(table, [column, date_column or column]))
        if table.month_first:
            self._assumed_order = DateOrder.MONTH_FIRST
        numbers = [self._spellings[text].number for text in distinct]
        offsets = [_offset_minutes(trial) for trial in trials]
        return (
            np.array([*numbers, _NO_DATE], np.int32)[codes],
            np.array([*offsets, NO_ZONE], np.int16)[codes],
        )


def _cast_iso(texts: pd.Series) -> pd.Series | None:
    """Let Arrow read a column that is all ISO 8601, in UTC or with no zone. None if it is not."""
    zone = "UTC" if texts.str.endswith("Z").all() else None
    with suppress(pa.ArrowInvalid):
        return pa.array(texts).cast(pa.timestamp("us", zone)).to_pandas()
    return None


def _from_datetimes(cells: pd.Series) -> Stamps:
    def since_1970(stamps: pd.Series) -> Floats:
        return np.asarray((stamps - pd.Timestamp(0)).dt.total_seconds().to_numpy(float, copy=True))

    seconds = since_1970(cells.dt.tz_localize(None))
    offsets = np.full(len(cells), NO_ZONE, np.int16)
    if cells.dt.tz is not None:
        offsets[:] = np.rint(np.nan_to_num(seconds - since_1970(cells.dt.tz_convert(None))) / 60)
    return Stamps(np.full(len(cells), _NO_DATE, np.int32), seconds, offsets)


def _are_clock_numbers(numbers: Floats) -> bool:
    """Whether numbers beside a date are times of day, and not Unix time or a spreadsheet's days."""
    given = numbers[~np.isnan(numbers)]
    if not len(given) or given.max() > _LARGEST_CLOCK_NUMBER:
        return False
    # 46083.33345 may be either, but no logger writes seconds to more than three decimals.
    is_finer = np.round(given, 3) != given
    return not (is_finer.any() and np.isfinite(epoch_seconds(given)[0]).all())


def _split_timestamps(texts: pd.Series) -> tuple[pd.Series, pd.Series, Floats]:
    """Return each text's date, its clock with any zone, and its seconds, or else "", "" and 0."""
    array = pa.chunked_array(pa.array(texts)).combine_chunks()
    if not pc.all(pc.match_substring(array, ":")).as_py():
        array = pc.replace_substring_regex(array, COMPACT_CLOCK, COMPACT_CLOCK_WITH_COLONS)
    parts = pc.extract_regex(array, TIMESTAMP_PARTS)

    def part(name: str) -> pd.Series:
        cells = pc.struct_field(parts, name).fill_null("").to_pandas()
        return cells.astype("string").set_axis(texts.index)

    seconds = ("0" + part("seconds").str.replace(",", ".", regex=False)).astype("float64[pyarrow]")
    return (
        (part("before") + " " + part("after")).str.strip(),
        part("clock") + part("suffix"),
        np.array(seconds.to_numpy(float)),
    )


def _lack_dates(date_texts: pd.Series, clock_texts: pd.Series, texts: pd.Series) -> Bools:
    """Find the rows with only a time: `08:15`, `8am`, or a time on a spreadsheet's day zero."""
    is_time_dependent = (clock_texts != "").to_numpy(bool)
    has_date = date_texts.str.contains(r"\d") & ~date_texts.str.contains("1899|1900")
    is_short = (texts.str.len() <= len("08.15.30")).to_numpy(bool)
    return np.asarray(np.where(is_time_dependent, ~has_date.to_numpy(bool), is_short))


def _dates_in_column(table: Table, column: str) -> pd.Series:
    """Return the texts of a column of dates, without the time that an export may have added."""
    codes, distinct = pd.factorize(table.texts(column))
    dates, clocks, _ = _split_timestamps(pd.Series(distinct))
    without_clock = dates.where(clocks != "", pd.Series(distinct))
    return without_clock.take(codes).set_axis(table.frame.index)


def _is_date(text: str) -> bool:
    """Whether a text is a date with no time, which may be a spreadsheet's number for the day."""
    if text.isdigit() and len(text) == len("46083"):
        return parse_timestamp(text) is not None
    return any(parse_date(text, order) for order in DateOrder)


def _parse_in_either_order(text: str) -> datetime | None:
    return next(filter(None, (parse_timestamp(text, order) for order in DateOrder)), None)


def _offset_minutes(stamp: datetime | None) -> int:
    offset = stamp.utcoffset() if stamp else None
    return int(NO_ZONE) if offset is None else offset // timedelta(minutes=1)
