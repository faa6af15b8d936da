"""The scenarios that the time-dependent GNN generates, on a made-up city."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.training import prepare
from tests.surrogates.rush_hour import DAY, rush_hour_city


def times_of(problem):
    """Stops × stops × days × periods."""
    times = problem.paths.matrix(problem.paths.all_times())
    return times[~np.eye(problem.size, dtype=bool)]


def with_generated_scenarios(G, days=None, **day):
    problem = build_problem(G, Workday(**day))
    problem = problem if days is None else problem.on_scenarios(np.arange(days))
    return prepare("gnn", problem, Settings()).model.traffic_in_mind(problem)


@pytest.mark.parametrize("days", [1, 3])
def test_generated_times_are_nearer_the_truth_than_the_observed_mean(days):
    G = rush_hour_city(1, days=60)
    seen, unseen = np.split(times_of(build_problem(G)), [days], axis=1)
    generated = with_generated_scenarios(G, days)
    errors = [
        np.abs(estimate / unseen.mean(axis=1) - 1).mean()
        for estimate in (generated.probabilities @ times_of(generated), seen.mean(axis=1))
    ]
    assert errors[0] < 0.9 * errors[1]


def test_from_one_scenario_a_noisy_city_gets_wider_margins():
    calm, noisy = (
        times_of(with_generated_scenarios(rush_hour_city(1, noise=n), 1)) for n in (0.03, 0.25)
    )
    assert (np.diff(noisy, axis=1) > 0).all()
    margins = [(times[:, -1] / times[:, 1]).mean() - 1 for times in (calm, noisy)]
    assert margins[1] > 1.25 * margins[0] > 0


def test_it_ignores_the_unit_and_the_order_of_the_stops():
    G = rush_hour_city(1, days=3)
    other = nx.MultiDiGraph(**G.graph | {"time_unit": "min"})
    other.add_nodes_from(reversed(list(G)))
    for a, b, times in G.edges(data="travel_times"):
        other.add_edge(a, b, travel_times=times / 60)
    assert 60 * times_of(with_generated_scenarios(other))[::-1] == approx(
        times_of(with_generated_scenarios(G)), rel=1e-3
    )


def test_travel_times_of_zero_are_accepted():
    G = rush_hour_city(1, stops=5, days=2)
    for *_, path in G.edges(data=True):
        path["travel_times"][:] = 0
    assert times_of(with_generated_scenarios(G)).max() < 0.1


def test_training_on_the_users_scenarios_lowers_the_loss():
    model = mp.train_surrogate(rush_hour_city(1), "gnn", options={"epochs": 6}, **DAY)
    assert model.history[-1][0] < 0.98 * model.history[0][0]
