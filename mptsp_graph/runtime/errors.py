"""The package's exceptions, and helpers that word their messages.

Each specific exception also derives from the matching builtin, such as `ValueError`.
"""

from collections.abc import Iterable
from difflib import get_close_matches

_LONGEST_VALUE_SHOWN = 40


class MptspError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(MptspError, ValueError):
    """A file, graph or option is not usable. The message names the cause and the remedy."""


class NoTourError(InputError):
    """The paths of the instance admit no tour through every stop."""


class TooLargeError(InputError):
    """The input is past a stated limit, or would not fit in memory."""


class SolverError(MptspError, RuntimeError):
    """A solver cannot take the model, as under a size-limited licence."""


class OutputError(MptspError, OSError):
    """A file could not be written. Any earlier file of that name is still whole."""


def listing(names: Iterable[object], limit: int | None = 12) -> str:
    """Join names with commas. Past `limit` names, end with the number that were left out."""
    texts = [str(name) for name in names]
    if limit is None or len(texts) <= limit:
        return ", ".join(texts)
    return f"{', '.join(texts[:limit])} and {len(texts) - limit} more"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Format a count with its noun: `1 stop`, `1,040 stops`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def described(value: object) -> str:
    """Describe a value of the wrong type: a short one as it is, and any other by its type."""
    kind = type(value).__name__
    if shape := getattr(value, "shape", None):
        kind = f"{'array' if kind == 'ndarray' else kind} of shape {tuple(shape)}"
    elif isinstance(value, str | int | float | list | tuple | dict | None):
        text = repr(value)
        if len(text) <= _LONGEST_VALUE_SHOWN:
            return text
        if isinstance(value, str):
            return f"{value[:_LONGEST_VALUE_SHOWN]!r}..."
    return f"{'an' if kind[0] in 'aeiouAEIOU' else 'a'} {kind}"


def unknown_name_error(kind: str, name: object, known: Iterable[object]) -> InputError:
    """Return an error for an unknown name, which lists the choices and suggests the closest."""
    choices = [str(choice) for choice in known]
    close = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listing(choices)}.")


def require_at_least(minimum: int, **values: int | None) -> None:
    """Raise `InputError` if a keyword's value is below `minimum`. Values of None are skipped."""
    for name, value in values.items():
        if value is not None and value < minimum:
            raise InputError(f"{name.replace('_', ' ')} must be at least {minimum}, not {value}.")
