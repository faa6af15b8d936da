"""Read the sheets of .xlsx, .xls and .ods workbooks as rows of text.

Calamine reads .xls and .ods. It reports neither formulas, error values nor number formats, so
.xlsx is read by openpyxl, which does.
"""

import io
import logging
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import IO, Any

import pandas as pd

from mptsp_graph.parsing.durations import duration_seconds
from mptsp_graph.parsing.tables.files import TableFile
from mptsp_graph.parsing.tables.grids import Grid, HeaderScore, NumberedRows, frame_from_rows
from mptsp_graph.runtime.archive import unpacked_size
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.limits import check_unpacked_size, require_memory

logger = logging.getLogger(__name__)

_DAY_ZERO = datetime(1899, 12, 31)
_BYTES_PER_CELL = 100
_TOO_LARGE = "Save it as CSV or Parquet."
_ASKS_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_ODS_DURATION = re.compile(r"-?PT\d+H\d\dM\d\d(?:\.\d+)?S")
# In .ods: a cell that holds an error, or a formula with no value.
_ODS_FAULT = re.compile(
    rb'<table:table-cell(?: [^>]*value-type="error"|(?![^>]*value-type=) [^>]*table:formula=)'
)
# In .xls: a BOOLERR record that holds an error code, or a FORMULA record whose result is one.
_XLS_ERROR_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a]"
_XLS_FAULT = re.compile(
    rb"\x05\x02\x08\x00.{6}%b\x01|\x06\x00.{8}\x02.%b.{3}\xff\xff" % ((_XLS_ERROR_CODE,) * 2),
    re.DOTALL,
)


def read_workbook(file: TableFile, score: HeaderScore) -> pd.DataFrame:
    """Read the first sheet that has the most wanted columns, indexed by row number."""
    with workbook_grids(file) as sheets:
        scores = [max(map(score, sheet.top()), default=-1) for sheet in sheets]
        sheet = sheets[scores.index(max(scores))]
        if scores.count(max(scores)) > 1:
            logger.warning(
                "%s: reading only the sheet %r, the first of several.", file.source, sheet.title
            )
        return frame_from_rows(file.source, sheet.rows(), score)


@contextmanager
def workbook_grids(file: TableFile) -> Iterator[list[Grid]]:
    """Open a workbook and yield its sheets, which can be read until the block ends."""
    with file.open() as content, warnings.catch_warnings(action="ignore"):
        if zipfile.is_zipfile(content):
            with zipfile.ZipFile(content) as archive:
                check_unpacked_size(file.source, size := unpacked_size(archive))
                require_memory(4 * size, file.source, _TOO_LARGE)
                is_xlsx = any(name.startswith("xl/") for name in archive.namelist())
        else:
            is_xlsx = False
        content.seek(0)
        yield _xlsx_sheets(content) if is_xlsx else _calamine_sheets(file.source, content.read())


def _xlsx_sheets(content: IO[bytes]) -> list[Grid]:
    import openpyxl

    with zipfile.ZipFile(content) as archive:
        is_stale, may_lack_values = _calculation_state(archive)
    # openpyxl gives either the stored values or the formulas, so both need a second load.
    formulas = openpyxl.load_workbook(content, read_only=True) if may_lack_values else None
    values = openpyxl.load_workbook(content, read_only=True, data_only=True)

    def rows(sheet: Any) -> NumberedRows:
        sheet.reset_dimensions()  # Some programs store a wrong size.
        if formulas is None:
            for number, row in enumerate(sheet.iter_rows(), start=1):
                yield number, [_xlsx_cell_text(cell) for cell in row]
            return
        formulas[sheet.title].reset_dimensions()
        both = zip(sheet.iter_rows(), formulas[sheet.title].iter_rows(), strict=True)
        for number, (row, formula_row) in enumerate(both, start=1):
            pairs = zip(row, formula_row, strict=True)
            yield number, [_value_or_formula(cell, formula, is_stale) for cell, formula in pairs]

    return [Grid(sheet.title, "", partial(rows, sheet)) for sheet in values.worksheets]


