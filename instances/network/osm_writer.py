"""osmium's writer, made safe to use on a disk that may fill up.

osmium raises every C++ failure as a plain `RuntimeError`, with no error number or subclass. So this
module has to read the message to tell a full disk from a damaged input.
"""

import ctypes
import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import osmium

from mptsp_graph.runtime.files import NO_ROOM_ERRNOS


@contextmanager
def osm_writer(path: Path, file_format: str = "pbf") -> Iterator[osmium.SimpleWriter]:
    """Yield a writer of OpenStreetMap objects. A failure to write is raised as `OSError`."""
    # A `Path` reaches osmium as the system spells it, and text only if that is UTF-8.
    try:
        writer = osmium.SimpleWriter(osmium.io.File(path, file_format), overwrite=True)
    except RuntimeError as error:
        raise _as_os_error(error) from error
    try:
        yield writer
        writer.close()
    except BaseException as error:
        _abandon(writer, path)
        if isinstance(error, RuntimeError) and str(error).startswith("Write failed"):
            raise _as_os_error(error) from error
        raise


def _abandon(writer: osmium.SimpleWriter, path: Path) -> None:
    try:
        writer.close()
    except RuntimeError:
        # The writer's C++ destructor would try to close it again, and an exception there aborts
        # the process. A reference that is never released keeps the destructor from running.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(writer))
        with suppress(OSError):
            os.truncate(path, 0)  # The file stays open, so deleting it would free no room.


def _as_os_error(error: RuntimeError) -> OSError:
    """osmium passes on the system's error only as the text at the end of its message."""
    for number in NO_ROOM_ERRNOS:
        if str(error).endswith(os.strerror(number)):
            return OSError(number, os.strerror(number))
    return OSError(errno.EIO, str(error))
