"""A large instance does what the plain graph with the same paths does."""

import copy
import pickle

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.large import path_table
from tests.towns import grid_town, town_stops


def edges(G):
    return {
        (origin, destination, key): {name: np.asarray(v).tolist() for name, v in path.items()}
        for origin, destination, key, path in G.edges(keys=True, data=True)
    }


def arrays(G):
    """What a solver reads, by path."""
    paths = PathArrays.from_graph(G)
    names = zip(
        *(np.array(paths.stops)[ends] for ends in paths.path_ends()), paths.keys, strict=True
    )
    lengths = np.nan_to_num(paths.column("length"), nan=-1)
    return dict(zip(names, zip(paths.all_times().tolist(), lengths, strict=True), strict=True))


def assert_same(large, plain):
    assert dict(large.nodes) == dict(plain.nodes)
    assert edges(large) == edges(plain)
    assert set(large.in_edges(keys=True)) == set(plain.in_edges(keys=True))
    assert (large.number_of_edges(), dict(large.degree)) == (len(plain.edges), dict(plain.degree))
    assert arrays(large) == arrays(plain)


def test_every_pair_has_its_paths_and_times(large_and_plain):
    large, plain = large_and_plain
    assert [PathArrays.from_graph(G).holds_all_times for G in large_and_plain] == [False, True]
    assert isinstance(large, nx.MultiDiGraph) and list(large.edges) == list(plain.edges)
    assert_same(large, plain)
    assert large.size("length") == approx(plain.size("length"))
    assert nx.shortest_path_length(large, "d", weight="length") == nx.shortest_path_length(
        plain, "d", weight="length"
    )


def edit(G, rng, shape):
    """One edit of those that a program can make, drawn in the same way for both graphs."""
    origin, destination, key = sorted(G.edges, key=str)[rng.integers(G.number_of_edges())]
    path, times = G[origin][destination][key], rng.uniform(50, 500, shape)
    match rng.integers(11):
        case 0:
            path["travel_times"] = times
        case 1:
            path["travel_times"] *= 2
        case 2:
            G.pred[destination][origin][key]["travel_times"][1:] += 7
        case 3:
            G.remove_edge(origin, destination, key)
        case 4:
            G.remove_edges_from([(origin, destination)] * 5)
        case 5:
            G.add_edge(destination, origin, travel_times=times, via="the ferry")
        case 6:
            G.add_edge(origin, destination, key, toll=3)
        case 7:
            path.pop("length", None)
        case 8:
            G.add_edge(origin, f"new{len(G)}", "only", travel_times=times)
        case 9:
            G.add_edge(origin, destination, "twin", **path | {"travel_times": times})
        case 10 if len(G) > 5 and origin != "depot":
            G.remove_node(origin)


@pytest.mark.parametrize("seed", range(6))
def test_any_edits_hold_in_the_graph_its_copies_and_its_file(large_and_plain, seed, tmp_path):
    large, plain = large_and_plain
    for G in large_and_plain:
        rng, shape = np.random.default_rng(seed), PathArrays.from_graph(G).time_shape
        for _ in range(20):
            edit(G, rng, shape)
    mp.write_instance(large, tmp_path / "town.mptsp")
    copies = large.copy(), copy.deepcopy(large), pickle.loads(pickle.dumps(large))
    for G in (large, *copies, mp.read_instance(tmp_path / "town.mptsp")):
        assert not PathArrays.from_graph(G).holds_all_times
        assert_same(G, plain)
    assert_same(*(mp.select_scenarios(G, [4, 1, 4]) for G in large_and_plain))


@pytest.mark.parametrize(
    "make",
    [
        lambda G: G.subgraph(["depot", "d", "g", "e"]),
        lambda G: G.subgraph(["depot", "d", "g", "e"]).copy(),
        lambda G: G.subgraph(["depot", "d", "g", "e"]).subgraph(["e", "d"]),
        lambda G: G.edge_subgraph(list(G.edges)[::3]).copy(),
        lambda G: nx.restricted_view(G, ["f"], [("d", "e", 0)]),
        lambda G: G.reverse(),
        lambda G: G.reverse(copy=False),
        lambda G: nx.relabel_nodes(G, {"d": "dock"}),
        lambda G: nx.relabel_nodes(G, {"d": "dock"}, copy=False),
        lambda G: nx.compose(G, G.reverse()),
        nx.MultiDiGraph,
    ],
)
def test_what_networkx_makes_of_it(large_and_plain, make):
    assert_same(*map(make, large_and_plain))


