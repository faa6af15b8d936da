"""Normalise column names for comparison, and make new ones that do not clash."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count


def normalized_name(name: object) -> str:
    """Drop case, accents and punctuation: ` Travel Time (s)` becomes `travel_time_s`."""
    letters = unicodedata.normalize("NFKD", str(name).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", bare).strip("_")


def free_name(name: str, taken: Iterable[str]) -> str:
    """Return `name`, or `name_1` and so on if it is taken in any letter case."""
    used = {other.casefold() for other in taken}
    candidates = (f"{name}_{number}" if number else name for number in count())
    return next(candidate for candidate in candidates if candidate.casefold() not in used)
