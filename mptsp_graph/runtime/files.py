"""Atomic writes, and reads and writes whose failures become errors that a user can act on."""

import errno
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import (
    InputError,
    MptspError,
    OutputError,
    TooLargeError,
    described,
    listing,
)

# A full disk, a full quota, and a limit on the size of a file.
NO_ROOM_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path to write. It replaces `path` only if the block succeeds.

    Files written beside it (the parts of a shapefile) move with it. A file that is replaced
    keeps its permissions, and a symbolic link keeps pointing at it.
    """
    target = Path(path)
    with writing(target), draft_folder(target.parent) as folder:
        yield folder / target.name
        written = sorted(folder.iterdir())
        # Check and flush every file before the first one is moved.
        for temporary in written:
            _check_replaceable(target.with_name(temporary.name))
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
        for temporary in written:
            _replace(temporary, link_target(target.with_name(temporary.name)))


@contextmanager
def draft_folder(parent: Path) -> Iterator[Path]:
    """Yield a hidden folder in `parent`, from which files can be renamed into place."""
    # Not `tempfile`, whose owner-only rights would follow the file on Windows.
    folder = parent / f".mptsp-draft-{uuid.uuid4().hex[:12]}"
    try:
        folder.mkdir(parents=True)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a temporary folder. Running out of room in the block becomes an `OutputError`."""
    try:
        scratch = tempfile.TemporaryDirectory(prefix="mptsp-", ignore_cleanup_errors=True)
    except OSError as error:
        raise _temporary_folder_error(error) from error
    try:
        with scratch as name:
            yield Path(name)
    except OSError as error:
        cause = error.__cause__ if isinstance(error, OutputError) else error
        if isinstance(cause, OSError) and cause.errno in NO_ROOM_ERRNOS:
            raise _temporary_folder_error(cause) from error
        raise


@contextmanager
def writing(path: FilePath) -> Iterator[None]:
    """Turn the system's errors in this block into an `OutputError` that names `path`."""
    try:
        yield
    except MptspError:
        raise
    except OSError as error:
        raise OutputError(
            f"Cannot write {path}: {error.strerror or error}. Check that the folder is "
            "writable, the disk has room and no other program holds the file."
        ) from error


def check_writable(path: FilePath) -> None:
    """Refuse an output that cannot be written, by trying its folder. Nothing is left behind."""
    with writing(path):
        _check_replaceable(Path(path))
        target = link_target(path)
        nearest = next(folder for folder in target.parents if folder.exists())
        if not nearest.is_dir():
            raise OutputError(f"Cannot write {path}: {nearest} is a file. Name another folder.")
        with draft_folder(nearest) as folder:
            (folder / target.name).write_bytes(b"\0")


def link_target(path: FilePath) -> Path:
    """The absolute path with its symbolic links followed. The file need not exist."""
    return Path(os.path.realpath(path))


def _check_replaceable(path: Path) -> None:
    """Refuse a path that exists and is not an ordinary, writable file."""
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return
    if stat.S_ISDIR(mode):
        raise InputError(f"{path} is a folder. Name a file to write.")
    if not stat.S_ISREG(mode):
        raise OutputError(f"Cannot write {path}: it is a device or a pipe. Name an ordinary file.")
    # The system lets an administrator write any file, so look at the permissions as well.
    if not (mode & 0o222 and os.access(path, os.W_OK)):
        raise OutputError(
            f"Cannot write {path}: it is read-only. Make it writable, or write to another name."
        )


def _replace(temporary: Path, target: Path) -> None:
    """Move a finished file into place, with the permissions of the file that it replaces."""
    with suppress(OSError):  # The target may be new, and some file systems have no permissions.
        shutil.copymode(target, temporary)
    target.parent.mkdir(parents=True, exist_ok=True)  # A link may lead to a new folder.
    try:
        temporary.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with atomic_path(target) as copy:  # A link led to another disk.
            shutil.copyfile(temporary, copy)


def _temporary_folder_error(error: OSError) -> OutputError:
    folder = f" in {os.fsdecode(tempfile.tempdir)}" if tempfile.tempdir else ""
    return OutputError(
        f"Cannot write temporary files{folder}: {error.strerror or error}. Make room there, or "
        "set TMPDIR to a folder on a larger disk."
    )


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(text.encode())


def output_ending(path: FilePath, endings: Collection[str]) -> str:
    """Return the ending that picks the format of an output, or refuse it."""
    ending = Path(path).suffix.lower()
    if ending not in endings:
        raise InputError(f"{path}: cannot write this kind of file. End it in {listing(endings)}.")
    return ending


def check_output(path: FilePath, endings: Collection[str]) -> None:
    """Refuse an output of an unknown format, or one that cannot be written."""
    output_ending(path, endings)
    check_writable(path)


@contextmanager
def reading(path: FilePath, kind: str) -> Iterator[Path]:
    """Yield the path of a file to parse. Whatever is wrong with it becomes an `InputError`.

    The error names the file exactly once. `kind` says what was expected, such as "a model".
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"Cannot read {kind} from {described(path)}. Give the path of a file, and check the "
            "order of the arguments."
        )
    source = Path(path)
    if not source.exists():
        raise InputError(f"{source} does not exist. Check the name and the folder.")
    try:
        yield source
    except MptspError as error:
        if isinstance(error, OutputError) or source.name in str(error):
            raise
        raise type(error)(f"{source}: {error}") from error
    except MemoryError as error:
        raise TooLargeError(f"{source} does not fit in memory. Use a smaller extract.") from error
    # The parsers we rely on (zip, XML, GDAL, Arrow) share no base class for damaged input.
    except Exception as error:
        if isinstance(error, OSError) and error.errno in NO_ROOM_ERRNOS:  # As in unpacking a zip.
            raise _temporary_folder_error(error) from error
        if isinstance(error, UnicodeEncodeError) and not str(source).isprintable():
            raise InputError(
                f"{str(source)!r}: its path is not UTF-8, which GDAL needs. Rename or move it."
            ) from error
        raise InputError(
            f"{source} cannot be read as {kind} ({type(error).__name__}: {str(error)[:200]}). "
            "It may be damaged or of another kind: export or copy it again."
        ) from error


def check_format(header: object, name: str, newest: int) -> None:
    """Refuse a stored header that is of another format, or of a version newer than ours."""
    if not isinstance(header, dict) or header.get("format") != name:
        raise InputError(f"this is not an {name} file. Check the name and order of the files.")
    version = header.get("version")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"its format version {version!r} is not valid. Write the file again.")
    if version > newest:
        raise InputError(
            f"it has format version {version}, and this release reads up to version {newest}. "
            "Upgrade mptsp-graph to open this newer file."
        )
