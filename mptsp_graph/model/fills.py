"""Ways to guess unobserved streets, by name. Those that learn are added by plugins."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.plugins import load_plugins

Fill = Callable[[StreetGraph, Floats, list[Ints], np.random.Generator], tuple[Floats, Floats]]
"""Takes each street's usual slowdown (NaN if unobserved), and the observed streets in folds.

It returns a guess for every street from all the others, and for the streets of each fold in turn a
guess made with no knowledge of that fold.
"""

_fills: dict[str, str] = {}


def register_fill(name: str, place: str) -> None:
    """Keep a fill's `"module:function"`, which is imported only when it is used."""
    _fills[name] = place


def find_fill(name: str) -> Fill:
    """Import a fill that a plugin has registered."""
    load_plugins()
    if name not in _fills:
        raise InputError(f"--fill {name} is not installed. Reinstall mptsp-graph, or use nearby.")
    module, _, function = _fills[name].partition(":")
    fill: Fill = getattr(import_module(module), function)
    return fill
