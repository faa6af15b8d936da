"""Run a PyTorch module on encoded tours, and recognise one that a MILP can embed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from scipy.sparse import csr_array
from torch import Tensor, fx, nn
from torch.nn import functional

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.surrogates.ffnn.relu_network import ReluNetwork
from mptsp_graph.surrogates.fitting import one_thread

# Tours are made dense a block at a time, to limit memory.
_INPUTS_PER_BLOCK = 2**22
# Operations as `torch.fx` reports them: a module's class, a function, or a tensor method's name.
_RELU = (nn.ReLU, functional.relu, torch.relu, "relu")
_NO_EFFECT_ON_PREDICTIONS = (
    nn.Dropout,
    nn.Identity,
    nn.Flatten,
    functional.dropout,
    torch.squeeze,
    torch.flatten,
    "squeeze",
    "flatten",
)


def forward(module: nn.Module, vectors: csr_array) -> Tensor:
    """Return the module's output for each row of the sparse `vectors`, of shape (tours,)."""
    first = module[0] if type(module) is nn.Sequential else None
    if isinstance(module, nn.Sequential) and type(first) is nn.Linear:
        if first.in_features != vectors.shape[1]:
            raise InputError(
                f"The module's first layer takes {first.in_features} inputs, and a tour has "
                f"{vectors.shape[1]}. Use the `inputs` that `build_module` is given."
            )
        summed = _SparseProduct.apply(first.weight, vectors)  # type: ignore[no-untyped-call]
        outputs: Tensor = module[1:](summed if first.bias is None else summed + first.bias)
    else:
        outputs = module(torch.from_numpy(vectors.toarray()))
    if outputs.numel() != vectors.shape[0]:
        raise InputError(
            f"The module must return one number for each tour, but gave the shape "
            f"{tuple(outputs.shape)} for {vectors.shape[0]} tours. End it with a layer such as "
            "torch.nn.Linear(width, 1)."
        )
    return outputs.reshape(-1)


@dataclass(frozen=True)
class TorchNetwork:
    """Any trained module, with the `output` and `gradient` that `ReluNetwork` has."""

    module: nn.Module

    def output(self, inputs: csr_array) -> Floats:
        """Return the network's scalar output for each row of `inputs`."""
        rows = max(1, _INPUTS_PER_BLOCK // inputs.shape[1])
        blocks = (inputs[first : first + rows] for first in range(0, inputs.shape[0], rows))
        with torch.no_grad(), one_thread():
            outputs = [forward(self.module, block).numpy() for block in blocks]
        return np.concatenate(outputs, dtype=float)

    def gradient(self, vector: Floats) -> Floats:
        """Return the gradient of the output at the input `vector`."""
        point = torch.tensor(vector[None], dtype=torch.float32, requires_grad=True)
        with one_thread():
            [slopes] = torch.autograd.grad(self.module(point).sum(), point)
        return slopes[0].numpy().astype(float)


def as_relu_network(module: nn.Module, inputs: int) -> ReluNetwork | None:
    """Convert a module that is a chain of linear layers and ReLUs. Return None for any other."""
    steps = _chain_of_operations(module)
    if steps is None:
        return None
    layers = steps[::2]
    alternates = all(step in _RELU for step in steps[1::2]) and len(steps) % 2 == 1
    if not (alternates and all(isinstance(layer, nn.Linear) for layer in layers)):
        return None
    network = ReluNetwork(
        weights=[layer.weight.detach().numpy() for layer in layers],
        biases=[
            np.zeros(layer.out_features) if layer.bias is None else layer.bias.detach().numpy()
            for layer in layers
        ],
    )
    # A trace misses hooks, which can change what a layer computes.
    probes = csr_array(np.random.default_rng(0).integers(2, size=(4, inputs)).astype(np.float32))
    agrees = np.allclose(network.output(probes), TorchNetwork(module).output(probes), 1e-3, 1e-3)
    return network if agrees else None


def _chain_of_operations(module: nn.Module) -> list[Any] | None:
    """List what the module applies in turn, or return None unless each feeds only the next.

    A linear layer is listed as itself, and any other operation as `torch.fx` reports it.
    """
    # The wrapper lets a module that is a single layer be traced as that layer.
    root = nn.Sequential(module).eval()
    try:
        nodes = list(fx.Tracer().trace(root).nodes)
    except Exception:  # A user's `forward` may fail in any way on symbolic inputs.
        return None
    steps = []
    for previous, node in pairwise(nodes):
        if node.all_input_nodes != [previous]:
            return None
        step = node.target
        if node.op == "call_module":
            layer = root.get_submodule(node.target)
            step = layer if type(layer) is nn.Linear else type(layer)
        if node.op != "output" and step not in _NO_EFFECT_ON_PREDICTIONS:
            steps.append(step)
    return steps


class _SparseProduct(torch.autograd.Function):
    """The first layer on sparse tours. SciPy is several times quicker here than `EmbeddingBag`."""

    @staticmethod
    def forward(ctx: Any, weight: Tensor, vectors: Any) -> Tensor:
        ctx.vectors = vectors
        return torch.from_numpy(vectors @ weight.detach().numpy().T)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return torch.from_numpy((ctx.vectors.T @ gradients[0].numpy()).T.copy()), None
