"""Standard output and standard error that survive a closed pipe or a full device."""

import io
import os
import sys
from pathlib import Path
from typing import Any, BinaryIO, TextIO


class GuardedStream(io.RawIOBase):
    """Passes bytes on until a write fails. It then keeps the error, and discards the rest.

    A command thus finishes its work and writes its files, though nobody reads what it prints.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream  # Garbage-collecting it would close the file.
        self._bytes: BinaryIO = stream.buffer
        self.error: OSError | None = None

    def write(self, data: Any) -> int:
        """Write and flush `data`, and report all of it as written."""
        try:
            self._bytes.write(data)
            self._bytes.flush()
        except OSError as error:
            self.error = self.error or error
            # Python flushes the stream again at exit, and libraries write to it directly.
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), self.fileno())
        return len(data)

    def writable(self) -> bool:
        """Return True: the stream accepts writes even after an error."""
        return True

    def fileno(self) -> int:
        """Return the file descriptor of the guarded stream."""
        return self._bytes.fileno()

    def isatty(self) -> bool:
        """Whether the guarded stream is a terminal."""
        return self._bytes.isatty()


def guard(name: str) -> GuardedStream:
    """Put a guard in front of `sys.stdout` or `sys.stderr`, and return it."""
    # The stream is None if the program was started with it closed.
    stream = getattr(sys, name) or Path(os.devnull).open("w", encoding="utf-8")  # noqa: SIM115
    guarded = GuardedStream(stream)
    # An old console cannot show every stop's name, so such characters are escaped.
    text = io.TextIOWrapper(
        io.BufferedWriter(guarded), stream.encoding, "backslashreplace", line_buffering=True
    )
    setattr(sys, name, text)
    return guarded
