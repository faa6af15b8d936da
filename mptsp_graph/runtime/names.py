"""Column names that do not clash."""

from collections.abc import Iterable
from itertools import count


def free_name(name: str, taken: Iterable[str]) -> str:
    """Return `name`, or `name_1` and so on if it is taken in any letter case."""
    used = {other.casefold() for other in taken}
    options = (f"{name}_{number}" if number else name for number in count())
    return next(option for option in options if option.casefold() not in used)
