"""Base classes of the GNN surrogates: storing a PyTorch network, and training across instances."""

from collections.abc import Callable, Iterator
from importlib.resources import as_file, files
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import split_scenario_indices
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.archive import read_archive
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.base import FORMAT, VERSION, PooledSurrogate, Surrogate
from mptsp_graph.surrogates.fitting import MIN_IMPROVEMENT, fit_network, initialise
from mptsp_graph.surrogates.provenance import SEEN_KEY

_MIN_EXAMPLES = 40
_MIN_SCENARIOS = 4
_GRAPHS_PER_BATCH = 4
_LEARNING_RATE = 3e-3


class GraphSurrogate(Surrogate):
    """A surrogate whose `weights` are the state of a module of class `network_kind`.

    `least_gain` is the relative fall in validation loss that counts as progress in training.
    """

    network_kind: ClassVar[type[nn.Module]]
    least_gain: ClassVar[float] = MIN_IMPROVEMENT

    def _network(self, seed: int = 0) -> Any:
        """Build the module from the stored weights, or from random ones if there are none yet."""
        with torch.random.fork_rng():
            network = self.network_kind()
        if self.weights:
            network.load_state_dict({name: torch.tensor(a) for name, a in self.weights.items()})
        else:
            initialise(network, seed)
        return network

    def _load_module(self) -> Any:
        return self._network().eval()

    def _train(
        self,
        network: nn.Module,
        loss_of: Callable[[Ints], Tensor],
        examples: int,
        settings: Settings,
        batch_size: int = _GRAPHS_PER_BATCH,
    ) -> None:
        """Train `network` by `fit_network`, and store its weights and its learning curve."""
        self.history += fit_network(
            network,
            loss_of,
            examples,
            settings,
            batch_size=batch_size,
            epochs=self.options.epochs,
            learning_rate=self.options.learning_rate or _LEARNING_RATE,
            min_improvement=self.least_gain,
        )
        self.weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}


class ShippedSurrogate(GraphSurrogate, PooledSurrogate):
    """A GNN that is trained across instances, and comes with pretrained weights.

    A training example shows it a few scenarios of an instance, and holds the rest out as the
    target. `sample_sizes` lists how many it is shown, and `shipped_file` names the weights.
    """

    shipped_file: ClassVar[str]
    sample_sizes: ClassVar[tuple[int, ...]]

    def use_shipped_weights(self) -> None:
        with as_file(files(__package__) / self.shipped_file) as path:
            header, self.weights = read_archive(path, FORMAT, VERSION)
        # The shipped weights were trained on generated cities, and so on no user's scenarios.
        self.trained_on = {SEEN_KEY: []} | header["trained_on"]
        self.history = header["history"]

    def _splits(
        self, problem: Problem, instances: int, rng: np.random.Generator
    ) -> Iterator[tuple[Ints, Ints]]:
        """Yield random splits of the scenarios' indices into (shown, held out).

        `instances` is the number of training instances. The fewer there are, the more splits each
        one yields.
        """
        count = int((problem.probabilities > 0).sum())
        if count < _MIN_SCENARIOS:
            raise InputError(
                f"Too few scenarios to train the GNN across instances: one has {count}, and each "
                f"needs at least {_MIN_SCENARIOS}."
            )
        rounds = max(len(self.sample_sizes), _MIN_EXAMPLES // instances)
        for size in np.resize(self.sample_sizes, rounds).tolist():
            seed = int(rng.integers(2**31))
            yield split_scenario_indices(problem.probabilities, min(size, count // 2), seed)
