"""List the table files at a path: one file, the content of a `.gz`, or a zip's or folder's."""

import gzip
import io
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePath
from typing import IO

from mptsp_graph.parsing.tables.encodings import decode
from mptsp_graph.runtime.archive import file_members, open_zip
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.limits import check_unpacked_size, require_memory

WORKBOOK_ENDINGS = (".xlsx", ".xls", ".ods")
TABLE_ENDINGS = (".csv", ".tsv", ".txt", *WORKBOOK_ENDINGS, ".parquet")

_CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class TableFile:
    """A file that may be inside an archive.

    `source` names it in messages, `inner` is its name once unpacked, and `open` gives its bytes.
    """

    source: str
    inner: PurePath
    open: Callable[[], IO[bytes]]
    encoding: str | None

    @property
    def ending(self) -> str:
        """The ending that picks its format."""
        return self.inner.suffix.lower()

    @cached_property
    def text(self) -> str:
        """Return the file's content as text."""
        with self.open() as file:
            size = file.seek(0, io.SEEK_END)
            require_memory(10 * size, self.source, "Use fewer rows, or Parquet.")
            file.seek(0)
            return decode(file.read(), self.source, self.encoding)


def table_files(
    path: Path, encoding: str | None, endings: Collection[str] = TABLE_ENDINGS
) -> list[TableFile]:
    """List the files that `path` stands for, with `day2` before `day10`."""
    if path.is_dir():
        names = _tables_among([file.name for file in path.iterdir() if file.is_file()], endings)
        return [_file_on_disk(path / name, encoding) for name in names]
    if path.suffix.lower() != ".zip":
        return [_file_on_disk(path, encoding)]
    with open_zip(path) as archive:
        names = _tables_among(file_members(archive), endings)
    return [
        _table_file(f"{path}/{name}", PurePath(name), partial(_zip_member, path, name), encoding)
        for name in names
    ]


def one_table_file(path: Path, encoding: str | None) -> TableFile:
    """The file itself, or the only table that it holds."""
    files = table_files(path, encoding)
    if len(files) != 1:
        names = f" ({listing(file.inner.name for file in files)})" if files else ""
        raise InputError(
            f"{path} holds {counted(len(files), 'table')}{names}, where one is needed. "
            f"Give one file that ends in {listing(TABLE_ENDINGS)}."
        )
    return files[0]


def refuse_other_tables(source: object, ending: str) -> None:
    """Say what to do with a table in a format that is not read."""
    if ending in (".gpkg", ".shp", ".dbf", ".geojson"):
        raise InputError(
            f"{source} is a GIS layer, where a table is needed. Export it as CSV. If it holds "
            "stops, give it to `mptsp build --stops FILE`."
        )


def _tables_among(names: list[str], endings: Collection[str]) -> list[str]:
    def is_table(name: PurePath) -> bool:
        # Hidden files, Excel's lock files and a data set's notes
        is_not_data = name.name.startswith((".", "~$", "readme", "licen"))
        return name.suffix in endings and not is_not_data

    def natural_order(name: str) -> list[str]:
        return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

    return sorted(
        (n for n in names if is_table(PurePath(n.lower().removesuffix(".gz")))), key=natural_order
    )


def _file_on_disk(path: Path, encoding: str | None) -> TableFile:
    return _table_file(str(path), path, lambda: path.open("rb"), encoding)


def _table_file(
    source: str, name: PurePath, opener: Callable[[], IO[bytes]], encoding: str | None
) -> TableFile:
    if name.suffix.lower() != ".gz":
        return TableFile(source, name, opener, encoding)

    def unpacked() -> IO[bytes]:
        with opener() as packed, gzip.open(packed) as file:
            return _in_memory(file, source)

    return TableFile(source, name.with_suffix(""), unpacked, encoding)


def _zip_member(path: Path, name: str) -> IO[bytes]:
    with open_zip(path) as archive, archive.open(name) as file:
        return _in_memory(file, f"{path}/{name}")


def _in_memory(file: IO[bytes] | gzip.GzipFile, source: str) -> IO[bytes]:
    # A gzip file does not say how much it holds, so the limits are checked on the way.
    content = io.BytesIO()
    while chunk := file.read(_CHUNK_BYTES):
        content.write(chunk)
        check_unpacked_size(source, content.tell())
        require_memory(2 * content.tell(), f"Unpacking {source}", "Use fewer rows.")
    content.seek(0)
    return content
