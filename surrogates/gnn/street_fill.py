"""The `gnn` fill: impute the slowdown of unobserved streets with a graph attention network.

The network is trained on the user's observed streets, by predicting each from up to 22 others. One
network is trained for each cross-validation fold, and the result is the mean of this ensemble.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch_geometric.data import Data

from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.progress import track
from mptsp_graph.surrogates.fitting import one_thread
from mptsp_graph.surrogates.gnn.street_features import neighbours, node_features
from mptsp_graph.surrogates.gnn.street_network import StreetNetwork

_BATCH_SIZE = 128
_EPOCHS = 25
_MIN_STEPS, _MAX_STEPS = 50, 300
_WARM_UP_STEPS = 10
_LEARNING_RATE = 0.02
_WEIGHT_DECAY = 1.0
_EDGE_DROPOUT = 0.1
_MAX_EXAMPLES = 10_000
_PREDICTION_BATCH_SIZE = 4096


def fill_by_gnn(
    graph: StreetGraph, usual: Floats, folds: list[Ints], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Predict every street's usual slowdown, which is its time over its free-flow time.

    `usual` has a slowdown for each street, and is read only at the observed streets, which `folds`
    partitions. Return the predictions for all streets, and the out-of-fold predictions for the
    observed ones, in the order of `folds`.
    """
    observed, logs = np.concatenate(folds), np.log(usual)
    features = node_features(graph, rng).astype(np.float32)
    networks, out_of_fold = [], []
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(int(rng.integers(2**31)))
        for fold in track(folds, "Learning from the observed streets", len(folds)):
            data = _ObservedStreets(graph, features, logs, np.setdiff1d(observed, fold))
            networks.append(_train(data, rng))
            out_of_fold.append(_predict(networks[-1:], data, fold))
        predictions = _predict(
            networks, _ObservedStreets(graph, features, logs, observed), np.arange(len(usual))
        )
    return predictions, np.concatenate(out_of_fold)


@dataclass
class _ObservedStreets:
    """Every street's features and log slowdown. Only the `observed` slowdowns are read."""

    graph: StreetGraph
    features: Floats
    logs: Floats
    observed: Ints

    def __post_init__(self) -> None:
        self.mean_log = float(self.logs[self.observed].mean())

    def centred_logs(self, streets: Ints) -> torch.Tensor:
        return torch.tensor(self.logs[streets] - self.mean_log, dtype=torch.float32)

    def attention_graph(
        self, streets: Ints, others: Ints, edge_features: Floats, dropout: float = 0
    ) -> Data:
        """Build the input of `StreetNetwork`, in which `streets` attend to `others`.

        `others` and `edge_features` come from `neighbours`. Each edge is dropped with probability
        `dropout`.
        """
        is_kept = np.isfinite(edge_features[:, :, 0]) & (
            torch.rand(others.shape).numpy() >= dropout
        )
        keys, sources = np.unique(others[is_kept], return_inverse=True)
        return Data(
            x=torch.from_numpy(self.features[np.concatenate([keys, streets])]),
            y=self.centred_logs(keys),
            edge_index=torch.from_numpy(np.stack([sources, is_kept.nonzero()[0]])),
            edge_attr=torch.from_numpy(edge_features[is_kept]),
        )


def _train(data: _ObservedStreets, rng: np.random.Generator) -> StreetNetwork:
    """Train one network with AdamW, a linear warm-up and a linear decay of the rate."""
    examples = rng.permutation(data.observed)[:_MAX_EXAMPLES]
    others, edge_features = neighbours(data.graph, examples, data.observed)
    targets = data.centred_logs(examples).exp()
    # Long streets count for more in a tour, but a few very long ones must not take over.
    weights = torch.tensor(np.sqrt(data.graph.free_seconds[examples]), dtype=torch.float32)
    weights /= weights.mean()
    network = StreetNetwork(data.features.shape[1], edge_features.shape[2])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    steps = int(np.clip(_EPOCHS * len(examples) / _BATCH_SIZE, _MIN_STEPS, _MAX_STEPS))
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * min(
            (step + 1) / _WARM_UP_STEPS, 1 - step / steps
        )
        batch = rng.choice(len(examples), min(_BATCH_SIZE, len(examples)), replace=False)
        logs = network(
            data.attention_graph(
                examples[batch], others[batch], edge_features[batch], _EDGE_DROPOUT
            )
        )
        # The Poisson loss is minimised by the mean, and means add up along a path.
        loss = (weights[batch] * (logs.exp() - targets[batch] * logs)).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
    return network.eval()


def _predict(networks: list[StreetNetwork], data: _ObservedStreets, streets: Ints) -> Floats:
    """Return the ensemble's mean slowdown for `streets`, within the range that was observed."""
    seen, predictions = data.centred_logs(data.observed), []
    for part in np.array_split(streets, len(streets) // _PREDICTION_BATCH_SIZE + 1):
        attention_graph = data.attention_graph(part, *neighbours(data.graph, part, data.observed))
        with torch.no_grad():
            logs = torch.stack([network(attention_graph) for network in networks])
        predictions.append(logs.clamp(seen.min(), seen.max()).exp().mean(dim=0).numpy())
    return np.asarray(np.exp(data.mean_log) * np.concatenate(predictions))
