"""The layout of TSPLIB, VRPLIB and SIPLIB files: `KEY: value` lines, then sections of numbers."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError

_KEYWORD = re.compile(r"^[ \t]*(?!nan\b|inf\b)([A-Z][A-Z_]+)[ \t]*:?(.*)$", re.M | re.I)
_FREE_TEXT = ("NAME", "COMMENT", "COOMENT", "EOF")  # SIPLIB has that misspelling.


class KeywordEntry(NamedTuple):
    """The text that follows a keyword, and the number of the line on which it starts."""

    text: str
    line: int


@dataclass(frozen=True)
class KeywordFile:
    """A parsed file. `source` names it in messages. The keys of `entries` are in upper case."""

    source: str
    entries: dict[str, KeywordEntry]

    @classmethod
    def parse(cls, text: str, source: str) -> "KeywordFile":
        """Split a file at its keywords."""
        entries: dict[str, KeywordEntry] = {}
        matches = list(_KEYWORD.finditer(text))
        for match, following in zip(matches, [*matches[1:], None], strict=False):
            body = text[match.start(2) : following.start() if following else None]
            keyword, line = match[1].upper(), text.count("\n", 0, match.start()) + 1
            differs = keyword in entries and entries[keyword].text.split() != body.split()
            if differs and keyword not in _FREE_TEXT:
                raise InputError(f"{source}, line {line}: {keyword} is given again. Keep one.")
            entries[keyword] = KeywordEntry(body, line)
        return cls(source, entries)

    def word(self, keyword: str) -> str:
        """Return the value of a header line, or "" if the file has no such line."""
        return self.entries[keyword].text.strip() if keyword in self.entries else ""

    def count(self, keyword: str) -> int:
        """Return the value of a header line that must hold a positive whole number."""
        value = self.word(keyword)
        if not value.isdecimal() or int(value) < 1:
            raise InputError(
                f"{self.source}: {keyword} must be a whole number above 0, not {value[:40]!r}. "
                "Correct the header."
            )
        return int(value)

    def numbers(self, section: str, expected: int | None = None) -> Floats:
        """Return the numbers of a section, checking that there are `expected` of them if given."""
        if section not in self.entries:
            raise InputError(f"{self.source} has no {section}. It may be cut short: copy it again.")
        text, line = self.entries[section]
        return parse_numbers(text, f"{self.source}, {section}", line, expected)

    def table(self, section: str, rows: int, width: int | None, row_kind: str = "stops") -> Floats:
        """Read a section whose rows are numbered from 1, as an array of shape (rows, width).

        The row numbers are dropped. If `width` is None, the first line decides it. `row_kind` says
        in messages what the rows are.
        """
        if width is None:
            first_line = self.word(section).partition("\n")[0].split()
            width = len(first_line) - 1 if self.word(section).count("\n") else 1
        cells = self.numbers(section, rows * (1 + max(width, 1))).reshape(rows, -1)
        self._check_order(section, cells[:, 0].tolist(), rows, row_kind)
        return cells[:, 1:]

    def lists(self, section: str, vehicles: int) -> list[list[float]]:
        """Read a section with one numbered line of any length per vehicle, dropping the numbers."""
        self.numbers(section)  # Refuses a missing section, or a word that is not a number.
        lines = [line.split() for line in self.word(section).splitlines() if line.strip()]
        self._check_order(section, [float(line[0]) for line in lines], vehicles, "vehicles")
        return [list(map(float, line[1:])) for line in lines]

    def refuse_both(self, first: str, second: str) -> None:
        """Refuse two keywords that say the same thing."""
        if first in self.entries and second in self.entries:
            raise InputError(f"{self.source} has both {first} and {second}. Keep one.")

    def _check_order(self, section: str, numbers: list[float], count: int, row_kind: str) -> None:
        if numbers != list(range(1, count + 1)):
            raise InputError(
                f"{self.source}, {section}: list the {count:,} {row_kind} in order, counted from 1."
            )

    def points(self, section: str, stops: int) -> dict[str, dict[str, float]]:
        """Read a section of `id x y` lines, as the attributes of each stop."""
        rows = self.numbers(section, 3 * stops).reshape(stops, 3)
        points = {f"{stop:.0f}": {"x": x, "y": y} for stop, x, y in rows.tolist()}
        if len(points) < stops:
            raise InputError(
                f"{self.source}, {section}: an id is repeated. Give each stop a different one."
            )
        return points


def parse_numbers(text: str, source: str, first_line: int, expected: int | None) -> Floats:
    """Read finite numbers separated by white space, or raise an error that names the bad line.

    The benchmark formats allow only plain numbers, so the spellings that `parsing.numbers` accepts
    in users' tables do not apply. `text` starts on line `first_line` of `source`.
    """
    try:
        values = np.array(text.split(), dtype=float)
    except ValueError:
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        for line, content in enumerate(text.split("\n"), start=first_line):
            for word in content.split():
                if not _is_finite(word):
                    raise InputError(
                        f"{source}, line {line}: {word[:40]!r} is not a number. Correct it."
                    )
    if expected is not None and len(values) != expected:
        raise InputError(
            f"{source} holds {len(values):,} numbers where {expected:,} are expected. "
            "It is truncated, or the header is wrong: copy the file again."
        )
    return values


def _is_finite(word: str) -> bool:
    try:
        return bool(np.isfinite(float(word)))
    except ValueError:
        return False
