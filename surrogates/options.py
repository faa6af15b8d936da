"""The options of a surrogate, as `solve`, `compare` and `train_surrogate` take them."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, Self

import numpy as np

from mptsp_graph.options import learning
from mptsp_graph.options.declaration import options_in
from mptsp_graph.runtime.errors import InputError, require_at_least, unknown_name_error
from mptsp_graph.runtime.option_names import surrogate_option

LOSSES = ("mae", "mse", "mape")
FEWEST_TOURS = 20
STANDARD_OPTIONS = frozenset(options_in(*learning.TRAINING, learning.Model))


def _default(declaration: Any) -> Any:
    [declared] = options_in(declaration).values()
    return declared.default


@dataclass(frozen=True)
class Options:
    """A surrogate's options. `mptsp_graph.options.learning` declares and describes each.

    The defaults are those of Chou et al. for their smaller instance. The options that a subclass of
    `Surrogate` adds are stored in `_added`, and are read as attributes like the others.
    """

    tours: learning.Tours = field(default=_default(learning.Tours))
    layers: learning.Layers = field(default=_default(learning.Layers))
    loss: learning.Loss = field(default=_default(learning.Loss))
    batch_size: learning.BatchSize = field(default=_default(learning.BatchSize))
    epochs: learning.Epochs = field(default=_default(learning.Epochs))
    refine: learning.Refine = False
    model: learning.Model = None
    learning_rate: learning.LearningRate = None
    _added: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        require_at_least(FEWEST_TOURS, tours=self.tours)
        require_at_least(1, batch_size=self.batch_size, epochs=self.epochs)
        if isinstance(self.layers, int | str) or not self.layers or min(self.layers) < 1:
            raise InputError(
                "layers needs a list of at least one width above 0, as in "
                f"{surrogate_option('layers', (16, 16))}."
            )
        if self.loss not in LOSSES:
            raise unknown_name_error("loss", self.loss, LOSSES)
        rate = self.learning_rate
        if rate is not None and not (isinstance(rate, Real) and 0 < rate < math.inf):
            raise InputError(
                f"The learning rate must be a number above 0, not {rate!r}. Try "
                f"{surrogate_option('learning_rate', 0.001)}."
            )

    def __getattr__(self, name: str) -> Any:
        # `vars` avoids a recursion while an instance is being copied and has no fields yet.
        added = vars(self).get("_added", {})
        if name == "_added":  # A model that an earlier release pickled has no such field.
            return added
        if name not in added:
            raise AttributeError(f"There is no option {name!r}. Add it to `option_defaults`.")
        return added[name]

    @classmethod
    def of(cls, given: Mapping[str, Any] | None, defaults: Mapping[str, Any] | None = None) -> Self:
        """Check a user's mapping of options. `defaults` may add options to the standard ones."""
        values = {**(defaults or {}), **(given or {})}
        names = sorted(STANDARD_OPTIONS | set(defaults or {}))
        for name in values:
            if name not in names:
                raise unknown_name_error("option", name, names)
        standard = {name: values.pop(name) for name in STANDARD_OPTIONS & set(values)}
        return cls(**standard, _added=values)


def option_values(options: Options) -> dict[str, Any]:
    """Return every option by name, except the model that training started from."""
    names = [one.name for one in fields(options) if one.name not in ("model", "_added")]
    return {name: getattr(options, name) for name in [*names, *options._added]}


def stored_options(options: Options) -> dict[str, Any]:
    """Return the options as JSON values, for a model's file."""
    stored = {}
    for name, value in option_values(options).items():
        try:
            stored[name] = json.loads(json.dumps(value, default=_as_builtin))
        except (TypeError, ValueError):
            raise InputError(
                f"The option {name} cannot be saved, as it is {value!r}. Make it a number, text, "
                "or a list of those."
            ) from None
    return stored


def restored_options(stored: Mapping[str, Any], defaults: Mapping[str, Any]) -> Options:
    """Undo `stored_options`. JSON has no tuples, so a list becomes one if the default is one."""
    values = option_values(Options.of(None, defaults))
    for name, value in stored.items():
        was_tuple = isinstance(value, list) and isinstance(values.get(name), tuple)
        values[name] = tuple(value) if was_tuple else value
    return Options.of(None, values)


def _as_builtin(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray | range):
        return np.asarray(value).tolist()
    raise TypeError(type(value).__name__)
