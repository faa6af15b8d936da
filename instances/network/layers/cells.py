"""Look up a layer's cells in tables of patterns, such as a publisher's codes."""

import re
from collections.abc import Mapping

import pandas as pd

from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.tables.table import Table


def codes_in(table: Table, column: str) -> pd.Series:
    """A column in lower case, with whole numbers spelled one way, and blanks empty."""
    codes = table.texts(column).str.lower().str.replace(r"[.,]0+$", "", regex=True)
    return codes.mask(codes.isin(BLANKS) & (codes != "-"), "")


def meaning_of(code: str, patterns: Mapping[str, str]) -> str | None:
    """The meaning of the first pattern that matches the whole code, if any does."""
    for pattern, meaning in patterns.items():
        if re.fullmatch(pattern, code):
            return meaning
    return None


def meanings(codes: pd.Series, patterns: Mapping[str, str]) -> pd.Series:
    """`meaning_of` for a whole column. NA where no pattern matches."""
    return codes.map({code: meaning_of(code, patterns) for code in codes.unique()}).astype("string")


def decoded(codes: pd.Series, patterns: Mapping[str, str]) -> pd.Series:
    """As `meanings`, but a code that no pattern matches stays as it is."""
    return meanings(codes, patterns).fillna(codes) if patterns else codes


def commonest_values(table: Table, column: str, rows: pd.Series | None = None) -> pd.Series:
    """How often each value occurs, the commonest first, in all rows or some. Blanks are skipped."""
    chosen = codes_in(table, column) != ""
    texts = table.texts(column)[chosen if rows is None else chosen & rows]
    return texts.value_counts(sort=False).sort_values(ascending=False, kind="stable")
