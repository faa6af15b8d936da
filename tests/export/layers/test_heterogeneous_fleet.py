import geopandas as gpd
import networkx as nx
import pandas as pd
import pyogrio
import pytest

import mptsp_graph as mp
from tests.export.days import ANN, BO, ENDINGS, RICH_DAY, RICH_ROUNDS, WHY, two_depots

MAPS = [ending for ending in ENDINGS if ending not in ("json", "png")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    mp.export_plan(two_depots(), RICH_ROUNDS, *(folder / f"r.{e}" for e in MAPS), **RICH_DAY)
    return folder


def layer(folder, ending, name):
    path = folder / f"r.{ending}"
    if ending in ("geojson", "parquet"):
        features = gpd.read_parquet(path) if ending == "parquet" else gpd.read_file(path)
        return features[features.layer == name]
    if ending in ("shp", "csv"):
        return gpd.read_file(folder / f"r_{name}.{ending}")
    return gpd.read_file(path, layer=name)


def test_the_stops_have_their_vehicles_clock_windows_and_loads(folder):
    stops = layer(folder, "gpkg", "stops").fillna({"then": "", "window_spans": ""})
    columns = ["vehicle_name", "stop", "clock_p50", "then", "window_spans", "aboard_kg"]
    assert stops[columns].to_numpy().tolist() == [
        [ANN, "west", "08:00", "", "", 40],
        [ANN, "a", "08:10", "break", "", 5],
        [ANN, "west", "08:50", "reload", "", 30],
        [ANN, "b", "09:15", "", "", 0],
        [BO, "east", "09:00", "", "", 3],
        [BO, "c", "09:10", "", "08:00 - 09:05; 09:30 - 10:00", 2],
        [BO, "d", "09:40", "", "09:00 - 09:35", 0],
        [BO, "west", "09:50", "", "", 0],
    ]
    assert list(layer(folder, "gpkg", "legs").vehicle_name) == [ANN] * 4 + [BO] * 3
    assert set(layer(folder, "shp", "stops").van_name) == {ANN, BO}


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "parquet", "shp", "csv", "kml"])
def test_a_stop_left_out_is_listed_with_the_reason_and_its_columns(folder, ending):
    [stop] = layer(folder, ending, "unserved").to_dict("records")
    assert stop["stop"] == ("'=far <i>" if ending == "csv" else "=far <i>")
    assert (stop["reason"], stop["reason_1"], float(stop["price"])) == (WHY, "theirs", 20)
    assert "7.05 45.03" in str(stop["geometry"])


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "parquet", "shp", "csv"])
def test_a_break_has_its_place_and_time(folder, ending):
    [break_] = layer(folder, ending, "breaks").to_dict("records")
    assert (break_["stop"], str(break_["break_p50"])[:5], float(break_["break_time"])) == (
        "a",
        "08:10",
        30,
    )


def test_navigation_files_name_the_vehicles_the_break_and_what_is_left_out(folder):
    assert list(gpd.read_file(folder / "r.gpx", layer="tracks")["name"]) == [ANN, f"Vehicle {BO}"]
    points = gpd.read_file(folder / "r.gpx", layer="waypoints").set_index("name").desc
    assert WHY in points["Left out: =far <i>"]
    assert "break_p50: 08:10" in points[f"Break of {ANN}"]
    assert len(pyogrio.list_layers(folder / "r.kml")) == 3
    assert "Break at a" in list(gpd.read_file(folder / "r.kml", layer=0)["Name"])
    assert mp.plan_to_gdfs(two_depots(), RICH_ROUNDS, **RICH_DAY)[0].attrs == {
        "unserved": {"=far <i>": WHY}
    }


def test_the_csv_reads_back_as_the_routes(folder, mptsp):
    mp.write_instance(two_depots(), "day.mptsp")
    pd.DataFrame(RICH_DAY["fleet"]).to_csv("fleet.csv", index=False)
    day = {key.rstrip("_"): value for key, value in RICH_DAY.items()} | {"fleet": "fleet.csv"}
    options = [f"--{key}={value}" for key, value in day.items()]
    again = mptsp("evaluate", "day.mptsp", folder / "r.csv", "--json", *options).json
    assert again["routes"] == [["west", "a", "west", "b"], ["east", "c", "d", "west"]]
    assert [vehicle["name"] for vehicle in again["vehicles"]] == [ANN, BO]
    assert (again["cost"], again["unserved"]) == (135, ["=far <i>"])


def test_a_lone_vehicles_reload_reads_back(mptsp):
    G, order = two_depots(), ["west", "a", "b", "west", "c", "d", "east", "=far <i>"]
    mp.export_plan(G, order, "r.csv", "r.gpx", "r.kml", "r.html", reload="15min")
    mp.write_instance(G, "day.mptsp")
    again = mptsp("evaluate", "day.mptsp", "r.csv", "--reload=15min", "--json").json
    assert again["routes"] == [order]


def test_a_plan_that_leaves_every_stop_out_exports_in_every_format(tmp_path):
    G = two_depots((10, 12))
    nx.set_node_attributes(G, 1, "price")
    day = {"optional": "price", "windows": "slot", "depart": "08:00", "vehicles": 2}
    mp.export_plan(G, {}, *(tmp_path / f"r.{ending}" for ending in MAPS), **day)
    assert len(layer(tmp_path, "gpkg", "unserved")) == 6
    assert layer(tmp_path, "gpkg", "stops").empty


def test_a_later_export_leaves_no_stale_list_of_stops_left_out(tmp_path):
    G, day = two_depots(), {"optional": "price"}
    for order in (list(G)[:-1], list(G)):
        mp.export_plan(G, order, tmp_path / "r.csv", tmp_path / "r.shp", **day)
    assert layer(tmp_path, "csv", "unserved").empty
    assert pyogrio.read_info(tmp_path / "r_unserved.shp")["geometry_type"] == "Point"


def test_quoted_windows_keep_their_short_names_in_a_shapefile_without_windows(tmp_path, caplog):
    G = two_depots((10, 12))
    mp.export_plan(G, list(G), tmp_path / "r.shp", depart="08:00")
    second = layer(tmp_path, "shp", "stops").iloc[1]
    assert (second.prom_opens, second.prom_close) == ("08:10", "08:15")
    assert "changed" not in caplog.text
