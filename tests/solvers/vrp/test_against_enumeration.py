"""`solve` against enumeration, for each constraint and for mixtures."""

import networkx as nx
import numpy as np
import pytest

import mptsp_graph as mp
from tests.random_problems import (
    GENERATED_CONSTRAINTS,
    candidate_routes,
    check_solve,
    problem_with,
    random_constraints,
)
from tests.vrp_oracle import Enumeration


@pytest.mark.parametrize(
    "constraint", GENERATED_CONSTRAINTS, ids=lambda constraint: constraint.name
)
def test_each_constraint(constraint):
    seed = 100 + GENERATED_CONSTRAINTS.index(constraint)
    check_solve(*problem_with(constraint, seed), seed)


@pytest.mark.parametrize("seed", range(12))
def test_mixtures_of_constraints(seed):
    check_solve(*problem_with(random_constraints(seed), seed, visits=3), seed)


@pytest.mark.parametrize("seed", [0, 3])
def test_with_service_that_varies_the_plan_is_about_the_best_on_other_draws(seed):
    G, options = problem_with({"windows", "vehicles"}, seed, visits=3)
    plan = mp.solve(G, service_spread="50%", time_limit=5, **options)
    assert plan.status != "optimal"

    draws, variance = 300 // len(G.graph["probabilities"]), np.log(1 + 0.5**2)
    G.graph["probabilities"] = np.repeat(G.graph["probabilities"] / draws, draws)
    for *_, path in G.edges(data=True):
        path["travel_times"] = np.repeat(path["travel_times"], draws)
    shares = np.random.default_rng(seed).lognormal(-variance / 2, variance**0.5, (len(G), 300))
    waits = shares * np.array([wait for _, wait in G.nodes(data="wait")])[:, None]
    nx.set_node_attributes(G, dict(zip(G, waits.tolist(), strict=True)), "wait")
    enumeration = Enumeration(G, **options)
    true_objective = enumeration.best(candidate_routes(enumeration, plan.rounds))[0]
    assert plan.objective == pytest.approx(true_objective, rel=0.05)
    assert true_objective <= 1.02 * enumeration.best()[0]
