"""Compilation of inner loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mptsp_graph.runtime.progress import compiling

Function = TypeVar("Function", bound=Callable[..., Any])


class _CompilerWatch(event.Listener):
    def on_start(self, _: event.Event) -> None:
        compiling.start()

    def on_end(self, _: event.Event) -> None:
        compiling.stop()


# Numba holds this lock both to compile and to load from disk.
event.register("numba:compiler_lock", _CompilerWatch())


def compiled(function: Function, **options: Any) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return cast(Function, numba.njit(nogil=True, **options)(function))


def lean(function: Function, **options: Any) -> Function:
    """Compile a loop that allocates nothing, without the reference counts that slow its calls."""
    return compiled(function, _nrt=False, error_model="numpy", **options)


def inlined(function: Function) -> Function:
    """Compile as `lean` does, into each compiled caller. Python cannot call it."""
    return lean(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
