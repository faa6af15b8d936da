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
_REDRAW_EVERY_SECONDS = 0.2
_LOG_EVERY_SECONDS = 5.0
_visible = ContextVar("progress_visible", default=False)


class _Stopwatch:
    """Measures the wall-clock time during which at least one `start` has not been stopped."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = 0  # Intervals may nest, and may overlap across threads.
        self._since = 0.0
        self._total = 0.0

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
    """Yield `items`, and after the first second report the count done and the time left."""
    if not _visible.get():
        yield from items
        return
    on_terminal = sys.stderr.isatty()
    interval = _REDRAW_EVERY_SECONDS if on_terminal else _LOG_EVERY_SECONDS
    began, compiled_before = time.monotonic(), compiling.seconds
    next_report = _QUIET_SECONDS
    try:
        for done, item in enumerate(items, start=1):
            yield item
            elapsed = time.monotonic() - began - (compiling.seconds - compiled_before)
            left = round(elapsed / done * (total - done))
            if elapsed >= next_report and left:
                line = f"{description}: {done:,} of {total:,}, about {timedelta(seconds=left)} left"
                sys.stderr.write(f"\r{line:<79}" if on_terminal else f"{line}\n")
                sys.stderr.flush()
                next_report = elapsed + interval
    finally:
        if on_terminal:
            sys.stderr.write(f"\r{'':<79}\r")
