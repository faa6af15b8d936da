"""Two changes to Numba that rely on its private API: a disk cache, and faster compilation.

Only `compiled.py` uses this module, and falls back to plain `njit` if a name is missing. setup.cfg
bounds Numba to the minor version on which the patches are tested.
"""

import hashlib
import pickle
import pkgutil
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, cast

import numba
import numpy as np
from numba.core import caching, compiler, config, serialize

from mptsp_graph.runtime.fingerprint import fingerprint

# Every undocumented name that this module relies on, for `require_private_api` to check.
PRIVATE_NAMES = (
    "numba.core.caching:NullCache.load_overload",
    "numba.core.caching:NullCache.save_overload",
    "numba.core.caching:CompileResultCacheImpl.check_cachable",
    "numba.core.caching:CompileResultCacheImpl.locator",
    "numba.core.caching:CompileResultCacheImpl.rebuild",
    "numba.core.caching:CompileResultCacheImpl.reduce",
    "numba.core.caching:InTreeCacheLocator.get_cache_path",
    "numba.core.codegen:JITCodeLibrary._finalize_final_module",
    "numba.core.codegen:JITCodeLibrary._finalized",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCodeLibrary.get_defined_functions",
    "numba.core.codegen:JITCPUCodegen.create_library",
    "numba.core.codegen:JITCPUCodegen.magic_tuple",
    "numba.core.compiler:Compiler",
    "numba.core.config:BOUNDSCHECK",
    "numba.core.config:OPT",
    "numba.core.cpu:CPUContext.codegen",
    "numba.core.cpu:CPUContext.refresh",
    "numba.core.cpu:CPUTargetOptions._nrt",
    "numba.core.cpu:CPUTargetOptions.forceinline",
    "numba.core.cpu:CPUTargetOptions.no_cfunc_wrapper",
    "numba.core.cpu:CPUTargetOptions.no_cpython_wrapper",
    "numba.core.dispatcher:Dispatcher.get_call_template",
    "numba.core.serialize:dumps",
    "numba:types.unliteral",
)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def require_private_api() -> None:
    """Raise `ImportError` or `AttributeError` if this Numba lacks a name that the patches use."""
    for name in PRIVATE_NAMES:
        pkgutil.resolve_name(name)
    if not hasattr(numba.njit(lambda: None), "_cache"):
        raise AttributeError("Numba's dispatchers have no _cache.")


def cached_dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Wrap a function with `njit`, releasing the GIL and using `_DiskCache`."""
    dispatcher: Any = numba.njit(nogil=True, **options)(function)
    dispatcher._cache = _DiskCache(dispatcher)
    return dispatcher


def subroutine_dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    """Wrap a function with `njit`, using `_SubroutineCompiler` and no wrapper for Python."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    decorate = numba.njit(pipeline_class=_SubroutineCompiler, error_model="numpy", **options)
    dispatcher: Any = decorate(function)
    get_call_template = dispatcher.get_call_template

    def get_widened_template(argument_types: Any, keyword_types: Any) -> Any:
        return get_call_template(tuple(map(_widened, argument_types)), keyword_types)

    dispatcher.get_call_template = get_widened_template
    return dispatcher


class _CacheEntry(NamedTuple):
    """The file for one signature, Numba's serialiser, and the hash of the current sources."""

    serialiser: Any
    path: Path
    source_hash: bytes


class _DiskCache(caching.NullCache):
    """Stores a function's machine code, in one file for each signature.

    Numba's built-in cache misses a change to a function or constant in another file, and raises if
    it is damaged or unwritable. Here a checksum ties each file to the sources that it was compiled
    from, and any failure only costs a recompilation.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(Exception):
            serialiser, path, source_hash = self._locate(signature, target_context.codegen())
            content = path.read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(source_hash + code).digest():
                return serialiser.rebuild(target_context, pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compile_result: Any) -> None:
        with suppress(OSError, RuntimeError):  # RuntimeError: no cache folder is writable.
            serialiser, path, source_hash = self._locate(signature, compile_result.codegen)
            if not serialiser.check_cachable(compile_result):
                return
            code = serialize.dumps(serialiser.reduce(compile_result))
            # Write and then rename, so that another process never reads half a file.
            temporary = path.with_suffix(f".{uuid.uuid4().hex[:12]}")
            try:
                temporary.write_bytes(hashlib.sha256(source_hash + code).digest() + code)
                temporary.replace(path)
            finally:
                temporary.unlink(missing_ok=True)

    def _locate(self, signature: Any, codegen: Any) -> _CacheEntry:
        """Find the cache entry for a signature on this CPU, with Numba's current settings."""
        function = self._dispatcher.py_func
        serialiser = caching.CompileResultCacheImpl(function)
        closure_values = [cell.cell_contents for cell in function.__closure__ or ()]
        settings = vars(config)
        target = (
            str(signature),
            codegen.magic_tuple(),
            settings["BOUNDSCHECK"],
            str(settings["OPT"]),
            closure_values,
        )
        variant = fingerprint(function.__module__, target).hex()[:12]
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}.{variant}.nbc"
        versions = numba.__version__, np.__version__, sys.version
        source_hash = fingerprint(function.__module__, (self._dispatcher, signature, versions))
        return _CacheEntry(serialiser, Path(serialiser.locator.get_cache_path(), name), source_hash)


class _SubroutineCompiler(compiler.Compiler):
    """Compiles a function only as far as LLVM IR.

    The outermost caller links the IR in, optimises it and generates machine code, so doing that for
    each subroutine as well would only add compile time.
    """

    def __init__(self, *arguments: Any) -> None:
        cast(Any, super()).__init__(*arguments)
        library = self.state.library = self.state.targetctx.codegen().create_library("part")
        finalize = library._finalize_final_module

        def finalize_without_code() -> None:
            library._finalized = True
            library._get_module_for_linking()  # Stores the LLVM IR that callers link in.
            # With this linkage, LLVM emits no machine code for a function.
            for function in library.get_defined_functions():
                function.linkage = "available_externally"
            finalize()

        library._optimize_final_module = lambda: None
        library._finalize_final_module = finalize_without_code


def _widened(numba_type: Any) -> Any:
    """Generalise a type, so that no literal or integer width is compiled as another signature."""
    if isinstance(numba_type, numba.types.Integer):
        return numba.types.int64
    return numba.types.unliteral(numba_type)
