"""Rules for a set of outputs: none replaces an input, and one that fails stops no other."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, MptspError, OutputError
from mptsp_graph.runtime.files import link_target

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
# No reader of a folder opens these, so they may be written again and again inside one.
_NOT_READ_FROM_FOLDERS = (".mptsp", ".network", ".graphml", ".html", ".png", ".svg")


@dataclass
class WriteLog:
    """The files written so far, and the errors of the outputs that failed."""

    written: list[Path] = field(default_factory=list)
    errors: list[Exception] = field(default_factory=list)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Write one output in this block. An error is recorded, for `raise_errors` to raise."""
        try:
            yield
        except Exception as error:
            self.errors.append(error)

    def extend(self, other: "WriteLog") -> None:
        """Add the outcome of further outputs."""
        self.written += other.written
        self.errors += other.errors

    def raise_errors(self) -> None:
        """Raise one error that names every output that failed, if any did."""
        for error in self.errors:
            if not isinstance(error, MptspError):
                raise error
        messages = dict.fromkeys(map(str, self.errors))
        if len(messages) > 1:
            raise OutputError("\n".join(messages)) from self.errors[0]
        if messages:
            raise self.errors[0]


def protect_inputs(outputs: Iterable[FilePath], *inputs: FilePath | None) -> None:
    """Refuse to write over an input, under any name that links give it.

    An input that is a folder stands for the files in it, and a shapefile for all its parts.
    """
    existing = {_identity(path): path for path in outputs}
    existing.pop(None, None)  # An output that does not exist yet cannot be an input.
    if not existing:
        return
    for source in (Path(path) for path in inputs if path is not None):
        for file in _files_of(source):
            output = existing.get(_identity(file))
            if output is not None:
                detail = "" if Path(output) == source else f" (it is read as {source})"
                raise InputError(f"{output} is an input{detail}. Write to another name or folder.")


def refuse_shared_files(files_by_output: Iterable[tuple[Path, Iterable[Path]]]) -> None:
    """Refuse two outputs that would write the same file, such as `r.csv` and `r_legs.csv`."""
    writers: dict[Path, Path] = {}
    for output, files in files_by_output:
        for file in files:
            other = writers.setdefault(link_target(file), output)
            if other.absolute() != output.absolute():
                raise InputError(f"{other} and {output} would both write {file}. Rename one.")


def is_same_file(first: FilePath, second: FilePath) -> bool:
    """Whether two names lead to one existing file."""
    return _identity(first) is not None and _identity(first) == _identity(second)


def shapefile_parts(path: Path) -> list[Path]:
    """The files that may make up a shapefile. Their endings are all upper case or all lower."""
    is_upper = path.suffix.isupper()
    return [path.with_suffix(part.upper() if is_upper else part) for part in SHAPEFILE_PARTS]


def _identity(path: FilePath) -> tuple[int, int | Path] | None:
    """Return a file's device and inode, which all its names share. None if it does not exist."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    # Some network drives give every file the inode 0.
    return status.st_dev, status.st_ino or link_target(path)


def _files_of(source: Path) -> Iterator[Path]:
    """Yield every file that reading an input may open."""
    yield source
    if source.suffix.lower() == ".shp":
        yield from shapefile_parts(source.with_suffix(".shp"))
        yield from shapefile_parts(source.with_suffix(".SHP"))
    visited = set()
    for folder, subfolders, names in os.walk(source, followlinks=True):
        if _identity(folder) in visited:  # Links can form a cycle.
            subfolders.clear()
            continue
        visited.add(_identity(folder))
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        for name in names:
            if not name.lower().endswith(_NOT_READ_FROM_FOLDERS):
                yield Path(folder, name)
