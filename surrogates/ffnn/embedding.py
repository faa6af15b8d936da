"""Find the tour that minimises first-stage costs plus the output of a trained network.

`descend` is a heuristic for any network, by successive linearisation.
`minimise` is exact: it embeds a ReLU network in the TSP's mixed-integer linear program (MILP), with
a binary variable and big-M constraints for each neuron.

A tour's *first-stage cost* is a sum of fixed costs over its legs (see `torch_surrogate.py`).
"""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar, cast

import numpy as np
from scipy.sparse import diags_array, eye_array

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs
from mptsp_graph.solvers.milp.model import Rows
from mptsp_graph.solvers.milp.scaling import Scale
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.solution import MethodResult, Settings, closes
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.solvers.tsp.likely_subtours import likely_subtours
from mptsp_graph.solvers.tsp.relaxation import cheapest_legs_bound
from mptsp_graph.surrogates.encoding import incidence
from mptsp_graph.surrogates.ffnn.relu_network import ReluNetwork
from mptsp_graph.surrogates.ffnn.timing import Timing
from mptsp_graph.surrogates.ffnn.torch_network import TorchNetwork

_MAX_COEFFICIENTS = 2_000_000
_MAX_DESCENT_STEPS = 8
_VARIABLES_PER_NEURON = 3

_Network = TypeVar("_Network", ReluNetwork, TorchNetwork)


@dataclass(frozen=True)
class NetworkObjective(Generic[_Network]):
    """`costs · y + scale · network(y)`, where `y` is a tour's edge-incidence vector.

    `legs` numbers the entries of `y`. On a time-dependent problem, `timing` adds waiting, service
    and the penalty for lateness.
    """

    legs: Legs
    costs: Floats
    network: _Network
    scale: float
    timing: Timing | None = None

    def values(self, tours: Ints) -> Floats:
        """Return the objective of each row of `tours`."""
        vectors = incidence(self.legs.of_tours(tours), len(self.legs))
        values = vectors @ self.costs + self.scale * self.network.output(vectors)
        return np.asarray(values + (self.timing.values(tours) if self.timing else 0))


def descend(objective: NetworkObjective[Any], settings: Settings) -> Ints:
    """Find a good tour by solving the TSP on the objective's gradient, again at each new tour.

    The descent runs twice: from the best first-stage tour, and from the mean of all tours.
    """
    legs = objective.legs
    tours = [find_tour(legs.costs(objective.costs), settings)]
    for point in (legs.encode(tours[0]), np.full(len(legs), legs.size / len(legs))):
        slopes_seen: list[Floats] = []
        while len(slopes_seen) < _MAX_DESCENT_STEPS and not settings.budget.expired:
            slopes = objective.costs + objective.scale * objective.network.gradient(point)
            if any(np.array_equal(slopes, earlier) for earlier in slopes_seen):
                break
            slopes_seen.append(slopes)
            tours.append(find_tour(legs.costs(slopes), settings))
            point = legs.encode(tours[-1])
    return tours[int(objective.values(np.array(tours)).argmin())]


def minimise(
    objective: NetworkObjective[ReluNetwork], start: Ints, settings: Settings
) -> MethodResult:
    """Solve the MILP, warm-started from the tour `start`.

    Gurobi is used if its licence allows a model of this size, and otherwise HiGHS. If the network
    is too large or no time is left, `start` is returned.
    """
    if objective.network.weights[0].size > _MAX_COEFFICIENTS or settings.budget.expired:
        return MethodResult(start, embedding="descent alone (no room or time for the MILP)")
    neurons = sum(map(len, objective.network.biases))
    size = len(objective.legs) + _VARIABLES_PER_NEURON * neurons
    solver = choose_solver(
        settings.solver, size + (objective.timing.size if objective.timing else 0)
    )
    scale = _scale(objective, start)
    scaled = replace(
        objective, costs=scale.apply(objective.costs), scale=objective.scale / scale.unit
    )
    model, start_values = embed(scaled, solver, start)
    if objective.timing:
        timing_values = objective.timing.add_to(model, start, scale.unit)
        start_values = None if start_values is None else np.append(start_values, timing_values)
    if solver == "highs":
        model.tighten(settings.budget.share(0.3))
    found, bound = model.solve(settings.budget, start, start_values)
    tours = np.array([start] if found is None else [start, found])
    values = objective.values(tours) / scale.unit
    embedding = "gurobi-machinelearning" if solver == "gurobi" else "the ReLU formulation"
    if not closes(bound + 1e-5 * scaled.scale, values.min()) and settings.budget.expired:
        embedding += ", stopped at the time limit"
    return MethodResult(tours[values.round(6).argmin()], solver, embedding=embedding)


