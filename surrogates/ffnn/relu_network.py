"""A trained ReLU network stored as NumPy arrays, for prediction and for embedding in a MILP."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import nn

from mptsp_graph.runtime.aliases import Floats


@dataclass(frozen=True)
class ReluNetwork:
    """Layer `k` maps `h` to `weights[k] @ h + biases[k]`, with a ReLU after all but the last."""

    weights: list[Floats]
    biases: list[Floats]

    def pre_activations(self, inputs: Any) -> list[Floats]:
        """Return each layer's values before its ReLU.

        `inputs` is one vector, or a dense or sparse matrix with a row for each example.
        """
        layers: list[Floats] = []
        for weight, bias in zip(self.weights, self.biases, strict=True):
            activations = np.maximum(layers[-1], 0) if layers else inputs
            layers.append(activations @ weight.T.astype(float) + bias)
        return layers

    def output(self, inputs: Any) -> Floats:
        """Return the network's scalar output for each input."""
        return self.pre_activations(inputs)[-1][..., 0]

    def gradient(self, vector: Floats) -> Floats:
        """Return the gradient of the output at the input `vector`, by backpropagation."""
        slope = self.weights[-1][0].astype(float)
        hidden = self.pre_activations(vector)[:-1]
        for weight, values in zip(self.weights[-2::-1], hidden[::-1], strict=True):
            slope = (slope * (values > 0)) @ weight
        return np.asarray(slope)

    def to_torch(self) -> nn.Sequential:
        """Convert to the flat float32 `Sequential` that gurobi-machinelearning accepts."""
        network = sequential([self.weights[0].shape[1], *map(len, self.biases)])
        for layer, weight, bias in zip(list(network)[::2], self.weights, self.biases, strict=True):
            layer.load_state_dict({"weight": torch.tensor(weight), "bias": torch.tensor(bias)})
        return network


def sequential(widths: list[int]) -> nn.Sequential:
    """Return uninitialised linear layers with ReLUs between. `widths` includes the input."""
    layers: list[nn.Module] = []
    for inputs, outputs in pairwise(widths):
        layers += [nn.utils.skip_init(nn.Linear, inputs, outputs), nn.ReLU()]
    return nn.Sequential(*layers[:-1])
