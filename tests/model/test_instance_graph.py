"""NetworkX's edits and osmnx's functions give the right result on an instance, or say why not."""

import copy
import itertools
import pickle
import weakref

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.overview import Overview
from mptsp_graph.model.street_map import path_points, path_via
from mptsp_graph.runtime import limits
from tests.towns import grid_town, stops_at

PLACES = {"depot": (0, 0), "a": (2.5, 1.05), "b": (4.9, 4.4), "c": (1.3, 3), "d": (3, 4.5)}


@pytest.fixture(params=["small", "large"])
def build(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(limits, "LARGE_INSTANCE_BYTES", 0)

    def build(places=PLACES, **options):
        return mp.build_instance(grid_town(), stops_at(**places), **{"scenarios": 3} | options)

    return build


def through_a_file(G, tmp_path, ending=".mptsp"):
    mp.write_instance(G, tmp_path / f"town{ending}")
    return mp.read_instance(tmp_path / f"town{ending}")


def assert_lines_have_their_lengths(G):
    paths = ox.graph_to_gdfs(G, nodes=False)
    assert paths.to_crs(32632).length.to_numpy() == approx(paths["length"].to_numpy(), rel=0.01)


COPIES = {
    "itself": lambda G: G,
    "copy": lambda G: G.copy(),
    "shallow copy": copy.copy,
    "deep copy": copy.deepcopy,
    "pickle": lambda G: pickle.loads(pickle.dumps(G)),
    "view": lambda G: G.subgraph(["b", "a", "depot"]),
    "copy of a view": lambda G: G.subgraph(["b", "a", "depot"]).copy(),
    "deep copy of a view": lambda G: copy.deepcopy(G.subgraph(["b", "a", "depot"])),
    "edge subgraph": lambda G: G.edge_subgraph(e for e in G.edges if e[2] == 0).copy(),
    "relabelled": lambda G: nx.relabel_nodes(G, {"c": "corner"}),
    "relabelled in place": lambda G: nx.relabel_nodes(G, {"c": "corner"}, copy=False),
    "reversed": lambda G: G.reverse(),
    "to_directed": lambda G: G.to_directed(),
    "composed": lambda G: nx.compose(G, G),
}


@pytest.mark.parametrize("make", COPIES.values(), ids=COPIES)
def test_osmnx_finds_streets_and_current_times_in_any_copy(build, make, caplog):
    H = make(build(period="30min", hours="07:00-08:00"))
    caplog.clear()
    assert_lines_have_their_lengths(H)
    H.graph["probabilities"] = [0.5, 0.5, 0]
    for path in H["a"]["b"].values():
        path["travel_times"] = np.array([[1.0, 3, 2], [4, 4, 4], [90, 90, 90]])
    H["a"]["b"][0]["travel_times"][1] = 2
    assert nx.shortest_path_length(H, "a", "b", weight="travel_time") == 2
    assert Overview.of(H).depot == "depot"
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_derived_attributes_are_not_stored_and_yield_to_the_users(build, tmp_path):
    G = build()
    path = G["a"]["b"][0]
    assert set(path) == {"travel_times", "length", "last_step"}
    assert path["travel_time"] == approx(path["travel_times"].mean())
    assert (path.pop("geometry", None), path.get("toll", 5)) == (None, 5)
    path["travel_time"] = 7
    again = through_a_file(G, tmp_path)
    assert again["a"]["b"][0]["travel_time"] == 7
    assert set(again["b"]["a"][0]) == {"travel_times", "length", "last_step"}


def test_a_dropped_instance_is_freed_at_once():
    G = mp.generate_instance(4).copy()
    vars(G).pop("edges", None)
    reference = weakref.ref(G)
    del G
    assert reference() is None


@pytest.mark.parametrize("seed", range(4))
def test_the_depot_and_the_visits_follow_any_renaming(seed):
    G = mp.generate_instance(6)
    G.graph["visit_log"] = {"durations": {"2": [60.0], "3": [90.0]}, "addresses": [["3", "4"]]}
    new = dict(zip(G, np.random.default_rng(seed).permutation(list(G)).tolist(), strict=True))
    for source in (G, G.subgraph("1234"), pickle.loads(pickle.dumps(G))):
        H = nx.relabel_nodes(source, new)
        assert H.graph["depot"] == new["1"]
        assert H.graph["visit_log"] == {
            "durations": {new["2"]: [60], new["3"]: [90]},
            "addresses": [[new["3"], new["4"]]],
        }
    assert (G.graph["depot"], list(G.graph["visit_log"]["durations"])) == ("1", ["2", "3"])


def test_a_tour_starts_at_the_renamed_depot(build):
    H = nx.convert_node_labels_to_integers(build(), ordering="sorted")
    assert mp.solve(H).tour[0] == 4
    H.graph["depot"] = 0
    assert mp.solve(H).tour[0] == 0


def test_the_depot_follows_a_renaming_in_place():
    G = nx.relabel_nodes(mp.generate_instance(4), lambda stop: str(int(stop) - 1), copy=False)
    assert mp.solve(G).tour[0] == "0"


def test_replacing_or_removing_the_depot_is_reported(caplog):
    G = mp.generate_instance(4)
    for columns in G.nodes.values():
        columns.clear()
    nx.relabel_nodes(G, lambda stop: str(int(stop) - 1), copy=False)
    assert "The depot '1' was removed or renamed" in caplog.text
    G.remove_node("1")
    with pytest.raises(mp.InputError, match="depot '1' is not among the stops"):
        mp.solve(G)


def test_a_view_of_a_hand_built_graph_keeps_its_first_stop_as_depot(caplog, tmp_path):
    G = nx.MultiDiGraph()
    G.add_edges_from(itertools.permutations([100, *range(1, 12)], 2), travel_times=[60])
    view = G.subgraph([100, 1, 2, 3])
    assert mp.solve(view).tour[0] == 100
    assert through_a_file(view, tmp_path).graph["depot"] == 100
    assert through_a_file(view, tmp_path, ".graphml").graph["depot"] == "100"
    assert mp.solve(G.subgraph([1, 2, 3])).tour[0] == 1
    assert "lacks the depot 100" in caplog.text


def update(G, H):
    G = G.copy()
    G.update(H)
    return G


@pytest.mark.parametrize("join", [nx.compose, update])
@pytest.mark.parametrize("others", [{}, {"p": (5, 0.5), "q": (0.5, 5)}])
def test_joined_instances_keep_each_paths_streets(build, join, others, tmp_path):
    late, day = build(PLACES | {"late": (4.5, 0.1)}), build(PLACES | others)
    G = join(late, day)
    for H in (G, through_a_file(G, tmp_path), mp.select_scenarios(G, [1])):
        assert_lines_have_their_lengths(H)
        for edge in late.edges("late", keys=True):
            assert np.array_equal(path_points(H, *edge), path_points(late, *edge))
            assert path_via(H, *edge) == path_via(late, *edge)
    assert_lines_have_their_lengths(late)


def test_a_union_keeps_streets_and_reports_its_depot(build, caplog):
    G = nx.union(build(), build({"depot": (5, 5), "x": (0.5, 5)}), rename=("am-", "pm-"))
    assert_lines_have_their_lengths(G)
    assert G.graph["depot"] == "pm-depot"
    assert "depots 'am-depot' and 'pm-depot'" in caplog.text


def test_joining_unlike_instances_is_reported(caplog):
    first, second = mp.generate_instance(4), mp.generate_instance(5)
    first.graph.update(time_unit="min", traffic="simulated")
    second.graph.update(traffic="observed", closures=[{"geometry": "POINT (0 0)"}])
    assert nx.compose(first, second).graph["traffic"] == "simulated"
    assert "differ in their time_unit and closures" in caplog.text


def test_streets_in_different_systems_cannot_be_joined(build):
    G, H = build(), build()
    H.graph["crs"] = "EPSG:32632"
    with pytest.raises(mp.InputError, match="same network"):
        nx.compose(G, H)


def test_a_path_from_another_map_is_refused_where_it_cannot_be_traced(build):
    late, day = build({"late": (4.5, 0.1)} | PLACES), build()
    G = nx.compose(nx.MultiDiGraph(late), day)
    with pytest.raises(mp.InputError, match="does not follow this instance's streets"):
        mp.plan_to_gdfs(G, [*day, "late"])
    for *_, path in G.edges(data=True):
        del path["last_step"]
    assert len(mp.plan_to_gdfs(G, [*day, "late"])[1]) == 6


def test_a_reversed_path_is_drawn_from_its_new_origin(build):
    G = build()
    assert np.array_equal(path_points(G.reverse(), "b", "a", 0), path_points(G, "a", "b", 0)[::-1])


def test_a_moved_stop_is_reported_once_and_again_from_its_file(build, caplog, tmp_path):
    G = nx.relabel_nodes(build(), {"a": "shop"})
    G.nodes["b"]["x"] = round(G.nodes["b"]["x"], 5)
    G.nodes["shop"]["y"] += 0.002
    mp.solve(G)
    assert caplog.text.count("1 stop has moved since the instance was built: shop.") == 1
    mp.solve(through_a_file(G, tmp_path))
    assert caplog.text.count("has moved") == 2


def test_a_move_is_reported_at_once_where_there_is_no_street_map(build, caplog, tmp_path):
    estimated, given = mp.generate_instance(3), mp.generate_instance(3)
    estimated.graph["traffic"] = "estimated"
    given.nodes["2"]["x"] += 1
    estimated.nodes["2"]["name"] = "shop"
    assert "has moved" not in caplog.text
    estimated.add_node("2", x=-1.0, y=-1.0)
    through_a_file(build(), tmp_path, ".graphml").nodes["a"]["y"] += 0.01
    assert caplog.text.count("A stop has moved") == 2


def test_labelled_times_count_by_their_labels(build):
    G = build()
    G.graph.update(scenarios=["a", "b", "c"], probabilities=pd.Series({"c": 1.0, "b": 0, "a": 0}))
    minutes = pd.to_timedelta(pd.Series({"c": 1, "a": 2, "b": 3}), unit="min")
    for path in G["a"]["b"].values():
        path["travel_times"] = minutes
    assert G["a"]["b"][0]["travel_time"] == 60
    assert mp.evaluate(G, list(G)).legs[1].times.tolist() == [120, 180, 60]


def test_dicts_of_dicts_hold_every_path(build):
    G = build()
    H = nx.from_dict_of_dicts(nx.to_dict_of_dicts(G), nx.MultiDiGraph, multigraph_input=True)
    assert list(H.edges) == list(G.edges)
    assert mp.solve(H).expected_time == approx(mp.solve(G).expected_time)
