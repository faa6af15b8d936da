"""What the GNN sees of an instance: geometry, and the scenarios that it is given.

Every feature is a ratio or a logarithm of one, so none depends on units, on the number of stops
or on their order. A file's first-stage costs are never read: they know the other scenarios.
"""

import numpy as np
import torch
from torch_geometric.data import Data

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import require_memory

FEATURES = 19
_BYTES_PER_ARC = 1500


def arc_graph(problem: Problem, *, sees_best_times: bool) -> Data:
    """Describe the arcs of an instance.

    `baseline` is each arc's time at the city's common pace and `own` the log of its own time over
    that. `nearness` weighs the short arcs that tours are made of.
    """
    paths, lengths = problem.paths, problem.arc_lengths
    if lengths is None:
        raise InputError("The GNN needs a length on every path, or x and y on every stop.")
    require_memory(_BYTES_PER_ARC * len(paths.origins), "The GNN", "Use --method search.")
    scale = _neighbour_distance(paths.matrix(lengths))
    lengths = lengths + 0.02 * scale
    nearness = 1 / (1 + (lengths / scale) ** 2) ** 1.5
    nearness /= nearness.sum()

    columns, pace = _log_paces(problem, lengths, nearness, sees_best_times)
    centred = columns[:, :4] - nearness @ columns[:, :4]
    own, noise = centred[:, 0], columns[:, 4]
    count = 1 / float(problem.probabilities @ problem.probabilities)
    between = nearness @ centred[:, 1] ** 2
    within = nearness @ noise**2 / max(count - 1, 1e-9) if count > 1.001 else between
    reverse = paths.arc_numbers[paths.destinations, paths.origins]
    reverse = np.where(reverse < 0, np.arange(len(own)), reverse)
    of_arc = [
        *centred.T,
        own[reverse],
        centred[reverse, 1],
        noise,
        np.log(lengths / scale) / 2,
        np.log(lengths[reverse] / lengths),
        np.log(paths.path_counts),
    ]
    of_city = [
        count**-0.5,
        np.log(count) / 4,
        np.sqrt(between),
        np.sqrt(within),
        # The share of the spread between arcs that chance explains, and their kinship otherwise.
        np.clip(within / max(between, 1e-9), 0, 1.5),
        nearness @ (centred[:, 1] * centred[reverse, 1]) / max(between, 1e-9),
        nearness @ (columns[:, 0] - columns[:, 1]),
        nearness @ (columns[:, 3] - columns[:, 1]),
        nearness @ noise,
    ]
    features = np.column_stack([*of_arc, np.tile(of_city, (len(own), 1))]).clip(-4, 4)
    return Data(
        edge_index=torch.tensor(np.array([paths.origins, paths.destinations])),
        edge_attr=torch.tensor(features, dtype=torch.float32),
        own=torch.tensor(own, dtype=torch.float32),
        nearness=torch.tensor(nearness * len(own), dtype=torch.float32),
        baseline=torch.tensor(lengths * pace * np.exp(nearness @ columns[:, 0])),
        num_nodes=problem.size,
    )


def _neighbour_distance(lengths: Floats) -> float:
    """The usual distance to a stop's third nearest."""
    third = np.sort(lengths, axis=1)[:, : min(3, len(lengths) - 1)]
    apart = third[np.isfinite(third) & (third > 0)]
    return 2 * float(np.median(apart)) if len(apart) else 1.0


def _log_paces(
    problem: Problem, lengths: Floats, nearness: Floats, sees_best_times: bool
) -> tuple[Floats, float]:
    """For each arc, four log paces and their noise. Also the pace that they are relative to."""
    paths, weights = problem.paths, problem.probabilities

    def over_paths(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, paths.first_path[:-1]) / paths.path_counts)

    means = over_paths(paths.path_means())
    pace = float(nearness @ means / (nearness @ lengths)) or 1.0
    unit = lengths * pace
    floor = 0.02 * pace * lengths.min()

    def logs(times: Floats, units: Floats) -> Floats:
        return np.asarray(np.log((times + floor) / units + 0.01))

    path_units = np.repeat(unit, paths.path_counts)[:, None]
    path_logs = np.concatenate(
        [
            logs(block, path_units[paths.first_path[arcs.start] : paths.first_path[arcs.stop]])
            @ weights
            for arcs, block in paths.blocks()
        ]
    )
    columns = np.zeros((len(unit), 5))
    columns[:, 2], columns[:, 3] = logs(means, unit), over_paths(path_logs)
    columns[:, :2] = columns[:, 3:4]
    if sees_best_times:
        of_day = np.zeros(len(weights))
        for arcs, best in paths.quickest_blocks():
            of_day += nearness[arcs] @ logs(best, unit[arcs, None])
        for arcs, best in paths.quickest_blocks():
            daily = logs(best, unit[arcs, None])
            columns[arcs, 0], columns[arcs, 1] = logs(best @ weights, unit[arcs]), daily @ weights
            # A slow day for the whole city is no noise in how the arcs compare.
            apart = daily - of_day
            columns[arcs, 4] = np.sqrt((apart - (apart @ weights)[:, None]) ** 2 @ weights)
    return columns, pace
