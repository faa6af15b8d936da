"""The cache key of a compiled function: a hash of everything that its machine code depends on.

Numba compiles the functions that a function calls, and the global constants that it reads, into its
machine code. The hash therefore follows those references, depth first and across modules.
"""

import hashlib
import inspect
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types


def fingerprint(module: str, value: object) -> bytes:
    """Return the SHA-256 of a value, with the functions and constants that it refers to.

    References are followed only within the top-level package of `module`. Compiled functions are
    hashed by their bytecode, so an edit recompiles only the functions that it affects.
    """
    describer = _Describer(module.partition(".")[0])
    return hashlib.sha256("\n".join(describer.describe(value)).encode()).digest()


class _Describer:
    """Turns a value and its dependencies into lines of text that are the same in every process."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._seen: set[object] = set()

    def describe(self, value: Any) -> Iterator[str]:
        """Yield the lines for a value. One of an unknown type is described by the type's name."""
        if isinstance(value, tuple | list):
            yield f"{len(value)} items {getattr(value, '_fields', '')}"
            for item in value:
                yield from self.describe(item)
        elif isinstance(value, dict):
            yield from self.describe(list(value.items()))
        elif isinstance(value, set | frozenset):
            yield from self.describe(sorted(value, key=repr))
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        elif isinstance(value, types.Type):
            # The name of a named tuple's type leaves out its fields.
            parts = getattr(value, "types", ()), getattr(value, "instance_class", None)
            yield from (str(value), *self.describe(parts))
        elif isinstance(value, type):
            members = list(value) if issubclass(value, Enum) else getattr(value, "_fields", ())
            yield f"{value.__qualname__} {members} {getattr(value, '_field_defaults', '')}"
        elif isinstance(value, CodeType):
            yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
            yield from self.describe(value.co_consts)
        elif callable(value):
            yield from self._describe_callable(value)
        elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | Enum):
            yield repr(value)
        else:
            yield type(value).__name__

    def _describe_callable(self, value: Any) -> Iterator[str]:
        """Describe a function's code, defaults, closure, Numba options and globals."""
        function = inspect.unwrap(value)  # Numba's dispatchers and intrinsics wrap a function.
        yield getattr(function, "__name__", "")
        if not isinstance(function, FunctionType) or not self._is_in_package(function.__module__):
            return
        if isinstance(value, FunctionType):
            yield from self._describe_module(inspect.getmodule(function))
        if function in self._seen:
            return
        self._seen.add(function)
        closure_values = [cell.cell_contents for cell in function.__closure__ or ()]
        options = getattr(value, "targetoptions", None)
        yield from self.describe(
            (function.__code__, function.__defaults__, closure_values, options)
        )
        yield from self._describe_globals(
            sorted(_referenced_names(function.__code__)), function.__globals__
        )

    def _describe_globals(self, names: list[str], namespace: dict[str, Any]) -> Iterator[str]:
        """Describe the values of `names` in a namespace, following `module.name` references."""
        for value in (
            namespace[name] for name in names if name in namespace and not name.startswith("__")
        ):
            if not isinstance(value, ModuleType):
                yield from self.describe(value)
            elif self._is_in_package(value.__name__) and (value, *names) not in self._seen:
                self._seen.add((value, *names))
                yield from self._describe_globals(names, vars(value))

    def _describe_module(self, module: ModuleType | None) -> Iterator[str]:
        """Describe the whole source of a module that defines an uncompiled function.

        Compiled code reaches such a function through Numba's `@overload`. The function holds no
        reference to its overloads, so any change in the module has to count.
        """
        if module is None or module in self._seen:
            return
        self._seen.add(module)
        source = Path(module.__file__ or "").read_bytes()
        yield hashlib.sha256(source).hexdigest()
        yield from self._describe_globals(
            sorted(_referenced_names(compile(source, "", "exec"))), vars(module)
        )

    def _is_in_package(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] == self._package


def _referenced_names(code: CodeType) -> set[str]:
    """Return the global and attribute names that a code object and its nested functions use."""
    inner = (_referenced_names(const) for const in code.co_consts if isinstance(const, CodeType))
    return set(code.co_names).union(*inner)
