"""Read travel times from any source, choosing the reader for each file or sheet by its layout.

A long table has a row for each time, and a matrix has a row and a column for each stop. Several
files or sheets are joined as scenarios.
"""

import logging
import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, NoReturn, TypeAlias

import pandas as pd

from mptsp_graph.instances.formats.leg_days import join_scenario_tables
from mptsp_graph.instances.formats.leg_headers import (
    LEG_ROLES,
    is_long_header,
    rename_named_columns,
)
from mptsp_graph.instances.formats.leg_times import LegTimes, Unit
from mptsp_graph.instances.formats.long_table import read_long_table
from mptsp_graph.instances.formats.matrix import read_matrix
from mptsp_graph.instances.formats.matrix_json import read_matrix_json
from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.formats.time_arrays import array_legs, read_time_array
from mptsp_graph.parsing.arrays import label_text
from mptsp_graph.parsing.tables.delimited import header_grids, text_grids
from mptsp_graph.parsing.tables.files import (
    TABLE_ENDINGS,
    WORKBOOK_ENDINGS,
    TableFile,
    refuse_other_tables,
    table_files,
)
from mptsp_graph.parsing.tables.grids import Grid
from mptsp_graph.parsing.tables.opening import open_table, read_parquet, table_in, table_of
from mptsp_graph.parsing.tables.roles import NamedColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.tables.workbooks import workbook_grids
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, described, listing, unknown_name_error
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# A file, a DataFrame, an array or a tensor, or a list or dict of these
TimeSource: TypeAlias = Any

_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", None: "plain costs"}
_DISTANCE_SHEET = re.compile(r"dist|length|(?:^|_)(?:km|kilomet|met[er]{2}|miles)")


def read_leg_times(source: TimeSource, options: TableOptions) -> LegTimes:
    """Read a file, a folder, a DataFrame or an array, or a list or dict of them by scenario."""
    name, parts = _read_parts(source, options)
    if options.unit:
        parts = [(label, _in_unit(legs, options.unit)) for label, legs in parts]
    legs = join_scenario_tables(name, parts, options.calendar)
    if legs.unit.assumed_because:
        logger.log(
            logging.WARNING if legs.unit.name else logging.INFO,
            "%s: the times are taken to be %s, %s. To settle it, give %s (s, min or h).",
            name,
            _UNIT_NAMES[legs.unit.name],
            legs.unit.assumed_because,
            option("time_unit"),
        )
    return legs


def _read_parts(source: Any, options: TableOptions) -> tuple[str, list[tuple[str, LegTimes]]]:
    """Return a name for messages, and each table with the name that it has as a scenario."""
    if isinstance(source, str | PathLike):
        return str(source), _from_path(source, options)
    if isinstance(source, Mapping) and source and all(map(_is_table, source.values())):
        labelled = [(label_text(label), table) for label, table in source.items()]
    elif isinstance(source, list | tuple) and source and all(map(_is_table, source)):
        if all(isinstance(path, str | PathLike) for path in source):
            return listing(source, 3), [
                part for path in source for part in _from_path(path, options)
            ]
        labelled = [(str(number), table) for number, table in enumerate(source, 1)]
    else:
        return "The table", [("", _from_object("The table", source, options))]
    parts = []
    for label, table in labelled:
        if isinstance(table, str | PathLike):
            found = _from_path(table, options)
            parts += found if len(found) > 1 else [(label, found[0][1])]
        else:
            parts.append((label, _from_object(f"Table {label}", table, options)))
    return "The tables", parts


def _is_table(value: object) -> bool:
    """Whether an item of a list or dict is a whole table, and not a row or a column of one."""
    if isinstance(value, pd.Series):
        return bool(value.index.nlevels > 1)
    return isinstance(value, str | PathLike) or getattr(value, "ndim", 0) >= 2


def _from_object(source: str, table: Any, options: TableOptions) -> LegTimes:
    """Read a pandas object, a list of dicts, a dict of columns, an array or a tensor."""
    if isinstance(table, pd.Series) and table.index.nlevels > 1:
        if not any(table.index.names) and table.index.nlevels == 2:
            table = table.rename_axis(["origin", "destination"])
        table = table.to_frame(table.name or "time")
    is_records = isinstance(table, list | tuple) and table and isinstance(table[0], Mapping)
    if isinstance(table, Mapping) and all(isinstance(row, Mapping) for row in table.values()):
        table = pd.DataFrame.from_dict(dict(table), orient="index")  # table[origin][destination]
    elif is_records or isinstance(table, Mapping):
        table = open_table(table, (), name=source).frame
    if isinstance(table, pd.DataFrame):
        return _from_frame(source, table, options)
    if not (isinstance(table, list | tuple) or hasattr(table, "ndim")):
        raise InputError(
            "The travel times must be a file, a DataFrame, an array or a list of these, not "
            f"{described(table)}."
        )
    return array_legs(source, *read_time_array(source, table))


