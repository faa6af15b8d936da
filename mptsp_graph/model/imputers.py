"""The registry of imputation methods (the option `fill`) that plugins add, such as the GNN."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.plugins import load_plugins

Fill = Callable[[StreetGraph, Floats, list[Ints], np.random.Generator], tuple[Floats, Floats]]
"""An imputation method: `(graph, usual, folds, rng) -> (predictions, out_of_fold)`.

`usual` is each street's mean slowdown (time over free-flow time), and NaN if it was not observed.
`folds` partitions the observed streets for cross-validation. `predictions` has a slowdown for every
street. `out_of_fold` has one for each street of each fold in turn, made without using that fold.
"""

_fills: dict[str, str] = {}


def register_fill(name: str, import_path: str) -> None:
    """Register a method as `"module:function"`. It is imported only when it is used."""
    _fills[name] = import_path


def find_fill(name: str) -> Fill:
    """Import and return the imputation method registered as `name`."""
    load_plugins()
    if name not in _fills:
        raise InputError(
            f"The method {option('fill', name)} is not installed. Reinstall mptsp-graph, or give "
            f"{option('fill', 'nearby')}."
        )
    module, _, function = _fills[name].partition(":")
    fill: Fill = getattr(import_module(module), function)
    return fill
