"""The input of `HourNetwork`: features of each arc in each period of the day.

An arc is an ordered pair of stops. The features summarise its travel times in the observed
scenarios. Each is a ratio of times or the logarithm of one, so none depends on the unit, the
coordinates or the time of day.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option

# The first `ESTIMATES` features are alternative estimates of log(time / baseline).
ESTIMATES = 8
FEATURES = 29
_NEAR_ARCS = 3
# Standard deviations of the Gaussian filters, in periods.
_SMOOTHING = (1.0, 2.5, 6.0)
# How many arrays the size of the travel times are in memory at the peak.
_COPIES_OF_THE_TIMES = 6


def quickest_times(problem: Problem) -> Floats:
    """Return the time of each arc's quickest path, of shape (arcs, scenarios, periods).

    Times that do not depend on the time of day have one period.
    """
    paths = problem.paths
    arc_count, scenario_count = len(paths.origins), paths.time_shape[0]
    period_count = paths.time_shape[1] if len(paths.time_shape) > 1 else 1
    shape = (arc_count, scenario_count, period_count)
    require_memory(
        4.0 * arc_count * period_count * (_COPIES_OF_THE_TIMES * scenario_count + 4 * FEATURES),
        "The GNN",
        f"Use {option('method', 'search')}, or a sample, as with {option('scenarios', 10)}.",
    )
    times = np.empty(shape, dtype=np.float32)
    for arcs, block in paths.blocks():
        firsts = paths.first_path[arcs] - paths.first_path[arcs.start]
        times[arcs] = np.minimum.reduceat(block, firsts).reshape(-1, *shape[1:])
    return times


class NearArcs(NamedTuple):
    """The sparse graph on which messages are passed: the quickest few arcs from each stop."""

    features: Tensor  # (near arcs, periods, FEATURES)
    ends: Tensor  # (2, near arcs): origins and destinations
    stop_count: int


@dataclass(frozen=True)
class HourGraph:
    """The features of all arcs of a problem.

    Attributes
    ----------
    features
        Shape (arcs, periods, `FEATURES`).
    ends
        Shape (2, arcs): each arc's origin and destination.
    near
        The indices of the quickest few arcs from each stop.
    baseline
        Shape (arcs,): each arc's mean time, plus `floor`.
    floor
        A small time added to every time, so that a time of zero has a logarithm. A predicted ratio
        stands for the time `baseline * ratio - floor`.
    """

    features: Tensor
    ends: Tensor
    near: Tensor
    stop_count: int
    baseline: Tensor
    floor: float

    @classmethod
    def of(cls, problem: Problem, times: Floats, weights: Floats) -> Self:
        """Compute the features from `times`, which are some scenarios of `quickest_times`.

        `weights` are proportional to the probabilities of those scenarios.
        """
        paths, weights = problem.paths, (weights / weights.sum()).astype(np.float32)
        mean_times = times.mean(axis=2) @ weights
        near = _quickest_arcs(problem, mean_times)
        typical_leg = float(np.median(mean_times[near]) or mean_times.mean() or 1)
        floor = 0.05 * typical_leg
        baseline = mean_times + np.float32(floor)
        ratios = (times + np.float32(floor)) / baseline[:, None, None]
        columns = [
            *_feature_columns(ratios, weights, near),
            np.log(baseline / typical_leg)[:, None] / 2,
        ]
        features = np.empty((len(times), times.shape[2], len(columns)), dtype=np.float32)
        for number, column in enumerate(columns):
            features[..., number] = column
        return cls(
            features=torch.from_numpy(features.clip(-4, 4)),
            ends=torch.tensor(np.array([paths.origins, paths.destinations])),
            near=torch.tensor(near),
            stop_count=problem.size,
            baseline=torch.tensor(baseline),
            floor=floor,
        )

    def near_arcs(self) -> NearArcs:
        """Return the subgraph of the `near` arcs."""
        return NearArcs(self.features[self.near], self.ends[:, self.near], self.stop_count)


def _quickest_arcs(problem: Problem, mean_times: Floats) -> Ints:
    """Return the indices of the `_NEAR_ARCS` quickest arcs that leave each stop."""
    order = np.argsort(problem.paths.matrix(mean_times), axis=1)[:, :_NEAR_ARCS]
    arcs = np.take_along_axis(problem.paths.arc_numbers, order, axis=1)
    return np.asarray(arcs[arcs >= 0])


def _smooth(values: Floats, periods: float) -> Floats:
    """Apply a Gaussian filter along the last axis, which is the time of day."""
    return np.asarray(gaussian_filter1d(values, periods, axis=-1, mode="nearest"))


def _feature_columns(ratios: Floats, weights: Floats, near: Ints) -> list[Floats]:
    """Return features that each broadcast to (arcs, periods).

    `ratios` are times over the baseline, of shape (arcs, scenarios, periods). The features are the
    estimates, then measures of spread, then a few that describe the arc's peak and the sample.
    """
    logs, sample_size = np.log(ratios), 1 / float(weights @ weights)
    mean, mean_log = weights @ ratios, weights @ logs
    city_logs = logs[near].mean(axis=0)
    smooth_log = _smooth(mean_log, 1)
    estimates = [
        np.log(mean),
        *(np.log(_smooth(mean, periods)) for periods in _SMOOTHING),
        smooth_log,
        _smooth(mean_log, 2.5),
        np.median(mean_log, axis=1, keepdims=True),
        np.log(_smooth(mean[near].mean(axis=0), 1)),
    ]
    # One scenario has no variance. Its roughness over the day is then the only sign of noise.
    bessel_factor = sample_size / (sample_size - 1) if sample_size > 1.001 else 0.0
    deviations, city_deviations = logs - mean_log[:, None], city_logs - weights @ city_logs
    scenario_variance = bessel_factor * (weights @ deviations**2)
    spreads = [
        scenario_variance,
        weights @ (logs - _smooth(logs, 1)) ** 2,
        weights @ np.maximum(logs - _smooth(logs, 4), 0) ** 2,
    ]
    variances = [
        *(_smooth(spread, 1.5) for spread in spreads),
        *(spread.mean(axis=1, keepdims=True) for spread in spreads),
        *(spread[near].mean() for spread in spreads),
        bessel_factor * (deviations.mean(axis=2) ** 2 @ weights)[:, None],
        bessel_factor * _smooth(weights @ city_deviations**2, 1.5),
        bessel_factor * (weights @ city_deviations.mean(axis=1) ** 2),
        mean_log.var(axis=1, keepdims=True),
        (weights @ city_logs).var(),
    ]
    return [
        *estimates,
        *(4 * np.sqrt(variance) for variance in variances),
        smooth_log - smooth_log.min(axis=1, keepdims=True),
        logs.max(axis=(1, 2))[:, None] / 2,
        *np.array(
            [sample_size**-0.5, np.log(sample_size) / 3, sample_size < 1.001, ratios.shape[2] == 1]
        ),
    ]
