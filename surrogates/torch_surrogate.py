"""A surrogate made from any PyTorch module, by the method of Chou et al.

A tour's value is its first-stage cost, which is a sum over its legs, plus the recourse: the rest of
its expected cost once the traffic is known. The module learns the recourse from the tour's
edge-incidence vector, and `ffnn.embedding` finds the tour that minimises the sum.

With a clock or time windows, the first stage is the tour's whole schedule on mean travel times, and
the optimisation keeps to a trust region.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, Unpack

import networkx as nx
import numpy as np
import torch
from torch import Tensor, nn

from mptsp_graph.evaluation.simulation import schedule_routes
from mptsp_graph.model.problem import Problem
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.deterministic_schedule import DeterministicSchedule
from mptsp_graph.surrogates.encoding import incidence, input_legs
from mptsp_graph.surrogates.ffnn.embedding import NetworkObjective, descend, minimise
from mptsp_graph.surrogates.ffnn.relu_network import ReluNetwork
from mptsp_graph.surrogates.ffnn.timing import Timing
from mptsp_graph.surrogates.ffnn.torch_network import TorchNetwork, as_relu_network, forward
from mptsp_graph.surrogates.ffnn.trust_region import TrustRegion, good_tours, known_legs
from mptsp_graph.surrogates.fitting import LEARNING_RATE, fit_network, mean_error, seeded_torch
from mptsp_graph.surrogates.options import STANDARD_OPTIONS
from mptsp_graph.surrogates.tours import label_tours
from mptsp_graph.surrogates.vrp import softened

_MODULE_PREFIX = "module."


class TorchSurrogate(Surrogate):
    """A surrogate that needs only a PyTorch module. Write `build_module`, and register the class.

    It is trained, saved, loaded and optimised like the FFNN, which is a subclass. A module that is
    a chain of `Linear` and `ReLU` layers, with or without `Dropout`, is embedded in a MILP. Any
    other is optimised by a heuristic.

    A tour is encoded as a vector `y`, with a 1 for each of `input_legs` that it uses. Its predicted
    value is `first_stage @ y + shift + scale * module(y)`, where those three are in `weights`. With
    a clock or time windows, its waiting, service and lateness on mean travel times are added.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> from torch import nn
    >>> class Small(mp.TorchSurrogate):
    ...     option_defaults = {"dropout": 0.0}
    ...
    ...     def build_module(self, inputs):
    ...         dropout = nn.Dropout(self.options.dropout)
    ...         return nn.Sequential(nn.Linear(inputs, 4), nn.ReLU(), dropout, nn.Linear(4, 1))
    >>> mp.register_surrogate("small", Small)
    >>> G = mp.generate_instance(5, scenarios=10)
    >>> model = mp.train_surrogate(G, "small", options={"tours": 100, "epochs": 2, "dropout": 0.1})
    >>> model.module[2].p
    0.1
    """

    _standard_options = STANDARD_OPTIONS - {"layers"}

    @abstractmethod
    def build_module(self, inputs: int) -> nn.Module:
        """Return an untrained module from float32 of shape (tours, `inputs`) to one number a tour.

        It may read `self.options`. PyTorch's random numbers are seeded for it.
        """

    @documented
    def input_legs(
        self, G: nx.MultiDiGraph, **workday: Unpack[WorkdayOptions]
    ) -> list[tuple[StopId, StopId]]:
        """List the leg that each input of `module` stands for.

        Parameters
        ----------
        G
            The instance that the model was trained on.

        Returns
        -------
        list of tuple
            The ids of each leg's origin and destination. If travel times are symmetric, a leg is
            listed in only one direction, and stands for both.
        """
        problem = self._problem_for(G, workday, warn=False)
        legs, stops = input_legs(problem), problem.stops
        return [(stops[i], stops[j]) for i, j in zip(legs.tails, legs.heads, strict=True)]

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        if not problem.is_vrp:
            self._fit_recourse(problem, tours, values, settings)
            return
        legs, start = input_legs(problem), tours[values.argmin()]
        if not self.weights:
            (route,) = schedule_routes(problem, problem.from_start(start))
            times = legs.values(problem.fixed_path_times)
            self.weights = {"first_stage": times, "departure": np.array(route.departure)}
        elif label_tours(problem, self.weights["start"][None])[0] < values.min():
            start = self.weights["start"]
        good = good_tours(values)
        tours, values = tours[good], values[good]
        self._fit_recourse(problem, tours, values - self._timing(problem).values(tours), settings)
        known = known_legs(legs, tours, start) | self.weights.get("known", False)
        self.weights |= {"start": start, "known": known}

    def predict(self, problem: Problem, tours: Ints) -> Floats:
        return np.asarray(self.weights["shift"] + self._objective(problem).values(tours))

    def propose(self, problem: Problem, settings: Settings) -> Ints:
        if problem.is_vrp:
            return self._trust_region().search(self._objective(problem), problem, settings)
        return descend(self._objective(problem), settings)

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        objective = self._objective(problem)
        if isinstance(objective.network, ReluNetwork):
            if problem.is_vrp:
                objective = self._trust_region().restrict(objective)
            found = minimise(objective, self.propose(problem, settings.share(0.5)), settings)
        else:
            embedding = "descent alone (the module is not a chain of Linear and ReLU layers)"
            found = MethodResult(self.propose(problem, settings), embedding=embedding)
        if not problem.is_vrp:
            return found
        # The lowest of many predictions tends to be too low, so check it against the true value.
        tours = np.array([found.tour, self.weights["start"]], dtype=np.int64)
        return replace(found, tour=tours[label_tours(problem, tours).argmin()])

    def _fit_recourse(
        self, problem: Problem, tours: Ints, values: Floats, settings: Settings
    ) -> None:
        """Train the module on the recourse: `values` less the first-stage costs, standardised."""
        legs, options = input_legs(problem), self.options
        leg_numbers = legs.of_tours(tours)
        costs = self.weights.get("first_stage")
        costs = legs.values(problem.first_stage_costs) if costs is None else costs
        recourse = values - costs[leg_numbers].sum(axis=1)
        if "shift" in self.weights:
            module = self._load_module()
        else:
            module = self._new_module(len(legs), settings.seed)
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

        def loss_of(batch: Ints) -> Tensor:
            outputs = forward(module, incidence(leg_numbers[batch], len(legs)))
            return mean_error(options.loss, outputs + offset, targets[batch] + offset)

        with seeded_torch(settings.seed):  # For layers such as dropout.
            self.history += fit_network(
                module,
                loss_of,
                len(tours),
                settings,
                batch_size=options.batch_size,
                epochs=options.epochs,
                learning_rate=options.learning_rate or LEARNING_RATE,
            )
        self._store_module(module)

    def _new_module(self, inputs: int, seed: int) -> nn.Module:
        with seeded_torch(seed):
            module = self.build_module(inputs)
        if not isinstance(module, nn.Module):
            raise InputError(f"build_module must return a torch.nn.Module, not {module!r}.")
        return module

    def _store_module(self, module: nn.Module) -> None:
        for name, tensor in module.state_dict().items():
            self.weights[_MODULE_PREFIX + name] = tensor.numpy()

    def _load_module(self) -> nn.Module:
        module = self._new_module(len(self.weights["first_stage"]), seed=0)
        state = {
            name.removeprefix(_MODULE_PREFIX): torch.tensor(array)
            for name, array in self.weights.items()
            if name.startswith(_MODULE_PREFIX)
        }
        try:
            module.load_state_dict(state)
        except RuntimeError as error:
            raise InputError(
                f"The weights of {self.name} do not fit the module that build_module now returns. "
                f"Use the class and options that it was trained with, or train a new model. {error}"
            ) from error
        return module.eval()

    def _network(self) -> ReluNetwork | TorchNetwork:
        module = self._load_module()
        return as_relu_network(module, len(self.weights["first_stage"])) or TorchNetwork(module)

    def _objective(self, problem: Problem) -> NetworkObjective[Any]:
        """Return the prediction, without its constant `shift`, in the form that a solver takes."""
        return NetworkObjective(
            input_legs(problem),
            self.weights["first_stage"],
            self._network(),
            float(self.weights["scale"]),
            self._timing(problem) if problem.is_vrp else None,
        )

    def _timing(self, problem: Problem) -> Timing:
        times = input_legs(problem).costs(self.weights["first_stage"])
        # Models stored in format version 2 have no departure time.
        departure = float(self.weights.get("departure", problem.departures[0]))
        return Timing(DeterministicSchedule(softened(problem), times, departure))

    def _trust_region(self) -> TrustRegion:
        return TrustRegion(self.weights["start"], self.weights["known"])
