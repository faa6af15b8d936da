"""The simulation against enumeration, for each constraint and for mixtures."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.workday import Workday
from tests.random_problems import (
    GENERATED_CONSTRAINTS,
    check_evaluate,
    problem_with,
    random_constraints,
)
from tests.vrp_oracle import Enumeration


@pytest.mark.parametrize(
    "constraint", GENERATED_CONSTRAINTS, ids=lambda constraint: constraint.name
)
def test_each_constraint(constraint):
    times_active, first = 0, 3 * GENERATED_CONSTRAINTS.index(constraint)
    for seed in range(first, first + 3):
        G, options = problem_with(constraint, seed, visits=3)
        check_evaluate(G, options, seed)
        times_active += constraint.applies(build_problem(G, Workday().updated(**options)))
    assert times_active


@pytest.mark.parametrize("seed", range(18))
def test_mixtures_of_constraints(seed):
    check_evaluate(*problem_with(random_constraints(seed), seed, visits=3), seed)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 6, 8])
def test_each_scenario_may_have_another_service_time(seed):
    G, options = problem_with({"clock", "several_windows", "vehicles"}, seed, visits=3)
    problem, weights = build_problem(G, Workday(**options)), G.graph["probabilities"]
    service = np.random.default_rng(seed).lognormal(2, 1, (len(G), len(weights)))
    nx.set_node_attributes(G, dict(zip(G, service.tolist(), strict=True)), "wait")
    expected, ways = Enumeration(G, **options).best()
    routes = [
        Route(int(vehicle) - 1, np.array([list(G).index(stop) for stop in way.stops]))
        for vehicle, way in ways.items()
    ]
    drawn = problem.with_draws(np.arange(len(weights)), service, weights)
    assert simulate(drawn, routes).objective == approx(expected)
