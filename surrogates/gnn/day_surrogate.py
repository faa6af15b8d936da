"""The GNN for time-dependent problems with time windows.

From the few scenarios that were observed it generates six weighted ones, from light traffic to very
heavy. The ordinary VRP search then plans on those, and so overfits the observed ones less.
"""

import logging
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from mptsp_graph.constraints.registry import CONSTRAINTS
from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.solvers.vrp.methods import search_vrp
from mptsp_graph.surrogates.fitting import one_thread
from mptsp_graph.surrogates.gnn.graph_surrogate import ShippedSurrogate
from mptsp_graph.surrogates.gnn.hour_features import HourGraph, quickest_times
from mptsp_graph.surrogates.gnn.hour_network import SCENARIO_PROBABILITIES, HourNetwork
from mptsp_graph.surrogates.gnn.leg_sequences import LegSequences
from mptsp_graph.surrogates.vrp import (
    day_values,
    is_one_tour,
    softened,
    with_times,
)

logger = logging.getLogger(__name__)

_ARCS_PER_BATCH = 512


class DayGnn(ShippedSurrogate):
    """Predicts quantiles of each leg's travel time in each period, and plans on them."""

    # It changes only the travel times, so it supports every constraint through the search.
    knows = frozenset(constraint.name for constraint in CONSTRAINTS)
    network_kind = HourNetwork
    least_gain = 0.0003  # Small, because most of the loss is noise that cannot be learned.
    shipped_file = "gnn-day.model"
    sample_sizes = (1, 1, 2, 3, 5, 10, 20)

    def traffic_in_mind(self, problem: Problem) -> Problem:
        """Return the problem with generated scenarios in place of the observed ones."""
        graph = HourGraph.of(problem, quickest_times(problem), problem.probabilities)
        network, parts = self._network(), []
        with torch.no_grad(), one_thread():
            stops = network.embed_stops(graph.near_arcs())
            for arcs in torch.arange(len(graph.baseline)).split(_ARCS_PER_BATCH):
                ratios = network(graph.features[arcs], *stops[graph.ends[:, arcs]])
                parts.append(graph.baseline[arcs, None, None] * ratios - graph.floor)
        return with_times(
            problem, torch.cat(parts).relu().transpose(1, 2).numpy(), SCENARIO_PROBABILITIES
        )

    def predict(self, problem: Problem, tours: Ints) -> Floats:
        return day_values(self.traffic_in_mind(problem), tours)

    def predict_plan(self, problem: Problem, routes: list[Route]) -> float | None:
        return _plan_value(self.traffic_in_mind(problem), routes)

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        generated = self.traffic_in_mind(problem)
        try:
            # Hard windows are given a price, unless the number of vehicles is being minimised: only
            # a hard window makes the search add a vehicle.
            solution = search_vrp(
                generated if problem.fleet.fewest else softened(generated), settings
            )
        except NoTourError:
            solution = search_vrp(problem, settings)
            logger.warning(
                "No plan is feasible in the scenarios that the GNN generated, so this plan was "
                "made on the given scenarios."
            )
        return replace(
            solution, on_averages=None, predicted=_plan_value(generated, solution.routes)
        )

    def propose(self, problem: Problem, settings: Settings) -> Ints:
        return self.optimise(problem, settings).tour

    def fit_across(self, problems: list[Problem], settings: Settings) -> None:
        """Train to predict each problem's held-out scenarios from a few of its others."""
        rng, examples = np.random.default_rng(settings.seed), []
        for problem in track(problems, "Sampling days", len(problems)):
            times = quickest_times(problem)
            for seen, unseen in self._splits(problem, len(problems), rng):
                examples.append(LegSequences.draw(problem, times, seen, unseen, rng))
        network = self._network(settings.seed)

        def loss_of(batch: Ints) -> Tensor:
            # The square root keeps the noisiest instances from dominating the loss.
            return torch.stack([examples[k].loss(network) for k in batch]).add(1e-6).sqrt().mean()

        self._train(network, loss_of, len(examples), settings)


def _plan_value(generated: Problem, routes: list[Route]) -> float | None:
    """Return the plan's objective on the generated scenarios, or None if it is not a time."""
    if is_one_tour(generated):
        return float(day_values(generated, generated.tour_of(routes[0])[None])[0])
    if generated.fleet.in_money or generated.objective.terms.late:
        return None
    return simulate(softened(generated), routes).objective
