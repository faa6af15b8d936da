"""Surrogates by name. Importing this module makes them methods of `solve`."""

from functools import partial
from importlib import import_module

from mptsp_graph.aliases import FilePath
from mptsp_graph.archive import read_archive
from mptsp_graph.errors import InputError, unknown
from mptsp_graph.files import reading
from mptsp_graph.solvers.methods import Method, load_plugins, register_method
from mptsp_graph.surrogates.base import FORMAT, VERSION, Surrogate, checksum
from mptsp_graph.surrogates.options import Options

_kinds: dict[str, type[Surrogate] | str] = {}


def register_surrogate(name: str, kind: type[Surrogate] | str) -> None:
    """Make a surrogate known to `solve`, `train_surrogate` and `compare`.

    `kind` is a subclass of `Surrogate`, or `"module:Class"` to import it only when it is used.
    """
    register_method(name, partial(_method, name))
    _kinds[name] = kind


def surrogate_kind(name: str) -> type[Surrogate]:
    """Look up a surrogate's class."""
    if name not in _kinds:
        load_plugins()
    if name not in _kinds:
        raise unknown("surrogate", name, _kinds)
    if isinstance(kind := _kinds[name], str):
        module, _, attribute = kind.partition(":")
        kind = _kinds[name] = getattr(import_module(module), attribute)
    return kind


def load_surrogate(path: FilePath) -> Surrogate:
    """Read a model that `Surrogate.save` or `mptsp train` stored."""
    with reading(path, "a model") as source:
        header, weights = read_archive(source, FORMAT, VERSION)
        if header["checksum"] != checksum(header, weights):
            raise InputError("the model is damaged. Copy it again, or train it again.")
        model = surrogate_kind(header["surrogate"])(header["surrogate"], Options())
        model.weights, model.trained_on = weights, dict(header["trained_on"])
        model.history = [(float(seen), float(unseen)) for seen, unseen in header["history"]]
        return model


def _method(name: str) -> Method:
    from mptsp_graph.surrogates.training import solve_with  # It needs this module's look-ups.

    surrogate_kind(name)
    return partial(solve_with, name)


for _name, _kind in {
    "ffnn": "ffnn:Ffnn",
    "gnn": "gnn:PooledGnn",
    "gnn-tours": "gnn:TourGnn",
    "linear": "linear:Linear",
}.items():
    register_surrogate(_name, f"mptsp_graph.surrogates.{_kind}")
