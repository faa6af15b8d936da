"""The options of a surrogate, as `solve`, `compare` and `train_surrogate` take them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from mptsp_graph.runtime.errors import InputError, require_at_least, unknown_name_error

LOSSES = ("mae", "mse", "mape")
FEWEST_TOURS = 20


@dataclass(frozen=True)
class Options:
    """The defaults are the paper's for its smaller instance.

    Attributes
    ----------
    tours
        The number of random tours to learn from.
    layers, loss, batch_size, epochs
        The widths of the FFNN's hidden layers, and how a network is trained.
    refine
        Go on training near the surrogate's own optimum.
    model
        A trained surrogate or its file: used as it is to solve, and as the start to train.
    """

    tours: int = 10_000
    layers: tuple[int, ...] = (16, 16)
    loss: str = "mae"
    batch_size: int = 256
    epochs: int = 1000
    refine: bool = False
    model: Any = None

    def __post_init__(self) -> None:
        require_at_least(FEWEST_TOURS, tours=self.tours)
        require_at_least(1, batch_size=self.batch_size, epochs=self.epochs)
        if not self.layers or min(self.layers) < 1:
            raise InputError("layers needs at least one width above 0, as in 16,16.")
        if self.loss not in LOSSES:
            raise unknown_name_error("loss", self.loss, LOSSES)

    @classmethod
    def of(cls, given: Mapping[str, Any] | None) -> Self:
        """Check a user's mapping of options."""
        names = [field.name for field in fields(cls)]
        for name in given or {}:
            if name not in names:
                raise unknown_name_error("option", name, names)
        return cls(**(given or {}))
