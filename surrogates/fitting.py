"""The paper's training recipe: Adam, a rate that falls on a plateau, and early stopping."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor, nn

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import Settings

_VALIDATION_SHARE = 0.1
_PATIENCE = 5
LEAST_GAIN = 0.005
_PLATEAU_EPOCHS = 1
_PLATEAU_FACTOR = 0.5
_LEAST_RATE = 1e-6


def fit_network(
    network: nn.Module,
    loss_of: Callable[[Ints], Tensor],
    examples: int,
    settings: Settings,
    *,
    batch_size: int,
    epochs: int,
    rate: float = 1e-3,
    least_gain: float = LEAST_GAIN,
) -> list[tuple[float, float]]:
    """Train on batches of example numbers, keep the best epoch, and return the learning curve."""
    rng = np.random.default_rng(settings.seed)
    validation, training = np.split(
        rng.permutation(examples), [math.ceil(_VALIDATION_SHARE * examples)]
    )
    adam = torch.optim.Adam(network.parameters(), lr=rate, fused=True)
    plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(
        adam,
        factor=_PLATEAU_FACTOR,
        patience=_PLATEAU_EPOCHS,
        threshold=least_gain,
        min_lr=_LEAST_RATE,
    )

    def batches(numbers: Ints) -> list[Ints]:
        return np.array_split(numbers, math.ceil(len(numbers) / batch_size))

    history: list[tuple[float, float]] = []
    best_loss, best_epoch, best_state = math.inf, 0, copy.deepcopy(network.state_dict())
    with one_thread():
        for epoch in track(range(epochs), "Training, at most", epochs):
            losses = []
            for batch in batches(rng.permutation(training)):
                adam.zero_grad()
                loss = loss_of(batch)
                loss.backward()
                adam.step()
                losses.append(loss.item())
                if settings.budget.expired:
                    break
            with torch.no_grad():
                unseen = float(np.mean([loss_of(batch).item() for batch in batches(validation)]))
            history.append((float(np.mean(losses)), unseen))
            plateau.step(unseen)
            if unseen < best_loss * (1 - least_gain):
                best_loss, best_epoch, best_state = (
                    unseen,
                    epoch,
                    copy.deepcopy(network.state_dict()),
                )
            if epoch - best_epoch >= _PATIENCE or settings.budget.expired:
                break
    network.load_state_dict(best_state)
    return history


def error(loss: str, predicted: Tensor, true: Tensor) -> Tensor:
    """The mean absolute, squared or absolute percentage error."""
    if loss == "mse":
        return (predicted - true).square().mean()
    if loss == "mape":
        return 100 * ((predicted - true) / true.abs().clamp(min=1e-3)).abs().mean()
    return (predicted - true).abs().mean()


def initialise(network: nn.Module, seed: int) -> None:
    """Draw Glorot weights from a generator of our own, leaving PyTorch's global one alone."""
    generator = torch.Generator().manual_seed(seed)
    for layer in network.modules():
        if isinstance(layer, nn.Linear):
            nn.init.xavier_uniform_(layer.weight, generator=generator)
            nn.init.zeros_(layer.bias)


@contextmanager
def one_thread() -> Iterator[None]:
    """These networks are too small to gain from threads, and one gives the same sums anywhere."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
