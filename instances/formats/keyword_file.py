"""The layout that TSPLIB and SIPLIB files share: `KEY: value` lines, then sections of numbers."""

import re
from dataclasses import dataclass

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError

_KEYWORD = re.compile(r"^[ \t]*(?!nan\b|inf\b)([A-Z][A-Z_]+)[ \t]*:?(.*)$", re.M | re.I)
_FREE_TEXT = ("NAME", "COMMENT", "COOMENT", "EOF")  # SIPLIB has that misspelling.


@dataclass(frozen=True)
class KeywordFile:
    """A parsed file. `entries` holds the text after each keyword, and its first line's number."""

    source: str
    entries: dict[str, tuple[str, int]]

    @classmethod
    def parse(cls, text: str, source: str) -> "KeywordFile":
        """Split a file at its keywords."""
        entries: dict[str, tuple[str, int]] = {}
        matches = list(_KEYWORD.finditer(text))
        for match, following in zip(matches, [*matches[1:], None], strict=False):
            body = text[match.start(2) : following.start() if following else None]
            keyword, line = match[1].upper(), text.count("\n", 0, match.start()) + 1
            differs = keyword in entries and entries[keyword][0].split() != body.split()
            if differs and keyword not in _FREE_TEXT:
                raise InputError(f"{source}, line {line}: {keyword} is given again. Keep one.")
            entries[keyword] = body, line
        return cls(source, entries)

    def word(self, keyword: str) -> str:
        """The value of a header line, or nothing."""
        return self.entries.get(keyword, ("", 0))[0].strip()

    def count(self, keyword: str) -> int:
        """A header line that must hold a positive whole number."""
        value = self.word(keyword)
        if not value.isdecimal() or int(value) < 1:
            raise InputError(
                f"{self.source}: {keyword} must be a whole number above 0, not {value[:40]!r}. "
                "Correct the header."
            )
        return int(value)

    def numbers(self, section: str, expected: int | None = None) -> Floats:
        """The numbers of a section."""
        if section not in self.entries:
            raise InputError(f"{self.source} has no {section}. It may be cut short: copy it again.")
        text, line = self.entries[section]
        return parse_numbers(text, f"{self.source}, {section}", line, expected)

    def table(self, section: str, rows: int, width: int | None, of: str = "stops") -> Floats:
        """A section of numbered rows, without the numbers. By default as wide as its first line."""
        if width is None:
            first_line = self.word(section).partition("\n")[0].split()
            width = len(first_line) - 1 if self.word(section).count("\n") else 1
        cells = self.numbers(section, rows * (1 + max(width, 1))).reshape(rows, -1)
        self._check_order(section, cells[:, 0].tolist(), rows, of)
        return cells[:, 1:]

    def lists(self, section: str, vehicles: int) -> list[list[float]]:
        """A section with a numbered line of any length for each vehicle, without the numbers."""
        self.numbers(section)
        lines = [line.split() for line in self.word(section).splitlines() if line.strip()]
        self._check_order(section, [float(line[0]) for line in lines], vehicles, "vehicles")
        return [list(map(float, line[1:])) for line in lines]

    def refuse_both(self, first: str, second: str) -> None:
        """Refuse two keywords that say the same thing."""
        if first in self.entries and second in self.entries:
            raise InputError(f"{self.source} has both {first} and {second}. Keep one.")

    def _check_order(self, section: str, numbers: list[float], count: int, of: str) -> None:
        if numbers != list(range(1, count + 1)):
            raise InputError(
                f"{self.source}, {section}: list the {count:,} {of} in order, counted from 1."
            )

    def points(self, section: str, stops: int) -> dict[str, dict[str, float]]:
        """A section of `id x y` lines."""
        rows = self.numbers(section, 3 * stops).reshape(stops, 3)
        points = {f"{row[0]:.0f}": {"x": row[1], "y": row[2]} for row in rows.tolist()}
        if len(points) < stops:
            raise InputError(
                f"{self.source}, {section}: an id is repeated. Give each stop its own."
            )
        return points


def parse_numbers(text: str, source: str, first_line: int, expected: int | None) -> Floats:
    """Read finite numbers separated by white space, or name the line at fault."""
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