def _calculation_state(archive: zipfile.ZipFile) -> tuple[bool, bool]:
    """Return whether an .xlsx asks to be calculated, and whether a formula may lack its value.

    A program that writes formulas stores no value for them, or stores 0 and makes that request.
    """
    parts = [name for name in archive.namelist() if re.fullmatch(r"xl/[\w/ ]+\.xml", name)]
    is_stale = any(
        _ASKS_TO_BE_CALCULATED.search(archive.read(name)) for name in parts if "workbook" in name
    )
    value = rb"[^<0]|0[^<]" if is_stale else rb"[^<]"
    without_value = re.compile(
        rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)(?!\s*<(?:\w+:)?v>(?:%b))" % value
    )
    sheets = (archive.read(name) for name in parts if "worksheets" in name)
    return is_stale, any(map(without_value.search, sheets))


def _value_or_formula(cell: Any, formula: Any, is_stale: bool) -> str:
    """Keep a formula that has no value as it is written, so it is not taken for an empty cell."""
    lacks_value = cell.data_type == "n" and (cell.value is None or (is_stale and cell.value == 0))
    if formula.data_type == "f" and lacks_value:
        return str(getattr(formula.value, "text", formula.value) or "=")
    return _xlsx_cell_text(cell)


def _xlsx_cell_text(cell: Any) -> str:
    text = _value_text(cell.value)
    # An id such as 007 is stored as the number 7, with a format of zeros.
    if cell.data_type == "n" and text.isdigit() and set(cell.number_format) == {"0"}:
        return text.zfill(len(cell.number_format))
    return text


def _calamine_sheets(source: str, content: bytes) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    _warn_of_error_cells(source, content)

    def rows(title: str) -> NumberedRows:
        sheet = book.get_sheet_by_name(title)
        last_row, last_column = sheet.end or (0, 0)
        require_memory(_BYTES_PER_CELL * (last_row + 1) * (last_column + 1), source, _TOO_LARGE)
        for number, row in enumerate(sheet.to_python(skip_empty_area=False), start=1):
            yield number, [_calamine_cell_text(value) for value in row]

    titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return [Grid(title, "", partial(rows, title)) for title in titles]


def _calamine_cell_text(value: object) -> str:
    if isinstance(value, str) and _ODS_DURATION.fullmatch(value):  # A time of 24:00 or later
        value = timedelta(seconds=duration_seconds(value))
    return _value_text(value)


def _warn_of_error_cells(source: str, content: bytes) -> None:
    """Calamine returns a cell such as #DIV/0! as empty, so look for those in the file itself."""
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            faults = _ODS_FAULT.findall(archive.read("content.xml"))
    else:
        faults = _XLS_FAULT.findall(content)
    if faults:
        logger.warning(
            "%s has %s with an error such as #DIV/0! or an uncalculated formula, read as empty. "
            "Correct that, or save the file as .xlsx to have the cells named.",
            source,
            counted(len(faults), "cell"),
        )


def _value_text(value: object) -> str:
    """Write a typed cell as it would be in a CSV file."""
    if isinstance(value, date | time | timedelta):
        return _time_text(value)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _time_text(value: date | time | timedelta) -> str:
    """Write a cell to the second, as a spreadsheet shows it. It stores an inexact part of a day."""
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(round(value.total_seconds())), 60)
        sign = "-" if value < timedelta(0) else ""
        return f"{sign}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, time):
        stamp = datetime.combine(_DAY_ZERO, value)
    else:
        stamp = value if isinstance(value, datetime) else datetime.combine(value, time())
    if timedelta(0) <= stamp - _DAY_ZERO < timedelta(days=2):  # 24:00 is the day after day zero.
        return _time_text(stamp - _DAY_ZERO)
    stamp = (stamp + timedelta(seconds=0.5)).replace(microsecond=0)
    return stamp.date().isoformat() if stamp.time() == time() else str(stamp)
