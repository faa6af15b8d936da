"""An instance as tables, as a graph for osmnx, as a picture and as a GeoPackage."""

import math
from itertools import permutations

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pyogrio
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot
from matplotlib.figure import Figure
from pyproj import Transformer
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.export.graphs import path_figures
from mptsp_graph.model.large.graph import LargeInstance
from mptsp_graph.runtime import limits
from tests.export.closures import CLOSURES
from tests.export.days import ROUTES, crossroads
from tests.test_manual import follow
from tests.towns import grid_town, town_stops


@pytest.fixture
def no_coordinates():
    G = nx.MultiDiGraph()
    for pair in permutations([3, "b", "$x^$"], 2):
        G.add_edge(*pair, key="main", travel_times=[1, 4], tags=["p", "q"], share="mine")
        G.add_edge(*pair, key="back", travel_times=[2, 2])
    return G


@pytest.fixture
def by_hand():
    G = crossroads()
    G.nodes["a"].update(tags=["p", "q"], is_depot="mine", geometry="text")
    return G


@given(seed=st.integers(0, 999), periods=st.sampled_from([None, ["08:00", "09:00"]]))
def test_times_and_shares_equal_those_counted_one_by_one(seed, periods):
    rng, weights = np.random.default_rng(seed), [0.125, 0.25, 0.625]
    G = nx.MultiDiGraph(probabilities=weights, periods=periods)
    for pair in permutations(range(3), 2):
        for _ in range(rng.integers(1, 4)):
            G.add_edge(*pair, travel_times=rng.integers(0, 4, (3, 2) if periods else 3))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(path_figures, "_TIMES_PER_BATCH", 7)
        _, paths = mp.instance_to_gdfs(G)
    assert list(paths.index) == list(G.edges)
    for (u, v, key), row in paths.iterrows():
        # Repeating each scenario by its probability makes the columns equally likely.
        times = np.array(
            [np.repeat(p["travel_times"], [1, 2, 5], axis=0).ravel() for p in G[u][v].values()]
        )
        assert row.mean_time == approx(times[key].mean())
        assert row.share == approx((times.argmin(axis=0) == key).mean())
        quantiles = np.quantile(times[key], [0.1, 0.5, 0.9], method="inverted_cdf")
        assert [row.time_p10, row.time_p50, row.time_p90] == quantiles.tolist()


@pytest.mark.parametrize("name", ["town", "city", "by_hand", "no_coordinates"])
def test_osmnx_takes_every_kind_of_instance(name, request, tmp_path):
    G = request.getfixturevalue(name)
    H = mp.to_osmnx(G)
    assert (type(H), list(H.edges)) == (nx.MultiDiGraph, list(G.edges))
    projected = ox.project_graph(H)
    edges = ox.graph_to_gdfs(projected, nodes=False)
    if name != "no_coordinates":
        assert edges.geometry.length.to_numpy() == approx(edges["length"].to_numpy(), rel=0.01)
    pyplot.close(ox.plot_graph(projected, show=False)[0])
    ox.save_graphml(projected, tmp_path / "a.graphml")
    assert len(ox.load_graphml(tmp_path / "a.graphml", node_dtypes={"osmid": str})) == len(G)
    first, second = list(G)[:2]
    means = [np.mean(path["travel_times"]) for path in G[first][second].values()]
    assert [path["travel_time"] for path in H[first][second].values()] == approx(means)


def test_the_quickest_way_is_by_time_and_not_by_hops():
    H = mp.to_osmnx(crossroads())
    assert nx.shortest_path_length(H, "a", "b", weight="travel_time") == 20
    assert H["a"]["b"][1]["via"] == "Ring Road"


def test_street_paths_follow_the_streets(town):
    stops, paths = mp.instance_to_gdfs(town)
    assert paths.geometry.count_coordinates().median() > 2
    assert stops.crs == paths.crs == town.graph["crs"]
    assert list(stops.index[stops.is_depot]) == [town.graph["depot"]]


def test_the_users_attributes_are_kept_beside_ours(by_hand, no_coordinates):
    stop = mp.instance_to_gdfs(by_hand)[0].loc["a"]
    assert [stop.tags, stop.is_depot, stop.is_depot_1] == ["p; q", False, "mine"]
    stops, paths = mp.instance_to_gdfs(no_coordinates)
    assert stops.geometry.isna().all()
    assert paths.geometry.isna().all()
    assert (paths.iloc[0].share, paths.iloc[0].share_1) == (0.5, "mine")


def test_a_large_instance_gives_the_same_tables_for_the_stops_picked(town, monkeypatch):
    monkeypatch.setattr(limits, "LARGE_INSTANCE_BYTES", 0)
    large = mp.build_instance(grid_town(), town_stops(), scenarios=30)
    assert isinstance(large, LargeInstance)
    picked = list(town)[1:4]
    stops, paths = mp.instance_to_gdfs(large, stops=reversed(picked))
    expected = mp.instance_to_gdfs(town)[1].query("u in @picked and v in @picked")
    assert (list(stops.index), list(paths.index)) == (picked, list(expected.index))
    assert paths.mean_time.to_numpy() == approx(expected.mean_time.to_numpy())
    assert paths.geom_equals(expected).all()
    assert mp.plot_instance(large).axes[0].collections


def test_memory_is_checked_first(city, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "_UNCHECKED_BYTES", 0)
    monkeypatch.setattr(limits, "free_memory", lambda: 100_000)
    path = tmp_path / "a.gpkg"
    for export in (
        mp.instance_to_gdfs,
        mp.to_osmnx,
        lambda G, **k: mp.write_instance(G, path, **k),
    ):
        with pytest.raises(mp.TooLargeError, match="stops="):
            export(city)
        export(city, stops=[1, 2])
    assert list(gpd.read_file(path, layer="stops").stop) == ["1", "2"]


