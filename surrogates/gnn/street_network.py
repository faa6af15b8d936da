"""A graph attention network that predicts a street's slowdown from nearby observed streets.

It resembles regression kriging: a regression on the street's features, plus a weighted mean of the
neighbours' residuals. Untrained, the weights are those of inverse distance weighting. The network
is trained anew for each city, and is never stored.
"""

import torch
from torch import Tensor, nn
from torch_geometric.data import Data
from torch_geometric.nn import MessagePassing
from torch_geometric.utils import softmax

_WIDTH = 32
_ATTENTION_WIDTH = 16
_DROPOUT = 0.2
# One attention head for each. Untrained, it weights a neighbour by dissimilarity ** -power.
_POWERS = (1.5, 2.0, 2.5, 3.0)
_INITIAL_NULL_SCORE = -5.5


class _NeighbourAttention(MessagePassing):  # type: ignore[misc]
    """Multi-head additive attention over a street's observed neighbours.

    The softmax has an extra null entry with a value of zero, so that a street with only dissimilar
    neighbours can ignore them all.
    """

    def __init__(self, edge_features: int) -> None:
        super().__init__(aggr="sum", node_dim=0)
        self.query = nn.Linear(_WIDTH, _ATTENTION_WIDTH)
        self.key = nn.Linear(_WIDTH, _ATTENTION_WIDTH)
        self.edge = nn.Linear(edge_features + 1, _ATTENTION_WIDTH)
        self.score = _zero_linear(_ATTENTION_WIDTH + edge_features + 1, len(_POWERS))
        self.null_score = nn.Parameter(torch.full((len(_POWERS),), _INITIAL_NULL_SCORE))

    def forward(self, keys: Tensor, queries: Tensor, values: Tensor, graph: Data) -> Tensor:
        """Return weighted means of `values`, of shape (queries, heads, values).

        `keys` and `queries` are embeddings of the observed streets and of the streets to predict.
        """
        source, target = graph.edge_index
        edge_features = torch.cat([graph.edge_attr, values.detach()[source, :1]], dim=1)
        pairs = (
            self.key(keys).index_select(0, source)
            + self.query(queries).index_select(0, target)
            + self.edge(edge_features)
        )
        scores = self.score(torch.cat([nn.functional.silu(pairs), edge_features], dim=1))
        scores = scores - edge_features[:, :1] * torch.tensor(_POWERS)
        count = len(queries)
        weights = softmax(
            torch.cat([scores, self.null_score.expand(count, -1)]),
            torch.cat([target, torch.arange(count)]),
            num_nodes=count,
        )[: len(scores)]
        attended: Tensor = self.propagate(
            graph.edge_index, size=(len(keys), count), value=(values, None), weights=weights
        )
        return attended

    def message(self, value_j: Tensor, weights: Tensor) -> Tensor:
        return weights[:, :, None] * value_j[:, None, :]


class StreetNetwork(nn.Module):
    """Predicts log slowdowns. The arguments are the numbers of node and edge features."""

    def __init__(self, node_features: int, edge_features: int) -> None:
        super().__init__()
        self.encode = nn.Sequential(
            nn.Dropout(_DROPOUT), nn.Linear(node_features, _WIDTH), nn.SiLU()
        )
        self.regress = _zero_linear(node_features + _WIDTH, 1)
        self.attend = _NeighbourAttention(edge_features)
        self.read = nn.Sequential(
            nn.Linear(_WIDTH + 3 * len(_POWERS), _WIDTH), nn.SiLU(), _zero_linear(_WIDTH, 1)
        )

    def forward(self, graph: Data) -> Tensor:
        """Return the centred log slowdown of each street to predict.

        `graph.x` has a row for each observed street, and then for each street to predict. `graph.y`
        has the centred log slowdowns of the observed ones.
        """
        sizes = [len(graph.y), len(graph.x) - len(graph.y)]
        states = self.encode(graph.x)
        key_trend, query_trend = self.regress(torch.cat([graph.x, states], dim=1))[:, 0].split(
            sizes
        )
        keys, queries = states.split(sizes)
        values = torch.stack([graph.y - key_trend, graph.y, torch.ones(sizes[0])], dim=1)
        attended = self.attend(keys, queries, values, graph)
        correction = self.read(torch.cat([queries, attended.flatten(1)], dim=1))[:, 0]
        prediction: Tensor = query_trend + attended[:, :, 0].mean(dim=1) + correction
        return prediction


def _zero_linear(inputs: int, outputs: int) -> nn.Linear:
    """Return a layer that starts at zero, and so does no harm when data is too sparse."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer
