import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from tests.brute_force import instances, objective_value, scenario_times


@pytest.fixture
def triangle():
    G = nx.MultiDiGraph(probabilities=[0.7, 0.3])
    G.add_nodes_from(
        [
            ("a", {"Service (min)": ""}),
            ("b", {"Service (min)": "2,5"}),
            ("c", {"Service (min)": "30s"}),
        ]
    )
    G.add_edge("a", "b", "ring", travel_times=[600, 1800])
    G.add_edge("a", "b", "centre", travel_times=[900, 1200])
    G.add_edge("b", "c", travel_times=[300, 300])
    G.add_edge("c", "a", travel_times=[60, 120])
    return G


@given(instances(missing=[0]))
def test_times_and_objectives_are_those_of_plain_python(G):
    order, weights = list(G), G.graph["probabilities"]
    evaluation = mp.evaluate(G, order, objective="cvar", alpha=0.6)
    assert evaluation.times == approx(scenario_times(G, order))
    assert evaluation.objective == approx(objective_value(evaluation.times, weights, "cvar", 0.6))
    assert evaluation.quantile(0.4) == np.quantile(
        evaluation.times, 0.4, weights=weights, method="inverted_cdf"
    )
    problem = build_problem(G, Workday("cvar", 0.6))
    assert problem.score(np.arange(len(G))[None]) == approx([evaluation.objective])


def test_paths_taken_and_their_shares(triangle):
    leg = mp.evaluate(triangle, "abc").legs[0]
    assert [leg.keys[k] for k in leg.taken] == ["ring", "centre"]
    assert leg.shares == approx([0.7, 0.3])


def test_arrivals_count_the_service_before_them(triangle):
    evaluation = mp.evaluate(triangle, "abc", service_time="5min", depart="23:45", deadline="26min")
    assert [(row["clock_p50"], row["clock_p90"]) for row in evaluation.schedule()] == [
        ("23:45", "23:45"),
        ("23:55", "00:05 +1d"),
        ("00:05 +1d", "00:15 +1d"),
    ]
    assert evaluation.times.tolist() == [1560, 2220]
    assert evaluation.on_time_chance == 0.7


def test_a_service_column_takes_its_unit_from_its_name(triangle):
    evaluation = mp.evaluate(triangle, "abc", service_time="service (min)", free_end=True)
    assert evaluation.times[0] == 600 + 150 + 300 + 30


def test_a_round_trip_may_be_given_from_any_stop_and_closed(triangle):
    assert mp.evaluate(triangle, "bcab").tour == list("abc")


@pytest.mark.parametrize(
    ("order", "day", "message"),
    [
        ("ab", {}, "leaves out c"),
        ("abbc", {}, "repeats b"),
        ("abz", {}, "Unknown stop 'z'"),
        ("acb", {}, "No path leads from stop a to stop c"),
        ("abc", {"end": "b"}, "not between the start and end"),
    ],
)
def test_a_wrong_order_is_explained(triangle, order, day, message):
    with pytest.raises(mp.InputError, match=message):
        mp.evaluate(triangle, order, **day)