@pytest.mark.parametrize(
    ("stops", "cause"), [("12", "list of stop ids"), ([], "empty"), (["x"], "'x'")]
)
def test_a_wrong_choice_of_stops_is_explained(city, stops, cause):
    with pytest.raises(mp.InputError, match=cause):
        mp.instance_to_gdfs(city, stops=stops)


def test_one_stop_is_enough(town, tmp_path):
    alone = list(town)[:1]
    assert mp.to_osmnx(town, stops=alone).size() == 0
    mp.plot_instance(town, stops=alone).savefig(tmp_path / "a.png")
    mp.write_instance(town, tmp_path / "a.gpkg", stops=alone)
    assert gpd.read_file(tmp_path / "a.gpkg", layer="paths").empty


def test_the_picture_tells_paths_apart_by_share_and_by_variation():
    axes = mp.plot_instance(crossroads(), stops=["a", "b"]).axes[0]
    paths = axes.collections[0]
    (varying, steady), widths = paths.get_colors(), paths.get_linewidths()
    assert widths[0] > 2 * widths[1]  # Their shares are 0.75 and 0.25.
    assert varying[0] > varying[2]
    assert steady[2] > steady[0]
    assert not np.allclose(*paths.get_segments())
    assert {"a", "b"} <= {text.get_text() for text in axes.texts}


def test_the_picture_of_many_stops_has_the_paths_to_the_nearest():
    G = nx.MultiDiGraph()
    G.add_nodes_from((stop, {"x": stop, "y": 0}) for stop in range(12))
    G.add_edges_from((u, v, {"travel_times": [abs(u - v)]}) for u, v in permutations(G, 2))
    lines = mp.plot_instance(G).axes[0].collections[0].get_segments()
    drawn = {frozenset(line[[0, -1], 0]) for line in lines}
    assert drawn >= {frozenset([stop, stop + 1]) for stop in range(11)}
    assert max(max(pair) - min(pair) for pair in drawn) == 3


def test_an_instance_without_coordinates_is_drawn_and_written(no_coordinates, tmp_path):
    figure = mp.plot_instance(no_coordinates)
    figure.savefig(tmp_path / "a.png")
    assert any("No coordinates" in text.get_text() for text in figure.axes[0].texts)
    mp.write_instance(no_coordinates, tmp_path / "a.gpkg")
    assert set(gpd.read_file(tmp_path / "a.gpkg", layer="paths").key) == {"main", "back"}


@pytest.mark.parametrize("plot", [mp.plot_instance, lambda G, ax: mp.plot_plan(G, ROUTES, ax=ax)])
def test_maps_go_on_the_users_axes_with_the_closures(plot):
    G, figure = crossroads(), Figure()
    G.graph["closures"] = CLOSURES
    left, right = figure.subplots(1, 2)
    assert plot(G, right) is figure
    assert (figure.axes, left.has_data()) == ([left, right], False)
    assert {"Closed", "Slowed"} <= {text.get_text() for text in right.get_legend().get_texts()}
    corner = Transformer.from_crs(4326, 3857, always_xy=True).transform(7.002, 45.002)
    assert math.dist(right.patches[0].get_path().vertices[0], corner) < 0.01
    with pytest.raises(mp.InputError, match="Axes"):
        plot(G, figure)


def test_an_instance_and_a_plan_share_a_geopackage(tmp_path):
    G, path = crossroads(), tmp_path / "a.gpkg"
    G.graph["closures"] = CLOSURES
    mp.write_instance(G, path)
    mp.export_plan(G, ROUTES, path)
    for layer in ("closures", "mptsp_closures"):
        closures = gpd.read_file(path, layer=layer)
        assert list(closures.geom_type) == ["Polygon", "LineString", "Point", "Point"]
        assert list(closures.factor.fillna(0)) == [0, 2, 0, 0]
    mp.write_instance(crossroads(), path)
    mp.export_plan(crossroads(), ROUTES, path)
    names = {"stops", "paths", "mptsp_stops", "legs", "alternatives"}
    assert set(pyogrio.list_layers(path)[:, 0]) == {*names, "layer_styles"}
    assert sorted(gpd.read_file(path, layer="layer_styles").f_table_name) == sorted(names)
    assert len(gpd.read_file(path, layer="paths")) == G.size()


def test_the_manuals_page_runs_on_helsinki(mptsp):
    names = follow("docs/graphs.md", mptsp)
    edges = names["edges"]
    assert edges.geometry.length.to_numpy() == approx(edges["length"].to_numpy(), rel=0.01)
    assert len(names["sometimes_quickest"]) > 0
    assert len(gpd.read_file("cafes.gpkg", layer="paths")) == len(edges)


@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_a_leg_is_looked_up_without_a_warning_whatever_the_order_of_the_ids():
    times = np.arange(9).reshape(3, 3)
    _, paths = mp.instance_to_gdfs(mp.instance_from_arrays(times, ids=["m", "z", "a"]))
    assert list(paths.loc["a", "z"].mean_time) == [7]
    assert list(paths.sort_index().mean_time) == [6, 7, 2, 1, 5, 3]


def test_a_table_is_not_taken_for_a_list_of_stops():
    G = mp.generate_instance(3)
    with pytest.raises(mp.InputError, match="not a table"):
        mp.instance_to_gdfs(G, stops=mp.instance_to_gdfs(G)[0])
