"""`mptsp traffic`: its tables, layers and page."""

import sqlite3
from pathlib import Path

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
import shapely

import mptsp_graph as mp
from tests.towns import osm_file, place, stops_at
from tests.tracks import ROAD, fixes_along, ladder

NAME = "<img src=x onerror=alert(1)>"
KNOTS = [(0, 0, 0), (60, 3, 0), (360, 3, 0), (500, 8, 0), (560, 8, -3)]
INPUTS = ("--network", "town.osm", "--stops", "stops.csv")


@pytest.fixture
def inputs(mptsp, tmp_path):
    ladder(tmp_path)
    stops_at(depot=(0, 0), shop=(3, 0), far=(8, 0)).to_csv("stops.csv", index=False)
    days = [fixes_along(KNOTS, 5, 4, k, f"2024-03-0{4 + k} 08:10", NAME) for k in range(3)]
    pd.concat(days).to_csv("tracks.csv", index=False)


def times_of(G):
    return {(u, v): times.ravel().tolist() for u, v, times in G.edges(data="travel_times")}


@pytest.mark.parametrize("table", ["times.csv", "times.parquet"])
def test_a_build_from_its_table_and_visits_is_that_from_the_tracks(mptsp, inputs, table):
    done = mptsp(
        "traffic", *INPUTS, "--traffic", "tracks.csv", "-o", table, "--visits-to", "v.csv", "--json"
    )
    assert (done.json["streets_observed"], done.json["visits"], done.json["scenarios"]) == (4, 3, 3)
    common = {"period": "15min", "paths": 1}
    direct = mp.build_instance("town.osm", "stops.csv", traffic="tracks.csv", **common)
    again = mp.build_instance("town.osm", "stops.csv", traffic=table, visits="v.csv", **common)
    assert again.graph["visit_log"] == direct.graph["visit_log"]
    assert times_of(again)["depot", "far"] == pytest.approx(times_of(direct)["depot", "far"], 1e-3)


def test_tracks_that_say_they_are_simulated_never_pass_for_observed(mptsp, inputs):
    assert (
        mp.build_instance("town.osm", "stops.csv", traffic="tracks.csv").graph["traffic"]
        == "observed"
    )
    pd.read_csv("tracks.csv").assign(Traffic="Simulated").to_csv("tracks.csv", index=False)
    mptsp("traffic", *INPUTS, "--traffic", "tracks.csv", "-o", "t.csv", "-o", "t.html")
    assert "<title>Simulated traffic" in Path("t.html").read_text("utf-8")
    for traffic in ("tracks.csv", "t.csv"):
        G = mp.build_instance("town.osm", "stops.csv", traffic=traffic)
        assert G.graph["traffic"] == "simulated"


@pytest.mark.parametrize("kind", ["osm", "graph", "layer"])
def test_the_table_tells_apart_two_streets_between_the_same_ends(tmp_path, kind):
    nodes = {1: (0, 0), 2: (2, 0), 3: (3, 1), 4: (4, 0), 5: (6, 0)}
    runs = [[1, 2], [2, 3, 4], [2, 4], [4, 5]]
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    graph.add_nodes_from((k, dict(zip("xy", place(*at), strict=True))) for k, at in nodes.items())
    for run in runs:
        nx.add_path(graph, run)
        nx.add_path(graph, run[::-1])
    lines = [shapely.LineString([place(*nodes[k]) for k in run]) for run in runs]
    network = {
        "osm": osm_file(tmp_path, nodes, [([1, 2], ROAD), ([2, 3, 4, 2], ROAD), ([4, 5], ROAD)]),
        "graph": graph,
        "layer": gpd.GeoDataFrame(geometry=lines, crs=4326),
    }[kind]
    first = mp.match_traffic(network, fixes_along([(0, 0, 0), (40, 2, 0), (90, 3, 1), (140, 4, 0)]))
    again = mp.match_traffic(network, first.times, period="15min")
    assert first.streets["seconds"].sum() == pytest.approx(140, 0.03)
    assert again.streets["seconds"].sum() == pytest.approx(first.streets["seconds"].sum(), 1e-3)
    assert again.streets["metres"].sum() == pytest.approx(first.streets["metres"].sum(), abs=1)


def test_no_output_names_a_vehicle_unless_asked(mptsp, inputs):
    outputs = ["t.csv", "s.gpkg", "s.geojson", "page.html"]
    command = ["traffic", *INPUTS, "--traffic", "tracks.csv", "--visits-to", "v.csv"]
    mptsp(*command, *(f"--output={name}" for name in outputs))
    mptsp("build", *INPUTS, "--traffic", "tracks.csv", "-o", "city.graphml")
    for name in [*outputs, "v.csv", "city.graphml"]:
        assert b"src=x" not in Path(name).read_bytes().replace(b".src=x", b"")
    assert set(gpd.read_file("s.gpkg", layer="unmatched").geom_type) == {"Polygon"}
    query = "select observations, usual_kph from streets where u = '4'"
    assert sqlite3.connect("s.gpkg").execute(query).fetchall() == [(3, pytest.approx(20.3, 0.05))]
    mptsp(*command, "--identify", "-o", "s.gpkg")
    assert set(pd.read_csv("v.csv")["driver"]) == {NAME}
    assert set(gpd.read_file("s.gpkg", layer="unmatched")["name"]) == {NAME}


def test_the_page_fits_a_phone_and_keeps_text_as_text(mptsp, inputs, open_page):
    mptsp("traffic", *INPUTS, "--traffic", "tracks.csv", "--identify", "-o", "page.html")
    page = open_page(Path("page.html").resolve())
    page.set_viewport_size({"width": 390, "height": 800})
    page.click("input[value=Coverage]")
    page.wait_for_function("Bokeh.documents[0].get_model_by_name('Coverage').visible")
    page.wait_for_function("document.documentElement.scrollWidth <= 390")
    assert NAME in page.inner_text("main") and "Speed by hour" in page.inner_text("main")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "times.mptsp"], "End it in .parquet"),
        (["-o", "tracks.csv"], "is an input"),
        (["--visits-to", "v.csv"], "needs --stops"),
    ],
)
def test_bad_outputs_are_refused(mptsp, inputs, options, message):
    done = mptsp("traffic", "--network", "town.osm", "--traffic", "tracks.csv", *options)
    assert done.status == 2 and message in done.err
