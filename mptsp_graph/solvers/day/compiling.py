"""Compilation of loops that pass many arrays around and allocate none."""

from typing import Any, cast

import numba

from mptsp_graph.runtime.compiled import Function


def lean(function: Function, **options: Any) -> Function:
    """Compile without reference counts, which would cost more than the work of a call."""
    options |= {"nogil": True, "_nrt": False, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def inlined(function: Function) -> Function:
    """Compile as `lean` does, into each compiled caller. Python cannot call it."""
    return lean(function, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
