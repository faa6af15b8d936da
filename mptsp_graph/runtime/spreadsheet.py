"""Write CSV in which a spreadsheet takes no text for a formula (CSV injection)."""

from pathlib import Path

import pandas as pd

# A cell that starts like a formula, perhaps behind apostrophes, gains one apostrophe.
_FORMULA = r"'*[=+\-@\t\r]"
_NUMBER = r"[-+]?\d+(?:\.\d+)?"


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a frame with formulas escaped. The byte order mark tells Excel that it is UTF-8."""
    safe = frame.copy()
    for column in safe.columns:
        if safe[column].dtype.kind not in "fiub":
            safe[column] = _escape_formulas(safe[column].astype("string"))
    safe.columns = _escape_formulas(pd.Series(safe.columns, dtype="string"))
    safe.to_csv(path, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def unescape_formulas(texts: pd.Series) -> pd.Series:
    """Take off the apostrophe that `write_csv` added."""
    return texts.str.replace(f"^'({_FORMULA})", r"\1", regex=True)


def _escape_formulas(texts: pd.Series) -> pd.Series:
    risky = texts.str.match(_FORMULA) & ~texts.str.fullmatch(_NUMBER)
    return texts.mask(risky.fillna(False), "'" + texts)
