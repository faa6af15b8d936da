"""Training examples for `HourNetwork`: sequences of legs, timed in held-out scenarios.

A time window is missed because of the sum of the delays since the last wait. Some delays cancel and
others are correlated, so the network is fitted to the quantiles of cumulative times along a
sequence, not to those of single legs.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.surrogates.gnn.hour_features import HourGraph, NearArcs
from mptsp_graph.surrogates.gnn.hour_network import SCENARIO_PROBABILITIES, HourNetwork

_SEQUENCES = 20
_LEGS = 24
_MIN_LEGS_IN_SUM = 4
_MAX_SCENARIOS = 32
_QUANTILE_LEVELS = torch.tensor(
    np.cumsum(SCENARIO_PROBABILITIES) - SCENARIO_PROBABILITIES / 2, dtype=torch.float32
)


@dataclass(frozen=True)
class LegSequences:
    """One training example: several random sequences of consecutive legs."""

    near: NearArcs
    features: Tensor  # (sequences, legs, features)
    ends: Tensor  # (2, sequences, legs): origins and destinations
    periods: Tensor  # (sequences, legs): the period in which each leg is driven
    baseline: Tensor  # (sequences, legs)
    cumulative_times: Tensor  # (sequences, prefixes, held-out scenarios): the target
    weights: Tensor  # (held-out scenarios,): their probabilities

    @classmethod
    def draw(
        cls, problem: Problem, times: Floats, seen: Ints, unseen: Ints, rng: np.random.Generator
    ) -> Self:
        """Draw an example with features from the `seen` scenarios and targets from the `unseen`.

        `times` is the problem's `quickest_times`.
        """
        graph = HourGraph.of(problem, times[:, seen], problem.probabilities[seen])
        unseen = rng.permutation(unseen)[:_MAX_SCENARIOS]
        arcs, periods = _random_walks(
            problem, times[:, unseen].mean(axis=(1, 2)) + graph.floor, rng
        )
        cumulative_times = (times[arcs, :, periods][..., unseen] + graph.floor).cumsum(axis=1)
        weights = problem.probabilities[unseen]
        return cls(
            near=graph.near_arcs(),
            features=graph.features[arcs, periods],
            ends=graph.ends[:, arcs],
            periods=torch.tensor(periods),
            baseline=graph.baseline[arcs],
            cumulative_times=torch.tensor(cumulative_times[:, _MIN_LEGS_IN_SUM - 1 :]),
            weights=torch.tensor(weights / weights.sum(), dtype=torch.float32),
        )

    def loss(self, network: HourNetwork) -> Tensor:
        """Return the pinball (quantile) loss of the cumulative times, relative to their mean."""
        stops = network.embed_stops(self.near)
        origins, destinations = stops[self.ends, self.periods]
        times = self.baseline[..., None] * network(self.features, origins, destinations)
        predicted = times.cumsum(1)[:, _MIN_LEGS_IN_SUM - 1 :]
        errors = self.cumulative_times[:, :, None] - predicted[..., None]
        pinball = (errors.relu() + (_QUANTILE_LEVELS[:, None] - 1) * errors) @ self.weights
        relative: Tensor = pinball / (self.cumulative_times @ self.weights)[..., None]
        return relative.div((_QUANTILE_LEVELS * (1 - _QUANTILE_LEVELS)).sqrt()).mean()


def _random_walks(
    problem: Problem, mean_times: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Draw random walks that prefer near, unvisited stops, as tours do.

    Return the arc and the period of each leg, both of shape (sequences, legs).
    """
    paths, rows = problem.paths, np.arange(_SEQUENCES)
    period_times = paths.periods if paths.periods is not None else np.zeros(1)
    attraction = paths.matrix(mean_times**-2.0, missing=0)
    service = rng.uniform(0, 2, _SEQUENCES) * np.quantile(mean_times, 0.1)
    stops = rng.choice(paths.origins, _SEQUENCES)
    now = rng.choice(period_times[: 1 + 2 * len(period_times) // 3], _SEQUENCES)
    revisit_factor = np.ones((_SEQUENCES, problem.size))
    arcs, periods = np.empty((2, _SEQUENCES, _LEGS), dtype=np.int64)
    for leg in range(_LEGS):
        revisit_factor[rows, stops] = 1e-3
        # Dividing by exponential noise makes the argmax a draw in proportion to the weights.
        next_stops = (
            attraction[stops] * revisit_factor / rng.exponential(size=revisit_factor.shape)
        ).argmax(axis=1)
        next_arcs = paths.arc_numbers[stops, next_stops]
        # After a dead end, go on from anywhere.
        arcs[:, leg] = np.where(
            next_arcs < 0, rng.integers(len(mean_times), size=_SEQUENCES), next_arcs
        )
        periods[:, leg] = np.abs(now[:, None] - period_times).argmin(axis=1)
        stops, now = paths.destinations[arcs[:, leg]], now + mean_times[arcs[:, leg]] + service
    return arcs, periods
