"""What the GNN of a real day sees: each arc in each period, on the days that it is given.

Every feature is a ratio of times or its logarithm. None knows the unit, the map or the time of day.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.limits import require_memory

# The first features are rival estimates of an arc's log time over its baseline.
ESTIMATES = 8
FEATURES = 29
_NEAR_ARCS = 3
# In periods.
_SMOOTHING = (1.0, 2.5, 6.0)
_COPIES_OF_THE_TIMES = 6


def quickest_times(problem: Problem) -> Floats:
    """The time of each arc's quickest path: arcs × scenarios × periods (or 1)."""
    paths = problem.paths
    shape = (len(paths.origins), *(*paths.time_shape, 1)[:2])
    require_memory(
        4.0 * shape[0] * shape[2] * (_COPIES_OF_THE_TIMES * shape[1] + 4 * FEATURES),
        "The GNN",
        "Use --method search, or fewer --scenarios.",
    )
    times = np.empty(shape, dtype=np.float32)
    for arcs, block in paths.blocks():
        firsts = paths.first_path[arcs] - paths.first_path[arcs.start]
        times[arcs] = np.minimum.reduceat(block, firsts).reshape(-1, *shape[1:])
    return times


@dataclass(frozen=True)
class HourGraph:
    """`features` are arcs × periods × `FEATURES`, and `ends` each arc's origin and destination.

    A time is `baseline · exp(log time) − floor`, so that a leg of no time has a logarithm too.
    Messages pass along the `near` arcs: the quickest few from each stop.
    """

    features: Tensor
    ends: Tensor
    near: Tensor
    stops: int
    baseline: Tensor
    floor: float

    @classmethod
    def of(cls, problem: Problem, times: Floats, weights: Floats) -> Self:
        """Describe some days' `quickest_times`, which have these probabilities."""
        paths, weights = problem.paths, (weights / weights.sum()).astype(np.float32)
        usual = times.mean(axis=2) @ weights
        near = _near_arcs(problem, usual)
        leg = float(np.median(usual[near]) or usual.mean() or 1)
        floor = 0.05 * leg
        baseline = usual + np.float32(floor)
        ratios = (times + np.float32(floor)) / baseline[:, None, None]
        columns = [*_columns(ratios, weights, near), np.log(baseline / leg)[:, None] / 2]
        features = np.empty((len(times), times.shape[2], len(columns)), dtype=np.float32)
        for number, column in enumerate(columns):
            features[..., number] = column
        return cls(
            torch.from_numpy(features.clip(-4, 4)),
            torch.tensor(np.array([paths.origins, paths.destinations])),
            torch.tensor(near),
            problem.size,
            torch.tensor(baseline),
            floor,
        )


def _near_arcs(problem: Problem, usual: Floats) -> Ints:
    order = np.argsort(problem.paths.matrix(usual), axis=1)[:, :_NEAR_ARCS]
    arcs = np.take_along_axis(problem.paths.arc_numbers, order, axis=1)
    return np.asarray(arcs[arcs >= 0])


def _smooth(values: Floats, periods: float) -> Floats:
    return np.asarray(gaussian_filter1d(values, periods, axis=-1, mode="nearest"))


def _columns(ratios: Floats, weights: Floats, near: Ints) -> list[Floats]:
    """Each column spreads over arcs × periods."""
    logs, count = np.log(ratios), 1 / float(weights @ weights)
    mean, typical = weights @ ratios, weights @ logs
    in_city = logs[near].mean(axis=0)
    estimates = [
        np.log(mean),
        *(np.log(_smooth(mean, periods)) for periods in _SMOOTHING),
        _smooth(typical, 1),
        _smooth(typical, 2.5),
        np.median(typical, axis=1, keepdims=True),
        np.log(_smooth(mean[near].mean(axis=0), 1)),
    ]
    # With one day there is no spread between days, and only its roughness tells of the noise.
    unbiased = count / (count - 1) if count > 1.001 else 0.0
    apart, city_apart = logs - typical[:, None], in_city - weights @ in_city
    between = unbiased * (weights @ apart**2)
    spreads = [
        between,
        weights @ (logs - _smooth(logs, 1)) ** 2,
        weights @ np.maximum(logs - _smooth(logs, 4), 0) ** 2,
    ]
    variances = [
        *(_smooth(spread, 1.5) for spread in spreads),
        *(spread.mean(axis=1, keepdims=True) for spread in spreads),
        *(spread[near].mean() for spread in spreads),
        unbiased * (apart.mean(axis=2) ** 2 @ weights)[:, None],
        unbiased * _smooth(weights @ city_apart**2, 1.5),
        unbiased * (weights @ city_apart.mean(axis=1) ** 2),
        typical.var(axis=1, keepdims=True),
        (weights @ in_city).var(),
    ]
    return [
        *estimates,
        *(4 * np.sqrt(variance) for variance in variances),
        estimates[4] - estimates[4].min(axis=1, keepdims=True),
        logs.max(axis=(1, 2))[:, None] / 2,
        *np.array([count**-0.5, np.log(count) / 3, count < 1.001, ratios.shape[2] == 1]),
    ]
