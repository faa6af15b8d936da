"""Minimise first-stage costs plus a ReLU network over all tours."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.sparse import diags_array, eye_array

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs
from mptsp_graph.solvers.milp.model import Rows
from mptsp_graph.solvers.milp.ranges import Scale
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.solution import Settings, Solution, closes
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.solvers.tsp.likely_subtours import likely_subtours
from mptsp_graph.solvers.tsp.relaxation import cheapest_legs_bound
from mptsp_graph.surrogates.encoding import incidence
from mptsp_graph.surrogates.ffnn.relu_network import ReluNetwork
from mptsp_graph.surrogates.ffnn.timing import Timing

_MOST_COEFFICIENTS = 2_000_000
_MOST_DESCENT_STEPS = 8
_VARIABLES_PER_NEURON = 3


@dataclass(frozen=True)
class NetworkObjective:
    """`costs · y + scale · network(y)`, for the edge-incidence vector `y` of a tour.

    On a real day, its `timing` is added.
    """

    legs: Legs
    costs: Floats
    network: ReluNetwork
    scale: float
    timing: Timing | None = None

    def values(self, tours: Ints) -> Floats:
        """The objective of each tour."""
        vectors = incidence(self.legs.of_tours(tours), len(self.legs))
        values = vectors @ self.costs + self.scale * self.network.output(vectors)
        return np.asarray(values + (self.timing.values(tours) if self.timing else 0))


def descend(objective: NetworkObjective, settings: Settings) -> Ints:
    """Find a good start: solve the TSP on the network's tangent, again at each new tour."""
    legs = objective.legs
    tours = [find_tour(legs.costs(objective.costs), settings)]
    for point in (legs.encode(tours[0]), np.full(len(legs), legs.size / len(legs))):
        slopes_seen: list[Floats] = []
        while len(slopes_seen) < _MOST_DESCENT_STEPS and not settings.budget.expired:
            slopes = objective.costs + objective.scale * objective.network.gradient(point)
            if any(np.array_equal(slopes, earlier) for earlier in slopes_seen):
                break
            slopes_seen.append(slopes)
            tours.append(find_tour(legs.costs(slopes), settings))
            point = legs.encode(tours[-1])
    return tours[int(objective.values(np.array(tours)).argmin())]


def minimise(objective: NetworkObjective, start: Ints, settings: Settings) -> Solution:
    """Embed the network and solve, through gurobi-machinelearning if the licence admits it."""
    if objective.network.weights[0].size > _MOST_COEFFICIENTS or settings.budget.expired:
        return Solution(start, embedding="descent alone (no room or time for the MILP)")
    neurons = sum(map(len, objective.network.biases))
    size = len(objective.legs) + _VARIABLES_PER_NEURON * neurons
    solver = choose_solver(
        settings.solver, size + (objective.timing.size if objective.timing else 0)
    )
    scale = _scale(objective, start)
    scaled = replace(
        objective, costs=scale.apply(objective.costs), scale=objective.scale / scale.unit
    )
    model, rest = embed(scaled, solver, start)
    if objective.timing:
        times = objective.timing.add_to(model, start, scale.unit)
        rest = None if rest is None else np.append(rest, times)
    if solver == "highs":
        model.tighten(settings.budget.share(0.3))
    found, bound = model.solve(settings.budget, start, rest)
    tours = np.array([start] if found is None else [start, found])
    values = objective.values(tours) / scale.unit
    embedding = "gurobi-machinelearning" if solver == "gurobi" else "the ReLU formulation"
    if not closes(bound + 1e-5 * scaled.scale, values.min()) and settings.budget.expired:
        embedding += ", stopped at the time limit"
    return Solution(tours[values.round(6).argmin()], solver, embedding=embedding)


def _scale(objective: NetworkObjective, start: Ints) -> Scale:
    costs = objective.costs[objective.legs.of_tours(start)]
    scale = Scale.of_value(float(np.abs(costs).sum()) + objective.scale, len(start))
    # The network can take back many times its own scale, so only a far dearer leg is hopeless.
    return replace(scale, ceiling=1e3 * scale.ceiling)


def embed(objective: NetworkObjective, solver: str, start: Ints) -> tuple[TourModel, Floats | None]:
    """State the MILP. Also return the values of its neurons at `start`, where they are ours."""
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


def _add_relu_rows(tour: TourModel, objective: NetworkObjective, start: Floats) -> Floats:
    """Each neuron is `w·h + b = h⁺ − h⁻`, and its binary lets only one of the two be positive."""
    model, network = tour.model, objective.network
    inputs, values = tour.variables, []
    at_start = network.pre_activations(start)
    for weight, bias, (low, high), value in zip(
        network.weights, network.biases, neuron_bounds(network, tour.legs), at_start, strict=False
    ):
        free, each = np.zeros(len(bias)), eye_array(len(bias))
        most_on, most_off = np.maximum(high, 0), np.maximum(-low, 0)
        positive = model.add_variables(free, upper=most_on)
        negative = model.add_variables(free, upper=most_off)
        active = model.add_variables(free, integer=True)
        model.add_rows(Rows.of([(weight, inputs), (-each, positive), (each, negative)], "=", -bias))
        model.add_rows(Rows.of([(each, positive), (-diags_array(most_on), active)], "<", 0))
        model.add_rows(Rows.of([(each, negative), (diags_array(most_off), active)], "<", most_off))
        inputs = positive
        values += [np.maximum(value, 0), np.maximum(-value, 0), value > 0]
    output = model.add_variables([objective.scale], -np.inf, np.inf)
    row = [(network.weights[-1], inputs), (-eye_array(1), output)]
    model.add_rows(Rows.of(row, "=", -network.biases[-1]))
    return np.concatenate([*values, at_start[-1]])


def neuron_bounds(network: ReluNetwork, legs: Legs) -> list[tuple[Floats, Floats]]:
    """Bound each hidden neuron over all tours, before its ReLU.

    A layer is bounded by linear functions of the input (each ReLU by its chord above and by a
    tangent below), and a linear function by the fact that a tour leaves and enters every stop once.
    """
    bounds: list[tuple[Floats, Floats]] = []
    for depth, (weight, bias) in enumerate(zip(network.weights[:-1], network.biases, strict=False)):
        # The least of a neuron, and the least of its negative.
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
