"""The input of `ArcNetwork`: a graph whose nodes are the stops and whose edges carry features.

An arc is an ordered pair of stops, joined by one or more paths. A pace is a time per unit of
length. Every feature is a ratio or the logarithm of one, so none depends on the units, the number
of stops or their order. A file's first-stage costs are never read, because they would leak
information from scenarios that are held out.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch_geometric.data import Data

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option

FEATURES = 19
_BYTES_PER_ARC = 1500


class _LogPaces(NamedTuple):
    """Estimates of each arc's log pace, relative to the city's pace. Each has shape (arcs,).

    "Best" is the quickest path in each scenario, and "average" is the mean over the arc's paths.
    """

    log_mean_best: Floats
    mean_log_best: Floats
    log_mean_average: Floats
    mean_log_average: Floats
    # The standard deviation of the log best time over the scenarios.
    noise: Floats


def arc_graph(problem: Problem, *, sees_best_times: bool) -> Data:
    """Build the graph that `ArcNetwork` reads.

    Without `sees_best_times`, no feature uses the quickest path of each scenario. The result has:

    - `edge_attr`, (arcs, `FEATURES`): the features.
    - `baseline`, (arcs,): each arc's time at the pace of the whole city.
    - `observed_log_ratio`, (arcs,): the log of the arc's observed mean time over its baseline.
    - `nearness`, (arcs,): weights of mean 1 that favour short arcs, which good tours are made of.
    """
    paths, lengths = problem.paths, problem.arc_lengths
    if lengths is None:
        raise InputError("The GNN needs a length on every path, or x and y on every stop.")
    arc_count = len(paths.origins)
    require_memory(_BYTES_PER_ARC * arc_count, "The GNN", f"Use {option('method', 'search')}.")
    scale = _neighbour_distance(paths.matrix(lengths))
    lengths = lengths + 0.02 * scale  # Two stops in one place need a pace too.
    nearness = 1 / (1 + (lengths / scale) ** 2) ** 1.5
    nearness /= nearness.sum()

    paces, city_pace = _log_paces(problem, lengths, nearness, sees_best_times)
    estimates = np.column_stack(
        [paces.log_mean_best, paces.mean_log_best, paces.log_mean_average, paces.mean_log_average]
    )
    centred = estimates - nearness @ estimates
    log_mean, mean_log, *_ = centred.T
    # Kish's effective sample size: the number of scenarios, if they are equally likely.
    sample_size = 1 / float(problem.probabilities @ problem.probabilities)
    variance_between_arcs = nearness @ mean_log**2
    if sample_size > 1.001:
        sampling_variance = nearness @ paces.noise**2 / (sample_size - 1)
    else:
        sampling_variance = variance_between_arcs
    reverse = paths.arc_numbers[paths.destinations, paths.origins]
    reverse = np.where(reverse < 0, np.arange(arc_count), reverse)
    arc_features = [
        *centred.T,
        log_mean[reverse],
        mean_log[reverse],
        paces.noise,
        np.log(lengths / scale) / 2,
        np.log(lengths[reverse] / lengths),
        np.log(paths.path_counts),
    ]
    city_features = [
        sample_size**-0.5,
        np.log(sample_size) / 4,
        np.sqrt(variance_between_arcs),
        np.sqrt(sampling_variance),
        # The share of the variance between arcs that is only sampling error.
        np.clip(sampling_variance / max(variance_between_arcs, 1e-9), 0, 1.5),
        # The correlation between an arc and its reverse.
        nearness @ (mean_log * mean_log[reverse]) / max(variance_between_arcs, 1e-9),
        nearness @ (paces.log_mean_best - paces.mean_log_best),
        nearness @ (paces.mean_log_average - paces.mean_log_best),
        nearness @ paces.noise,
    ]
    features = np.column_stack([*arc_features, np.tile(city_features, (arc_count, 1))]).clip(-4, 4)
    return Data(
        edge_index=torch.tensor(np.array([paths.origins, paths.destinations])),
        edge_attr=torch.tensor(features, dtype=torch.float32),
        observed_log_ratio=torch.tensor(log_mean, dtype=torch.float32),
        nearness=torch.tensor(nearness * arc_count, dtype=torch.float32),
        baseline=torch.tensor(lengths * city_pace * np.exp(nearness @ paces.log_mean_best)),
        num_nodes=problem.size,
    )


def _neighbour_distance(lengths: Floats) -> float:
    """Return twice the median distance from a stop to its three nearest stops."""
    nearest = np.sort(lengths, axis=1)[:, : min(3, len(lengths) - 1)]
    positive = nearest[np.isfinite(nearest) & (nearest > 0)]
    return 2 * float(np.median(positive)) if len(positive) else 1.0


def _log_paces(
    problem: Problem, lengths: Floats, nearness: Floats, sees_best_times: bool
) -> tuple[_LogPaces, float]:
    """Return each arc's log paces, and the pace of the city that they are relative to."""
    paths, weights = problem.paths, problem.probabilities

    def mean_over_paths(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, paths.first_path[:-1]) / paths.path_counts)

    means = mean_over_paths(paths.path_means())
    pace = float(nearness @ means / (nearness @ lengths)) or 1.0
    baseline = lengths * pace
    floor = 0.02 * pace * lengths.min()

    def log_ratio(times: Floats, baselines: Floats) -> Floats:
        return np.asarray(np.log((times + floor) / baselines + 0.01))

    path_baselines = np.repeat(baseline, paths.path_counts)[:, None]
    path_logs = np.concatenate(
        [
            log_ratio(
                block, path_baselines[paths.first_path[arcs.start] : paths.first_path[arcs.stop]]
            )
            @ weights
            for arcs, block in paths.blocks()
        ]
    )
    mean_log_average = mean_over_paths(path_logs)
    log_mean_best, mean_log_best = mean_log_average.copy(), mean_log_average.copy()
    noise = np.zeros(len(baseline))
    if sees_best_times:
        scenario_effect = np.zeros(len(weights))
        for arcs, best in paths.quickest_blocks():
            scenario_effect += nearness[arcs] @ log_ratio(best, baseline[arcs, None])
        for arcs, best in paths.quickest_blocks():
            log_best = log_ratio(best, baseline[arcs, None])
            log_mean_best[arcs] = log_ratio(best @ weights, baseline[arcs])
            mean_log_best[arcs] = log_best @ weights
            # A scenario that slows the whole city does not change how the arcs compare.
            residuals = log_best - scenario_effect
            noise[arcs] = np.sqrt((residuals - (residuals @ weights)[:, None]) ** 2 @ weights)
    paces = _LogPaces(
        log_mean_best=log_mean_best,
        mean_log_best=mean_log_best,
        log_mean_average=log_ratio(means, baseline),
        mean_log_average=mean_log_average,
        noise=noise,
    )
    return paces, pace