def test_edits_to_a_copy_stay_there(large_and_plain):
    large, plain = large_and_plain
    other = large.copy()
    other["d"]["e"][0]["travel_times"] = other["d"]["e"][0]["travel_times"] + 1
    other.remove_edge("e", "d")
    other.remove_node("f")
    assert_same(large, plain)


def test_the_cache_evicts_unchanged_times_and_keeps_a_late_change(large_and_plain, monkeypatch):
    monkeypatch.setattr(path_table, "_BYTES_BETWEEN_CHECKS", 0)
    rows = [G["d"]["e"][0]["travel_times"][2:4] for G in large_and_plain]
    assert_same(*large_and_plain)
    assert len(large_and_plain[0].arcs.listing.table._cache) <= 6
    for row in rows:
        row += 100
    del rows, row
    assert_same(*large_and_plain)


def test_keeping_every_time_is_refused_before_memory_runs_out(large_and_plain, monkeypatch):
    monkeypatch.setattr(path_table, "_BYTES_BETWEEN_CHECKS", 1000)
    monkeypatch.setattr("mptsp_graph.runtime.limits.free_memory", lambda: 10**8)
    with pytest.raises(mp.TooLargeError, match="subgraph"):
        nx.relabel_nodes(large_and_plain[0], {"d": "dock"})


def test_the_times_of_chosen_arcs_on_chosen_days(large_and_plain):
    arcs = np.array([30, 2, 17, 2])
    for days in ([0, 1, 2, 3, 4, 5], [5, 2], [3, 3, 0, 3]):
        large, plain = (
            PathArrays.from_graph(G).on_scenarios(np.array(days)) for G in large_and_plain
        )
        assert np.array_equal(large.times_of(arcs), plain.times_of(arcs))
        assert large.usual_times() == approx(
            plain.usual_times(), rel=0.05 if plain.is_time_dependent else 1e-5
        )


def test_a_plan_has_the_same_figures_and_layers(large_and_plain):
    day = {"windows": "slot", "depart": "07:00", "service_time": "3min"}
    routes = [["d", "007", "g"], ["f", "e", "Café São João"]]
    large, plain = (mp.evaluate(G, routes, **day) for G in large_and_plain)
    assert large.to_dict() == plain.to_dict()
    for ours, theirs in zip(
        *(mp.plan_to_gdfs(G, routes, **day) for G in large_and_plain), strict=True
    ):
        assert ours.equals(theirs)


@pytest.mark.parametrize("ending", [".csv", ".graphml"])
def test_other_formats_are_the_same(large_and_plain, tmp_path, ending):
    files = [tmp_path / f"{name}{ending}" for name in ("large", "held")]
    for G, file in zip(large_and_plain, files, strict=True):
        mp.write_instance(G, file)
    assert files[0].read_bytes() == files[1].read_bytes()


def test_scenarios_that_no_longer_fit_the_streets_are_refused(large_and_plain):
    large_and_plain[0].graph.update(scenarios=["a", "b"], probabilities=[0.5, 0.5])
    with pytest.raises(mp.InputError, match="select_scenarios"):
        mp.evaluate(large_and_plain[0], list(large_and_plain[0]))


def test_a_bad_edit_is_named(large_and_plain, tmp_path):
    large_and_plain[0]["d"]["e"][0]["travel_times"][0] = -1
    with pytest.raises(mp.InputError, match="from stop d to stop e has the travel time -1"):
        mp.write_instance(large_and_plain[0], tmp_path / "town.mptsp")


def test_too_many_steps_are_refused(monkeypatch):
    monkeypatch.setattr("mptsp_graph.instances.paths.alternatives.MAX_PATH_SEGMENTS", 50)
    with pytest.raises(mp.TooLargeError, match="fewer paths"):
        mp.build_instance(grid_town(), town_stops(), scenarios=2)
