"""The FFNN surrogate of Chou et al. for the two-stage stochastic TSP.

A tour's value is its first-stage cost, which is a sum over its legs, plus the recourse: the rest of
its expected cost once the traffic is known. A ReLU network learns the recourse from the tour's
edge-incidence vector, and `embedding` finds the tour that minimises the sum.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mptsp_graph.evaluation.simulation import schedule_routes
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.milp.legs import Legs
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.deterministic_schedule import DeterministicSchedule
from mptsp_graph.surrogates.encoding import incidence, input_legs
from mptsp_graph.surrogates.ffnn.embedding import NetworkObjective, descend, minimise
from mptsp_graph.surrogates.ffnn.relu_network import ReluNetwork, sequential
from mptsp_graph.surrogates.ffnn.timing import MAX_NEW_LEGS, Timing
from mptsp_graph.surrogates.fitting import fit_network, initialise, mean_error
from mptsp_graph.surrogates.options import FEWEST_TOURS
from mptsp_graph.surrogates.tours import label_tours, local_minimum
from mptsp_graph.surrogates.vrp import softened

# The share of the training tours that must use a leg for it to count as known.
_MIN_LEG_FREQUENCY = 0.002
# `DayFfnn` trains on this best share of the tours. The worst would dominate the loss, and are never
# chosen.
_TRAINING_QUANTILE = 0.35


class Ffnn(Surrogate):
    """Predicts `first-stage cost + shift + scale * network(tour)`.

    `weights` holds `first_stage` (a cost for each leg), `shift` and `scale` (the mean and standard
    deviation of the recourse), and `weight0`, `bias0` and so on for the layers.
    """

    @classmethod
    def for_real_day(cls) -> type[Surrogate]:
        return DayFfnn

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        legs, options = input_legs(problem), self.options
        require_memory(
            40 * len(legs) * options.layers[0], "The network", f"Use {option('method', 'search')}."
        )
        leg_numbers = legs.of_tours(tours)
        costs = self.weights.get("first_stage")
        costs = legs.values(problem.first_stage_costs) if costs is None else costs
        recourse = values - costs[leg_numbers].sum(axis=1)
        if "shift" in self.weights:
            network = self._network().to_torch()
        else:
            network = _untrained([len(legs), *options.layers, 1], settings.seed)
            self.weights |= {
                "first_stage": costs,
                "shift": np.array(recourse.mean()),
                "scale": np.array(recourse.std() or 1.0),
            }
        offset = float(self.weights["shift"] / self.weights["scale"])
        targets = torch.tensor(recourse / self.weights["scale"] - offset, dtype=torch.float32)
        if options.loss != "mape":
            # Only a percentage error depends on the offset, and float32 is more exact without it.
            offset = 0.0
        first_layer, other_layers = network[0], network[1:]

        def loss_of(batch: Ints) -> Tensor:
            vectors = incidence(leg_numbers[batch], len(legs))
            summed = _SparseProduct.apply(first_layer.weight, vectors)  # type: ignore[no-untyped-call]
            return mean_error(
                options.loss,
                other_layers(summed + first_layer.bias)[:, 0] + offset,
                targets[batch] + offset,
            )

        self.history += fit_network(
            network,
            loss_of,
            len(tours),
            settings,
            batch_size=options.batch_size,
            epochs=options.epochs,
        )
        for number, layer in enumerate(m for m in network if isinstance(m, nn.Linear)):
            self.weights[f"weight{number}"] = layer.weight.detach().numpy()
            self.weights[f"bias{number}"] = layer.bias.detach().numpy()

    def predict(self, problem: Problem, tours: Ints) -> Floats:
        return np.asarray(self.weights["shift"] + self.objective(problem).values(tours))

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        start = self.propose(problem, settings.share(0.5))
        return minimise(self.objective(problem), start, settings)

    def propose(self, problem: Problem, settings: Settings) -> Ints:
        return descend(self.objective(problem), settings)

    def objective(self, problem: Problem) -> NetworkObjective:
        """Return the prediction, without its constant `shift`, in the form that a solver takes."""
        costs, scale = self.weights["first_stage"], float(self.weights["scale"])
        return NetworkObjective(input_legs(problem), costs, self._network(), scale)

    def _network(self) -> ReluNetwork:
        depth = range(sum(name.startswith("bias") for name in self.weights))
        return ReluNetwork(
            weights=[self.weights[f"weight{k}"] for k in depth],
            biases=[self.weights[f"bias{k}"] for k in depth],
        )


class DayFfnn(Ffnn):
    """The FFNN for a time-dependent problem with time windows.

    The first stage is the tour's whole schedule on mean travel times, and the network learns the
    rest. It extrapolates badly, so the optimisation has a trust region: only legs that are frequent
    in the training tours (`weights["known"]`), and only tours close to the best of those
    (`weights["start"]`).
    """

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        legs, start = input_legs(problem), tours[values.argmin()]
        if not self.weights:
            (route,) = schedule_routes(problem, problem.from_start(start))
            times = legs.values(problem.fixed_path_times)
            self.weights = {"first_stage": times, "departure": np.array(route.departure)}
        elif label_tours(problem, self.weights["start"][None])[0] < values.min():
            start = self.weights["start"]
        quantile = np.quantile(values, _TRAINING_QUANTILE)
        good = values <= max(quantile, np.sort(values)[:FEWEST_TOURS].max())
        tours, values = tours[good], values[good]
        super().fit(problem, tours, values - self._timing(problem).values(tours), settings)
        uses = np.bincount(legs.of_tours(tours).ravel(), minlength=len(legs))
        known = (uses >= _MIN_LEG_FREQUENCY * len(tours)) | (legs.encode(start) > 0)
        self.weights |= {"start": start, "known": known | self.weights.get("known", False)}

    def propose(self, problem: Problem, settings: Settings) -> Ints:
        objective, start = self.objective(problem), self.weights["start"]
        average, is_new = self._timing(problem).day, objective.legs.encode(start) == 0

        def keep_allowed(tours: Ints) -> Ints:
            legs = objective.legs.of_tours(tours)
            near = is_new[legs].sum(axis=1) <= MAX_NEW_LEGS
            known = self.weights["known"][legs].all(axis=1)
            return average.with_no_more_lateness(start, tours[near & known])

        return local_minimum(objective.values, problem, start, settings, keep_allowed)

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        full, known = self.objective(problem), self.weights["known"]
        first, *others = full.network.weights
        restricted = replace(
            full,
            legs=Legs(np.append(known, False)[full.legs.numbers], directed=True),
            costs=full.costs[known],
            network=replace(full.network, weights=[first[:, known], *others]),
        )
        found = minimise(restricted, self.propose(problem, settings.share(0.5)), settings)
        # The lowest of many predictions tends to be too low, so check it against the true value.
        tours = np.array([found.tour, self.weights["start"]], dtype=np.int64)
        return replace(found, tour=tours[label_tours(problem, tours).argmin()])

    def objective(self, problem: Problem) -> NetworkObjective:
        return replace(super().objective(problem), timing=self._timing(problem))

    def _timing(self, problem: Problem) -> Timing:
        times = input_legs(problem).costs(self.weights["first_stage"])
        # Models stored in format version 2 have no departure time.
        departure = float(self.weights.get("departure", problem.departures[0]))
        return Timing(DeterministicSchedule(softened(problem), times, departure))


def _untrained(widths: list[int], seed: int) -> nn.Sequential:
    """Return a network with these layer widths, initialised for training on tours."""
    network = sequential(widths)
    initialise(network, seed)
    layers = [layer for layer in network if isinstance(layer, nn.Linear)]
    # Random first-layer weights are noise on every leg, which training must undo.
    layers[0].weight.data *= 0.1
    # A neuron that starts active for every tour is less likely to clip unusual tours.
    for layer in layers[:-1]:
        nn.init.ones_(layer.bias)
    return network


class _SparseProduct(torch.autograd.Function):
    """The first layer on sparse tours. SciPy is several times quicker here than `EmbeddingBag`."""

    @staticmethod
    def forward(ctx: Any, weight: Tensor, vectors: Any) -> Tensor:
        ctx.vectors = vectors
        return torch.from_numpy(vectors @ weight.detach().numpy().T)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, None]:
        return torch.from_numpy((ctx.vectors.T @ gradients[0].numpy()).T.copy()), None
