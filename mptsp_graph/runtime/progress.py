"""Progress of long steps, on standard error. It stays silent unless `shown` is in force."""

import sys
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
    began = time.monotonic()
    due = began + _QUIET_SECONDS
    try:
        for done, item in enumerate(items, start=1):
            yield item
            if (now := time.monotonic()) >= due:
                left = timedelta(seconds=round((now - began) / done * (total - done)))
                line = f"{description}: {done:,} of {total:,}, about {left} left"
                sys.stderr.write(f"\r{line:<79}" if live else f"{line}\n")
                sys.stderr.flush()
                due = now + (0.2 if live else _LOG_EVERY_SECONDS)
    finally:
        if live:
            sys.stderr.write(f"\r{'':<79}\r")
