import json
from dataclasses import replace
from xml.etree import ElementTree

import geopandas as gpd
import networkx as nx
import pandas as pd
import pyogrio
import pytest

import mptsp_graph as mp
from mptsp_graph.evaluation.fingerprint import fingerprint_of
from mptsp_graph.evaluation.holdout import Holdout
from mptsp_graph.evaluation.plan import OnAverages, Plan
from mptsp_graph.inputs.problem import build_problem
from tests.export.days import DAY, ENDINGS, ROUTES, VIA, crossroads

MAPS = [ending for ending in ENDINGS if ending != "json"]
ORDER = ["depot", "a", "b", "c", "d"]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    mp.export_plan(crossroads(), ROUTES, *(folder / f"r.{ending}" for ending in MAPS), **DAY)
    return folder


@pytest.fixture
def held_out():
    evaluation = mp.evaluate(crossroads(), ORDER, **DAY)
    time = evaluation.expected_time
    return Plan(
        *(ORDER, time, evaluation.objective, None, "feasible", "search", "none", 0, 4, 2),
        *("min", "observed", evaluation.workday),
        expected_lateness=evaluation.expected_lateness,
        holdout=Holdout(2, time, (0, 99), time, (0, 99), None, None, 0.5, (0.013, 0.987)),
        on_averages=OnAverages(time - 2, time, 0.25),
    )


def test_each_stop_has_its_vehicle_window_wait_and_chance_of_being_late(fleet):
    stops = gpd.read_file(fleet / "r.gpkg", layer="stops").fillna("")
    columns = ["vehicle", "sequence", "stop", "window_opens", "window_closes"]
    assert stops[[*columns, "expected_wait", "late_chance"]].to_numpy().tolist() == [
        [1, 0, "depot", "", "", 0, 0],
        [1, 1, "a", "", "", 0, 0],
        [1, 2, "b", "08:00", "08:30", 0, 0.25],
        [2, 0, "depot", "", "", 0, 0],
        [2, 1, "c", "08:30", "", 20, 0],
        [2, 2, "d", "", "", 0, 0],
    ]


def test_legs_are_numbered_within_each_vehicle_and_name_their_streets(fleet):
    legs = gpd.read_file(fleet / "r.gpkg", layer="legs")
    assert (list(legs.vehicle), list(legs.sequence)) == ([1, 1, 1, 2, 2, 2], [1, 2, 3] * 2)
    assert (legs.via[1], legs.observed_share[1], legs.mean_time[1]) == (VIA, 0.75, 17.5)
    paths = gpd.read_file(fleet / "r.gpkg", layer="alternatives").query("destination == 'b'")
    assert (list(paths.via), list(paths.share)) == ([VIA, "Ring Road"], [0.75, 0.25])


@pytest.mark.parametrize("ending", ["geojson", "parquet"])
def test_every_feature_of_a_stacked_format_has_its_vehicle(fleet, ending):
    features = (gpd.read_parquet if ending == "parquet" else gpd.read_file)(fleet / f"r.{ending}")
    vehicles = features.groupby("layer").vehicle.agg(set)
    assert vehicles.to_dict() == {layer: {1, 2} for layer in ("stops", "legs", "alternatives")}


def test_gpx_has_a_track_for_each_vehicle_and_the_depot_once(fleet):
    tracks = gpd.read_file(fleet / "r.gpx", layer="tracks")
    assert list(tracks["name"]) == ["Vehicle 1", "Vehicle 2"]
    assert tracks.bounds[["minx", "maxx"]].to_numpy().tolist() == [[7, 7.01], [6.99, 7]]
    assert list(gpd.read_file(fleet / "r.gpx", layer="waypoints")["name"]) == ORDER


