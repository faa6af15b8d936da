"""A spatio-temporal GNN that generates scenarios of travel times by quantile regression.

For each arc and period it predicts six increasing times, one for each generated scenario.
`hour_features` builds its input. The names of the layers are the keys of stored weights, and must
not change.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.nn import SimpleConv

from mptsp_graph.surrogates.gnn.arc_network import perceptron
from mptsp_graph.surrogates.gnn.hour_features import ESTIMATES, FEATURES, NearArcs

# From the quickest generated scenario to the slowest. Most of them cover the slow tail, where time
# windows are missed.
SCENARIO_PROBABILITIES = np.array([0.3, 0.3, 0.2, 0.12, 0.06, 0.02])
_WIDTH = 32
_LAYERS = 2


class HourNetwork(nn.Module):
    """Embeds the stops by message passing, then predicts each arc from its two stops."""

    def __init__(self) -> None:
        super().__init__()
        self.encode = nn.Sequential(nn.Linear(FEATURES, _WIDTH), nn.SiLU())
        self.gather = SimpleConv(aggr="mean", node_dim=0)
        self.rounds = nn.ModuleList(perceptron(4 * _WIDTH, _WIDTH, _WIDTH) for _ in range(_LAYERS))
        self.read = nn.Sequential(
            nn.Linear(FEATURES + 2 * _WIDTH, 2 * _WIDTH),
            nn.SiLU(),
            perceptron(2 * _WIDTH, _WIDTH, ESTIMATES + 1 + len(SCENARIO_PROBABILITIES)),
        )

    def embed_stops(self, near: NearArcs) -> Tensor:
        """Return an embedding of the traffic around each stop: (stops, periods, width)."""
        arcs = self.encode(near.features)
        arc_to_origin = torch.stack([torch.arange(len(arcs)), near.ends[0]])
        stops: Tensor = self.gather((arcs, None), arc_to_origin, size=(len(arcs), near.stop_count))
        for layer in self.rounds:
            neighbours = self.gather(stops, near.ends.flip(0))
            daily_mean, city_mean = stops.mean(1, keepdim=True), stops.mean(0, keepdim=True)
            inputs = torch.broadcast_tensors(stops, neighbours, daily_mean, city_mean)
            stops = stops + layer(torch.cat(inputs, dim=-1))
        return stops

    def forward(self, features: Tensor, origins: Tensor, destinations: Tensor) -> Tensor:
        """Return time over baseline in each generated scenario, of shape (..., scenarios).

        `features` has shape (..., `FEATURES`). `origins` and `destinations` are the embeddings of
        the arcs' stops, of shape (..., width).
        """
        outputs = self.read(torch.cat([features, origins, destinations], dim=-1))
        logits, shift, log_increments = outputs.split(
            [ESTIMATES, 1, len(SCENARIO_PROBABILITIES)], dim=-1
        )
        log_estimate = (logits.softmax(-1) * features[..., :ESTIMATES]).sum(-1, keepdim=True)
        # A cumulative sum of positive terms, so that the quantiles never cross.
        margins = (0.05 * log_increments.clamp(max=3).exp()).cumsum(-1)
        times: Tensor = (log_estimate + 0.3 * (0.3 * shift).tanh()).exp() * (1 + margins)
        # The second scenario is the central estimate, and has no margin.
        return times.div(1 + margins[..., 1:2])
