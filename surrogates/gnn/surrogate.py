"""The experimental GNN, trained on one instance's tours or across instances."""

from importlib.resources import as_file, files
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Data

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import split_columns
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.archive import read_archive
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.base import FORMAT, VERSION, PooledSurrogate
from mptsp_graph.surrogates.fitting import error, fit_network, initialise, one_thread
from mptsp_graph.surrogates.gnn.arc_features import arc_graph
from mptsp_graph.surrogates.gnn.arc_network import ArcNetwork
from mptsp_graph.surrogates.linear import LegwiseSurrogate

_SAMPLE_SIZES = (1, 2, 3, 3, 4, 6, 10, 16, 25, 50, 100)
_FEWEST_SAMPLES = 40
_FEWEST_SCENARIOS = 4
_GRAPHS_PER_BATCH = 4
_RATE = 3e-3


class _Gnn(LegwiseSurrogate):
    """Sums predicted arc times over a tour, so that the TSP engine optimises it exactly."""

    serves_risk = False
    sees_best_times: ClassVar[bool]

    def leg_values(self, problem: Problem) -> Floats:
        graph = arc_graph(problem, sees_best_times=self.sees_best_times)
        with torch.no_grad(), one_thread():
            times = problem.leg_matrix((graph.baseline * self._network()(graph).exp()).numpy())
        return (times + times.T) / 2 if problem.is_symmetric else times

    def _network(self, seed: int = 0) -> ArcNetwork:
        with torch.random.fork_rng():
            network = ArcNetwork()
        if self.weights:
            network.load_state_dict({name: torch.tensor(a) for name, a in self.weights.items()})
        else:
            initialise(network, seed)
        return network

    def _keep(self, network: ArcNetwork) -> None:
        self.weights = {name: tensor.numpy() for name, tensor in network.state_dict().items()}


class TourGnn(_Gnn):
    """Learns from the FFNN's tours. It is not shown the best times, which give the label away."""

    sees_best_times = False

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
            return error(self.options.loss, times.sum(dim=1), targets[batch])

        # A step costs one pass over the whole graph, however many tours it serves.
        batch_size = max(self.options.batch_size, len(tours) // 20)
        self.history += fit_network(
            network,
            loss_of,
            len(tours),
            settings,
            batch_size=batch_size,
            epochs=self.options.epochs,
            rate=_RATE,
        )
        self._keep(network)


class PooledGnn(_Gnn, PooledSurrogate):
    """Predicts, from a few scenarios, the expected best times that many would show."""

    sees_best_times = True

    def use_shipped_weights(self) -> None:
        with as_file(files(__package__) / "gnn.model") as path:
            header, self.weights = read_archive(path, FORMAT, VERSION)
        self.trained_on, self.history = header["trained_on"], header["history"]

    def fit_across(self, problems: list[Problem], settings: Settings) -> None:
        rng = np.random.default_rng(settings.seed)
        rounds = max(len(_SAMPLE_SIZES), _FEWEST_SAMPLES // len(problems))
        examples = [
            _example(problem, int(size), rng)
            for problem in track(problems, "Sampling scenarios", len(problems))
            for size in np.resize(_SAMPLE_SIZES, rounds)
        ]
        network = self._network(settings.seed)

        def loss_of(batch: Ints) -> Tensor:
            graphs = [examples[number] for number in batch]
            errors = [(g.nearness * (network(g) - g.target).square()).mean() for g in graphs]
            # Each root counts a city by its relative gain, so the noisy ones do not take over.
            return torch.stack(errors).add(1e-6).sqrt().mean()

        self.history += fit_network(
            network,
            loss_of,
            len(examples),
            settings,
            batch_size=_GRAPHS_PER_BATCH,
            epochs=self.options.epochs,
            rate=_RATE,
        )
        self._keep(network)


def _example(problem: Problem, size: int, rng: np.random.Generator) -> Data:
    """Features from a few of the scenarios, with the expected best times of the rest as target."""
    count = int((problem.probabilities > 0).sum())
    if count < _FEWEST_SCENARIOS:
        raise InputError(
            f"Too few scenarios to train the GNN across instances: one has {count}, and each "
            f"needs at least {_FEWEST_SCENARIOS}."
        )
    few, rest = split_columns(
        problem.probabilities, min(size, count // 2), int(rng.integers(2**31))
    )
    graph = arc_graph(problem.on_scenarios(few), sees_best_times=True)
    times = problem.paths.on_scenarios(rest).expected_quickest()
    graph.target = (torch.tensor(times) / graph.baseline).clamp(min=0.05).log().float()
    return graph