def _in_unit(legs: LegTimes, unit: str) -> LegTimes:
    """Apply the user's time unit. Cells that state a unit are converted, and bare numbers not."""
    if legs.unit.in_cells:
        seconds = legs.times * SECONDS_PER_UNIT[str(legs.unit.name)]
        return replace(legs, times=seconds / SECONDS_PER_UNIT[unit], unit=Unit(unit))
    if legs.unit.name != unit and not legs.unit.assumed_because:
        logger.warning(
            "%s seems to be in %s, and is read in %s as %s says. Nothing is converted.",
            legs.source,
            _UNIT_NAMES[legs.unit.name],
            _UNIT_NAMES[unit],
            option("time_unit", unit),
        )
    return replace(legs, unit=Unit(unit))


def _from_path(path: FilePath, options: TableOptions) -> list[tuple[str, LegTimes]]:
    """Read each sheet or file in `path`, with the name that it would have as a scenario."""
    with reading(path, "a table of travel times") as source:
        files = table_files(source, options.encoding, (*TABLE_ENDINGS, ".json"))
        if not files:
            raise InputError(
                f"{source} holds no table of travel times, and no SIPLIB prob.txt. A table ends "
                f"in {listing(TABLE_ENDINGS)} or .json."
            )
        return [part for file in files for part in _from_file(file, options)]


def _from_file(file: TableFile, options: TableOptions) -> list[tuple[str, LegTimes]]:
    """Read one file. A workbook of matrices gives a named result for each sheet."""
    refuse_other_tables(file.source, file.ending)
    name, columns = file.inner.stem, options.columns or NamedColumns()
    if file.ending == ".json":
        return [(name, read_matrix_json(file))]
    if file.ending == ".parquet":
        return [(name, _from_frame(file.source, read_parquet(file), options))]
    if file.ending in WORKBOOK_ENDINGS:
        with workbook_grids(file) as sheets:
            if not _is_long(sheets, columns):
                found = _from_sheets(file.source, sheets, options.time_column)
                return found if len(found) > 1 else [(name, found[0][1])]
    elif not _is_long(header_grids(file), columns):
        # A comma may be a decimal mark and a space part of an id, so they are tried last.
        grids = text_grids(file, "\t;|, ")
        matrices = (read_matrix(file.source, grid) for grid in grids if grid.separator in file.text)
        legs = next(filter(None, matrices), None)
        if legs is None:
            _refuse(file.source, grids)
        return [(name, legs)]
    headers = LEG_ROLES.headers(columns)
    if options.time_column:
        headers.append(options.time_column)
    return [(name, _from_long(table_in(file, headers), columns, options))]


def _from_long(table: Table, columns: NamedColumns, options: TableOptions) -> LegTimes:
    table, time_column = rename_named_columns(table, columns, options.time_column)
    return read_long_table(table, time_column, options.calendar)


def _from_frame(source: str, frame: pd.DataFrame, options: TableOptions) -> LegTimes:
    """Read a DataFrame as a long table, or else as a matrix labelled by its index and columns."""
    columns = options.columns or NamedColumns()
    if is_long_header([*frame.index.names, *frame.columns], columns) and len(frame):
        return _from_long(table_of(source, frame), columns, options)
    cells = frame.astype("string").fillna("")
    if list(frame.index) != list(range(len(frame))) or any(frame.index.names):
        cells.insert(0, "", frame.index.astype(str), allow_duplicates=True)
    has_no_labels = list(frame.columns) == list(range(len(frame))) == list(frame.index)
    rows = cells.to_numpy().tolist()
    if not has_no_labels:
        rows.insert(0, list(map(str, cells.columns)))
    grid = Grid("", "", lambda: enumerate(rows))
    return read_matrix(source, grid) or _refuse(source, [grid])


def _from_sheets(source: str, sheets: list[Grid], wanted: str | None) -> list[tuple[str, LegTimes]]:
    """Read the matrix in the `wanted` sheet, or in every sheet that is not named for distances."""
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        sheets = [
            sheet for sheet in sheets if normalized_name(sheet.title) == normalized_name(wanted)
        ]
        if not sheets:
            raise unknown_name_error("sheet", wanted, titles)
    else:
        sheets = [
            sheet for sheet in sheets if not _DISTANCE_SHEET.search(normalized_name(sheet.title))
        ] or sheets
    found = {sheet.title: read_matrix(f"{source}, sheet {sheet.title}", sheet) for sheet in sheets}
    matrices = [(title, legs) for title, legs in found.items() if legs]
    if not matrices:
        _refuse(source, sheets)
    others = [title for title in titles if not found.get(title)]
    if others and wanted is None:
        logger.warning(
            "%s: the sheet %s is not read, as it is no matrix of times.", source, listing(others)
        )
    return matrices


def _is_long(grids: list[Grid], columns: NamedColumns) -> bool:
    return any(is_long_header(row, columns) for grid in grids for row in grid.top())


def _refuse(source: str, grids: list[Grid]) -> NoReturn:
    """Raise the error for a file that is neither a long table nor a matrix."""
    rows = (row for grid in grids for row in grid.top() if "".join(row).strip())
    first = next(rows, None)
    if not first:
        raise InputError(f"{source} is empty. Give it a header row and data.")
    raise InputError(
        f"{source} is not a table of travel times. Either name its columns origin, destination "
        "and time, or make it a square matrix with the stops' ids along the top and the side. "
        f"Columns with other names can be given as {option('columns', {'origin': 'NAME'})}, "
        "and so on. "
        f"It begins: {listing(first)[:200]}. For a file of stops, use `mptsp build`."
    )
