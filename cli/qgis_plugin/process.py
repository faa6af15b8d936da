"""Run a program, pass on its output line by line, and end it on request. It needs no QGIS."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from mptsp_graph.cli.qgis_plugin.command import cannot_start_error, command_environment

_POLL_SECONDS = 0.1
# How long an interrupted command gets to remove its unfinished files, before it is killed.
_CLEAN_UP_SECONDS = 2.0
# `subprocess.CREATE_NO_WINDOW`, which exists only on Windows.
_CREATE_NO_WINDOW = 0x08000000


def run_process(
    arguments: Sequence[str],
    on_output: Callable[[str], None],
    on_message: Callable[[str], None],
    should_continue: Callable[[], bool],
) -> int | None:
    """Run a program with no shell, and return its exit status, or None if it was cancelled.

    `on_output` gets each line of standard output, and `on_message` each line of standard error.
    `should_continue` is asked ten times a second. All three are called in the caller's thread.
    """
    process = _start(arguments)
    # A pipe cannot be read with a timeout on Windows, so each is read in a thread.
    lines: queue.Queue[tuple[Callable[[str], None], str]] = queue.Queue()

    def read(pipe: IO[str], receiver: Callable[[str], None]) -> None:
        with pipe:
            for line in pipe:
                lines.put((receiver, line.rstrip("\n")))

    readers = [
        threading.Thread(target=read, args=pair, daemon=True)
        for pair in ((process.stdout, on_output), (process.stderr, on_message))
    ]
    try:
        for reader in readers:
            reader.start()
        while process.poll() is None or any(r.is_alive() for r in readers) or not lines.empty():
            if not should_continue():
                return None
            with suppress(queue.Empty):
                receiver, line = lines.get(timeout=_POLL_SECONDS)
                receiver(line)
        return process.returncode
    finally:
        if process.poll() is None:
            _end_with_children(process)


def _start(arguments: Sequence[str]) -> subprocess.Popen[str]:
    on_windows = sys.platform == "win32"
    try:
        return subprocess.Popen(
            list(arguments),
            env=command_environment(os.environ),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            creationflags=_CREATE_NO_WINDOW if on_windows else 0,
            start_new_session=not on_windows,  # Its process group then holds only its children.
        )
    except OSError as error:
        raise cannot_start_error(arguments[0], error) from error


def _end_with_children(process: subprocess.Popen[str]) -> None:
    """End a process and those that it started: mptsp.exe, for one, only launches Python."""
    if sys.platform == "win32":
        taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
        with suppress(OSError):
            subprocess.run(
                [str(taskkill), "/PID", str(process.pid), "/T", "/F"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                creationflags=_CREATE_NO_WINDOW,
            )
        process.kill()
    else:
        # For a group that has already ended, macOS raises PermissionError.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_CLEAN_UP_SECONDS)
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
