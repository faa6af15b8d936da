"""Read a square matrix of travel times, from each row's stop to each column's stop."""

import logging
import re
import unicodedata
from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from mptsp_graph.instances.formats.leg_headers import read_times, unit_in
from mptsp_graph.instances.formats.leg_times import LegTimes, Unit
from mptsp_graph.model.instance import all_pairs
from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.tables.grids import MOST_TITLE_ROWS, Grid
from mptsp_graph.parsing.tables.ids import normalized_id, positions_in
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.limits import check_instance_size
from mptsp_graph.runtime.spreadsheet import unescape_formulas

logger = logging.getLogger(__name__)

_DIAGONAL_CELL = re.compile(r"0[0.,:]*(?:e[-+]0+)?|inf\w*", re.I)
_LOOKS_NUMERIC = re.compile(r"[-+]?[\d.,: ]*\d(?:e[-+]?\d+)?|inf\w*", re.I)


class _MatrixParts(NamedTuple):
    """A matrix's ids (empty if it has none), its square of times, and its corner cell's text."""

    ids: list[str]
    body: pd.DataFrame
    corner: str = ""


def matrix_legs(source: str, stops: list[str], times: Floats, unit: Unit, named: bool) -> LegTimes:
    """Convert a (stops, stops) array to one path per pair of stops. The diagonal is ignored."""
    origins, destinations = all_pairs(len(stops))
    keys = np.zeros(len(origins), dtype=object)
    between = times[origins, destinations][:, None]
    return LegTimes(source, stops, origins, destinations, keys, between, unit, named=named)


def read_matrix(source: str, grid: Grid) -> LegTimes | None:
    """Read a matrix with ids along the top, the side, both or neither. None if it is no matrix."""
    found = _find_block(source, grid)
    if found is None:
        return None
    cells, titles = found
    parts = _split_off_ids(source, _ids_first(cells))
    if parts is None:
        return None
    _check_ids(source, parts.ids)
    times, unit = _read_body(source, parts.body, parts.ids, decimal_comma=grid.separator == ";")
    if unit is None:
        # The text nearest to the times comes first.
        stated = (unit_in(text) for text in [parts.corner, *reversed(titles), grid.title])
        unit = next(filter(None, stated), Unit("s", "since the matrix names no unit"))
    stops = parts.ids or [str(number + 1) for number in range(len(times))]
    return matrix_legs(source, stops, _mirrored(source, times), unit, named=bool(parts.ids))


def _split_off_ids(source: str, cells: pd.DataFrame) -> _MatrixParts | None:
    """Decide which margins of a block hold ids, and separate them from the times.

    Ids may themselves be numbers, so the decision rests on the block's shape, on whether the two
    margins agree, and on where the diagonal of zeros lies. Return None if no layout fits.
    """
    corner, top, side = cells.iat[0, 0], cells.iloc[0, 1:], cells.iloc[1:, 0]
    height, width = cells.shape
    shared_ids = len(set(map(normalized_id, top)) & set(map(normalized_id, side)))
    margins_agree = shared_ids > min(len(top), len(side)) / 2

    # One margin has row numbers and the other has the ids, or both are numbered, from 0 and 1.
    ids = [list(unescape_formulas(names)) for names in (top, side) if not _are_row_numbers(names)]
    has_numbered_margin = not ids if margins_agree else len(ids) < 2
    if _has_margins(cells) and shared_ids < len(top) and has_numbered_margin:
        return _MatrixParts(ids[0] if ids else [], cells.iloc[1:, 1:], corner)

    # Both margins have the ids, perhaps in different orders. A symmetric matrix without ids also
    # has the same numbers along its top and side, but it has a zero in the corner.
    if margins_agree and not (_is_zero(corner) and _holds_only_times(cells)):
        return _MatrixParts(list(unescape_formulas(side)), _in_row_order(source, cells), corner)

    if height == width + 1 and _holds_only_times(cells.iloc[1:]):
        return _MatrixParts(list(unescape_formulas(cells.iloc[0])), cells.iloc[1:])
    if width == height + 1 and _holds_only_times(cells.iloc[:, 1:]):
        return _MatrixParts(list(unescape_formulas(cells.iloc[:, 0])), cells.iloc[:, 1:])
    if _has_margins(cells):
        raise InputError(
            f"{source}: the ids along the top ({listing(top, 3)}) are not those along the side "
            f"({listing(side, 3)}). Give each stop one id in both."
        )
    if height == width and _holds_only_times(cells):
        return _MatrixParts([], cells)
    return None


def _find_block(source: str, grid: Grid) -> tuple[pd.DataFrame, list[str]] | None:
    """Return the block of cells that may be a matrix, indexed by line, and the titles above it."""
    filled = (
        (line, [cell.strip() for cell in row]) for line, row in grid.rows() if "".join(row).strip()
    )
    rows = dict(islice(filled, MOST_TITLE_ROWS))
    width = max(map(len, rows.values()), default=0)
    if width < 2:
        return None
    check_instance_size(source, stops=width - 1, paths=(width - 1) ** 2, scenarios=1)
    rows |= islice(filled, width + MOST_TITLE_ROWS)
    if next(filled, None):  # There are far more rows than columns.
        return None
    filled_counts = {line: sum(map(bool, row)) for line, row in rows.items()}
    # A title fills at most half as many cells as the fullest row. So may a triangle's first row,
    # but that holds the zero of the diagonal.
    full_lines = [
        line
        for line, row in rows.items()
        if filled_counts[line] > max(filled_counts.values()) / 2 or _is_zero(max(row, key=len))
    ]
    titles = [" ".join(row) for line, row in rows.items() if line < full_lines[0]]
    header = {cell.casefold() for cell in rows[full_lines[0]]}
    # Notes below the block fill one cell, which is not a stop's id.
    last = max(
        line
        for line, row in rows.items()
        if filled_counts[line] > 1 or max(row).casefold() in header
    )
    block = {line: row for line, row in rows.items() if full_lines[0] <= line <= last}
    ids_first = rows[last][0].casefold() in header
    if ids_first and len(rows[full_lines[0]]) == width - 1 == len(block) - 1:
        block[full_lines[0]] = ["", *block[full_lines[0]]]  # R leaves out the corner.
    width = max(map(len, block.values()), default=0)
    padded = [[*row, *[""] * (width - len(row))] for row in block.values()]
    cells = pd.DataFrame(padded, index=list(block), dtype=object)
    cells = cells.loc[:, (cells != "").any()]
    return (cells, titles) if min(cells.shape) > 1 else None


def _ids_first(cells: pd.DataFrame) -> pd.DataFrame:
    """Move to the front the column that repeats the names along the top."""
    names = {name for name in cells.iloc[0] if not _is_time(name)}
    if not names:
        return cells
    match_counts = cells.iloc[1:].isin(names).sum()
    return cells[[match_counts.idxmax(), *cells.columns.drop(match_counts.idxmax())]]


def _is_time(cell: str) -> bool:
    """Whether a cell could be a travel time, or a blank in place of one."""
    return cell.lower() in BLANKS or bool(
        _LOOKS_NUMERIC.fullmatch(unicodedata.normalize("NFKC", cell))
    )


def _is_zero(cell: str) -> bool:
    """Whether a cell could be a stop's time to itself."""
    return bool(_DIAGONAL_CELL.fullmatch(unicodedata.normalize("NFKC", cell)))


def _has_margins(cells: pd.DataFrame) -> bool:
    """Whether a square's diagonal has zeros in all but the corner, so that its edges hold ids."""
    corner, *inner = map(_is_zero, np.diag(cells.to_numpy()))
    return cells.shape[0] == cells.shape[1] > 2 and all(inner) and not corner


def _are_row_numbers(names: pd.Series) -> bool:
    """Whether these are the 0, 1, 2 of pandas, or the 1, 2, 3 or V1, V2, V3 of R."""
    numbers = [normalized_id(name.removeprefix("V")) for name in names]
    return any(numbers == [str(first + k) for k in range(len(names))] for first in (0, 1))


def _holds_only_times(cells: pd.DataFrame) -> bool:
    """Whether a block holds only times, judging by its edges and its diagonal."""
    # One faulty cell is let through, to be named when the times are read.
    faulty = sum(not _is_time(cell) for cell in [*cells.iloc[0], *cells.iloc[:, 0]])
    tolerated = 1 if len(cells) > 2 else 0
    return faulty <= tolerated and all(
        cell.lower() in BLANKS or _is_zero(cell) for cell in np.diag(cells.to_numpy())
    )


def _in_row_order(source: str, cells: pd.DataFrame) -> pd.DataFrame:
    """Return the times with their columns in the order of the rows.

    A column that matches no row is refused if it holds times, and otherwise skipped as a note.
    """
    top, side, body = list(cells.iloc[0, 1:]), list(cells.iloc[1:, 0]), cells.iloc[1:, 1:]
    _check_ids(source, [name for name in top if name])
    positions = positions_in(top, side)
    others = [k for k in np.setdiff1d(np.arange(len(top)), positions) if top[k]]
    for what, unmatched in (
        ("a row and no column", [side[k] or "(no id)" for k in np.flatnonzero(positions < 0)]),
        ("a column and no row", [top[k] for k in others if all(map(_is_time, body.iloc[:, k]))]),
    ):
        if unmatched:
            raise InputError(
                f"{source} has {what} for {listing(unmatched)}. Give each stop both, under one id, "
                "and delete any totals or units."
            )
    if others:
        logger.warning(
            "%s: these columns match no stop, and are not read: %s.",
            source,
            listing(top[k] for k in others),
        )
    return body.iloc[:, positions]


def _check_ids(source: str, ids: list[str]) -> None:
    if faulty := [name for name, count in Counter(ids).items() if count > 1 or not name]:
        fault = f"the id {faulty[0]!r} is repeated" if faulty[0] else "an id is empty"
        raise InputError(f"{source}: {fault}. Give each row and column a different id.")


def _read_body(
    source: str, body: pd.DataFrame, stops: list[str], decimal_comma: bool
) -> tuple[Floats, Unit | None]:
    """Parse a square of cells, except its diagonal. Also return the unit if the cells state it."""
    size = len(body)
    cells = np.where(np.eye(size, dtype=bool), "", body.to_numpy())
    stacked = pd.DataFrame({"times": cells.ravel()}, body.index.repeat(size), dtype="string")
    try:
        times, unit = read_times(Table(source, stacked, decimal_comma), "times")
    except InputError:  # One long column is quicker to read, but cannot name the one at fault.
        names = stops or [str(number + 1) for number in range(size)]
        table = Table(source, pd.DataFrame(cells, body.index, names, "string"), decimal_comma)
        for name in names:
            read_times(table, name)
        raise
    return times.reshape(size, size), unit


def _mirrored(source: str, times: Floats) -> Floats:
    """Make a triangular matrix symmetric. Any other is returned as it is."""
    if len(times) <= 2:
        return times
    upper = np.triu(np.ones(times.shape, dtype=bool), 1)
    for empty in (upper, upper.T):
        if not (times[empty] > 0).any() and (times[empty.T] > 0).any():
            logger.warning("%s is a triangle, so each time is taken to hold both ways.", source)
            return np.where(empty, times.T, times)
    return times
