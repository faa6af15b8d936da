"""What a tracker says about its fixes: their validity, accuracy, provider and satellites."""

import numpy as np
import pandas as pd

from mptsp_graph.parsing.numbers import parse_number
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# A fix that may be further off than this cannot tell one street from the next.
_WORST_ACCURACY_METRES = 50
_FEWEST_SATELLITES = 3
# Some trackers write HDOP times 10 or 100, so it must also be far above the vehicle's usual one.
_WORST_HDOP, _WORST_HDOP_OVER_USUAL = 10, 5

# `V` is NMEA's "void", and `none` is GPX's. A spreadsheet writes FALSE in its user's language.
_INVALID = (
    r"0(?:[.,]0*)?|-1|f|false|n|no|v|void|none|invalid|not[ _]valid|no[ _-]?(?:fix|gps|signal)"
    r"|falsch|faux|falso|onwaar|falskt?|epätosi|fałsz|ложь|nein|non|nej"
)
_NOT_SATELLITES = r"network|cell(?:ular|[ _]?id|[ _]?tower)?|lbs|gsm|wi-?fi|wlan|ip"

# The reason for leaving fixes out, by the role of the column that gives it.
REASONS = {
    "valid": "marked invalid",
    "accuracy": f"with an accuracy worse than {_WORST_ACCURACY_METRES} m",
    "provider": "located by a mobile or wireless network",
    "satellites": f"with fewer than {_FEWEST_SATELLITES} satellites",
    "hdop": "with a high HDOP",
}


def unreliable_fixes(found: FoundColumns, vehicles: Ints) -> dict[str, Bools]:
    """For each role of `REASONS` that the table has, the rows that its column rules out.

    A stated accuracy overrules the provider, satellites and HDOP, which only hint at it.
    """
    unreliable = {}
    has_accuracy = np.zeros(len(vehicles), dtype=bool)
    if "valid" in found:
        unreliable["valid"] = _matches(found, "valid", _INVALID)
    if "accuracy" in found:
        metres = _numbers(found, "accuracy")
        # Traccar writes 0 for an unknown accuracy, and iOS a negative one for an invalid fix.
        has_accuracy = metres > 0
        unreliable["accuracy"] = metres > _WORST_ACCURACY_METRES
        if has_accuracy.any():
            unreliable["accuracy"] |= metres < 0
    if "provider" in found:
        unreliable["provider"] = _matches(found, "provider", _NOT_SATELLITES) & ~has_accuracy
    if "satellites" in found:
        counts = _numbers(found, "satellites")
        # A tracker that does not count its satellites writes 0 throughout.
        is_counted = _vehicle_medians(counts, vehicles) >= _FEWEST_SATELLITES
        is_few = (counts >= 0) & (counts < _FEWEST_SATELLITES)
        unreliable["satellites"] = is_few & is_counted & ~has_accuracy
    if "hdop" in found:
        hdop = _numbers(found, "hdop")
        limit = np.maximum(_WORST_HDOP, _WORST_HDOP_OVER_USUAL * _vehicle_medians(hdop, vehicles))
        unreliable["hdop"] = (hdop > limit) & ~has_accuracy
    return unreliable


def _matches(found: FoundColumns, role: str, pattern: str) -> Bools:
    codes, words = pd.factorize(found.table.texts(found[role]))
    return np.asarray(words.str.lower().str.fullmatch(pattern)[codes], dtype=bool)


def _numbers(found: FoundColumns, role: str) -> Floats:
    """The number in each cell, as in `12,5 m`. A cell with none says nothing, and gives NaN."""
    cells = found.table.frame[found[role]]
    if cells.dtype.kind in "fiu":
        return np.asarray(cells.to_numpy(float, na_value=np.nan))
    codes, texts = pd.factorize(found.table.texts(found[role]))
    without_units = texts.str.replace(r"[^\d.,]+$", "", regex=True)
    # No tracker is sure to a millimetre, so 1,200 is read as thousands.
    numbers = [parse_number(text, "." if text[-4:-3] == "," else None) for text in without_units]
    return np.asarray(np.array(numbers, dtype=float)[codes])


def _vehicle_medians(values: Floats, vehicles: Ints) -> Floats:
    return np.asarray(pd.Series(values).groupby(vehicles).transform("median"))