def test_kml_has_a_folder_and_a_colour_for_each_vehicle(fleet):
    assert list(pyogrio.list_layers(fleet / "r.kml")[:, 0]) == ["Vehicle 1", "Vehicle 2"]
    features = gpd.read_file(fleet / "r.kml", layer="Vehicle 2")
    assert list(features[features.layer == "stops"]["stop"]) == ROUTES[1]
    root = ElementTree.parse(fleet / "r.kml")
    colours = {
        root.findtext(f".//{{*}}Style[@id='legs-{vehicle}']//{{*}}color") for vehicle in (1, 2)
    }
    assert len(colours - {None}) == 2


def test_a_fleets_csv_reads_back_as_its_routes(fleet, mptsp):
    mp.write_instance(crossroads(), "day.mptsp")
    assert mptsp("evaluate", "day.mptsp", fleet / "r.csv", "--json").json["routes"] == ROUTES


def test_a_lone_vehicle_leaves_the_users_columns_their_names(mptsp):
    G = crossroads()
    user_columns = ["vehicle", "via", "observed_share", "late_chance"]
    for name in user_columns:
        nx.set_node_attributes(G, {stop: f"my {stop}" for stop in G}, name)
    mp.export_plan(G, ORDER, "r.csv", "r.geojson")
    features = gpd.read_file("r.geojson")
    for stops in (pd.read_csv("r.csv"), features[features.layer == "stops"]):
        assert list(stops[user_columns].iloc[1]) == ["my a"] * 4
    assert VIA in list(features.via_1)
    assert "vehicle" not in pd.read_csv("r_legs.csv")
    mp.write_instance(G, "day.mptsp")
    assert mptsp("evaluate", "day.mptsp", "r.csv", "--json").json["routes"] == [ORDER]


def test_a_fleet_keeps_a_users_vehicle_column_beside_its_own():
    nx.set_node_attributes(G := crossroads(), "yesterday's", "vehicle")
    stops, _ = mp.plan_to_gdfs(G, ROUTES)
    assert (set(stops.vehicle), set(stops.vehicle_1)) == ({1, 2}, {"yesterday's"})


def test_the_chance_its_interval_and_the_gain_travel_with_the_files(held_out, tmp_path):
    endings = ["gpkg", "geojson", "parquet", "kml", "gpx", "html", "svg"]
    mp.export_plan(crossroads(), held_out, *(tmp_path / f"r.{ending}" for ending in endings))
    texts = [(tmp_path / f"r.{ending}").read_text("utf-8") for ending in endings[3:]]
    texts += [
        pyogrio.read_info(tmp_path / "r.gpkg", layer="stops")["layer_metadata"]["DESCRIPTION"],
        json.loads((tmp_path / "r.geojson").read_bytes())["description"],
        pd.read_parquet(tmp_path / "r.parquet").attrs["description"],
    ]
    for text in texts:
        assert "On 2 unseen scenarios" in text
        assert "every window kept on 50% (95% interval 1% to 99%)" in text
        assert "on 50% of days against 25%" in text


def test_a_plans_claims_do_not_carry_over_to_another_day(held_out):
    fingerprint = fingerprint_of(build_problem(crossroads(), held_out.workday))
    proved = replace(held_out, status="optimal", fingerprint=fingerprint)

    def heading(**day):
        figure = mp.plot_plan(crossroads(), proved, **day)
        return " ".join(text.get_text() for text in figure.texts)

    assert "unseen" in heading()
    assert "not proved" not in heading()
    assert "unseen" not in heading(depart="07:55")
    assert "not proved" in heading(depart="07:55")


@pytest.mark.parametrize("day", [{"free_end": True}, {"end": "d"}])
def test_a_fleet_on_open_routes_exports_in_every_format(tmp_path, day):
    paths = (tmp_path / f"r.{ending}" for ending in MAPS)
    mp.export_plan(crossroads(), ROUTES, *paths, **DAY, **day)
    legs = gpd.read_file(tmp_path / "r.gpkg", layer="legs")
    assert list(legs.destination) == (list("abdcd") if "end" in day else list("abcd"))
