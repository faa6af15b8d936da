"""How a message names an option: as a keyword in Python, and as a flag on the command line.

Write `f"Give {option('deadline', '7h30')}."` where the message is raised or logged. A Python user
then reads `deadline="7h30"`, and a user of the `mptsp` command reads `--deadline 7h30`.
"""

import json
import os
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# The flags whose names do not follow from their keywords.
_IRREGULAR_FLAGS = {"columns": "--column", "break_": "--break", "report": "--output"}
_NEEDS_NO_QUOTES = re.compile(r"[\w@%+=:,./-]+")
# Inside double quotes, these characters still have a meaning to a shell.
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`\\!]')

# A global, not a context variable, so that the solver's threads see it too.
_on_command_line = False


def on_command_line() -> bool:
    """Whether the user is running the `mptsp` command, rather than calling from Python."""
    return _on_command_line


@contextmanager
def command_line(active: bool = True) -> Iterator[None]:
    """Name options as flags inside this block."""
    global _on_command_line
    previous, _on_command_line = _on_command_line, active
    try:
        yield
    finally:
        _on_command_line = previous


def flag_of(keyword: str) -> str:
    """Return the flag of a Python keyword: `--time-limit` for `time_limit`."""
    return _IRREGULAR_FLAGS.get(keyword, "--" + keyword.replace("_", "-"))


def option(keyword: str, value: object = None) -> str:
    """Name an option, with a value if one is given, as the user would type it.

    >>> print(option("time_limit", 60), option("hard_windows", True), option("fleet"))
    time_limit=60 hard_windows=True fleet=
    >>> with command_line():
    ...     print(option("hard_windows", True), option("columns", {"id": "Order no"}))
    --hard-windows --column "id=Order no"
    """
    return as_flag(keyword, value) if _on_command_line else as_keyword(keyword, value)


def surrogate_option(keyword: str, value: object = None) -> str:
    """Name a surrogate's option, which is a separate flag, but in Python a key of `options`."""
    if _on_command_line:
        return as_flag(keyword, value)
    return f'options["{keyword}"]' if value is None else as_keyword("options", {keyword: value})


def as_keyword(keyword: str, value: object = None) -> str:
    """Write an option as an argument in Python."""
    if value is None:
        return f"{keyword}="
    return f"{keyword}={_literal(value)}"


def as_flag(keyword: str, value: object = None) -> str:
    """Write an option as a flag, quoted so that it can be pasted into a shell."""
    flag = flag_of(keyword)
    if value is None or value is True:
        return flag
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {_quoted(f'{key}={item}')}" for key, item in value.items())
    if isinstance(value, list | tuple):
        value = ",".join(map(str, value))
    return f"{flag} {_quoted(str(value))}"


def _literal(value: object) -> str:
    """Write a value as Python code, with text in double quotes as the manual writes it."""
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        pairs = (f"{_literal(key)}: {_literal(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_literal, value)) + "]"
    return str(value)


def _quoted(text: str) -> str:
    """Prefer double quotes, which Windows' shells understand too."""
    if _NEEDS_NO_QUOTES.fullmatch(text):
        return text
    return shlex.quote(text) if _SPECIAL_IN_DOUBLE_QUOTES.search(text) else f'"{text}"'
