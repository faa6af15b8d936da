"""The network that fills streets: each one attends to observed streets around it."""

import torch
from torch import Tensor, nn
from torch_geometric.data import Data
from torch_geometric.nn import MessagePassing
from torch_geometric.utils import softmax

_WIDTH = 32
_ATTENTION_WIDTH = 16
_DROPOUT = 0.2
# Before it learns, each head weighs a neighbour by one of these inverse powers of its unlikeness.
_POWERS = (1.5, 2.0, 2.5, 3.0)
_FIRST_DOUBT = -5.5


class _Listening(MessagePassing):  # type: ignore[misc]
    """Each head takes a weighted mean of the neighbours' values. Weight may also go to nobody."""

    def __init__(self, relations: int) -> None:
        super().__init__(aggr="sum", node_dim=0)
        self.listener = nn.Linear(_WIDTH, _ATTENTION_WIDTH)
        self.speaker = nn.Linear(_WIDTH, _ATTENTION_WIDTH)
        self.relation = nn.Linear(relations + 1, _ATTENTION_WIDTH)
        self.score = _silent(_ATTENTION_WIDTH + relations + 1, len(_POWERS))
        self.doubt = nn.Parameter(torch.full((len(_POWERS),), _FIRST_DOUBT))

    def forward(self, speakers: Tensor, listeners: Tensor, values: Tensor, graph: Data) -> Tensor:
        """Return listeners × heads × values."""
        source, target = graph.edge_index
        relations = torch.cat([graph.edge_attr, values.detach()[source, :1]], dim=1)
        pairs = (
            self.speaker(speakers).index_select(0, source)
            + self.listener(listeners).index_select(0, target)
            + self.relation(relations)
        )
        scores = self.score(torch.cat([nn.functional.silu(pairs), relations], dim=1))
        scores = scores - relations[:, :1] * torch.tensor(_POWERS)
        count = len(listeners)
        weights = softmax(
            torch.cat([scores, self.doubt.expand(count, -1)]),
            torch.cat([target, torch.arange(count)]),
            num_nodes=count,
        )[: len(scores)]
        heard: Tensor = self.propagate(
            graph.edge_index, size=(len(speakers), count), value=(values, None), weights=weights
        )
        return heard

    def message(self, value_j: Tensor, weights: Tensor) -> Tensor:
        return weights[:, :, None] * value_j[:, None, :]


class StreetNetwork(nn.Module):
    """Predicts the log of a street's usual slowdown.

    It is what the street's traits suggest, corrected by how far observed neighbours are from what
    theirs suggest.
    """

    def __init__(self, traits: int, relations: int) -> None:
        super().__init__()
        self.encode = nn.Sequential(nn.Dropout(_DROPOUT), nn.Linear(traits, _WIDTH), nn.SiLU())
        self.suggest = _silent(traits + _WIDTH, 1)
        self.listen = _Listening(relations)
        self.read = nn.Sequential(
            nn.Linear(_WIDTH + 3 * len(_POWERS), _WIDTH), nn.SiLU(), _silent(_WIDTH, 1)
        )

    def forward(self, graph: Data) -> Tensor:
        """`graph.x` has the observed streets, with values in `graph.y`, and then those to guess."""
        sizes = [len(graph.y), len(graph.x) - len(graph.y)]
        states = self.encode(graph.x)
        theirs, own = self.suggest(torch.cat([graph.x, states], dim=1))[:, 0].split(sizes)
        speakers, listeners = states.split(sizes)
        values = torch.stack([graph.y - theirs, graph.y, torch.ones(sizes[0])], dim=1)
        heard = self.listen(speakers, listeners, values, graph)
        rest = self.read(torch.cat([listeners, heard.flatten(1)], dim=1))[:, 0]
        guess: Tensor = own + heard[:, :, 0].mean(dim=1) + rest
        return guess


def _silent(inputs: int, outputs: int) -> nn.Linear:
    """A layer that starts at zero, so that what few observations cannot teach does no harm."""
    layer = nn.Linear(inputs, outputs)
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer
