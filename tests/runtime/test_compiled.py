"""Cached machine code is reused only while its sources are unchanged."""

import importlib
import sys

import numba
import pytest

SOURCES = {
    "sizes": """
from typing import NamedTuple
STEP = 1
FAR = 10
class Pair(NamedTuple):
    first: int
    second: int
""",
    "plain": """
from numba.extending import intrinsic, overload
def scaled(x): ...
@overload(scaled)
def _(x):
    return lambda x: 100 * x
@intrinsic
def constant(typing):
    from numba import int64
    return int64(), lambda context, *_: context.get_constant(int64, 1000)
""",
    "inner": """
from mptsp_graph.runtime.compiled import compiled_inline
from loops.sizes import STEP
@compiled_inline
def step(x):
    return x + STEP
def unrelated():
    return 'one'
""",
    "outer": """
from mptsp_graph.runtime.compiled import compiled
from loops import sizes
from loops.inner import step
from loops.plain import constant, scaled
@compiled
def total(pair):
    return step(pair.first) + sizes.FAR + scaled(1) + constant()
""",
}


@pytest.fixture
def loops(tmp_path, monkeypatch):
    """Write a package of compiled functions that depend on each other across modules."""
    folder = tmp_path / "loops"
    folder.mkdir()
    for name, source in {"__init__": "", **SOURCES}.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return folder


def run():
    """Import afresh, as a new command would. Return the result, and whether it came from disk."""
    try:
        total = importlib.import_module("loops.outer").total
        pair = sys.modules["loops.sizes"].Pair(first=0, second=5)
        return total(pair), bool(total.stats.cache_hits)
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "loops"]:
            del sys.modules[name]


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_only_a_change_to_a_dependency_causes_recompilation(loops):
    assert run() == (1111, False)
    edit(loops / "inner.py", "'one'", "'two'")
    edit(loops / "outer.py", "@compiled", "# A comment\n@compiled")
    assert run() == (1111, True)
    for name, old, new, result in [
        ("sizes", "STEP = 1", "STEP = 2", 1112),
        ("sizes", "FAR = 10", "FAR = 20", 1122),
        ("inner", "x + STEP", "x + 2 * STEP", 1124),
        ("plain", "100 * x", "200 * x", 1224),
        ("plain", "1000", "2000", 2224),
        ("sizes", "first: int\n    second: int", "second: int\n    first: int", 2224),
    ]:
        edit(loops / f"{name}.py", old, new)
        assert run() == (result, False), new


@pytest.mark.parametrize(
    "damage", [lambda code: b"", lambda code: code[:999] + bytes(200) + code[1199:]]
)
def test_a_damaged_cache_is_replaced(loops, damage):
    run()
    for path in loops.glob("__pycache__/*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [(1111, False), (1111, True)]


def test_functions_still_run_if_the_cache_is_unwritable(loops, monkeypatch):
    run()
    files = set(loops.glob("__pycache__/*"))
    for path in files:
        path.unlink()
        path.mkdir()
    assert run() == (1111, False)
    assert set(loops.glob("__pycache__/*")) == files
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    assert run() == (1111, False)
