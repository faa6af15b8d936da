"""The options of a surrogate, as `solve`, `compare` and `train_surrogate` take them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from mptsp_graph.options import learning
from mptsp_graph.options.declaration import options_in
from mptsp_graph.runtime.errors import InputError, require_at_least, unknown_name_error
from mptsp_graph.runtime.option_names import surrogate_option

LOSSES = ("mae", "mse", "mape")
FEWEST_TOURS = 20


def _default(declaration: Any) -> Any:
    [declared] = options_in(declaration).values()
    return declared.default


@dataclass(frozen=True)
class Options:
    """A surrogate's options. `mptsp_graph.options.learning` declares and describes each.

    The defaults are those of Chou et al. for their smaller instance.
    """

    tours: learning.Tours = field(default=_default(learning.Tours))
    layers: learning.Layers = field(default=_default(learning.Layers))
    loss: learning.Loss = field(default=_default(learning.Loss))
    batch_size: learning.BatchSize = field(default=_default(learning.BatchSize))
    epochs: learning.Epochs = field(default=_default(learning.Epochs))
    refine: learning.Refine = False
    model: learning.Model = None

    def __post_init__(self) -> None:
        require_at_least(FEWEST_TOURS, tours=self.tours)
        require_at_least(1, batch_size=self.batch_size, epochs=self.epochs)
        if not self.layers or min(self.layers) < 1:
            raise InputError(
                "layers needs at least one width above 0, as in "
                f"{surrogate_option('layers', (16, 16))}."
            )
        if self.loss not in LOSSES:
            raise unknown_name_error("loss", self.loss, LOSSES)

    @classmethod
    def of(cls, given: Mapping[str, Any] | None) -> Self:
        """Check a user's mapping of options."""
        names = [declared.name for declared in fields(cls)]
        for name in given or {}:
            if name not in names:
                raise unknown_name_error("option", name, names)
        return cls(**(given or {}))
