"""Importing this module registers the surrogates as methods, and the GNN as an imputer."""

from functools import partial

from mptsp_graph.model.imputers import register_fill
from mptsp_graph.options.documenting import documented
from mptsp_graph.solvers.methods import Method, register_method
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.registry import add_kind, surrogate_kind
from mptsp_graph.surrogates.training import solve_with


@documented
def register_surrogate(name: str, kind: type[Surrogate] | str) -> None:
    """Register a custom surrogate for use in `solve`, `train_surrogate` and `compare`.

    Parameters
    ----------
    name
        The name to give as `method` or `surrogate`. It cannot be that of a built-in method.
    kind
        A subclass of `Surrogate` or `TorchSurrogate`, or `"module:Class"` to import it only when it
        is used.

    Returns
    -------
    None

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> import numpy as np
    >>> class MeanValue(mp.Surrogate):
    ...     def fit(self, problem, tours, values, settings):
    ...         self.weights = {"mean": np.array(values.mean())}
    ...
    ...     def predict(self, problem, tours):
    ...         return np.full(len(tours), self.weights["mean"])
    >>> mp.register_surrogate("mean-value", MeanValue)
    >>> mp.train_surrogate(mp.generate_instance(5), "mean-value", options={"tours": 50})
    <mean-value surrogate with 1 weights>
    """
    register_method(name, partial(_method, name))
    add_kind(name, kind)


def _method(name: str) -> Method:
    surrogate_kind(name)
    return partial(solve_with, name)


SURROGATES = {
    "ffnn": "ffnn.surrogate:Ffnn",
    "gnn": "gnn.surrogate:PooledGnn",
    "gnn-tours": "gnn.surrogate:TourGnn",
    "linear": "linear:Linear",
}
for _name, _kind in SURROGATES.items():
    register_surrogate(_name, f"mptsp_graph.surrogates.{_kind}")

register_fill("gnn", "mptsp_graph.surrogates.gnn.street_fill:fill_by_gnn")
