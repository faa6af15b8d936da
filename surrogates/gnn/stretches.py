"""What the GNN of a real day learns from: stretches of legs, driven on days that it did not see.

A window is missed by the sum of the delays since the last wait, in which some cancel out and others
come together. So the imagined days are fitted to the quantiles of such sums, not of single legs.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.surrogates.gnn.hour_features import HourGraph
from mptsp_graph.surrogates.gnn.hour_network import CHANCES, HourNetwork

_STRETCHES = 20
_LEGS = 24
_SHORTEST = 4
_MOST_DAYS = 32
_LEVELS = torch.tensor(np.cumsum(CHANCES) - CHANCES / 2, dtype=torch.float32)


@dataclass(frozen=True)
class Stretches:
    """One example. `features` to `baseline` are stretches × legs, and `sums` has days last."""

    near: tuple[Tensor, Tensor, int]
    features: Tensor
    ends: Tensor
    periods: Tensor
    baseline: Tensor
    sums: Tensor
    weights: Tensor

    @classmethod
    def draw(
        cls, problem: Problem, times: Floats, seen: Ints, unseen: Ints, rng: np.random.Generator
    ) -> Self:
        """Take features from the `seen` days of `quickest_times`, and sums from the others."""
        graph = HourGraph.of(problem, times[:, seen], problem.probabilities[seen])
        unseen = rng.permutation(unseen)[:_MOST_DAYS]
        arcs, periods = _walks(problem, times[:, unseen].mean(axis=(1, 2)) + graph.floor, rng)
        sums = (times[arcs, :, periods][..., unseen] + graph.floor).cumsum(axis=1)
        weights = problem.probabilities[unseen]
        return cls(
            (graph.features[graph.near], graph.ends[:, graph.near], graph.stops),
            graph.features[arcs, periods],
            graph.ends[:, arcs],
            torch.tensor(periods),
            graph.baseline[arcs],
            torch.tensor(sums[:, _SHORTEST - 1 :]),
            torch.tensor(weights / weights.sum(), dtype=torch.float32),
        )

    def loss(self, network: HourNetwork) -> Tensor:
        """The pinball loss of the imagined sums, as a share of the true ones."""
        stops = network.stops(*self.near)
        origins, destinations = stops[self.ends, self.periods]
        times = self.baseline[..., None] * network(self.features, origins, destinations)
        imagined = times.cumsum(1)[:, _SHORTEST - 1 :]
        misses = self.sums[:, :, None] - imagined[..., None]
        pinball = (misses.relu() + (_LEVELS[:, None] - 1) * misses) @ self.weights
        shares: Tensor = pinball / (self.sums @ self.weights)[..., None]
        return shares.div((_LEVELS * (1 - _LEVELS)).sqrt()).mean()


def _walks(problem: Problem, usual: Floats, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """The arcs and periods of random walks that prefer near stops, as tours do."""
    paths, rows = problem.paths, np.arange(_STRETCHES)
    clock = paths.periods if paths.periods is not None else np.zeros(1)
    appeal = paths.matrix(usual**-2.0, missing=0)
    service = rng.uniform(0, 2, _STRETCHES) * np.quantile(usual, 0.1)
    stops = rng.choice(paths.origins, _STRETCHES)
    now = rng.choice(clock[: 1 + 2 * len(clock) // 3], _STRETCHES)
    fresh = np.ones((_STRETCHES, problem.size))
    arcs, periods = np.empty((2, _STRETCHES, _LEGS), dtype=np.int64)
    for leg in range(_LEGS):
        fresh[rows, stops] = 1e-3
        following = (appeal[stops] * fresh / rng.exponential(size=fresh.shape)).argmax(axis=1)
        numbers = paths.arc_numbers[stops, following]
        # After a dead end, go on from anywhere.
        arcs[:, leg] = np.where(numbers < 0, rng.integers(len(usual), size=_STRETCHES), numbers)
        periods[:, leg] = np.abs(now[:, None] - clock).argmin(axis=1)
        stops, now = paths.destinations[arcs[:, leg]], now + usual[arcs[:, leg]] + service
    return arcs, periods
