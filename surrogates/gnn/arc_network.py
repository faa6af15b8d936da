"""The graph neural network: stops gather from their arcs, and arcs read their two stops."""

import torch
from torch import Tensor, nn
from torch_geometric.data import Data
from torch_geometric.nn import MessagePassing
from torch_geometric.utils import scatter

from mptsp_graph.surrogates.gnn.arc_features import FEATURES

_WIDTH = 24
_ROUNDS = 2


def perceptron(inputs: int, width: int, outputs: int) -> nn.Sequential:
    """A network with one hidden layer."""
    return nn.Sequential(nn.Linear(inputs, width), nn.SiLU(), nn.Linear(width, outputs))


class _Round(MessagePassing):  # type: ignore[misc]
    """Each stop takes the mean of its arcs, weighted to the near ones. Each arc is then updated."""

    def __init__(self) -> None:
        super().__init__(aggr="sum")
        self.at_origin, self.at_destination = nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, _WIDTH)
        self.of_city, self.of_arc = nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, _WIDTH)
        self.change = nn.Sequential(nn.SiLU(), nn.Linear(_WIDTH, _WIDTH))

    def forward(self, arcs: Tensor, graph: Data) -> Tensor:
        origins, destinations = graph.edge_index
        shares = (
            graph.nearness
            / scatter(graph.nearness, destinations, dim_size=graph.num_nodes)[destinations]
        )
        size = (graph.num_nodes, graph.num_nodes)
        stops = self.propagate(graph.edge_index, size=size, arcs=arcs, shares=shares)
        ends = self.at_origin(stops)[origins] + self.at_destination(stops)[destinations]
        updated: Tensor = arcs + self.change(self.of_arc(arcs) + ends + self.of_city(stops.mean(0)))
        return updated

    def message(self, arcs: Tensor, shares: Tensor) -> Tensor:
        return arcs * shares[:, None]


class ArcNetwork(nn.Module):
    """Predicts the log of each arc's time over its baseline."""

    def __init__(self) -> None:
        super().__init__()
        self.encode = perceptron(FEATURES, _WIDTH, _WIDTH)
        self.rounds = nn.ModuleList(_Round() for _ in range(_ROUNDS))
        self.read = perceptron(_WIDTH, _WIDTH, 2)

    def forward(self, graph: Data) -> Tensor:
        """Blend an arc's own evidence with what its surroundings suggest, by a learned trust."""
        arcs = self.encode(graph.edge_attr)
        for round_ in self.rounds:
            arcs = round_(arcs, graph)
        trust, suggestion = self.read(arcs).T
        return torch.lerp(0.5 * torch.tanh(0.3 * suggestion), graph.own, torch.sigmoid(trust))
