"""Read the levels of a street layer's lines, which tell a bridge from a junction."""

import logging

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.layers.advice import codes_advice
from mptsp_graph.instances.network.layers.cells import codes_in, commonest_values, decoded
from mptsp_graph.instances.network.layers.codes import LEVEL, Codes
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import listing

logger = logging.getLogger(__name__)


def line_levels(found: FoundColumns, codes: Codes) -> Floats:
    """The level of each row of the layer, from the role `level`."""
    table, column = found.table, found["level"]
    levels = _level_texts(found, "level", codes)
    if (is_word := _parsed(levels).isna()).any():
        logger.warning(
            "%s, column %s: the level %s is not a number, so each value is taken as a separate "
            "level. %s",
            table.source,
            column,
            listing(map(repr, commonest_values(table, column, is_word).index), 8),
            codes_advice(found, LEVEL, column, is_word),
        )
    return _as_numbers(levels)


def end_levels(found: FoundColumns, codes: Codes) -> Floats:
    """The levels at which the rows begin, and those at which they end, as an array of two rows."""
    if "level" in found:  # The user's codes are then for that column.
        codes = Codes()
    ends = [_level_texts(found, role, codes) for role in ("from_level", "to_level")]
    return _as_numbers(pd.concat(ends)).reshape(2, -1)


def _level_texts(found: FoundColumns, role: str, codes: Codes) -> pd.Series:
    by_layout = decoded(codes_in(found.table, found[role]), found.codes(role))
    return codes.decode(LEVEL, found.table.texts(found[role])).fillna(by_layout)


def _parsed(levels: pd.Series) -> pd.Series:
    """Levels as numbers, or NA. An empty level is the ground, 0."""
    numbers = {text: parse_ungrouped_number(text or "0") for text in levels.dropna().unique()}
    return levels.map(numbers).astype(float)


def _as_numbers(levels: pd.Series) -> Floats:
    """Levels in letters, as LION's are, count in alphabetical order."""
    numbers = _parsed(levels)
    ranks = pd.factorize(levels, sort=True)[0]
    return np.asarray(ranks if numbers.isna().any() else numbers, dtype=float)
