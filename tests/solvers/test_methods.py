import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mptsp_graph as mp
from tests.brute_force import instances, optimum, random_instance

SHAPES = [
    {},
    {"free_end": True},
    {"start": "s1", "end": "s0"},
    {"start": "s1", "service_time": "wait"},
]


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("method", ["exact", "de"])
@given(G=instances(), shape=st.sampled_from(SHAPES))
def test_the_mean_is_that_of_brute_force(G, shape, method, solver):
    shape = shape if len(G) > 1 else {}
    if (best := optimum(G, **shape)) is None:
        with pytest.raises(mp.NoTourError, match=r"s\d"):
            mp.solve(G, method=method, solver=solver, **shape)
        return
    plan = mp.solve(G, method=method, solver=solver, **shape)
    assert plan.status == "optimal"
    assert plan.expected_time == plan.lower_bound == approx(best[0])
    assert plan.tour[0] == shape.get("start", "s0")
    assert sorted(plan.tour) == sorted(G)


@pytest.mark.parametrize("objective", ["cvar", "overtime", "on-time"])
@pytest.mark.parametrize(
    ("method", "solver"), [("exact", "highs"), ("exact", "gurobi"), ("search", "auto")]
)
@settings(max_examples=16)
@given(
    G=instances(2, missing=(0, 0, 0.15)),
    shape=st.sampled_from(SHAPES),
    alpha=st.sampled_from([0.3, 0.7, 0.95]),
    weight=st.sampled_from([1, 0.4]),
    slack=st.sampled_from([1.1, 0.9, 1.4, 0.2]),
)
def test_risk_is_that_of_brute_force(G, shape, alpha, weight, slack, objective, method, solver):
    if (quickest := optimum(G, **shape)) is None:
        return
    day = shape | {
        "objective": objective,
        "alpha": alpha,
        "weight": weight,
        "deadline": slack * quickest[0],
    }
    plan = mp.solve(G, method=method, solver=solver, **day)
    least, mean = optimum(G, **day)
    assert plan.objective == approx(least, abs=1e-8)
    assert plan.status == ("optimal" if method == "exact" else "feasible")
    if objective == "on-time":
        assert plan.expected_time == approx(mean)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("objective", ["cvar", "overtime", "on-time"])
@pytest.mark.parametrize("seed", range(4))
def test_the_risk_model_repairs_a_poor_start(monkeypatch, seed, objective, solver):
    from mptsp_graph.solvers.risk import exact as risk_model

    search = risk_model.search_risk
    monkeypatch.setattr(risk_model, "search_risk", lambda *given: (np.arange(6), search(*given)[1]))
    G = random_instance(seed, 6, symmetric=seed % 2 == 0)
    day = {"objective": objective, "deadline": 1.1 * optimum(G)[0], "service_time": "wait"}
    plan = mp.solve(G, solver=solver, **day)
    assert (plan.objective, plan.status) == (approx(optimum(G, **day)[0], abs=1e-8), "optimal")


def test_the_papers_two_paths_cost_2_not_5():
    G = nx.MultiDiGraph()
    G.add_edges_from([("a", "b", {"travel_times": [2, 8]}), ("a", "b", {"travel_times": [8, 2]})])
    G.add_edge("b", "a", travel_times=[0, 0])
    assert [mp.solve(G, method=method).expected_time for method in ("exact", "de", "da")] == [2] * 3
    assert mp.evaluate(G, ["a", "b"]).value_of_choice == 3


@pytest.mark.parametrize("method", ["search", "da", "distance"])
def test_a_heuristic_never_claims_a_proof(city, method):
    plan = mp.solve(city, method=method)
    assert (plan.status, plan.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("method", ["de", "da", "distance", "gnn"])
def test_a_method_that_cannot_serve_an_objective_says_so(city, method):
    with pytest.raises(mp.InputError, match=f"{method} method serves only the mean"):
        mp.solve(city, method=method, objective="cvar")


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        ("ab ba bc", "no path leaves c"),
        ("ab ba cd dc ac", "from a to c, d"),
        ("ab ba ac ca ad da", "lead only to a"),
        ("ab bc ca ba cb ac cd de ec dc ed ce", "pass c twice"),
    ],
)
def test_no_tour_names_the_stops_at_fault(arcs, message):
    G = nx.MultiDiGraph((a, b, {"travel_times": [1]}) for a, b in arcs.split())
    with pytest.raises(mp.NoTourError, match=message):
        mp.solve(G)


def test_de_too_large_for_gurobis_licence_names_the_way_out():
    from mptsp_graph.solvers.milp.gurobi import licence_allows

    if licence_allows(10**6):
        pytest.skip("Gurobi has a full licence here")
    G = mp.generate_instance(12, scenarios=10)
    with pytest.raises(mp.SolverError, match='solver="highs"'):
        mp.solve(G, method="de", solver="gurobi")
    assert mp.solve(G).solver == "highs"


def test_de_too_large_for_memory_is_refused(monkeypatch):
    G = mp.generate_instance(20)
    monkeypatch.setattr("mptsp_graph.runtime.limits.free_memory", lambda: 10**7)
    with pytest.raises(mp.TooLargeError, match='method="exact"'):
        mp.solve(G, method="de")


@pytest.mark.parametrize(
    "day", [{}, {"method": "de"}, {"objective": "cvar"}, {"objective": "on-time", "deadline": 9000}]
)
def test_no_time_at_all_still_gives_a_tour_and_a_valid_bound(day):
    G = mp.generate_instance(25, scenarios=10)
    plan = mp.solve(G, time_limit=0, **day)
    best = mp.solve(G, **(day | {"method": "search"}))
    assert sorted(plan.tour) == sorted(G)
    assert 0 <= plan.lower_bound <= best.objective <= plan.objective


def test_de_takes_a_clock_of_one_period():
    G = random_instance(0, 5)
    least, _ = optimum(G)
    G.graph["periods"] = ["08:00"]
    for *_, path in G.edges(data=True):
        path["travel_times"] = path["travel_times"][:, None]
    assert mp.solve(G, method="de").lower_bound == approx(least)
