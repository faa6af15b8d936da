"""The decorators fall back to plain `njit` when Numba lacks a private name that they use."""

import json
import subprocess
import sys

from mptsp_graph.runtime.compiled import IS_PATCHED
from mptsp_graph.runtime.numba_patches import PRIVATE_NAMES

# Numba itself needs these names, so each is hidden only while the decorators are imported.
SCRIPT = """
import importlib, json, pkgutil, sys
import numpy as np
import mptsp_graph.runtime as runtime

def import_without(name):
    module, _, path = name.partition(":")
    parent, _, attribute = path.rpartition(".")
    owner = pkgutil.resolve_name(f"{module}:{parent}" if parent else module)
    owners = getattr(owner, "__mro__", [owner])
    hidden = {each: vars(each)[attribute] for each in owners if attribute in vars(each)}
    for each in hidden:
        delattr(each, attribute)
    for loaded in ("compiled", "numba_patches"):
        sys.modules.pop(f"mptsp_graph.runtime.{loaded}", None)
        vars(runtime).pop(loaded, None)
    decorators = importlib.import_module("mptsp_graph.runtime.compiled")
    for each, value in hidden.items():
        setattr(each, attribute, value)
    return decorators

still_patched = [name for name in sys.argv[1:] if import_without(name).IS_PATCHED]
decorators = import_without("numba.core.caching:NullCache")

@decorators.compiled_inline
def double(x):
    return 2 * x

@decorators.compiled_subroutine
def ratio(x, y):
    return double(x) / y

@decorators.compiled_no_alloc
def ratio_plus_one(x, y):
    return ratio(x, y) + 1

@decorators.compiled
def both(x):
    return ratio_plus_one(x, 4.0), ratio_plus_one(x, 0.0)

@decorators.compiled_subroutine
def add(first: int, second: int) -> int:
    total = 0
    for term in (first, second):
        total += term
    return total

@decorators.compiled
def add_mixed_widths(values):
    return add(values[0], len(values))

print(json.dumps({
    "mixed widths": add_mixed_widths(np.array([5], np.int32)),
    "still patched": still_patched,
    "results": both(6.0),
    "options": sorted({
        option for each in (double, ratio, ratio_plus_one, both) for option in each.targetoptions
    }),
}))
"""


def test_the_supported_numba_has_every_private_name():
    assert IS_PATCHED


def test_any_missing_private_name_leads_to_plain_njit(tmp_path):
    script = tmp_path / "fallback.py"
    script.write_text(SCRIPT)
    report = json.loads(subprocess.check_output([sys.executable, script, *PRIVATE_NAMES]))
    assert report["still patched"] == []
    assert report["results"] == [4, float("inf")]
    assert report["mixed widths"] == 6
    assert set(report["options"]) <= {"boundscheck", "error_model", "nogil", "nopython"}
