"""Which way the traffic of a row runs: along or against its line, or by the compass."""

import logging
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.roles import FoundColumns
from mptsp_graph.instances.tables.scenario_columns import without_trailing_zeros
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import listing
from mptsp_graph.runtime.names import normalized_name

logger = logging.getLogger(__name__)

ALONG, AGAINST, BOTH = "along", "against", "both"
_PAIRS = (("ft", "tf"), ("ab", "ba"), ("fwd", "bwd"), ("forward", "backward"), (ALONG, AGAINST))
_SENSES = {
    **dict.fromkeys(
        (*(a for a, _ in _PAIRS), "f", "+", "1", "+1", "positive", "pos", "with"), ALONG
    ),
    **dict.fromkeys(
        (*(b for _, b in _PAIRS), "t", "-", "-1", "negative", "neg", "reverse"), AGAINST
    ),
    **dict.fromkeys((BOTH, "both ways", "two-way", "two way", "b"), BOTH),
    "": "",
}
_COMPASS = {name: 45.0 * k for k, name in enumerate(("n", "ne", "e", "se", "s", "sw", "w", "nw"))}


def read_directions(found: FoundColumns, rows: Table) -> tuple[pd.Series, Floats]:
    """Each row's sense, or else its bearing in degrees from north. Empty and NaN if not stated."""
    senses, bearings = pd.Series("", index=rows.frame.index), np.full(len(rows.frame), np.nan)
    if column := found.get("direction"):
        codes = without_trailing_zeros(rows.texts(column)).str.lower().astype(object)
        numbers = codes.map(
            {code: parse_ungrouped_number(code) for code in codes.unique()}
        ).to_numpy(float)
        if (numbers > 12).any() and not (numbers > 360).any():
            bearings = numbers
        else:
            points = codes.str.replace(r"orth|outh|ast|est|bound|wards?|b$|\W", "", regex=True)
            bearings = points.map(_COMPASS).to_numpy(float)
            # Beside 0 or 2, nothing says that 1 is along the line.
            is_coded = np.isin(numbers, (0, 2)).any()
            senses = codes.mask(is_coded & (numbers == 1), "?").map(_SENSES)
            _refuse_unread(found, rows, senses.isna().to_numpy() & np.isnan(bearings))
    if column := found.get("bearing"):
        texts = rows.texts(column).str.lower().astype(object).str.rstrip("°")
        points = texts.str.replace(r"orth|outh|ast|est|bound|b$", "", regex=True).map(_COMPASS)
        rest = replace(rows, frame=texts.mask(points.notna(), "").to_frame())
        stated = np.where(points.notna(), points, rest.numbers(column))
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
    for words in _PAIRS:
        along, against = (
            {
                rest: column
                for column in table.frame
                if (rest := re.sub(rf"(^|_){word}(_|$)", "_", normalized_name(column)).strip("_"))
                not in ("", normalized_name(column))
            }
            for word in words
        )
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


def _refuse_unread(found: FoundColumns, rows: Table, unread: np.ndarray) -> None:
    column, remedy = found["direction"], "Write along, against, both, N, NE and so on, or degrees"
    if "direction" in found.named:
        rows.refuse(unread, column, f"is no direction. {remedy}")
    elif unread.any():
        logger.warning(
            "%s, column %s: not understood as a direction, and so not used: %s. %s.",
            *(rows.source, column, listing(rows.texts(column)[unread].unique(), 5), remedy),
        )
