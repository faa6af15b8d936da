"""The container of instance and model files: a zip of `header.json` and `.npy` arrays."""

import bz2
import gzip
import json
import math
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path, check_format
from mptsp_graph.runtime.limits import check_unpacked_size, require_memory

_HEADER = "header.json"
_DECOMPRESSORS: dict[str, Any] = {".gz": gzip.open, ".bz2": bz2.open}


@dataclass(frozen=True)
class Blocks:
    """An array given as consecutive blocks of rows, so that it is never whole in memory."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    blocks: Iterable[NDArray[Any]]


def write_archive(
    path: FilePath, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any] | Blocks]
) -> None:
    """Write a header and arrays atomically. The same content gives the same bytes."""
    with atomic_path(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, ensure_ascii=False))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as file:
                if isinstance(array, Blocks):
                    _write_blocks(file, array)
                else:
                    npy.write_array(file, array, allow_pickle=False)


def read_archive(
    path: Path, format_name: str, newest_version: int
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Read the header and arrays. Call it inside `files.reading`."""
    with open_zip(path) as archive:
        require_memory(unpacked_size(archive), str(path), "Open it on a larger machine.")
        header = json.loads(archive.read(_HEADER))
        check_format(header, format_name, newest_version)
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        arrays = {
            member.filename.removesuffix(".npy"): _read_array(archive, member) for member in members
        }
    return header, arrays


def open_decompressed(path: Path) -> IO[bytes]:
    """Open a file that may end in `.gz` or `.bz2`."""
    file: IO[bytes] = _DECOMPRESSORS.get(path.suffix.lower(), open)(path, "rb")
    return file


def open_zip(path: Path) -> zipfile.ZipFile:
    """Open a zip file for reading, unless it unpacks past the limit."""
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(path, unpacked_size(archive))
    return zipfile.ZipFile(path)


def unpacked_size(archive: zipfile.ZipFile) -> int:
    """Count the bytes that a zip file says it unpacks to."""
    return sum(member.file_size for member in archive.infolist())


def file_members(archive: zipfile.ZipFile) -> list[str]:
    """Name the files in a zip, leaving out folders and hidden files, such as those of macOS."""
    return [
        name
        for name in archive.namelist()
        if not (name.endswith("/") or "__MACOSX" in name or Path(name).name.startswith("."))
    ]


def _write_blocks(file: IO[bytes], array: Blocks) -> None:
    layout = {"descr": array.dtype.str, "fortran_order": False, "shape": array.shape}
    npy.write_array_header_1_0(file, layout)
    for block in array.blocks:
        file.write(block.astype(array.dtype, copy=False).tobytes())


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    """Read an array, after checking that its header does not ask for more memory than it holds."""
    with archive.open(member) as file:
        npy.read_magic(file)
        shape, _, dtype = npy.read_array_header_1_0(file)
        if math.prod(shape) * dtype.itemsize != member.file_size - file.tell():
            raise InputError(f"{member.filename} is not of the size it claims. Copy it again.")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)