def _scale(objective: NetworkObjective[ReluNetwork], start: Ints) -> Scale:
    """Choose units in which the MILP's coefficients are numerically safe."""
    costs = objective.costs[objective.legs.of_tours(start)]
    scale = Scale.of_value(float(np.abs(costs).sum()) + objective.scale, len(start))
    # The network can offset many times its scale, so only far costlier legs may be capped.
    return replace(scale, ceiling=1e3 * scale.ceiling)


def embed(
    objective: NetworkObjective[ReluNetwork], solver: str, start: Ints
) -> tuple[TourModel, Floats | None]:
    """Build the MILP. Return it and, for a warm start, the neurons' variables at `start`.

    Those values are None with Gurobi, where gurobi-machinelearning creates the variables.
    """
    legs, costs = objective.legs, objective.legs.costs(objective.costs)
    cuts = likely_subtours(costs, start) if solver == "highs" else []
    tour = TourModel(new_model(solver), legs, costs, cuts)
    if solver == "highs":
        return tour, _add_relu_rows(tour, objective, legs.encode(start))
    from gurobi_ml import add_predictor_constr

    from mptsp_graph.solvers.milp.gurobi import GurobiModel

    gurobi = cast(GurobiModel, tour.model)
    output = gurobi.variables(gurobi.add_variables([objective.scale], -np.inf, np.inf))
    inputs = gurobi.variables(tour.variables)
    add_predictor_constr(gurobi.model, objective.network.to_torch(), inputs, output)
    return tour, None


def _add_relu_rows(
    tour: TourModel, objective: NetworkObjective[ReluNetwork], start: Floats
) -> Floats:
    """Add the big-M constraints, and return the new variables' values at the input `start`.

    Each neuron is `w·h + b = positive − negative`. Its binary variable lets only one of the two be
    nonzero, so that `positive` is the ReLU's output.
    """
    model, network = tour.model, objective.network
    inputs, values = tour.variables, []
    at_start = network.pre_activations(start)
    for weight, bias, (low, high), value in zip(
        network.weights, network.biases, neuron_bounds(network, tour.legs), at_start, strict=False
    ):
        no_cost, identity = np.zeros(len(bias)), eye_array(len(bias))
        max_positive, max_negative = np.maximum(high, 0), np.maximum(-low, 0)
        positive = model.add_variables(no_cost, upper=max_positive)
        negative = model.add_variables(no_cost, upper=max_negative)
        active = model.add_variables(no_cost, integer=True)
        model.add_rows(
            Rows.of([(weight, inputs), (-identity, positive), (identity, negative)], "=", -bias)
        )
        model.add_rows(
            Rows.of([(identity, positive), (-diags_array(max_positive), active)], "<", 0)
        )
        model.add_rows(
            Rows.of([(identity, negative), (diags_array(max_negative), active)], "<", max_negative)
        )
        inputs = positive
        values += [np.maximum(value, 0), np.maximum(-value, 0), value > 0]
    output = model.add_variables([objective.scale], -np.inf, np.inf)
    row = [(network.weights[-1], inputs), (-eye_array(1), output)]
    model.add_rows(Rows.of(row, "=", -network.biases[-1]))
    return np.concatenate([*values, at_start[-1]])


def neuron_bounds(network: ReluNetwork, legs: Legs) -> list[tuple[Floats, Floats]]:
    """Return each hidden layer's (lower, upper) bounds before the ReLU, over all tours.

    This is backward linear bound propagation, as in CROWN. Each ReLU is bounded by its chord above
    and by a tangent below, which bounds a neuron by a linear function of the input. That function
    is bounded by the fact that a tour enters and leaves every stop once.
    """
    bounds: list[tuple[Floats, Floats]] = []
    for depth, (weight, bias) in enumerate(zip(network.weights[:-1], network.biases, strict=False)):
        # An upper bound is minus the lower bound of the negated neuron, so both are found at once.
        slopes, constants = (
            np.vstack([weight, -weight]).astype(float),
            np.append(bias, -bias).astype(float),
        )
        for earlier in reversed(range(depth)):
            low, high = np.minimum(bounds[earlier][0], 0), np.maximum(bounds[earlier][1], 0)
            chord = high / np.maximum(high - low, 1e-12)
            constants += np.minimum(slopes, 0) @ (-chord * low)
            slopes = slopes * np.where(slopes < 0, chord, chord > 0.5)
            constants += slopes @ network.biases[earlier]
            slopes = slopes @ network.weights[earlier]
        least = constants + [cheapest_legs_bound(legs.costs(row)).bound for row in slopes] - 1e-6
        bounds.append((least[: len(bias)], -least[len(bias) :]))
    return bounds
