from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.surrogates.provenance import scenarios_seen

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
FEW = {"tours": 20}


def seen_by(model, G):
    problem = build_problem(G)
    found = scenarios_seen(model.trained_on, problem)
    return set(np.array(problem.paths.scenarios)[found.seen].tolist()), found.is_known


@pytest.fixture(scope="module")
def G():
    return mp.generate_instance(8, scenarios=10, seed=4)


@pytest.fixture(scope="module", params=["linear", "gnn"])
def model(request, G, tmp_path_factory):
    options = FEW if request.param == "linear" else {"epochs": 1}
    path = tmp_path_factory.mktemp("seen") / "model"
    part = mp.select_scenarios(G, ["2", "3", "5", "9"])
    mp.train_surrogate(part, request.param, options=options).save(path)
    return mp.load_surrogate(path)


def test_scenarios_are_recognised_after_selecting_and_editing(model, G):
    assert seen_by(model, G) == ({"2", "3", "5", "9"}, True)
    assert seen_by(model, mp.select_scenarios(G, ["9", "1", "2"])) == ({"2", "9"}, True)
    assert seen_by(model, mp.select_scenarios(G, ["1", "4"])) == (set(), True)
    renamed = nx.relabel_nodes(G, {stop: f"stop {stop}" for stop in G})
    fewer_stops = G.subgraph(list(G)[:4]).copy()
    fewer_paths = G.copy()
    fewer_paths.remove_edge(*next(iter(G.edges(keys=True))))
    for edited in (renamed, fewer_stops, fewer_paths):
        assert seen_by(model, edited) == ({"2", "3", "5", "9"}, True)


@pytest.mark.parametrize("name", ["city.mptsp", "city.graphml"])
def test_scenarios_are_recognised_in_a_file(model, G, tmp_path, name):
    mp.write_instance(G, tmp_path / name)
    assert seen_by(model, mp.read_instance(tmp_path / name)) == ({"2", "3", "5", "9"}, True)


def test_another_city_with_the_same_ids_was_not_seen(model):
    assert seen_by(model, mp.generate_instance(8, scenarios=10, seed=5)) == (set(), True)


def test_an_update_adds_to_what_was_seen(G):
    first = mp.train_surrogate(mp.select_scenarios(G, ["1"]), "linear", options=FEW)
    both = mp.train_surrogate(
        mp.select_scenarios(G, ["4"]), "linear", options=FEW | {"model": first}
    )
    assert (seen_by(first, G)[0], seen_by(both, G)[0]) == ({"1"}, {"1", "4"})


def test_what_an_older_model_saw_stays_unknown_after_an_update():
    G, old = mp.read_instance(V1 / "town.mptsp"), mp.load_surrogate(V1 / "linear.model")
    assert seen_by(old, G) == (set(), False)
    assert "older version" in scenarios_seen(old.trained_on, build_problem(G)).reason
    updated = mp.train_surrogate(G, "linear", scenarios=1, options=FEW | {"model": old})
    seen, is_known = seen_by(updated, G)
    assert (len(seen), is_known) == (1, False)
