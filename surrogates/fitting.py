"""The training loop of Chou et al.: Adam, a learning rate cut on plateaus, and early stopping."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import surrogate_option
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import Settings

LEARNING_RATE = 1e-3
_VALIDATION_SHARE = 0.1
# Stop after this many epochs without improvement.
_PATIENCE = 5
MIN_IMPROVEMENT = 0.005
# After more than this many epochs without improvement, the learning rate is multiplied by the
# factor.
_PLATEAU_EPOCHS = 1
_PLATEAU_FACTOR = 0.5
_MIN_LEARNING_RATE = 1e-6


def fit_network(
    network: nn.Module,
    loss_of: Callable[[Ints], Tensor],
    examples: int,
    settings: Settings,
    *,
    batch_size: int,
    epochs: int,
    learning_rate: float = LEARNING_RATE,
    min_improvement: float = MIN_IMPROVEMENT,
) -> list[tuple[float, float]]:
    """Train `network` in place, and leave it with the weights of its best epoch.

    `examples` is the number of examples, of which a tenth are held out for validation. `loss_of`
    maps a batch of their indices to its loss. An epoch counts as better if the validation loss
    falls by the share `min_improvement`. Return (training loss, validation loss) for each epoch.
    """
    rng = np.random.default_rng(settings.seed)
    validation, training = np.split(
        rng.permutation(examples), [math.ceil(_VALIDATION_SHARE * examples)]
    )
    optimiser = torch.optim.Adam(network.parameters(), lr=learning_rate, fused=True)
    scheduler = torch.optim.lr_scheduler.ReduceLROnPlateau(
        optimiser,
        factor=_PLATEAU_FACTOR,
        patience=_PLATEAU_EPOCHS,
        threshold=min_improvement,
        min_lr=_MIN_LEARNING_RATE,
    )

    def batches(indices: Ints) -> list[Ints]:
        return np.array_split(indices, math.ceil(len(indices) / batch_size))

    history: list[tuple[float, float]] = []
    best_loss, best_epoch, best_state = math.inf, 0, copy.deepcopy(network.state_dict())
    with one_thread():
        for epoch in track(range(epochs), "Training, at most", epochs):
            losses = []
            network.train()
            for batch in batches(rng.permutation(training)):
                optimiser.zero_grad()
                loss = loss_of(batch)
                loss.backward()
                optimiser.step()
                losses.append(loss.item())
                if settings.budget.expired:
                    break
            network.eval()
            with torch.no_grad():
                validation_loss = float(
                    np.mean([loss_of(batch).item() for batch in batches(validation)])
                )
            history.append((float(np.mean(losses)), validation_loss))
            scheduler.step(validation_loss)
            if validation_loss < best_loss * (1 - min_improvement):
                best_loss, best_epoch = validation_loss, epoch
                best_state = copy.deepcopy(network.state_dict())
            if epoch - best_epoch >= _PATIENCE or settings.budget.expired:
                break
    if best_loss == math.inf:
        raise InputError(
            "Training diverged: the loss was never a finite number. Lower the learning rate, as "
            f"with {surrogate_option('learning_rate', min(learning_rate, LEARNING_RATE) / 10)}."
        )
    network.load_state_dict(best_state)
    return history


def mean_error(loss: str, predicted: Tensor, true: Tensor) -> Tensor:
    """Return the loss that `loss` names: "mse", "mape", or else the mean absolute error."""
    if loss == "mse":
        return (predicted - true).square().mean()
    if loss == "mape":
        return 100 * ((predicted - true) / true.abs().clamp(min=1e-3)).abs().mean()
    return (predicted - true).abs().mean()


def initialise(network: nn.Module, seed: int) -> None:
    """Give the linear layers Glorot weights, without using PyTorch's global generator."""
    generator = torch.Generator().manual_seed(seed)
    for layer in network.modules():
        if isinstance(layer, nn.Linear):
            nn.init.xavier_uniform_(layer.weight, generator=generator)
            nn.init.zeros_(layer.bias)


@contextmanager
def seeded_torch(seed: int) -> Iterator[None]:
    """Seed PyTorch's global generator inside the block, and put it back afterwards."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(seed)
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """Run PyTorch on one thread, for reproducible sums. The networks are too small for more."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
