"""Importing this module makes the surrogates methods of `solve`, and the GNN a `--fill`."""

from functools import partial

from mptsp_graph.model.imputers import register_fill
from mptsp_graph.solvers.methods import Method, register_method
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.registry import add_kind, surrogate_kind
from mptsp_graph.surrogates.training import solve_with


def register_surrogate(name: str, kind: type[Surrogate] | str) -> None:
    """Make a surrogate known to `solve`, `train_surrogate` and `compare`.

    `kind` is a subclass of `Surrogate`, or `"module:Class"` to import it only when it is used.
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
