from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.milp.legs import Legs
from mptsp_graph.solvers.milp.model import Rows
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import all_tours
from mptsp_graph.surrogates.ffnn.embedding import NetworkObjective, embed, minimise, neuron_bounds
from mptsp_graph.surrogates.ffnn.relu_network import ReluNetwork

TOURS = all_tours(7)


@st.composite
def objectives(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    legs = Legs(~np.eye(7, dtype=bool), directed=draw(st.booleans()))
    widths = [len(legs), *draw(st.sampled_from([(5,), (6, 4), (4, 3, 4)])), 1]
    weights = [rng.normal(size=(b, a)).astype(np.float32) for a, b in pairwise(widths)]
    biases = [rng.normal(size=width).astype(np.float32) for width in widths[1:]]
    return NetworkObjective(legs, rng.random(len(legs)), ReluNetwork(weights, biases), 2.5)


def by_torch(objective, tours):
    vectors = np.array([objective.legs.encode(tour) for tour in tours])
    output = objective.network.to_torch()(torch.tensor(vectors).float()).detach().numpy()[:, 0]
    return vectors @ objective.costs + objective.scale * output


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@settings(max_examples=12)
@given(objective=objectives(), number=st.integers(0, len(TOURS) - 1))
def test_with_the_tour_fixed_the_milp_gives_the_networks_output(objective, number, solver):
    tour, _ = embed(objective, solver, TOURS[0])
    tour.model.add_rows(
        Rows.of([(objective.legs.encode(TOURS[number])[None], tour.variables)], "=", 7)
    )
    assert tour.model.solve(Budget()).bound == approx(
        by_torch(objective, TOURS[[number]])[0], abs=1e-3
    )


@pytest.mark.parametrize(
    ("solver", "embedding"),
    [("highs", "the ReLU formulation"), ("gurobi", "gurobi-machinelearning")],
)
@settings(max_examples=12)
@given(objective=objectives())
def test_each_milp_reaches_the_optimum_of_brute_force(objective, solver, embedding):
    solution = minimise(objective, TOURS[0], Settings(solver))
    assert solution.embedding == embedding
    assert by_torch(objective, [solution.tour])[0] == approx(
        by_torch(objective, TOURS).min(), abs=1e-3
    )


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@settings(max_examples=6)
@given(objective=objectives(), unit=st.sampled_from([1e-9, 1e25]), marked=st.booleans())
def test_neither_the_unit_nor_a_closed_leg_hides_the_optimum(objective, unit, marked, solver):
    costs = unit * objective.costs
    costs[objective.legs.numbers[0, 3]] *= 1e30 if marked else 1
    objective = replace(objective, costs=costs, scale=unit * objective.scale)
    found = minimise(objective, TOURS[0], Settings(solver)).tour
    least = by_torch(objective, TOURS).min()
    assert by_torch(objective, [found])[0] == approx(least, abs=1e-3 * unit)


@given(objectives())
def test_the_bounds_hold_on_every_tour(objective):
    layers = objective.network.pre_activations(np.array([objective.legs.encode(t) for t in TOURS]))
    for values, (low, high) in zip(
        layers[:-1], neuron_bounds(objective.network, objective.legs), strict=True
    ):
        assert (low <= values).all()
        assert (values <= high).all()


"""The MILP embedding of a ReLU network agrees with PyTorch and with brute force."""
