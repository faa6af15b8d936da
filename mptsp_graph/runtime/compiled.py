"""Decorators that compile inner loops to machine code with Numba.

- `compiled`: a function that Python calls.
- `compiled_no_alloc`: the same, for a function that allocates no arrays.
- `compiled_subroutine`: the same, for a function that only compiled functions call.
- `compiled_inline`: a `compiled_subroutine` that is inlined into its callers.

The first three pass further keywords, such as `fastmath`, to `njit`.

The decorators use `numba_patches`, which relies on Numba's private API. If any of it is missing,
they fall back to plain `njit` with Numba's built-in cache. That compiles and runs more slowly.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from mptsp_graph.runtime.progress import compiling

try:
    from mptsp_graph.runtime import numba_patches

    numba_patches.require_private_api()
except (ImportError, AttributeError):
    IS_PATCHED = False
else:
    IS_PATCHED = True

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile a function on first use, and cache its machine code on disk. It releases the GIL."""
    if not IS_PATCHED:
        return _plain_njit(function, **options)
    return cast(Function, numba_patches.cached_dispatcher(function, **options))


def compiled_no_alloc(function: Function, **options: Any) -> Function:
    """Compile as `compiled` does, but without reference counting, which slows down calls.

    The function must not allocate arrays. Division by zero follows NumPy, and does not raise.
    """
    if not IS_PATCHED:
        return _plain_njit(function, error_model="numpy", **options)
    return compiled(function, _nrt=False, error_model="numpy", **options)


def compiled_subroutine(function: Function, **options: Any) -> Function:
    """Compile as `compiled_no_alloc` does, for compiled callers only."""
    if not IS_PATCHED:
        return _plain_subroutine(function, **options)
    return cast(Function, numba_patches.subroutine_dispatcher(function, **options))


def compiled_inline(function: Function) -> Function:
    """Compile a subroutine as `compiled_subroutine` does, and inline it into each caller."""
    if not IS_PATCHED:
        return _plain_subroutine(function)
    return cast(Function, numba_patches.subroutine_dispatcher(function, forceinline=True))


def _plain_subroutine(function: Function, **options: Any) -> Function:
    """Compile a subroutine with Numba's public API, widening its `int` arguments to 64 bits.

    The patched compiler widens them too. Subroutines rely on that: Numba cannot loop over a tuple
    that mixes int32 and int64.
    """
    integers = {name: numba.int64 for name, hint in function.__annotations__.items() if hint is int}
    integers.pop("return", None)
    return _plain_njit(function, error_model="numpy", locals=integers, **options)


def _plain_njit(function: Function, **options: Any) -> Function:
    """Compile with Numba's public API alone."""
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, **options)(function))
    except RuntimeError:  # No cache folder is writable.
        return cast(Function, numba.njit(nogil=True, **options)(function))


def _report_compile_time() -> None:
    """Tell the progress display whenever Numba compiles a function or loads one from disk."""
    from numba.core import event

    class CompilerListener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            compiling.start()

        def on_end(self, _: event.Event) -> None:
            compiling.stop()

    event.register("numba:compiler_lock", CompilerListener())


# Without this event (an unknown one is a ValueError), compile time merely goes unreported.
with suppress(ImportError, AttributeError, ValueError):
    _report_compile_time()
