"""The GNN surrogates for a single tour whose travel times do not depend on the time of day.

Both use `ArcNetwork`. `TourGnn` (`gnn-tours`) is trained on labelled tours of one instance, as the
FFNN is. `PooledGnn` (`gnn`) is trained across instances.
"""

from typing import ClassVar

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.fitting import mean_error, one_thread
from mptsp_graph.surrogates.gnn.arc_features import arc_graph
from mptsp_graph.surrogates.gnn.arc_network import ArcNetwork
from mptsp_graph.surrogates.gnn.day_surrogate import DayGnn
from mptsp_graph.surrogates.gnn.graph_surrogate import GraphSurrogate, ShippedSurrogate
from mptsp_graph.surrogates.linear import LegwiseSurrogate
from mptsp_graph.surrogates.options import STANDARD_OPTIONS


class _Gnn(LegwiseSurrogate, GraphSurrogate):
    """Predicts a tour's value as the sum of its arcs' times, so a TSP solver can minimise it."""

    serves_risk = False
    knows = frozenset()
    network_kind = ArcNetwork
    sees_best_times: ClassVar[bool]

    def leg_values(self, problem: Problem) -> Floats:
        graph = arc_graph(problem, sees_best_times=self.sees_best_times)
        with torch.no_grad(), one_thread():
            times = problem.leg_matrix((graph.baseline * self._network()(graph).exp()).numpy())
        return (times + times.T) / 2 if problem.is_symmetric else times


class TourGnn(_Gnn):
    """Learns from labelled tours. The best path's times are hidden, as they sum to the label."""

    sees_best_times = False
    _standard_options = STANDARD_OPTIONS - {"layers"}

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        graph, network = arc_graph(problem, sees_best_times=False), self._network(settings.seed)
        arcs = problem.paths.arc_numbers[tours, np.roll(tours, -1, axis=1)]
        # The leg that closes an open route is not driven, and may be no arc at all.
        driven = torch.tensor(problem.is_round_trip | (np.roll(tours, -1, axis=1) != problem.start))
        scale = values.std() or 1
        baseline = (graph.baseline / scale).float()
        targets = torch.tensor((values - problem.total_service) / scale, dtype=torch.float32)

        def loss_of(batch: Ints) -> Tensor:
            times = (baseline * network(graph).exp())[arcs[batch]] * driven[batch]
            return mean_error(self.options.loss, times.sum(dim=1), targets[batch])

        # A step costs one pass over the whole graph, however many tours it serves.
        batch_size = max(self.options.batch_size, len(tours) // 20)
        self._train(network, loss_of, len(tours), settings, batch_size)


class PooledGnn(_Gnn, ShippedSurrogate):
    """Estimates from a few scenarios the expected time of each arc's best path."""

    sees_best_times = True
    shipped_file = "gnn.model"
    sample_sizes = (1, 2, 3, 3, 4, 6, 10, 16, 25, 50, 100)

    @classmethod
    def for_real_day(cls) -> type[Surrogate]:
        return DayGnn

    def fit_across(self, problems: list[Problem], settings: Settings) -> None:
        rng = np.random.default_rng(settings.seed)
        examples = [
            _example(problem, seen, unseen)
            for problem in track(problems, "Sampling scenarios", len(problems))
            for seen, unseen in self._splits(problem, len(problems), rng)
        ]
        network = self._network(settings.seed)

        def loss_of(batch: Ints) -> Tensor:
            graphs = [examples[number] for number in batch]
            errors = [(g.nearness * (network(g) - g.target).square()).mean() for g in graphs]
            # The square root keeps the noisiest instances from dominating the loss.
            return torch.stack(errors).add(1e-6).sqrt().mean()

        self._train(network, loss_of, len(examples), settings)


def _example(problem: Problem, seen: Ints, unseen: Ints) -> Data:
    """Return the graph of the `seen` scenarios, with a `target` from the `unseen` ones."""
    graph = arc_graph(problem.on_scenarios(seen), sees_best_times=True)
    times = problem.paths.on_scenarios(unseen).expected_quickest()
    graph.target = (torch.tensor(times) / graph.baseline).clamp(min=0.05).log().float()
    return graph
