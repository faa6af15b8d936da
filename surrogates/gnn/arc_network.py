"""A message-passing network that predicts the expected travel time of every arc between stops.

It is a learned shrinkage estimator: an arc's mean over a few scenarios is noisy, so the network
pulls it towards what the surrounding arcs suggest. `arc_features` builds its input. The names of
the layers are the keys of stored weights, and must not change.
"""

import torch
from torch import Tensor, nn
from torch_geometric.data import Data
from torch_geometric.nn import MessagePassing
from torch_geometric.utils import scatter

from mptsp_graph.surrogates.gnn.arc_features import FEATURES

_WIDTH = 24
_LAYERS = 2


def perceptron(inputs: int, width: int, outputs: int) -> nn.Sequential:
    """Return a multilayer perceptron with one hidden layer of `width` units."""
    return nn.Sequential(nn.Linear(inputs, width), nn.SiLU(), nn.Linear(width, outputs))


class _MessagePassingLayer(MessagePassing):  # type: ignore[misc]
    """One round of message passing, with a residual connection.

    A stop's embedding is the mean of its incoming arcs, weighted by their `nearness`. Each arc is
    then updated from its two stops and from the mean of all stops.
    """

    def __init__(self) -> None:
        super().__init__(aggr="sum")
        self.at_origin, self.at_destination = nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, _WIDTH)
        self.of_city, self.of_arc = nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, _WIDTH)
        self.change = nn.Sequential(nn.SiLU(), nn.Linear(_WIDTH, _WIDTH))

    def forward(self, arcs: Tensor, graph: Data) -> Tensor:
        """Update the embeddings of the arcs, of shape (arcs, width)."""
        origins, destinations = graph.edge_index
        weights = (
            graph.nearness
            / scatter(graph.nearness, destinations, dim_size=graph.num_nodes)[destinations]
        )
        size = (graph.num_nodes, graph.num_nodes)
        stops = self.propagate(graph.edge_index, size=size, arcs=arcs, weights=weights)
        ends = self.at_origin(stops)[origins] + self.at_destination(stops)[destinations]
        updated: Tensor = arcs + self.change(self.of_arc(arcs) + ends + self.of_city(stops.mean(0)))
        return updated

    def message(self, arcs: Tensor, weights: Tensor) -> Tensor:
        return arcs * weights[:, None]


class ArcNetwork(nn.Module):
    """Predicts the log of each arc's time over its baseline."""

    def __init__(self) -> None:
        super().__init__()
        self.encode = perceptron(FEATURES, _WIDTH, _WIDTH)
        self.rounds = nn.ModuleList(_MessagePassingLayer() for _ in range(_LAYERS))
        self.read = perceptron(_WIDTH, _WIDTH, 2)

    def forward(self, graph: Data) -> Tensor:
        """Return the predicted log ratio of each arc of an `arc_graph`, of shape (arcs,).

        It is a weighted mean of the observed ratio and a learned prior. A learned gate is the
        weight.
        """
        arcs = self.encode(graph.edge_attr)
        for layer in self.rounds:
            arcs = layer(arcs, graph)
        gate, raw_prior = self.read(arcs).T
        prior = 0.5 * torch.tanh(0.3 * raw_prior)
        return torch.lerp(prior, graph.observed_log_ratio, torch.sigmoid(gate))
