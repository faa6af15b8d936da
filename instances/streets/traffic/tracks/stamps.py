"""The timestamps of millions of fixes, in any usual spelling."""

from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mptsp_graph.instances.tables.dates import is_named_utc, read_dates, states_utc
from mptsp_graph.instances.tables.table import BLANKS, Table
from mptsp_graph.model.cells.times_of_day import DAY
from mptsp_graph.parsing.clock_numbers import ClockFormat, detect_clock_format
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.names import plain

NO_ZONE = np.iinfo(np.int16).min

_SPREADSHEET_EPOCH = 25569
_STAMP = (
    r"(?i)^(?P<before>.*?)[T\s,_]*(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?P<utc>Z\b|UTC|GMT)?"
    r"(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?$)?(?P<after>.*)$"
)


class Stamps(NamedTuple):
    """The clock that a fix shows: `seconds` after the start of its date, or else of 1970.

    `dates` number the spellings that `StampReader` has seen, with -1 for none. `offsets` are the
    minutes ahead of UTC, or `NO_ZONE`.
    """

    dates: Ints
    seconds: Floats
    offsets: Ints


class StampReader:
    """Reads the dates last, since only all files together may tell whether the day comes first."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._first_seen: list[tuple[str, str, object]] = []
        self._clock_formats: dict[tuple[str, str], ClockFormat] = {}

    def read(self, table: Table, column: str, date_column: str | None) -> Stamps:
        """Read a column of timestamps, or of times beside their dates. A blank cell gives NaN."""
        stamps = self._read(table, column, date_column)
        if is_named_utc(column) or ("local" not in plain(column) and states_utc(table)):
            stamps.offsets[stamps.offsets == NO_ZONE] = 0
        return stamps

    def midnights(self) -> Floats:
        """The seconds from 1970 to each date, and a last 0 for the stamps that have none."""
        if not self._numbers:
            return np.zeros(1)
        source, column, _ = self._first_seen[0]
        lines = [f"{line}" if s == source else f"{line} of {s}" for s, _, line in self._first_seen]
        dates = read_dates(
            Table(source, pd.DataFrame({column: list(self._numbers)}, lines)), column
        )
        return np.array([*(date.replace(tzinfo=UTC).timestamp() for date in dates), 0])

    def _read(self, table: Table, column: str, date_column: str | None) -> Stamps:
        cells = table.frame[column]
        if cells.dtype.kind == "M":
            return _of_datetimes(cells)
        if cells.dtype.kind in "fiu":
            return self._of_bare_numbers(table, column, date_column)
        texts = table.texts(column)
        with suppress(pa.ArrowInvalid):
            if texts.str.endswith("Z").all():
                return _of_datetimes(pa.array(texts).cast(pa.timestamp("us", "UTC")).to_pandas())
            return _of_datetimes(pa.array(texts).cast(pa.timestamp("us")).to_pandas())
        is_blank = texts.str.lower().isin(BLANKS).to_numpy(bool)
        if texts[~is_blank].str.fullmatch(r"[\d.,]+(?:[eE]\+?\d+)?").all():
            return self._of_bare_numbers(table, column, date_column)
        return self._of_texts(table, column, date_column, is_blank)

    def _of_bare_numbers(self, table: Table, column: str, date_column: str | None) -> Stamps:
        numbers = table.numbers(column, grouping=False)
        is_blank = np.isnan(numbers)
        given = numbers[~is_blank]
        if not date_column or not len(given) or given.max() > 1e6:
            return _of_numbers(table, column)
        if 30_000 < given.min() < 70_000 and (np.round(given, 3) != given).any():
            return _of_numbers(table, column)
        if (key := (table.source, column)) not in self._clock_formats:
            padded = table.texts(column).str.extract(r"^(0\d+)")[0].dropna()
            width = len(padded.iloc[0]) if len(padded) else 0
            where = f"{table.source}, column {column}"
            self._clock_formats[key] = detect_clock_format(given, column, where, width)
        seconds = self._clock_formats[key].to_seconds(numbers)
        table.refuse(np.isnan(seconds) & ~is_blank, column, "is not a time. Write it like 08:15:30")
        midnight = replace(table, frame=table.frame.assign(**{column: "00:00"}))
        return self._of_texts(midnight, column, date_column, is_blank)._replace(seconds=seconds)

    def _of_texts(
        self, table: Table, column: str, date_column: str | None, is_blank: np.ndarray
    ) -> Stamps:
        texts = table.texts(column)
        texts = texts.str.replace(
            r"(?i)(^|\dT|\d{8}[ _])(\d\d)(\d\d)(\d\d)([.,Z+-]|$)", r"\1\2:\3:\4\5", regex=True
        )
        # A workbook writes midnight as the date alone.
        texts = texts.where(texts.str.contains(":", regex=False), texts + " 00:00")
        parts = pc.extract_regex(pa.chunked_array(pa.array(texts)).combine_chunks(), _STAMP)

        def part(name: str) -> pd.Series:
            return pc.struct_field(parts, name).fill_null("").to_pandas().astype("string")

        def number(name: str) -> Floats:
            digits = "0" + part(name).str.replace(",", ".", regex=False)
            return np.asarray(digits.astype("float64[pyarrow]").to_numpy(float))

        hour, minute, second = number("hour"), number("minute"), number("second")
        half = part("half").str.lower()
        hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p").to_numpy(bool))
        days = (part("before") + " " + part("after")).str.strip()
        if date_column:
            given = table.texts(date_column).str.replace(r"[T ]00:00(:00)?$", "", regex=True)
            days = days.where(days.str.contains(r"\d"), given.to_numpy())
        unread = (part("hour") == "") | ~days.str.contains(r"\d")
        unread = unread.to_numpy(bool) | (hour > 24) | (minute > 59) | (second > 61)
        complaint = "is not a date and a time. Write it like 2024-02-01 08:15:30"
        table.refuse(unread & ~is_blank, column, complaint)
        ahead = (60 * number("hours") + number("minutes")) * np.where(part("sign") == "-", -1, 1)
        is_zoned = ((part("utc") != "") | (part("sign") != "")).to_numpy(bool)
        table.refuse(np.abs(ahead) > 15 * 60, column, complaint)
        codes, spellings = pd.factorize(days.mask(is_blank))
        for code, spelling in enumerate(spellings):
            if spelling not in self._numbers:
                self._numbers[spelling] = len(self._numbers)
                line = table.frame.index[(codes == code).argmax()]
                self._first_seen.append((table.source, date_column or column, line))
        return Stamps(
            np.array([*map(self._numbers.get, spellings), -1], np.int32)[codes],
            np.where(is_blank, np.nan, 3600 * hour + 60 * minute + second),
            np.where(is_zoned, ahead, NO_ZONE).astype(np.int16),
        )


def sample_of(seconds: Floats, offsets: Ints) -> list[datetime]:
    """One timestamp for each day and offset from UTC, given the seconds since 1970."""
    kinds = pd.Index((seconds // DAY).astype(np.int64) * 2**17 + offsets)
    firsts = np.flatnonzero(~kinds.duplicated())
    return [
        datetime.fromtimestamp(time, UTC).replace(tzinfo=None)
        if offset == NO_ZONE
        else datetime.fromtimestamp(time, timezone(timedelta(minutes=offset)))
        for time, offset in zip(seconds[firsts].tolist(), offsets[firsts].tolist(), strict=True)
    ]


def _of_datetimes(cells: pd.Series) -> Stamps:
    def since_1970(stamps: pd.Series) -> Floats:
        return np.asarray((stamps - pd.Timestamp(0)).dt.total_seconds().to_numpy(float, copy=True))

    seconds = since_1970(cells.dt.tz_localize(None))
    offsets = np.full(len(cells), NO_ZONE, np.int16)
    if cells.dt.tz is not None:
        offsets[:] = np.rint(np.nan_to_num(seconds - since_1970(cells.dt.tz_convert(None))) / 60)
    return Stamps(np.full(len(cells), -1, np.int32), seconds, offsets)


def _of_numbers(table: Table, column: str) -> Stamps:
    """Unix time in seconds or their thousandths, or a spreadsheet's count of days."""
    numbers = table.numbers(column, grouping=False)
    with np.errstate(all="ignore"):
        unix = numbers / 1000 ** np.floor(np.log10(numbers / 1e8) / 3).clip(0, 3)
    is_serial = (numbers > 30_000) & (numbers < 70_000)
    table.refuse(
        ~(is_serial | ((unix > 9e8) & (unix < 4e9)) | np.isnan(numbers)),
        column,
        "is not a date and a time. Write it like 2024-02-01 08:15:30, or as Unix time",
    )
    return Stamps(
        np.full(len(numbers), -1, np.int32),
        np.where(is_serial, np.round((numbers - _SPREADSHEET_EPOCH) * DAY, 1), unix),
        np.where(is_serial, NO_ZONE, 0).astype(np.int16),
    )
