"""`solve` against enumeration, for each constraint and for mixtures."""

import networkx as nx
import numpy as np
import pytest

import mptsp_graph as mp
from tests.random_rules import EXACT_RULES, check_solve, day_with, mixture, ways_of
from tests.real_day import Enumeration


@pytest.mark.parametrize("constraint", EXACT_RULES, ids=lambda constraint: constraint.name)
def test_each_constraint(constraint):
    seed = 100 + EXACT_RULES.index(constraint)
    check_solve(*day_with(constraint, seed), seed)


@pytest.mark.parametrize("seed", range(12))
def test_mixtures_of_constraints(seed):
    check_solve(*day_with(mixture(seed), seed, visits=3), seed)


@pytest.mark.parametrize("seed", [0, 3])
def test_with_service_that_varies_the_plan_is_about_the_best_on_other_draws(seed):
    G, options = day_with({"windows", "vehicles"}, seed, visits=3)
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
    true_objective = enumeration.best(ways_of(enumeration, plan.rounds))[0]
    assert plan.objective == pytest.approx(true_objective, rel=0.05)
    assert true_objective <= 1.02 * enumeration.best()[0]
