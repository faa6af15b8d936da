"""What the GNNs share: weights that are a PyTorch network's, and training across instances."""

from collections.abc import Callable, Iterator
from importlib.resources import as_file, files
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import split_columns
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.archive import read_archive
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.base import FORMAT, VERSION, PooledSurrogate, Surrogate
from mptsp_graph.surrogates.fitting import LEAST_GAIN, fit_network, initialise

_FEWEST_SAMPLES = 40
_FEWEST_SCENARIOS = 4
_GRAPHS_PER_BATCH = 4
_RATE = 3e-3


class GraphSurrogate(Surrogate):
    """A surrogate whose weights are those of one `network_kind`."""

    network_kind: ClassVar[type[nn.Module]]
    least_gain: ClassVar[float] = LEAST_GAIN

    def _network(self, seed: int = 0) -> Any:
        with torch.random.fork_rng():
            network = self.network_kind()
        if self.weights:
            network.load_state_dict({name: torch.tensor(a) for name, a in self.weights.items()})
        else:
            initialise(network, seed)
        return network

    def _train(
        self,
        network: nn.Module,
        loss_of: Callable[[Ints], Tensor],
        examples: int,
        settings: Settings,
        batch_size: int = _GRAPHS_PER_BATCH,
    ) -> None:
        self.history += fit_network(
            network,
            loss_of,
            examples,
            settings,
            batch_size=batch_size,
            epochs=self.options.epochs,
            rate=_RATE,
            least_gain=self.least_gain,
        )
        self.weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}


class ShippedSurrogate(GraphSurrogate, PooledSurrogate):
    """Learns, from `sample_sizes` of an instance's scenarios, what its others show."""

    shipped_file: ClassVar[str]
    sample_sizes: ClassVar[tuple[int, ...]]

    def use_shipped_weights(self) -> None:
        with as_file(files(__package__) / self.shipped_file) as path:
            header, self.weights = read_archive(path, FORMAT, VERSION)
        self.trained_on, self.history = header["trained_on"], header["history"]

    def _splits(
        self, problem: Problem, instances: int, rng: np.random.Generator
    ) -> Iterator[tuple[Ints, Ints]]:
        """Part the scenarios of one of the `instances` into a few and the rest, many times."""
        count = int((problem.probabilities > 0).sum())
        if count < _FEWEST_SCENARIOS:
            raise InputError(
                f"Too few scenarios to train the GNN across instances: one has {count}, and each "
                f"needs at least {_FEWEST_SCENARIOS}."
            )
        rounds = max(len(self.sample_sizes), _FEWEST_SAMPLES // instances)
        for size in np.resize(self.sample_sizes, rounds).tolist():
            seed = int(rng.integers(2**31))
            yield split_columns(problem.probabilities, min(size, count // 2), seed)
