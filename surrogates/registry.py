"""Look up surrogate classes by name, and load stored models."""

from importlib import import_module

from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.archive import read_archive
from mptsp_graph.runtime.errors import InputError, unknown_name_error
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.plugins import load_plugins
from mptsp_graph.surrogates.base import FORMAT, VERSION, Surrogate, checksum
from mptsp_graph.surrogates.by_route import ByRoute
from mptsp_graph.surrogates.options import restored_options
from mptsp_graph.surrogates.provenance import VEHICLES_KEY, VRP_KEY

_kinds: dict[str, type[Surrogate] | str] = {}


def add_kind(name: str, kind: type[Surrogate] | str) -> None:
    """Register a surrogate's class under a name. A `"module:Class"` is imported on first use."""
    _kinds[name] = kind


def surrogate_kind(name: str, *, vrp: bool = False) -> type[Surrogate]:
    """Return the class registered as `name`, or its time-dependent variant if `vrp`."""
    if name not in _kinds:
        load_plugins()
    if name not in _kinds:
        raise unknown_name_error("surrogate", name, _kinds)
    if isinstance(kind := _kinds[name], str):
        module, _, attribute = kind.partition(":")
        kind = _kinds[name] = getattr(import_module(module), attribute)
    return kind.for_real_day() if vrp else kind


@documented
def load_surrogate(path: FilePath) -> Surrogate:
    """Read a model that `Surrogate.save` or `mptsp train` stored.

    The file holds only JSON and arrays, so reading it runs no code. A custom surrogate must be
    registered first.

    Parameters
    ----------
    path
        The model's file.

    Returns
    -------
    Surrogate
        The model, ready to give to `solve` as `options={"model": model}`.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(5, scenarios=10)
    >>> mp.train_surrogate(G, "linear", options={"tours": 100}).save("city.model")
    >>> mp.load_surrogate("city.model").name
    'linear'
    """
    with reading(path, "a model") as source:
        header, weights = read_archive(source, FORMAT, VERSION)
        if header["checksum"] != checksum(header, weights):
            raise InputError("the model is damaged. Copy it again, or train it again.")
        name, trained_on = header["surrogate"], header["trained_on"]
        kind = surrogate_kind(name, vrp=VRP_KEY in trained_on)
        options = restored_options(header.get("options", {}), kind.option_defaults)
        model = kind(name, options)
        if VEHICLES_KEY in trained_on:
            model = ByRoute(name, options, surrogate_kind(name))
        model.weights, model.trained_on = weights, dict(header["trained_on"])
        model.history = [(float(seen), float(unseen)) for seen, unseen in header["history"]]
        return model
