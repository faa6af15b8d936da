"""Progress of long steps, on standard error. It stays silent unless `shown` is in force."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 1.0
_LOG_EVERY_SECONDS = 5.0
_visible = ContextVar("progress_visible", default=False)


class _Stopwatch:
    """The seconds in which any thread has been at something."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running, self._since, self._total = 0, 0.0, 0.0

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.monotonic() - self._since if self._running else 0)

    def start(self) -> None:
        with self._lock:
            if not self._running:
                self._since = time.monotonic()
            self._running += 1

    def stop(self) -> None:
        with self._lock:
            if self._running == 1:
                self._total += time.monotonic() - self._since
            self._running = max(self._running - 1, 0)

    def add(self, seconds: float) -> None:
        with self._lock:
            self._total += seconds


# Compiling happens once, so it says nothing of how long the rest of a step will take.
compiling = _Stopwatch()


@contextmanager
def shown(visible: bool = True) -> Iterator[None]:
    """Show the progress of long steps inside this block."""
    token = _visible.set(visible)
    try:
        yield
    finally:
        _visible.reset(token)


def track(items: Iterable[Item], description: str, total: int) -> Iterator[Item]:
    """Yield `items`, reporting the count done and the time left once the step proves long."""
    if not _visible.get():
        yield from items
        return
    live = sys.stderr.isatty()
    began, compiled_before = time.monotonic(), compiling.seconds
    due = _QUIET_SECONDS
    try:
        for done, item in enumerate(items, start=1):
            yield item
            worked = time.monotonic() - began - (compiling.seconds - compiled_before)
            if worked >= due and (left := round(worked / done * (total - done))):
                line = f"{description}: {done:,} of {total:,}, about {timedelta(seconds=left)} left"
                sys.stderr.write(f"\r{line:<79}" if live else f"{line}\n")
                sys.stderr.flush()
                due = worked + (0.2 if live else _LOG_EVERY_SECONDS)
    finally:
        if live:
            sys.stderr.write(f"\r{'':<79}\r")
