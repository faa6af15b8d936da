"""The network of a real day: from the days seen to a few imagined ones, from calm to very bad."""

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.nn import SimpleConv

from mptsp_graph.surrogates.gnn.arc_network import perceptron
from mptsp_graph.surrogates.gnn.hour_features import ESTIMATES, FEATURES

# The probability of each imagined day. Most stand for the slow end, where windows are missed.
CHANCES = np.array([0.3, 0.3, 0.2, 0.12, 0.06, 0.02])
_WIDTH = 32
_ROUNDS = 2


class HourNetwork(nn.Module):
    """In each period, stops gather from their near arcs and each other. Any arc reads its two."""

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Sequential(nn.Linear(FEATURES, _WIDTH), nn.SiLU())
        self.gather = SimpleConv(aggr="mean", node_dim=0)
        self.rounds = nn.ModuleList(perceptron(4 * _WIDTH, _WIDTH, _WIDTH) for _ in range(_ROUNDS))
        self.read = nn.Sequential(
            nn.Linear(FEATURES + 2 * _WIDTH, 2 * _WIDTH),
            nn.SiLU(),
            perceptron(2 * _WIDTH, _WIDTH, ESTIMATES + 1 + len(CHANCES)),
        )

    def stops(self, near_features: Tensor, near_ends: Tensor, count: int) -> Tensor:
        """What is known around each stop: stops × periods × width."""
        arcs, numbers = self.encode(near_features), torch.arange(len(near_features))
        to_origins = torch.stack([numbers, near_ends[0]])
        stops: Tensor = self.gather((arcs, None), to_origins, size=(len(arcs), count))
        for round_ in self.rounds:
            around = self.gather(stops, near_ends.flip(0))
            all_day, city = stops.mean(1, keepdim=True), stops.mean(0, keepdim=True)
            views = torch.broadcast_tensors(stops, around, all_day, city)
            stops = stops + round_(torch.cat(views, dim=-1))
        return stops

    def forward(self, features: Tensor, origins: Tensor, destinations: Tensor) -> Tensor:
        """Each imagined day's time over the baseline: a blend of the estimates, and a margin."""
        outputs = self.read(torch.cat([features, origins, destinations], dim=-1))
        trust, shift, steps = outputs.split([ESTIMATES, 1, len(CHANCES)], dim=-1)
        usual = (trust.softmax(-1) * features[..., :ESTIMATES]).sum(-1, keepdim=True)
        margins = (0.05 * steps.clamp(max=3).exp()).cumsum(-1)
        times: Tensor = (usual + 0.3 * (0.3 * shift).tanh()).exp() * (1 + margins)
        return times.div(1 + margins[..., 1:2])
