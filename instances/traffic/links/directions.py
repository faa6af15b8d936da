"""Read the direction of a row's traffic.

It is either a sense (along the link's line, against it, or both), or a compass bearing.
"""

import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.scenario_columns import without_trailing_zeros
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import listing
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)

ALONG, AGAINST, BOTH = "along", "against", "both"
# Words for the two directions of a line: along it, then against it.
_DIRECTION_WORDS = (
    ("ft", "tf"),
    ("ab", "ba"),
    ("fwd", "bwd"),
    ("forward", "backward"),
    (ALONG, AGAINST),
)
_SENSES = {
    **dict.fromkeys(
        (*(a for a, _ in _DIRECTION_WORDS), "f", "+", "1", "+1", "positive", "pos", "with"), ALONG
    ),
    **dict.fromkeys(
        (*(b for _, b in _DIRECTION_WORDS), "t", "-", "-1", "negative", "neg", "reverse"), AGAINST
    ),
    **dict.fromkeys((BOTH, "both ways", "two-way", "two way", "b"), BOTH),
    "": "",
}
# Numbers up to this are codes, such as 1 and 2. A column with larger ones holds degrees.
_LARGEST_CODE = 12
_COMPASS = {name: 45.0 * k for k, name in enumerate(("n", "ne", "e", "se", "s", "sw", "w", "nw"))}


def read_directions(found: FoundColumns, rows: Table) -> tuple[pd.Series, Floats]:
    """Return each row's sense, or "", and its bearing in degrees from north, or NaN."""
    senses, bearings = pd.Series("", index=rows.frame.index), np.full(len(rows.frame), np.nan)
    if column := found.get("direction"):
        codes = without_trailing_zeros(rows.texts(column)).str.lower().astype(object)
        numbers = codes.map(
            {code: parse_ungrouped_number(code) for code in codes.unique()}
        ).to_numpy(float)
        if (numbers > _LARGEST_CODE).any() and not (numbers > 360).any():
            bearings = numbers
        else:
            # Reduce "northbound", "NB" and "north-east" to the keys of _COMPASS.
            compass_points = codes.str.replace(
                r"orth|outh|ast|est|bound|wards?|b$|\W", "", regex=True
            )
            bearings = compass_points.map(_COMPASS).to_numpy(float)
            # Beside 0 or 2, nothing says that 1 is along the line.
            is_coded = np.isin(numbers, (0, 2)).any()
            senses = codes.mask(is_coded & (numbers == 1), "?").map(_SENSES)
            _refuse_unread(found, rows, senses.isna().to_numpy() & np.isnan(bearings))
    if column := found.get("bearing"):
        texts = rows.texts(column).str.lower().astype(object).str.rstrip("°")
        compass_points = texts.str.replace(r"orth|outh|ast|est|bound|b$", "", regex=True).map(
            _COMPASS
        )
        rest = replace(rows, frame=texts.mask(compass_points.notna(), "").to_frame())
        stated = np.where(compass_points.notna(), compass_points, rest.numbers(column))
        bearings = np.where(np.isnan(stated), bearings, stated)
    return senses.fillna(""), bearings


def split_directed_ids(rows: Table, column: str) -> tuple[pd.Series, pd.Series]:
    """Read `701F` and `701T` as an id and a sense."""
    texts = rows.texts(column)
    senses = texts.str[-1:].str.lower().map({code: _SENSES[code] for code in "ft+-"})
    complaint = "does not end in its direction: F or + along the line, T or - against it"
    rows.refuse(senses.isna().to_numpy(), column, complaint)
    return texts.str[:-1].str.rstrip("_- "), senses


def with_directions_as_rows(table: Table) -> Table:
    """Turn columns such as `FT_speed` and `TF_speed` into `speed`, with a row for each."""
    for words in _DIRECTION_WORDS:
        along, against = (_columns_with_word(table, word) for word in words)
        if shared := [name for name in along if name in against]:
            others = table.frame.drop(
                columns=[side[n] for side in (along, against) for n in shared]
            )
            others = others.drop(columns=table.find(["direction"]) or [])
            parts = [
                others.assign(direction=sense, **{name: table.frame[side[name]] for name in shared})
                for sense, side in ((ALONG, along), (AGAINST, against))
            ]
            return replace(table, frame=pd.concat(parts))
    return table


def _columns_with_word(table: Table, word: str) -> dict[str, str]:
    """Return the columns whose header has a word, by the rest of their header."""
    columns = {}
    for column in table.frame:
        header = normalized_name(column)
        rest = re.sub(rf"(^|_){word}(_|$)", "_", header).strip("_")
        if rest not in ("", header):
            columns[rest] = column
    return columns


def _refuse_unread(found: FoundColumns, rows: Table, unread: np.ndarray) -> None:
    """Report unknown directions: as an error if the user named the column, else as a warning."""
    column, remedy = found["direction"], "Write along, against, both, N, NE and so on, or degrees"
    if "direction" in found.named:
        rows.refuse(unread, column, f"is no direction. {remedy}")
    elif unread.any():
        logger.warning(
            "%s, column %s: not understood as a direction, and so not used: %s. %s.",
            rows.source,
            column,
            listing(rows.texts(column)[unread].unique(), 5),
            remedy,
        )
