"""Make large OpenStreetMap extracts for the benchmarks: a tiled city, and a generated grid.

Both are written as OPL, osmium's text format with one object a line, and then converted.
"""

import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import osmium

_IDS_PER_TILE = 2 * 10**10
_DEGREES_PER_TILE = 0.5
GRID_DEGREES = 0.001


def tile(source: Path, copies: int, target: Path) -> None:
    """Write an extract with copies of itself beside it, ten to a row. The first is the original."""
    with tempfile.TemporaryDirectory() as folder:
        _convert(source, text := Path(folder) / "city.opl")
        lines = text.read_text("utf-8").splitlines()
    kinds = ([line.split(" ") for line in lines if line[0] == kind] for kind in "nwr")
    _write(
        (line for kind in kinds for k in range(copies) for line in _shifted_copy(kind, k)), target
    )


def grid(side: int, target: Path) -> None:
    """Write a connected city of `side` × `side` junctions north-east of (0, 0), with main roads."""

    def nodes() -> Iterator[str]:
        for row, column in np.ndindex(side, side):
            x, y = column * GRID_DEGREES, row * GRID_DEGREES
            yield f"n{row * side + column + 1} x{x:.4f} y{y:.4f}"

    def ways() -> Iterator[str]:
        numbers = np.arange(1, side * side + 1).reshape(side, side)
        for line, street in enumerate([*numbers, *numbers.T]):
            kind = "residential" if line % side % 10 else "primary"
            for first in range(0, side - 1, 8):
                refs = ",n".join(map(str, street[first : first + 9].tolist()))
                yield f"w{line * side + first + 1} Thighway={kind},name=Street{line} Nn{refs}"

    _write((line for part in (nodes(), ways()) for line in part), target)


def _shifted_copy(objects: list[list[str]], copy: int) -> Iterator[str]:
    """Yield the OPL lines of tile number `copy`, with shifted ids and coordinates."""

    def shifted(number: str) -> str:
        return str(int(number) + copy * _IDS_PER_TILE)

    north, east = (_DEGREES_PER_TILE * steps for steps in divmod(copy, 10))
    for name, tags, *rest in objects:
        if name[0] == "n":
            rest = [f"x{float(rest[0][1:]) + east:.7f}", f"y{float(rest[1][1:]) + north:.7f}"]
        else:
            rest = [re.sub(r"(?<=[nwr])\d+", lambda match: shifted(match[0]), rest[0])]
        yield " ".join([name[0] + shifted(name[1:]), tags, *rest])


def _write(lines: Iterable[str], target: Path) -> None:
    """Write OPL lines to an extract in the format of `target`."""
    with tempfile.TemporaryDirectory() as folder:
        with (text := Path(folder) / "all.opl").open("w", encoding="utf-8") as file:
            file.writelines(f"{line}\n" for line in lines)
        _convert(text, target)


def _convert(source: Path, target: Path) -> None:
    """Convert between OpenStreetMap formats, dropping the metadata."""
    kind = f"{target.suffix[1:]},add_metadata=false"
    with osmium.SimpleWriter(osmium.io.File(str(target), kind), overwrite=True) as writer:
        osmium.apply(str(source), writer)
